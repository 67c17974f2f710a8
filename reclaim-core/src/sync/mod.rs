//! The primitives that every crate of the workspace builds on. Not part of the stable API.
//!
//! They are the standard library's, or a model checker's under `--cfg reclaim_loom` or
//! `--cfg reclaim_shuttle`, so that the models run the code that ships. Store-load ordering is
//! always written with `fence(SeqCst)`, because loom models fences but not `SeqCst` loads and stores.
//!
//! Under `--cfg reclaim_sim` they report to the simulator, which has to see all of a thread's
//! atomics, spinning and thread-locals. So take those from here, and from nowhere else.

pub(crate) mod bits;
pub(crate) mod hint;
mod once_box;
mod serial;
#[cfg(reclaim_sim)]
pub mod simulated;
mod word;

pub use once_box::OnceBox;
pub use serial::Serial;
pub use std::sync::atomic::Ordering;
pub use word::{AtomicWord, Word};

cfg_if::cfg_if! {
    if #[cfg(reclaim_loom)] {
        pub use loom::cell::Cell;
        pub use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence};
        pub use loom::thread::yield_now as let_others_run;
        pub use loom::thread_local as model_thread_local;
    } else if #[cfg(reclaim_shuttle)] {
        pub use shuttle::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence};
        pub use shuttle::thread::yield_now as let_others_run;
        pub use shuttle::thread_local as model_thread_local;
        pub use std::cell::Cell;
    } else if #[cfg(reclaim_sim)] {
        pub use simulated::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence};
        pub use std::cell::Cell;
    } else {
        pub use std::cell::Cell;
        pub use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence};
    }
}

cfg_if::cfg_if! {
    if #[cfg(reclaim_sim)] {
        pub use simulated::{AtomicU64 as UncheckedU64, Backoff, spin_loop};
    } else {
        pub use crossbeam_utils::Backoff;
        pub use std::hint::spin_loop;
        /// For a word that orders nothing: the simulator sees it, and the model checkers do not.
        pub use std::sync::atomic::AtomicU64 as UncheckedU64;
    }
}

/// Tells the simulator of a plain read of memory that other threads write.
#[inline(always)]
pub fn note_read<T>(_place: *const T) {
    #[cfg(reclaim_sim)]
    simulated::charge(_place, simulated::Access::PlainRead);
}

/// Tells the simulator of a plain write to memory that other threads read.
#[inline(always)]
#[cfg_attr(reclaim_sim, track_caller)]
pub fn note_write<T>(_place: *const T, _bytes: usize) {
    #[cfg(reclaim_sim)]
    simulated::charge(_place, simulated::Access::PlainWrite(_bytes));
}

/// Whether a model checker runs this build. Buffers are tiny then, so that models fill them.
pub const MODEL: bool = cfg!(any(reclaim_loom, reclaim_shuttle));

/// Whether ThreadSanitizer watches this build.
pub const THREAD_SANITIZER: bool = cfg!(tsan);

/// Marks the branch that calls it as rare, as `std::hint::cold_path` does from Rust 1.95 on.
#[cold]
#[inline]
pub fn cold_path() {}

/// Runs `work`, which is rare and never unwinds, out of line.
///
/// Around a call that might unwind, the compiler keeps the live guards in memory for their drop, on
/// the common path too. A function with this ABI cannot unwind.
#[cfg(not(any(reclaim_loom, reclaim_shuttle, reclaim_sim)))]
#[cold]
#[inline(never)]
pub extern "C" fn rarely<U>(work: impl FnOnce() -> U) -> U {
    work()
}

/// The checkers and the simulator end their threads by unwinding, wherever those stand.
#[cfg(any(reclaim_loom, reclaim_shuttle, reclaim_sim))]
pub fn rarely<U>(work: impl FnOnce() -> U) -> U {
    work()
}

/// Does what the end of a thread does. A model calls it last on each thread, because model
/// checkers do not let one thread-local's destructor use another. The simulator does the same.
#[cfg(any(reclaim_loom, reclaim_shuttle, reclaim_sim))]
pub fn exit_thread() {
    crate::domain::membership::exit_thread();
}

/// Runs a model in which `domain` stands for its scheme's process-wide one. That would outlive the execution.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub fn as_process_wide(domain: &impl crate::Reclaimer, model: impl FnOnce()) {
    crate::domain::STAND_IN.set(std::ptr::from_ref(domain.raw_domain().shared()).cast());
    model();
    crate::domain::STAND_IN.set(std::ptr::null());
}

/// Does what idle checks come to in the end: drops every idle thread but the caller from the scans.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub fn dismiss_idle_threads(domain: &impl crate::Reclaimer) -> usize {
    domain.raw_domain().with_thread(|thread| {
        let listed =
            thread.shared().registry.active_list.starting_at(crate::domain::RecordId::FIRST);
        listed
            .filter(|&(record_id, record)| {
                record_id != thread.record_id() && thread.dismiss(record)
            })
            .count()
    })
}

/// Has the calling thread collect once, at its usual pace, as if it were one of many.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub fn collect_among_many_writers(domain: &impl crate::Reclaimer) {
    domain.raw_domain().with_thread(|thread| thread.collect_with_slack());
}

/// Declares a thread-local with a constant initialiser.
#[cfg(not(any(reclaim_loom, reclaim_shuttle, reclaim_sim)))]
#[doc(hidden)]
#[macro_export]
macro_rules! const_thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        ::std::thread_local! { $(#[$attr])* static $name: $type = const { $init }; }
    };
}

/// Declares a thread-local of the model's threads.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
#[doc(hidden)]
#[macro_export]
macro_rules! const_thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $crate::sync::model_thread_local! { static $name: $type = $init; }
    };
}

/// Declares a thread-local of the simulator's threads.
#[cfg(reclaim_sim)]
#[doc(hidden)]
#[macro_export]
macro_rules! const_thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $(#[$attr])*
        static $name: $crate::sync::simulated::LocalKey<$type> = {
            ::std::thread_local! { static REAL: $type = const { $init }; }
            $crate::sync::simulated::LocalKey::new(&REAL, || $init)
        };
    };
}
