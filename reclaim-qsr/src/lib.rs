//! Quiescent-state-based reclamation, after McKenney and Slingwine's read-copy-update.
//!
//! A guard costs no fence and no read-modify-write, which makes [`Qsr`] the fastest scheme. The
//! price is that a thread counts as reading from its first guard on, even between guards. **A thread
//! that stops using the domain holds back all its garbage**, until it calls
//! [`offline`](Reclaimer::offline) or exits. Call that before blocking for long.
//!
//! ```
//! use reclaim_qsr::{Qsr, Reclaimer};
//!
//! let domain = Qsr::isolated();
//! domain.alloc("garbage").retire();
//!
//! domain.offline(); // without this, the flush below could free nothing
//! std::thread::scope(|scope| {
//!     scope.spawn(|| domain.flush());
//! });
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! A thread has exited once its thread-local destructors have run. Joining it waits for those, but
//! the end of a `thread::scope` does not. So a `flush` straight after a scope may still find its
//! threads online. Join them by hand, or let each call `offline` last:
//!
//! ```
//! use reclaim_qsr::{Qsr, Reclaimer};
//!
//! let domain = Qsr::isolated();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| {
//!         (0..100).for_each(|number| domain.alloc(number).retire());
//!         domain.offline();
//!     });
//! });
//! domain.flush();
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod grace;

pub use reclaim_core::interface::*;

reclaim_core::reclaimer! {
    /// Quiescent-state-based reclamation (QSR).
    ///
    /// A thread passes a quiescent state when its last guard or region ends. It comes online with a
    /// guard, a region or a retire, and goes offline with [`offline`](Reclaimer::offline),
    /// [`flush`](Reclaimer::flush) or its exit.
    pub struct Qsr(grace::GracePeriods);
    with_config(Config);
}

/// When a thread begins a grace period and destroys its garbage. Zero counts as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// After at most this many retires; 64 by default.
    pub retire_threshold: u32,
    /// After this many quiescent states, if any garbage waits; 256 by default.
    pub entry_threshold: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
}

impl Config {
    /// Pöter and Träff's setting: at every quiescent state, with scans of all threads and no limit
    /// on a sweep.
    pub fn paper() -> Self {
        Self { retire_threshold: u32::MAX, entry_threshold: 1, prompt: false }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self { retire_threshold: 64, entry_threshold: 256, prompt: true }
    }
}
