//! Two threads on `FlatMap`. [`verify::model::flat`] tells where the keys go.
//!
//! A rebuild takes so many steps that two writers are interleaved only on `NewEpoch`. Elsewhere they run
//! one after the other, with each of the stale values that the second may see. Shuttle interleaves them.

use crate::{check, check_on, is};
use reclaim_epoch::NewEpoch;
use reclaim_hp::HazardPointers;
use verify::Eager;
use verify::model::flat::{Computing, map};
use verify::model::keyed::Op::{Flush, Get, Insert, InsertIfAbsent, Iterate, Remove, Update};
use verify::model::keyed::{Op, run};

fn race<R: Eager>(initial: &[u64], scripts: [&[Op]; 2]) {
    run(&map(R::eager()), initial, &scripts);
}

fn check_writers<R: Eager>(model: fn()) {
    check(is::<R, NewEpoch>().into(), model);
}

/// The lookup may go on in a frozen table, whose entry has been replaced in the new one and is gone.
fn lookup_against_a_rebuild<R: Eager>() {
    check_on::<R>(1, 0, || race::<R>(&[0], [&[Get(0)], &[Insert(1), Insert(0), Flush]]));
}

/// The same for a cursor, which unlike a lookup's first attempt goes on from a frozen slot.
#[test]
fn cursor_against_a_rebuild() {
    check(1, || race::<HazardPointers>(&[0], [&[Update(0)], &[Insert(1), Insert(0), Flush]]));
}

fn lookup_against_replacement<R: Eager>() {
    check_on::<R>(1, 0, || race::<R>(&[0], [&[Get(0)], &[Update(0), Flush]]));
}

/// Both threads make the first table, claim its one slot, and rebuild it.
fn first_insertions<R: Eager>() {
    check_writers::<R>(|| race::<R>(&[], [&[InsertIfAbsent(1)], &[InsertIfAbsent(1)]]));
}

/// The update may meet a frozen slot, and the lookup a table that is gone with its entry.
fn update_against_split<R: Eager>() {
    check_writers::<R>(|| {
        race::<R>(&[0, 1], [&[Get(0), Update(1)], &[Insert(6), Insert(0), Flush]])
    });
}

/// The removal empties one side of a branch, whose other side is written to.
fn insertion_against_merge<R: Eager>() {
    check_writers::<R>(|| {
        race::<R>(&[0, 6, 1], [&[Insert(1)], &[Remove(0), Remove(6), Flush]]);
    });
}

/// The keys have one tag, so the iteration is in a collision list that is replaced.
fn iteration_against_a_change_of_collision_list<R: Eager>() {
    check_writers::<R>(|| race::<R>(&[1, 11], [&[Iterate], &[Remove(1), Flush]]));
}

fn owned_lookup_against_compute<R: Eager>() {
    check_on::<R>(1, 0, || {
        run(&Computing(map(R::eager())), &[0], &[&[Get(0)][..], &[Update(0), Flush]]);
    });
}

macro_rules! tests {
    ($module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            lookup_against_a_rebuild,
            lookup_against_replacement,
            first_insertions,
            update_against_split,
            insertion_against_merge,
            iteration_against_a_change_of_collision_list,
            owned_lookup_against_compute,
        );
    };
}

verify::for_each_scheme!(tests);
