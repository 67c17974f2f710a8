//! The clock that sizes batches. Not part of the stable API.
//!
//! Nothing's safety depends on it. Where there is none, batches always have their full size.

use crate::const_thread_local;
use crate::sync::MODEL;
use std::cell::Cell;
use std::time::Instant;

/// The standard library's clock panics on bare WebAssembly, and would make a model unrepeatable.
const HAS_SYSTEM_CLOCK: bool = !(MODEL || cfg!(all(target_family = "wasm", target_os = "unknown")));

/// What a thread takes for the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// The system's, if the target has one.
    System,
    /// It is always this time, until the clock is replaced again.
    Stopped(Instant),
    /// None, as on a target without one.
    Missing,
}

const_thread_local! {
    static CLOCK: Cell<Clock> = Cell::new(Clock::System);
}

/// Gives the calling thread another clock, so that a test does not depend on timing. Returns the
/// one that it had.
pub fn replace(clock: Clock) -> Clock {
    CLOCK.with(|current| current.replace(clock))
}

#[inline]
pub(super) fn exists() -> bool {
    match CLOCK.with(Cell::get) {
        Clock::System => HAS_SYSTEM_CLOCK,
        Clock::Stopped(_) => true,
        Clock::Missing => false,
    }
}

#[inline]
pub(super) fn now() -> Option<Instant> {
    #[cfg(reclaim_sim)]
    if let Some(now) = crate::sync::simulated::with_machine(|machine| machine.now()) {
        return Some(now);
    }
    match CLOCK.with(Cell::get) {
        Clock::System => HAS_SYSTEM_CLOCK.then(Instant::now),
        Clock::Stopped(now) => Some(now),
        Clock::Missing => None,
    }
}
