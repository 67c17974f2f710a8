//! How many levels a new node reaches.
//!
//! Pugh tosses a fair coin for each level. That leaves some long runs of short nodes, which a search
//! must walk, and some tall nodes side by side, which save it nothing. Here the coin is loaded by what
//! the insertion's own search has seen, so that tall and short nodes tend to alternate.
//!
//! A node beside a short one still goes higher at least half the time, as with Pugh's coin. No toss is
//! certain and the seed is secret, so no order of calls can single out the tall nodes.

use reclaim_core::const_thread_local;
use reclaim_core::sync::MODEL;
use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

/// The most levels that a map has.
pub(super) const MAX_HEIGHT: usize = if MODEL { 3 } else { 32 };

const_thread_local! {
    /// Zero until the thread's first draw. It has no destructor, so it works during thread exit.
    static STATE: Cell<u64> = Cell::new(0);
}

/// How many of a new node's two neighbours on some level reach no higher.
#[derive(Clone, Copy)]
pub(super) enum ShortNeighbours {
    Neither,
    OneOrUnknown,
    Both,
}

impl ShortNeighbours {
    /// The chance that the node goes on to the next level, in eighths.
    #[inline]
    fn chance(self) -> u64 {
        match self {
            Self::Neither => 1,
            Self::OneOrUnknown => 4,
            Self::Both => 7,
        }
    }
}

/// A height of at most `MAX_HEIGHT`, for a node that has these `neighbours` on each level.
///
/// A model checker must be able to repeat a run, so there each thread draws 2, 3, 1 and so on.
#[inline]
pub(super) fn draw(neighbours: impl Fn(usize) -> ShortNeighbours) -> usize {
    STATE.with(|state| {
        if MODEL {
            state.set(state.get() + 1);
            return 1 + state.get() as usize % MAX_HEIGHT;
        }
        // Marsaglia's xorshift generator, which never reaches zero.
        let mut word = if state.get() == 0 { seed() } else { state.get() };
        word ^= word << 13;
        word ^= word >> 7;
        word ^= word << 17;
        state.set(word);
        let toss = |level: usize| word.rotate_right(3 * level as u32) % 8;
        let goes_higher = |&level: &usize| toss(level) < neighbours(level).chance();
        1 + (0..MAX_HEIGHT - 1).take_while(goes_higher).count()
    })
}

#[cold]
fn seed() -> u64 {
    #[cfg(reclaim_sim)]
    if let Some(seed) = reclaim_core::sync::simulated::with_machine(|machine| machine.random()) {
        return seed | 1;
    }
    RandomState::new().hash_one(()) | 1
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::ShortNeighbours::{Both, Neither, OneOrUnknown};
    use super::draw;

    #[test]
    fn short_neighbours_make_a_tall_node_likelier_and_never_certain() {
        for (neighbours, eighths) in [(Neither, 1), (OneOrUnknown, 4), (Both, 7)] {
            let tall = (0..80_000).filter(|_| draw(|_| neighbours) > 1).count();
            assert!(tall.abs_diff(10_000 * eighths) < 2000, "{tall} of 80,000 are tall");
        }
    }
}
