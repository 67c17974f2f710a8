//! LFRC's claim bit and free list.

use crate::check;
use reclaim_lfrc::{Lfrc, Reclaimer, SharedListLfrc};
use verify::model::{Payload, Root, race, race_each};

/// A late reader raises the count of a node that is free, or in its next life, and lowers it again.
fn late_reader<R: Reclaimer>() {
    let root = Root::new(R::isolated());
    let writer = || {
        root.replace();
        let unshared = root.domain.alloc(Payload::new(1));
        assert_eq!(unshared.read(), 1);
        drop(unshared);
        root.replace();
    };
    race(&[&|| root.read(), &writer]);
    assert_eq!(Payload::live(), 1, "a value has outlived its last reference");
    hold_distinct_nodes(&root.domain, 3);
}

/// Fails if a node is on a free list twice, or is there while it is in use.
fn hold_distinct_nodes(domain: &impl Reclaimer, count: u64) {
    let nodes = Vec::from_iter((0..count).map(|value| domain.alloc(Payload::new(value))));
    assert!(nodes.iter().map(|node| node.read()).eq(0..count), "a node was handed out twice");
}

#[test]
fn a_late_reader_meets_a_node_from_the_local_list() {
    check(3, late_reader::<Lfrc>);
}

#[test]
fn a_late_reader_meets_a_node_from_the_shared_list() {
    check(3, late_reader::<SharedListLfrc>);
}

#[test]
fn one_of_three_threads_claims_a_node() {
    check(2, || {
        let root = Root::new(SharedListLfrc::isolated());
        race(&[&|| root.read(), &|| root.read(), &|| root.replace()]);
        assert_eq!(Payload::live(), 1, "a value has outlived its last reference");
        hold_distinct_nodes(&root.domain, 2);
    });
}

/// While one thread pops, the other takes two nodes and puts the first back: the ABA problem.
#[test]
fn the_top_of_the_free_list_leaves_and_returns() {
    check(2, || {
        let domain = SharedListLfrc::isolated();
        hold_distinct_nodes(&domain, 3);
        race_each(&[(); 2], |()| hold_distinct_nodes(&domain, 2));
        hold_distinct_nodes(&domain, 4);
    });
}
