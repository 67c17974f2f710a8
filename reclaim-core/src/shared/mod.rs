//! Counted pointers, with which a lock-free structure needs no `unsafe`.

mod link;
mod node;

pub use link::{AtomicShared, Snapshot};

use crate::scheme::{Node, Thread};
use crate::{MarkedPtr, Reclaimer};
use node::Inner;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// A counted pointer like `Arc`, which can also be stored in an [`AtomicShared`].
///
/// The value is dropped once no handle, link or [`Snapshot`] is left. If it was never read through a link
/// or overwritten in one, that is as the last handle or link goes. Otherwise it is garbage of the scheme's
/// process-wide domain for a while first, and `R::default().flush()` hurries that.
///
/// A chain or tree of values is dropped in constant stack, within guarantee 10's limit for one call. Later calls do the rest.
/// **A cycle leaks**, as with `Arc`. And as there, a value keeps all that it links to: while a stalled reader holds
/// back an old node of a queue, all later ones stay too. [`Stats`](crate::Stats) counts the waits, not the values.
///
/// ```
/// use reclaim_core::Shared;
///
/// let first: Shared<_, reclaim_epoch::Epoch> = Shared::new(vec![1, 2]);
/// let second = first.clone();
/// assert!(Shared::ptr_eq(&first, &second) && second.len() == 2);
/// ```
pub struct Shared<T, R: Reclaimer> {
    node: Node,
    /// Invariant, as a link is.
    marker: PhantomData<*mut Inner<T, R>>,
}

// SAFETY: as for `Arc`: other threads get a `&T`, and any of them may drop the value.
unsafe impl<T: Send + Sync, R: Reclaimer> Send for Shared<T, R> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync, R: Reclaimer> Sync for Shared<T, R> {}
impl<T: RefUnwindSafe, R: Reclaimer> UnwindSafe for Shared<T, R> {}

impl<T, R: Reclaimer> Shared<T, R> {
    /// The first handle to `value`.
    #[inline]
    pub fn new(value: T) -> Self
    where
        T: Send + 'static,
    {
        let handle = Self { node: Inner::<T, R>::allocate(value), marker: PhantomData };
        // One drop may leave a whole structure as garbage, so those who build one do their share.
        node::domain::<R>().with_thread(Thread::count_call);
        handle
    }

    /// Whether both lead to the same value, and not only to equal ones.
    #[inline]
    pub fn ptr_eq(this: &Self, other: &Self) -> bool {
        this.node == other.node
    }

    #[inline(always)]
    fn inner(&self) -> &Inner<T, R> {
        // SAFETY: this handle is an owner.
        unsafe { self.node.value().as_ref() }
    }

    /// What a link holds to be the owner in place of `handle`.
    #[inline(always)]
    fn into_link<const BITS: u32>(handle: Option<Self>) -> MarkedPtr<Inner<T, R>, BITS> {
        MarkedPtr::from_word(Node::into_raw(handle.map(|handle| ManuallyDrop::new(handle).node)))
    }

    /// # Safety
    ///
    /// `ptr` is null, or the caller passes on a count of its node.
    #[inline(always)]
    unsafe fn from_link<const BITS: u32>(ptr: MarkedPtr<Inner<T, R>, BITS>) -> Option<Self> {
        ptr.node().map(|node| Self { node, marker: PhantomData })
    }
}

impl<T, R: Reclaimer> Clone for Shared<T, R> {
    #[inline]
    fn clone(&self) -> Self {
        self.inner().add_owner();
        Self { ..*self }
    }
}

impl<T, R: Reclaimer> Drop for Shared<T, R> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this handle is an owner.
        unsafe { Inner::<T, R>::release(self.node) }
    }
}

impl<T, R: Reclaimer> Deref for Shared<T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.inner().value
    }
}

impl<T: Send + 'static, R: Reclaimer> From<T> for Shared<T, R> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Default + Send + 'static, R: Reclaimer> Default for Shared<T, R> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: PartialEq, R: Reclaimer> PartialEq for Shared<T, R> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq, R: Reclaimer> Eq for Shared<T, R> {}

impl<T: fmt::Debug, R: Reclaimer> fmt::Debug for Shared<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: fmt::Display, R: Reclaimer> fmt::Display for Shared<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
