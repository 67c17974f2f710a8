//! The ordered map: its order, its two ends, its scans, and keys that misbehave.
//!
//! Heights are random, so the checks use enough keys to meet tall nodes and short ones in every run.

use super::key::{Key, points, with_hook};
use crate::SkipMap;
use crate::skip_map::Ref;
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, RACERS, Random, in_parallel, leaking, on_another_thread, or_miri,
    panics, planned_panic, scaled, while_paused,
};
use reclaim_core::conformance::{Holds, Subject};
use std::collections::BTreeMap;
use std::mem;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::Mutex;

pub(super) type OrderedMap<R> = SkipMap<Key, Probe, R>;

/// The ids of a key and its value.
type Ids = (usize, usize);
type Bounds = (Bound<Key>, Bound<Key>);
type Scan<'a> = Box<dyn DoubleEndedIterator<Item = Ids> + 'a>;

const IDS: usize = or_miri(24, 8);

/// The map and its domain behind a trait object, so that the checks are compiled once.
trait Ordered: Sync {
    fn insert(&self, key: Key, value: Probe) -> Option<Ids>;
    /// Returns the entry that is in the map afterwards.
    fn insert_if_absent(&self, key: Key, value: Probe) -> Ids;
    fn get(&self, key: &Key) -> Option<Ids>;
    fn remove(&self, key: &Key) -> Option<Ids>;
    fn end(&self, end: End) -> Option<Ids>;
    fn pop(&self, end: End) -> Option<Ids>;
    fn scan(&self, bounds: Bounds) -> Scan<'_>;
    fn len(&self) -> usize;
    fn clear(&self);
    fn flush(&self);
    fn pending(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    First,
    Last,
}

const ENDS: [End; 2] = [End::First, End::Last];

fn ids<R: Reclaimer>(entry: Ref<'_, Key, Probe, R>) -> Ids {
    (entry.key().id(), entry.id())
}

impl<R: Reclaimer> Ordered for OrderedMap<R> {
    fn insert(&self, key: Key, value: Probe) -> Option<Ids> {
        self.insert(key, value).map(ids)
    }

    fn insert_if_absent(&self, key: Key, value: Probe) -> Ids {
        ids(self.get_or_insert_with(key, || value))
    }

    fn get(&self, key: &Key) -> Option<Ids> {
        self.get(key).map(ids)
    }

    fn remove(&self, key: &Key) -> Option<Ids> {
        self.remove(key).map(ids)
    }

    fn end(&self, end: End) -> Option<Ids> {
        if end == End::First { self.first() } else { self.last() }.map(ids)
    }

    fn pop(&self, end: End) -> Option<Ids> {
        if end == End::First { self.pop_first() } else { self.pop_last() }.map(ids)
    }

    fn scan(&self, bounds: Bounds) -> Scan<'_> {
        Box::new(self.range::<Key, _>(bounds).map(ids))
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn clear(&self) {
        self.clear();
    }

    fn flush(&self) {
        self.domain().flush();
    }

    fn pending(&self) -> usize {
        self.domain().stats().pending() as usize
    }
}

/// A map in a domain of its own, and the ledger of its keys and values.
struct Bench {
    map: Box<dyn Ordered>,
    ledger: Ledger,
}

/// A key that is not counted, to search with.
fn key(id: usize) -> Key {
    Key::new(&Ledger::default(), id)
}

fn step(scan: &mut Scan<'_>, end: End) -> Option<Ids> {
    if end == End::First { scan.next() } else { scan.next_back() }
}

impl Bench {
    /// Maps each id below `count` to itself.
    fn new<R: Reclaimer>(subject: &Subject<R>, count: usize) -> Self {
        let map = Box::new(OrderedMap::new_in(subject.domain()));
        let bench = Self { map, ledger: Ledger::default() };
        (0..count).for_each(|id| _ = bench.put(id, id));
        bench
    }

    fn put(&self, id: usize, value: usize) -> Option<Ids> {
        self.map.insert(Key::new(&self.ledger, id), self.ledger.probe(value))
    }

    fn everything(&self) -> Scan<'_> {
        self.map.scan((Unbounded, Unbounded))
    }

    /// The entries. Asserts that they ascend, that `len` agrees, and that all else has been retired.
    #[track_caller]
    fn settled(&self) -> Vec<Ids> {
        let entries = Vec::from_iter(self.everything());
        assert!(entries.is_sorted_by(|a, b| a.0 < b.0), "{entries:?}");
        assert_eq!(self.map.len(), entries.len());
        self.map.flush();
        assert_eq!(self.ledger.alive(), 2 * entries.len(), "a deleted node is still linked");
        entries
    }

    /// Replaces an even id, which therefore lasts, and inserts or removes an odd one.
    fn disturb(&self, id: usize) {
        if id & 1 == 0 || self.map.remove(&key(id)).is_none() {
            self.put(id, id);
        }
    }

    /// Makes one of the calls that compare keys, and returns the entry that it answers with.
    fn call(&self, call: usize, id: usize) -> Option<Ids> {
        let Self { map, ledger } = self;
        match call {
            0 => map.get(&key(id)),
            1 => self.put(id, 100),
            2 => Some(map.insert_if_absent(Key::new(ledger, id), ledger.probe(100))),
            3 => map.remove(&key(id)),
            4 => map.scan((Included(key(id)), Included(key(id)))).next(),
            5 => map.scan((Included(key(id)), Included(key(id)))).next_back(),
            _ => map.pop(ENDS[call % 2]),
        }
    }
}

const CALLS: usize = 8;
/// The calls before the two pops.
const KEYED_CALLS: usize = 6;

/// What [`Bench::call`] should do.
fn expect(model: &mut BTreeMap<usize, usize>, call: usize, id: usize) -> Option<Ids> {
    let value = match call {
        1 => model.insert(id, 100),
        2 => Some(*model.entry(id).or_insert(100)),
        3 => model.remove(&id),
        6 => return model.pop_first(),
        7 => return model.pop_last(),
        _ => model.get(&id).copied(),
    };
    value.map(|value| (id, value))
}

pub fn it_answers_as_the_standard_map_does<R: Reclaimer>(subject: &Subject<R>) {
    fn check(bench: &Bench) {
        let (mut model, mut random) = (BTreeMap::new(), Random(0));
        for round in 0..or_miri(scaled(1500), 10) {
            let (call, id) = (random.below(CALLS), random.below(4 * IDS));
            assert_eq!(bench.call(call, id), expect(&mut model, call, id), "call {call}");
            let id = random.below(4 * IDS);
            assert_eq!(bench.put(id, round).map(|old| old.1), model.insert(id, round));
            assert_eq!(bench.map.end(End::First), model.clone().pop_first());
            assert_eq!(bench.map.end(End::Last), model.clone().pop_last());
        }
        assert_eq!(bench.settled(), Vec::from_iter(model));
    }
    check(&Bench::new(subject, 0));
}

/// The bounds may also be inverted, which the standard map refuses.
pub fn ranges_keep_their_bounds_and_their_ends_never_cross<R: Reclaimer>(subject: &Subject<R>) {
    fn check(bench: &Bench) {
        let mut random = Random(0);
        (0..5).for_each(|id| _ = bench.put(2 * id + 1, 0));
        let each = (0..11.min(2 + scaled(45))).flat_map(|id| [Included(id), Excluded(id)]);
        let bounds = Vec::from_iter(each.chain([Unbounded]));
        for (&start, &end) in bounds.iter().flat_map(|a| bounds.iter().map(move |b| (a, b))) {
            let is_inside = |id: &usize| std::ops::RangeBounds::contains(&(start, end), id);
            let inside = (1..10).step_by(2).filter(is_inside).map(|id| (id, 0));
            let mut expected: Scan<'_> = Box::new(Vec::from_iter(inside).into_iter());
            let mut scan = bench.map.scan((start.map(key), end.map(key)));
            for side in [(); 7].map(|()| ENDS[random.below(2)]) {
                assert_eq!(step(&mut scan, side), step(&mut expected, side), "{start:?}, {end:?}");
            }
        }
    }
    check(&Bench::new(subject, 0));
}

/// Scans from `ends` in turn, calling `between` after each item, and checks what it has seen.
fn scan_lasting_keys(bench: &Bench, count: usize, ends: &[End], between: &mut dyn FnMut(usize)) {
    let (mut scan, mut seen) = (bench.everything(), [Vec::new(), Vec::new()]);
    for &end in ends.iter().cycle() {
        let Some((id, _)) = step(&mut scan, end) else { break };
        seen[usize::from(end == End::Last)].push(id);
        between(id);
    }
    let [mut seen, from_the_back] = seen;
    seen.extend(from_the_back.into_iter().rev());
    assert!(seen.is_sorted_by(|a, b| a < b), "{seen:?}");
    seen.retain(|id| id % 2 == 0);
    assert_eq!(seen, Vec::from_iter((0..count).step_by(2)));
}

const DIRECTIONS: [&[End]; 3] = [&[End::First], &[End::Last], &ENDS];

pub fn scans_yield_lasting_keys_once_between_changes<R: Reclaimer>(subject: &Subject<R>) {
    let (count, mut random) = (IDS.max(scaled(6 * IDS)), Random(0));
    let bench = Bench::new(subject, count);
    for ends in DIRECTIONS {
        scan_lasting_keys(&bench, count, ends, &mut |id| {
            let near = [id, (id + 1) % count, id.saturating_sub(1), random.below(count)];
            near.into_iter().filter(|_| random.below(2) == 0).for_each(|id| bench.disturb(id));
            bench.map.flush();
        });
    }
    bench.settled();
}

pub fn scans_yield_lasting_keys_once_beside_writers<R: Reclaimer>(subject: &Subject<R>) {
    let bench = Bench::new(subject, IDS);
    in_parallel(RACERS, &|index| {
        let mut random = Random(index as u64);
        for round in 0..2 + scaled(28) {
            if index % 2 == 0 {
                scan_lasting_keys(&bench, IDS, DIRECTIONS[round % 3], &mut |_| ());
            } else {
                (0..or_miri(20, 5)).for_each(|_| bench.disturb(random.below(IDS)));
            }
        }
    });
    bench.settled();
}

pub fn a_key_being_replaced_is_never_absent<R: Reclaimer>(subject: &Subject<R>) {
    let bench = Bench::new(subject, 3);
    in_parallel(RACERS, &|index| {
        for round in 0..scaled(600) {
            let id = round % 3;
            let found =
                if (round + index) % 2 == 0 { bench.put(id, id) } else { bench.call(0, id) };
            assert_eq!(found, Some((id, id)));
            assert_eq!(ENDS.map(|end| bench.map.end(end)), [Some((0, 0)), Some((2, 2))]);
        }
    });
    assert_eq!(bench.settled(), [(0, 0), (1, 1), (2, 2)]);
}

/// Two threads pop from each end, and remove the entries that others are about to pop.
pub fn racing_pops_take_each_entry_once<R: Reclaimer>(subject: &Subject<R>) {
    fn check(bench: &Bench, count: usize) {
        let taken = Mutex::new(Vec::new());
        in_parallel(4, &|index| {
            let (end, mut own) = (ENDS[index % 2], Vec::new());
            while let Some((id, value)) = bench.map.pop(end) {
                own.push(value);
                let next = if end == End::First { id + 1 } else { id.wrapping_sub(1) };
                own.extend(bench.map.remove(&key(next)).map(|entry| entry.1));
            }
            assert!(own.is_sorted_by(|a, b| (a < b) == (end == End::First)), "{own:?}");
            taken.lock().unwrap().append(&mut own);
        });
        let mut taken = taken.into_inner().unwrap();
        taken.sort_unstable();
        assert!(taken.into_iter().eq(0..count));
        assert_eq!(bench.settled(), []);
    }
    check(&Bench::new(subject, scaled(1000)), scaled(1000));
}

pub fn a_ref_outlives_its_entry<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) = (OrderedMap::new_in(subject.domain()), Ledger::default());
    let key = |id| Key::new(&ledger, id);
    (&map).extend((0..6).chain(8..11).map(|id| (key(id), ledger.probe(id))));
    let refs = [
        map.pop_first(),
        map.first(),
        map.get(&key(2)),
        map.insert(key(3), ledger.probe(100)),
        map.remove(&key(4)),
        map.try_insert(key(5), ledger.probe(100)).err().map(|refused| refused.current),
        map.try_insert(key(6), ledger.probe(6)).ok(),
        Some(map.get_or_insert_with(key(7), || ledger.probe(7))),
        map.iter().nth_back(2),
        map.iter().nth(7),
        map.pop_last(),
    ];
    on_another_thread(&mut || {
        map.clear();
        map.domain().flush();
    });
    assert!(refs.into_iter().map(|entry| entry.map(ids)).eq((0..11).map(|id| Some((id, id)))));
    map.domain().flush();
    assert_eq!(ledger.alive(), 0);
}

/// Each scan removes what it yields, so all garbage arises while it is under way.
pub fn garbage_stays_bounded_during_a_long_scan<R: Reclaimer>(subject: &Subject<R>) {
    let count = or_miri(scaled(2 * GARBAGE_BOUND), 8);
    for end in ENDS {
        let bench = Bench::new(subject, count);
        let mut scan = bench.everything();
        while let Some((id, _)) = step(&mut scan, end) {
            assert!(bench.map.remove(&key(id)).is_some());
            assert!(bench.map.pending() < GARBAGE_BOUND, "from the {end:?} entry, at {id}");
        }
    }
    let bench = Bench::new(subject, count);
    bench.map.clear();
    assert!(bench.map.pending() < GARBAGE_BOUND, "`clear` left {}", bench.map.pending());
    assert_eq!(bench.settled(), []);
}

pub fn an_idle_scan_holds_back_no_more_than_a_ref<R: Reclaimer>(subject: &Subject<R>) {
    let bench = Bench::new(subject, IDS);
    let [_unstarted, mut finished, mut backward] = [(); 3].map(|()| bench.everything());
    assert!(bench.everything().nth(3).is_some() && finished.nth(IDS).is_none());
    assert_eq!(backward.nth_back(3), Some((IDS - 4, IDS - 4)));
    bench.map.clear();
    bench.map.flush();
    assert_eq!(bench.ledger.alive(), 2, "a backward scan keeps only its last entry");
    drop(backward);

    (0..IDS).for_each(|id| _ = bench.put(id, id));
    assert!(finished.next().is_none() && finished.next_back().is_none(), "it is not fused");
    let mut forward = bench.everything();
    assert_eq!(forward.nth(3), Some((3, 3)));
    bench.map.clear();
    bench.map.flush();
    assert!(subject.holds != Holds::Guarded || bench.ledger.alive() == 2);
    drop(forward);
    assert_eq!(bench.settled(), []);
}

pub fn a_forgotten_scan_loses_no_entry<R: Reclaimer>(subject: &Subject<R>) {
    leaking(&mut || {
        let map = SkipMap::new_in(subject.domain());
        (&map).extend((0..IDS).map(|id| (id, ())));
        let mut scan = map.iter();
        assert!(scan.next_back().is_some());
        mem::forget(scan);
        assert!(map.into_iter().map(|entry| entry.0).eq(0..IDS));
    });
}

/// Runs `work`, with `action` before each comparison from the one numbered `from` on.
fn interrupt(from: usize, action: &mut dyn FnMut(), work: &mut dyn FnMut()) -> bool {
    let mut comparisons = 0;
    let mut hook = || {
        comparisons += 1;
        (comparisons > from).then(&mut *action).and(None)
    };
    with_hook(&mut hook, work);
    comparisons > from
}

/// Calls `attempt(bench, call, id, from)` on a new map for each of the first `calls`, for a present
/// and an absent id, and for each `from` of [`points`] until it returns false.
fn at_every_comparison(
    new: &dyn Fn() -> Bench,
    calls: usize,
    attempt: &dyn Fn(&Bench, usize, usize, usize) -> bool,
) {
    for call in 0..calls {
        for id in [IDS / 4, IDS / 2].into_iter().take(or_miri(2, 1)) {
            let tried = points().take_while(|&from| attempt(&new(), call, id, from)).count();
            assert!(tried > 0 || call >= KEYED_CALLS, "call {call} compared no key");
        }
    }
}

/// Once `Ord` has panicked, it does so every time. The call has taken effect or not.
pub fn a_panic_in_ord_leaves_it_intact<R: Reclaimer>(subject: &Subject<R>) {
    at_every_comparison(&|| Bench::new(subject, IDS / 2), CALLS, &|bench, call, id, from| {
        let before = bench.settled();
        let mut model = BTreeMap::from_iter(before.clone());
        expect(&mut model, call, id);
        let work = &mut || _ = bench.call(call, id);
        let panicked = panics(|| _ = interrupt(from, &mut || planned_panic(), work));
        let after = bench.settled();
        assert!(after == Vec::from_iter(model) || (panicked && after == before), "call {call}");
        bench.map.clear();
        assert_eq!(bench.settled(), [], "call {call}, comparison {from}");
        panicked
    });
}

/// The removals stand in for a thread that runs while this one is preempted in a comparison.
pub fn a_search_survives_the_removal_of_its_path<R: Reclaimer>(subject: &Subject<R>) {
    let count = IDS / 2;
    at_every_comparison(&|| Bench::new(subject, count), KEYED_CALLS, &|bench, call, id, from| {
        let mut model = BTreeMap::from_iter((id < count).then_some((id, id)));
        let mut others = (0..count).filter(|&other| other != id);
        let mut remove_the_others = || {
            others.by_ref().for_each(|other| assert!(bench.map.remove(&key(other)).is_some()));
            bench.map.flush();
        };
        let was_interrupted = interrupt(from, &mut remove_the_others, &mut || {
            assert_eq!(bench.call(call, id), expect(&mut model, call, id), "call {call}");
        });
        remove_the_others();
        assert_eq!(bench.settled(), Vec::from_iter(model), "call {call}, comparison {from}");
        was_interrupted
    });
}

/// Before one comparison, new nodes appear in the search's way. Before the next, they go again. A guard
/// that covers only the nodes of its own era must not be trusted with them.
pub fn a_search_survives_nodes_that_are_younger_than_it<R: Reclaimer>(subject: &Subject<R>) {
    let (bench, last) = (Bench::new(subject, 1), 4 * IDS);
    for call in (0..KEYED_CALLS).cycle().take(or_miri(scaled(240), KEYED_CALLS)) {
        let (mut model, mut comparisons) = (BTreeMap::from([(0, 0)]), 0);
        let mut come_and_go = || {
            comparisons += 1;
            match comparisons {
                1 => {
                    // A collection begins a new era.
                    bench.put(last + 1, 0);
                    bench.map.remove(&key(last + 1));
                    bench.map.flush();
                    (1..IDS).for_each(|id| _ = bench.put(id, id));
                }
                2 => {
                    (1..IDS).for_each(|id| assert!(bench.map.remove(&key(id)).is_some()));
                    bench.map.flush();
                }
                _ => {}
            }
        };
        interrupt(0, &mut come_and_go, &mut || {
            assert_eq!(bench.call(call, last), expect(&mut model, call, last), "call {call}");
        });
        assert_eq!(bench.settled(), Vec::from_iter(model), "call {call}");
        bench.map.remove(&key(last));
    }
}

/// The thread may have linked its node on some levels only, or have deleted one and not unlinked it.
pub fn a_thread_stalled_in_ord_blocks_nobody<R: Reclaimer>(subject: &Subject<R>) {
    at_every_comparison(&|| Bench::new(subject, IDS / 2), 4, &|bench, call, id, from| {
        let mut was_interrupted = false;
        while_paused(
            &mut |pause| {
                was_interrupted =
                    interrupt(from, &mut || pause(), &mut || _ = bench.call(call, id));
                pause();
            },
            &mut || {
                bench.map.clear();
                bench.put(id, 7);
                assert_eq!(bench.map.pop(End::First), Some((id, 7)));
                bench.map.flush();
            },
        );
        assert!(bench.settled().into_iter().all(|entry| entry == (id, 100)));
        was_interrupted
    });
}

pub fn lying_keys_lose_no_value<R: Reclaimer>(subject: &Subject<R>) {
    let bench = Bench::new(subject, IDS);
    let (mut lies, mut random) = (Random(1), Random(2));
    with_hook(&mut || Some(lies.below(IDS)), &mut || {
        for _ in 0..scaled(1000) {
            bench.call(random.below(CALLS), random.below(IDS));
            bench.put(random.below(IDS), 0);
        }
    });
    let Bench { map, ledger } = bench;
    assert!(map.len() > 0 && ledger.alive() >= 2 * map.len());
    drop(map);
    assert_eq!(ledger.alive(), 0);
}

pub fn it_has_the_standard_traits<R: Reclaimer>(subject: &Subject<R>) {
    let mut map = SkipMap::<usize, (), R>::from([(3, ()), (1, ())]);
    map.extend([(2, ())]);
    assert_eq!(format!("{map:?} {:?}", map.get(&1)), "{1: (), 2: (), 3: ()} Some(())");
    assert!(map.clone() == map && map != SkipMap::default());
    assert!(map != SkipMap::from([(1, ()), (2, ()), (4, ())]));

    let (map, ledger) = (OrderedMap::new_in(subject.domain()), Ledger::default());
    (&map).extend((0..IDS).rev().map(|id| (Key::new(&ledger, id), ledger.probe(id))));
    let mut rest = map.into_iter();
    assert!(rest.by_ref().take(IDS / 2).map(|(key, _)| key.id()).eq(0..IDS / 2));
    drop(rest);
    assert_eq!(ledger.alive(), 0, "an owning iterator leaked what it did not yield");
}
