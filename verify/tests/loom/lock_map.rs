//! Two threads on one key of a `LockMap`, on two schemes. Shuttle has it on all of them.

use crate::check;
use verify::Eager;
use verify::model::keyed::Op::{Flush, Get, InsertIfAbsent, Remove, Update};
use verify::model::{keyed, locking};

/// The entry may be freed as soon as the update has unlocked it.
fn update_against_removal<R: Eager>() {
    check(1, || {
        keyed::run(&locking::map(R::eager()), &[0], &[&[Update(0)][..], &[Remove(0), Flush]])
    });
}

fn lookup_against_update<R: Eager>() {
    check(1, || keyed::run(&locking::map(R::eager()), &[0], &[[Get(0)], [Update(0)]]));
}

/// The update leaves the key absent, and may be the first to lock the entry that the other has made.
fn insertion_against_an_entry_that_stays_vacant<R: Eager>() {
    check(1, || keyed::run(&locking::map(R::eager()), &[], &[[InsertIfAbsent(0)], [Update(0)]]));
}

macro_rules! tests {
    ($module:ident, $scheme:ty) => {
        scheme_tests!($module, $scheme:
            update_against_removal,
            lookup_against_update,
            insertion_against_an_entry_that_stays_vacant,
        );
    };
}

tests!(hp, reclaim_hp::HazardPointers);
tests!(new_epoch, reclaim_epoch::NewEpoch);
