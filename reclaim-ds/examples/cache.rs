//! A memoising cache that evicts its oldest entries, while readers may still hold them.
//!
//! Run it with `cargo run -p reclaim-ds --example cache`.

use reclaim_ds::map::Ref;
use reclaim_ds::{HashMap, SegmentQueue};
use reclaim_era::{Eras, Reclaimer};
use std::hash::Hash;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

struct Cache<K, V, R: Reclaimer> {
    entries: HashMap<K, V, R>,
    arrivals: SegmentQueue<K, R>,
    capacity: usize,
}

impl<K: Hash + Eq + Clone + Send + 'static, V: Send + 'static, R: Reclaimer> Cache<K, V, R> {
    fn new_in(capacity: usize, domain: R) -> Self {
        Self {
            entries: HashMap::new_in(domain.clone()),
            arrivals: SegmentQueue::new_in(domain),
            capacity,
        }
    }

    /// The value of `key`. It stays valid even if it is evicted while the caller holds it.
    fn get_or_compute(&self, key: K, compute: impl FnOnce(&K) -> V) -> Ref<'_, K, V, R> {
        if let Some(hit) = self.entries.get(&key) {
            return hit;
        }
        let value = compute(&key);
        match self.entries.try_insert(key.clone(), value) {
            Ok(inserted) => {
                self.arrivals.push(key);
                self.evict();
                inserted
            }
            // Another thread was quicker, and has queued the key.
            Err(occupied) => occupied.current,
        }
    }

    fn evict(&self) {
        while self.entries.len() > self.capacity {
            let Some(oldest) = self.arrivals.pop() else { break };
            self.entries.remove(&oldest);
        }
    }
}

fn divisors(number: u32) -> Vec<u32> {
    (1..=number).filter(|&divisor| number % divisor == 0).collect()
}

fn main() {
    // With `Eras`, a caller that sleeps on a value does not stop later ones from being freed.
    let domain = Eras::isolated();
    let cache = Cache::new_in(100, domain.clone());
    let misses = AtomicU32::new(0);

    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for request in 0..5_000 {
                    // A window of 50 popular numbers that drifts upwards.
                    let number = 1 + request / 10 + request * 7 % 50;
                    let found = cache.get_or_compute(number, |&number| {
                        misses.fetch_add(1, Relaxed);
                        divisors(number)
                    });
                    assert_eq!(found.last(), Some(&number));
                }
            });
        }
    });

    domain.flush();
    assert!(cache.entries.len() <= cache.capacity);
    assert_eq!(domain.stats().pending(), 0);
    println!(
        "20000 requests, {} computed, {} still cached",
        misses.into_inner(),
        cache.entries.len()
    );
}
