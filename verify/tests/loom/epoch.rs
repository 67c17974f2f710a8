//! The epoch as a messenger between threads.

use crate::check;
use reclaim_core::sync::dismiss_idle_threads;
use reclaim_epoch::{Config, Debra, NewEpoch, Reclaimer};
use verify::Eager;
use verify::model::{Payload, Root, race, reached_goal};

/// The first writer may learn that the reader has left only from the epoch that the second advances.
#[test]
fn an_advance_passes_on_what_its_scan_has_seen() {
    check(1, || {
        let root = Root::new(NewEpoch::eager());
        // loom sees no other reason to switch between the first writer's collections.
        let meeting = Payload::new(0);
        let first = || {
            root.replace();
            meeting.read();
            drop(root.domain.region());
        };
        let second = || {
            meeting.read();
            root.replace();
        };
        race(&[&|| root.read(), &first, &second]);
    });
}

/// The writer may learn that the reader has left only from a third thread's having dismissed it.
#[test]
fn a_dismissal_passes_on_what_it_has_seen() {
    check(1, || {
        let root = Root::new(NewEpoch::isolated());
        let writer = || {
            root.replace();
            root.domain.collect();
        };
        let dismisser = || reached_goal(dismiss_idle_threads(&root.domain) > 0);
        race(&[&|| root.read(), &dismisser, &writer]);
    });
}

/// The flush ends an epoch, and the writer may stamp its node with a stale reading.
#[test]
fn a_stamp_is_not_from_before_a_readers_epoch() {
    check(2, || {
        let root = Root::new(NewEpoch::eager());
        let reader = || {
            root.domain.flush();
            root.read();
        };
        let writer = || {
            root.replace();
            root.domain.collect();
        };
        race(&[&reader, &writer]);
    });
}

/// Entries alone advance the epoch here, each after a look at one thread.
fn enter_often(root: &Root<Debra>, entries: usize) {
    (0..entries).for_each(|_| drop(root.domain.region()));
}

#[test]
fn a_spread_scan_waits_for_a_reader() {
    check(2, || {
        let root = Root::new(Debra::eager());
        let writer = || {
            root.replace();
            enter_often(&root, 5);
        };
        race(&[&writer, &|| root.read()]);
        reached_goal(root.domain.stats().destroyed > 0);
    });
}

/// Another thread ends the epoch of a scan that has begun, and a reader of that epoch is still inside.
#[test]
fn a_spread_scan_ends_only_its_own_epoch() {
    const ENTRIES: u32 = 8;
    check(0, || {
        let mut config = Config::default();
        config.entry_threshold = ENTRIES;
        let root = Root::new(Debra::with_config(config));
        let holder = root.hold_owned();
        root.replace();
        // The first look leaves the node to its batch. The second collects, and so begins a scan.
        enter_often(&root, 2 * ENTRIES as usize - 1);
        race(&[&|| {}, &|| root.domain.collect()]);
        enter_often(&root, 2 * ENTRIES as usize);
        holder.as_ref().expect("a root is not null").read();
    });
}
