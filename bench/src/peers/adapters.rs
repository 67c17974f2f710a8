//! One [`Peer`] per library.

use std::cell::Cell;
use std::mem::transmute;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, fence};

use haphazard::{Domain, HazardPointer, HazardPointerArray};
use sdd::{AtomicRaw, RawPtr};
use seize::Guard as _;

use super::{Peer, Pointer};

/// The links of a library that works on plain atomic pointers to boxes. `$load` reads one.
macro_rules! boxed_links {
    (|$pin:pat_param, $link:ident| $load:expr) => {
        type Link<T: 'static> = AtomicPtr<T>;
        type Ptr<T: 'static> = *mut T;

        #[inline(always)]
        fn load<T: 'static, const N: usize>(
            $pin: &Self::Pin<'_, N>,
            $link: &AtomicPtr<T>,
        ) -> *mut T {
            $load
        }

        #[inline(always)]
        fn store<T: 'static>(link: &AtomicPtr<T>, new: *mut T) {
            link.store(new, Relaxed);
        }

        #[inline(always)]
        fn replace<T: 'static, const N: usize>(
            _: &Self::Pin<'_, N>,
            link: &AtomicPtr<T>,
            old: *mut T,
            new: *mut T,
        ) -> bool {
            // Release pairs with `load`. Acquire pairs with the `replace` that wrote `old`.
            link.compare_exchange(old, new, AcqRel, Relaxed).is_ok()
        }
    };
}

/// `crossbeam-epoch`, with its default collector.
///
/// Left alone, it frees at most 512 nodes per 128 outermost pins. In regions of a hundred
/// operations its garbage would grow without bound, and a trial would never pay for freeing. So
/// the adapter calls `Guard::flush`, as the library advises for having deferred work done soon.
#[derive(Debug, Default)]
pub struct Crossbeam;

thread_local! {
    /// Wraps around, and so asks for a flush, after 256 retires: half of what one flush can free.
    static RETIRES: Cell<u8> = const { Cell::new(0) };
}

// SAFETY: a deferred function runs only after all threads that were pinned then have unpinned.
unsafe impl Peer for Crossbeam {
    const PROTECTS_REGIONS: bool = true;
    type Pin<'d, const SLOTS: usize> = crossbeam_epoch::Guard;
    type Region<'d> = crossbeam_epoch::Guard;

    // Acquire pairs with `replace`.
    boxed_links!(|_, link| link.load(Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) -> crossbeam_epoch::Guard {
        crossbeam_epoch::pin()
    }

    #[inline(always)]
    fn region(&self) -> crossbeam_epoch::Guard {
        crossbeam_epoch::pin()
    }

    #[inline(always)]
    unsafe fn retire<T: Send, const N: usize>(&self, pin: &crossbeam_epoch::Guard, node: *mut T) {
        // SAFETY: the node is a box that no later pin can reach, and any thread may drop it.
        unsafe { pin.defer_unchecked(move || node.free()) };
        RETIRES.set(RETIRES.get().wrapping_add(1));
        if RETIRES.get() == 0 {
            pin.flush();
        }
    }

    fn flush(&self) {
        crossbeam_epoch::pin().flush();
    }
}

/// `seize`, with a collector of its own.
#[derive(Debug, Default)]
pub struct Seize(seize::Collector);

// SAFETY: a retired node is reclaimed only after all guards that were active then are dropped, and
// every load goes through `Guard::protect`.
unsafe impl Peer for Seize {
    const PROTECTS_REGIONS: bool = true;
    type Pin<'d, const SLOTS: usize> = seize::LocalGuard<'d>;
    type Region<'d> = seize::LocalGuard<'d>;

    // Acquire pairs with `replace`.
    boxed_links!(|pin, link| pin.protect(link, Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) -> seize::LocalGuard<'_> {
        self.0.enter()
    }

    #[inline(always)]
    fn region(&self) -> seize::LocalGuard<'_> {
        self.0.enter()
    }

    #[inline(always)]
    unsafe fn retire<T: Send, const N: usize>(&self, pin: &seize::LocalGuard<'_>, node: *mut T) {
        // SAFETY: the node is a box that no later guard can reach, and is retired once.
        unsafe { pin.defer_retire(node, seize::reclaim::boxed) }
    }
}

/// `sdd`, through `AtomicRaw`, which its documentation names as its fastest pointer.
#[derive(Debug, Default)]
pub struct Sdd;

// SAFETY: a dropped `Owned` is destroyed only after all guards that were alive then are dropped.
unsafe impl Peer for Sdd {
    const PROTECTS_REGIONS: bool = true;
    type Link<T: 'static> = AtomicRaw<T>;
    type Ptr<T: 'static> = RawPtr<'static, T>;
    type Pin<'d, const SLOTS: usize> = sdd::Guard;
    type Region<'d> = sdd::Guard;

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) -> sdd::Guard {
        sdd::Guard::new()
    }

    #[inline(always)]
    fn region(&self) -> sdd::Guard {
        sdd::Guard::new()
    }

    #[inline(always)]
    fn load<T: 'static, const N: usize>(pin: &sdd::Guard, link: &AtomicRaw<T>) -> Self::Ptr<T> {
        // Acquire pairs with `replace`.
        let loaded = link.load(Acquire, pin);
        // SAFETY: only the lifetime changes. Following the pointer takes `Pointer::node`, whose
        // caller answers for how long the node lives.
        unsafe { transmute::<RawPtr<'_, T>, RawPtr<'static, T>>(loaded) }
    }

    #[inline(always)]
    fn store<T: 'static>(link: &AtomicRaw<T>, new: Self::Ptr<T>) {
        link.store(new, Relaxed);
    }

    #[inline(always)]
    fn replace<T: 'static, const N: usize>(
        pin: &sdd::Guard,
        link: &AtomicRaw<T>,
        old: Self::Ptr<T>,
        new: Self::Ptr<T>,
    ) -> bool {
        // Release pairs with `load`. Acquire pairs with the `replace` that wrote `old`.
        link.compare_exchange(old, new, AcqRel, Relaxed, pin).is_ok()
    }

    #[inline(always)]
    unsafe fn retire<T: Send + 'static, const N: usize>(&self, _: &sdd::Guard, node: Self::Ptr<T>) {
        // SAFETY: `alloc` gave up this `Owned`, and the caller takes it back once.
        drop(unsafe { sdd::Owned::from_raw(node) });
    }

    fn flush(&self) {
        sdd::Guard::new().accelerate();
    }
}

/// `haphazard`, with a domain of its own. An operation takes its hazard pointers in one call.
pub struct Haphazard(Domain<()>);

impl Default for Haphazard {
    fn default() -> Self {
        Self(Domain::new(&()))
    }
}

impl std::fmt::Debug for Haphazard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Haphazard").finish_non_exhaustive()
    }
}

// SAFETY: `protect` returns a node only if the link still held it after its address was published,
// and the domain destroys no node whose address is published.
unsafe impl Peer for Haphazard {
    const PROTECTS_REGIONS: bool = false;
    type Pin<'d, const SLOTS: usize> = HazardPointerArray<'d, (), SLOTS>;
    type Region<'d> = ();

    // Acquire pairs with `replace`.
    boxed_links!(|_, link| link.load(Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) -> Self::Pin<'_, SLOTS> {
        HazardPointer::many_in_domain(&self.0)
    }

    #[inline(always)]
    fn region(&self) {}

    /// The library's own `protect_ptr`, but publishing the address without its mark.
    #[inline(always)]
    fn protect<T: 'static, const N: usize>(
        pin: &mut Self::Pin<'_, N>,
        slot: usize,
        link: &AtomicPtr<T>,
    ) -> *mut T {
        let mut seen = link.load(Relaxed);
        loop {
            pin.as_refs()[slot].protect_raw(seen.with_mark(false));
            // Pairs with the fence that the domain issues before it reads the hazard pointers.
            fence(SeqCst);
            // Acquire pairs with `replace`.
            let again = link.load(Acquire);
            if again == seen {
                return again;
            }
            seen = again;
        }
    }

    #[inline(always)]
    unsafe fn retire<T: Send + 'static, const N: usize>(&self, _: &Self::Pin<'_, N>, node: *mut T) {
        // SAFETY: the node is an unreachable box, retired once, whose readers use this domain.
        unsafe { self.0.retire_ptr::<T, Box<T>>(node) };
    }
}

/// No protection at all: a retired node is freed at once. This is the limit for any scheme.
#[derive(Debug)]
pub struct Unprotected(());

impl Unprotected {
    /// Makes the domain.
    ///
    /// # Safety
    ///
    /// Either nothing is retired while several threads use the domain, or only one thread uses it
    /// at a time and holds no node across an operation that retires.
    pub unsafe fn new() -> Self {
        Self(())
    }
}

// SAFETY: by the contract of `new`, nobody but its retirer has a node when it is retired, and the
// contract of `retire` ends that use.
unsafe impl Peer for Unprotected {
    const PROTECTS_REGIONS: bool = true;
    type Pin<'d, const SLOTS: usize> = ();
    type Region<'d> = ();

    // Acquire pairs with `replace`.
    boxed_links!(|_, link| link.load(Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) {}

    #[inline(always)]
    fn region(&self) {}

    #[inline(always)]
    unsafe fn retire<T: Send, const N: usize>(&self, _: &(), node: *mut T) {
        // SAFETY: no other operation is under way, and the caller is done with the node.
        unsafe { node.free() }
    }
}
