//! `LockMap`.

use super::bag::Locking;
use super::key::{Hashing, Key};
use crate::lock_map::{Entry, RefMut};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, RACERS, in_parallel, or_miri, panics, planned_panic, scaled,
    while_paused,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

fn map<R: Reclaimer>(subject: &Subject<R>) -> Locking<R> {
    Locking::with_hasher_in(Hashing::Spread, subject.domain())
}

fn key(id: usize) -> Key {
    Key::new(&Ledger::default(), id)
}

pub fn a_held_entry_blocks_only_its_own_key_and_holds_no_garbage_back<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let (map, ledger, count) =
        (map(subject), Ledger::default(), or_miri(scaled(3 * GARBAGE_BOUND), 8));
    let mut held = map.entry(key(0)).or_insert(ledger.probe(0));
    assert!(map.try_get(&0).is_none() && map.try_get_mut(&0).is_none() && map.contains_key(&0));
    (1..count).for_each(|id| assert!(map.insert(key(id), ledger.probe(id)).is_none()));
    for id in 1..count {
        assert_eq!(map.remove(&id).map(|value| value.id()), Some(id));
        assert_eq!(ledger.alive(), count - id, "a removed value was not the caller's");
        assert!(map.domain().stats().pending() < GARBAGE_BOUND as u64);
    }
    *held = held.successor();
    drop(held);
    assert_eq!((map.len(), map.get(&0).map(|value| value.id())), (1, Some(1)));
}

pub fn racing_threads_run_one_initialiser<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger, runs) = (map(subject), Ledger::default(), AtomicUsize::new(0));
    in_parallel(or_miri(16, 3), &|_| {
        for id in 0..scaled(100) {
            let make = || {
                thread::yield_now();
                runs.fetch_add(1, Relaxed);
                ledger.probe(id)
            };
            assert_eq!(map.entry(key(id)).or_insert_with(make).id(), id);
        }
    });
    assert_eq!(runs.into_inner(), scaled(100));
}

pub fn no_write_is_lost_to_a_removal<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger, taken) = (map(subject), Ledger::default(), AtomicUsize::new(0));
    let take = || taken.fetch_add(map.remove(&0).map_or(0, |count| count.id()), Relaxed);
    in_parallel(RACERS, &|_| {
        for round in 0..scaled(1000) {
            let mut count = map.entry(key(0)).or_insert_with(|| ledger.probe(0));
            *count = count.successor();
            drop(count);
            if round % 3 == 0 {
                take();
            }
        }
    });
    take();
    assert_eq!((taken.load(Relaxed), map.len(), ledger.alive()), (RACERS * scaled(1000), 0, 0));
}

pub fn a_failed_or_panicking_closure_poisons_nothing_and_leaves_the_key_absent<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let (map, ledger) = (map(subject), Ledger::default());
    assert!(map.entry(Key::new(&ledger, 0)).or_try_insert_with(|| Err(())).is_err());
    assert!(panics(|| drop(map.entry(Key::new(&ledger, 0)).or_insert_with(|| planned_panic()))));
    map.domain().flush();
    assert_eq!(
        (map.len(), map.contains_key(&0), map.iter().count(), ledger.alive()),
        (0, false, 0, 0)
    );

    map.insert(key(0), ledger.probe(7));
    assert!(panics(|| drop(map.entry(key(0)).and_modify(|_| planned_panic()))));
    assert!(panics(|| map.retain(|_, _| planned_panic())));
    assert!(panics(|| drop(map.remove_if(&0, |_, _| planned_panic()))));
    assert_eq!(map.try_get_mut(&0).map(|value| value.id()), Some(7));
}

pub fn a_vacant_entry_is_absent_to_the_others<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) = (map(subject), Ledger::default());
    while_paused(
        &mut |pause| {
            let Entry::Vacant(entry) = map.entry(key(0)) else { panic!("the map is empty") };
            pause();
            drop(entry.insert(ledger.probe(1)));
        },
        &mut || {
            assert!(map.get(&0).is_none() && map.remove(&0).is_none() && map.is_empty());
            map.clear();
        },
    );
    assert!(map.into_iter().map(|(key, value)| (key.id(), value.id())).eq([(0, 1)]));
}

pub fn no_destructor_runs_while_a_call_has_a_key_locked<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) = (Arc::new(map(subject)), Ledger::default());
    let calls: [&dyn Fn(); 4] = [
        &|| drop(map.get(&0)),
        &|| drop(map.try_get_mut(&0)),
        &|| drop((map.remove(&0), map.insert(key(0), Ledger::default().probe(0)))),
        &|| assert!(map.iter_mut().count() == 1),
    ];
    calls[2]();
    for call in calls {
        let token = map.domain().without_destructors();
        for _ in 0..or_miri(scaled(1000), 3) {
            let same = Arc::clone(&map);
            let look = move || assert!(same.try_get_mut(&0).is_some() || !same.contains_key(&0));
            map.domain().alloc(ledger.acting(0, look)).retire();
        }
        drop(token);
        (0..or_miri(scaled(2000), 3)).for_each(|_| call());
        assert!(cfg!(miri) || ledger.alive() == 0, "the calls have put the garbage off for ever");
        map.domain().flush();
    }
}

pub fn insert_drops_an_unused_key_with_the_entry_unlocked<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) = (Arc::new(map(subject)), Ledger::default());
    map.insert(key(0), ledger.probe(1));
    let same = Arc::clone(&map);
    let look = move || {
        let value = RefMut::map(same.try_get_mut(&0).expect("it is unlocked"), |value| value);
        assert!(value.id() == 2 && same.try_get(&0).is_none());
    };
    map.insert(ledger.acting(0, look).into(), ledger.probe(2));
    assert_eq!(map.remove(&0).map(|value| value.id()), Some(2));
    assert_eq!(ledger.alive(), 0);
}
