//! HashMap: simulations that share large partial results through a bounded cache.
//!
//! One operation is a simulation. It picks one of 30 results for each of 1,000 positions, finds it
//! in the cache or computes and adds it, and holds all 1,000 while it sums them. In a second
//! region it then evicts the oldest entries until 10,000 are left.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, ensure};
use crossbeam_utils::CachePadded;

use super::{Filled, Job, Regions, Tally, Tracked, Worker};

/// The fixed number of buckets of the cache's map.
pub const BUCKETS: usize = 2048;
const POSITIONS: u64 = 1000;
const RESULTS_PER_POSITION: u64 = 30;
const CAPACITY: u64 = 10_000;

/// A partial result.
#[derive(Debug)]
pub struct Partial {
    pub key: Tracked,
    words: Box<[u64]>,
}

/// A map of partial results, and a queue of its keys in the order they arrived.
pub trait Cache: Regions {
    /// Keeps one result alive.
    type Held<'a>: std::ops::Deref<Target = Partial>;

    fn get(&self, key: u64) -> Option<Self::Held<'_>>;
    /// Adds the result unless its key is there. Returns the one in the map, and whether it is new.
    fn get_or_insert(&self, result: Partial) -> (Self::Held<'_>, bool);
    fn remove(&self, key: u64) -> bool;
    fn push_key(&self, key: u64);
    fn pop_key(&self) -> Option<u64>;
}

/// A job on an empty cache, with results of `result_bytes` rounded up to whole words.
pub fn job<C: Cache>(result_bytes: u32, cache: C) -> Filled {
    let words = result_bytes.div_ceil(8).into();
    (Box::new(Simulation { cache, words, size: CachePadded::default() }), Tally::default())
}

struct Simulation<C> {
    cache: C,
    words: u64,
    /// Entries whose key is in the queue, and which no thread has set out to evict.
    size: CachePadded<AtomicU64>,
}

impl<C: Cache> Simulation<C> {
    fn find_or_compute(&self, key: u64, tally: &mut Tally) -> C::Held<'_> {
        self.cache.get(key).unwrap_or_else(|| {
            let words = (0..self.words).map(|index| key + index).collect();
            let (held, added) = self.cache.get_or_insert(Partial { key: tally.track(key), words });
            if added {
                tally.add(key, true);
                self.cache.push_key(key);
                self.size.fetch_add(1, Relaxed);
            }
            held
        })
    }

    fn simulate<'a>(&'a self, worker: &mut Worker, held: &mut Vec<C::Held<'a>>) {
        let _region = self.cache.region();
        let mut key_sum = 0;
        for position in 0..POSITIONS {
            let key = position * RESULTS_PER_POSITION + worker.rng.u64(..RESULTS_PER_POSITION);
            key_sum += key;
            held.push(self.find_or_compute(key, &mut worker.tally));
        }
        let sum = held.iter().fold(0, |sum, result| add_words(sum, &result.words));
        let expected = self.words * key_sum + POSITIONS * (self.words * (self.words - 1) / 2);
        worker.tally.wrong_reads += u64::from(sum != expected);
        held.clear();
    }

    fn evict(&self, tally: &mut Tally) {
        let _region = self.cache.region();
        let claim_one = |size| (size > CAPACITY).then(|| size - 1);
        while self.size.fetch_update(Relaxed, Relaxed, claim_one).is_ok() {
            if let Some(key) = self.cache.pop_key() {
                tally.take(key, self.cache.remove(key));
            }
        }
    }
}

/// One copy serves all subjects, so that none is favoured by the placement of this loop.
#[inline(never)]
fn add_words(sum: u64, words: &[u64]) -> u64 {
    words.iter().fold(sum, |sum, word| sum.wrapping_add(*word))
}

impl<C: Cache> Job for Simulation<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        let mut held = Vec::with_capacity(POSITIONS as usize);
        for _ in 0..operations {
            self.simulate(worker, &mut held);
            self.evict(&mut worker.tally);
        }
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let mut found = Tally::default();
        while let Some(key) = self.cache.pop_key() {
            ensure!(self.cache.remove(key), "key {key} is in the queue but not in the map");
            found.add(key, true);
        }
        ensure!(found.size <= CAPACITY, "eviction left {} entries", found.size);
        let stray =
            (0..POSITIONS * RESULTS_PER_POSITION).find(|key| self.cache.get(*key).is_some());
        ensure!(stray.is_none(), "a key is in the map but not in the queue");
        total.expect(&found)
    }
}
