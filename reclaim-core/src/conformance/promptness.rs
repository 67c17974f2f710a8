//! Guarantee 11: rare or large garbage does not wait for a batch.

use super::Subject;
use super::kit::{
    GARBAGE_BOUND, Ledger, assert_calls_drain, on_another_thread, or_miri, pass_time, scaled,
    stop_clock, while_paused,
};
use super::root::{Root, retire_many};
use crate::Reclaimer;
use crate::clock::{self, Clock};
use std::time::Duration;

const PAUSE: Duration = Duration::from_secs(1);
/// More values than may wait at once.
const PILE: usize = or_miri(scaled(300), 12);

pub fn a_seldom_retire_frees_before_it_returns<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    while_paused(
        // Enough reads to earn whatever a scheme grants a busy thread.
        &mut |pause| {
            (0..scaled(5000)).for_each(|_| drop(root.read()));
            if R::PROTECTS_REGIONS {
                domain.offline();
            }
            pause();
        },
        &mut || {
            for burst in [1, 1, 3, 1, 10, 1] {
                pass_time(PAUSE);
                for id in 0..burst {
                    root.replace(ledger.probe(id));
                    assert_eq!(ledger.alive(), 1, "in a burst of {burst}");
                }
            }
        },
    );
}

pub fn a_thread_that_was_busy_is_prompt_again_once_it_slows_down<R: Reclaimer>(
    subject: &Subject<R>,
) {
    stop_clock();
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    retire_many(&domain, &Ledger::default(), scaled(2000));
    (0..scaled(5000)).for_each(|_| drop(root.read()));
    pass_time(PAUSE);
    root.clear();
    assert_eq!(ledger.alive(), 0);
}

pub fn readers_free_what_a_seldom_writer_could_not<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let mut reader = Some(root.read());
    while_paused(
        &mut |pause| {
            root.clear();
            domain.offline();
            pause();
        },
        &mut || {
            assert_eq!(ledger.alive(), 1, "a guarded value was dropped");
            reader = None;
            assert_calls_drain(&ledger, 1000, &mut || drop(root.read()));
        },
    );
}

pub fn readers_free_what_a_busy_writer_left_as_it_fell_asleep<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    while_paused(
        &mut |pause| {
            stop_clock();
            retire_many(&domain, &ledger, scaled(2021));
            domain.offline();
            pause();
        },
        &mut || assert_calls_drain(&ledger, 10_000, &mut || drop(domain.guard::<u8>())),
    );
}

pub fn values_that_are_slow_to_make_do_not_pile_up<R: Reclaimer>(subject: &Subject<R>) {
    stop_clock();
    for microseconds in [5, 20, 1000] {
        let (domain, ledger) = (subject.domain(), Ledger::default());
        let root = Root::new(&domain, ledger.probe(0));
        for id in 0..PILE {
            pass_time(Duration::from_micros(microseconds));
            root.replace(ledger.probe(id));
        }
        assert!(ledger.peak() <= 8, "{} values at {microseconds} µs each", ledger.peak());
    }
}

pub fn values_do_not_pile_up_behind_the_writers_own_guard<R: Reclaimer>(subject: &Subject<R>) {
    if subject.holds == super::Holds::Everything {
        return;
    }
    stop_clock();
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let _first = root.read();
    for id in 0..PILE {
        pass_time(PAUSE);
        root.replace(ledger.probe(id));
    }
    assert!(ledger.peak() <= 8, "{} values waited at once", ledger.peak());
}

pub fn large_nodes_do_not_pile_up_even_without_a_clock<R: Reclaimer>(subject: &Subject<R>) {
    clock::replace(Clock::Missing);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for id in 0..PILE {
        domain.alloc((ledger.probe(id), [0_u8; 4096])).retire();
        domain.alloc_tailed(ledger.probe(id), 512, |_| 0_u64).retire();
    }
    assert!(ledger.peak() <= 8, "{} nodes waited at once", ledger.peak());

    retire_many(&domain, &ledger, scaled(3 * GARBAGE_BOUND));
    assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited at once", ledger.peak());
}

pub fn readers_free_what_is_younger_than_a_stall<R: Reclaimer>(subject: &Subject<R>) {
    if subject.holds == super::Holds::Everything {
        return;
    }
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let _stall = domain.owned_guard::<u8>();
    retire_many(&domain, &Ledger::default(), or_miri(300, 10));
    domain.flush();
    let root = Root::new(&domain, ledger.probe(0));
    let mut reader = domain.owned_guard();
    // SAFETY: the link is a root of the guard's domain.
    unsafe { reader.acquire(&root.link) };
    on_another_thread(&mut || root.clear());
    (0..or_miri(1000, 20)).for_each(|_| drop(root.read()));
    assert_eq!(ledger.alive(), 1, "a guarded value was dropped");
    drop(reader);
    assert_calls_drain(&ledger, 1000, &mut || drop(root.read()));
}

pub fn a_seldom_writer_gets_past_what_a_stall_holds_back<R: Reclaimer>(subject: &Subject<R>) {
    if subject.holds == super::Holds::Everything {
        return;
    }
    stop_clock();
    let (domain, older, younger) = (subject.domain(), Ledger::default(), Ledger::default());
    let existing = Vec::from_iter((0..or_miri(300, 15)).map(|id| domain.alloc(older.probe(id))));
    let _stall = domain.owned_guard::<u8>();
    let fresh = (0..or_miri(600, 30)).map(|id| domain.alloc(younger.probe(id)));
    for node in existing.into_iter().chain(fresh) {
        pass_time(PAUSE);
        node.retire();
    }
    assert!(younger.peak() <= 8, "{} values waited at once", younger.peak());
}
