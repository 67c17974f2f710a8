//! What only `FlatMap` does: rebuilding its tables, and `compute`.

use super::either::{Flat, Map, SPREAD};
use super::iteration::{IDS, assert_lasting_once, lasts};
use super::key::{Hashing, Key, entries, map_of, put};
use crate::flat_map::{Change, Computed};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    Ledger, Probe, RACERS, in_parallel, or_miri, panics, planned_panic, scaled,
};

/// More than the largest table holds, where it is not scaled down.
const MANY: usize = or_miri(scaled(8400), 44);
/// A map that has reserved for so many has two levels of branches, or one under Miri.
const DEEP: usize = or_miri(1 << 17, 6000);
const HASHINGS: [Hashing; 2] = [Hashing::Spread, Hashing::Constant];

pub fn it_splits_and_merges_under_racing_writers_and_their_scans<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let ledger = Ledger::default();
    let map = map_of(subject.domain(), SPREAD[1], &ledger, IDS);
    for is_growing in [true, false] {
        in_parallel(3, &|index| {
            let (mut scan, mut seen) = (map.iter(), Vec::new());
            for (step, id) in (IDS + index..MANY).step_by(3).enumerate() {
                if is_growing {
                    put(&map, &ledger, id, id);
                } else {
                    assert_eq!(map.remove(&id).map(|value| value.id()), Some(id));
                }
                if step % 8 == index {
                    assert_eq!(map.get(&(id % IDS)).map(|value| value.id()), Some(id % IDS));
                    seen.extend(scan.next().map(|entry| entry.id()));
                }
            }
            seen.extend(scan.map(|entry| entry.id()));
            assert_lasting_once(seen);
        });
        assert_eq!(map.len(), if is_growing { MANY } else { IDS });
    }
    assert!(map.room() < MANY / 4 + 8 * IDS, "it still has room for {}", map.room());
    drop(map);
    assert_eq!(ledger.alive(), 0);
}

pub fn a_scan_survives_the_merging_of_its_tables<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    let head_starts: &[_] = if cfg!(miri) { &[10] } else { &[1, 10, 40] };
    for &steps in head_starts {
        let map = map_of(subject.domain(), SPREAD[1], &ledger, 0);
        map.reserve(DEEP);
        (0..2 * IDS).for_each(|id| put(&map, &ledger, id, id));
        let mut scan = map.iter();
        let mut owned_scan =
            subject.has_owned_guards().then(|| map.iter_owned()).into_iter().flatten();
        let mut seen = Vec::from_iter(scan.by_ref().take(steps).map(|entry| entry.id()));
        let mut owned = Vec::from_iter(owned_scan.by_ref().take(steps).map(|entry| entry.id()));

        map.retain(&mut |key, _| lasts(key.id()));
        let Map::Flat(flat) = &map else { unreachable!() };
        flat.shrink_to_fit();
        assert!(flat.capacity() < 2 * IDS, "it still has room for {}", flat.capacity());
        map.domain().flush();

        seen.extend(scan.map(|entry| entry.id()));
        owned.extend(owned_scan.map(|entry| entry.id()));
        assert_lasting_once(seen);
        if subject.has_owned_guards() {
            assert_lasting_once(owned);
        }
    }
    assert_eq!(ledger.alive(), 0);
}

fn count_up<R: Reclaimer>(
    map: &Flat<R>,
    key: Key,
    update: &mut dyn FnMut(&Probe) -> Probe,
    make: &mut dyn FnMut() -> Probe,
) -> usize {
    map.update_or_insert_with(key, update, make).id()
}

fn compute<'a, R: Reclaimer>(
    map: &'a Flat<R>,
    key: Key,
    decide: &mut dyn FnMut(Option<&Probe>) -> Change<Probe>,
) -> Computed<'a, Key, Probe, R> {
    map.compute(key, decide)
}

pub fn counts_that_come_and_go_lose_no_step<R: Reclaimer>(subject: &Subject<R>) {
    for hashing in HASHINGS {
        let (map, ledger) = (Flat::with_hasher_in(hashing, subject.domain()), Ledger::default());
        in_parallel(RACERS, &|_| {
            for step in 0..scaled(200) {
                let key = || Key::new(&ledger, step % 2);
                assert!(count_up(&map, key(), &mut Probe::successor, &mut || ledger.probe(1)) <= 4);
                let counted_down = compute(&map, key(), &mut |count| match count.map(Probe::id) {
                    None => Change::Keep,
                    Some(1) => Change::Remove,
                    Some(count) => Change::Insert(ledger.probe(count - 1)),
                });
                match counted_down {
                    Computed::Replaced { old, new } => assert_eq!(old.id(), new.id() + 1),
                    Computed::Removed(old) => assert_eq!(old.id(), 1),
                    other => panic!("a count was lost: {other:?}"),
                }
            }
        });
        map.domain().flush();
        assert_eq!((entries(&Map::Flat(map)), ledger.alive()), (vec![], 0));
    }
}

/// The closures stand in for a thread that runs while this one is preempted in them.
pub fn a_closure_runs_again_only_if_its_own_entry_has_changed<R: Reclaimer>(subject: &Subject<R>) {
    for hashing in HASHINGS {
        let (map, ledger) = (Flat::with_hasher_in(hashing, subject.domain()), Ledger::default());
        let (key, mut others) = (|id| Key::new(&ledger, id), 1..);
        for value in [Some(1), Some(2), None] {
            let mut calls = 0;
            compute(&map, key(0), &mut |_| {
                calls += 1;
                others
                    .by_ref()
                    .take(or_miri(20, 4))
                    .for_each(|id| _ = map.insert(key(id), ledger.probe(id)));
                map.domain().flush();
                value.map_or(Change::Remove, |value| Change::Insert(ledger.probe(value)))
            });
            assert_eq!((calls, map.get(&0).map(|value| value.id())), (1, value));
        }

        // The key comes while `make` runs, and goes while `update` does.
        let mut update = |seen: &Probe| {
            assert_eq!(map.remove(&0).map(|value| value.id()), Some(10));
            seen.successor()
        };
        let mut make = || {
            map.insert(key(0), ledger.probe(10));
            ledger.probe(7)
        };
        assert_eq!(count_up(&map, key(0), &mut update, &mut make), 7);
        map.domain().flush();
        assert_eq!(ledger.alive(), 2 * map.len());
    }
}

pub fn a_panic_in_compute_leaves_it_intact<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) =
        (Flat::with_hasher_in(Hashing::Spread, subject.domain()), Ledger::default());
    map.insert(Key::new(&ledger, 0), ledger.probe(0));
    for id in [0, 1] {
        // The key panics too, as the first panic drops it.
        let key = || Key::from(ledger.bomb(id));
        assert!(panics(|| _ = compute(&map, key(), &mut |_| planned_panic())));
        assert!(panics(
            || _ = count_up(&map, key(), &mut |_| planned_panic(), &mut || planned_panic())
        ));
        assert!(panics(|| _ = compute(&map, key(), &mut |_| Change::Keep)));
    }
    map.remove(&0).expect("it is still there");
    map.domain().flush();
    assert_eq!((map.len(), ledger.alive()), (0, 0));
}
