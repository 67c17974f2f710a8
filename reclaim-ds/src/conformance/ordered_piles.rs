//! Guarantees 4, 6, 10 and 11 in the calls of the ordered map that the other containers lack.

use crate::SkipMap;
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, assert_calls_drain, on_another_thread, or_miri, panics,
    pass_time, planned_panic, scaled, stop_clock,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

type Map<R> = SkipMap<usize, Probe, R>;

pub fn garbage_stays_bounded_in_extend_and_clear<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (map, ledger) = (Map::new_in(subject.domain()), Ledger::default());
    let peak = Arc::new(AtomicU64::new(0));
    // Each destructor notes how much garbage waits.
    let entry = |id| {
        let (domain, peak) = (map.domain().clone(), peak.clone());
        (id, ledger.acting(id, move || _ = peak.fetch_max(domain.stats().pending(), Relaxed)))
    };
    for _ in 0..2 {
        (&map).extend((0..or_miri(scaled(2 * GARBAGE_BOUND), 8)).map(entry));
    }
    map.clear();
    map.domain().flush();
    assert_eq!(ledger.alive(), 0);
    assert!(peak.load(Relaxed) < GARBAGE_BOUND as u64, "{peak:?} values waited at once");
}

pub fn slow_values_do_not_pile_up_in_extend_or_behind_pops<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (map, ledger) = (Map::new_in(subject.domain()), Ledger::default());
    let slow = |id| {
        pass_time(Duration::from_micros(20));
        (0, ledger.probe(id))
    };
    (&map).extend((0..or_miri(200, 10)).map(slow));
    for (key, value) in (0..or_miri(200, 10)).map(slow) {
        drop(if value.id() % 2 == 0 { map.pop_first() } else { map.pop_last() });
        drop(map.insert(key, value));
    }
    assert!(ledger.peak() <= 8, "{} values waited at once", ledger.peak());
}

/// The step that ends a scan lets go of two removed entries, after searches that have found nothing.
pub fn a_step_of_a_scan_takes_a_small_share_of_a_backlog<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger, filler) = (subject.domain(), Ledger::default(), Ledger::default());
    // A scan pins every 49th item, and then holds no guard.
    for (items, is_last_step_back) in
        [(49, false), (49, true), (3, false)].into_iter().take(or_miri(3, 1))
    {
        let map = Map::new_in(domain.clone());
        (&map).extend((0..=items).map(|id| (id, filler.probe(id))));
        let mut scan = map.iter();
        assert!(scan.next_back().is_some() && scan.nth(items - 1).is_some());
        map.clear();

        let mut backlog =
            Vec::from_iter((0..scaled(2 * GARBAGE_BOUND)).map(|id| domain.alloc(ledger.probe(id))));
        on_another_thread(&mut || {
            let _token = domain.without_destructors();
            backlog.drain(..).for_each(|node| node.retire());
        });
        domain.collect();
        let mut scan = Some(scan);
        assert_calls_drain(&ledger, 2000, &mut || match scan.take() {
            Some(mut scan) if is_last_step_back => assert!(scan.next_back().is_none()),
            Some(mut scan) => assert!(scan.next().is_none()),
            None => assert!(map.first().is_none()),
        });
    }
}

/// Each call holds a value that panics, and collects a retired one that panics too.
pub fn a_second_panic_does_not_abort<R: Reclaimer>(subject: &Subject<R>) {
    let (map, ledger) = (Map::new_in(subject.domain()), Ledger::default());
    let calls: [&dyn Fn(usize); 6] = [
        &|id| drop(map.try_insert(id, ledger.bomb(id))),
        &|id| drop(map.get_or_insert_with(id, || ledger.bomb(id))),
        &|id| {
            let unused = ledger.bomb(id);
            drop(map.get_or_insert_with(id, move || unused));
        },
        &|id| (&map).extend([(id, ledger.bomb(id))]),
        &|_| drop((map.pop_first(), map.pop_last())),
        &|_| map.clear(),
    ];
    let mut caught = 0;
    for (call, id) in
        calls.iter().flat_map(|call| (0..8).step_by(or_miri(1, 8)).map(move |id| (call, id)))
    {
        (0..or_miri(4, 2)).for_each(|id| _ = panics(|| drop(map.insert(id, ledger.bomb(id)))));
        // A token keeps the garbage, and has the next call collect it.
        let token = map.domain().without_destructors();
        map.domain().alloc(ledger.bomb(id)).retire();
        drop(token);
        caught += usize::from(panics(|| call(id)));
        panics(|| map.domain().flush());
        assert_eq!(ledger.alive(), map.len(), "a panic stranded values");
    }
    assert!(caught > 0, "no panic reached a caller");
    panics(|| drop(map));
    assert_eq!(ledger.alive(), 0);
}

pub fn a_scan_loses_no_key_to_a_destructor_that_panics<R: Reclaimer>(subject: &Subject<R>) {
    for backwards in [false, true] {
        let (map, ledger) = (Map::new_in(subject.domain()), Ledger::default());
        let count = scaled(400);
        (&map).extend((0..count).map(|id| (id, ledger.acting(id, || planned_panic()))));
        let (mut scan, mut seen, mut is_over) = (map.iter(), Vec::new(), false);
        while !is_over {
            panics(|| {
                let item = if backwards { scan.next_back() } else { scan.next() };
                is_over = item.is_none();
                let Some(item) = item else { return };
                seen.push(*item.key());
                map.remove(item.key());
            });
        }
        assert_eq!(seen.len(), count);
        assert!(seen.is_sorted_by(|a, b| if backwards { a > b } else { a < b }));
        drop(scan);
        while panics(|| {
            map.clear();
            map.domain().flush();
        }) {}
        assert_eq!(ledger.alive(), 0);
    }
}
