//! A node before it is shared, or after it has been taken back.

use crate::domain::Shared;
use crate::scheme::{Node, NodeLayout, Scheme, Thread};
use crate::{MarkedPtr, Reclaimer};
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// A node that no other thread can see: the `Box` of a domain. Dropping it frees the node at once.
///
/// Made by [`Reclaimer::alloc`] or [`Guard::alloc`](crate::Guard::alloc). To publish it, offer
/// [`as_ptr`](Self::as_ptr) to a compare-and-exchange, and call [`into_ptr`](Self::into_ptr) once
/// that has succeeded. These methods hide any of the value's that have the same name.
///
/// ```
/// use reclaim_core::Reclaimer;
/// use reclaim_epoch::Epoch;
///
/// let domain = Epoch::default();
/// let mut node = domain.alloc(vec![1]);
/// node.push(2);
/// assert_eq!(node.into_inner(), [1, 2]);
/// ```
#[must_use = "dropping an `Owned` frees the node"]
pub struct Owned<'d, T, R: Reclaimer> {
    value: NonNull<T>,
    domain: &'d Shared<R::Scheme>,
    marker: PhantomData<T>,
}

// SAFETY: it owns its `T` as a `Box` does, and frees it through whichever thread drops it.
unsafe impl<T: Send, R: Reclaimer> Send for Owned<'_, T, R> {}
// SAFETY: a shared `Owned` gives only `&T`.
unsafe impl<T: Sync, R: Reclaimer> Sync for Owned<'_, T, R> {}

impl<'d, T, R: Reclaimer> Owned<'d, T, R> {
    #[inline]
    pub(crate) fn new(thread: &'d Thread<R::Scheme>, value: T) -> Self {
        let node = R::Scheme::allocate(thread, const { NodeLayout::of::<T, R::Scheme>() });
        // SAFETY: the scheme returned an unused node with room for a `T`.
        unsafe { node.value::<T>().write(value) };
        Self { value: node.value(), domain: thread.shared(), marker: PhantomData }
    }

    /// # Safety
    ///
    /// `value` is a live node of `domain` that nobody else owns or reads.
    #[inline]
    pub(crate) unsafe fn from_ptr(domain: &'d Shared<R::Scheme>, value: *mut T) -> Self {
        // SAFETY: a node is not null.
        Self { value: unsafe { NonNull::new_unchecked(value) }, domain, marker: PhantomData }
    }

    /// The node's address, with a mark of zero. The node stays owned.
    #[inline]
    pub fn as_ptr<const BITS: u32>(&self) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_raw(self.value.as_ptr())
    }

    /// Gives up ownership. The node leaks unless it is later retired or
    /// [taken back](Reclaimer::take_back).
    ///
    /// `BITS` is inferred from the link that the pointer goes to. Elsewhere, write `into_ptr::<0>()`.
    #[inline]
    pub fn into_ptr<const BITS: u32>(self) -> MarkedPtr<T, BITS> {
        ManuallyDrop::new(self).as_ptr()
    }

    /// Frees the node and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        let this = ManuallyDrop::new(self);
        // SAFETY: the value is ours, and `this` is never dropped, so it is moved out once.
        let value = unsafe { this.value.read() };
        drop(this.memory());
        value
    }

    /// Drops the value later, as if the node had been shared and unlinked.
    pub fn retire(self)
    where
        T: Send + 'static,
    {
        let this = ManuallyDrop::new(self);
        let node = Node::of_value(this.value);
        // SAFETY: the node is of this domain, holds a `T` and is reachable from nowhere.
        unsafe { this.domain.enter().retire::<T>(node) }
    }

    /// The duty to free the node. Called once, by the last user of `self`.
    #[inline]
    fn memory(&self) -> Memory<'d, R::Scheme> {
        Memory {
            node: Node::of_value(self.value),
            layout: const { NodeLayout::of::<T, R::Scheme>() },
            domain: self.domain,
        }
    }
}

/// Frees a node whose value is gone, also when the value's destructor panics.
struct Memory<'d, S: Scheme> {
    node: Node,
    layout: NodeLayout,
    domain: &'d Shared<S>,
}

impl<S: Scheme> Drop for Memory<'_, S> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: an `Owned` of this domain gave up the node, which has this layout and no value.
        self.domain.with_thread(|thread| unsafe { S::discard(thread, self.node, self.layout) });
    }
}

impl<T, R: Reclaimer> Drop for Owned<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        let _memory = self.memory();
        // SAFETY: the value is ours and is not used again.
        unsafe { self.value.drop_in_place() };
    }
}

impl<T, R: Reclaimer> Deref for Owned<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the node is live and ours.
        unsafe { self.value.as_ref() }
    }
}

impl<T, R: Reclaimer> DerefMut for Owned<'_, T, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the node is live and ours alone.
        unsafe { self.value.as_mut() }
    }
}

impl<T: fmt::Debug, R: Reclaimer> fmt::Debug for Owned<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
