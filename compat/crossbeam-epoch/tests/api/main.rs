//! What crossbeam-epoch's documentation promises. The package `versus` runs the same tests on the
//! original crate, which shows that they expect the right things.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each test owns all that it points to")]

mod pinning;
mod pointers;
