//! Two threads on a `SkipMap`, on three schemes. Shuttle has it on all of them.
//!
//! Each thread's nodes get the heights 2, 3 and 1 in turn. The thread that fills the map plays a part too.

use crate::check;
use verify::Eager;
use verify::model::ordered::Op::{
    self, First, Flush, Get, Insert, PopFirst, PopLast, Remove, Scan, ScanBack, ScanOwned, Update,
};
use verify::model::ordered::{Map, run};

fn race<R: Eager>(initial: &[u64], first: &[Op], second: &[Op]) {
    run(&Map::new_in(R::eager()), initial, &[first, second]);
}

/// The node may be deleted before its upper level is linked. One of the two must unlink it there.
fn removal_against_a_tower_being_built<R: Eager>() {
    check(2, || race::<R>(&[], &[Insert(1)], &[Remove(1)]));
}

fn lookup_against_replacement<R: Eager>() {
    check(1, || race::<R>(&[1], &[Get(1)], &[Insert(1), Flush]));
}

/// `first` may unlink the node on the bottom level, where the lookup still meets it on the upper one.
fn lookup_against_a_removal_under_way<R: Eager>() {
    check(1, || race::<R>(&[1], &[Remove(1)], &[First, Get(1)]));
}

fn insert_behind_a_removed_node<R: Eager>() {
    check(1, || race::<R>(&[1], &[Insert(2)], &[Remove(1), Flush]));
}

/// If the lookup finds the old first key, the pop comes after the insertion, and must take the new one.
fn pop_first_against_a_smaller_key<R: Eager>() {
    check(1, || race::<R>(&[1], &[PopFirst], &[Insert(0), Get(1)]));
}

fn pops_from_both_ends<R: Eager>() {
    check(1, || race::<R>(&[1], &[PopFirst], &[PopLast]));
}

/// The scans lose the node that they rest on, or the one that they are about to pin.
fn scans_against_removal<R: Eager>() {
    check(1, || race::<R>(&[1], &[Scan], &[Remove(1), Flush]));
    check(1, || race::<R>(&[1], &[ScanBack], &[Remove(1), Flush]));
    check(1, || race::<R>(&[1], &[ScanOwned], &[Remove(1), Flush]));
}

fn update_against_update<R: Eager>() {
    check(1, || race::<R>(&[1], &[Update(1)], &[Update(1)]));
}

/// The map tells schemes apart only by whether a guard protects a region. With `Lfrc`, destructors also
/// run wherever a guard moves. The era schemes, whose answer changes, would take loom minutes.
macro_rules! tests {
    (hp, $scheme:ty) => { tests!(@ hp, $scheme); };
    (new_epoch, $scheme:ty) => { tests!(@ new_epoch, $scheme); };
    (lfrc, $scheme:ty) => { tests!(@ lfrc, $scheme); };
    ($other:ident, $scheme:ty) => {};
    (@ $module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            removal_against_a_tower_being_built,
            lookup_against_replacement,
            lookup_against_a_removal_under_way,
            insert_behind_a_removed_node,
            pop_first_against_a_smaller_key,
            pops_from_both_ends,
            scans_against_removal,
            update_against_update,
        );
    };
}

verify::for_each_scheme!(tests);
