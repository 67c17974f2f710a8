//! The scripts that fill a map from empty. They read the memory of the whole process, so each needs
//! a process of its own.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::Tracked;
use super::map::Unordered;
use super::script::{Findings, Stage, ns_each, timed};
use crate::heap;
use crate::metric::Metric;

/// The keys that [`shrink`] leaves in the map.
const SURVIVORS: u64 = 10;

/// A map that is filled from empty. Every key maps to itself.
pub trait Growing: Send {
    /// Inserts the keys below `keys`.
    fn fill(&self, keys: u64);
    /// Looks up each key once, in another order than they went in, and counts those found.
    fn look_up(&self, keys: u64) -> u64;
    /// Iterates over the map, and adds up the values.
    fn iterate(&self) -> u64;
    fn add(&self, key: u64);
    /// Takes the key out, and tells whether it was present.
    fn take(&self, key: u64) -> bool;
}

impl<C: Unordered> Growing for C {
    fn fill(&self, keys: u64) {
        (0..keys).for_each(|key| self.add(key));
    }

    fn look_up(&self, keys: u64) -> u64 {
        scattered(keys).map(|key| u64::from(self.get(None, key) == Some(key))).sum()
    }

    fn iterate(&self) -> u64 {
        self.sum()
    }

    #[inline]
    fn add(&self, key: u64) {
        self.insert(None, key, Tracked(key));
    }

    fn take(&self, key: u64) -> bool {
        self.remove(None, key)
    }
}

/// Each number below `count` once, with neighbours far apart.
pub(super) fn scattered(count: u64) -> impl Iterator<Item = u64> {
    // A prime above any size has no factor in common with it.
    let stride = 2_654_435_761 % count.max(1);
    (0..count).scan(0, move |next, _| {
        let number = *next;
        *next += stride;
        *next -= if *next >= count { count } else { 0 };
        Some(number)
    })
}

pub(super) fn time_each_stage(map: Box<dyn Growing>, stage: Stage<'_>) -> Result<Findings> {
    let keys = stage.size;
    let empty = heap::resident();

    let start = Instant::now();
    map.fill(keys);
    let mut measured = timed(start, keys);
    if let Some((empty, full)) = empty.zip(heap::resident()) {
        measured.set(Metric::BytesPerEntry, full.saturating_sub(empty) as f64 / keys as f64);
    }

    let start = Instant::now();
    let found = map.look_up(keys);
    measured.set(Metric::LookupNs, ns_each(start, keys));
    ensure!(found == keys, "the map holds {found} of the {keys} keys that were inserted");

    // papaya leaves the rest of a resize to the first iteration, which would pass for its speed.
    black_box(map.iterate());
    let start = Instant::now();
    let sum = map.iterate();
    measured.set(Metric::IterateNs, ns_each(start, keys));
    ensure!(sum == (0..keys).sum::<u64>(), "an iteration gave other values than were inserted");

    let start = Instant::now();
    drop(map);
    measured.set(Metric::DropNs, ns_each(start, keys));
    Ok(Findings { measured, created: keys })
}

pub(super) fn slowest_insert(map: &dyn Growing, stage: Stage<'_>) -> Findings {
    let start = Instant::now();
    let (mut worst, mut before) = (Duration::ZERO, start);
    for key in 0..stage.size {
        map.add(key);
        let after = Instant::now();
        worst = worst.max(after - before);
        before = after;
    }
    let mut measured = timed(start, stage.size);
    measured.set(Metric::Max, worst.as_nanos() as f64);
    Findings { measured, created: stage.size }
}

pub(super) fn shrink(map: &dyn Growing, stage: Stage<'_>) -> Result<Findings> {
    let keys = stage.size;
    let empty = heap::in_use();
    map.fill(keys);
    let full = heap::in_use();

    let (start, doomed) = (Instant::now(), keys.saturating_sub(SURVIVORS));
    let removed = (0..doomed).filter(|&key| map.take(key)).count() as u64;
    let mut measured = timed(start, doomed);
    stage.domain.flush();
    // Counts that have not seen the values arrive belong to an allocator that is not in use.
    if let (Some(empty), Some(full), Some(left)) = (empty, full, heap::in_use())
        && full >= empty + keys * size_of::<Tracked>() as u64
    {
        measured.set(Metric::BytesLeft, left.saturating_sub(empty) as f64);
    }
    ensure!(removed == doomed, "{removed} of {doomed} removals found their key");
    ensure!(
        map.iterate() == (doomed..keys).sum::<u64>(),
        "the removals left other values than expected"
    );
    Ok(Findings { measured, created: keys })
}
