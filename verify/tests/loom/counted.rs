//! Two threads on counted pointers, on each scheme.

use crate::{check, check_on};
use reclaim_epoch::{NewEpoch, Reclaimer};
use verify::Eager;
use verify::model::counted::Op::{Clear, ClearAndStamp, Flush, Follow, Keep, Pop, Read, Take};
use verify::model::counted::run;

fn snapshot_against_the_last_overwrite<R: Eager>() {
    check_on::<R>(2, 1, || run(R::eager(), &[Clear(1)], &[&[Read(0)][..], &[Clear(0), Flush]]));
}

fn handle_against_the_last_swap<R: Eager>() {
    check_on::<R>(2, 1, || run(R::eager(), &[Clear(1)], &[&[Keep(0)][..], &[Take(0), Flush]]));
}

/// The first retire leaves the node in a link, where the reader finds it afterwards.
fn snapshot_of_a_node_that_is_retired_already<R: Eager>() {
    check_on::<R>(2, 1, || run(R::eager(), &[], &[&[Read(0)][..], &[Clear(1), Clear(0), Flush]]));
}

/// The reader sets out after the first retire, so that one does not wait for it.
#[test]
fn snapshot_between_two_overwrites() {
    check(2, || {
        run(NewEpoch::isolated(), &[], &[&[Read(0)][..], &[ClearAndStamp(1), Clear(0), Flush]])
    });
}

/// The second node is never overwritten in a link. It loses its owner as the first is dropped.
fn following_a_link_in_an_unlinked_node<R: Eager>() {
    check_on::<R>(2, 1, || run(R::eager(), &[Clear(1)], &[&[Follow(0)][..], &[Clear(0), Flush]]));
}

fn pop_against_pop<R: Eager>() {
    check_on::<R>(1, 0, || run(R::eager(), &[Clear(1)], &[&[Pop(0)][..], &[Pop(0), Flush]]));
}

macro_rules! tests {
    ($module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            snapshot_against_the_last_overwrite,
            handle_against_the_last_swap,
            snapshot_of_a_node_that_is_retired_already,
            following_a_link_in_an_unlinked_node,
            pop_against_pop,
        );
    };
}

verify::for_each_scheme!(tests);
