//! Michael's hazard pointers.
//!
//! Each guard publishes the address of its node, at the cost of a fence for every node that it is
//! aimed at. In return a stalled reader holds back only the nodes that it guards. A thread may hold
//! any number of guards.
//!
//! ```
//! use reclaim_hp::{HazardPointers, Reclaimer};
//!
//! let domain = HazardPointers::isolated();
//! let _unrelated = domain.guard::<u32>();
//! domain.alloc("garbage").retire();
//! domain.flush();
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod hazard;

pub use reclaim_core::interface::*;

reclaim_core::reclaimer! {
    /// Hazard pointers (HP): a few slots per thread, and more as its guards need them.
    /// [`region`](Reclaimer::region) does nothing.
    pub struct HazardPointers(hazard::Hazards);
    with_config(Config);
}

/// When a thread scans the hazard pointers.
///
/// It does so after `retire_threshold` retires plus two for each slot that its last scan read,
/// which makes the cost per node constant. A thread that retires little scans after eight times as
/// many guards, if any garbage waits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The fixed part of the threshold; 100 by default.
    pub retire_threshold: u32,
    /// The most slots that count towards the threshold while they are empty or repeat another's
    /// node; 128 by default. Without this limit, each thread's garbage grows with the number of threads.
    pub empty_slot_limit: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
}

impl Config {
    /// Pöter and Träff's setting: 100, plus twice the number of all hazard pointers, with scans of
    /// all threads and no limit on a sweep.
    pub fn paper() -> Self {
        Self { retire_threshold: 100, empty_slot_limit: u32::MAX, prompt: false }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self { retire_threshold: 100, empty_slot_limit: 128, prompt: true }
    }
}
