//! Robison's `marked_ptr`.

use crate::scheme::{Node, NodeLayout};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ptr::{self, NonNull};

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
pub struct MarkedPtr<T, const BITS: u32 = 0>(*mut T);

impl<T, const BITS: u32> MarkedPtr<T, BITS> {
    const MASK: usize = {
        assert!(
            BITS <= NodeLayout::align_of::<T>().trailing_zeros(),
            "the alignment of the node leaves no room for this many mark bits"
        );
        (1 << BITS) - 1
    };

    /// The null pointer with a mark of zero.
    #[inline]
    pub const fn null() -> Self {
        Self::from_raw(ptr::null_mut())
    }

    /// Takes a word whose low bits are the mark, as [`into_raw`](Self::into_raw) returns it.
    #[inline]
    pub const fn from_raw(raw: *mut T) -> Self {
        let _ = Self::MASK;
        Self(raw)
    }

    /// The whole word, mark included.
    #[inline]
    pub const fn into_raw(self) -> *mut T {
        self.0
    }

    /// The address of the value, without the mark.
    #[inline]
    pub fn as_ptr(self) -> *mut T {
        self.0.map_addr(|addr| addr & !Self::MASK)
    }

    /// Whether the pointer is null, whatever its mark.
    #[inline]
    pub fn is_null(self) -> bool {
        self.as_ptr().is_null()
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
        Self(self.as_ptr().map_addr(|addr| addr | (mark & Self::MASK)))
    }

    #[inline]
    pub(crate) fn node(self) -> Option<Node> {
        NonNull::new(self.as_ptr()).map(Node::of_value)
    }
}

impl<T, const BITS: u32> Clone for MarkedPtr<T, BITS> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const BITS: u32> Copy for MarkedPtr<T, BITS> {}

impl<T, const BITS: u32> PartialEq for MarkedPtr<T, BITS> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T, const BITS: u32> Eq for MarkedPtr<T, BITS> {}

impl<T, const BITS: u32> Hash for MarkedPtr<T, BITS> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T, const BITS: u32> Default for MarkedPtr<T, BITS> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T, const BITS: u32> fmt::Debug for MarkedPtr<T, BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MarkedPtr")
            .field("ptr", &self.as_ptr())
            .field("mark", &self.mark())
            .finish()
    }
}
