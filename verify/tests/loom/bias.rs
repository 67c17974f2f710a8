//! A biased thread's entry against the revocation of its bias.
//!
//! The first read of each reader earns the bias, so that the next enters without a fence. The other
//! models of `BiasedEras` reach that state too, wherever they are eager and read twice.

use crate::check;
use reclaim_core::sync::exit_thread;
use reclaim_era::{BiasedEras, Config, Reclaimer};
use std::cell::Cell;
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

#[test]
fn a_bias_is_revoked_as_its_thread_enters_and_loads_at_once() {
    check(2, || {
        let root = new_root();
        let reader = || (0..2).for_each(|_| root.read_at_once());
        race(&[&reader, &|| replace_and_revoke(&root)]);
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

/// Runs a thread's preparations in one way only, which leaves time for a preemption in the rest.
fn unexplored(work: impl FnOnce()) {
    loom::stop_exploring();
    work();
    loom::explore();
}

/// The writer's routine collection issues no barrier, and may go by the revoker's.
#[test]
fn a_revocation_is_passed_on_to_other_scans() {
    check(1, || {
        let mut config = Config::default();
        (config.bias_threshold, config.retire_threshold, config.prompt) = (0, 1, false);
        let root = Root::new(BiasedEras::with_config(config));
        let held_by_the_bias = Cell::new(Some(root.domain.alloc(())));
        root.read();
        let revoker = || {
            unexplored(|| held_by_the_bias.take().expect("there is one revoker").retire());
            root.domain.collect();
            unexplored(exit_thread);
        };
        let writer = || {
            root.replace();
            unexplored(exit_thread);
        };
        race(&[&|| root.read(), &writer, &revoker]);
    });
}
