//! Guarantee 3: one flush reaches every thread's garbage, and never waits.

use super::Subject;
use super::kit::{Ledger, TIMEOUT, in_parallel, on_another_thread, or_miri, scaled, while_paused};
use super::root::{Root, assert_flush_empties, retire_many};
use crate::Reclaimer;
use std::sync::{Mutex, mpsc};

pub fn it_drops_the_callers_garbage<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for count in [0, 1, 1, 2, scaled(1500), 63, 64, 65, 257].into_iter().take(or_miri(9, 5)) {
        let region = domain.region();
        retire_many(&domain, &ledger, count);
        drop(region);
        assert_flush_empties(&domain, &ledger);
    }
}

pub fn it_reaches_parked_and_exited_threads<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for count in [1, or_miri(30, 2), scaled(700)] {
        let root = Root::new(&domain, ledger.probe(0));
        // It keeps the other threads from destroying their own garbage.
        let mut stall = Some(root.read());
        on_another_thread(&mut || retire_many(&domain, &ledger, count));
        while_paused(
            &mut |pause| {
                root.clear();
                retire_many(&domain, &ledger, count);
                domain.offline();
                pause();
            },
            &mut || {
                stall = None;
                assert_flush_empties(&domain, &ledger);
            },
        );
    }
}

pub fn it_works_from_a_thread_that_is_new_to_the_domain<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    retire_many(&domain, &ledger, 10);
    domain.offline();
    on_another_thread(&mut || assert_flush_empties(&domain, &ledger));
}

pub fn it_follows_what_destructors_retire<R: Reclaimer>(subject: &Subject<R>) {
    const HEIGHT: usize = scaled(1000).ilog2() as usize;
    fn retire_tree<R: Reclaimer>(domain: &R, ledger: &Ledger, height: usize) {
        let (handle, counts) = (domain.clone(), ledger.clone());
        let children = move || {
            for _ in 0..2 * height.min(1) {
                retire_tree(&handle, &counts, height - 1);
            }
        };
        domain.alloc(ledger.acting(height, children)).retire();
    }
    let (domain, ledger) = (subject.domain(), Ledger::default());
    on_another_thread(&mut || retire_tree(&domain, &ledger, HEIGHT));
    assert_flush_empties(&domain, &ledger);
    assert_eq!(domain.stats().destroyed, (2 << HEIGHT) - 1);
}

/// Also guarantee 8: a collector holds no lock while it runs destructors.
pub fn it_does_not_wait_for_a_thread_inside_a_destructor<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let (entered, has_entered) = mpsc::channel();
    let (resume, resumed) = mpsc::channel();
    let (has_entered, resumed) = (Mutex::new(has_entered), Mutex::new(resumed));
    let blocker = ledger.acting(0, move || {
        let _ = entered.send(());
        let _: Result<(), _> = resumed.lock().unwrap().recv();
    });
    let (blocker, resume) = (Mutex::new(Some(blocker)), Mutex::new(Some(resume)));
    in_parallel(2, &|index| {
        if index == 0 {
            domain.alloc(blocker.lock().unwrap().take().expect("it is taken once")).retire();
            domain.flush();
        } else {
            let _resume = resume.lock().unwrap().take();
            let wait = has_entered.lock().unwrap().recv_timeout(TIMEOUT);
            wait.expect("the flush runs the destructor");
            retire_many(&domain, &ledger, scaled(500));
            domain.flush();
        }
    });
    assert_flush_empties(&domain, &ledger);
}

pub fn racing_flushes_drop_each_value_once<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    in_parallel(4, &|index| {
        for _ in 0..scaled(300) {
            retire_many(&domain, &ledger, 3 * index);
            if index < 2 {
                domain.flush();
            }
        }
    });
    assert_flush_empties(&domain, &ledger);
    assert_eq!(domain.stats().destroyed, scaled(300) as u64 * (3 + 6 + 9));
}
