//! Treiber's lock-free stack, for any scheme, on nothing but one scheme crate.
//!
//! Run it with `cargo run -p reclaim-epoch --example stack`.

use reclaim_epoch::{Atomic, Epoch, Reclaimer};
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::{ptr, thread};

struct Stack<T, R: Reclaimer> {
    top: Atomic<Node<T, R>, R>,
    domain: R,
}

struct Node<T, R> {
    /// Moved out by the thread that pops the node, so the node does not drop it.
    value: ManuallyDrop<T>,
    below: Atomic<Node<T, R>, R>,
}

// SAFETY: a node owns at most its value.
unsafe impl<T: Send, R> Send for Node<T, R> {}
// SAFETY: threads share only `below`. The value goes to the one thread that pops it.
unsafe impl<T: Send, R> Sync for Node<T, R> {}

impl<T: Send + 'static, R: Reclaimer> Stack<T, R> {
    fn new_in(domain: R) -> Self {
        Self { top: Atomic::null(), domain }
    }

    fn push(&self, value: T) {
        let mut top = self.domain.guard();
        let mut node = top.alloc(Node { value: ManuallyDrop::new(value), below: Atomic::null() });
        loop {
            // SAFETY: `self.top` is a root, and holds only nodes of this domain.
            let seen = unsafe { top.acquire(&self.top) };
            node.below.store(seen, Relaxed);
            // Release pairs with `acquire`, so that others see the node's contents.
            match self.top.compare_exchange_owned(seen, node, Release, Relaxed) {
                Ok(_) => return,
                Err(refused) => node = refused.new,
            }
        }
    }

    fn pop(&self) -> Option<T> {
        let mut top = self.domain.guard();
        loop {
            // SAFETY: `self.top` is a root, and holds only nodes of this domain.
            let seen = unsafe { top.acquire(&self.top) };
            let node = top.as_ref()?;
            let below = node.below.load(Relaxed);
            // Release pairs with `acquire`, and passes on the contents of `below`.
            if self.top.compare_exchange(seen, below, Release, Relaxed).is_ok() {
                // SAFETY: this thread has unlinked the node, so it alone takes the value and retires
                // the node.
                let value = unsafe {
                    let value = ptr::read(&*node.value);
                    top.retire();
                    value
                };
                drop(top);
                return Some(value);
            }
        }
    }
}

impl<T, R: Reclaimer> Drop for Stack<T, R> {
    fn drop(&mut self) {
        let mut next = self.top.load(Relaxed);
        while !next.is_null() {
            // SAFETY: the node is still linked, and `&mut self` shuts out all other threads.
            let node = unsafe { self.domain.take_back(next) }.into_inner();
            next = node.below.load(Relaxed);
            drop(ManuallyDrop::into_inner(node.value));
        }
    }
}

fn main() {
    let stack = Stack::new_in(Epoch::isolated());
    let work = |thread: u64| -> u64 {
        let push_and_pop = |_| {
            stack.push(Box::new(thread));
            *stack.pop().expect("each pop follows a push")
        };
        (0..10_000).map(push_and_pop).sum()
    };
    let total: u64 = thread::scope(|scope| {
        let threads = [1, 2, 3, 4].map(|thread| scope.spawn(move || work(thread)));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!(total, 100_000);

    stack.domain.flush();
    let stats = stack.domain.stats();
    assert_eq!(stats.pending(), 0);
    println!("4 threads pushed and popped; {} nodes were retired and freed", stats.destroyed);
}
