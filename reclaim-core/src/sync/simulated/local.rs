//! The thread-locals of virtual threads.

use super::RUNNING;
use std::any::Any;
use std::cell::OnceCell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most thread-locals that all the libraries may declare.
const KEYS: usize = 16;

/// One virtual thread's values, each made on its first use.
#[derive(Debug, Default)]
pub(super) struct Locals([OnceCell<Box<dyn Any>>; KEYS]);

/// What [`const_thread_local!`](crate::const_thread_local) declares.
#[derive(Debug)]
pub struct LocalKey<T: 'static> {
    /// The value outside any virtual thread.
    real: &'static std::thread::LocalKey<T>,
    make: fn() -> T,
    /// Its place in [`Locals`], or [`KEYS`] before its first use.
    place: AtomicUsize,
}

#[allow(missing_docs)]
impl<T> LocalKey<T> {
    pub const fn new(real: &'static std::thread::LocalKey<T>, make: fn() -> T) -> Self {
        Self { real, make, place: AtomicUsize::new(KEYS) }
    }

    #[inline]
    pub fn with<U>(&self, work: impl FnOnce(&T) -> U) -> U {
        // SAFETY: a real thread's value outlives this call, as does a virtual thread's.
        work(unsafe { &*self.locate() })
    }

    #[inline(never)]
    fn locate(&self) -> *const T {
        let Some(thread) = RUNNING.get() else { return self.real.with(std::ptr::from_ref) };
        if self.place.load(Relaxed) == KEYS {
            static TAKEN: AtomicUsize = AtomicUsize::new(0);
            let place = TAKEN.fetch_add(1, Relaxed);
            assert!(place < KEYS, "the simulator has room for {KEYS} thread-locals");
            let _ = self.place.compare_exchange(KEYS, place, Relaxed, Relaxed);
        }
        // SAFETY: `VirtualThread::run` borrows the thread while it is the running one.
        let slot = &unsafe { thread.as_ref() }.locals.0[self.place.load(Relaxed)];
        // The place is this key's alone, so the value is a `T`.
        std::ptr::from_ref::<dyn Any>(&**slot.get_or_init(|| Box::new((self.make)()))).cast()
    }
}
