//! Pöter and Träff's Stamp-it (arXiv:1712.06134), and a cheaper relative.
//!
//! Threads draw a stamp when they enter a region, and the lowest stamp still in a region is kept
//! up to date as they leave. So reclaiming never scans the threads, costs amortised constant time
//! per node, and does not slow down beside idle threads. Garbage that cannot go yet is handed to
//! the thread that holds it back.
//!
//! | scheme | order of entries | entering and leaving |
//! | --- | --- | --- |
//! | [`StampIt`] | total, in a lock-free list in which threads [linger](Config::linger) | one exchange and one store, on the thread's own cache line |
//! | [`StampIt`] with [`Config::paper`] | the same, without lingering | six or more atomic steps on shared lines; use regions |
//! | [`RelaxedStampIt`] | partial, in cohorts with a counter each | one read-modify-write each, on a shared line |
//!
//! A thread that stalls with a guard holds back all garbage of its domain.
//!
//! ```
//! use reclaim_stampit::{Reclaimer, StampIt};
//!
//! let domain = StampIt::isolated();
//! let region = domain.region();
//! domain.alloc("garbage").retire();
//! assert_eq!(domain.stats().pending(), 1);
//!
//! drop(region); // the oldest thread reclaims as it leaves
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod cohorts;
mod config;
mod order;
mod relaxed;
mod retire_lists;
mod strict;

pub use config::{Config, RelaxedConfig};
pub use order::Iterations;
pub use reclaim_core::interface::*;

reclaim_core::reclaimer! {
    /// Stamp-it, in which a thread that leaves [keeps its place](Config::linger) until that is in the way.
    /// [`Config::paper`] gives the paper's form.
    ///
    /// A domain has room for 4,194,302 threads at once. Links carry a 41-bit version against the
    /// ABA problem: to fool one, a thread must be suspended between two instructions while that one
    /// link changes an exact multiple of 2<sup>41</sup> times.
    pub struct StampIt(strict::Strict<false>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// [`StampIt`] that counts the [`Iterations`] of its list operations. `StampIt` itself pays
    /// nothing for the counters.
    pub struct CountingStampIt(strict::Strict<true>);
    with_config(Config);
}

impl CountingStampIt {
    /// The counts so far, summed over all threads.
    pub fn iterations(&self) -> Iterations {
        self.0.scheme().order.iterations()
    }
}

reclaim_core::reclaimer! {
    /// Stamp-it with a partial order: the threads that enter between two retire batches share a
    /// stamp. Entering and leaving are wait-free.
    ///
    /// Six cohorts can be inside at once. While that many are, new threads join the youngest, and so
    /// also hold back what was retired since it opened.
    ///
    /// Stamps are compared by their low 40 bits: to fool that, a thread must be suspended between
    /// two instructions while 2<sup>39</sup> batches are retired.
    pub struct RelaxedStampIt(relaxed::Relaxed);
    with_config(RelaxedConfig);
}

/// The thread-order list and the cohorts on their own, for model checking.
#[cfg(any(reclaim_loom, reclaim_shuttle))]
#[doc(hidden)]
pub mod model {
    pub use crate::cohorts::{Cohorts, Ticket};
    pub use crate::order::{BlockId, Presence, ThreadOrder};
}
