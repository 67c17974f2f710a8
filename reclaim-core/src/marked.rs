//! Robison's `marked_ptr`.

use crate::NodeValue;
use crate::scheme::{Node, NodeLayout};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ptr;

/// A pointer to a node, or null, with a mark in its `BITS` low bits. It protects nothing.
///
/// Nodes are aligned to at least 8 bytes, so any `T` has room for 3 bits and an over-aligned one
/// for more. Asking for too many fails to compile.
///
/// ```
/// use reclaim_core::MarkedPtr;
///
/// let deleted = MarkedPtr::<u8, 1>::null().with_mark(1);
/// assert!(deleted.is_null());
/// assert_eq!(deleted.mark(), 1);
/// assert_ne!(deleted, MarkedPtr::null());
/// ```
#[repr(transparent)]
pub struct MarkedPtr<T: ?Sized, const BITS: u32 = 0>(*mut (), PhantomData<*mut T>);

impl<T, const BITS: u32> MarkedPtr<T, BITS> {
    /// Takes a word whose low bits are the mark, as [`into_raw`](Self::into_raw) returns it.
    #[inline]
    pub const fn from_raw(raw: *mut T) -> Self {
        Self::from_word(raw.cast())
    }

    /// The whole word, mark included.
    #[inline]
    pub const fn into_raw(self) -> *mut T {
        self.0.cast()
    }

    /// The address of the value, without the mark.
    #[inline]
    pub fn as_ptr(self) -> *mut T {
        self.address().cast()
    }
}

impl<T: NodeValue + ?Sized, const BITS: u32> MarkedPtr<T, BITS> {
    pub(crate) const MASK: usize = {
        assert!(
            BITS <= NodeLayout::align_of::<T>().trailing_zeros(),
            "the alignment of the node leaves no room for this many mark bits"
        );
        (1 << BITS) - 1
    };

    /// The null pointer with a mark of zero.
    #[inline]
    pub const fn null() -> Self {
        Self::from_word(ptr::null_mut())
    }

    /// As [`from_raw`](Self::from_raw), and also for a [`Tailed`](crate::Tailed) node.
    #[inline]
    pub const fn from_word(word: *mut ()) -> Self {
        let _ = Self::MASK;
        Self(word, PhantomData)
    }

    /// As [`into_raw`](Self::into_raw), and also for a [`Tailed`](crate::Tailed) node.
    #[inline]
    pub const fn into_word(self) -> *mut () {
        self.0
    }

    #[inline]
    pub(crate) fn address(self) -> *mut () {
        self.0.map_addr(|addr| addr & !Self::MASK)
    }

    /// The value, with no protection of its own, or `None` if the pointer is null.
    ///
    /// # Safety
    ///
    /// The node is not destroyed during `'a`: the caller owns it, or some guard protects it, perhaps
    /// through [`protects_region`](crate::Guard::protects_region). Its initialisation happens before
    /// this call, and nobody borrows the value mutably during `'a`.
    #[inline]
    pub unsafe fn as_ref<'a>(self) -> Option<&'a T> {
        // SAFETY: the caller's condition.
        let value = self.node().map(|node| unsafe { node.locate::<T>().as_ref() });
        // Which part of a larger value the caller reads is anyone's guess.
        #[cfg(reclaim_sim)]
        if let Some(value) = value.filter(|value| size_of_val(*value) <= 64) {
            crate::sync::note_read(std::ptr::from_ref(value).cast::<u8>());
        }
        value
    }

    /// Whether the pointer is null, whatever its mark.
    #[inline]
    pub fn is_null(self) -> bool {
        self.address().is_null()
    }

    /// The mark.
    #[inline]
    pub fn mark(self) -> usize {
        self.0.addr() & Self::MASK
    }

    /// The same pointer with the low `BITS` bits of `mark` as its mark.
    #[inline]
    #[must_use]
    pub fn with_mark(self, mark: usize) -> Self {
        Self::from_word(self.address().map_addr(|addr| addr | (mark & Self::MASK)))
    }

    #[inline]
    pub(crate) fn node(self) -> Option<Node> {
        Node::from_raw(self.address())
    }
}

impl<T: ?Sized, const BITS: u32> Clone for MarkedPtr<T, BITS> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, const BITS: u32> Copy for MarkedPtr<T, BITS> {}

impl<T: ?Sized, const BITS: u32> PartialEq for MarkedPtr<T, BITS> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: ?Sized, const BITS: u32> Eq for MarkedPtr<T, BITS> {}

impl<T: ?Sized, const BITS: u32> Hash for MarkedPtr<T, BITS> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T: NodeValue + ?Sized, const BITS: u32> Default for MarkedPtr<T, BITS> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T: NodeValue + ?Sized, const BITS: u32> fmt::Debug for MarkedPtr<T, BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MarkedPtr")
            .field("ptr", &self.address())
            .field("mark", &self.mark())
            .finish()
    }
}
