//! Counters: threads add one to the value of a random key, in place.

use anyhow::{Result, ensure};

use super::{Container, Job, Regions, Tally, Worker, drive};
use crate::case::Case;

/// A job on the counters in `map`. `count` adds one to that of a key, and `sum` adds up all of them.
pub fn job<C: Regions>(
    case: &Case,
    map: C,
    count: impl Fn(&C, u64) + Send + Sync + 'static,
    sum: fn(&C) -> u64,
) -> Container {
    let keys = case.elements.into();
    (0..keys).for_each(|key| count(&map, key));
    Container::Filled((
        Box::new(Counters { map, keys, count, sum }),
        Tally { size: keys, ..Tally::default() },
    ))
}

struct Counters<C, F> {
    map: C,
    keys: u64,
    count: F,
    sum: fn(&C) -> u64,
}

impl<C: Regions, F: Fn(&C, u64) + Send + Sync> Job for Counters<C, F> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        drive(&self.map, 0, worker, operations, |worker, _| {
            (self.count)(&self.map, ((worker.rng.u64(..) >> 32) * self.keys) >> 32);
            worker.tally.size += 1;
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let sum = (self.sum)(&self.map);
        ensure!(sum == total.size, "the counters add up to {sum}, and not to {}", total.size);
        Ok(())
    }
}
