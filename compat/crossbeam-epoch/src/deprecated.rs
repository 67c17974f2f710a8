//! The older names of compare-and-exchange.

#![allow(deprecated)]

use crate::atomic::Exchanged;
use crate::{Atomic, CompareExchangeError, Guard, Pointable, Pointer, Shared};
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

/// The error of [`Atomic::compare_and_set`].
#[deprecated(note = "use `CompareExchangeError`")]
pub type CompareAndSetError<'g, T, P> = CompareExchangeError<'g, T, P>;

/// The orderings of [`Atomic::compare_and_set`]: a pair for success and failure, or one for both.
#[deprecated(note = "use `compare_exchange`, which takes two orderings")]
pub trait CompareAndSetOrdering {
    /// The ordering of an exchange that succeeds.
    fn success(&self) -> Ordering;

    /// The ordering of one that fails, which only loads.
    fn failure(&self) -> Ordering;
}

impl CompareAndSetOrdering for Ordering {
    fn success(&self) -> Ordering {
        *self
    }

    fn failure(&self) -> Ordering {
        match *self {
            Release => Relaxed,
            AcqRel => Acquire,
            fit_for_a_load => fit_for_a_load,
        }
    }
}

impl CompareAndSetOrdering for (Ordering, Ordering) {
    fn success(&self) -> Ordering {
        self.0
    }

    fn failure(&self) -> Ordering {
        self.1
    }
}

impl<T: ?Sized + Pointable> Atomic<T> {
    /// As [`compare_exchange`](Self::compare_exchange).
    #[deprecated(note = "use `compare_exchange`")]
    pub fn compare_and_set<'g, O: CompareAndSetOrdering, P: Pointer<T>>(
        &self,
        current: Shared<'_, T>,
        new: P,
        ord: O,
        guard: &'g Guard,
    ) -> Exchanged<'g, T, P> {
        self.compare_exchange(current, new, ord.success(), ord.failure(), guard)
    }

    /// As [`compare_exchange_weak`](Self::compare_exchange_weak).
    #[deprecated(note = "use `compare_exchange_weak`")]
    pub fn compare_and_set_weak<'g, O: CompareAndSetOrdering, P: Pointer<T>>(
        &self,
        current: Shared<'_, T>,
        new: P,
        ord: O,
        guard: &'g Guard,
    ) -> Exchanged<'g, T, P> {
        self.compare_exchange_weak(current, new, ord.success(), ord.failure(), guard)
    }
}
