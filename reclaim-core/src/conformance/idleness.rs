//! Guarantee 12: idle threads cost nothing.

use super::Subject;
use super::kit::{Ledger, in_turns, on_another_thread, or_miri, scaled, steps_in, stop_clock};
use super::root::{Root, assert_flush_empties, id_in, retire_many};
use crate::Reclaimer;

const IDLE: usize = 10 + scaled(90);
/// With much less, a thread goes too few rounds to find all who are idle.
const TRAFFIC: usize = or_miri(scaled(5000), 250);

/// The steps of a run of retires, once the thread has had time to notice who is idle.
fn steps_of_traffic<R: Reclaimer>(domain: &R) -> usize {
    stop_clock();
    let ledger = Ledger::default();
    retire_many(domain, &ledger, 2 * TRAFFIC);
    steps_in(|| retire_many(domain, &ledger, TRAFFIC))
}

/// An active list this small is left as it is, so it is what a domain with idle threads comes down to.
fn steps_beside_a_few<R: Reclaimer>(subject: &Subject<R>) -> usize {
    let domain = subject.domain();
    drop([(); 4].map(|()| domain.owned_guard::<u8>()));
    steps_of_traffic(&domain)
}

#[track_caller]
fn assert_no_slower(steps: usize, base: usize) {
    assert!(
        2 * steps <= 3 * base + TRAFFIC / 10,
        "{steps} steps beside idle threads, and {base} without"
    );
}

pub fn parked_threads_are_not_scanned_and_are_protected_on_waking<R: Reclaimer>(
    subject: &Subject<R>,
) {
    let base = steps_beside_a_few(subject);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    in_turns(IDLE + 1, 2, &|index, next_turn| {
        next_turn();
        drop(root.read());
        if index == IDLE {
            assert_no_slower(steps_of_traffic(&domain), base);
        }
        // Only `Qsr` needs this, and it protects regions.
        if R::PROTECTS_REGIONS {
            domain.offline();
        }
        next_turn();
        let guard = root.read();
        root.replace(ledger.probe(index + 1));
        domain.flush();
        assert_eq!(id_in(&guard), index);
        drop(guard);
        domain.offline();
        next_turn();
    });
    root.clear();
    assert_flush_empties(&domain, &ledger);
}

pub fn threads_that_are_gone_are_not_scanned<R: Reclaimer>(subject: &Subject<R>) {
    let (base, domain) = (steps_beside_a_few(subject), subject.domain());
    in_turns(IDLE, 1, &|_, next_turn| {
        while next_turn() {
            drop(domain.guard::<u8>());
        }
    });
    assert_no_slower(steps_of_traffic(&domain), base);
}

pub fn a_first_entry_visits_no_records<R: Reclaimer>(subject: &Subject<R>) {
    let domain = subject.domain();
    let mut others = Vec::from_iter((0..IDLE).map(|_| domain.owned_guard::<u8>()));
    for _ in 0..2 {
        on_another_thread(&mut || {
            let mut guard = None;
            assert_eq!(steps_in(|| guard = Some(domain.guard::<u8>())), 0);
        });
        others.truncate(IDLE / 2);
    }
}
