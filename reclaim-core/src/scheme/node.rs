//! The memory of a node.
//!
//! ```text
//! base                                   value
//!  | padding | count | domain | header |    T    | padding |
//! ```
//!
//! Every pointer to a node points at its value. The header lies directly before that, so a scheme
//! finds it without knowing `T`. Only debug builds have the word that names the node's domain. Only
//! [counted](crate::counted) nodes have the count, and only if the header has no room for it.

use super::{RefCount, Scheme};
use crate::NodeValue;
use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// Leaves three bits for marks, gives zero-sized values an address of their own, and leaves room
/// for a free-list link.
const MIN_ALIGN: usize = 8;

/// The room for the name of a node's domain.
const LABEL_SIZE: usize = if cfg!(debug_assertions) { size_of::<u64>() } else { 0 };

/// How far before its value a node's label starts.
const fn label_distance<S: Scheme>() -> usize {
    size_of::<S::Header>().next_multiple_of(MIN_ALIGN) + LABEL_SIZE
}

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
    pub(crate) const fn align_of<T: NodeValue + ?Sized>() -> usize {
        max(T::RECLAIM_LAYOUT.align(), MIN_ALIGN)
    }

    /// The layout of a node of `T`, with no elements if it has a tail.
    pub(crate) const fn of<T: NodeValue + ?Sized, S: Scheme>() -> Self {
        Self::around::<T, S>(T::RECLAIM_LAYOUT)
    }

    /// The layout of a `Box<T>`, which is the value and nothing else.
    pub(crate) const fn of_box<T>() -> Self {
        Self::with_size(size_of::<T>(), align_of::<T>(), 0)
    }

    /// The layout of `node`.
    ///
    /// # Safety
    ///
    /// `node` is a node of scheme `S` that holds a `T`.
    #[inline]
    pub(crate) unsafe fn of_node<T: NodeValue + ?Sized, S: Scheme>(node: Node) -> Self {
        if T::RECLAIM_HAS_TAIL {
            // SAFETY: the caller's condition.
            Self::around::<T, S>(unsafe { T::reclaim_measure(node.0) })
        } else {
            const { Self::of::<T, S>() }
        }
    }

    #[inline]
    pub(crate) const fn around<T: NodeValue + ?Sized, S: Scheme>(value: Layout) -> Self {
        let align = max(max(value.align(), MIN_ALIGN), align_of::<S::Header>());
        let has_count = T::RECLAIM_IS_COUNTED && S::REF_COUNT.is_none();
        let count_size = if has_count { size_of::<RefCount>() } else { 0 };
        let value_offset = (label_distance::<S>() + count_size).next_multiple_of(align);
        let size = value_offset + max(value.size(), 1).next_multiple_of(MIN_ALIGN);
        Self::with_size(size, align, value_offset)
    }

    #[inline]
    const fn with_size(size: usize, align: usize, value_offset: usize) -> Self {
        let plain_words = if align == MIN_ALIGN { size / MIN_ALIGN } else { 0 };
        match Layout::from_size_align(size, align) {
            Ok(whole) => Self { whole, value_offset, plain_words },
            Err(_) => panic!("the value is too large for a node"),
        }
    }

    /// The size in bytes.
    #[inline]
    pub(crate) fn size(self) -> usize {
        self.whole.size()
    }

    /// This layout, enlarged by at most an eighth to one of a few sizes. For schemes that keep freed
    /// nodes by layout, of which nodes with a tail would otherwise bring any number. Not part of the
    /// stable API.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn size_class(self) -> Self {
        let step = max((1 << self.size().ilog2()) / 8, MIN_ALIGN);
        Self::with_size(self.size().next_multiple_of(step), self.whole.align(), self.value_offset)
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

    /// As [`Node::into_raw`], but the start of the node's memory. Valgrind calls a block "possibly
    /// lost" if the only pointers to it lead past a header. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn start_of(self, node: Option<Node>) -> *mut () {
        node.map_or(std::ptr::null_mut(), |node| {
            node.0.as_ptr().wrapping_sub(self.value_offset).cast()
        })
    }

    /// Undoes [`start_of`](Self::start_of). Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn node_from(self, start: *mut ()) -> Option<Node> {
        Node::from_raw(NonNull::new(start)?.as_ptr().wrapping_byte_add(self.value_offset))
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
    /// The value, with the length of its tail if it has one.
    ///
    /// # Safety
    ///
    /// The node holds a `T`, and is not freed meanwhile.
    #[inline(always)]
    pub(crate) unsafe fn locate<T: NodeValue + ?Sized>(self) -> NonNull<T> {
        // SAFETY: the caller's condition.
        unsafe { T::reclaim_locate(self.0) }
    }

    /// The word that names the node's domain, in builds that have it.
    ///
    /// # Safety
    ///
    /// The node was allocated by scheme `S`, and is not freed.
    #[inline]
    pub(crate) unsafe fn label<S: Scheme>(self) -> Option<NonNull<u64>> {
        // SAFETY: `NodeLayout::around` left that much room before the value.
        (LABEL_SIZE > 0).then(|| unsafe { self.0.sub(label_distance::<S>()).cast() })
    }

    /// Where the count of owners is, if not in the header.
    ///
    /// # Safety
    ///
    /// The node is a counted one of scheme `S`, and is not freed.
    #[inline]
    pub(crate) unsafe fn count_place<S: Scheme>(self) -> NonNull<RefCount> {
        // SAFETY: `NodeLayout::around` left that much room before the value.
        unsafe { self.0.sub(label_distance::<S>()).cast().sub(1) }
    }

    /// # Safety
    ///
    /// The node is a counted one of scheme `S`, and is not freed during `'a`.
    #[inline]
    pub(crate) unsafe fn count<'a, S: Scheme>(self) -> &'a RefCount {
        // SAFETY: the caller's condition.
        unsafe {
            S::REF_COUNT
                .map_or_else(|| self.count_place::<S>().as_ref(), |it| it(self.header::<S>()))
        }
    }

    #[inline]
    pub(crate) fn value<T>(self) -> NonNull<T> {
        self.0.cast()
    }

    /// Undoes [`into_raw`](Self::into_raw).
    #[inline]
    pub fn from_raw(raw: *mut ()) -> Option<Self> {
        NonNull::new(raw.cast()).map(Self)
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
