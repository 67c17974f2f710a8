//! One thread's scan of the eras, as other writers rely on it.

use crate::check;
use reclaim_core::sync::collect_among_many_writers;
use reclaim_era::{Eras, Reclaimer};
use verify::model::{Payload, Root, race, reached_goal};

/// The scanner finds that another thread has ended an era, and ends none itself. Its second collection goes by
/// what the first has published.
#[test]
fn a_scan_goes_by_an_era_that_another_has_ended() {
    check(2, || {
        let root = Root::new(Eras::isolated());
        root.replace();
        root.domain.collect();
        let scanner = || {
            (0..2).for_each(|_| root.domain.alloc(()).retire());
            collect_among_many_writers(&root.domain);
            root.replace();
            collect_among_many_writers(&root.domain);
        };
        race(&[&|| root.read(), &scanner]);
    });
}

/// The follower has too little garbage to scan, so it learns that the reader has left only from
/// what the scanner publishes.
#[test]
fn a_scan_is_passed_on_to_other_writers() {
    check(2, || {
        let root = Root::new(Eras::isolated());
        // loom sees no other reason to switch between the follower's collections.
        let meeting = Payload::new(0);
        let follower = || {
            root.replace();
            collect_among_many_writers(&root.domain);
            meeting.read();
            let before = Payload::live();
            collect_among_many_writers(&root.domain);
            reached_goal(Payload::live() < before);
        };
        let scanner = || {
            (0..2).for_each(|_| root.domain.alloc(()).retire());
            meeting.read();
            collect_among_many_writers(&root.domain);
        };
        race(&[&|| root.read(), &follower, &scanner]);
    });
}
