//! Two threads on each container, on each scheme, and three on a list.

use crate::{check, check_on};
use reclaim_ds::{ListSet, Queue, RcuCell, Reclaimer, SegmentQueue};
use reclaim_epoch::NewEpoch;
use reclaim_qsr::Qsr;
use verify::Eager;
use verify::model::keyed::Op::{Flush, Get, Insert, InsertIfAbsent, Iterate, Remove, Update};
use verify::model::queues::Op::{IsEmpty, Pop, Push};
use verify::model::{Payload, keyed, queues, race, settle};

/// The pop may pass a tail that lags, and retire the node that it points at.
fn queue_push_against_pop_and_push<R: Eager>() {
    check_on::<R>(2, 1, || {
        queues::run(&Queue::new_in(R::eager()), 0, &[&[Push][..], &[Pop, Push]])
    });
}

/// The second push enters after the retire, so only the tail's having moved keeps it from that node.
#[test]
fn a_retired_node_is_no_queues_tail() {
    check(2, || {
        let scripts = [[Push, queues::Op::Flush], [Pop, Push]];
        queues::run(&Queue::new_in(NewEpoch::eager()), 0, &scripts);
    });
}

fn queue_pop_against_pop<R: Eager>() {
    check_on::<R>(1, 0, || {
        queues::run(&Queue::new_in(R::eager()), 2, &[&[Pop][..], &[Pop, queues::Op::Flush]])
    });
}

/// The consumer may spoil the slot that the producer has drawn.
fn segment_queue_push_against_pop<R: Eager>() {
    check_on::<R>(2, 1, || {
        queues::run(&SegmentQueue::new_in(R::eager()), 0, &[&[Push, IsEmpty][..], &[Pop]]);
    });
}

/// A segment has two slots: both threads append one, and the first is retired.
fn segment_queue_changes_segments<R: Eager>() {
    check_on::<R>(1, 0, || {
        let scripts = [&[Push][..], &[Push, Pop, Pop, Pop, queues::Op::Flush]];
        queues::run(&SegmentQueue::new_in(R::eager()), 2, &scripts);
    });
}

fn set_insert_behind_a_removed_node<R: Eager>() {
    check_on::<R>(2, 1, || {
        keyed::run(&ListSet::new_in(R::eager()), &[1], &[&[Insert(2)][..], &[Remove(1), Flush]])
    });
}

/// A third thread may come to the new node by the link that the removal has written. On `Qsr` it has
/// no fence that would stand in for that link's ordering.
#[test]
fn an_unlinking_passes_on_the_next_node() {
    check(2, || {
        let scripts = [[Get(2)], [Insert(2)], [Remove(1)]];
        keyed::run(&ListSet::new_in(Qsr::isolated()), &[1], &scripts);
    });
}

fn set_removal_of_neighbours<R: Eager>() {
    check_on::<R>(1, 0, || {
        keyed::run(&ListSet::new_in(R::eager()), &[1, 2], &[&[Remove(2)][..], &[Remove(1), Flush]])
    });
}

fn set_iteration_against_removal<R: Eager>() {
    check_on::<R>(1, 0, || {
        keyed::run(&ListSet::new_in(R::eager()), &[1, 2], &[&[Iterate][..], &[Remove(1), Flush]])
    });
}

fn map_lookup_against_replacement<R: Eager>() {
    check_on::<R>(2, 1, || {
        keyed::run(&keyed::map(R::eager()), &[0], &[&[Get(0)][..], &[Insert(0), Flush]])
    });
}

fn map_update_against_update<R: Eager>() {
    check_on::<R>(1, 1, || keyed::run(&keyed::map(R::eager()), &[0], &[[Update(0)], [Update(0)]]));
}

/// Both threads need the second bucket, which is not linked yet.
fn map_bucket_linking<R: Eager>() {
    check_on::<R>(1, 0, || {
        let map = keyed::map(R::eager()).fixed_buckets(2);
        keyed::run(&map, &[], &[[InsertIfAbsent(1)], [InsertIfAbsent(1)]]);
    });
}

/// The insertion doubles the buckets, and the lookup after it puts the new one before the key 1.
fn map_growth<R: Eager>() {
    check_on::<R>(1, 0, || {
        let map = keyed::map(R::eager());
        keyed::run(&map, &[1], &[&[Update(1)][..], &[Insert(0), Get(1)]]);
        assert!(map.bucket_count() > 1);
    });
}

/// The keys have the same hash, and the iterator loses the node that it stands on.
fn map_iteration_against_replacement<R: Eager>() {
    check_on::<R>(1, 0, || {
        let map = keyed::map(R::eager()).fixed_buckets(1);
        keyed::run(&map, &[0, 10], &[&[Iterate][..], &[Insert(0), Flush]]);
    });
}

fn cell_update_against_swap<R: Eager>() {
    check_on::<R>(2, 1, || {
        let cell = RcuCell::new_in(Payload::new(0), R::eager());
        let swapped = std::cell::Cell::new(0);
        let update = || assert_eq!(cell.update(|old| Payload::new(old.read() + 1)).read() % 10, 1);
        race(&[&update, &|| swapped.set(cell.swap(Payload::new(10)).read())]);
        assert_eq!(swapped.get() + cell.load().read(), 11, "a write was lost");
        settle(cell.domain());
    });
}

macro_rules! tests {
    ($module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            queue_push_against_pop_and_push,
            queue_pop_against_pop,
            segment_queue_push_against_pop,
            segment_queue_changes_segments,
            set_insert_behind_a_removed_node,
            set_removal_of_neighbours,
            set_iteration_against_removal,
            map_lookup_against_replacement,
            map_update_against_update,
            map_bucket_linking,
            map_growth,
            map_iteration_against_replacement,
            cell_update_against_swap,
        );
    };
}

verify::for_each_scheme!(tests);
