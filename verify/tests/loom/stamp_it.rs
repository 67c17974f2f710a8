//! The thread-order list and the cohorts, without the rest of their schemes.

use crate::check;
use verify::model::cohorts::Op::{Read, Replace};
use verify::model::order::Op::{Evict, Remove, Stay};
use verify::model::{cohorts, order};

#[test]
fn list_of_two_threads() {
    check(3, || order::run(&[1, 1]));
}

#[test]
fn list_of_three_threads() {
    check(1, || order::run(&[1, 1, 1]));
}

#[test]
fn list_with_a_block_that_comes_back() {
    check(2, || order::run(&[1, 2]));
}

#[test]
fn list_with_blocks_that_leave_and_come_back() {
    check(1, || order::run(&[2, 2]));
}

#[test]
fn list_of_three_threads_with_a_block_that_comes_back() {
    check(1, || order::run(&[1, 2, 1]));
}

#[test]
fn eviction_against_entering_and_leaving() {
    check(2, || order::run_lingering(&[&[Stay, Stay, Stay][..], &[Evict]]));
}

#[test]
fn eviction_against_the_owners_own_removal() {
    check(2, || order::run_lingering(&[&[Stay, Remove, Stay][..], &[Evict]]));
}

#[test]
fn eviction_by_threads_that_linger_too() {
    check(1, || order::run_lingering(&[&[Stay, Evict, Stay][..], &[Stay, Evict]]));
}

#[test]
fn eviction_against_another_evictor() {
    check(1, || order::run_lingering(&[&[Stay, Stay][..], &[Evict], &[Evict]]));
}

/// There are two tallies, so three batches use one again.
#[test]
fn cohorts_reuse_their_tallies() {
    check(3, || cohorts::run(&[&[Read, Read][..], &[Replace, Replace, Replace]]));
}

#[test]
fn cohorts_with_two_readers() {
    check(2, || cohorts::run(&[&[Read][..], &[Replace, Replace], &[Read]]));
}

#[test]
fn cohorts_with_two_threads_that_close_them() {
    check(2, || cohorts::run(&[&[Read][..], &[Replace], &[Replace, Replace]]));
}
