//! What holds for every container.

use super::bag::{Bag, bags, churn};
use super::either::{Map, SPREAD};
use super::key::{Hashing, Key, Set};
use super::ordered::OrderedMap;
use crate::{FlatMap, FlatSet, HashMap, ListSet, Queue, RcuCell, SegmentQueue};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, RACERS, Random, at_thread_exit, in_parallel, on_another_thread,
    on_small_stack, or_miri, panics, scaled, while_paused,
};
use std::sync::Arc;

/// Runs `check` on each container, which holds the only handle to its domain, and then asserts that
/// no probe has outlived it.
fn on_each<R: Reclaimer>(subject: &Subject<R>, check: fn(Arc<dyn Bag>, &Ledger)) {
    for (index, bag) in bags(&subject.new_domain).into_iter().enumerate() {
        let ledger = Ledger::default();
        check(bag, &ledger);
        assert_eq!(ledger.alive(), 0, "values outlived container {index}");
    }
}

pub fn racing_threads_drop_each_value_once<R: Reclaimer>(subject: &Subject<R>) {
    on_each(subject, |bag, ledger| {
        in_parallel(RACERS, &|index| {
            let mut random = Random(index as u64);
            for _ in 0..or_miri(scaled(500), 3) {
                bag.put(ledger.probe(random.below(8)));
                bag.take(random.below(8));
            }
        });
    });
}

pub fn no_value_outlives_the_container_that_owns_the_domain<R: Reclaimer>(subject: &Subject<R>) {
    on_each(subject, |bag, ledger| {
        let (mut theirs, mut ours) = (Some(bag.clone()), Some(bag));
        while_paused(
            &mut |pause| {
                let bag = theirs.take().expect("it runs once");
                churn(&*bag, ledger, or_miri(10, 1));
                (0..or_miri(10, 2)).for_each(|id| bag.put(ledger.probe(id)));
                drop(bag);
                pause();
            },
            &mut || {
                ours = None;
                assert_eq!(ledger.alive(), 0, "values are stranded on a parked thread");
            },
        );
    });
}

pub fn they_share_a_domain_and_end_in_any_order<R: Reclaimer>(subject: &Subject<R>) {
    let (ledger, mut random) = (Ledger::default(), Random(0));
    for _ in 0..scaled(10) {
        let domain = subject.domain();
        let mut bags = bags(&|| domain.clone());
        drop(domain);
        while !bags.is_empty() {
            for bag in &bags {
                churn(&**bag, &ledger, or_miri(10, 0));
                bag.put(ledger.probe(100));
            }
            bags.swap_remove(random.below(bags.len()));
        }
        assert_eq!(ledger.alive(), 0, "values outlived their domain");
    }
}

pub fn garbage_plateaus<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for bag in bags(&|| domain.clone()) {
        for _ in 0..scaled(20) {
            churn(&*bag, &ledger, scaled(GARBAGE_BOUND / 10));
            assert!(domain.stats().pending() < GARBAGE_BOUND as u64, "{:?}", domain.stats());
        }
        domain.flush();
        assert_eq!((ledger.alive(), domain.stats().pending()), (0, 0));
    }
}

pub fn a_destructor_may_use_the_same_container<R: Reclaimer>(subject: &Subject<R>) {
    /// Puts and takes a probe whose destructor does the same with `depth - 1`.
    fn nest(bag: &Arc<dyn Bag>, ledger: &Ledger, id: usize, depth: usize) {
        let (handle, counts) = (bag.clone(), ledger.clone());
        let again = move || depth.checked_sub(1).map_or((), |d| nest(&handle, &counts, id + 1, d));
        bag.put(ledger.acting(id, again));
        bag.take(id);
    }
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for bag in bags(&|| domain.clone()) {
        (0..scaled(100)).for_each(|round| nest(&bag, &ledger, 4 * round, or_miri(3, 1)));
        domain.flush();
        assert_eq!((ledger.alive(), Arc::strong_count(&bag)), (0, 1));
    }
}

pub fn a_panicking_destructor_leaves_them_intact<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for bag in bags(&|| domain.clone()) {
        let mut caught = 0;
        for id in 0..scaled(300) {
            let probe = if id % 3 == 0 { ledger.bomb(id) } else { ledger.probe(id) };
            caught += usize::from(panics(|| bag.put(probe)));
            caught += usize::from(panics(|| _ = bag.take(id)));
        }
        assert!(caught > 0, "no panic reached a caller");
        // A call that panics may or may not have taken effect.
        (0..scaled(300)).for_each(|id| _ = panics(|| _ = bag.take(id)));
        panics(|| domain.flush());
        assert_eq!(ledger.alive(), 0, "a panic stranded values");
        churn(&*bag, &ledger, or_miri(10, 1));

        for id in 0..or_miri(10, 2) {
            panics(|| bag.put(ledger.bomb(id)));
        }
        assert!(panics(|| drop(bag)));
        panics(|| domain.flush());
        assert_eq!(ledger.alive(), 0, "a panic cut the container's drop short");
    }
}

/// Each call holds a value that panics, and drops the last guard on a retired one that panics too.
pub fn a_second_panic_in_a_value_that_a_call_holds_does_not_abort<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for bag in bags(&|| domain.clone()) {
        for id in (0..or_miri(scaled(300), 3)).map(|round| round / 2) {
            panics(|| bag.put(ledger.bomb(id)));
            panics(|| bag.put(ledger.bomb(id)));
            // A token keeps the garbage, and has the next call collect it.
            let token = domain.without_destructors();
            panics(|| domain.alloc(ledger.bomb(id)).retire());
            drop(token);
            panics(|| if id % 2 == 0 { _ = bag.take(id) } else { bag.put(ledger.bomb(id)) });
        }
        panics(|| drop(bag));
        panics(|| domain.flush());
        assert_eq!(ledger.alive(), 0, "a panic stranded values");
    }
    let cell = RcuCell::new_in(ledger.bomb(0), subject.domain());
    let token = cell.domain().without_destructors();
    cell.store(ledger.bomb(1));
    drop(token);
    assert!(panics(|| drop(cell.into_inner())));
    assert_eq!(ledger.alive(), 0);
}

/// Each call refuses its value or hands it back, while the destructor of some other one panics.
pub fn a_refused_value_is_dropped_although_the_call_panics<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (key, value) = (|| Key::new(&ledger, 0), || ledger.probe(0));
    let (flat_set, set) =
        (FlatSet::with_hasher_in(Hashing::Spread, domain.clone()), Set::new_in(domain.clone()));
    let (ordered, maps) =
        (OrderedMap::new_in(domain.clone()), SPREAD.map(|it| Map::new(it, domain.clone())));
    let calls: [&dyn Fn(); 8] = [
        &|| _ = flat_set.insert(key()),
        &|| _ = set.insert(key()),
        &|| drop(ordered.try_insert(key(), value())),
        &|| drop(ordered.get_or_insert_with(key(), value)),
        &|| drop(maps[0].try_insert(key(), value())),
        &|| drop(maps[0].get_or_insert_with(key(), &value)),
        &|| drop(maps[1].try_insert(key(), value())),
        &|| drop(maps[1].get_or_insert_with(key(), &value)),
    ];
    calls.iter().for_each(|call| call());
    domain.flush();
    let held = ledger.alive();
    for (index, call) in calls.into_iter().enumerate() {
        let token = domain.without_destructors();
        domain.alloc(ledger.bomb(0)).retire();
        drop(token);
        assert!((0..1000).any(|_| panics(call)), "no panic reached call {index}");
        domain.flush();
        assert_eq!(ledger.alive(), held, "call {index} has leaked");
    }
}

pub fn they_work_in_a_thread_local_destructor<R: Reclaimer>(subject: &Subject<R>) {
    on_each(subject, |bag, ledger| {
        for (before, after) in [(0, 0), (1, 0), (0, 1)].into_iter().take(or_miri(3, 2)) {
            on_another_thread(&mut || {
                churn(&*bag, ledger, before);
                let (handle, counts) = (bag.clone(), ledger.clone());
                at_thread_exit(Box::new(move || churn(&*handle, &counts, scaled(100))));
                churn(&*bag, ledger, after);
            });
        }
    });
}

pub fn dropping_uses_constant_stack<R: Reclaimer>(subject: &Subject<R>) {
    on_each(subject, |bag, ledger| {
        (0..or_miri(scaled(4000), 3)).rev().for_each(|id| bag.put(ledger.probe(id)));
        let mut bag = Some(bag);
        on_small_stack(&mut || bag = None);
    });
}

pub fn they_hold_zero_sized_and_over_aligned_values<R: Reclaimer>(subject: &Subject<R>) {
    /// Both at once: it has no size, and its address shows a wrong layout.
    #[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
    #[repr(align(256))]
    struct Odd;
    let is_aligned = |value: &Odd| std::hint::black_box(&raw const *value).addr() % 256 == 0;

    let queue = Queue::new_in(subject.domain());
    let segments = SegmentQueue::new_in(subject.domain());
    for _ in 0..scaled(1100) {
        queue.push(Odd);
        segments.push(Odd);
    }
    for index in 0..=scaled(1100) {
        assert_eq!([queue.pop().is_some(), segments.pop().is_some()], [index < scaled(1100); 2]);
    }

    let set = ListSet::new_in(subject.domain());
    assert!(set.insert(Odd) && !set.insert(Odd));
    assert!(is_aligned(&set.iter().next().expect("it has a member")));

    let map = HashMap::new_in(subject.domain());
    assert!(map.insert((), Odd).is_none());
    assert!(is_aligned(&map.insert((), Odd).expect("it replaces the first")));

    let flat = FlatMap::new_in(subject.domain());
    assert!(flat.insert((), Odd).is_none());
    assert!(is_aligned(&flat.insert((), Odd).expect("it replaces the first")));

    let cell = RcuCell::new_in(Odd, subject.domain());
    assert!(is_aligned(&cell.swap(Odd)) && is_aligned(&cell.load()));
}
