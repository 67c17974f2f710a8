//! HashMap: simulations that share large partial results through a bounded cache.
//!
//! One operation is a simulation. It picks one of 30 results for each of 1,000 positions, finds it
//! in the cache or computes and adds it, and holds all 1,000 while it sums them. In a second
//! region it then evicts the oldest entries until 10,000 are left.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, ensure};
use crossbeam_utils::CachePadded;

use super::map::Hasher;
use super::{Filled, Job, Regions, Tally, Tracked, Worker};

/// The fixed number of buckets of the cache's map.
pub const BUCKETS: usize = 2048;
const POSITIONS: u64 = 1000;
const RESULTS_PER_POSITION: u64 = 30;
const CAPACITY: u64 = 10_000;

/// The bucket of a key in an array of lists.
#[inline(always)]
pub fn bucket_of(key: u64) -> usize {
    Hasher::default().hash_one(key) as usize % BUCKETS
}

/// A partial result.
#[derive(Debug)]
pub struct Partial {
    pub key: Tracked,
    words: Box<[u64]>,
}

/// A map of partial results, and a queue of its keys in the order they arrived. Each call is given
/// the region that it runs in.
pub trait Cache: Regions {
    /// Keeps one result alive.
    type Held<'a>: std::ops::Deref<Target = Partial>;

    fn get<'a>(&'a self, region: &'a Self::Region<'_>, key: u64) -> Option<Self::Held<'a>>;
    /// Adds the result unless its key is there. Returns the one in the map, and whether it is new.
    fn get_or_insert<'a>(
        &'a self,
        region: &'a Self::Region<'_>,
        result: Partial,
    ) -> (Self::Held<'a>, bool);
    fn remove(&self, region: &Self::Region<'_>, key: u64) -> bool;
    fn push_key(&self, region: &Self::Region<'_>, key: u64);
    fn pop_key(&self, region: &Self::Region<'_>) -> Option<u64>;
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
    fn find_or_compute<'a>(
        &'a self,
        region: &'a C::Region<'_>,
        key: u64,
        tally: &mut Tally,
    ) -> C::Held<'a> {
        self.cache.get(region, key).unwrap_or_else(|| {
            let words = (0..self.words).map(|index| key + index).collect();
            let (held, added) =
                self.cache.get_or_insert(region, Partial { key: tally.track(key), words });
            if added {
                tally.add(key, true);
                self.cache.push_key(region, key);
                self.size.fetch_add(1, Relaxed);
            }
            held
        })
    }

    fn simulate(&self, worker: &mut Worker) {
        let region = &self.cache.region();
        let (mut held, mut key_sum) = (Vec::with_capacity(POSITIONS as usize), 0);
        for position in 0..POSITIONS {
            let key = position * RESULTS_PER_POSITION + worker.rng.u64(..RESULTS_PER_POSITION);
            key_sum += key;
            held.push(self.find_or_compute(region, key, &mut worker.tally));
        }
        let sum = held.iter().fold(0, |sum, result| add_words(sum, &result.words));
        let expected = self.words * key_sum + POSITIONS * (self.words * (self.words - 1) / 2);
        worker.tally.wrong_reads += u64::from(sum != expected);
    }

    fn evict(&self, tally: &mut Tally) {
        let region = &self.cache.region();
        let claim_one = |size| (size > CAPACITY).then(|| size - 1);
        while self.size.fetch_update(Relaxed, Relaxed, claim_one).is_ok() {
            if let Some(key) = self.cache.pop_key(region) {
                tally.take(key, self.cache.remove(region, key));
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
        for _ in 0..operations {
            self.simulate(worker);
            self.evict(&mut worker.tally);
            super::count_if_simulated();
        }
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let (mut found, region) = (Tally::default(), &self.cache.region());
        while let Some(key) = self.cache.pop_key(region) {
            ensure!(self.cache.remove(region, key), "key {key} is in the queue but not in the map");
            found.add(key, true);
        }
        ensure!(found.size <= CAPACITY, "eviction left {} entries", found.size);
        let stray = (0..POSITIONS * RESULTS_PER_POSITION)
            .find(|key| self.cache.get(region, *key).is_some());
        ensure!(stray.is_none(), "a key is in the map but not in the queue");
        total.expect(&found)
    }
}
