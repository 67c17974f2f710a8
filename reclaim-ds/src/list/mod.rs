//! Harris's lock-free sorted list as Michael refined it, shared by the set and the map.
//!
//! A node is deleted by marking its own link, which freezes it, and is then unlinked by whichever
//! thread gets there, who also retires it. An unmarked link therefore shows that its node is still
//! in the list, which is what validates a guard on the next. A node is *replaced* by pointing its
//! link at the new node in the same step that marks it, so no reader finds the entry missing.
//!
//! A link may also hold a [`Boundary`] in place of a node: the end of the list, or the start of one
//! of the map's buckets. A [`Route`] says where a search starts and which boundaries it crosses.
//!
//! The invariant that all unsafe code here rests on: *links hold boundaries, or nodes of the
//! container's domain that were stored with `Release`; a node is retired only by the thread that
//! unlinked it; and a node is freed directly only by a caller with `&mut` to the container.*

mod cursor;
mod link;
mod read;

pub(crate) use cursor::{Cursor, Deleted, OwnedNode};
pub(crate) use link::{Boundary, Link, Next};
pub(crate) use read::{contains, find, next_after};

use crate::held::Held;
use reclaim_core::counted::Counted;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::{Guard, Reclaimer};

pub(crate) type Node<T, R> = Counted<Linked<T, R>>;

#[repr(C)]
pub(crate) struct Linked<T, R> {
    next: Link<T, R>,
    pub(crate) entry: T,
}

// SAFETY: a node owns its entry, and not the node that it links to.
unsafe impl<T: Send, R> Send for Linked<T, R> {}
// SAFETY: threads share the entry, and any of them may come to drop it.
unsafe impl<T: Send + Sync, R> Sync for Linked<T, R> {}

impl<T, R> Linked<T, R> {
    #[inline]
    pub(crate) fn new(entry: T) -> Self {
        Self { next: Link::new(Boundary::END.into()), entry }
    }
}

type NodeGuard<'a, T, R> = Guard<'a, Node<T, R>, R>;

/// A protected node.
pub(crate) type HeldNode<'a, T, R> = Held<'a, Node<T, R>, R>;

/// What a search is after.
///
/// These are two questions, not one three-way comparison, because the branch that ends a walk is the
/// one that is mispredicted, and it should depend on as little as possible.
pub(crate) trait Goal<T> {
    /// Whether the wanted entry, if it is there, comes after `entry`.
    fn is_after(&self, entry: &T) -> bool;

    /// Whether `entry`, the first that the goal is not after, is the wanted one.
    fn is(&self, _entry: &T) -> bool {
        true
    }
}

/// The first entry for which the function is false.
pub(crate) struct Skipping<F>(pub(crate) F);

impl<T, F: Fn(&T) -> bool> Goal<T> for Skipping<F> {
    #[inline]
    fn is_after(&self, entry: &T) -> bool {
        self.0(entry)
    }
}

/// The first entry of all.
pub(crate) struct First;

impl<T> Goal<T> for First {
    #[inline]
    fn is_after(&self, _: &T) -> bool {
        false
    }
}

/// The part of a list that a search covers. The links that it returns are never marked again.
pub(crate) trait Route<'a, T, R>: Copy {
    /// A link at or before the wanted entry.
    fn start(self) -> &'a Link<T, R>;

    /// The link that goes on from `boundary`, or `None` if the search ends there.
    fn cross(self, boundary: Boundary) -> Option<&'a Link<T, R>>;
}

/// A whole list without buckets, by its head.
impl<'a, T, R> Route<'a, T, R> for &'a Link<T, R> {
    #[inline]
    fn start(self) -> Self {
        self
    }

    #[inline]
    fn cross(self, _: Boundary) -> Option<Self> {
        None
    }
}

/// Frees the first node and moves its entry out. The start of the route then links to the rest, with
/// the boundaries before it left out.
///
/// # Safety
///
/// The caller has the list to itself, and its nodes are of `domain`.
pub(crate) unsafe fn take_first<'a, T: 'a, R: Reclaimer>(
    domain: &R,
    route: impl Route<'a, T, R>,
) -> Option<Taken<T>> {
    let start = route.start();
    loop {
        let first = start.load(Relaxed);
        if let Some(boundary) = first.boundary() {
            start.store(route.cross(boundary)?.load(Relaxed), Relaxed);
            continue;
        }
        // SAFETY: a linked node is not retired, even if it is deleted, and nobody else is here.
        let Linked { next, entry } = Counted::into_inner(unsafe { domain.take_back(first.ptr()) });
        let next = next.load(Relaxed);
        start.store(next.unmarked(), Relaxed);
        return Some(Taken { entry, is_deleted: next.is_marked() });
    }
}

/// An entry that was still linked. It is deleted only if a panic interrupted its removal.
pub(crate) struct Taken<T> {
    entry: T,
    is_deleted: bool,
}

impl<T> Taken<T> {
    pub(crate) fn present(self) -> Option<T> {
        (!self.is_deleted).then_some(self.entry)
    }
}
