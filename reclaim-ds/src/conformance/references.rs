//! Guarantee 13: references are cheap to keep. And what a container's end does with its garbage.

use super::bag::bags;
use crate::{FlatMap, HashMap, ListSet, MappedRef, OwnedMappedRef, RcuCell, SkipMap};
use crate::{cell, flat_map, map, set, skip_map};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, assert_calls_drain, on_another_thread, or_miri, panics,
    pass_time, scaled, steps_in, stop_clock, while_paused,
};
use reclaim_core::conformance::{Holds, Subject};
use std::time::Duration;

fn fill<R: Reclaimer>(map: &FlatMap<usize, Probe, R>, ledger: &Ledger, count: usize) {
    (0..count).for_each(|id| drop(map.insert(id, ledger.probe(id))));
}

pub fn an_owned_one_keeps_its_own_value_and_nothing_else<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (map, cell) = (FlatMap::new_in(domain.clone()), RcuCell::new_in(0, domain.clone()));
    let mut kept = Vec::new();
    let (rounds, values) = (or_miri(10, 3), or_miri(100, 10));
    for round in 0..rounds {
        fill(&map, &ledger, values);
        kept.push((cell.load_owned(), map.get_owned(&round)));
    }
    domain.flush();
    assert_eq!(ledger.alive(), values + rounds - 1);
    on_another_thread(&mut || kept.clear());
    assert_eq!((ledger.alive(), domain.stats().pending()), (values, 0));
}

pub fn each_kind_is_cloned_mapped_and_made_owned<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let pair = |id| ((), ledger.probe(id));
    let (flat, listed) = (FlatMap::new_in(domain.clone()), HashMap::new_in(domain.clone()));
    let (skip, cell) = (SkipMap::new_in(domain.clone()), RcuCell::new_in(pair(3), domain.clone()));
    drop((flat.insert(0, pair(0)), listed.insert(0, pair(1)), skip.insert(0, pair(2))));
    macro_rules! parts {
        ($module:ident, $removed:expr) => {{
            let first = $removed;
            let second = $module::Ref::clone(&first);
            let owned = $module::OwnedRef::clone(&$module::Ref::into_owned(first));
            let part = MappedRef::clone(&$module::Ref::map(second, |pair| &pair.1));
            domain.flush();
            [MappedRef::into_owned(part), $module::OwnedRef::map(owned, |pair| &pair.1)]
        }};
    }
    let mut parts: Vec<[OwnedMappedRef<'_, Probe, R>; 2]> = vec![
        parts!(flat_map, flat.remove(&0).expect("it is there")),
        parts!(map, listed.remove(&0).expect("it is there")),
        parts!(skip_map, skip.pop_first().expect("it is there")),
        parts!(cell, cell.swap(((), Ledger::default().probe(0)))),
    ];
    domain.flush();
    while let Some([first, second]) = parts.pop() {
        drop(first);
        assert_eq!((second.id(), ledger.alive()), (parts.len(), parts.len() + 1));
    }
    assert_eq!(ledger.alive(), 0);

    let set = ListSet::from_iter([String::from("kept")]);
    let member: set::OwnedRef<'_, _, R> =
        set::Ref::into_owned(set.iter().next().expect("it has one"));
    set.remove("kept");
    set.domain().flush();
    assert_eq!(*member, "kept");
}

pub fn the_last_owned_one_may_run_any_destructor<R: Reclaimer>(subject: &Subject<R>) {
    let (cell, ledger) = (RcuCell::new_in(None, subject.domain()), Ledger::default());
    let last_owner_of = |probe| {
        cell.store(Some(probe));
        let owned = cell.load_owned();
        cell.store(None);
        cell.domain().flush();
        owned
    };
    let bomb = last_owner_of(ledger.bomb(0));
    assert!(panics(|| drop(bomb)));

    let (owned, token) = (last_owner_of(ledger.probe(1)), cell.domain().without_destructors());
    drop(owned);
    assert_eq!(ledger.alive(), 1, "a destructor ran");
    drop(token);
    cell.domain().flush();
    assert_eq!((ledger.alive(), cell.domain().stats().pending()), (0, 0));
}

pub fn the_last_owned_one_takes_a_small_share_of_a_backlog<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger, filler) = (subject.domain(), Ledger::default(), Ledger::default());
    let same = domain.clone();
    let cell = RcuCell::new_in(filler.acting(0, move || same.collect()), domain.clone());
    let mut owned = Some(cell.load_owned());
    cell.store(filler.probe(1));
    domain.flush();
    let token = domain.without_destructors();
    (0..scaled(2000)).for_each(|id| domain.alloc(ledger.probe(id)).retire());
    drop(token);
    assert_calls_drain(&ledger, 5000, &mut || owned.take().map_or_else(|| drop(cell.load()), drop));
}

pub fn guards_that_a_sleeper_has_dropped_slow_no_call<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let map = FlatMap::new_in(domain.clone());
    while_paused(
        &mut |pause| {
            stop_clock();
            let count = or_miri(scaled(20_000), 20);
            fill(&map, &ledger, count);
            drop(Vec::from_iter((0..count).map(|id| map.remove(&id))));
            domain.flush();
            pause();
        },
        &mut || {
            domain.alloc(ledger.probe(0)).retire();
            let steps = steps_in(|| domain.collect());
            assert!(steps < 16, "a collection takes {steps} steps");
        },
    );
}

pub fn owned_ones_slow_no_call<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (map, ledger) = (FlatMap::new_in(subject.domain()), Ledger::default());
    let traffic = || steps_in(|| fill(&map, &ledger, scaled(1000)));
    let before = [traffic(), traffic()][1];
    let kept = Vec::from_iter(
        (0..or_miri(scaled(10_000), 10)).map(|id| map.get_owned(&(id % scaled(1000)))),
    );
    let during = traffic();
    drop(kept);
    let (after, limit) = (traffic(), 2 * before + 10);
    assert!(during <= limit && after <= limit, "{before} steps, then {during} and {after}");
}

pub fn keeping_what_remove_returns_takes_linear_time<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    // Scans of up to some hundred guards are followed by no rest, and it takes thousands more to outweigh those.
    let count = or_miri(20_000, 20);
    let (map, ledger) = (FlatMap::new_in(subject.domain()), Ledger::default());
    fill(&map, &ledger, count);
    let mut kept = Vec::new();
    let steps = steps_in(|| kept.extend((0..count).map(|id| map.remove(&id))));
    assert!(steps < 64 * count, "{} steps for each", steps / count);

    let last = kept.pop();
    assert!(kept.drain(..).flatten().map(|entry| entry.id()).eq(0..count - 1));
    drop(last);
    assert_calls_drain(&ledger, 1000, &mut || drop(map.get(&0)));
}

pub fn a_kept_guard_holds_nothing_for_later_calls<R: Reclaimer>(subject: &Subject<R>) {
    if subject.holds == Holds::Everything {
        return;
    }
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (map, cell) = (FlatMap::new_in(domain.clone()), RcuCell::new_in(0, domain.clone()));
    let _kept = cell.load();
    on_another_thread(&mut || {
        (0..or_miri(1000, 10)).for_each(|number| cell.store(number));
        fill(&map, &ledger, or_miri(scaled(3 * GARBAGE_BOUND), 5));
    });
    // Enough to earn whatever a scheme grants a busy thread.
    assert!((0..or_miri(scaled(5000), 5)).all(|_| map.contains_key(&0)));
    assert!(subject.holds == Holds::Guarded || domain.guard::<()>().protects_region());
    on_another_thread(&mut || {
        map.clear();
        domain.flush();
    });
    assert_eq!(ledger.alive(), 0);
}

pub fn readers_do_little_for_garbage_that_many_guards_keep<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (cell, ledger) = (RcuCell::new_in(0, subject.domain()), Ledger::default());
    let (domain, reads) = (cell.domain(), or_miri(50_000, 300));
    let node = domain.alloc(ledger.probe(0)).into_ptr::<0>();
    let link = reclaim_core::Atomic::new(node);
    let mut guards = Vec::from_iter((0..or_miri(2000, 10)).map(|_| domain.owned_guard()));
    // SAFETY: the link is a root of the domain, and is not used after the retire.
    unsafe {
        guards.iter_mut().for_each(|guard| _ = guard.acquire(&link));
        domain.retire(node);
    }
    let steps = steps_in(|| (0..reads).for_each(|_| drop(cell.load())));
    // `Debra` looks at one thread in each entry. Other schemes take far fewer steps.
    assert!(cfg!(miri) || steps < reads, "{steps} steps in {reads} reads");

    drop(guards);
    pass_time(Duration::from_secs(1));
    assert_calls_drain(&ledger, 5000, &mut || drop(cell.load()));
    let steps = steps_in(|| domain.alloc(ledger.probe(0)).retire());
    assert!(steps < 50, "dropped guards still cost {steps} steps");
}

pub fn dropping_a_container_drops_what_was_removed_from_it<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for (here, there) in [(200, 200), (200, 0), (0, 200)].into_iter().take(or_miri(3, 1)) {
        for bag in bags(&|| domain.clone()) {
            let (mut theirs, mut ours) = (Some(bag.clone()), Some(bag));
            let churn = |bag: &dyn super::bag::Bag, count| {
                stop_clock();
                super::bag::churn(bag, &ledger, count);
            };
            while_paused(
                &mut |pause| {
                    churn(&*theirs.take().expect("it runs once"), scaled(there));
                    domain.offline();
                    pause();
                },
                &mut || {
                    churn(&*ours.take().expect("it runs once"), scaled(here));
                    assert_eq!(ledger.alive(), 0, "after {here} removals here and {there} there");
                },
            );
        }
    }
}

pub fn dropping_a_container_without_garbage_collects_nothing<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (map, _stall) = (SkipMap::new_in(domain.clone()), domain.guard::<()>());
    domain.alloc(ledger.probe(0)).retire();
    map.insert(0, ledger.probe(0));
    assert_eq!(steps_in(|| drop(map)), 0);
}

pub fn the_first_removal_after_a_burst_frees_before_it_returns<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (domain, ledger, filler) = (subject.domain(), Ledger::default(), Ledger::default());
    let busy = FlatMap::new_in(domain.clone());
    for (burst, bag) in
        (or_miri(scaled(1000), 18)..).step_by(or_miri(13, 1)).zip(bags(&|| domain.clone()))
    {
        bag.put(ledger.probe(0));
        (0..burst).for_each(|id| drop(busy.insert(0, filler.probe(id))));
        pass_time(Duration::from_millis(10));
        bag.take(0);
        assert_eq!(ledger.alive(), 0, "after a burst of {burst}");
    }
}
