//! The epoch as a messenger between threads.

use crate::check;
use reclaim_epoch::{NewEpoch, Reclaimer};
use verify::Eager;
use verify::model::{Payload, Root, race};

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
