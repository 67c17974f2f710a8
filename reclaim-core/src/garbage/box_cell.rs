//! A way to share an ordinary data structure without a lock.

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicPtr, hint};
use std::ptr::{self, NonNull};

/// A structure of which two can be made into one.
pub(super) trait Merge: Send {
    fn merge(self: Box<Self>, other: Box<Self>) -> Box<Self>;
}

/// A place for one box, which a thread takes whole, works on alone, and puts back.
///
/// Nobody waits for it. Meanwhile others find the place empty and may put a box of their own there,
/// and the two are merged. No thread holds a pointer that it does not own, so there is no ABA problem.
/// Dropping the cell leaks its box.
pub(super) struct BoxCell<T>(AtomicPtr<T>);

impl<T> Default for BoxCell<T> {
    fn default() -> Self {
        Self(AtomicPtr::default())
    }
}

impl<T: Merge> BoxCell<T> {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        hint::pointer(&self.0).is_null()
    }

    #[inline]
    pub(super) fn take(&self) -> Option<Box<T>> {
        if self.is_empty() { None } else { self.swap_out() }
    }

    fn swap_out(&self) -> Option<Box<T>> {
        // Pairs with the exchange in `put`.
        let taken = NonNull::new(self.0.swap(ptr::null_mut(), Acquire))?;
        // SAFETY: `put` leaked the box, and the swap gave it to this thread alone.
        Some(unsafe { Box::from_raw(taken.as_ptr()) })
    }

    pub(super) fn put(&self, contents: Box<T>) {
        let mut mine = Box::into_raw(contents);
        // Pairs with `swap_out`.
        while self.0.compare_exchange(ptr::null_mut(), mine, Release, Relaxed).is_err() {
            if let Some(theirs) = self.swap_out() {
                // SAFETY: the exchange failed, so the box is still ours.
                mine = Box::into_raw(unsafe { Box::from_raw(mine) }.merge(theirs));
            }
        }
    }
}
