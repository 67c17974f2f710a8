//! Treiber's lock-free stack, for any scheme, with no `unsafe`.
//!
//! Run it with `cargo run -p reclaim-epoch --example safe_stack`.

#![forbid(unsafe_code)]

use reclaim_epoch::{AtomicShared, NewEpoch, Reclaimer, Shared};
use std::thread;

pub(crate) struct Stack<T, R: Reclaimer> {
    top: AtomicShared<Node<T, R>, R>,
}

struct Node<T, R: Reclaimer> {
    value: T,
    below: AtomicShared<Node<T, R>, R>,
}

impl<T: Clone + Send + Sync + 'static, R: Reclaimer> Stack<T, R> {
    pub(crate) fn new() -> Self {
        Self { top: AtomicShared::null() }
    }

    pub(crate) fn push(&self, value: T) {
        let mut top = self.top.load();
        let mut node = Shared::new(Node { value, below: AtomicShared::new(top.to_shared()) });
        while let Err(Some(refused)) = self.top.compare_exchange(&top, Some(node)) {
            (node, top) = (refused, self.top.load());
            node.below.store(top.to_shared());
        }
    }

    /// Other threads may still be reading the node, so the value is cloned out of it.
    pub(crate) fn pop(&self) -> Option<T> {
        loop {
            let top = self.top.load();
            let node = top.as_ref()?;
            if self.top.compare_exchange(&top, node.below.load_shared()).is_ok() {
                return Some(node.value.clone());
            }
        }
    }
}

fn main() {
    let stack = &Stack::<u64, NewEpoch>::new();
    let work = |thread| -> u64 {
        let push_and_pop = |_| {
            stack.push(thread);
            stack.pop().expect("each pop follows a push")
        };
        (0..10_000).map(push_and_pop).sum()
    };
    let total: u64 = thread::scope(|scope| {
        let threads = [1, 2, 3, 4].map(|thread| scope.spawn(move || work(thread)));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!((total, stack.pop()), (100_000, None));
    println!("4 threads pushed and popped 40,000 values");
}
