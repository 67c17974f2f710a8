//! The read-mostly cell.

use crate::RcuCell;
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{
    Ledger, Probe, in_parallel, on_another_thread, panics, planned_panic, scaled, while_paused,
};
use std::sync::Mutex;

fn cell_of_zero<R: Reclaimer>(subject: &Subject<R>) -> (RcuCell<Probe, R>, Ledger) {
    let ledger = Ledger::default();
    (RcuCell::new_in(ledger.probe(0), subject.domain()), ledger)
}

pub fn update_loses_no_increment<R: Reclaimer>(subject: &Subject<R>) {
    let (cell, ledger) = cell_of_zero(subject);
    in_parallel(4, &|_| {
        for _ in 0..scaled(500) {
            let written = cell.update(Probe::successor).id();
            assert!(cell.load().id() >= written, "the cell went back in time");
        }
    });
    assert_eq!(cell.into_inner().id(), 4 * scaled(500));
    assert_eq!(ledger.alive(), 0);
}

pub fn a_ref_outlives_its_value<R: Reclaimer>(subject: &Subject<R>) {
    let (cell, ledger) = cell_of_zero(subject);
    let loaded = cell.load();
    cell.store(ledger.probe(1));
    let refs = [loaded, cell.swap(ledger.probe(1)), cell.update(Probe::successor)];
    on_another_thread(&mut || {
        (0..scaled(200)).for_each(|_| cell.store(ledger.probe(100)));
        cell.domain().flush();
    });
    assert_eq!(refs.map(|value| value.id()), [0, 1, 2]);
    cell.domain().flush();
    assert_eq!(ledger.alive(), 1);
}

pub fn a_stalled_or_panicking_update_blocks_nobody<R: Reclaimer>(subject: &Subject<R>) {
    let (cell, ledger) = cell_of_zero(subject);
    assert!(panics(|| _ = cell.update(|_| planned_panic())));
    while_paused(
        &mut |pause| {
            cell.update(|old| {
                pause();
                old.successor()
            });
        },
        &mut || {
            assert_eq!(cell.swap(ledger.probe(10)).id(), 0);
            cell.domain().flush();
        },
    );
    cell.domain().flush();
    assert_eq!((cell.load().id(), ledger.alive()), (11, 1));
}

pub fn a_conditional_update_takes_each_ticket_once<R: Reclaimer>(subject: &Subject<R>) {
    let (cell, _) = cell_of_zero(subject);
    let taken = Mutex::new(Vec::new());
    in_parallel(4, &|_| {
        let refused = loop {
            match cell.try_update(|last| (last.id() < scaled(500)).then(|| last.successor())) {
                Ok(ticket) => taken.lock().unwrap().push(ticket.id()),
                Err(last) => break last.id(),
            }
        };
        assert_eq!(refused, scaled(500));
    });
    let mut taken = taken.into_inner().unwrap();
    taken.sort_unstable();
    assert!(taken.into_iter().eq(1..=scaled(500)));
}

pub fn an_owned_ref_outlives_its_value_and_its_thread<R: Reclaimer>(subject: &Subject<R>) {
    let ((cell, ledger), mut loaded) = (cell_of_zero(subject), None);
    on_another_thread(&mut || loaded = Some(cell.load_owned()));
    (1..scaled(200)).for_each(|id| cell.store(ledger.probe(id)));
    cell.domain().flush();
    on_another_thread(&mut || assert_eq!(loaded.take().map(|value| value.id()), Some(0)));
    cell.domain().flush();
    assert_eq!(ledger.alive(), 1);
}
