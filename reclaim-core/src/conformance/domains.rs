//! Guarantee 7: domains are independent.

use super::Subject;
use super::kit::{GARBAGE_BOUND, Ledger, on_another_thread, or_miri, scaled, while_paused};
use super::root::{Root, assert_flush_empties, id_in, press, retire_many};
use crate::Reclaimer;

pub fn a_stall_in_one_delays_no_other<R: Reclaimer>(subject: &Subject<R>) {
    let (stalled, busy, ledger) = (subject.domain(), subject.domain(), Ledger::default());
    let root = Root::new(&stalled, Ledger::default().probe(0));
    let _ours = root.read();
    while_paused(
        &mut |pause| {
            drop(busy.guard::<u8>());
            busy.offline();
            let _theirs = (stalled.region(), root.read());
            pause();
        },
        &mut || {
            retire_many(&busy, &ledger, scaled(3 * GARBAGE_BOUND));
            assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited at once", ledger.peak());
            assert_flush_empties(&busy, &ledger);
        },
    );
    assert_eq!(stalled.stats().retired, 0);
}

pub fn thousands_of_short_ones_leave_a_long_one_alone<R: Reclaimer>(subject: &Subject<R>) {
    let (long, guarded, ledger) = (subject.domain(), Ledger::default(), Ledger::default());
    let root = Root::new(&long, guarded.probe(7));
    let guard = root.read();
    root.clear();
    for _ in 0..scaled(50) {
        let short: Vec<R> = (0..or_miri(40, 8)).map(|_| subject.domain()).collect();
        short.iter().for_each(|domain| retire_many(domain, &ledger, 1));
        drop(short);
        assert_eq!(ledger.alive(), 0, "values outlived their domain");
        long.flush();
    }
    assert_eq!((guarded.alive(), id_in(&guard)), (1, 7));
    drop(guard);
    assert_flush_empties(&long, &guarded);
}

pub fn one_may_end_in_a_destructor_of_another<R: Reclaimer>(subject: &Subject<R>) {
    let (outer, inner, ledger) = (subject.domain(), subject.domain(), Ledger::default());
    let (handle, counts) = (outer.clone(), ledger.clone());
    let root = Root::new(&inner, ledger.acting(0, move || retire_many(&handle, &counts, 10)));
    drop(inner);
    outer.alloc(ledger.acting(1, move || drop(root))).retire();
    assert_flush_empties(&outer, &ledger);
    assert_eq!(outer.stats().destroyed, 11);
}

/// Other tests may be using that domain, so this asks only for protection, not for collection.
pub fn the_process_wide_one_is_shared_by_all_handles<R: Reclaimer>(subject: &Subject<R>) {
    assert!(R::default().raw_domain() == R::default().raw_domain());
    assert!(R::default().raw_domain() != subject.domain().raw_domain());
    let ledger = Ledger::default();
    let root = Root::new(&R::default(), ledger.probe(7));
    let guard = root.read();
    on_another_thread(&mut || {
        root.clear();
        press(&R::default());
    });
    assert_eq!((ledger.alive(), id_in(&guard)), (1, 7));
}
