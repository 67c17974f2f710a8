//! Ramalhete and Correia's hazard eras, and a form of them that busy threads enter without a fence.
//!
//! A stalled reader holds back only the nodes that existed when it stalled, and a thread that sleeps
//! between operations holds back nothing. Each node carries one extra word, the era of its birth, and
//! a read costs one more load and a comparison for each node.
//!
//! | scheme | entering costs |
//! | --- | --- |
//! | [`BiasedEras`] | a plain store, once the thread has entered some thousands of times |
//! | [`Eras`] | a fence |
//!
//! Pick `BiasedEras`, unless the process must make no system call for it.
//!
//! ```
//! use reclaim_era::{BiasedEras, Reclaimer};
//!
//! let domain = BiasedEras::isolated();
//! let _stalled = domain.guard::<u32>();
//! for value in 0..100_000 {
//!     domain.alloc(value).retire();
//! }
//! assert!(domain.stats().pending() < 1000);
//! ```
//!
//! The interface and its guarantees are those of [`reclaim_core`], re-exported here.

mod barrier;
mod bias;
mod birth;
mod eras;
mod reserve;

pub use reclaim_core::interface::*;

use eras::HazardEras;

reclaim_core::reclaimer! {
    /// Hazard eras. A guard holds back the nodes that were alive when it was made or last aimed, and a
    /// region those that were at its last operation.
    pub struct Eras(HazardEras<eras::Fenced>);
    with_config(Config);
}

reclaim_core::reclaimer! {
    /// [`Eras`], which a busy thread enters and leaves with no fence and no read-modify-write.
    ///
    /// Such a thread has a *bias*: its reservation stays published between operations. If it falls
    /// asleep, a thread with garbage revokes the bias with one process-wide barrier, which takes some
    /// microseconds, and the bias has to be earned again. A process makes at most about a hundred
    /// barriers a second: beyond that, no thread earns a bias.
    ///
    /// The barrier is Linux's `membarrier`. A process registers for it as it makes its first domain,
    /// which takes up to 20 ms if it has several threads by then. Where the barrier is missing,
    /// refused or [turned off](Config::process_barrier), no thread earns a bias, and this works as
    /// `Eras` does. If it starts to fail later, a thread that sleeps with a bias counts as a stalled
    /// reader until its next operation.
    pub struct BiasedEras(HazardEras<bias::Biased>);
    with_config(Config);
}

impl BiasedEras {
    /// Whether the calling thread has a bias in this domain.
    ///
    /// ```
    /// use reclaim_era::{BiasedEras, Config, Reclaimer};
    ///
    /// let mut config = Config::default();
    /// config.process_barrier = false;
    /// let domain = BiasedEras::with_config(config);
    /// (0..100_000).for_each(|_| drop(domain.guard::<()>()));
    /// assert!(!domain.is_biased());
    /// ```
    pub fn is_biased(&self) -> bool {
        // SAFETY: it only reads.
        unsafe { self.0.inspect(bias::is_biased) }
    }
}

/// Keeps this process from ever calling `membarrier`, in any domain. [`BiasedEras`] then works as
/// [`Eras`] does.
///
/// Call it before the first domain or container is made, if a seccomp filter kills the process for that
/// call. After that, a thread that sleeps with a bias counts as a stalled reader until its next operation.
///
/// ```
/// use reclaim_era::{BiasedEras, Reclaimer};
///
/// reclaim_era::disable_process_barrier();
/// let domain = BiasedEras::default();
/// (0..100_000).for_each(|_| drop(domain.guard::<()>()));
/// assert!(!domain.is_biased());
/// ```
pub fn disable_process_barrier() {
    barrier::IS_DISABLED.store(true, std::sync::atomic::Ordering::Relaxed);
}

/// When a thread advances the era and destroys its garbage. Zero counts as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// It collects after at most this many retires; 64 by default.
    pub retire_threshold: u32,
    /// It collects after this many entries if any garbage waits; 256 by default.
    pub entry_threshold: u32,
    /// It advances the era after this many allocations without a collection; 256 by default. This
    /// bounds the nodes that are born into a stalled reader's era after it has stalled.
    pub allocation_threshold: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
    /// Whether [`BiasedEras`] may use a process-wide barrier; true by default. Without it, the domain
    /// makes no system call of that kind, and no thread earns a bias. [`Eras`] ignores this.
    pub process_barrier: bool,
    /// The entries that earn a bias on [`BiasedEras`]; 4,096 by default, and four times as many after a
    /// revocation. Zero gives one at once, and lifts the limit on barriers. [`Eras`] ignores this.
    pub bias_threshold: u32,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            retire_threshold: 64,
            entry_threshold: 256,
            allocation_threshold: 256,
            prompt: true,
            process_barrier: true,
            bias_threshold: 4096,
        }
    }
}
