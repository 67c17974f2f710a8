//! Boxes that are retired as nodes are, and share their cache. Not part of the stable API.
//!
//! A collection frees more blocks at once than an allocator's own thread cache takes, and the
//! allocator's slow path then costs as much as all the rest. A cached block is an ordinary allocation
//! of its size, so it can become a `Box` again.

use crate::deferring::assert_protects_regions;
use crate::garbage::Retired;
use crate::scheme::{Node, NodeLayout, Scheme};
use crate::{Guard, Reclaimer, RegionReclaimer};

/// `Box::new(value)`, in a block from this thread's cache in `domain` if that has one.
#[inline]
pub fn new<T, R: Reclaimer>(domain: &R, value: T) -> Box<T> {
    let layout = const { NodeLayout::of_box::<T>() };
    let cached = || domain.raw_domain().known_thread()?.cache.take(layout);
    let Some(node) = cached() else { return Box::new(value) };
    // SAFETY: the block is unused, and came from the global allocator with the layout of a `T`.
    unsafe {
        node.value::<T>().write(value);
        Box::from_raw(node.value().as_ptr())
    }
}

/// As [`Guard::retire_box_unchecked`], without a node of its own to remember the box by.
///
/// # Safety
///
/// As for that method. The scheme reads no header, and leaves [`Scheme::deallocate`] as it is.
#[inline]
pub unsafe fn retire<T, R: RegionReclaimer>(guard: &Guard<'_, (), R>, boxed: *mut T) {
    assert_protects_regions::<R>();
    const { assert!(size_of::<<R::Scheme as Scheme>::Header>() == 0, "a box has no header") };
    // SAFETY: the caller's conditions. A box of some size is an allocation of that layout.
    unsafe {
        match Node::from_raw(boxed.cast()).filter(|_| size_of::<T>() > 0) {
            Some(node) => guard.entry().hand_in(Retired::of_box::<T>(node)),
            None => guard.retire_box_unchecked(boxed),
        }
    }
}
