//! Uses that could make a table slow or large for good. They count steps, and time nothing.

use super::FlatMap;
use super::trie::effort::STEPS;
use crate::mixer::Mixer;
use reclaim_core::Reclaimer;
use reclaim_epoch::NewEpoch;
use std::cell::Cell;
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

/// Enough for a branch.
const MANY: u64 = 20_000;
/// The steps of a lookup in a fresh map are a branch and a group, and now and then another group.
const LOOKUP: f64 = 2.6;
/// A write also pays its share of the rebuilding.
const WRITE: f64 = 8.0;

/// Hashes a key with a function.
#[derive(Clone, Copy)]
struct With(fn(u64) -> u64, u64);

impl BuildHasher for With {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for With {
    fn write(&mut self, bytes: &[u8]) {
        self.1 = u64::from_ne_bytes(bytes.try_into().unwrap());
    }

    fn finish(&self) -> u64 {
        self.0(self.1)
    }
}

type Map = FlatMap<u64, (), NewEpoch, With>;

/// Some of these maps are too small for an average to hold under every mixer, so each run gets the same ones.
fn map_with(hash: fn(u64) -> u64) -> Map {
    thread_local!(static MADE: Cell<u64> = const { Cell::new(0) });
    let mut map = Map::with_hasher_in(With(hash, 0), NewEpoch::isolated());
    map.mixer = Mixer::nth(MADE.replace(MADE.get() + 1));
    map
}

fn map_of(keys: Range<u64>) -> Map {
    let mut map = map_with(|key| key);
    map.extend(keys.map(|key| (key, ())));
    map
}

fn steps_in(work: impl FnOnce()) -> usize {
    let before = STEPS.get();
    work();
    STEPS.get() - before
}

/// Asserts that `call` takes at most `limit` steps for each item, on average.
#[track_caller]
fn assert_steps<T>(limit: f64, items: impl IntoIterator<Item = T>, mut call: impl FnMut(T)) {
    let mut calls = 0;
    let steps = steps_in(|| calls = items.into_iter().map(&mut call).count());
    let mean = steps as f64 / calls as f64;
    assert!(mean <= limit, "{mean:.2} steps for each of {calls} calls");
}

/// Asserts that the map is as small, and as quick to search, scan and write, as a fresh one.
#[track_caller]
fn assert_fresh(map: &Map) {
    assert_fresh_but_for_churn(map, 2.0 * WRITE);
}

/// The same, with another `limit` for a new key that comes and goes at once.
#[track_caller]
fn assert_fresh_but_for_churn(map: &Map, limit: f64) {
    let (keys, unused) = (Vec::from_iter(map.keys().map(|key| *key)), 1 << 40..(1 << 40) + 2000);
    assert_eq!(keys.len(), map.len());
    assert!(map.capacity() <= 8 * keys.len() + 100, "{} for {}", map.capacity(), keys.len());
    assert!(steps_in(|| map.iter().for_each(drop)) <= 4 * keys.len() + 100);
    if !keys.is_empty() {
        assert_steps(LOOKUP, &keys, |key| assert!(map.contains_key(key)));
    }
    assert_steps(LOOKUP, unused.clone(), |key| assert!(!map.contains_key(&key)));
    assert_steps(limit, unused, |key| {
        assert!(map.insert(key, ()).is_none() && map.remove(&key).is_some());
    });
}

#[test]
fn growing_takes_constant_steps_and_no_call_takes_many() {
    let (map, mut longest) = (map_of(0..0), 0);
    assert_steps(WRITE, 0..7 * MANY, |key| {
        longest = longest.max(steps_in(|| _ = map.insert(key, ())));
    });
    assert!(longest < 8000, "one insertion took {longest} steps");
    // Both levels of branches go again.
    map.clear();
    assert_fresh(&map);
}

#[test]
fn draining_by_the_first_entry_takes_constant_steps() {
    for size in [100, 3000, MANY] {
        let map = map_of(0..size);
        assert_steps(40.0, 0..size, |_| {
            let first = *map.keys().next().unwrap();
            assert!(map.remove(&first).is_some());
        });
        assert!(map.is_empty());
        assert_fresh(&map);
    }
}

#[test]
fn evicting_the_first_entry_for_each_new_one_takes_constant_steps() {
    for size in [10, 2000, MANY / 2] {
        let map = map_of(0..size);
        assert_steps(40.0, size..size + 2 * size.max(1000), |key| {
            let first = *map.keys().next().unwrap();
            assert!(map.remove(&first).is_some() && map.insert(key, ()).is_none());
        });
        let keys = Vec::from_iter(map.keys().map(|key| *key));
        assert_steps(LOOKUP, keys, |key| assert!(map.contains_key(&key)));
        assert!(map.capacity() <= 10 * map.len(), "{} for {size}", map.capacity());
    }
}

#[test]
fn a_sliding_window_takes_constant_steps() {
    for size in [0, 1, 100, 3000, MANY / 2] {
        let map = map_of(0..size);
        assert_steps(2.0 * WRITE, 0..3 * size.max(5000), |key| {
            assert!(map.insert(key + size, ()).is_none() && map.remove(&key).is_some());
        });
        assert_fresh(&map);
    }
}

#[test]
fn clearing_is_cheap_again_after_a_burst() {
    let map = map_of(0..MANY);
    assert!(steps_in(|| map.clear()) < MANY as usize * 12);
    assert_steps(30.0, 0..1000, |key| {
        map.insert(key, ());
        map.clear();
    });
    assert_fresh(&map);
}

#[test]
fn it_shrinks_in_whichever_order_the_keys_go() {
    for kept in [0, 10, 2000] {
        let scattered = map_of(0..MANY);
        assert_steps(WRITE, kept..MANY, |key| assert!(scattered.remove(&key).is_some()));
        assert_fresh(&scattered);

        // What is left lies side by side at the end of the range of tags.
        let (clustered, mut left) = (map_of(0..MANY), MANY);
        clustered.retain(|_, ()| {
            left -= 1;
            left < kept
        });
        // A new key elsewhere in the range makes a small table for itself.
        assert_fresh_but_for_churn(&clustered, 5.0 * WRITE);
    }
}

#[test]
fn weak_hashes_of_regular_keys_spread() {
    let hashes: [fn(u64) -> u64; 7] = [
        |key| key << 12,
        |key| key.rotate_left(32),
        |key| key.rotate_left(44),
        |key| key.reverse_bits(),
        |key| key.wrapping_mul(0x1_0000_0001),
        |key| key.wrapping_mul(0x517c_c1b7_2722_0a95),
        |key| key.wrapping_mul(0xf1de_83e1_9937_733d),
    ];
    for hash in hashes {
        let map = map_with(hash);
        assert_steps(WRITE, 0..MANY, |key| assert!(map.insert(key, ()).is_none()));
        assert_fresh(&map);
    }
}

#[test]
fn keys_of_one_hash_slow_only_each_other() {
    const ALIKE: u64 = 300;
    let map = map_with(|key| key.max(ALIKE - 1));
    assert_steps(2.0 * ALIKE as f64, 0..ALIKE, |key| _ = map.insert(key, ()));
    assert!(map.capacity() < 2 * ALIKE as usize);
    assert!(steps_in(|| map.iter().for_each(drop)) < 4 * ALIKE as usize);
    assert_steps(WRITE, ALIKE..MANY, |key| _ = map.insert(key, ()));
    assert_steps(LOOKUP, ALIKE..MANY, |key| assert!(map.contains_key(&key)));
    (0..ALIKE).for_each(|key| assert!(map.remove(&key).is_some()));
    assert_fresh(&map);
}

#[test]
fn keys_may_come_in_the_order_of_an_iteration() {
    let source = map_of(0..MANY);
    let keys = Vec::from_iter(source.keys().map(|key| *key));
    let other = map_of(0..0);
    assert_steps(WRITE, &keys, |&key| _ = other.insert(key, ()));
    assert_fresh(&other);

    source.clear();
    assert_steps(2.0 * WRITE, &keys, |&key| _ = source.insert(key, ()));
    assert_fresh(&source);
}

#[test]
fn a_size_that_swings_does_not_rebuild_at_each_turn() {
    let map = map_of(0..0);
    // Each size in turn is the middle of a swing, so some swings straddle each threshold.
    assert_steps(5.0 * WRITE, (0..9000).chain((0..9000).rev()), |key| {
        if map.remove(&key).is_none() {
            map.insert(key, ());
        }
        for _ in 0..4 {
            assert!(map.insert(u64::MAX, ()).is_none() && map.remove(&u64::MAX).is_some());
        }
    });
    assert!(map.domain().stats().retired < 4 * 18_000 + 9000 + 2000, "{:?}", map.domain().stats());
}

#[test]
fn a_reservation_spares_the_rebuilding_and_costs_nothing_until_it_is_used() {
    for size in [1000, MANY] {
        let map = map_of(0..0);
        map.reserve(size as usize);
        (0..size).for_each(|key| _ = map.insert(key, ()));
        assert!(map.domain().stats().retired <= 2, "{:?}", map.domain().stats());
    }
    let map = map_of(0..0);
    map.reserve(1 << 25);
    assert_eq!(steps_in(|| assert!(!map.contains_key(&1) && map.iter().next().is_none())), 0);
    assert!(steps_in(|| _ = map.insert(1, ())) < 3000);
    map.remove(&1);
    map.shrink_to_fit();
    assert_fresh(&map);
}

#[test]
fn a_reservation_outlasts_removals_and_keeps_its_tables() {
    for size in [1000, 1_000_000] {
        let map = map_of(0..0);
        map.reserve(size);
        let churn = |key| assert!(map.insert(key, ()).is_none() && map.remove(&key).is_some());
        (0..5000).for_each(churn);
        assert_steps(4.0 * WRITE, 5000..MANY, churn);
        assert!(map.capacity() >= size, "{} of {size}", map.capacity());
    }
    let copy = map_of(0..MANY).clone();
    copy.clear();
    assert_fresh(&copy);
}

#[test]
fn no_insertion_does_the_work_of_a_reservation() {
    let map = map_of(0..5000);
    map.reserve(10_000_000);
    let longest = (5000..MANY).map(|key| steps_in(|| _ = map.insert(key, ()))).max();
    assert!(longest < Some(8000), "one insertion took {longest:?} steps");
}

#[test]
fn the_first_map_of_each_process_places_its_keys_in_its_own_way() {
    const CHILD: &str = "PRINT_THE_ORDER_OF_KEYS";
    if std::env::var_os(CHILD).is_some() {
        let mut map = Map::with_hasher(With(|key| key, 0));
        map.extend((0..100).map(|key| (key, ())));
        return eprintln!("{:?}", Vec::from_iter(map.keys().map(|key| *key)));
    }
    let order = || {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        child
            .args(["the_first_map_of_each_process", "--nocapture"])
            .env(CHILD, "1")
            .output()
            .unwrap()
            .stderr
    };
    assert_ne!(order(), order());
}
