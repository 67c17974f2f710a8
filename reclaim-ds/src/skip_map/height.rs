//! How many levels a new node reaches.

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

/// A height of one, with each further level half as likely as the last.
///
/// The seed is secret, so that no order of insertions and removals can single out the tall nodes.
/// A model checker must be able to repeat a run, so there each thread draws 2, 3, 1 and so on.
#[inline]
pub(super) fn draw() -> usize {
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
        (1 + word.leading_zeros() as usize).min(MAX_HEIGHT)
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
