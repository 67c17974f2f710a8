//! Epoch-based reclamation in three forms, on one engine.
//!
//! | scheme | after | a region | who checks the other threads |
//! | --- | --- | --- | --- |
//! | [`Epoch`] | Fraser (ER) | is ignored | a collecting thread, all at once |
//! | [`NewEpoch`] | Hart, McKenney, Demke Brown and Walpole (NER) | spans many guards | the same |
//! | [`Debra`] | Brown, without the signals of DEBRA+ | spans many guards | each entry checks one |
//!
//! Entering costs one fence, and reading after that a plain load. An idle thread holds nothing
//! back. A thread that stalls with a guard holds back all garbage of its domain.
//!
//! ```
//! use reclaim_epoch::{NewEpoch, Reclaimer};
//!
//! let domain = NewEpoch::isolated();
//! let region = domain.region();
//! domain.alloc("garbage").retire();
//! domain.flush();
//! assert_eq!(domain.stats().pending(), 1);
//!
//! drop(region);
//! domain.flush();
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod advance;
mod engine;

pub use reclaim_core::interface::*;

use advance::{AllAtOnce, OneAtATime};
use engine::Engine;

reclaim_core::reclaimer! {
    /// Epoch-based reclamation (ER). A thread is in a critical region from its first guard to its
    /// last, and [`region`](Reclaimer::region) does nothing.
    pub struct Epoch(Engine<AllAtOnce, false>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// New epoch-based reclamation (NER): [`Epoch`], with [regions](Reclaimer::region) that share
    /// one entry among many operations.
    pub struct NewEpoch(Engine<AllAtOnce, true>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// Distributed epoch-based reclamation: [`NewEpoch`], with constant work per entry and per
    /// retired node, however many threads there are.
    ///
    /// The price is that an epoch lasts longer, and garbage grows, with the threads that are active
    /// in the domain: by up to three objects for each. A thread that retires seldom, or retires large
    /// nodes, has no operations to spread a scan over, and makes it at once, as `collect` and `flush` do.
    pub struct Debra(Engine<OneAtATime, true>);
    with_config(Config);
}

/// When a thread tries to advance the epoch and destroy its garbage. Zero counts as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// After at most this many retires; 64 by default.
    pub retire_threshold: u32,
    /// After this many entries, if any garbage waits; 100 by default.
    pub entry_threshold: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
}

impl Config {
    /// Pöter and Träff's setting: every 100 entries, however many nodes were retired, with scans of
    /// all threads and no limit on a sweep.
    pub fn paper() -> Self {
        Self { retire_threshold: u32::MAX, entry_threshold: 100, prompt: false }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self { retire_threshold: 64, entry_threshold: 100, prompt: true }
    }
}
