//! Guarantee 8: Porcupine finds a sequential order for every recorded history.

#![cfg(all(feature = "checkers", not(any(reclaim_loom, reclaim_shuttle))))]

mod programs;

use porcupine_rs::{Model, Operation};
use reclaim_core::conformance::kit::{Ledger, Random, in_parallel};
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicI64, AtomicUsize};
use std::sync::{Mutex, PoisonError};
use std::thread;
use verify::driver::{Answer, Call, Container, Kind, Reference, Verb, schemes};

const CALLS_PER_THREAD: usize = 150;
/// Recording goes on until this many calls have overlapped another, or the histories run out.
const WANTED_OVERLAPS: usize = 1000;
const MAX_HISTORIES: u64 = 60;

#[derive(Clone, Debug)]
struct Specification;

impl Model for Specification {
    /// `None` before the first call, which brings the kind.
    type State = Option<Reference>;
    type Op = (Kind, Call, Answer);
    type Metadata = ();

    fn init() -> Self::State {
        None
    }

    fn step(state: &Self::State, &(kind, call, answer): &Self::Op) -> (bool, Self::State) {
        let mut state = state.clone().unwrap_or_else(|| Reference::new(kind));
        (state.apply(call) == answer, Some(state))
    }
}

type History = Vec<Operation<Specification>>;

fn operation(
    op: (Kind, Call, Answer),
    call_time: i64,
    return_time: i64,
) -> Operation<Specification> {
    Operation { client_id: None, call_time, return_time, op, metadata: None }
}

fn record(container: &dyn Container, kind: Kind, seed: u64) -> History {
    let (threads, keys) = (2 + seed as usize % 2, 1 + seed as usize % 5);
    let (clock, ready, history) = (AtomicI64::new(0), AtomicUsize::new(0), Mutex::new(Vec::new()));
    // Pairs with itself: a call that returned at an earlier tick happens before one that starts.
    let tick = || clock.fetch_add(1, AcqRel);
    in_parallel(threads, &|index| {
        let (mut random, mut own) = (Random(seed << 8 | index as u64), Vec::new());
        // A thread that sleeps at a barrier wakes after the others have finished.
        ready.fetch_add(1, Relaxed);
        while ready.load(Relaxed) < threads {
            thread::yield_now();
        }
        for _ in 0..CALLS_PER_THREAD {
            let call = kind.random_call(kind.linearizable_verbs(), keys, &mut random);
            let (start, answer) = (tick(), container.apply(call));
            own.push(operation((kind, call, answer), start, tick()));
        }
        history.lock().unwrap().append(&mut own);
    });
    history.into_inner().unwrap()
}

fn check(kind: Kind) {
    // One test at a time, so that a history's threads have the cores to themselves.
    static CORES: Mutex<()> = Mutex::new(());
    let _cores = CORES.lock().unwrap_or_else(PoisonError::into_inner);
    for scheme in schemes() {
        let mut overlaps = 0;
        for seed in 0..MAX_HISTORIES {
            let container = (scheme.eager)().container(kind, &Ledger::default());
            let history = record(&*container, kind, seed);
            let name = scheme.name;
            assert!(porcupine_rs::check_operations(&history), "{name}: {history:?}");
            overlaps += history.iter().filter(|op| op.return_time > op.call_time + 1).count();
            if overlaps >= WANTED_OVERLAPS && seed >= 4 {
                break;
            }
        }
        println!("{}: {overlaps} calls overlapped another", scheme.name);
    }
}

macro_rules! checks {
    ($($name:ident: $kind:ident,)+) => {$(
        #[test]
        fn $name() {
            check(Kind::$kind);
        }
    )+};
}

checks! {
    queue: Queue,
    segment_queue: SegmentQueue,
    set: Set,
    map: Map,
    map_with_one_hash: CollidingMap,
    flat_map: FlatMap,
    flat_map_that_keeps_rebuilding: RestlessFlatMap,
    ordered_map: OrderedMap,
    lock_map: LockMap,
    cell: Cell,
    shared_cell: SharedCell,
    safe_stack: SafeStack,
    safe_queue: SafeQueue,
    safe_list: SafeList,
}

/// Each history is wrong while its calls follow each other, and right once they all overlap.
#[test]
fn the_checker_rejects_wrong_histories() {
    use Verb::*;
    type Calls = &'static [(Verb, usize, Answer)];
    let cases: [(Kind, Calls); 7] = [
        (Kind::Queue, &[(Push, 1, None), (Push, 2, None), (Pop, 0, Some(2))]),
        (Kind::SegmentQueue, &[(Push, 1, None), (IsEmpty, 0, Some(1))]),
        (Kind::Set, &[(TryInsert, 0, None), (Contains, 0, None)]),
        (Kind::Map, &[(Insert, 1, None), (Insert, 2, Some(1)), (Get, 0, Some(1))]),
        (Kind::FlatMap, &[(Toggle, 1, None), (GetOwned, 0, None)]),
        (Kind::OrderedMap, &[(Insert, 1, None), (PopFirst, 0, Some(1)), (Last, 0, Some(1))]),
        (Kind::Cell, &[(Increment, 0, Some(1)), (Get, 0, Some(0))]),
    ];
    for (kind, calls) in cases {
        for (duration, legal) in [(1, false), (100, true)] {
            let timed =
                calls.iter().zip((0..).step_by(2)).map(|(&(verb, value, answer), start)| {
                    operation((kind, kind.call(verb, 0, value), answer), start, start + duration)
                });
            assert_eq!(
                porcupine_rs::check_operations(&History::from_iter(timed)),
                legal,
                "{kind:?}"
            );
        }
    }
}
