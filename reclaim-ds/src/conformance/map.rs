//! The hash maps' operations on one key.

use super::either::{CONSTANT, DESIGNS, SPREAD};
use super::key::{Key, entries, map_of, put};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    Ledger, Probe, RACERS, in_parallel, on_another_thread, or_miri, scaled, while_paused,
};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub fn it_grows_under_racing_inserts<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, 0);
        in_parallel(RACERS, &|index| {
            for id in (index..scaled(4000)).step_by(RACERS) {
                put(&map, &ledger, id, id);
                let earlier = id / (2 * RACERS) * RACERS + index;
                assert_eq!(map.get(&earlier).map(|value| value.id()), Some(earlier));
            }
        });
        // Racing threads look at the size once in 64 insertions, and under Miri each makes fewer.
        assert!(cfg!(miri) || map.room() >= scaled(1000), "room for only {}", map.room());
        assert!(entries(&map).into_iter().eq((0..scaled(4000)).map(|id| (id, id))));
        drop(map);
        assert_eq!(ledger.alive(), 0);
    }
}

pub fn a_key_being_replaced_is_never_absent<R: Reclaimer>(subject: &Subject<R>) {
    for design in DESIGNS {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, 3);
        in_parallel(RACERS, &|index| {
            for step in 0..or_miri(scaled(600), 4) {
                let id = step % 3;
                let found = match (step + index) % 2 {
                    0 => map.insert(Key::new(&ledger, id), ledger.probe(id)),
                    _ => map.get(&id),
                };
                assert_eq!(found.map(|value| value.id()), Some(id));
                assert!(!map.is_empty());
            }
        });
        assert_eq!(entries(&map), [(0, 0), (1, 1), (2, 2)]);
    }
}

/// Miri returns the stale values that weaker orderings would allow. The references that the threads hold
/// leave their calls without a fence.
pub fn of_two_threads_that_insert_and_then_look_one_finds_the_other<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for design in SPREAD {
        for round in 0..or_miri(50, 4) {
            let maps = [(); 2].map(|()| map_of(domain.clone(), design, &ledger, 1));
            let (ready, finds) = (AtomicUsize::new(0), AtomicUsize::new(0));
            in_parallel(2, &|own| {
                let (_held, other) = (maps[own].get(&0), 1 - own);
                ready.fetch_add(1, Relaxed);
                while ready.load(Relaxed) < 2 {
                    std::thread::yield_now();
                }
                put(&maps[own * (round % 2)], &Ledger::default(), 1 + own, 0);
                finds.fetch_add(
                    maps[other * (round % 2)].contains_key(&(1 + other)).into(),
                    Relaxed,
                );
            });
            assert!(finds.into_inner() > 0, "both threads have missed the other's key");
        }
    }
}

pub fn update_loses_no_increment<R: Reclaimer>(subject: &Subject<R>) {
    let rounds = or_miri(scaled(250), 2);
    for design in DESIGNS {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, 2);
        in_parallel(RACERS, &|_| {
            for step in 0..2 * rounds {
                assert!(map.update(&(step % 2), &Probe::successor).is_some());
            }
        });
        assert!(map.update(&2, &Probe::successor).is_none());
        assert_eq!(entries(&map), [(0, RACERS * rounds), (1, RACERS * rounds + 1)]);
        map.domain().flush();
        assert_eq!(ledger.alive(), 4);
    }
}

pub fn racing_inserts_agree_on_one_value<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        let (ledger, views) = (Ledger::default(), Mutex::new(Vec::new()));
        let map = map_of(subject.domain(), design, &ledger, 0);
        in_parallel(RACERS, &|index| {
            let mut view = Vec::new();
            for id in 0..scaled(300) {
                let key = Key::new(&ledger, id);
                let winner = if index % 2 == 0 {
                    map.get_or_insert_with(key, &|| ledger.probe(index))
                } else {
                    map.try_insert(key, ledger.probe(index)).unwrap_or_else(|refused| {
                        assert_eq!((refused.key.id(), refused.value.id()), (id, index));
                        refused.current
                    })
                };
                view.push((id, winner.id()));
            }
            views.lock().unwrap().push(view);
        });
        assert_eq!(views.into_inner().unwrap(), vec![entries(&map); RACERS]);
        assert_eq!(ledger.alive(), 2 * scaled(300), "a loser's key or value was kept");
    }
}

pub fn a_ref_outlives_its_entry<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, 5);
        let key = |id| Key::new(&ledger, id);
        let refs = [
            map.get(&0),
            map.insert(key(1), ledger.probe(100)),
            map.remove(&2),
            map.remove_if(&3, &|key, value| key.id() == value.id()),
            map.try_insert(key(4), ledger.probe(100)).err().map(|refused| refused.current),
            map.try_insert(key(5), ledger.probe(5)).ok(),
            Some(map.get_or_insert_with(key(6), &|| ledger.probe(6))),
            {
                put(&map, &ledger, 7, 6);
                map.update(&7, &Probe::successor)
            },
        ];
        on_another_thread(&mut || {
            map.clear();
            map.domain().flush();
        });
        for (id, entry) in refs.into_iter().enumerate() {
            assert_eq!(entry.map(|entry| (entry.key().id(), entry.id())), Some((id, id)));
        }
        map.domain().flush();
        assert_eq!(ledger.alive(), 0);
    }
}

/// Each closure stalls while another thread gives its key the value 10, which it must then heed.
pub fn a_thread_stalled_in_a_closure_blocks_nobody<R: Reclaimer>(subject: &Subject<R>) {
    for design in CONSTANT {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, 0);
        for (case, expected) in [11, 10, 10, 10].into_iter().enumerate() {
            put(&map, &ledger, 0, 0);
            while_paused(
                &mut |pause| {
                    let is_new = |value: &Probe| {
                        pause();
                        value.id() == 10
                    };
                    match case {
                        0 => {
                            _ = map
                                .update(&0, &|old| ledger.probe(if is_new(old) { 11 } else { 1 }))
                        }
                        1 => assert!(map.remove_if(&0, &|_, value| !is_new(value)).is_none()),
                        2 => map.retain(&mut |_, value| is_new(value)),
                        _ => {
                            map.clear();
                            let make = || ledger.probe(usize::from(is_new(&ledger.probe(0))));
                            assert_eq!(
                                map.get_or_insert_with(Key::new(&ledger, 0), &make).id(),
                                10
                            );
                        }
                    }
                },
                &mut || {
                    put(&map, &ledger, 0, 10);
                    map.domain().flush();
                },
            );
            assert_eq!(entries(&map), [(0, expected)], "case {case}");
        }
    }
}

pub fn owned_refs_outlive_their_entries_and_their_threads<R: Reclaimer>(subject: &Subject<R>) {
    if !subject.has_owned_guards() {
        return;
    }
    let count = or_miri(8, 2);
    for design in DESIGNS {
        let ledger = Ledger::default();
        let map = map_of(subject.domain(), design, &ledger, count);
        let (mut entries, mut held) = (map.iter_owned(), Vec::new());
        // Each step of the iteration is on a thread of its own.
        for id in 0..=count {
            on_another_thread(&mut || {
                held.extend(entries.next().into_iter().chain(map.get_owned(&id)))
            });
        }
        (0..count + scaled(192)).for_each(|step| put(&map, &ledger, step % count, 100));
        map.clear();
        map.domain().flush();
        in_parallel(2, &|_| {
            let mut seen = Vec::from_iter(held.iter().map(|entry| (entry.key().id(), entry.id())));
            seen.sort_unstable();
            assert_eq!(seen, Vec::from_iter((0..2 * count).map(|index| (index / 2, index / 2))));
        });
        on_another_thread(&mut || held.clear());
        map.domain().flush();
        assert_eq!(ledger.alive(), 0);
    }
}
