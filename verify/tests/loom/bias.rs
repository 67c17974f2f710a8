//! A biased thread's entry against the revocation of its bias.
//!
//! The first read of each reader earns the bias, so that the next enters without a fence. The other
//! models of `BiasedEras` reach that state too, wherever they are eager and read twice.

use crate::check;
use reclaim_era::{BiasedEras, Reclaimer};
use verify::Eager;
use verify::model::{Root, race, reached_goal};

fn read_twice(root: &Root<BiasedEras>) {
    root.read();
    reached_goal(root.domain.is_biased());
    root.read();
}

fn replace_and_revoke(root: &Root<BiasedEras>) {
    root.replace();
    root.domain.collect();
}

#[test]
fn a_bias_is_revoked_as_its_thread_enters() {
    check(2, || {
        let root = Root::new(BiasedEras::eager());
        race(&[&|| read_twice(&root), &|| replace_and_revoke(&root)]);
    });
}

/// The reader may take a new bias in the very era that the revoker has published.
#[test]
fn a_bias_is_earned_again_after_a_revocation() {
    check(1, || {
        let root = Root::new(BiasedEras::eager());
        root.read();
        race(&[&|| {}, &|| replace_and_revoke(&root)]);
        // This read hears of the revocation, and the next earns a bias again.
        root.read();
        race(&[&|| read_twice(&root), &|| root.replace()]);
    });
}

/// The thread that destroys the node has issued no barrier itself.
#[test]
fn a_revocation_is_passed_on_to_other_scans() {
    check(1, || {
        let root = Root::new(BiasedEras::eager());
        root.read();
        race(&[&|| root.read(), &|| root.replace(), &|| root.domain.collect()]);
    });
}
