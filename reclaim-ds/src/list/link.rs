//! The typed words of the list.

use super::{Node, OwnedNode};
use reclaim_core::sync::Ordering::{self, SeqCst};
use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
use std::ptr;

const MARK: usize = 1;
const BOUNDARY: usize = 2;

pub(crate) type NodePtr<T, R> = MarkedPtr<Node<T, R>, 2>;

/// A place in the list that is not a node, named by a number whose two low bits are zero.
///
/// A link holds that number and not an address. So a search can tell that it has reached the end of
/// its bucket without touching the next, and no guard is ever aimed at a bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Boundary(pub(crate) usize);

impl Boundary {
    pub(crate) const END: Self = Self(!(MARK | BOUNDARY));
}

/// The value of a link: a node or a boundary, and a mark.
pub(crate) struct Next<T, R>(NodePtr<T, R>);

impl<T, R> Next<T, R> {
    /// Neither a node nor a boundary: a link of zeroed memory.
    pub(crate) const UNSET: Self = Self(MarkedPtr::null());

    #[inline]
    pub(super) fn node(node: NodePtr<T, R>) -> Self {
        Self(node)
    }

    #[inline]
    pub(super) fn ptr(self) -> NodePtr<T, R> {
        self.0
    }

    /// The pointer of an unmarked node, in a form that needs no masking.
    #[inline]
    pub(super) fn unmarked_ptr(self) -> MarkedPtr<Node<T, R>> {
        MarkedPtr::from_word(self.0.into_word())
    }

    /// Whether it is an unmarked node, or unset.
    #[inline]
    pub(super) fn is_plain(self) -> bool {
        self.0.mark() == 0
    }

    #[inline]
    pub(crate) fn boundary(self) -> Option<Boundary> {
        (self.0.mark() & BOUNDARY != 0).then(|| Boundary(self.0.with_mark(0).into_word().addr()))
    }

    #[inline]
    pub(crate) fn is_marked(self) -> bool {
        self.0.mark() & MARK != 0
    }

    #[inline]
    pub(crate) fn marked(self) -> Self {
        Self(self.0.with_mark(self.0.mark() | MARK))
    }

    #[inline]
    pub(crate) fn unmarked(self) -> Self {
        Self(self.0.with_mark(self.0.mark() & !MARK))
    }
}

impl<T, R> From<Boundary> for Next<T, R> {
    #[inline]
    fn from(boundary: Boundary) -> Self {
        Self(MarkedPtr::from_word(ptr::without_provenance_mut(boundary.0 | BOUNDARY)))
    }
}

impl<T, R> Clone for Next<T, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, R> Copy for Next<T, R> {}

impl<T, R> PartialEq for Next<T, R> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

/// The outcome of changing a link. A failure gives what the link holds, and gives `S` back.
pub(super) type Attempt<T, R, S> = Result<Next<T, R>, (Next<T, R>, S)>;

/// An atomic [`Next`].
#[repr(transparent)]
pub(crate) struct Link<T, R>(pub(super) Atomic<Node<T, R>, R, 2>);

impl<T, R> Link<T, R> {
    #[inline]
    pub(crate) fn new(next: Next<T, R>) -> Self {
        Self(Atomic::new(next.0))
    }

    #[inline]
    pub(crate) fn load(&self, order: Ordering) -> Next<T, R> {
        Next(self.0.load(order))
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub(crate) fn store(&self, next: Next<T, R>, order: Ordering) {
        self.0.store(next.0, order);
    }

    /// Compares and exchanges, and returns what the link holds if that is not `current`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub(crate) fn change(&self, current: Next<T, R>, new: Next<T, R>) -> Result<(), Next<T, R>> {
        // Pairs with every search's loads, and with other changes: whoever reads a
        // node from a link sees that node complete.
        let exchanged = self.0.compare_exchange(current.0, new.0, SeqCst, SeqCst);
        exchanged.map(drop).map_err(Next)
    }
}

impl<T, R: Reclaimer> Link<T, R> {
    /// As [`change`](Self::change), to a new node. Returns the link to that, without the mark.
    #[inline]
    pub(super) fn publish<'a>(
        &self,
        current: Next<T, R>,
        node: OwnedNode<'a, T, R>,
        marked: bool,
    ) -> Attempt<T, R, OwnedNode<'a, T, R>> {
        let mark = if marked { MARK } else { 0 };
        // They pair as in `change`.
        self.0
            .compare_exchange_owned_marked(current.0, node, mark, SeqCst, SeqCst)
            .map(|published| Next(published).unmarked())
            .map_err(|refused| (Next(refused.current), refused.new))
    }
}
