//! Marked pointers to the nodes of the peers: boxes, or the allocations of `sdd`.

use sdd::{Owned, RawPtr, Tag};

/// A nullable pointer with one mark bit.
pub trait Pointer<T>: Copy + Eq {
    /// Null, unmarked.
    fn null() -> Self;

    /// Moves `node` to the heap.
    fn alloc(node: T) -> Self
    where
        T: Send + 'static;

    /// Whether the mark is set.
    fn is_marked(self) -> bool;

    /// The same address with the mark set or cleared.
    fn with_mark(self, marked: bool) -> Self;

    /// The node, unless the pointer is null.
    ///
    /// # Safety
    ///
    /// The pointer is unmarked, and its node stays allocated for `'a`.
    unsafe fn node<'a>(self) -> Option<&'a T>
    where
        Self: 'a;

    /// Destroys the node at once.
    ///
    /// # Safety
    ///
    /// The pointer came from `alloc`, is unmarked, and nobody uses its node again.
    unsafe fn free(self);
}

impl<T> Pointer<T> for *mut T {
    #[inline(always)]
    fn null() -> Self {
        std::ptr::null_mut()
    }

    #[inline(always)]
    fn alloc(node: T) -> Self {
        const { assert!(align_of::<T>() > 1, "the mark needs a spare bit") };
        Box::into_raw(Box::new(node))
    }

    #[inline(always)]
    fn is_marked(self) -> bool {
        self.addr() & 1 != 0
    }

    #[inline(always)]
    fn with_mark(self, marked: bool) -> Self {
        self.map_addr(|address| address & !1 | usize::from(marked))
    }

    #[inline(always)]
    unsafe fn node<'a>(self) -> Option<&'a T> {
        // SAFETY: the caller promises an unmarked pointer to a node that lives for `'a`.
        unsafe { self.as_ref() }
    }

    #[inline(always)]
    unsafe fn free(self) {
        // SAFETY: `alloc` made the box, and the caller gives up the last use of it.
        drop(unsafe { Box::from_raw(self) });
    }
}

impl<T: 'static> Pointer<T> for RawPtr<'static, T> {
    #[inline(always)]
    fn null() -> Self {
        RawPtr::null()
    }

    #[inline(always)]
    fn alloc(node: T) -> Self
    where
        T: Send,
    {
        Owned::new(node).into_raw()
    }

    #[inline(always)]
    fn is_marked(self) -> bool {
        self.tag() != Tag::None
    }

    #[inline(always)]
    fn with_mark(self, marked: bool) -> Self {
        self.with_tag(if marked { Tag::First } else { Tag::None })
    }

    #[inline(always)]
    unsafe fn node<'a>(self) -> Option<&'a T> {
        // SAFETY: the caller promises a pointer with no tag to a node that lives for `'a`.
        unsafe { self.into_ptr().as_ref_unchecked() }
    }

    #[inline(always)]
    unsafe fn free(self) {
        // SAFETY: `alloc` gave up this `Owned`, and the caller promises that it has no readers.
        unsafe { Owned::from_raw(self).map(|node| node.drop_in_place()) };
    }
}
