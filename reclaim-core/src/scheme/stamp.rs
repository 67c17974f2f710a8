//! Logical time, and how a thread announces it.

use crate::sync::AtomicWord;
use crate::sync::Ordering::{Acquire, Release};

/// A reading of a scheme's clock: an epoch, an era, a grace period or a Stamp-it stamp.
///
/// Clocks only move forward, and 64 bits do not run out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp(u64);

crate::impl_word!(Stamp);

impl Stamp {
    /// The first reading.
    pub const ZERO: Self = Self(0);
    /// One tick, for adding to a clock.
    pub const ONE: Self = Self(1);
    /// Later than every reading.
    pub const NEVER: Self = Self(u64::MAX);

    /// The latest reading that there can be.
    pub(crate) const LAST: Self = Self(u64::MAX - 1);

    /// The reading after `ticks` ticks.
    #[inline]
    pub const fn new(ticks: u64) -> Self {
        Self(ticks)
    }

    /// The number of ticks.
    #[inline]
    pub const fn get(self) -> u64 {
        self.0
    }

    /// One tick later.
    #[inline]
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// A stamp that one thread announces and others read. It starts empty.
///
/// Whatever the thread did before a write happens before a read that sees it. A write is not
/// ordered ahead of the thread's later loads: that takes a `SeqCst` fence.
#[derive(Debug)]
pub struct Reservation(AtomicWord<Stamp>);

impl Reservation {
    /// Announces `stamp`.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn set(&self, stamp: Stamp) {
        // Pairs with `get`.
        self.0.store(stamp, Release);
    }

    /// Announces nothing.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn clear(&self) {
        self.set(Stamp::NEVER);
    }

    /// The announced stamp, or [`Stamp::NEVER`].
    #[inline]
    pub fn get(&self) -> Stamp {
        // Pairs with `set`.
        self.0.load(Acquire)
    }
}

impl Default for Reservation {
    fn default() -> Self {
        Self(AtomicWord::new(Stamp::NEVER))
    }
}
