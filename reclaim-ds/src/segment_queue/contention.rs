//! Backoff for operations that never fail.
//!
//! A lost compare-and-swap makes a thread wait, which lets the winner run on with the cache line.
//! A fetch-and-add gives no such cue, and threads would pass the counter's line back and forth at
//! every operation. So a thread looks whether another has drawn at the same time, and pauses if so.
//! The pause grows only while more than a third of its draws are contended, and stays short otherwise.

use reclaim_core::const_thread_local;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::{AtomicUsize, MODEL, spin_loop};
use std::cell::Cell;

/// The longest pause is two to this power of spins: a few microseconds.
const MAX_LEVEL: u32 = 9;

const_thread_local! {
    static LEVEL: Cell<u32> = Cell::new(0);
}

/// To be called after one draw from `counter`, which stood at `before`.
#[inline]
pub(super) fn pause_if_contended(counter: &AtomicUsize, before: usize) {
    if MODEL {
        return;
    }
    if counter.load(Relaxed) == before + 1 {
        LEVEL.with(|level| {
            if let Some(lower) = level.get().checked_sub(1) {
                level.set(lower);
            }
        });
    } else {
        pause();
    }
}

#[cold]
fn pause() {
    LEVEL.with(|level| {
        level.set(MAX_LEVEL.min(level.get() + 2));
        (0..1 << level.get()).for_each(|_| spin_loop());
    });
}
