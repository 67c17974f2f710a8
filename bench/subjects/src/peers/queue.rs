//! The Michael-Scott queue on a peer, step for step as in `reclaim-ds`.

use std::mem::MaybeUninit;
use std::sync::Arc;

use crossbeam_utils::{Backoff, CachePadded};

use super::{Meter, OnPeer, Peer, Pointer};
use crate::workloads::Tracked;
use crate::workloads::queue::Fifo;

/// The first node is a dummy, whose value has been taken or never existed.
struct Node<T: 'static, P: Peer, M: Meter> {
    value: MaybeUninit<T>,
    next: P::Link<Self>,
    _meter: M,
}

// SAFETY: a node is its value and an atomic pointer.
unsafe impl<T: Send, P: Peer, M: Meter> Send for Node<T, P, M> {}

/// A queue. No link is ever marked, and `head` and `tail` are never null.
pub struct Queue<T: Send + 'static, P: Peer, M: Meter> {
    head: CachePadded<P::Link<Node<T, P, M>>>,
    tail: CachePadded<P::Link<Node<T, P, M>>>,
    peer: Arc<P>,
}

// SAFETY: the links are atomic, and each value is moved to exactly one thread.
unsafe impl<T: Send, P: Peer, M: Meter> Send for Queue<T, P, M> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send, P: Peer, M: Meter> Sync for Queue<T, P, M> {}

impl<T: Send, P: Peer, M: Meter> Queue<T, P, M> {
    pub fn new(peer: Arc<P>) -> Self {
        let queue = Self { head: Default::default(), tail: Default::default(), peer };
        let dummy = Self::alloc(MaybeUninit::uninit());
        P::store(&queue.head, dummy);
        P::store(&queue.tail, dummy);
        queue
    }

    #[inline(always)]
    fn alloc(value: MaybeUninit<T>) -> P::Ptr<Node<T, P, M>> {
        Pointer::alloc(Node { value, next: Default::default(), _meter: M::default() })
    }

    #[inline]
    pub fn push(&self, region: Option<&P::Region<'_>>, value: T) {
        let new = Self::alloc(MaybeUninit::new(value));
        let mut pin = self.peer.pin_in::<1>(region);
        let backoff = Backoff::new();
        loop {
            let tail = P::protect(&mut pin, 0, &self.tail);
            // SAFETY: `pop` moves the tail on before it retires a node, so `pin` protects this one.
            let last = unsafe { tail.node().unwrap_unchecked() };
            let next = P::load(&pin, &last.next);
            if next != Pointer::null() {
                P::replace(&pin, &self.tail, tail, next);
            } else if P::replace(&pin, &last.next, next, new) {
                P::replace(&pin, &self.tail, tail, new);
                return;
            } else {
                backoff.spin();
            }
        }
    }

    #[inline]
    pub fn pop(&self, region: Option<&P::Region<'_>>) -> Option<T> {
        let mut pin = self.peer.pin_in::<2>(region);
        let backoff = Backoff::new();
        loop {
            let head = P::protect(&mut pin, 0, &self.head);
            // SAFETY: a node is retired only after `head` has left it, so `pin` protects this one.
            let dummy = unsafe { head.node().unwrap_unchecked() };
            let next = P::protect(&mut pin, 1, &dummy.next);
            if next == Pointer::null() {
                return None;
            }
            if P::replace(&pin, &self.head, head, next) {
                if P::load(&pin, &self.tail) == head {
                    P::replace(&pin, &self.tail, head, next);
                }
                M::retiring();
                // SAFETY: `head` had not moved, so `next` was not retired when it was protected.
                // Moving `head` gave this thread that node's value and the old dummy, which
                // neither end of the queue leads to any more.
                unsafe {
                    let value = next.node().unwrap_unchecked().value.assume_init_read();
                    self.peer.retire(&pin, head);
                    return Some(value);
                }
            }
            backoff.spin();
        }
    }
}

impl<T: Send, P: Peer, M: Meter> Drop for Queue<T, P, M> {
    fn drop(&mut self) {
        while self.pop(None).is_some() {}
        M::retiring();
        // SAFETY: `&mut self` excludes other users, and only the dummy is left.
        unsafe { P::load(&self.peer.pin::<1>(), &self.head).free() }
    }
}

impl<T: Send, P: Peer, M: Meter> OnPeer for Queue<T, P, M> {
    type Peer = P;

    #[inline(always)]
    fn peer(&self) -> &Arc<P> {
        &self.peer
    }
}

impl<P: Peer, M: Meter> Fifo for Queue<Tracked, P, M> {
    #[inline(always)]
    fn push(&self, region: Option<&Self::Region<'_>>, value: Tracked) {
        Queue::push(self, region, value);
    }

    #[inline(always)]
    fn pop(&self, region: Option<&Self::Region<'_>>) -> Option<Tracked> {
        Queue::pop(self, region)
    }
}
