//! The scripts that keep many references. They are on our containers alone.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use reclaim_core::Reclaimer;
use reclaim_ds::{FlatMap, RcuCell};

use super::map::Hasher;
use super::script::{Findings, ns_each, timed};
use super::{Container, Tracked};
use crate::case::Script;
use crate::heap;
use crate::metric::Metric;

/// The keys of the map whose calls are timed, and the calls in one timing.
const KEYS: u64 = 1000;
const TIMINGS: u64 = 40;

type Map<R> = FlatMap<u64, Tracked, R, Hasher>;

/// A script, given the case's `elements`.
pub type Keeper = dyn Fn(Script, u64) -> Result<Findings> + Send;

pub fn in_domain<R: Reclaimer>(domain: R) -> Container {
    Container::Keeper(Box::new(move |script, count| {
        let map = Map::with_hasher_in(Hasher::default(), domain.clone());
        if script == Script::CollectRemoved {
            collect_removed(&map, count)
        } else {
            keep(&map, count)
        }
    }))
}

/// The median time of `call` for each key, over some timings.
fn time_of(call: impl Fn(u64)) -> f64 {
    let mut times = Vec::from_iter((0..TIMINGS).map(|_| {
        let start = Instant::now();
        (0..KEYS).for_each(&call);
        ns_each(start, KEYS).max(0.001)
    }));
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn keep<R: Reclaimer>(map: &Map<R>, count: u64) -> Result<Findings> {
    let cell = RcuCell::new_in(0, map.domain().clone());
    let write = || time_of(|key| drop(map.insert(key, Tracked(key))));
    let look_up = || time_of(|key| _ = black_box(map.get(&key).map(|value| value.0)));
    let load = || time_of(|_| _ = black_box(*cell.load()));
    let (writing, looking, loading, empty) = (write(), look_up(), load(), heap::in_use());

    let start = Instant::now();
    let kept = Vec::from_iter((0..count).map(|number| map.get_owned(&(number % KEYS))));
    let mut measured = timed(start, count);
    let beside = write();
    measured.set(Metric::WaitingRatio, load() / loading);
    ensure!(
        kept.into_iter().flatten().map(|value| value.0).eq((0..count).map(|number| number % KEYS)),
        "a reference has changed"
    );
    measured.set(Metric::KeptRatio, beside.max(write()) / writing);
    if let Some((empty, left)) = empty.zip(heap::in_use()) {
        measured.set(Metric::BytesLeft, left.saturating_sub(empty) as f64);
    }

    let _held = map.get(&0);
    write();
    measured.set(Metric::HeldRatio, look_up() / looking);
    Ok(Findings { measured, created: 4 * TIMINGS * KEYS })
}

fn collect_removed<R: Reclaimer>(map: &Map<R>, count: u64) -> Result<Findings> {
    (0..count).for_each(|key| drop(map.insert(key, Tracked(key))));
    let start = Instant::now();
    let removed = Vec::from_iter((0..count).map(|key| map.remove(&key)));
    let is_right = removed.into_iter().flatten().map(|value| value.0).eq(0..count);
    let measured = timed(start, count);
    ensure!(is_right, "the removals gave other values than were inserted");
    Ok(Findings { measured, created: count })
}
