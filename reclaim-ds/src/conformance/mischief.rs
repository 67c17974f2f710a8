//! Guarantee 1: keys and closures that panic, lie, or change the container in mid-operation.

use super::either::{CONSTANT, DESIGNS, Map};
use super::key::{Key, Set, entries, map_of, members, points, put, set_of, with_hook};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{Ledger, Random, or_miri, panics, planned_panic, scaled};

const IDS: usize = or_miri(6, 2);
const SET_CALLS: usize = 4;
const MAP_CALLS: usize = 8;

/// Makes one of the set's calls that compare keys, and returns its answer.
fn call_set<R: Reclaimer>(set: &Set<R>, call: usize, key: Key) -> bool {
    match call {
        0 => set.contains(&key),
        1 => set.insert(key),
        2 => set.remove(&key),
        _ => set.iter().any(|member| *member == key),
    }
}

/// The same for the map. The closures compare keys too, and so share in the mischief.
fn call_map<R: Reclaimer>(map: &Map<R>, ledger: &Ledger, call: usize, key: Key) -> bool {
    let twin = Key::new(ledger, key.id());
    let value = || ledger.probe(100 + usize::from(twin.cmp(&twin).is_eq()));
    match call {
        0 => map.contains_key(&key),
        1 => map.insert(key, value()).is_some(),
        2 => map.try_insert(key, value()).is_err(),
        3 => map.get_or_insert_with(key, &value).id() < 100,
        4 => map.update(&key, &|_| value()).is_some(),
        5 => map.remove(&key).is_some(),
        6 => map.remove_if(&key, &|found, _| *found == key).is_some(),
        _ => {
            map.retain(&mut |found, _| *found != key);
            true
        }
    }
}

/// Runs `work`, with `action` before the use of a key numbered `at`. Says whether there was one.
fn interrupt(at: usize, action: &mut dyn FnMut(), work: &mut dyn FnMut()) -> bool {
    let mut uses = 0;
    let mut hook = || {
        uses += 1;
        if uses == at + 1 {
            action();
        }
        None
    };
    with_hook(&mut hook, work);
    uses > at
}

/// Calls `attempt(call, id, at)` for each call, for a present and an absent id, and for each `at` of
/// [`points`] until it returns false.
fn at_every_point(calls: usize, attempt: &mut dyn FnMut(usize, usize, usize) -> bool) {
    for call in 0..calls {
        for id in [IDS - 2, IDS].into_iter().take(or_miri(2, 1)) {
            let tried = points().take_while(|&at| attempt(call, id, at)).count();
            assert!(tried > 0, "call {call} used no key");
        }
    }
}

fn panics_at(at: usize, work: &mut dyn FnMut()) -> bool {
    panics(|| _ = interrupt(at, &mut || planned_panic(), work))
}

pub fn a_panic_in_ord_leaves_the_set_intact<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    at_every_point(SET_CALLS, &mut |call, id, at| {
        let set = set_of(domain.clone(), &ledger, IDS);
        let before = members(&set);
        let panicked = panics_at(at, &mut || _ = call_set(&set, call, Key::new(&ledger, id)));
        assert!(!panicked || members(&set) == before, "call {call}, use {at}");
        drop(set);
        domain.flush();
        assert_eq!(ledger.alive(), 0, "call {call}, use {at}");
        panicked
    });
}

/// All keys have one hash. A `FlatMap` takes another way to a key that has its hash to itself.
pub fn a_panic_in_a_key_or_closure_leaves_the_map_intact<R: Reclaimer>(subject: &Subject<R>) {
    for (design, count) in CONSTANT.into_iter().flat_map(|design| [(design, IDS), (design, 0)]) {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        at_every_point(MAP_CALLS, &mut |call, id, at| {
            let map = map_of(domain.clone(), design, &ledger, count);
            put(&map, &ledger, IDS - 2, IDS - 2);
            let mut before = entries(&map);
            let key = || Key::new(&ledger, id);
            let panicked = panics_at(at, &mut || _ = call_map(&map, &ledger, call, key()));
            let after = entries(&map);
            // `retain` is many steps, and keeps those that it has taken.
            if call == MAP_CALLS - 1 && after != before {
                before.retain(|entry| entry.0 != id);
            }
            assert!(!panicked || after == before, "call {call}, use {at}");
            drop(map);
            domain.flush();
            assert_eq!(ledger.alive(), 0, "call {call}, use {at}");
            panicked
        });
    }
}

pub fn lying_keys_lose_no_value<R: Reclaimer>(subject: &Subject<R>) {
    for design in DESIGNS {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        let set = set_of(domain.clone(), &ledger, IDS);
        let map = map_of(domain.clone(), design, &ledger, IDS);
        let (mut lies, mut random) = (Random(1), Random(2));
        with_hook(&mut || Some(lies.below(16)), &mut || {
            for _ in 0..scaled(400) {
                let [first, second] = [(); 2].map(|()| Key::new(&ledger, random.below(16)));
                call_set(&set, random.below(SET_CALLS), first);
                call_map(&map, &ledger, random.below(MAP_CALLS), second);
            }
        });
        domain.flush();
        assert_eq!(ledger.alive(), members(&set).len() + 2 * entries(&map).len());
        drop((set, map));
        assert_eq!(ledger.alive(), 0);
    }
}

/// The removals stand in for a thread that runs while this one is preempted in a comparison.
pub fn a_search_survives_the_removal_of_its_path<R: Reclaimer>(subject: &Subject<R>) {
    for design in CONSTANT {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        at_every_point(SET_CALLS + MAP_CALLS, &mut |call, id, at| {
            let set = set_of(domain.clone(), &ledger, IDS);
            let map = map_of(domain.clone(), design, &ledger, IDS);
            let mut remove_the_others = || {
                for other in (0..IDS).filter(|&other| other != id) {
                    assert!(set.remove(&other) && map.remove(&other).is_some());
                }
                domain.flush();
            };
            interrupt(at, &mut remove_the_others, &mut || {
                let key = Key::new(&ledger, id);
                let found = match call.checked_sub(SET_CALLS) {
                    None => call_set(&set, call, key) != (call == 1),
                    Some(call) => call_map(&map, &ledger, call, key),
                };
                assert_eq!(found, id < IDS || call == SET_CALLS + MAP_CALLS - 1, "call {call}");
            })
        });
        domain.flush();
        assert_eq!(ledger.alive(), 0);
    }
}
