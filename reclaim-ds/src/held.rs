//! What every `Ref` is made of.

use reclaim_core::{Guard, NodeValue, OwnedGuard, Reclaimer};
use std::ops::Deref;

/// A guard that is never empty.
pub(crate) struct Held<'a, T: ?Sized, R: Reclaimer>(Guard<'a, T, R>);

/// Nothing implements it. It turns the compiler's errors about a guard's fields into one with advice.
#[diagnostic::on_unimplemented(
    message = "a `Ref` cannot be sent between threads safely",
    note = "drop the `Ref` first, or use `get_owned`, `iter_owned` or `load_owned` where the container has them"
)]
trait MayLeaveItsThread {}

// SAFETY: the condition never holds.
unsafe impl<T: ?Sized, R: Reclaimer> Send for Held<'_, T, R> where Self: MayLeaveItsThread {}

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

    /// Holds the node of `other` instead.
    ///
    /// # Safety
    ///
    /// The scheme protects regions, and this guard was made before that node was unlinked.
    #[inline(always)]
    pub(crate) unsafe fn move_in_region(&mut self, other: &Self) {
        // SAFETY: the caller's conditions.
        unsafe { self.0.acquire_unchecked(other.0.as_ptr::<0>()) };
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Deref for Held<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard was not empty in `new`, and has since been aimed only at nodes.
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
