//! Ramalhete and Correia's hazard eras.
//!
//! Reads cost about what they do with epochs: one fence on entering, and then one more load and a
//! comparison for each node. Yet a stalled reader holds back only the nodes that existed when it
//! stalled. Each node carries one extra word, the era of its birth.
//!
//! ```
//! use reclaim_era::{Eras, Reclaimer};
//!
//! let domain = Eras::isolated();
//! let _stalled = domain.guard::<u32>();
//! for value in 0..100_000 {
//!     domain.alloc(value).retire();
//! }
//! assert!(domain.stats().pending() < 1000);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod eras;
mod reserve;

pub use reclaim_core::interface::*;

reclaim_core::reclaimer! {
    /// Hazard eras. A guard or region holds back the nodes that were alive in one era: the one in
    /// which the guard was aimed, or the thread entered.
    pub struct Eras(eras::HazardEras);
    with_config(Config);
}

/// When a thread advances the era and destroys its garbage. Zero counts as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// It collects after this many retires; 64 by default.
    pub retire_threshold: u32,
    /// It collects after this many entries if any garbage waits; 256 by default.
    pub entry_threshold: u32,
    /// It advances the era after this many allocations without a collection; 256 by default. This
    /// bounds the nodes that are born into a stalled reader's era after it has stalled.
    pub allocation_threshold: u32,
}

impl Default for Config {
    fn default() -> Self {
        Self { retire_threshold: 64, entry_threshold: 256, allocation_threshold: 256 }
    }
}
