//! What a node can hold: any sized value, or one with a tail whose length is chosen at run time.

use std::alloc::Layout;
use std::fmt;
use std::mem::{self, offset_of};
use std::ptr::{self, NonNull};

/// A value followed by a slice, all in one node: a skip list's entry and its tower of links, say.
///
/// Made by [`Reclaimer::alloc_tailed`](crate::Reclaimer::alloc_tailed). The node stores the length,
/// so a link to it is still one word, and it is guarded, retired and taken back as any other node.
/// It has no fixed size, and so cannot be moved out of its node.
///
/// ```
/// use reclaim_core::{Atomic, Reclaimer, Tailed};
/// use reclaim_epoch::Epoch;
///
/// let domain = Epoch::isolated();
/// let node = domain.alloc_tailed("squares", 4, |index| index * index);
/// let link: Atomic<Tailed<&str, usize>, Epoch> = Atomic::new(node.into_ptr());
///
/// let mut guard = domain.guard();
/// // SAFETY: `link` is a root, and holds a node of `domain`.
/// unsafe { guard.acquire(&link) };
/// let node = guard.as_ref().unwrap();
/// assert_eq!((node.head, &node.tail), ("squares", &[0, 1, 4, 9][..]));
/// // SAFETY: `link` is not used again.
/// unsafe { guard.retire() };
/// ```
#[repr(C)]
pub struct Tailed<H, E> {
    /// The length of `tail`, where a pointer that lacks it can find it.
    len: usize,
    /// The part of fixed size.
    pub head: H,
    /// The part whose length was given when the node was allocated.
    pub tail: [E],
}

/// The layout of a [`Tailed`] up to its first element.
#[repr(C)]
struct Prefix<H, E> {
    len: usize,
    head: H,
    tail: [E; 0],
}

impl<H, E> Tailed<H, E> {
    /// The layout with `len` elements, unless that is too large.
    #[inline]
    pub(crate) fn layout(len: usize) -> Option<Layout> {
        let size = size_of::<E>().checked_mul(len)?.checked_add(offset_of!(Prefix<H, E>, tail))?;
        Some(Layout::from_size_align(size, align_of::<Prefix<H, E>>()).ok()?.pad_to_align())
    }

    /// Writes a value to `place`. If `element` panics, all that was written is dropped.
    ///
    /// # Safety
    ///
    /// `place` is unused memory with the [`layout`](Self::layout) for `len` elements.
    #[inline]
    pub(crate) unsafe fn write(
        place: NonNull<u8>,
        head: H,
        len: usize,
        mut element: impl FnMut(usize) -> E,
    ) {
        /// A value whose length counts the elements written so far.
        struct Partial<H, E>(NonNull<Prefix<H, E>>, usize);
        impl<H, E> Drop for Partial<H, E> {
            fn drop(&mut self) {
                let value = ptr::slice_from_raw_parts_mut(self.0.as_ptr(), self.1);
                // SAFETY: the head and that many elements are written, and are not used again.
                unsafe { crate::unwind::drop_in_place(value as *mut Tailed<H, E>) };
            }
        }
        let prefix = place.cast::<Prefix<H, E>>();
        // SAFETY: the caller provides room for the length, the head and `len` elements.
        unsafe {
            (&raw mut (*prefix.as_ptr()).len).write(len);
            (&raw mut (*prefix.as_ptr()).head).write(head);
            let tail = (&raw mut (*prefix.as_ptr()).tail).cast::<E>();
            let mut partial = Partial(prefix, 0);
            for index in 0..len {
                tail.add(index).write(element(index));
                partial.1 = index + 1;
            }
            drop(element);
            mem::forget(partial);
        }
    }
}

impl<H: fmt::Debug, E: fmt::Debug> fmt::Debug for Tailed<H, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tailed").field("head", &self.head).field("tail", &&self.tail).finish()
    }
}

/// What a node can hold: every sized type, and [`Tailed`].
///
/// Only code that is generic over both needs to name it, as `T: NodeValue + ?Sized`.
pub trait NodeValue: Shape {}

impl<T> NodeValue for T {}
impl<H, E> NodeValue for Tailed<H, E> {}

/// The items of [`NodeValue`]. Other crates cannot name it.
pub trait Shape {
    /// The layout of the value, with no elements if it has a tail.
    #[doc(hidden)]
    const RECLAIM_LAYOUT: Layout;
    #[doc(hidden)]
    const RECLAIM_HAS_TAIL: bool;
    #[doc(hidden)]
    const RECLAIM_IS_COUNTED: bool = false;

    /// The value at `address`.
    ///
    /// # Safety
    ///
    /// There is one, and it is not freed meanwhile.
    #[doc(hidden)]
    unsafe fn reclaim_locate(address: NonNull<u8>) -> NonNull<Self>;

    /// The layout of the value at `address`.
    ///
    /// # Safety
    ///
    /// As above.
    #[doc(hidden)]
    #[inline]
    unsafe fn reclaim_measure(_address: NonNull<u8>) -> Layout {
        Self::RECLAIM_LAYOUT
    }
}

impl<T> Shape for T {
    const RECLAIM_LAYOUT: Layout = Layout::new::<T>();
    const RECLAIM_HAS_TAIL: bool = false;

    #[inline(always)]
    unsafe fn reclaim_locate(address: NonNull<u8>) -> NonNull<T> {
        address.cast()
    }
}

impl<H, E> Shape for Tailed<H, E> {
    const RECLAIM_LAYOUT: Layout = Layout::new::<Prefix<H, E>>();
    const RECLAIM_HAS_TAIL: bool = true;

    #[inline(always)]
    unsafe fn reclaim_locate(address: NonNull<u8>) -> NonNull<Self> {
        // SAFETY: the value starts with its length, which never changes. The cast keeps the address.
        unsafe {
            let len = address.cast::<usize>().read();
            NonNull::new_unchecked(ptr::slice_from_raw_parts_mut(address.as_ptr(), len) as *mut Self)
        }
    }

    #[inline]
    unsafe fn reclaim_measure(address: NonNull<u8>) -> Layout {
        // SAFETY: the value starts with its length, and was allocated with this layout.
        unsafe { Self::layout(address.cast::<usize>().read()).unwrap_unchecked() }
    }
}
