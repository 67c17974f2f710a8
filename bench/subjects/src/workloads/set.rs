//! List: threads look up, insert and remove keys of a sorted set.

use std::hint::black_box;

use anyhow::{Result, ensure};

use super::{Action, Filled, Job, Mix, Regions, Tally, Tracked, Worker, drive};
use crate::case::Case;

/// A set of keys.
pub trait Set: Regions {
    /// Adds the key, and tells whether it was absent.
    fn insert(&self, key: Tracked) -> bool;
    /// Takes the key out, and tells whether it was present.
    fn remove(&self, key: u64) -> bool;
    /// Whether the key is present.
    fn contains(&self, key: u64) -> bool;

    /// As [`insert`](Self::insert), for a library that can use the guard of the caller's region.
    #[inline(always)]
    fn insert_in(&self, _region: Option<&Self::Region<'_>>, key: Tracked) -> bool {
        self.insert(key)
    }

    /// As [`remove`](Self::remove), for a library that can use the guard of the caller's region.
    #[inline(always)]
    fn remove_in(&self, _region: Option<&Self::Region<'_>>, key: u64) -> bool {
        self.remove(key)
    }

    /// As [`contains`](Self::contains), for a library that can use the guard of the caller's region.
    #[inline(always)]
    fn contains_in(&self, _region: Option<&Self::Region<'_>>, key: u64) -> bool {
        self.contains(key)
    }
}

/// Fills `set` for `case`.
pub fn job<C: Set>(case: &Case, set: C) -> Filled {
    let mix = Mix::new(case);
    let mut tally = Tally::default();
    for key in mix.initial_keys() {
        set.insert(tally.track(key));
        tally.add(key, true);
    }
    (Box::new(SetJob { set, mix, region: case.region }), tally)
}

struct SetJob<C> {
    set: C,
    mix: Mix,
    region: u32,
}

impl<C: Set> Job for SetJob<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        let (set, mix) = (&self.set, self.mix);
        drive(set, self.region, worker, operations, |worker, region| {
            let tally = &mut worker.tally;
            match mix.draw(&mut worker.rng) {
                (Action::Read, key) => _ = black_box(set.contains_in(region, key)),
                (Action::Insert, key) => {
                    let added = set.insert_in(region, tally.track(key));
                    tally.add(key, added);
                }
                (Action::Remove, key) => tally.take(key, set.remove_in(region, key)),
            }
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let mut found = Tally::default();
        for key in 0..self.mix.keys {
            let present = self.set.contains(key);
            ensure!(self.set.remove(key) == present, "`contains` and `remove` differ on key {key}");
            found.add(key, present);
        }
        total.expect(&found)
    }
}
