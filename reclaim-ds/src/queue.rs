//! [`Queue`], and its owning iterator.

use crate::chain::{Chain, Linked};
use crate::traits::{impl_collection, impl_owning};
use reclaim_core::sync::Backoff;
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::unwind::{Carried, drop_all};
use reclaim_core::{Atomic, Reclaimer};
use std::mem::MaybeUninit;
use std::{fmt, iter};

/// Michael and Scott's lock-free, unbounded first-in first-out queue, with a node per value.
///
/// [`SegmentQueue`](crate::SegmentQueue) has the same methods and is faster. This one is smaller
/// while it is short.
///
/// ```
/// use reclaim_ds::Queue;
/// use reclaim_epoch::Epoch;
///
/// let queue: Queue<&str, Epoch> = Queue::new();
/// queue.push("first");
/// queue.push("second");
/// assert_eq!(queue.pop(), Some("first"));
/// ```
pub struct Queue<T, R: Reclaimer> {
    /// Every node but the first holds a value.
    chain: Chain<Node<T, R>, R>,
}

struct Node<T, R> {
    next: Atomic<Self, R>,
    /// How many nodes came before it. The count wraps.
    number: usize,
    value: MaybeUninit<T>,
}

impl<T, R> Node<T, R> {
    #[inline]
    fn empty() -> Self {
        Self { next: Atomic::null(), number: 0, value: MaybeUninit::uninit() }
    }
}

impl<T, R> Linked<R> for Node<T, R> {
    #[inline]
    fn next(&self) -> &Atomic<Self, R> {
        &self.next
    }
}

// SAFETY: a node owns at most its value.
unsafe impl<T: Send, R> Send for Node<T, R> {}
// SAFETY: a value is only ever moved, to the one thread that pops it. This makes the queue `Send`
// and `Sync` exactly if `T` is `Send`.
unsafe impl<T: Send, R> Sync for Node<T, R> {}

impl<T, R: Reclaimer> Queue<T, R> {
    /// An empty queue in the scheme's process-wide domain.
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty queue in `domain`.
    pub fn new_in(domain: R) -> Self {
        Self { chain: Chain::new(domain, |domain| domain.alloc(Node::empty())) }
    }

    /// The queue's domain.
    pub fn domain(&self) -> &R {
        &self.chain.domain
    }

    /// The number of values, in constant time. It is exact while no other thread writes. Otherwise
    /// it may also count values that come or go during the call.
    pub fn len(&self) -> usize {
        self.chain.distance(|first| first.number, |last| last.number)
    }

    /// Whether the queue holds no value.
    pub fn is_empty(&self) -> bool {
        let mut head = self.domain().guard();
        // Pairs with `Chain::try_append`.
        self.chain.head(&mut head).next.load(SeqCst).is_null()
    }

    fn take_first(&mut self) -> Option<T> {
        // SAFETY: the new first node had a value until now, and from now on counts as having none.
        self.chain.free_first().then(|| unsafe { self.chain.first().value.assume_init_read() })
    }
}

impl<T: Send + 'static, R: Reclaimer> Queue<T, R> {
    /// Adds a value at the back.
    #[inline]
    pub fn push(&self, value: T) {
        let (mut value, backoff) = (Carried::new(value), Backoff::new());
        let mut tail = self.domain().guard();
        let mut node = tail.alloc(Node::empty());
        loop {
            // Aiming a guard may run a destructor that panics, and a node does not drop its value.
            // So the value is in the node only for the attempt itself.
            node.number = self.chain.tail(&mut tail).number.wrapping_add(1);
            if self.chain.ends_at(&tail) {
                node.value.write(value.into_inner());
                let Err(refused) = self.chain.try_append(&tail, node) else { return };
                node = refused;
                // SAFETY: it was written above, and the node was not shared.
                value = Carried::new(unsafe { node.value.assume_init_read() });
                backoff.spin();
            }
        }
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let mut head = self.domain().guard();
        let mut next = head.sibling();
        let backoff = Backoff::new();
        loop {
            // SAFETY: `next` is read only after `try_advance` has shown that the head was still the
            // head, so that its successor was linked when it was validated.
            let successor = unsafe { next.acquire(&self.chain.head(&mut head).next) };
            if successor.is_null() {
                return None;
            }
            if self.chain.try_advance(&head, successor) {
                // SAFETY: the thread that makes a node the first takes its value, and retires the
                // node that it has unlinked.
                let value = unsafe {
                    let value =
                        Carried::new(next.as_ref().unwrap_unchecked().value.assume_init_read());
                    head.retire();
                    value
                };
                drop(next);
                drop(head);
                return Some(value.into_inner());
            }
            backoff.spin();
        }
    }
}

impl<T, R: Reclaimer> Drop for Queue<T, R> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_first()));
    }
}

impl<T, R: Reclaimer> fmt::Debug for Queue<T, R> {
    /// Shows no values, because another thread may be moving them out.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").finish_non_exhaustive()
    }
}

impl_collection!(Queue, push);
impl_owning!(Queue);
