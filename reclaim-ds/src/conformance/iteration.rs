//! Guarantee 8: an iteration yields each key that is present throughout exactly once.
//!
//! Even ids below `IDS` last, though the map's are replaced. All others come and go.

use super::either::{DESIGNS, Design, Map, SPREAD};
use super::key::{Hashing, Key, Set, entries, map_of, members, put, set_of};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    Ledger, RACERS, Random, in_parallel, leaking, or_miri, scaled,
};
use std::mem;

pub(super) const IDS: usize = or_miri(24, 8);

pub(super) fn lasts(id: usize) -> bool {
    id < IDS && id % 2 == 0
}

#[track_caller]
pub(super) fn assert_lasting_once(mut seen: Vec<usize>) {
    seen.retain(|&id| lasts(id));
    seen.sort_unstable();
    assert_eq!(seen, Vec::from_iter((0..IDS).step_by(2)));
}

#[track_caller]
fn assert_ascending(seen: Vec<usize>) {
    assert!(seen.is_sorted_by(|a, b| a < b), "{seen:?}");
    assert_lasting_once(seen);
}

fn disturb_map<R: Reclaimer>(map: &Map<R>, ledger: &Ledger, id: usize) {
    if lasts(id) || map.remove(&id).is_none() {
        put(map, ledger, id, id);
    }
}

fn disturb_set<R: Reclaimer>(set: &Set<R>, ledger: &Ledger, id: usize) {
    if !lasts(id) && !set.remove(&id) {
        set.insert(Key::new(ledger, id));
    }
}

/// The range of ids that makes the map grow, without making a single list too long.
fn id_range(design: &Design) -> usize {
    if design.hashing() == Hashing::Spread { 20 * IDS } else { 2 * IDS }
}

/// Runs `pass` again and again on half of the threads, while the others call `disturb` with random ids.
fn beside_writers(range: usize, disturb: &(dyn Fn(usize) + Sync), pass: &(dyn Fn() + Sync)) {
    in_parallel(RACERS, &|index| {
        let mut random = Random(index as u64);
        for _ in 0..or_miri(1 + scaled(19), 1) {
            if index % 2 == 0 {
                pass();
            } else {
                (0..or_miri(20, 4)).for_each(|step| disturb(random.below([IDS, range][step % 2])));
            }
        }
    });
}

pub fn the_map_yields_lasting_keys_once_between_changes<R: Reclaimer>(subject: &Subject<R>) {
    let (ledger, mut random) = (Ledger::default(), Random(0));
    for design in DESIGNS.repeat(scaled(3)) {
        let (map, mut seen) = (map_of(subject.domain(), design, &ledger, IDS), Vec::new());
        let room = map.room();
        for entry in map.iter() {
            // Changes stop, since an iteration need not end while keys keep coming.
            if seen.len() < or_miri(2 * IDS, 3) {
                for id in [entry.id(), random.below(IDS), random.below(IDS)] {
                    disturb_map(&map, &ledger, id);
                }
                (0..4).for_each(|_| disturb_map(&map, &ledger, random.below(id_range(design))));
                map.reserve(8 * seen.len());
                map.domain().flush();
            }
            seen.push(entry.key().id());
        }
        assert!(map.room() > room, "the map did not grow");
        assert_lasting_once(seen);
    }
    assert_eq!(ledger.alive(), 0);
}

pub fn the_map_yields_lasting_keys_once_beside_writers<R: Reclaimer>(subject: &Subject<R>) {
    for design in DESIGNS {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, IDS);
        let has_owned_guards = subject.has_owned_guards();
        beside_writers(id_range(design), &|id| disturb_map(&map, &ledger, id), &|| {
            assert_lasting_once(map.iter().map(|entry| entry.id()).collect());
            if has_owned_guards {
                assert_lasting_once(map.iter_owned().map(|entry| entry.id()).collect());
            }
        });
    }
}

pub fn retain_and_clear_work_beside_writers<R: Reclaimer>(subject: &Subject<R>) {
    for design in DESIGNS {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, IDS);
        let (range, unwritten) = (id_range(design), usize::MAX);
        beside_writers(range, &|id| disturb_map(&map, &ledger, id), &|| {
            let mut seen = Vec::new();
            map.retain(&mut |key, _| {
                seen.push(key.id());
                lasts(key.id())
            });
            assert_lasting_once(seen);
        });
        assert_lasting_once(entries(&map).into_iter().map(|(id, _)| id).collect());

        put(&map, &ledger, unwritten, 0);
        beside_writers(range, &|id| disturb_map(&map, &ledger, id), &|| {
            map.clear();
            assert!(!map.contains_key(&unwritten), "a key outlasted `clear`");
        });
        map.clear();
        map.domain().flush();
        assert_eq!((entries(&map), ledger.alive()), (vec![], 0));
    }
}

pub fn the_set_ascends_between_changes<R: Reclaimer>(subject: &Subject<R>) {
    let (ledger, mut random) = (Ledger::default(), Random(0));
    let set = set_of(subject.domain(), &ledger, IDS);
    for _ in 0..or_miri(5, 2) {
        let mut seen = Vec::new();
        for key in &set {
            for id in [key.id(), (key.id() + 1) % IDS, random.below(IDS)] {
                disturb_set(&set, &ledger, id);
            }
            set.domain().flush();
            seen.push(key.id());
        }
        assert_ascending(seen);
    }
}

pub fn the_set_ascends_beside_writers<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    let set = set_of(subject.domain(), &ledger, IDS);
    beside_writers(IDS, &|id| disturb_set(&set, &ledger, id), &|| {
        assert_ascending(members(&set));
        assert!(!set.is_empty());
    });
}

/// That is one which is not yet started, dropped half way, or run to its end and kept.
pub fn an_abandoned_iterator_holds_nothing_back<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        let map = map_of(domain.clone(), design, &ledger, IDS);
        let set = set_of(domain.clone(), &ledger, IDS);
        let _unstarted = (map.iter(), set.iter());
        assert!(map.iter().nth(3).is_some() && set.iter().nth(3).is_some());
        let mut finished = (map.iter(), set.iter());
        assert!(finished.0.nth(IDS).is_none() && finished.1.nth(IDS).is_none());

        map.clear();
        (0..IDS).for_each(|id| assert!(set.remove(&id)));
        domain.flush();
        assert_eq!(ledger.alive(), 0);

        put(&map, &ledger, 0, 0);
        set.insert(Key::new(&ledger, 0));
        assert!(finished.0.next().is_none() && finished.1.next().is_none(), "they are not fused");
    }
}

pub fn a_forgotten_iterator_only_leaks<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        leaking(&mut || {
            let ledger = Ledger::default();
            let map = map_of(subject.domain(), design, &ledger, IDS);
            let mut iter = map.iter();
            mem::forget((iter.next(), iter));
            map.clear();
            put(&map, &ledger, 1, 2);
            assert_eq!(entries(&map), [(1, 2)]);
            drop(map);
            assert!(ledger.alive() <= 2, "more than the guarded key and value leaked");
        });
    }
}
