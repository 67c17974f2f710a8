//! A reader against everything that destroys garbage, on each scheme.
//!
//! Dropping a [`Root`] checks that one flush destroys what the race has left.

use crate::{check, check_on, is};
use reclaim_core::sync::{dismiss_idle_threads, exit_thread};
use reclaim_epoch::Debra;
use reclaim_era::BiasedEras;
use reclaim_stampit::{RelaxedStampIt, StampIt};
use std::cell::Cell;
use verify::Eager;
use verify::model::{Root, race, reached_goal};

/// Makes it the goal that the race itself has destroyed something.
fn expect_reclamation<R: Eager>(root: &Root<R>) {
    reached_goal(root.domain.stats().destroyed > 0);
}

/// Replaces twice, or as often as it takes to destroy anything: `Debra` spreads its scans, and `StampIt`
/// evicts only for the batch before.
fn replace_twice<R: Eager>(root: &Root<R>) {
    let times = match () {
        () if is::<R, Debra>() => 4,
        () if is::<R, StampIt>() => 3,
        () => 2,
    };
    (0..times).for_each(|_| root.replace());
}

fn reader_against_retire<R: Eager>() {
    check_on::<R>(3, 2, || {
        let root = Root::new(R::eager());
        race(&[&|| root.read(), &|| root.replace()]);
    });
}

/// The second round meets what the first has left: an old announcement, a block that has been in
/// the list, a scan that is half done, a node that is reused.
fn reader_against_retire_twice<R: Eager>() {
    check_on::<R>(2, 0, || {
        let root = Root::new(R::eager());
        race(&[&|| (0..2).for_each(|_| root.read()), &|| replace_twice(&root)]);
        expect_reclamation(&root);
    });
}

fn reader_against_flush<R: Eager>() {
    check_on::<R>(3, 1, || {
        let root = Root::new(R::isolated());
        let writer = || {
            root.replace();
            root.domain.flush();
        };
        race(&[&|| root.read(), &writer]);
        expect_reclamation(&root);
    });
}

/// The thread that destroys a node is neither its reader nor the one that has retired it.
fn reader_against_a_third_threads_flush<R: Eager>() {
    check_on::<R>(1, 1, || {
        let root = Root::new(R::isolated());
        let reader = || {
            root.read();
            root.domain.offline();
        };
        race(&[&reader, &|| root.replace(), &|| root.domain.flush()]);
        expect_reclamation(&root);
    });
}

/// The flush moves the scheme's clock, and the writer may stamp its node with a stale reading.
fn reader_that_moves_the_clock<R: Eager>() {
    // The cohorts make every step a conflict, and two preemptions would take minutes.
    check_on::<R>(if is::<R, RelaxedStampIt>() { 1 } else { 2 }, 1, || {
        let root = Root::new(R::eager());
        let reader = || {
            root.domain.flush();
            root.read();
        };
        race(&[&reader, &|| root.replace()]);
    });
}

/// The nested entries and collections of its own thread must not end a guard's protection.
fn reader_that_retires<R: Eager>() {
    check_on::<R>(1, 1, || {
        let root = Root::new(R::eager());
        let reader = || {
            let reader = root.hold();
            (0..2).for_each(|_| root.replace());
            reader.read();
        };
        race(&[&reader, &|| root.replace()]);
    });
}

/// Three guards are more than a thread has inline slots for.
fn the_last_guard_in_a_region_protects<R: Eager>() {
    check_on::<R>(2, 1, || {
        let root = Root::new(R::eager());
        let reader = || {
            let region = root.domain.region();
            let others = [root.domain.guard::<()>(), root.domain.guard()];
            let last = root.hold();
            drop((region, others));
            last.read();
        };
        race(&[&reader, &|| replace_twice(&root)]);
        expect_reclamation(&root);
    });
}

/// As in a thread-local's destructor.
fn a_guard_outlives_the_exit_hook<R: Eager>() {
    check_on::<R>(2, 1, || {
        let root = Root::new(R::eager());
        let reader = || {
            let reader = root.hold();
            exit_thread();
            reader.read();
        };
        race(&[&reader, &|| root.replace()]);
    });
}

fn garbage_of_an_exited_thread_goes_without_a_flush<R: Eager>() {
    check_on::<R>(2, 1, || {
        let root = Root::new(R::eager());
        let writer = || {
            root.replace();
            exit_thread();
        };
        race(&[&|| root.read(), &writer]);
        // Entries alone lead to collections, if there are enough of them.
        (0..20).for_each(|_| drop(root.domain.guard::<()>()));
        assert_eq!(root.domain.stats().pending(), 0);
    });
}

/// The writer drops the reader from its scans, as the reader begins another operation.
fn a_dismissed_thread_comes_back<R: Eager>() {
    let preemptions = match () {
        () if is::<R, StampIt>() => 0,
        () if R::PROTECTS_REGIONS || is::<R, BiasedEras>() => 1,
        () => 2,
    };
    check(preemptions, || {
        let root = Root::new(R::eager());
        let reader = || {
            root.domain.offline();
            root.read();
        };
        let writer = || {
            reached_goal(dismiss_idle_threads(&root.domain) > 0);
            root.replace();
            if R::PROTECTS_REGIONS {
                root.domain.collect();
            }
        };
        race(&[&reader, &writer]);
    });
}

fn an_owned_guard_protects_on_another_thread<R: Eager>() {
    check_on::<R>(1, 0, || {
        let root = Root::new(R::isolated());
        let guard = Cell::new(Some(root.hold_owned()));
        root.domain.offline();
        let reader = || {
            let guard = guard.take().expect("there is one reader");
            guard.as_ref().expect("a root is not null").read();
        };
        let writer = || {
            root.replace();
            root.domain.collect();
        };
        race(&[&reader, &writer]);
    });
}

macro_rules! tests {
    ($module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            reader_against_retire,
            reader_against_retire_twice,
            reader_against_flush,
            reader_against_a_third_threads_flush,
            reader_that_moves_the_clock,
            reader_that_retires,
            the_last_guard_in_a_region_protects,
            a_guard_outlives_the_exit_hook,
            garbage_of_an_exited_thread_goes_without_a_flush,
            a_dismissed_thread_comes_back,
            an_owned_guard_protects_on_another_thread,
        );
    };
}

verify::for_each_scheme!(tests);
