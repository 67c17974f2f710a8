//! Each peer through our adapter, beside the same work written directly against the library.
//!
//! `read` protects and reads one value, `replace` swaps it and retires the old one, and `walk`
//! finds the last of ten nodes. An adapter that is slower than direct use has a fault.

use std::hint::black_box;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::Duration;

use bench_subjects::peers::{Crossbeam, Haphazard, List, Peer, PeerCell, Sdd, Seize, Unmetered};
use bench_subjects::workloads::{Load, Set, Store, Tracked};
use criterion::Criterion;
use seize::Guard as _;

// In the direct versions, each `Acquire` load pairs with the `AcqRel` swap of the same pointer.
// Their few nodes are left for the end of the process to free.

const NODES: u64 = 10;

fn compare<P: Peer + Default>(
    criterion: &mut Criterion,
    name: &str,
    read: impl Fn() -> u64,
    replace: impl Fn(),
    walk: impl Fn(u64) -> bool,
) {
    let peer = Arc::new(P::default());
    let cell = PeerCell::new(Arc::clone(&peer), Tracked(7));
    let list = List::<P, Unmetered>::new(peer);
    (0..NODES).rev().for_each(|key| _ = list.insert(Tracked(key)));
    assert_eq!((read(), walk(NODES - 1), walk(NODES)), (cell.load(), true, false));

    let mut group = criterion.benchmark_group(name);
    group.bench_function("read/direct", |b| b.iter(&read));
    group.bench_function("read/adapter", |b| b.iter(|| cell.load()));
    group.bench_function("replace/direct", |b| b.iter(&replace));
    group.bench_function("replace/adapter", |b| b.iter(|| cell.store(Tracked(7))));
    group.bench_function("walk/direct", |b| b.iter(|| walk(black_box(NODES - 1))));
    group.bench_function("walk/adapter", |b| b.iter(|| list.contains(black_box(NODES - 1))));
    group.finish();
}

fn crossbeam(criterion: &mut Criterion) {
    use crossbeam_epoch::{Atomic, Owned, pin};
    struct Node(u64, Atomic<Node>);
    let head = (0..NODES).rev().fold(Atomic::null(), |next, key| Atomic::new(Node(key, next)));
    let cell = Atomic::new(Tracked(7));
    // SAFETY: the cell is never null, and the pin lasts until the value has been read.
    let read = || unsafe { cell.load(Acquire, &pin()).deref().0 };
    let replace = || {
        let guard = pin();
        // SAFETY: the swap took the old value out of its only link.
        unsafe { guard.defer_destroy(cell.swap(Owned::new(Tracked(7)), AcqRel, &guard)) }
    };
    let walk = |key| {
        let guard = pin();
        let mut current = head.load(Acquire, &guard);
        // SAFETY: the nodes are never freed.
        while let Some(node) = unsafe { current.as_ref() } {
            current = node.1.load(Acquire, &guard);
            if node.0 >= key {
                return node.0 == key && current.tag() == 0;
            }
        }
        false
    };
    compare::<Crossbeam>(criterion, "crossbeam-epoch", read, replace, walk);
}

struct Node(u64, AtomicPtr<Node>);

fn boxed<T>(value: T) -> *mut T {
    Box::into_raw(Box::new(value))
}

fn boxed_chain() -> AtomicPtr<Node> {
    let link = |next, key| AtomicPtr::new(boxed(Node(key, next)));
    (0..NODES).rev().fold(AtomicPtr::new(null_mut()), link)
}

fn seize(criterion: &mut Criterion) {
    let collector = seize::Collector::new();
    let (head, cell) = (boxed_chain(), AtomicPtr::new(boxed(Tracked(7))));
    // SAFETY: the cell is never null, and the guard lasts until the value has been read.
    let read = || unsafe { (*collector.enter().protect(&cell, Acquire)).0 };
    let replace = || {
        let guard = collector.enter();
        let old = guard.swap(&cell, boxed(Tracked(7)), AcqRel);
        // SAFETY: the swap took the old box out of its only link.
        unsafe { guard.defer_retire(old, seize::reclaim::boxed) }
    };
    let walk = |key| {
        let guard = collector.enter();
        let mut current = guard.protect(&head, Acquire);
        // SAFETY: the nodes are never freed.
        while let Some(node) = unsafe { current.map_addr(|address| address & !1).as_ref() } {
            current = guard.protect(&node.1, Acquire);
            if node.0 >= key {
                return node.0 == key && current.addr() & 1 == 0;
            }
        }
        false
    };
    compare::<Seize>(criterion, "seize", read, replace, walk);
}

fn sdd(criterion: &mut Criterion) {
    use sdd::{AtomicOwned, Guard, Owned, Tag};
    struct Node(u64, AtomicOwned<Node>);
    let head =
        (0..NODES).rev().fold(AtomicOwned::null(), |next, key| AtomicOwned::new(Node(key, next)));
    let cell = AtomicOwned::new(Tracked(7));
    let read = || cell.load(Acquire, &Guard::new()).as_ref().map_or(0, |value| value.0);
    let replace = || {
        let _guard = Guard::new();
        drop(cell.swap((Some(Owned::new(Tracked(7))), Tag::None), AcqRel));
    };
    let walk = |key| {
        let guard = Guard::new();
        let mut current = head.load(Acquire, &guard);
        while let Some(node) = current.as_ref() {
            current = node.1.load(Acquire, &guard);
            if node.0 >= key {
                return node.0 == key && current.tag() == Tag::None;
            }
        }
        false
    };
    compare::<Sdd>(criterion, "sdd", read, replace, walk);
}

fn haphazard(criterion: &mut Criterion) {
    use haphazard::{Domain, HazardPointer};
    let (head, cell) = (boxed_chain(), AtomicPtr::new(boxed(Tracked(7))));
    let read = || {
        let mut hazard = HazardPointer::new();
        // SAFETY: the cell's values are retired only to the global domain.
        unsafe { hazard.protect(&cell) }.map_or(0, |value| value.0)
    };
    let replace = || {
        // A container protects a node before it unlinks it, and so needs a hazard pointer.
        let _hazard = HazardPointer::new();
        let old = cell.swap(boxed(Tracked(7)), AcqRel);
        // SAFETY: the swap took the old box out of its only link.
        unsafe { Domain::global().retire_ptr::<_, Box<_>>(old) };
    };
    let walk = |key| {
        let mut hazards = HazardPointer::many::<2>();
        let [mut ahead, mut behind] = hazards.as_refs();
        let mut link = &head;
        while let Some((node, _)) = ahead.protect_ptr(link) {
            // SAFETY: the nodes are never freed.
            let node = unsafe { node.as_ref() };
            if node.0 >= key {
                return node.0 == key;
            }
            link = &node.1;
            std::mem::swap(&mut ahead, &mut behind);
        }
        false
    };
    compare::<Haphazard>(criterion, "haphazard", read, replace, walk);
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for peer in [crossbeam, seize, sdd, haphazard] {
        peer(&mut criterion);
    }
    criterion.final_summary();
}
