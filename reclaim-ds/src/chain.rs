//! The head and tail of Michael and Scott's queue, which both queues are built on.
//!
//! The chain is never empty. A node is appended in two steps, linking it and then moving the tail,
//! and any thread may take the second. The head is unlinked by moving past it, and then the tail is
//! moved off it before it is retired, as Doherty, Groves, Luchangco and Moir do. So both ends are
//! roots: neither ever points at a retired node.

use crate::held::Held;
use crossbeam_utils::CachePadded;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::{Atomic, Guard, MarkedPtr, NodeValue, Owned, Reclaimer};

/// A node of a [`Chain`].
pub(crate) trait Linked<R>: NodeValue {
    /// Null until it is set to a node of the same domain, once.
    fn next(&self) -> &Atomic<Self, R>;
}

/// Every guard passed to a method is of `domain`, and was last aimed by the method named there.
pub(crate) struct Chain<N: Linked<R> + ?Sized, R: Reclaimer> {
    head: CachePadded<Atomic<N, R>>,
    tail: CachePadded<Atomic<N, R>>,
    pub(crate) domain: R,
}

impl<N: Linked<R> + ?Sized, R: Reclaimer> Chain<N, R> {
    pub(crate) fn new(domain: R, first: impl FnOnce(&R) -> Owned<'_, N, R>) -> Self {
        let first = first(&domain).into_ptr();
        Self { head: Atomic::new(first).into(), tail: Atomic::new(first).into(), domain }
    }

    /// A new guard, as [`head`](Self::head) leaves it.
    #[inline(always)]
    pub(crate) fn hold_head(&self) -> Held<'_, N, R> {
        // SAFETY: the head is a root, and is not null.
        unsafe { Held::new(Guard::on(&self.domain, &self.head).0) }
    }

    /// A new guard, as [`tail`](Self::tail) leaves it.
    #[inline(always)]
    pub(crate) fn hold_tail(&self) -> Held<'_, N, R> {
        // SAFETY: the tail is a root, and is not null.
        unsafe { Held::new(Guard::on(&self.domain, &self.tail).0) }
    }

    /// Aims `guard` at the first node.
    #[inline]
    pub(crate) fn head<'g>(&self, guard: &'g mut Guard<'_, N, R>) -> &'g N {
        // SAFETY: the head is a root, and is not null.
        unsafe {
            guard.acquire(&self.head);
            guard.as_ref().unwrap_unchecked()
        }
    }

    /// Aims `guard` at the last node, or the one before it.
    #[inline]
    pub(crate) fn tail<'g>(&self, guard: &'g mut Guard<'_, N, R>) -> &'g N {
        // SAFETY: the tail is a root, and is not null.
        unsafe {
            guard.acquire(&self.tail);
            guard.as_ref().unwrap_unchecked()
        }
    }

    /// Whether the node in `head`, from [`head`](Self::head), is still the first.
    #[inline]
    pub(crate) fn starts_at(&self, head: &Guard<'_, N, R>) -> bool {
        // Pairs with `try_advance`.
        self.head.load(SeqCst) == head.as_ptr()
    }

    /// Whether the node in `tail`, from [`tail`](Self::tail), is the last. Moves the tail on if not.
    #[inline]
    pub(crate) fn ends_at(&self, tail: &Guard<'_, N, R>) -> bool {
        // Pairs with `try_append`, whose node `move_tail` publishes again.
        let next = tail.as_ref().map(|last| last.next().load(SeqCst)).unwrap_or_default();
        if !next.is_null() {
            self.move_tail(tail.as_ptr(), next);
        }
        next.is_null()
    }

    /// Appends `node` after the one in `tail`, from [`tail`](Self::tail), if that is still the last.
    #[inline]
    pub(crate) fn try_append<'d>(
        &self,
        tail: &Guard<'d, N, R>,
        node: Owned<'d, N, R>,
    ) -> Result<(), Owned<'d, N, R>> {
        let Some(last) = tail.as_ref() else { return Err(node) };
        // Pairs with the loads of `next`.
        let appended = last.next().compare_exchange_owned(MarkedPtr::null(), node, SeqCst, Relaxed);
        self.move_tail(tail.as_ptr(), appended.map_err(|refused| refused.new)?);
        Ok(())
    }

    /// `from` is guarded, so its address is not reused. While the tail is there, `to` is not retired.
    #[inline]
    fn move_tail(&self, from: MarkedPtr<N>, to: MarkedPtr<N>) {
        // Pairs with `tail`, and with the exchange that moved the tail instead,
        // which must happen before `from` is retired.
        let _ = self.tail.compare_exchange(from, to, SeqCst, SeqCst);
    }

    /// Unlinks the node in `head`, from [`head`](Self::head), if it is still the first. `next` was
    /// loaded from it with `Acquire`, and is not null. On success, the caller must retire the node.
    #[inline]
    pub(crate) fn try_advance(&self, head: &Guard<'_, N, R>, next: MarkedPtr<N>) -> bool {
        // Pairs with `head`.
        if self.head.compare_exchange(head.as_ptr(), next, SeqCst, Relaxed).is_err() {
            return false;
        }
        // Pairs with `move_tail`, as its own failure does. The tail is not behind this node, since
        // the thread that appended `next` saw it here.
        if self.tail.load(SeqCst) == head.as_ptr() {
            self.move_tail(head.as_ptr(), next);
        }
        true
    }

    /// How far `back` of the last node is ahead of `front` of the first, which is read earlier.
    pub(crate) fn distance(
        &self,
        front: impl Fn(&N) -> usize,
        back: impl Fn(&N) -> usize,
    ) -> usize {
        let mut guard = self.domain.guard();
        let front = front(self.head(&mut guard));
        self.tail(&mut guard);
        // The tail lags by one at most, and an append is complete only once it has moved on.
        self.ends_at(&guard);
        (back(self.tail(&mut guard)).wrapping_sub(front) as isize).max(0) as usize
    }

    /// The first node, with no guard.
    pub(crate) fn first(&mut self) -> &N {
        // SAFETY: the node is linked, and `&mut self` shuts out all who could unlink it.
        unsafe { self.head.load(Relaxed).as_ref().unwrap_unchecked() }
    }

    /// Frees the first node, unless it is the only one. Says whether it did.
    pub(crate) fn free_first(&mut self) -> bool {
        let next = self.first().next().load(Relaxed);
        if !next.is_null() {
            let first = self.head.load(Relaxed);
            self.head.store(next, Relaxed);
            // SAFETY: the node was linked until now, and `&mut self` shuts out all guards. With no
            // append in progress, the tail is at the last node.
            drop(unsafe { self.domain.take_back(first) });
        }
        !next.is_null()
    }
}

impl<N: Linked<R> + ?Sized, R: Reclaimer> Drop for Chain<N, R> {
    fn drop(&mut self) {
        while self.free_first() {}
        // SAFETY: it is the last linked node, and no guard borrows the chain.
        drop(unsafe { self.domain.take_back(self.head.load(Relaxed)) });
    }
}
