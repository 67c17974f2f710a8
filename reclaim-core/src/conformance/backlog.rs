//! Guarantee 10: no call pays for a backlog. And the two calls that say who collects, and when.

use super::Subject;
use super::kit::{
    DESTRUCTOR_BOUND, GARBAGE_BOUND, Ledger, Probe, assert_calls_drain, in_turns,
    on_another_thread, or_miri, scaled, steps_in, stop_clock, while_paused,
};
use super::root::{Root, assert_flush_empties, retire_many};
use crate::Reclaimer;
use crate::clock::{self, Clock};

const BACKLOG: usize = or_miri(300 + scaled(9700), 100);
/// More steps than any call needs to take its share of a backlog, and far fewer than the backlog.
/// The worst is a share of 192 sublists of one node, each two walks down the shared list's heap.
const STEP_BOUND: usize = 4000;

/// Whether the scheme destroys a node as it is retired, even in a batch that is far from full, and holds
/// back only what is guarded. The bound on destructors does not apply to such a one.
fn drops_at_once<R: Reclaimer>(subject: &Subject<R>) -> bool {
    let (domain, ledger, before) =
        (subject.domain(), Ledger::default(), clock::replace(Clock::Missing));
    let _guard = domain.guard::<u8>();
    retire_many(&domain, &ledger, 1);
    clock::replace(before);
    ledger.alive() == 0 && subject.holds == super::Holds::Guarded
}

pub fn readers_drain_it_in_small_steps_while_the_writer_sleeps<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, Ledger::default().probe(0));
    let mut existing = Vec::from_iter((0..BACKLOG).map(|id| domain.alloc(ledger.probe(id))));
    let mut stall = Some(root.read());
    while_paused(
        &mut |pause| {
            stop_clock();
            existing.drain(..).for_each(|node| node.retire());
            domain.offline();
            pause();
        },
        &mut || {
            assert_calls_drain(&ledger, 20_000, &mut || {
                let steps = steps_in(|| drop(stall.take().unwrap_or_else(|| root.read())));
                assert!(steps < STEP_BOUND, "one call took {steps} steps");
            });
        },
    );
}

pub fn one_of_many_writers_drains_it_by_reading<R: Reclaimer>(subject: &Subject<R>) {
    const WRITERS: usize = or_miri(8, 6);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, Ledger::default().probe(0));
    in_turns(WRITERS, 12, &|index, next_turn| {
        stop_clock();
        next_turn();
        let mut existing =
            Vec::from_iter((0..10 * scaled(100)).map(|id| domain.alloc(ledger.probe(id))));
        let is_last = index == WRITERS - 1;
        let stall = is_last.then(|| root.read());
        for _ in 0..10 {
            next_turn();
            existing.drain(..scaled(100)).for_each(|node| node.retire());
            domain.offline();
        }
        next_turn();
        drop(stall);
        if is_last {
            assert_calls_drain(&ledger, 20_000, &mut || drop(root.read()));
        }
        next_turn();
    });
}

pub fn a_writer_drains_it_in_small_steps<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger, filler) = (subject.domain(), Ledger::default(), Ledger::default());
    let root = Root::new(&domain, filler.probe(0));
    let existing = Vec::from_iter((0..BACKLOG).map(|id| domain.alloc(ledger.probe(id))));
    let stall = root.read();
    existing.into_iter().for_each(|node| node.retire());
    drop(stall);
    assert_calls_drain(&ledger, 1000 + BACKLOG / 50, &mut || root.replace(filler.probe(0)));
}

/// Each destructor retires the next generation, of which there are `generations` more.
fn family<R: Reclaimer>(domain: &R, ledger: &Ledger, children: usize, generations: usize) -> Probe {
    let (handle, counts) = (domain.clone(), ledger.clone());
    ledger.acting(0, move || {
        for _ in 0..children.min(generations * children) {
            handle.alloc(family(&handle, &counts, children, generations - 1)).retire();
        }
    })
}

pub fn the_bound_holds_over_all_rounds_of_destructors<R: Reclaimer>(subject: &Subject<R>) {
    let families = [(1, 1999, 2000), (2, 10, 2047), (40, 2, 1641)];
    let families: &[_] = if cfg!(miri) { &[(17, 2, 307)] } else { &families };
    let is_exempt = drops_at_once(subject);
    for &(children, generations, members) in families {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        let mut first = Some(family(&domain, &ledger, children, generations));
        for _ in 0..20_000 {
            let before = domain.stats().destroyed;
            match first.take() {
                Some(first) => domain.alloc(first).retire(),
                None if ledger.alive() == 0 => break,
                None => drop(domain.guard::<u8>()),
            }
            let ran = domain.stats().destroyed - before;
            assert!(is_exempt || ran <= DESTRUCTOR_BOUND as u64, "one call ran {ran} destructors");
        }
        assert_eq!(domain.stats().destroyed, members);
    }
}

pub fn the_bound_holds_though_destructors_use_the_domain<R: Reclaimer>(subject: &Subject<R>) {
    if drops_at_once(subject) {
        return;
    }
    for children in [0, 1, 5] {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        let parent = |id| {
            let (handle, counts) = (domain.clone(), ledger.clone());
            domain.alloc(ledger.acting(id, move || {
                drop(handle.guard::<u8>());
                retire_many(&handle, &counts, children);
            }))
        };
        let mut existing = Vec::from_iter((0..or_miri(scaled(1500), 4)).map(parent));
        on_another_thread(&mut || {
            let _token = domain.without_destructors();
            existing.drain(..).for_each(|node| node.retire());
        });
        for round in 0..20_000 {
            // The longest kind of call: a lookup that fails, and then a write.
            let before = domain.stats().destroyed;
            drop(domain.guard::<u8>());
            let write = domain.guard::<u8>();
            (0..round % 2).for_each(|_| domain.alloc(0_u8).retire());
            drop(write);
            let ran = domain.stats().destroyed - before;
            assert!(ran <= DESTRUCTOR_BOUND as u64, "one call ran {ran} destructors");
            if ledger.alive() == 0 {
                break;
            }
        }
        assert_eq!(ledger.alive(), 0);
    }
}

pub fn garbage_stays_bounded_though_destructors_retire_more<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for _ in 0..scaled(150) {
        let _write = domain.guard::<u8>();
        (0..2).for_each(|_| domain.alloc(family(&domain, &ledger, or_miri(70, 2), 1)).retire());
    }
    assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited at once", ledger.peak());
    assert_flush_empties(&domain, &ledger);
}

pub fn garbage_stays_bounded_inside_a_destructor<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    for flushes in [false, true] {
        let (domain, ledger, parent) = (subject.domain(), Ledger::default(), Ledger::default());
        let (handle, counts) = (domain.clone(), ledger.clone());
        let stall = domain.guard::<u8>();
        domain.alloc(parent.acting(0, move || retire_many(&handle, &counts, BACKLOG))).retire();
        drop(stall);
        while parent.alive() > 0 {
            if flushes { domain.flush() } else { retire_many(&domain, &ledger, 1) }
        }
        assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited at once", ledger.peak());
        assert_flush_empties(&domain, &ledger);
    }
}

pub fn a_flush_beside_a_stalled_reader_does_not_walk_it<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let mut existing =
        Vec::from_iter((0..or_miri(scaled(3000), 8)).map(|id| domain.alloc(ledger.probe(id))));
    while_paused(
        &mut |pause| {
            let _stall = root.read();
            pause();
        },
        &mut || {
            for node in existing.drain(..) {
                node.retire();
                let steps = steps_in(|| domain.flush());
                assert!(steps < STEP_BOUND / 4, "a flush took {steps} steps");
            }
        },
    );
}

pub fn stalled_readers_that_leave_oldest_first_do_not_walk_it<R: Reclaimer>(subject: &Subject<R>) {
    const READERS: usize = 3 + scaled(37);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    in_turns(READERS, 1, &|_, next_turn| {
        stop_clock();
        next_turn();
        let existing = Vec::from_iter((0..scaled(200)).map(|id| domain.alloc(ledger.probe(id))));
        let stall = root.read();
        existing.into_iter().for_each(|node| node.retire());
        next_turn();
        let steps = steps_in(|| drop(stall));
        assert!(steps < STEP_BOUND, "leaving took {steps} steps");
        domain.offline();
    });
    root.clear();
    assert_calls_drain(&ledger, 100_000, &mut || drop(root.read()));
}

pub fn collect_drops_the_callers_garbage_up_to_the_bound<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for count in [1, scaled(1000), 1, 7, or_miri(63, 2)] {
        retire_many(&domain, &ledger, count);
        domain.collect();
        assert_eq!(ledger.alive(), 0, "of {count}");
    }
    let existing = Vec::from_iter((0..scaled(2000)).map(|id| domain.alloc(ledger.probe(id))));
    let stall = domain.guard::<u8>();
    existing.into_iter().for_each(|node| node.retire());
    drop(stall);
    assert_calls_drain(&ledger, 12, &mut || domain.collect());
}

pub fn collect_takes_from_no_running_thread<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let mut stall = Some(domain.guard::<u8>());
    while_paused(
        &mut |pause| {
            clock::replace(Clock::Missing);
            retire_many(&domain, &ledger, 3);
            domain.offline();
            pause();
        },
        &mut || {
            stall = None;
            let waiting =
                domain.raw_domain().shared().registry.records().map(|it| it.own_garbage()).sum();
            (0..scaled(100)).for_each(|_| domain.collect());
            assert_eq!(ledger.alive(), waiting);
        },
    );
}

pub fn a_thread_without_destructors_leaves_its_garbage_to_others<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let (outer, inner) = (domain.without_destructors(), domain.without_destructors());
    drop(outer);
    for count in [1, 5, scaled(1000)] {
        let (held, mut owned) = (root.read(), domain.owned_guard());
        // SAFETY: the link is a root of the guard's domain.
        unsafe { owned.acquire(&root.link) };
        (0..count).for_each(|id| root.replace(ledger.probe(id)));
        drop((held, owned));
        (0..scaled(3000)).for_each(|_| drop(root.read()));
        domain.collect();
        domain.flush();
        assert_eq!(ledger.alive(), 1 + count, "a destructor ran");
        on_another_thread(&mut || (0..5).for_each(|_| domain.collect()));
        assert_eq!(ledger.alive(), 1, "garbage was left");
    }
    root.clear();
    domain.offline();
    on_another_thread(&mut || assert_calls_drain(&ledger, 5000, &mut || drop(root.read())));

    retire_many(&domain, &ledger, 1);
    drop(inner);
    assert_eq!(ledger.alive(), 1, "dropping the token ran a destructor");
    domain.collect();
    assert_eq!(ledger.alive(), 0);
}
