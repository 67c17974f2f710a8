//! Claims that are made of one scheme in particular.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{
    Ledger, assert_calls_drain, in_turns, on_another_thread, steps_in, while_paused,
};
use reclaim_ds::{HashMap, RcuCell};
use reclaim_epoch::{Debra, NewEpoch};
use reclaim_era::Eras;
use reclaim_qsr::Qsr;
use reclaim_stampit::{Config, RelaxedStampIt, StampIt};

/// Figure 1 of Pöter and Träff's paper. The thread that held a node back destroys it as it leaves,
/// although another thread retired it, and nobody flushes.
#[test]
fn stamp_it_follows_the_papers_first_figure() {
    enum Step {
        Enter,
        Retire(usize),
        Leave,
    }
    use Step::*;
    // The thread, its step, and whether n1 and n2 wait afterwards.
    let script = [
        (1, Enter, [0, 0]),
        (2, Enter, [0, 0]),
        (1, Retire(0), [1, 0]),
        (3, Enter, [1, 0]),
        (2, Retire(1), [1, 1]),
        (2, Leave, [1, 1]),
        (1, Leave, [0, 1]),
        (3, Leave, [0, 0]),
    ];
    let mut config = Config::default();
    config.hand_over_threshold = 0;
    let (domain, nodes) = (StampIt::with_config(config), [Ledger::default(), Ledger::default()]);
    in_turns(3, script.len(), &|index, next_turn| {
        let (mut region, mut steps) = (None, script.iter().zip(1..));
        while next_turn() {
            let ((thread, step, waiting), time) = steps.next().expect("there is a step per turn");
            if *thread == index + 1 {
                match step {
                    Enter => region = Some(domain.region()),
                    Retire(node) => domain.alloc(nodes[*node].probe(0)).retire(),
                    Leave => drop(region.take()),
                }
                assert_eq!(nodes.each_ref().map(Ledger::alive), *waiting, "at t{time}");
            }
        }
    });
    assert_eq!(domain.stats().destroyed, 2);
}

#[test]
fn eras_survives_a_million_replacements_beside_a_stalled_reader() {
    let (map, ledger) = (HashMap::new_in(Eras::isolated()), Ledger::default());
    map.insert(0, ledger.probe(0));
    while_paused(
        &mut |pause| {
            let stalled = map.get(&0).expect("the key is there");
            pause();
            assert_eq!(stalled.id(), 0);
        },
        &mut || {
            (1..=1_000_000).for_each(|id| _ = map.insert(0, ledger.probe(id)));
            let stats = map.domain().stats();
            assert!(stats.retired >= 1_000_000 && stats.pending() < 2000, "{stats:?}");
        },
    );
    assert!(ledger.peak() < 2000, "{} values waited at once", ledger.peak());
}

#[test]
fn eras_holds_back_little_more_than_what_existed_however_much_that_is() {
    const EXISTING: u64 = 100_000;
    let domain = Eras::isolated();
    let mut existing: Vec<_> = (0..EXISTING).map(|value| domain.alloc(value)).collect();
    let churn = |count: u64| (0..count).for_each(|value| domain.alloc(value).retire());
    while_paused(
        &mut |pause| {
            let _stalled = domain.guard::<u64>();
            pause();
        },
        &mut || {
            existing.drain(..).for_each(|node| node.retire());
            for _ in 0..500 {
                std::thread::scope(|scope| scope.spawn(|| churn(50)).join()).unwrap();
                let pending = domain.stats().pending();
                assert!((EXISTING..EXISTING + 1000).contains(&pending), "{pending} wait");
            }
        },
    );
    // No call may destroy more than 256 of them.
    churn(2000);
    assert!(domain.stats().pending() < 1000, "the end of the stall went unnoticed");
}

#[test]
fn twenty_thousand_reads_drain_a_backlog_of_a_million() {
    let ledger = Ledger::default();
    let cell = RcuCell::new_in(None, NewEpoch::isolated());
    let mut stall = Some(cell.load());
    while_paused(
        &mut |pause| {
            (0..1_000_000).for_each(|id| cell.store(Some(ledger.probe(id))));
            cell.store(None);
            pause();
        },
        &mut || {
            assert_eq!(ledger.alive(), 1_000_000);
            let mut read = || drop(stall.take().unwrap_or_else(|| cell.load()));
            assert_calls_drain(&ledger, 20_000, &mut read);
        },
    );
}

#[test]
fn a_later_reader_does_not_inherit_a_stall_on_relaxed_stamp_it() {
    let ledger = Ledger::default();
    let cell = RcuCell::new_in(ledger.probe(0), RelaxedStampIt::isolated());
    let stall = cell.load();
    on_another_thread(&mut || (1..=20_000).for_each(|id| cell.store(ledger.probe(id))));
    let later = cell.load_owned();
    drop(stall);
    cell.domain().flush();
    assert!(ledger.alive() <= 65, "{} values wait", ledger.alive());
    assert_eq!(later.id(), 20_000);
}

/// The steps of each entry, until the entries have led to the destruction of one node.
fn steps_to_reclaim<R: Reclaimer>(domain: &R, records: usize) -> Vec<usize> {
    drop(Vec::from_iter((0..records).map(|_| domain.owned_guard::<u8>())));
    domain.alloc(0).retire();
    let waits = |_: &usize| domain.stats().pending() > 0;
    let steps = (0..100 * records).take_while(waits).map(|_| steps_in(|| drop(domain.region())));
    Vec::from_iter(steps)
}

#[test]
fn debra_spreads_its_scans_over_as_many_entries_as_there_are_threads() {
    const RECORDS: usize = 300;
    let paper = reclaim_epoch::Config::paper;
    let spread = steps_to_reclaim(&Debra::with_config(paper()), RECORDS);
    assert!(spread.iter().all(|&steps| steps <= 3), "{spread:?}");
    assert!((2 * RECORDS..4 * RECORDS).contains(&spread.len()), "{} entries", spread.len());

    let at_once = steps_to_reclaim(&NewEpoch::with_config(paper()), RECORDS);
    assert!(at_once.len() < RECORDS && at_once.iter().any(|&steps| steps > RECORDS));
}

/// An async worker may never take a guard of its own. At some sizes, its lookups meet new buckets.
#[test]
fn owned_lookups_leave_a_thread_offline_on_qsr() {
    for len in 1..70 {
        let (map, ledger) = (HashMap::new_in(Qsr::isolated()), Ledger::default());
        (0..len).for_each(|key| _ = map.insert(key, ()));
        let mut worker = |park: &dyn Fn()| {
            (0..200).for_each(|key| assert_eq!(map.get_owned(&key).is_some(), key < len));
            park();
        };
        while_paused(&mut worker, &mut || {
            map.domain().alloc(ledger.probe(0)).retire();
            map.domain().flush();
            assert_eq!(ledger.alive(), 0, "the parked worker holds garbage back");
        });
    }
}
