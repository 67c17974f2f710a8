//! Lock-free reference counting, after Valois, as corrected by Michael and Scott.
//!
//! A value is dropped the moment that it is retired and unguarded, so there is no garbage to speak
//! of, whatever other threads do. The price is two read-modify-writes on every node that a guard
//! visits, on a line that all its readers share. And the *memory* of a node is only ever reused for
//! nodes of the same layout: it goes back to the allocator when the domain ends.
//!
//! | type | Pöter and Träff's name | count on its own cache line | local free lists |
//! | --- | --- | --- | --- |
//! | [`Lfrc`] | padded-20 | yes | yes |
//! | [`UnpaddedLfrc`] | unpadded-20 | no | yes |
//! | [`SharedListLfrc`] | padded | yes | no |
//! | [`UnpaddedSharedListLfrc`] | unpadded | no | no |
//!
//! ```
//! use reclaim_lfrc::{Lfrc, Reclaimer};
//!
//! let domain = Lfrc::isolated();
//! domain.alloc("garbage").retire();
//! assert_eq!(domain.stats().destroyed, 1); // with no flush
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod count;
mod counting;
mod free_list;

pub use reclaim_core::interface::*;

use counting::{Counting, Padded, Unpadded};

reclaim_core::reclaimer! {
    /// Lock-free reference counting (LFRC), with a 64-byte header before each node and a short free
    /// list per thread. [`region`](Reclaimer::region) does nothing.
    pub struct Lfrc(Counting<Padded, true>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// [`Lfrc`] with a header of four words, which shares a cache line with the value.
    pub struct UnpaddedLfrc(Counting<Unpadded, true>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// [`Lfrc`] with only the free lists that all threads share.
    pub struct SharedListLfrc(Counting<Padded, false>);
}

reclaim_core::reclaimer! {
    /// [`Lfrc`] with neither padding nor local free lists: the original algorithm.
    pub struct UnpaddedSharedListLfrc(Counting<Unpadded, false>);
}

/// The settings of the variants with local free lists.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The most free nodes of one layout that a thread keeps to itself; 20 by default.
    pub local_capacity: u32,
}

impl Default for Config {
    fn default() -> Self {
        Self { local_capacity: 20 }
    }
}
