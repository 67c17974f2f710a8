//! The timed loops on hash maps and ordered maps.

use std::ops::Range;

use anyhow::Result;

use super::growth::scattered;
use super::{Action, Container, Job, Mix, Regions, Tally, Tracked, Worker, drive};
use crate::case::{Case, Kind, Method, Workload};

/// The hasher of every map that is measured.
pub type Hasher = foldhash::fast::FixedState;

/// The entries that one scan reads, unless the map ends first.
const SCANNED: u64 = 100;

/// A map from numbers to numbers. Each call is given the region that it runs in, if any, for the
/// libraries whose calls take a guard.
pub trait Map: Regions {
    /// Whether `insert` can tell. If not, the check of the contents is left out.
    const TELLS_ABSENCE: bool = true;

    fn get(&self, region: Option<&Self::Region<'_>>, key: u64) -> Option<u64>;
    /// Sets the key's value, and tells whether the key was absent.
    fn insert(&self, region: Option<&Self::Region<'_>>, key: u64, value: Tracked) -> bool;
    /// Takes the key out, and tells whether it was present.
    fn remove(&self, region: Option<&Self::Region<'_>>, key: u64) -> bool;
}

/// A hash map.
pub trait Unordered: Map {
    /// Iterates over the map, and adds up the values.
    fn sum(&self) -> u64;
}

/// Makes a hash map ready for `case`. Every key maps to itself.
pub fn unordered<C: Unordered>(case: &Case, map: C) -> Container {
    super::mixes::job(case, map).unwrap_or_else(|map| uniform(case, map))
}

/// The same, for a map that runs only the workloads with uniform keys.
pub fn uniform<C: Unordered>(case: &Case, map: C) -> Container {
    match case.facts().method {
        Method::Scripts(_) => Container::Empty(Box::new(map)),
        _ => mixed(case, map),
    }
}

/// Makes a hash map ready for lookups by `get`, which takes the place of its usual one.
pub fn owned<C: Map>(
    case: &Case,
    map: C,
    get: impl Fn(&C, u64) -> Option<u64> + Send + Sync + 'static,
) -> Container {
    // With no updates, the map keeps the even keys that it was filled with.
    probed(case, map, move |map, key| get(map, key) == key.is_multiple_of(2).then_some(key))
}

/// Makes an ordered map ready for `case`. `scan` adds up the values of a range of keys.
pub fn ordered<C: Map>(
    case: &Case,
    map: C,
    scan: impl Fn(&C, Range<u64>) -> u64 + Send + Sync + 'static,
) -> Container {
    if case.workload != Workload::SkipScan {
        return mixed(case, map);
    }
    let keys = u64::from(case.elements);
    let sum_of_first = move |count: u64| count.min(keys) * count.min(keys).saturating_sub(1);
    probed(case, map, move |map, key| {
        let skipped = key.div_ceil(2);
        scan(map, key..key + 2 * SCANNED) == sum_of_first(skipped + SCANNED) - sum_of_first(skipped)
    })
}

pub(super) fn mixed<C: Map>(case: &Case, map: C) -> Container {
    let (job, tally) = MapJob::fill(case, map);
    Container::Filled((Box::new(job), tally))
}

fn probed<C: Map>(
    case: &Case,
    map: C,
    is_right: impl Fn(&C, u64) -> bool + Send + Sync + 'static,
) -> Container {
    let (job, tally) = MapJob::fill(case, map);
    Container::Filled((Box::new(Probing { job, is_right }), tally))
}

struct MapJob<C> {
    map: C,
    mix: Mix,
    region: u32,
    workload: Workload,
}

impl<C: Map> MapJob<C> {
    fn fill(case: &Case, map: C) -> (Self, Tally) {
        let job = Self { map, mix: Mix::new(case), region: case.region, workload: case.workload };
        let mut worker = Worker::new(0, fastrand::Rng::with_seed(0));
        let add = |key| job.insert_untimed(key, &mut worker.tally);
        if case.facts().container == Kind::OrderedMap {
            // Keys in order would put neighbours side by side in memory, as real use seldom does.
            scattered(case.keys().into()).map(|half| 2 * half).for_each(add);
        } else {
            job.mix.initial_keys().for_each(add);
            // A map that has only ever grown may rebuild itself at the first removals. That must
            // not fall into a run of short trials, where it would pass for the map's usual speed.
            job.run(&mut worker, (case.keys() / 2).next_multiple_of(case.region.max(1)));
        }
        (job, worker.tally)
    }

    /// One copy of the map's insert serves all the loops whose speed does not depend on inlining.
    #[inline(never)]
    fn insert_untimed(&self, key: u64, tally: &mut Tally) {
        self.insert(None, key, tally);
    }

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

    #[inline(never)]
    fn run_mix(&self, mix: Mix, worker: &mut Worker, operations: u32) {
        drive(&self.map, self.region, worker, operations, |worker, region| {
            let tally = &mut worker.tally;
            match mix.draw(&mut worker.rng) {
                (Action::Read, key) => _ = self.read(region, key, tally),
                (Action::Insert, key) => self.insert(region, key, tally),
                (Action::Remove, key) => tally.take(key, self.map.remove(region, key)),
            }
        });
    }
}

impl<C: Map> Job for MapJob<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        if self.workload == Workload::Replace {
            return (0..operations).for_each(|_| self.insert_untimed(0, &mut worker.tally));
        }
        self.run_mix(self.mix, worker, operations);
    }

    fn write(&self, worker: &mut Worker, operations: u32) {
        self.run_mix(self.mix.only_updates(), worker, operations);
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let mut found = Tally::default();
        for key in 0..self.mix.keys {
            let present = self.read(None, key, &mut found);
            found.add(key, present);
        }
        if C::TELLS_ABSENCE { total.expect(&found) } else { total.expect_right_reads(&found) }
    }
}

/// Reads at random keys of a map that nobody changes.
struct Probing<C, F> {
    job: MapJob<C>,
    /// Reads at a key, and tells whether it got what the map was filled with.
    is_right: F,
}

impl<C: Map, F: Fn(&C, u64) -> bool + Send + Sync> Job for Probing<C, F> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        let MapJob { map, mix, region, .. } = &self.job;
        drive(map, *region, worker, operations, |worker, _| {
            let (_, key) = mix.draw(&mut worker.rng);
            worker.tally.wrong_reads += u64::from(!(self.is_right)(map, key));
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        self.job.verify(total)
    }
}
