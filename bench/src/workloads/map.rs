//! Map, Replace and Grow: the workloads of a general-purpose map.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::{Action, Filled, Job, Mix, Regions, Tally, Tracked, Worker, drive};
use crate::case::{Case, Workload};

/// The hasher of every map that is measured.
pub type Hasher = foldhash::fast::FixedState;

/// A map from numbers to numbers. Each call is given the region that it runs in, if any, for the
/// libraries whose calls take a guard.
pub trait Map: Regions {
    fn get(&self, region: Option<&Self::Region<'_>>, key: u64) -> Option<u64>;
    /// Sets the key's value, and tells whether the key was absent.
    fn insert(&self, region: Option<&Self::Region<'_>>, key: u64, value: Tracked) -> bool;
    /// Takes the key out, and tells whether it was present.
    fn remove(&self, region: Option<&Self::Region<'_>>, key: u64) -> bool;
}

/// Fills `map` for `case`. Every key maps to itself.
pub fn job<C: Map>(case: &Case, map: C) -> Filled {
    let job = MapJob { map, mix: Mix::new(case), region: case.region, workload: case.workload };
    let mut tally = Tally::default();
    for key in job.mix.initial_keys() {
        job.insert(None, key, &mut tally);
    }
    // A map that has only ever grown may rebuild itself at the first removals. That must not fall
    // into a run of short trials, where it would pass for the map's usual speed.
    let mut worker = Worker { id: 0, rng: fastrand::Rng::with_seed(0), tally };
    job.run(&mut worker, (case.elements / 2).next_multiple_of(case.region.max(1)));
    (Box::new(job), worker.tally)
}

struct MapJob<C> {
    map: C,
    mix: Mix,
    region: u32,
    workload: Workload,
}

impl<C: Map> MapJob<C> {
    #[inline(always)]
    fn insert(&self, region: Option<&C::Region<'_>>, key: u64, tally: &mut Tally) {
        let added = self.map.insert(region, key, tally.track(key));
        tally.add(key, added);
    }

    #[inline(always)]
    fn read(&self, region: Option<&C::Region<'_>>, key: u64, tally: &mut Tally) -> bool {
        let value = self.map.get(region, key);
        tally.wrong_reads += u64::from(value.unwrap_or(key) != key);
        value.is_some()
    }
}

impl<C: Map> Job for MapJob<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        if self.workload == Workload::Replace {
            return (0..operations).for_each(|_| self.insert(None, 0, &mut worker.tally));
        }
        let mix = self.mix;
        drive(&self.map, self.region, worker, operations, |worker, region| {
            let tally = &mut worker.tally;
            match mix.draw(&mut worker.rng) {
                (Action::Read, key) => _ = self.read(region, key, tally),
                (Action::Insert, key) => self.insert(region, key, tally),
                (Action::Remove, key) => tally.take(key, self.map.remove(region, key)),
            }
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let mut found = Tally::default();
        for key in 0..self.mix.keys {
            let present = self.read(None, key, &mut found);
            found.add(key, present);
        }
        total.expect(&found)
    }
}

/// A map that is filled from empty. The harness times each call as a whole.
pub trait Growing: Send {
    /// Inserts the keys below `keys`.
    fn fill(&self, keys: u64);
    /// Inserts the same keys, reading the clock after each, and returns the longest time.
    fn fill_timing_each(&self, keys: u64) -> Duration;
    /// Looks up each key once, in another order than they went in.
    fn look_up(&self, keys: u64) -> Result<()>;
}

impl<C: Map> Growing for C {
    fn fill(&self, keys: u64) {
        (0..keys).for_each(|key| _ = self.insert(None, key, Tracked(key)));
    }

    fn fill_timing_each(&self, keys: u64) -> Duration {
        let (mut worst, mut before) = (Duration::ZERO, Instant::now());
        for key in 0..keys {
            self.insert(None, key, Tracked(key));
            let after = Instant::now();
            worst = worst.max(after - before);
            before = after;
        }
        worst
    }

    fn look_up(&self, keys: u64) -> Result<()> {
        // A prime above any size visits every key, far from the order of allocation.
        let stride = 2_654_435_761 % keys.max(1);
        let (mut key, mut found) = (0, 0);
        for _ in 0..keys {
            found += u64::from(self.get(None, key) == Some(key));
            key += stride;
            key -= if key >= keys { keys } else { 0 };
        }
        ensure!(found == keys, "the map holds {found} of the {keys} keys that were inserted");
        Ok(())
    }
}
