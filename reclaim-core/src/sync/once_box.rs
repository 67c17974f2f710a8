//! Lazy initialisation that never blocks, unlike `OnceLock`.

use super::AtomicPtr;
use super::Ordering::{AcqRel, Acquire};
use std::marker::PhantomData;
use std::ptr;

/// A box that is set once. Racing initialisers all run, and the losers drop their value.
#[derive(Debug)]
pub struct OnceBox<T>(AtomicPtr<T>, PhantomData<std::sync::OnceLock<Box<T>>>);

impl<T> OnceBox<T> {
    /// The value, if it has been set.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        // Acquire pairs with the exchange in `init`.
        // SAFETY: the pointer is null or a box that lives as long as `self`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    /// The value, set from `make` if there is none.
    #[inline]
    pub fn get_or_init(&self, make: impl FnOnce() -> Box<T>) -> &T {
        self.get().unwrap_or_else(|| self.init(make))
    }

    #[cold]
    #[inline(never)]
    fn init(&self, make: impl FnOnce() -> Box<T>) -> &T {
        let mine = Box::into_raw(make());
        // Release pairs with `get`; Acquire pairs with the winner's exchange.
        let winner = match self.0.compare_exchange(ptr::null_mut(), mine, AcqRel, Acquire) {
            Ok(_) => mine,
            Err(theirs) => {
                // SAFETY: `mine` was never shared.
                drop(unsafe { Box::from_raw(mine) });
                theirs
            }
        };
        // SAFETY: the winning box lives as long as `self`.
        unsafe { &*winner }
    }
}

impl<T> Default for OnceBox<T> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        // Acquire pairs with the exchange in `init`.
        let value = self.0.load(Acquire);
        if !value.is_null() {
            // SAFETY: the pointer came from `Box::into_raw`, and no borrow of it is left.
            drop(unsafe { Box::from_raw(value) });
        }
    }
}
