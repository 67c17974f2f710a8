//! Guarantee 2: values of every shape are dropped exactly once, at the latest with their domain.

use super::Subject;
use super::kit::{
    Ledger, Probe, in_parallel, on_another_thread, or_miri, panics, scaled, while_paused,
};
use super::root::{Root, assert_flush_empties, id_in, press, retire_many};
use crate::{MarkedPtr, Reclaimer};
use std::cell::Cell;
use std::sync::{Mutex, mpsc};

pub fn an_owned_node_acts_as_a_box<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let guard = domain.guard::<Probe>();
    let mut node = guard.alloc(ledger.probe(1));
    *node = ledger.probe(2);
    assert_eq!((node.id(), ledger.alive()), (2, 1));

    // SAFETY: the node was never shared.
    let node = unsafe { domain.take_back(node.into_ptr::<2>().with_mark(3)) };
    assert_eq!(node.into_inner().id(), 2);

    let mut travelling = Some(domain.alloc(ledger.probe(3)));
    on_another_thread(&mut || drop(travelling.take()));
    assert!(panics(|| drop(domain.alloc(ledger.bomb(4)))));
    assert_eq!(ledger.alive(), 0, "an owned node waited for a guard");
    assert_eq!(domain.stats().retired, 0);
}

pub fn a_deleter_gets_the_value_once_it_is_unguarded<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (send, received) = mpsc::channel::<Probe>();
    let deleter = || {
        let send = send.clone();
        move |probe| drop(send.send(probe))
    };
    let root = Root::new(&domain, ledger.probe(1));
    let first = root.read();
    // SAFETY: the exchange unlinked the node.
    unsafe { domain.retire_with(root.exchange(Some(ledger.probe(2))), deleter()) };
    let second = root.read();
    root.exchange(None);
    // SAFETY: the exchange unlinked the guarded node, and null is always allowed.
    unsafe {
        second.retire_with(deleter());
        domain.retire_with(MarkedPtr::<Probe, 1>::null(), deleter());
    }
    press(&domain);
    assert!(received.try_recv().is_err(), "a deleter ran on a guarded value");
    assert_eq!((id_in(&first), id_in(&second)), (1, 2));

    drop((first, second));
    domain.flush();
    assert_eq!(ledger.alive(), 2, "a value was dropped as well as passed to its deleter");
    let ids = [0, 1, 2].map(|_| received.try_recv().ok().map(|probe| probe.id()));
    assert!(matches!(ids, [Some(1), Some(2), None] | [Some(2), Some(1), None]), "{ids:?}");
}

pub fn zero_sized_values_are_dropped<R: Reclaimer>(subject: &Subject<R>) {
    thread_local!(static DROPS: Cell<usize> = const { Cell::new(0) });
    struct Nothing;
    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.set(DROPS.get() + 1);
        }
    }
    let (domain, before) = (subject.domain(), DROPS.get());
    let (first, second) = (domain.alloc(Nothing), domain.alloc(Nothing));
    assert_ne!(first.as_ptr::<3>(), second.as_ptr(), "two live nodes have one address");
    drop((first, second));
    for _ in 0..scaled(500) {
        domain.alloc(Nothing).retire();
    }
    domain.flush();
    assert_eq!(DROPS.get() - before, 2 + scaled(500));
}

pub fn over_aligned_values_are_aligned<R: Reclaimer>(subject: &Subject<R>) {
    #[repr(align(4096))]
    struct Page(Probe);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for id in 0..scaled(300) {
        let node = domain.alloc(Page(ledger.probe(id)));
        assert_eq!(node.as_ptr::<0>().as_ptr().addr() % 4096, 0);
        let marked = node.as_ptr::<12>().with_mark(4095);
        assert_eq!((marked.mark(), marked.with_mark(0)), (4095, node.as_ptr()));
        // Nodes of another layout must not be recycled into these, or the other way round.
        retire_many(&domain, &ledger, 1);
        assert_eq!(node.0.id(), id);
        node.retire();
    }
    assert_flush_empties(&domain, &ledger);
}

pub fn stats_count_every_thread<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    in_parallel(3, &|_| retire_many(&domain, &ledger, scaled(333)));
    assert_eq!(domain.stats().pending(), ledger.alive() as u64);
    domain.alloc(0_u8).retire();
    domain.flush();
    let (stats, total) = (domain.stats(), 3 * scaled(333) as u64 + 1);
    assert_eq!((stats.retired, stats.destroyed, stats.pending()), (total, total, 0));
}

pub fn the_last_handle_drops_the_garbage_of_all_threads<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let stall = domain.guard::<Probe>();
    on_another_thread(&mut || retire_many(&domain, &ledger, scaled(700)));
    drop(stall);
    retire_many(&domain, &ledger, 5);

    let (mut theirs, mut last) = (Some(domain.clone()), Some(domain));
    while_paused(
        // This thread never goes offline.
        &mut |pause| {
            retire_many(&theirs.take().expect("it runs once"), &ledger, 5);
            pause();
        },
        &mut || {
            on_another_thread(&mut || drop(last.take()));
            assert_eq!(ledger.alive(), 0, "values outlived their domain");
        },
    );
}

pub fn the_last_handle_may_race_with_exiting_threads<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    for _ in 0..3 + scaled(27) {
        let handles = Mutex::new(vec![subject.domain(); 3]);
        in_parallel(3, &|_| {
            let domain = handles.lock().unwrap().pop().expect("there is one for each thread");
            retire_many(&domain, &ledger, or_miri(10, 2));
        });
        assert_eq!(ledger.alive(), 0, "values outlived their domain");
    }
}
