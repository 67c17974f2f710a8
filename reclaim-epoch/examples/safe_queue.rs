//! Michael and Scott's lock-free queue, for any scheme, with no `unsafe`.
//!
//! Run it with `cargo run -p reclaim-epoch --example safe_queue`.

#![forbid(unsafe_code)]

use reclaim_epoch::{AtomicShared, NewEpoch, Reclaimer, Shared};
use std::thread;

pub(crate) struct Queue<T, R: Reclaimer> {
    /// The node before the first value.
    head: AtomicShared<Node<T, R>, R>,
    /// The last node, or one before it. It may even lag behind the head, since it keeps its node alive.
    tail: AtomicShared<Node<T, R>, R>,
}

struct Node<T, R: Reclaimer> {
    /// `None` in the node that the queue starts with.
    value: Option<T>,
    next: AtomicShared<Node<T, R>, R>,
}

const NEVER_NULL: &str = "both ends always have a node";

impl<T: Clone + Send + Sync + 'static, R: Reclaimer> Queue<T, R> {
    pub(crate) fn new() -> Self {
        let start = Shared::new(Node { value: None, next: AtomicShared::null() });
        Self { head: start.clone().into(), tail: start.into() }
    }

    pub(crate) fn push(&self, value: T) {
        let node = Shared::new(Node { value: Some(value), next: AtomicShared::null() });
        loop {
            let tail = self.tail.load();
            let link = &tail.as_ref().expect(NEVER_NULL).next;
            let next = link.load();
            if !next.is_null() {
                // Another push is half done. Whichever thread moves the tail, it has moved.
                let _ = self.tail.compare_exchange(&tail, next.to_shared());
            } else if link.compare_exchange(&next, Some(node.clone())).is_ok() {
                let _ = self.tail.compare_exchange(&tail, Some(node));
                return;
            }
        }
    }

    /// Other threads may still be reading the node, so the value is cloned out of it.
    pub(crate) fn pop(&self) -> Option<T> {
        loop {
            let head = self.head.load();
            let first = head.as_ref().expect(NEVER_NULL).next.load();
            let node = first.as_ref()?;
            if self.head.compare_exchange(&head, first.to_shared()).is_ok() {
                return node.value.clone();
            }
        }
    }
}

fn main() {
    let queue = Queue::<u32, NewEpoch>::new();
    thread::scope(|scope| {
        scope.spawn(|| (0..10_000).for_each(|number| queue.push(number)));
        let arrivals = std::iter::repeat_with(|| queue.pop()).flatten();
        assert!(arrivals.take(10_000).eq(0..10_000));
    });
    println!("10,000 values arrived in order");
}
