//! Guarantee 10 rests on this: a container's call earns the right to run destructors in two stays at most.
//!
//! That is up to the containers and not to the scheme, so one scheme will do.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use reclaim_core::conformance::kit::{RACERS, in_parallel, or_miri, scaled, stays_in};
use reclaim_core::{AtomicShared, Reclaimer, Shared};
use reclaim_ds::flat_map::Change;
use reclaim_ds::{FlatMap, FlatSet, HashMap, ListSet, LockMap};
use reclaim_ds::{Queue, RcuCell, SegmentQueue, SkipMap};
use reclaim_era::BiasedEras as Scheme;
use std::thread;

/// Evaluates each call in turn, drops what it returns, and asserts the limit.
macro_rules! each_is_short {
    ($domain:expr; $($call:expr),+ $(,)?) => {{$(
        let stays = stays_in($domain, || _ = $call);
        assert!(stays <= 2, "`{}` took {stays} stays", stringify!($call));
    )+}};
}

/// Runs `calls` on keys that make a container grow, and then on two keys that threads race for.
fn alone_and_in_a_race(calls: &(dyn Fn(usize) + Sync)) {
    (0..or_miri(scaled(2000), 4)).for_each(calls);
    in_parallel(RACERS, &|_| (0..scaled(500)).for_each(|round| calls(round % 2)));
}

/// The calls that all lock-free maps have. It leaves `key` in the map.
macro_rules! map_calls_are_short {
    ($map:ident, $key:ident) => {
        each_is_short! { $map.domain();
            $map.get(&$key), $map.get_owned(&$key), $map.contains_key(&$key), $map.remove(&$key),
            $map.update(&$key, |old| old + 1), $map.insert($key, 0), $map.insert($key, 1),
            $map.get(&$key), $map.get_owned(&$key), $map.update(&$key, |old| old + 1),
            $map.try_insert($key, 0), $map.remove_if(&$key, |_, _| false), $map.remove(&$key),
            $map.try_insert($key, 0), $map.remove_if(&$key, |_, _| true),
            $map.get_or_insert_with($key, || 0), $map.get_or_insert_with($key, || 0),
            $map.len(), $map.is_empty(), $map.iter().next(), $map.iter_owned().next(),
        }
    };
}

/// The calls that `FlatMap` and `SkipMap` share besides.
macro_rules! updates_are_short {
    ($map:ident, $key:ident) => {
        each_is_short! { $map.domain();
            $map.compute($key, |_| Change::Remove), $map.compute($key, |_| Change::Insert(0)),
            $map.compute($key, |_| Change::Insert(1)), $map.remove(&$key),
            $map.get_or_insert_borrowed(&$key, || 0), $map.remove(&$key),
            $map.update_or_insert_with($key, |old| old + 1, || 0),
            $map.update_or_insert_with($key, |old| old + 1, || 0),
        }
    };
}

#[test]
fn guards_that_overlap_are_one_stay() {
    let domain = Scheme::isolated();
    let guard = || domain.guard::<()>();
    assert_eq!(stays_in(&domain, || (0..3).for_each(|_| drop(guard()))), 3);
    assert_eq!(stays_in(&domain, || drop([guard(), guard(), guard()])), 1);
}

#[test]
fn hash_maps_and_their_set() {
    let (flat, listed) = (FlatMap::new_in(Scheme::isolated()), HashMap::new_in(Scheme::isolated()));
    let set = FlatSet::new_in(Scheme::isolated());
    alone_and_in_a_race(&|key| {
        map_calls_are_short!(flat, key);
        updates_are_short!(flat, key);
        map_calls_are_short!(listed, key);
        each_is_short! { set.domain();
            set.get_or_insert(key), set.contains(&key), set.take(&key), set.insert(key), set.get_owned(&key),
        }
    });
    let (mut flat_entries, mut listed_entries) = (flat.iter(), listed.iter());
    for key in 0..=flat.len() {
        each_is_short!(flat.domain(); flat_entries.next(), flat.remove(&(key / 2)));
        each_is_short!(listed.domain(); listed_entries.next(), listed.remove(&(key / 2)));
    }
}

#[test]
fn ordered_containers() {
    let (map, list) = (SkipMap::new_in(Scheme::isolated()), ListSet::new_in(Scheme::isolated()));
    alone_and_in_a_race(&|key| {
        map_calls_are_short!(map, key);
        updates_are_short!(map, key);
        each_is_short! { map.domain();
            map.first(), map.last(), map.range(..key).next_back(), map.range_owned(..key).next_back(),
            map.insert(usize::MAX, 0), map.pop_last(), map.insert(0, 0), map.pop_first(),
        }
        each_is_short! { list.domain();
            list.insert(key % 8), list.contains(&(key % 8)), list.iter().next(), list.remove(&(key % 3)), list.is_empty(),
        }
    });
}

#[test]
fn queues_cells_and_links() {
    let domain = Scheme::isolated();
    let (linked, segments) = (Queue::new_in(domain.clone()), SegmentQueue::new_in(domain.clone()));
    let (cell, link) = (RcuCell::new_in(0, domain.clone()), AtomicShared::<_, Scheme>::null());
    alone_and_in_a_race(&|value| {
        each_is_short! { &domain;
            linked.pop(), linked.push(value), linked.len(), linked.is_empty(), linked.pop(),
            segments.pop(), segments.push(value), segments.len(), segments.is_empty(), segments.pop(),
            cell.load(), cell.load_owned(), cell.store(value), cell.swap(value), cell.update(|old| old + 1),
        }
        each_is_short! { &Scheme::default();
            link.store(Some(Shared::new(value))), link.load(), link.load_shared(), link.swap(None),
        }
    });
}

#[test]
#[cfg_attr(miri, ignore = "parking_lot casts integers to pointers")]
fn a_lock_map_whose_calls_wait() {
    let map = LockMap::new_in(Scheme::isolated());
    let slowly = |answer| {
        thread::yield_now();
        answer
    };
    alone_and_in_a_race(&|key| {
        each_is_short! { map.domain();
            map.get(&key), map.entry(key), map.insert(key, true), map.insert(key, true),
            map.get(&key), map.get_mut(&key), map.try_get(&key), map.try_get_mut(&key), map.contains_key(&key),
            map.remove_if(&key, |_, _| slowly(false)), map.remove_if(&key, |_, _| slowly(true)),
            map.entry(key).or_insert_with(|| slowly(true)), map.iter_mut().next(),
        }
    });
}

#[test]
fn a_step_over_the_vacant_entries_of_a_lock_map() {
    let map = LockMap::<_, (), _>::new_in(Scheme::isolated());
    let _vacant = Vec::from_iter((0..10).map(|key| map.entry(key)));
    each_is_short!(map.domain(); assert!(map.iter().next().is_none()));
}
