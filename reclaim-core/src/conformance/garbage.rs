//! Guarantee 4: garbage stays bounded without `flush`.

use super::kit::{
    GARBAGE_BOUND, Ledger, in_turns, on_another_thread, or_miri, scaled, while_paused,
};
use super::root::{Root, assert_flush_empties, id_in, retire_many};
use super::{Holds, Subject};
use crate::Reclaimer;

/// Enough retires that garbage which is never collected passes the bound several times over.
const CHURN: usize = scaled(5 * GARBAGE_BOUND);

#[track_caller]
fn assert_bounded(ledger: &Ledger, threads: usize) {
    assert!(ledger.peak() < threads * GARBAGE_BOUND, "{} values waited at once", ledger.peak());
}

/// Asserts that a thread which only reads comes to destroy the probes of `ledger`.
#[track_caller]
fn assert_reading_empties<R: Reclaimer>(domain: &R, ledger: &Ledger) {
    let root = Root::new(domain, Ledger::default().probe(0));
    for _ in 0..100 * GARBAGE_BOUND {
        if ledger.alive() == 0 {
            return;
        }
        drop(root.read());
    }
    panic!("{} values are stranded", ledger.alive());
}

pub fn it_plateaus_on_one_thread<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    retire_many(&domain, &ledger, CHURN);
    for _ in 0..CHURN / 50 {
        let _region = domain.region();
        retire_many(&domain, &ledger, or_miri(50, 5));
    }
    assert_bounded(&ledger, 1);
}

/// Each thread is in a guard while the others run, so the domain is never idle.
pub fn it_plateaus_on_threads_that_take_turns<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    in_turns(3, CHURN / 25, &|_, next_turn| {
        let mut guard = None;
        while next_turn() {
            drop(guard.take());
            for id in 0..or_miri(25, 3) {
                root.replace(ledger.probe(id));
            }
            guard = Some(root.read());
        }
    });
    assert_bounded(&ledger, 3);
}

pub fn a_lone_value_goes_without_filling_a_batch<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    retire_many(&domain, &ledger, 1);
    assert_reading_empties(&domain, &ledger);
}

pub fn an_exited_threads_share_is_taken_over<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for count in [0, 10, scaled(700)] {
        let root = Root::new(&domain, ledger.probe(0));
        let stall = root.read();
        on_another_thread(&mut || {
            root.clear();
            retire_many(&domain, &ledger, count);
        });
        drop(stall);
        assert_reading_empties(&domain, &ledger);
    }
}

pub fn an_idle_thread_holds_nothing_back<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    while_paused(
        &mut |pause| {
            drop(root.read());
            domain.offline();
            pause();
        },
        &mut || (0..CHURN).for_each(|id| root.replace(ledger.probe(id))),
    );
    assert_bounded(&ledger, 1);
}

pub fn a_stalled_reader_holds_no_more_than_the_scheme_claims<R: Reclaimer>(subject: &Subject<R>) {
    let domain = subject.domain();
    let [guarded, older, younger] = [(); 3].map(|()| Ledger::default());
    let root = Root::new(&domain, guarded.probe(7));
    let mut existing: Vec<_> =
        (0..scaled(300)).map(|id| Root::new(&domain, older.probe(id))).collect();
    while_paused(
        &mut |pause| {
            let (_region, guard) = (domain.region(), root.read());
            pause();
            assert_eq!(id_in(&guard), 7);
        },
        &mut || {
            existing.clear();
            (0..CHURN).for_each(|id| root.replace(younger.probe(id)));
            root.clear();
            if subject.holds != Holds::Everything {
                assert_bounded(&younger, 1);
            }
            domain.flush();
            assert_eq!(guarded.alive(), 1, "a guarded value was dropped");
            if subject.holds == Holds::Guarded {
                assert_eq!(older.alive() + younger.alive(), 0, "unguarded values are held back");
            }
        },
    );
    assert_flush_empties(&domain, &younger);
    assert_eq!(guarded.alive() + older.alive(), 0, "values outlived a flush");
}
