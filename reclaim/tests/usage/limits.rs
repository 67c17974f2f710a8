//! Calls end, and cost what a user would guess.

use reclaim::{HashMap, Queue, RcuCell, Scheme, SkipMap};
use reclaim_ds::{ListMap, ListSet};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{BuildHasherDefault, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it passes each call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's conditions.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's conditions.
        unsafe { System.dealloc(memory, layout) }
    }
}

fn bytes_allocated_by(work: impl FnOnce()) -> usize {
    let before = ALLOCATED.get();
    work();
    ALLOCATED.get() - before
}

#[derive(Default)]
struct Identity(u64);

impl Hasher for Identity {
    fn write(&mut self, _: &[u8]) {
        unreachable!("keys are of type u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = key;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[test]
fn an_iteration_ends_although_each_key_is_removed_and_inserted_again() {
    // About ten pairs of them share a tag.
    let map: HashMap<u32, ()> = (0..300_000).map(|key| (key, ())).collect();
    let put_back = |key: u32| assert!(map.remove(&key).is_some() && map.insert(key, ()).is_none());
    assert_eq!(map.keys().take(400_000).map(|key| put_back(*key)).count(), 300_000);
}

#[derive(Clone, Copy, Debug, PartialOrd)]
struct Float(f64);

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Float {}

#[allow(clippy::derive_ord_xor_partial_ord, reason = "the two are meant to disagree")]
impl Ord for Float {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.total_cmp(&other.0)
    }
}

#[test]
fn ordered_containers_go_by_cmp_alone() {
    let keys = [-f64::NAN, 1.0, 2.0, f64::NAN].map(Float);
    let map: SkipMap<Float, usize> = keys.into_iter().zip(0..).collect();
    assert!(map.iter().take(9).map(|entry| *entry).eq(0..4));
    assert!(map.iter().rev().take(9).map(|entry| *entry).eq((0..4).rev()));
    assert!(map.range(keys[0]..keys[3]).take(9).map(|entry| *entry).eq(0..3));
    assert!(map.range_owned(keys[1]..=keys[3]).rev().take(9).map(|entry| *entry).eq([3, 2, 1]));
    assert!(keys.iter().all(|key| map.contains_key(key)));
    map.clear();
    assert!(map.is_empty());

    let set: ListSet<Float, Scheme> = keys.into_iter().collect();
    assert_eq!(set.iter().take(9).filter(|key| set.remove(&**key)).count(), 4);
}

#[test]
fn a_scan_backwards_makes_few_comparisons() {
    let map: SkipMap<Float, ()> = (0..100_000).map(|key| (Float(key.into()), ())).collect();
    for scan in [
        |map: &SkipMap<_, _>| map.iter().rev().count(),
        |map: &SkipMap<_, _>| map.iter_owned().rev().count(),
        |map: &SkipMap<Float, ()>| {
            let remove_uncounted = |key: &Float| {
                let before = COMPARISONS.get();
                map.remove(key);
                COMPARISONS.set(before);
            };
            map.iter().rev().map(|entry| remove_uncounted(entry.key())).count()
        },
    ] {
        COMPARISONS.set(0);
        assert_eq!(scan(&map), 100_000);
        assert!(COMPARISONS.get() <= 600_000, "{} comparisons", COMPARISONS.get());
    }
}

#[test]
fn an_update_whose_closure_changes_its_own_entry_panics_and_says_so() {
    let (flat, ordered, cell) = (HashMap::from([(0, 0)]), SkipMap::from([(0, 0)]), RcuCell::new(0));
    let listed = ListMap::<_, _, Scheme>::from_iter([(0, 0)]);
    let runs = Cell::new(0);
    let run = |_was_there: bool| runs.replace(runs.get() + 1);
    macro_rules! on {
        ($($map:ident),+) => {[$(
            &|| drop($map.update(&0, |_| run($map.insert(0, 0).is_some()))),
            &|| drop($map.remove_if(&0, |_, _| run($map.insert(0, 0).is_some()) >= 0)),
            &|| $map.retain(|_, _| run($map.insert(0, 0).is_some()) < 0),
        )+]};
    }
    let others: [&dyn Fn(); 3] = [
        &|| drop(flat.update_or_insert_with(0, |_| run(flat.update(&0, |_| 0).is_some()), || 0)),
        &|| drop(ordered.update_or_insert_with(0, |_| run(ordered.insert(0, 0).is_some()), || 0)),
        &|| drop(cell.update(|_| run(*cell.swap(0) == 0))),
    ];
    let on_maps: [&dyn Fn(); 9] = on!(flat, ordered, listed);
    for (index, call) in on_maps.into_iter().chain(others).enumerate() {
        runs.set(0);
        let message = catch_unwind(AssertUnwindSafe(call)).expect_err("it has returned");
        assert!(message.downcast_ref::<&str>().unwrap().contains("keeps changing the entry"));
        assert!(runs.get() < 1000, "call {index} ran {} times", runs.get());
    }
}

#[test]
fn an_update_that_other_threads_keep_overtaking_does_not_panic() {
    let (map, mut runs) = (HashMap::from([(0, 0), (1, 0)]), 0);
    let overtaken = |value: &u32| {
        runs += 1;
        map.insert(1, runs);
        if runs < 1500 {
            thread::scope(|scope| drop(scope.spawn(|| drop(map.insert(0, runs)))));
        }
        value + 1
    };
    assert_eq!(*map.update(&0, overtaken).unwrap(), 1500);
}

#[test]
fn what_is_reserved_stays_until_the_map_is_told_to_shrink() {
    let map = HashMap::with_capacity(1_000_000);
    (0..20_000).for_each(|key| drop((map.insert(key, ()), map.remove(&key))));
    assert!(map.capacity() >= 1_000_000);
    map.shrink_to_fit();
    assert!(map.capacity() < 100);
}

#[test]
fn no_insert_does_the_work_of_a_reservation() {
    let map: HashMap<u32, ()> = (0..5000).map(|key| (key, ())).collect();
    map.reserve(10_000_000);
    let most = (5000..30_000).map(|key| bytes_allocated_by(|| drop(map.insert(key, ())))).max();
    assert!(most < Some(1 << 20), "an insert allocated {most:?} bytes");
}

#[test]
fn an_unused_queue_is_small() {
    drop(Queue::<u64>::new());
    let bytes = bytes_allocated_by(|| drop(Box::new(Queue::<u64>::new())));
    assert!(bytes < 1024, "{bytes} bytes");
}

#[test]
fn two_maps_place_the_same_hashes_differently() {
    let order = || {
        let map: HashMap<u64, (), BuildHasherDefault<Identity>> =
            (0..100).map(|key| (key, ())).collect();
        Vec::from_iter(map.keys().map(|key| *key))
    };
    let variable = "PRINT_THE_ORDER_OF_KEYS";
    if std::env::var_os(variable).is_some() {
        return println!("order: {:?}", order());
    }
    let in_a_new_process = || {
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        command
            .args(["two_maps_place_the_same_hashes_differently", "--nocapture"])
            .env(variable, "1");
        let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
        output.split("order: ").nth(1).unwrap().lines().next().unwrap().to_owned()
    };
    assert_ne!(order(), order());
    let listed = || {
        let map: ListMap<u64, (), Scheme, BuildHasherDefault<Identity>> =
            (0..100).map(|key| (key, ())).collect();
        Vec::from_iter(map.iter().map(|entry| *entry.key()))
    };
    assert_ne!(listed(), listed());
    assert_ne!(in_a_new_process(), in_a_new_process());
}
