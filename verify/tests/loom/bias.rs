//! A biased thread's entry against the revocation of its bias.
//!
//! The first read of each reader earns the bias, so that the next enters without a fence. The other
//! models of `BiasedEras` reach that state too, wherever they are eager and read twice.

use crate::check;
use reclaim_era::{BiasedEras, Config, Reclaimer};
use verify::model::{Root, race, reached_goal};

fn read_twice(root: &Root<BiasedEras>) {
    root.read();
    reached_goal(root.domain.is_biased());
    root.read();
}

/// Biases come at once, and only `collect` collects.
fn new_root() -> Root<BiasedEras> {
    let mut config = Config::default();
    config.bias_threshold = 0;
    Root::new(BiasedEras::with_config(config))
}

fn replace_and_revoke(root: &Root<BiasedEras>) {
    root.replace();
    root.domain.collect();
}

#[test]
fn a_bias_is_revoked_as_its_thread_enters() {
    check(2, || {
        let root = new_root();
        race(&[&|| read_twice(&root), &|| replace_and_revoke(&root)]);
    });
}

/// The reader may take a new bias in the very era that the revoker has published.
#[test]
fn a_bias_is_earned_again_after_a_revocation() {
    check(1, || {
        let root = new_root();
        root.read();
        race(&[&|| {}, &|| replace_and_revoke(&root)]);
        // This read hears of the revocation, and the next earns a bias again.
        root.read();
        race(&[&|| read_twice(&root), &|| replace_and_revoke(&root)]);
    });
}

/// The thread that destroys the node has issued no barrier itself.
#[test]
fn a_revocation_is_passed_on_to_other_scans() {
    check(0, || {
        let root = new_root();
        root.read();
        let revoker = || {
            root.domain.alloc(()).retire();
            root.domain.collect();
        };
        race(&[&|| root.read(), &revoker, &|| replace_and_revoke(&root)]);
    });
}
