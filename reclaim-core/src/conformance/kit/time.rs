//! A clock that moves only when a check says so.

use crate::clock::{self, Clock};
use std::time::{Duration, Instant};

/// Stops the calling thread's clock, so that all its retires seem to come at once. It does not
/// start again, which suits a thread that runs one check.
pub fn stop_clock() {
    clock::replace(Clock::Stopped(Instant::now()));
}

/// Moves the calling thread's [stopped](stop_clock) clock on.
pub fn pass_time(duration: Duration) {
    let Clock::Stopped(now) = clock::replace(Clock::Missing) else {
        panic!("the clock is running")
    };
    clock::replace(Clock::Stopped(now + duration));
}
