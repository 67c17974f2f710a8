//! What every `Ref` is made of.

use reclaim_core::counted::{Share, briefly};
use reclaim_core::{Guard, NodeValue, Reclaimer};
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

/// A guard that is never empty, on a node of a container that it borrows. Only a counted node can become owned.
pub(crate) struct Held<'a, T: ?Sized, R: Reclaimer>(Guard<'a, T, R>);

/// Nothing implements it. It turns the compiler's errors about a guard's fields into one with advice.
#[diagnostic::on_unimplemented(
    message = "a `Ref` cannot be sent between threads safely",
    note = "drop the `Ref` first, or make it owned: with `Ref::into_owned`, or `get_owned`, `iter_owned` or `load_owned`"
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

    #[inline(always)]
    pub(crate) fn into_guard(self) -> Guard<'a, T, R> {
        self.0
    }

    #[inline]
    pub(crate) fn share(&self) -> OwnedHeld<'a, T, R> {
        // SAFETY: the guard protects the node, and the container takes no node back while it is borrowed.
        unsafe { OwnedHeld::new(Share::of::<T, T>(&self.0), NonNull::from(&**self)) }
    }

    #[inline]
    pub(crate) fn into_owned(self) -> OwnedHeld<'a, T, R> {
        let owned = self.share();
        drop(self);
        owned
    }

    /// Holds only a `part` of the node's value from now on.
    #[inline]
    pub(crate) fn map<U: ?Sized>(self, part: impl FnOnce(&T) -> &U) -> HeldPart<'a, U, R> {
        let part = NonNull::from(part(&self));
        HeldPart { part, share: Share::of::<T, ()>, node: Held(self.0.erase()) }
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

impl<T: NodeValue + ?Sized, R: Reclaimer> Clone for Held<'_, T, R> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// A part of a node that a guard holds.
pub(crate) struct HeldPart<'a, T: ?Sized, R: Reclaimer> {
    part: NonNull<T>,
    /// [`Share::of`] for the node's type.
    share: unsafe fn(&Guard<'a, (), R>) -> Share<'a, R>,
    node: Held<'a, (), R>,
}

// SAFETY: the condition never holds.
unsafe impl<T: ?Sized, R: Reclaimer> Send for HeldPart<'_, T, R> where Self: MayLeaveItsThread {}

impl<'a, T: ?Sized, R: Reclaimer> HeldPart<'a, T, R> {
    #[inline]
    pub(crate) fn into_owned(self) -> OwnedHeld<'a, T, R> {
        // SAFETY: as in `Held::share`.
        let owned = unsafe { OwnedHeld::new((self.share)(&self.node.0), self.part) };
        drop(self);
        owned
    }

    #[inline]
    pub(crate) fn map<U: ?Sized>(self, part: impl FnOnce(&T) -> &U) -> HeldPart<'a, U, R> {
        HeldPart { part: part(&self).into(), share: self.share, node: self.node }
    }
}

impl<T: ?Sized, R: Reclaimer> Clone for HeldPart<'_, T, R> {
    #[inline]
    fn clone(&self) -> Self {
        Self { node: self.node.clone(), ..*self }
    }
}

impl<T: ?Sized, R: Reclaimer> Deref for HeldPart<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the part was borrowed from the node, which the guard protects.
        unsafe { self.part.as_ref() }
    }
}

/// A node's value or a part of it, and a share of that node. It holds no guard.
pub(crate) struct OwnedHeld<'a, T: ?Sized, R: Reclaimer> {
    value: NonNull<T>,
    share: Share<'a, R>,
    /// Invariant, as a guard is.
    marker: PhantomData<*mut T>,
}

// SAFETY: it gives the other thread a `&T`, and the share is `Send`.
unsafe impl<T: Sync + ?Sized, R: Reclaimer> Send for OwnedHeld<'_, T, R> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync + ?Sized, R: Reclaimer> Sync for OwnedHeld<'_, T, R> {}

impl<'a, T: ?Sized, R: Reclaimer> OwnedHeld<'a, T, R> {
    /// # Safety
    ///
    /// `value` may be read for as long as the node of `share` lives.
    #[inline]
    unsafe fn new(share: Share<'a, R>, value: NonNull<T>) -> Self {
        Self { value, share, marker: PhantomData }
    }

    /// What `find` finds in `domain`. Afterwards the thread holds nothing back that it did not before.
    #[inline]
    pub(crate) fn find(domain: &R, find: impl FnOnce() -> Option<Held<'a, T, R>>) -> Option<Self>
    where
        T: NodeValue,
    {
        briefly(domain, || find().map(Held::into_owned))
    }

    #[inline]
    pub(crate) fn map<U: ?Sized>(self, part: impl FnOnce(&T) -> &U) -> OwnedHeld<'a, U, R> {
        let part = part(&self).into();
        // SAFETY: the part was borrowed from the value.
        unsafe { OwnedHeld::new(self.share, part) }
    }
}

impl<T: ?Sized, R: Reclaimer> Clone for OwnedHeld<'_, T, R> {
    #[inline]
    fn clone(&self) -> Self {
        Self { share: self.share.clone(), ..*self }
    }
}

impl<T: ?Sized, R: Reclaimer> Deref for OwnedHeld<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the share keeps the node.
        unsafe { self.value.as_ref() }
    }
}
