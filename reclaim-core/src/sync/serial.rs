//! Numbers that differ from each other, and order nothing.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts up from zero, for use in a `static`. Each simulation has a count of its own, so that it
/// does not depend on those before it.
#[derive(Debug, Default)]
pub struct Serial(AtomicUsize);

impl Serial {
    /// A count at zero.
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    /// The next number.
    #[inline]
    pub fn draw(&'static self) -> usize {
        #[cfg(reclaim_sim)]
        if let Some(number) = super::simulated::with_machine(|machine| machine.draw(self)) {
            return number;
        }
        self.0.fetch_add(1, Relaxed)
    }
}
