//! Random scripts for each subject. They are drawn from the scheduler, so its seed repeats them.

use reclaim_ds::{ListSet, Queue, RcuCell, SegmentQueue};
use shuttle::rand::{Rng, thread_rng};
use std::cell::Cell;
use std::iter;
use std::ops::RangeInclusive;
use verify::Eager;
use verify::model::{self, Payload, Root, keyed, ordered, queues, race_each, settle};

type Threads = RangeInclusive<usize>;

const OPS_PER_THREAD: usize = 4;
/// In the map, three of these have the same hash, and the others spread over the buckets.
const KEYS: [u64; 6] = [1, 11, 21, 2, 3, 4];

fn pick<T: Copy>(choices: &[T]) -> T {
    choices[thread_rng().gen_range(0..choices.len())]
}

fn scripts<T>(threads: Threads, op: impl Fn() -> T) -> Vec<Vec<T>> {
    let script = || iter::repeat_with(&op).take(OPS_PER_THREAD).collect();
    iter::repeat_with(script).take(thread_rng().gen_range(threads)).collect()
}

pub fn list(threads: Threads) {
    let stays = iter::repeat_with(|| pick(&[1, 2, 4, 8])).take(thread_rng().gen_range(threads));
    model::order::run(&Vec::from_iter(stays));
}

pub fn lingering_list(threads: Threads) {
    use model::order::Op::{Evict, Remove, Stay};
    model::order::run_lingering(&scripts(threads, || {
        pick(&[Stay, Stay, Stay, Evict, Evict, Remove])
    }));
}

pub fn cohorts(threads: Threads) {
    use model::cohorts::Op::{Read, Replace};
    model::cohorts::run(&scripts(threads, || pick(&[Read, Replace])));
}

/// Guards, regions, retires and flushes on one link, with lazy or eager thresholds.
pub fn guards<R: Eager>(threads: Threads) {
    let root = Root::new(pick(&[R::eager, R::eager, R::isolated])());
    let nested: fn(&Root<R>) = |root| {
        let region = root.domain.region();
        let [first, second, third] = [root.hold(), root.hold(), root.hold()];
        first.read();
        drop((first, region));
        root.replace();
        second.read();
        drop(second);
        third.read();
    };
    let flush: fn(&Root<R>) = |root| root.domain.flush();
    let ops = [Root::read, Root::read, Root::replace, Root::replace, nested, flush];
    race_each(&scripts(threads, || pick(&ops)), |script| script.iter().for_each(|op| op(&root)));
}

fn on_queue(queue: &dyn queues::Fifo, threads: Threads) {
    use queues::Op::{Flush, IsEmpty, Pop, Push};
    let scripts = scripts(threads, || pick(&[Push, Push, Push, Pop, Pop, Pop, IsEmpty, Flush]));
    queues::run(queue, pick(&[0, 1, 3]), &scripts);
}

pub fn queue<R: Eager>(threads: Threads) {
    on_queue(&Queue::new_in(R::eager()), threads);
}

pub fn segment_queue<R: Eager>(threads: Threads) {
    on_queue(&SegmentQueue::new_in(R::eager()), threads);
}

fn on_keys(container: &dyn keyed::Keyed, threads: Threads) {
    use keyed::Op::{Flush, Get, Insert, InsertIfAbsent, Iterate, Remove, Update};
    let ops = [Insert, Insert, InsertIfAbsent, Update, Remove, Remove, Get, |_| Iterate, |_| Flush];
    let initial = Vec::from_iter(KEYS.into_iter().filter(|_| pick(&[false, true])));
    keyed::run(container, &initial, &scripts(threads, || pick(&ops)(pick(&KEYS))));
}

pub fn flat_map<R: Eager>(threads: Threads) {
    let map = model::flat::Computing(model::flat::map(R::eager()));
    on_keys(pick(&[&map as &dyn keyed::Keyed, &map.0]), threads);
}

/// The first thread empties one side of a branch, which is then merged under the others.
pub fn flat_map_merge<R: Eager>(threads: Threads) {
    use keyed::Op::{Flush, Get, Insert, Remove, Update};
    let ops = [Update(1), Update(1), Get(1), Get(1), Flush, Insert(2), Remove(2)];
    let mut scripts = scripts(*threads.start()..=*threads.start(), || pick(&ops));
    scripts[0] = vec![Remove(6), Remove(0), Flush];
    // The third key splits the table, and leaves the key 1 alone on its side of the branch.
    keyed::run(&model::flat::map(R::eager()), &[0, 6, 1], &scripts);
}

pub fn set<R: Eager>(threads: Threads) {
    on_keys(&ListSet::new_in(R::eager()), threads);
}

pub fn map<R: Eager>(threads: Threads) {
    on_keys(&keyed::map(R::eager()), threads);
}

pub fn lock_map<R: Eager>(threads: Threads) {
    on_keys(&model::locking::map(R::eager()), threads);
}

pub fn counted<R: Eager>(threads: Threads) {
    use model::counted::Op::*;
    let ops =
        [Read, Follow, Follow, Keep, Clear, Take, Pop, Pop, Push, Push, Push, Copy, |_| Flush];
    model::counted::run(R::eager(), &[], &scripts(threads, || pick(&ops)(pick(&[0, 1]))));
}

fn on_ordered(map: &dyn ordered::Ordered, threads: Threads) {
    use ordered::Op::*;
    let op = || {
        let keyed = pick(&[Insert, Insert, Insert, InsertIfAbsent, Update, Remove, Remove, Get]);
        let unkeyed =
            pick(&[First, Last, PopFirst, PopFirst, PopLast, Scan, ScanBack, ScanOwned, Flush]);
        let keyed = keyed(pick(&KEYS[..4]));
        pick(&[keyed, keyed, unkeyed])
    };
    let initial = Vec::from_iter(KEYS.into_iter().filter(|_| pick(&[false, true])));
    ordered::run(map, &initial, &scripts(threads, op));
}

pub fn skip_map<R: Eager>(threads: Threads) {
    on_ordered(&ordered::Map::new_in(R::eager()), threads);
}

/// Updates count up and swaps take the count away, so nothing that is added may be lost.
pub fn cell<R: Eager>(threads: Threads) {
    #[derive(Clone, Copy, PartialEq)]
    enum Op {
        Load,
        Update,
        Swap,
    }
    let cell = RcuCell::new_in(Payload::new(0), R::eager());
    let scripts = scripts(threads, || pick(&[Op::Load, Op::Update, Op::Swap]));
    let updates = scripts.iter().flatten().filter(|&&op| op == Op::Update).count() as u64;
    let taken = Cell::new(0);
    race_each(&scripts, |script| {
        for op in script {
            match op {
                Op::Load => assert!(cell.load().read() <= updates),
                Op::Update => assert!(cell.update(|old| Payload::new(old.read() + 1)).read() > 0),
                Op::Swap => {
                    let count = cell.swap(Payload::new(0)).read();
                    taken.set(taken.get() + count);
                }
            }
        }
    });
    assert_eq!(taken.get() + cell.load().read(), updates, "an update was lost");
    settle(cell.domain());
}
