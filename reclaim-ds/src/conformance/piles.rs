//! Guarantees 4, 10 and 11 under the containers: neither piles of garbage nor long pauses.

use super::bag::{bags, churn};
use super::either::{Map, SPREAD};
use super::key::{Key, map_of, put};
use crate::{RcuCell, SegmentQueue};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, assert_calls_drain, on_another_thread, or_miri, pass_time, scaled,
    stop_clock,
};
use std::time::Duration;

const MANY: usize = or_miri(scaled(3 * GARBAGE_BOUND), 6);

pub fn every_call_takes_a_small_share_of_a_backlog<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger, filler) = (subject.domain(), Ledger::default(), Ledger::default());
    for bag in bags(&|| domain.clone()) {
        let mut existing = Vec::from_iter((0..MANY).map(|id| domain.alloc(ledger.probe(id))));
        let stall = domain.guard::<u8>();
        on_another_thread(&mut || existing.drain(..).for_each(|node| node.retire()));
        drop(stall);
        let mut ids = 0..;
        assert_calls_drain(&ledger, 2000, &mut || match ids.next().unwrap_or(0) {
            id if id % 3 == 2 => _ = bag.take(id - 1),
            id => bag.put(filler.probe(id)),
        });
    }
}

pub fn garbage_stays_bounded_in_clear_and_retain<R: Reclaimer>(subject: &Subject<R>) {
    for design in SPREAD {
        let (map, ledger) = (Map::new(design, subject.domain()), Ledger::default());
        let peak = Ledger::default();
        for id in 0..2 * MANY {
            // Each destructor notes the garbage as a high-water mark of its own ledger.
            let (domain, peak) = (map.domain().clone(), peak.clone());
            let note = move || {
                drop(Vec::from_iter((0..domain.stats().pending() / 500).map(|_| peak.probe(0))))
            };
            map.insert(Key::new(&Ledger::default(), id), ledger.acting(id, note));
        }
        map.retain(&mut |key, _| key.id() % 2 == 0);
        map.clear();
        assert!(ledger.alive() < GARBAGE_BOUND, "{} values wait", ledger.alive());
        map.domain().flush();
        assert!(peak.peak() < GARBAGE_BOUND / 500, "{} values waited at once", 500 * peak.peak());
    }
}

pub fn garbage_stays_bounded_in_a_destructor_that_uses_them<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let domain = subject.domain();
    for bag in bags(&|| domain.clone()) {
        let (ledger, parent) = (Ledger::default(), Ledger::default());
        let (counts, handle) = (ledger.clone(), domain.clone());
        let busy = move || {
            churn(&*bag, &counts, 2 * MANY / 3);
            assert!(handle.stats().pending() < GARBAGE_BOUND as u64, "{:?}", handle.stats());
        };
        domain.alloc(parent.acting(0, busy)).retire();
        domain.flush();
        assert!(parent.alive() == 0 && ledger.peak() < GARBAGE_BOUND, "{} waited", ledger.peak());
    }
}

pub fn values_that_are_slow_to_make_do_not_pile_up<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    for bag in bags(&subject.new_domain) {
        let ledger = Ledger::default();
        for _ in 0..or_miri(scaled(200), 10) {
            pass_time(Duration::from_micros(20));
            churn(&*bag, &ledger, 1);
        }
        assert!(ledger.peak() <= 8, "{} values waited at once", ledger.peak());
    }
}

pub fn queue_segments_do_not_pile_up<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let queue = SegmentQueue::new_in(subject.domain());
    for _ in 0..MANY {
        queue.push([0_u8; 1000]);
        queue.pop();
        assert!(queue.domain().stats().pending() < 8, "{:?}", queue.domain().stats());
    }
    assert!(queue.domain().stats().retired > MANY as u64 / 6);
}

pub fn the_tables_of_a_flat_map_do_not_pile_up<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let ledger = Ledger::default();
    let map = map_of(subject.domain(), SPREAD[1], &ledger, or_miri(300, 10));
    // Quick retires of small nodes have the batches grow to their full size.
    (0..or_miri(1000, 10)).for_each(|_| put(&map, &ledger, 0, 0));
    map.domain().flush();
    let before = map.domain().stats().retired;
    for id in map.len()..or_miri(3 * GARBAGE_BOUND, 60) {
        put(&map, &ledger, id, id);
        assert!(map.domain().stats().pending() < 4, "{:?}", map.domain().stats());
    }
    assert!(map.domain().stats().retired >= before + 2);
}

pub fn a_cell_notices_a_pause_even_straight_after_a_burst<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let ledger = Ledger::default();
    let cell = RcuCell::new_in(ledger.probe(0), subject.domain());
    for call in 0..3 {
        (0..or_miri(scaled(1111), 20)).for_each(|id| cell.store(ledger.probe(id)));
        pass_time(Duration::from_millis(1));
        match call {
            0 => cell.store(ledger.probe(0)),
            1 => drop(cell.swap(ledger.probe(0))),
            _ => drop(cell.update(|old| old.successor())),
        }
        assert_eq!(ledger.alive(), 1, "after call {call}");
    }
}

pub fn an_update_that_retries_takes_one_share_of_a_backlog<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let cell = RcuCell::new_in(0, domain.clone());
    let mut existing = Vec::from_iter((0..MANY).map(|id| domain.alloc(ledger.probe(id))));
    let stall = domain.guard::<u8>();
    on_another_thread(&mut || {
        let _token = domain.without_destructors();
        existing.drain(..).for_each(|node| node.retire());
    });
    drop(stall);
    assert_calls_drain(&ledger, 2000, &mut || {
        let mut lost = 0..5;
        cell.update(|old| {
            if lost.next().is_some() {
                on_another_thread(&mut || {
                    let _token = domain.without_destructors();
                    cell.store(0);
                });
            }
            old + 1
        });
    });
}

pub fn capacity_takes_one_share_of_a_backlog<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let map = crate::FlatMap::new_in(domain.clone());
    (0..2 * MANY).for_each(|key| _ = map.insert(key, ()));
    let mut existing = Vec::from_iter((0..MANY).map(|id| domain.alloc(ledger.probe(id))));
    let stall = domain.guard::<u8>();
    on_another_thread(&mut || existing.drain(..).for_each(|node| node.retire()));
    drop(stall);
    assert_calls_drain(&ledger, 2000, &mut || assert!(map.capacity() >= 2 * MANY));
}
