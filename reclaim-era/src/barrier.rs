//! A fence in two unequal halves: one that is free, and one that interrupts every thread.
//!
//! Of a [`light`](SplitFence::light) half on one thread and a [`heavy`](SplitFence::heavy) one on another,
//! one comes first, and all that precedes it happens before all that follows the other. That is what
//! two `SeqCst` fences give. Two light halves order nothing.
//!
//! The heavy half is Linux's `membarrier`, which runs a full fence on each thread of the process that
//! is running. The others have passed one in being suspended.

#[cfg(all(target_os = "linux", not(any(reclaim_loom, reclaim_shuttle, reclaim_sim, miri))))]
mod ration;

pub(crate) use implementation::{IS_DISABLED, SplitFence};

#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
mod implementation {
    use std::sync::atomic::Ordering::{Relaxed, SeqCst};
    use std::sync::atomic::{AtomicBool, compiler_fence};

    pub(crate) static IS_DISABLED: AtomicBool = AtomicBool::new(false);

    #[derive(Debug, Default)]
    pub(crate) struct SplitFence {
        works: AtomicBool,
    }

    impl SplitFence {
        /// A barrier that works if the system allows. The first of a process may take 20 ms.
        pub(crate) fn register() -> Self {
            Self { works: AtomicBool::new(!IS_DISABLED.load(Relaxed) && super::system::register()) }
        }

        /// Whether the heavy half is expected to succeed. Nothing's safety depends on this.
        #[inline]
        pub(crate) fn works(&self) -> bool {
            self.works.load(Relaxed) && !IS_DISABLED.load(Relaxed)
        }

        /// Whether the process has made few enough heavy halves of late to commit to another.
        #[inline]
        pub(crate) fn is_affordable(&self) -> bool {
            super::system::is_affordable()
        }

        #[inline(always)]
        pub(crate) fn light(&self) {
            // Pairs with the fence that `heavy` runs on this thread, as with a signal handler.
            compiler_fence(SeqCst);
        }

        /// Says whether it has succeeded. If not, it has ordered nothing.
        #[must_use]
        pub(crate) fn heavy(&self) -> bool {
            let succeeded = !IS_DISABLED.load(Relaxed) && super::system::fence_all_threads();
            if !succeeded {
                self.works.store(false, Relaxed);
            }
            succeeded
        }
    }
}

/// In a model, each half is a fence that pairs with the other alone: a read-modify-write of one word.
/// `SeqCst` fences would also pair with the scheme's own, and hide a barrier that is missing.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
mod implementation {
    use reclaim_core::sync::AtomicUsize;
    use reclaim_core::sync::Ordering::AcqRel;
    use std::sync::atomic::AtomicBool;

    pub(crate) static IS_DISABLED: AtomicBool = AtomicBool::new(false);

    #[derive(Debug, Default)]
    pub(crate) struct SplitFence {
        works: bool,
        word: AtomicUsize,
    }

    impl SplitFence {
        pub(crate) fn register() -> Self {
            Self { works: true, word: AtomicUsize::new(0) }
        }

        pub(crate) fn works(&self) -> bool {
            self.works
        }

        pub(crate) fn is_affordable(&self) -> bool {
            true
        }

        pub(crate) fn light(&self) {
            // Pairs with `heavy`.
            self.word.fetch_add(1, AcqRel);
        }

        #[must_use]
        pub(crate) fn heavy(&self) -> bool {
            // Pairs with `light`.
            self.word.fetch_add(1, AcqRel);
            true
        }
    }
}

#[cfg(all(target_os = "linux", not(any(reclaim_loom, reclaim_shuttle, reclaim_sim, miri))))]
mod system {
    use super::ration::Ration;
    use libc::{MEMBARRIER_CMD_PRIVATE_EXPEDITED, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED};
    use reclaim_core::sync::THREAD_SANITIZER;
    use std::ffi::{c_int, c_uint};

    static RATION: Ration = Ration::new();

    /// Microseconds since some fixed moment.
    fn now() -> u64 {
        // SAFETY: a `timespec` is integers, and the call writes one or nothing.
        let time = unsafe {
            let mut time = std::mem::zeroed();
            libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time);
            time
        };
        time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
    }

    #[inline]
    pub(super) fn is_affordable() -> bool {
        RATION.has_room(now)
    }

    fn membarrier(command: c_int) -> bool {
        let (flags, cpu): (c_uint, c_int) = (0, 0);
        // SAFETY: the call takes three integers, and touches none of the process's memory.
        unsafe { libc::syscall(libc::SYS_membarrier, command, flags, cpu) == 0 }
    }

    /// The kernel remembers, so only the first call of a process takes long. ThreadSanitizer cannot
    /// see the barrier, and would report the races that it prevents.
    pub(super) fn register() -> bool {
        !THREAD_SANITIZER && membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
    }

    pub(super) fn fence_all_threads() -> bool {
        RATION.spend(now());
        membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)
    }
}

#[cfg(not(any(reclaim_loom, reclaim_shuttle, reclaim_sim, all(target_os = "linux", not(miri)))))]
mod system {
    pub(super) fn register() -> bool {
        false
    }

    pub(super) fn is_affordable() -> bool {
        false
    }

    pub(super) fn fence_all_threads() -> bool {
        false
    }
}

/// Virtual threads take turns on one real thread, so there is only a price to pay.
#[cfg(reclaim_sim)]
mod system {
    use reclaim_core::sync::simulated::with_machine;

    pub(super) fn register() -> bool {
        with_machine(|_| ()).is_some()
    }

    /// A simulation covers a few milliseconds, in which the limit per second says nothing.
    pub(super) fn is_affordable() -> bool {
        true
    }

    pub(super) fn fence_all_threads() -> bool {
        with_machine(|machine| machine.fence_all_threads()).is_some()
    }
}
