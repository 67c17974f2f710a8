//! Scripts on a queue, and what must hold however they interleave.

use super::{Payload, race_each, settle};
use reclaim_core::Reclaimer;
use reclaim_ds::{Queue, SegmentQueue};
use std::cell::{Cell, RefCell};
use std::iter;

/// One call on the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Op {
    Push,
    Pop,
    IsEmpty,
    /// Flushes the domain, so that a node goes as early as it can.
    Flush,
}

/// The methods that both queues have.
#[allow(missing_docs)]
pub trait Fifo {
    fn push(&self, value: Payload);
    fn pop(&self) -> Option<Payload>;
    fn is_empty(&self) -> bool;
    fn flush(&self);
    fn settle(&self);
}

macro_rules! impl_fifo {
    ($($queue:ident),+) => {$(
        impl<R: Reclaimer> Fifo for $queue<Payload, R> {
            fn push(&self, value: Payload) {
                self.push(value);
            }

            fn pop(&self) -> Option<Payload> {
                self.pop()
            }

            fn is_empty(&self) -> bool {
                self.is_empty()
            }

            fn flush(&self) {
                self.domain().flush();
            }

            fn settle(&self) {
                settle(self.domain());
            }
        }
    )+};
}

impl_fifo!(Queue, SegmentQueue);

/// A value is its producer's number times this, plus its turn. Producer 0 fills the queue.
const PER_PRODUCER: u64 = 1000;

/// Checks that one consumer has got the first values first, and each producer's in their order.
fn check_order(values: &[u64]) {
    for (index, &later) in values.iter().enumerate() {
        let comes_after = |earlier: u64| {
            earlier > later
                && (later < PER_PRODUCER || earlier / PER_PRODUCER == later / PER_PRODUCER)
        };
        assert!(!values[..index].iter().copied().any(comes_after), "out of order: {values:?}");
    }
}

/// Pushes `initial` values, and races one thread for each script.
pub fn run(queue: &dyn Fifo, initial: u64, scripts: &[impl AsRef<[Op]>]) {
    (0..initial).for_each(|value| queue.push(Payload::new(value)));
    queue.settle();
    let pushed = RefCell::new(Vec::from_iter(0..initial));
    let (consumers, pops_begun) = (RefCell::new(Vec::new()), Cell::new(0));
    race_each(&Vec::from_iter(iter::zip(1.., scripts)), |(producer, script)| {
        let (mut pushes, mut popped) = (0, Vec::new());
        for op in script.as_ref() {
            let found_empty = match op {
                Op::Push => {
                    let value = producer * PER_PRODUCER + pushes;
                    pushed.borrow_mut().push(value);
                    queue.push(Payload::new(value));
                    pushes += 1;
                    false
                }
                Op::Pop => {
                    pops_begun.set(pops_begun.get() + 1);
                    let value = queue.pop().map(|value| value.read());
                    pops_begun.set(pops_begun.get() - u64::from(value.is_none()));
                    popped.extend(value);
                    value.is_none()
                }
                Op::IsEmpty => queue.is_empty(),
                Op::Flush => {
                    queue.flush();
                    false
                }
            };
            // Only these pushes are sure to happen before the call.
            assert!(!found_empty || pops_begun.get() >= initial + pushes, "a value was missed");
        }
        consumers.borrow_mut().push(popped);
    });
    let rest = Vec::from_iter(iter::from_fn(|| queue.pop()).map(|value| value.read()));
    let consumers = consumers.take();
    consumers.iter().for_each(|popped| check_order(&[&popped[..], &rest].concat()));
    let (mut popped, mut pushed) = ([consumers.concat(), rest].concat(), pushed.take());
    popped.sort_unstable();
    pushed.sort_unstable();
    assert_eq!(popped, pushed, "each value must come out once");
    queue.settle();
}
