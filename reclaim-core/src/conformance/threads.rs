//! Guarantee 5: threads come and go freely, and may use a domain while they exit.

use super::Subject;
use super::kit::{
    GARBAGE_BOUND, Ledger, at_thread_exit, in_parallel, in_turns, on_another_thread, or_miri,
    scaled,
};
use super::root::{Root, assert_flush_empties, id_in, press, retire_many};
use crate::Reclaimer;
use std::sync::{Arc, Mutex, mpsc};

/// The number of thread records, the caller's included.
fn records<R: Reclaimer>(domain: &R) -> usize {
    domain.raw_domain().with_thread(|thread| thread.announcements().count())
}

/// Runs `work` on a thread whose exit actions run after it has left the domain, on one whose exit
/// actions run before that, and on one that has not used the domain.
fn in_each_order<R: Reclaimer>(domain: &R, work: &(dyn Fn() + Sync), check: &dyn Fn()) {
    for (actions_first, uses_domain) in [(true, true), (false, true), (true, false)] {
        on_another_thread(&mut || {
            if actions_first {
                at_thread_exit(Box::new(|| ()));
            }
            if uses_domain {
                drop(domain.guard::<u8>());
            }
            work();
        });
        check();
    }
}

pub fn thousands_of_short_ones_reuse_a_record<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for _ in 0..or_miri(scaled(2000), 4) {
        on_another_thread(&mut || retire_many(&domain, &ledger, 1));
    }
    assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited at once", ledger.peak());
    assert_eq!(records(&domain), 1);
    assert_flush_empties(&domain, &ledger);
}

pub fn many_hold_guards_at_once<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    in_turns(scaled(130), 1, &|index, next_turn| {
        next_turn();
        let guard = root.read();
        root.replace(ledger.probe(index + 1));
        next_turn();
        if index % 16 == 0 {
            domain.flush();
        }
        assert_eq!(id_in(&guard), index);
    });
    root.clear();
    assert_flush_empties(&domain, &ledger);
}

pub fn a_thread_local_destructor_may_use_the_domain<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let work = || {
        let (domain, ledger, ran) = (domain.clone(), ledger.clone(), ledger.probe(0));
        at_thread_exit(Box::new(move || {
            let root = Root::new(&domain, ran);
            let (region, guard) = (domain.region(), root.read());
            root.clear();
            press(&domain);
            assert_eq!((ledger.alive(), id_in(&guard)), (1, 0));
            drop((region, guard));
            domain.flush();
            retire_many(&domain, &ledger, scaled(100));
        }));
    };
    in_each_order(&domain, &work, &|| assert_flush_empties(&domain, &ledger));
    assert_eq!(records(&domain), 2, "an exiting thread kept its record");
}

pub fn a_guard_may_live_in_a_thread_local<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    // On Windows no thread can start or end while another runs its destructors, so the one that presses is there before.
    let (ask, asked) = mpsc::channel::<mpsc::Sender<()>>();
    let (ask, asked) = (Mutex::new(Some(ask)), Mutex::new(asked));
    let work = |ask: &mpsc::Sender<_>| {
        let (root, ledger) = (Arc::new(Root::new(&domain, ledger.probe(7))), ledger.clone());
        // SAFETY: the action below owns `root`, and drops the guard first.
        let (guard, ask) = (unsafe { &*Arc::as_ptr(&root) }.read(), ask.clone());
        root.clear();
        at_thread_exit(Box::new(move || {
            let (done, is_done) = mpsc::channel();
            ask.send(done).ok().and(is_done.recv().ok()).expect("the other thread presses");
            assert_eq!((ledger.alive(), id_in(&guard)), (1, 7));
            drop((guard, root));
        }));
    };
    in_parallel(2, &|index| {
        if index == 0 {
            let ask = ask.lock().unwrap().take().expect("it is taken once");
            return in_each_order(&domain, &|| work(&ask), &|| {
                assert_flush_empties(&domain, &ledger)
            });
        }
        for done in asked.lock().unwrap().iter() {
            press(&domain);
            domain.offline();
            done.send(()).expect("the other thread waits");
        }
    });
    assert_eq!(records(&domain), 3, "an exiting thread kept its record");
}

pub fn a_domain_may_end_in_a_thread_local_destructor<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    let work = || {
        let (domain, ledger) = (subject.domain(), ledger.clone());
        retire_many(&domain, &ledger, or_miri(10, 2));
        at_thread_exit(Box::new(move || retire_many(&domain, &ledger, or_miri(10, 2))));
    };
    in_each_order(&subject.domain(), &work, &|| assert_eq!(ledger.alive(), 0));
}
