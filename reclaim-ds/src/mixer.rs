//! Scrambles the hashes of a map, since a weak hasher may leave any of their bits constant.

use reclaim_core::sync::{MODEL, Serial};
use std::hash::{BuildHasher, RandomState};

/// Each map has a random factor of its own. So nobody can choose keys that share a place but not a hash, and
/// the order in which one map yields its keys means nothing to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mixer(u64);

impl Mixer {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    /// From Steele, Lea and Flood's SplitMix64.
    const SPREAD: u64 = 0xBF58_476D_1CE4_E5B9;

    pub(crate) fn new() -> Self {
        static MADE: Serial = Serial::new();
        // All runs of a simulation must place their keys alike.
        if cfg!(reclaim_sim) {
            return Self::nth(MADE.draw() as u64);
        }
        Self(RandomState::new().hash_one(()) | 1)
    }

    /// One of a fixed sequence, for runs that have to repeat.
    pub(crate) fn nth(n: u64) -> Self {
        Self(Self::GOLDEN_RATIO.wrapping_mul(2 * n + 1))
    }

    /// A word whose high bits depend on all of `hash`. No two hashes get the same one.
    #[inline]
    pub(crate) fn mix(self, hash: u64) -> u64 {
        // A model chooses the places of its keys, to get to the case that it is about.
        if MODEL {
            return hash;
        }
        // A product is best mixed at its top, and the second carries that to all bits above it.
        hash.wrapping_mul(self.0).swap_bytes().wrapping_mul(Self::SPREAD)
    }
}
