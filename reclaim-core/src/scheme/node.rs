//! The memory of a node.
//!
//! ```text
//! base                    value
//!  | padding | header |    T    | padding |
//! ```
//!
//! Every pointer to a node points at its value. The header lies directly before that, so a scheme
//! finds it without knowing `T`.

use super::Scheme;
use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// Leaves three bits for marks, gives zero-sized values an address of their own, and leaves room
/// for a free-list link.
const MIN_ALIGN: usize = 8;

const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}

/// The size and alignment of a node, header included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeLayout {
    whole: Layout,
    value_offset: usize,
    /// The size in words of 8 bytes, or zero if the node is over-aligned.
    pub(crate) plain_words: usize,
}

impl NodeLayout {
    /// The alignment that a node of `T` has under every scheme.
    pub(crate) const fn align_of<T>() -> usize {
        max(align_of::<T>(), MIN_ALIGN)
    }

    pub(crate) const fn of<T, S: Scheme>() -> Self {
        let align = max(Self::align_of::<T>(), align_of::<S::Header>());
        let value_offset = size_of::<S::Header>().next_multiple_of(align);
        let size = value_offset + max(size_of::<T>(), 1).next_multiple_of(MIN_ALIGN);
        let plain_words = if align == MIN_ALIGN { size / MIN_ALIGN } else { 0 };
        match Layout::from_size_align(size, align) {
            Ok(whole) => Self { whole, value_offset, plain_words },
            Err(_) => panic!("the type is too large for a node"),
        }
    }

    #[inline]
    pub(crate) fn fits_header<S: Scheme>(self) -> bool {
        self.value_offset >= size_of::<S::Header>() && self.whole.align() >= align_of::<S::Header>()
    }

    /// The layout of the allocation behind any node with these `plain_words`.
    pub(crate) fn plain(words: usize) -> Layout {
        Layout::from_size_align(words * MIN_ALIGN, MIN_ALIGN).expect("cached nodes are small")
    }

    /// Memory from the global allocator.
    #[inline]
    pub(crate) fn allocate(self) -> Node {
        // SAFETY: the size is at least `MIN_ALIGN`.
        let base = NonNull::new(unsafe { alloc::alloc(self.whole) });
        // SAFETY: the allocation has this layout.
        unsafe { self.node_at(base.unwrap_or_else(|| alloc::handle_alloc_error(self.whole))) }
    }

    /// # Safety
    ///
    /// `base` is an allocation of this size and alignment.
    #[inline]
    pub(crate) unsafe fn node_at(self, base: NonNull<u8>) -> Node {
        // SAFETY: the offset is inside the allocation.
        Node(unsafe { base.add(self.value_offset) })
    }

    /// # Safety
    ///
    /// `node` is allocated, with this layout.
    #[inline]
    pub(crate) unsafe fn base_of(self, node: Node) -> NonNull<u8> {
        // SAFETY: this undoes `node_at`.
        unsafe { node.0.sub(self.value_offset) }
    }

    /// Returns a node's memory to the global allocator.
    ///
    /// # Safety
    ///
    /// `node` came from [`Thread::allocate`](super::Thread::allocate) with this layout, and is not
    /// used again.
    #[inline]
    pub(crate) unsafe fn free(self, node: Node) {
        // SAFETY: the caller's condition.
        unsafe { alloc::dealloc(self.base_of(node).as_ptr(), self.whole) }
    }

    /// Tells AddressSanitizer, if it is on, whether the value of `node` may be accessed. For
    /// schemes that keep freed nodes, where it could not see a use after free by itself.
    #[inline]
    pub fn set_poisoned(self, node: Node, poisoned: bool) {
        #[cfg(asan)]
        {
            unsafe extern "C" {
                safe fn __asan_poison_memory_region(start: *const u8, size: usize);
                safe fn __asan_unpoison_memory_region(start: *const u8, size: usize);
            }
            let mark =
                if poisoned { __asan_poison_memory_region } else { __asan_unpoison_memory_region };
            mark(node.0.as_ptr(), self.whole.size() - self.value_offset);
        }
        let _ = (node, poisoned);
    }
}

/// The address of a node, without its type or marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(NonNull<u8>);

// SAFETY: it is only an address; every access through it is unsafe.
unsafe impl Send for Node {}
// SAFETY: as for `Send`.
unsafe impl Sync for Node {}

impl Node {
    #[inline]
    pub(crate) fn of_value<T>(value: NonNull<T>) -> Self {
        Self(value.cast())
    }

    #[inline]
    pub(crate) fn value<T>(self) -> NonNull<T> {
        self.0.cast()
    }

    /// Undoes [`into_raw`](Self::into_raw).
    #[inline]
    pub fn from_raw(raw: *mut ()) -> Option<Self> {
        NonNull::new(raw).map(Self::of_value)
    }

    /// A node or none as a pointer, to keep in an `AtomicPtr`.
    #[inline]
    pub fn into_raw(node: Option<Self>) -> *mut () {
        node.map_or(std::ptr::null_mut(), |node| node.value().as_ptr())
    }

    /// The node's header.
    ///
    /// # Safety
    ///
    /// The node was allocated by scheme `S`, and its memory is not freed during `'a`.
    #[inline]
    pub unsafe fn header<'a, S: Scheme>(self) -> &'a S::Header {
        // SAFETY: `Thread::allocate` wrote the header there.
        unsafe { self.value::<S::Header>().sub(1).as_ref() }
    }
}
