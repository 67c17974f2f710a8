//! What every `Ref` is made of.

use reclaim_core::{Guard, NodeValue, OwnedGuard, Reclaimer};
use std::ops::Deref;

/// A guard that protects a node and is never re-aimed.
pub(crate) struct Held<'a, T: ?Sized, R: Reclaimer>(Guard<'a, T, R>);

impl<'a, T: NodeValue + ?Sized, R: Reclaimer> Held<'a, T, R> {
    /// # Safety
    ///
    /// The guard protects a node.
    #[inline]
    pub(crate) unsafe fn new(guard: Guard<'a, T, R>) -> Self {
        Self(guard)
    }

    #[inline]
    pub(crate) fn guard(&self) -> &Guard<'a, T, R> {
        &self.0
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Deref for Held<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard was not empty in `new`, and has not changed.
        unsafe { self.0.as_ref().unwrap_unchecked() }
    }
}

/// As [`Held`], with a guard that belongs to no thread.
pub(crate) struct OwnedHeld<'a, T: ?Sized, R: Reclaimer>(OwnedGuard<'a, T, R>);

impl<'a, T: NodeValue + ?Sized, R: Reclaimer> OwnedHeld<'a, T, R> {
    /// What `find` finds, starting from an owned guard of `domain`. It returns that guard or a sibling.
    #[inline]
    pub(crate) fn find<U: NodeValue + ?Sized>(
        domain: &'a R,
        find: impl FnOnce(Guard<'a, U, R>) -> Option<Held<'a, T, R>>,
    ) -> Option<Self> {
        domain.owned_guard().search(|guard| find(guard).map(|held| held.0)).map(Self)
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Deref for OwnedHeld<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard came from a `Held`, and has not changed.
        unsafe { self.0.as_ref().unwrap_unchecked() }
    }
}
