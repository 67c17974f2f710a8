//! Queue: threads push or pop at even odds.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::{Filled, Job, Regions, Tally, Tracked, Worker, drive};
use crate::case::Case;

/// A value is its producer's id above this many bits of sequence number.
const SEQUENCE_BITS: u32 = 40;

/// A first-in, first-out queue. Each call is given the region that it runs in, if any.
pub trait Fifo: Regions {
    /// False for a stack, which runs the same workload.
    const KEEPS_ORDER: bool = true;

    fn push(&self, region: Option<&Self::Region<'_>>, value: Tracked);
    fn pop(&self, region: Option<&Self::Region<'_>>) -> Option<Tracked>;
}

/// Fills `queue` for `case`.
pub fn job<C: Fifo>(case: &Case, queue: C) -> Filled {
    let mut tally = Tally::default();
    for _ in 0..case.elements {
        push_next(&queue, None, 0, &mut tally);
    }
    (Box::new(QueueJob { queue, region: case.region }), tally)
}

#[inline(always)]
fn push_next<C: Fifo>(queue: &C, region: Option<&C::Region<'_>>, producer: u64, tally: &mut Tally) {
    let value = producer << SEQUENCE_BITS | tally.created;
    tally.add(value, true);
    queue.push(region, tally.track(value));
}

struct QueueJob<C> {
    queue: C,
    region: u32,
}

impl<C: Fifo> Job for QueueJob<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        drive(&self.queue, self.region, worker, operations, |worker, region| {
            if worker.rng.bool() {
                push_next(&self.queue, region, worker.id, &mut worker.tally);
            } else if let Some(value) = self.queue.pop(region) {
                worker.tally.take(value.0, true);
            }
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        verify_rest(&|| self.queue.pop(None), C::KEEPS_ORDER, total)
    }
}

fn verify_rest(pop: &dyn Fn() -> Option<Tracked>, keeps_order: bool, total: &Tally) -> Result<()> {
    let mut found = Tally::default();
    let mut latest = HashMap::new();
    while let Some(value) = pop() {
        let earlier = latest.insert(value.0 >> SEQUENCE_BITS, value.0);
        ensure!(
            !keeps_order || earlier < Some(value.0),
            "one thread's values left the queue out of order"
        );
        found.add(value.0, true);
    }
    total.expect(&found)
}

/// A stack or queue whose `pop` copies the value out of a shared node. It holds plain numbers.
pub trait Copying: Send + Sync + 'static {
    const IS_QUEUE: bool;

    fn push(&self, number: u64);
    fn pop(&self) -> Option<u64>;
}

/// A tracked value goes in as its number, and comes out as itself again.
pub struct OfNumbers<C>(pub C);

impl<C: Copying> Regions for OfNumbers<C> {
    type Region<'a> = ();

    fn region(&self) {}
}

impl<C: Copying> Fifo for OfNumbers<C> {
    const KEEPS_ORDER: bool = C::IS_QUEUE;

    #[inline(always)]
    fn push(&self, _: Option<&()>, value: Tracked) {
        self.0.push(std::mem::ManuallyDrop::new(value).0);
    }

    #[inline(always)]
    fn pop(&self, _: Option<&()>) -> Option<Tracked> {
        self.0.pop().map(Tracked)
    }
}
