//! The clock that sizes batches. Not part of the stable API.
//!
//! Nothing's safety depends on it. Where there is none, batches always have their full size.

use crate::const_thread_local;
use crate::sync::MODEL;
use std::cell::Cell;
use std::time::Instant;

/// The standard library's clock panics on the targets that are left out here, and would make a model
/// unrepeatable.
const HAS_SYSTEM_CLOCK: bool = !MODEL
    && cfg!(any(
        unix,
        windows,
        target_os = "hermit",
        target_os = "solid_asp3",
        target_os = "teeos",
        target_os = "wasi",
        target_os = "xous",
        target_env = "sgx",
    ));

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

/// Whether [`now`] tells the time.
#[inline]
pub(crate) fn exists() -> bool {
    let clock = CLOCK.with(Cell::get);
    if matches!(clock, Clock::System) { HAS_SYSTEM_CLOCK } else { clock != Clock::Missing }
}

/// The time, if there is a clock.
#[inline]
pub fn now() -> Option<Instant> {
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

/// Tells cheaply that little time has passed. On Linux that takes a fifth of the time of [`now`].
#[derive(Default)]
pub(crate) struct Ticks(Cell<u64>);

impl Ticks {
    /// False only if the last call was less than one of the kernel's ticks ago: 1 to 10 ms.
    #[inline]
    pub(crate) fn may_have_passed(&self) -> bool {
        coarse().is_none_or(|tick| self.0.replace(tick) != tick)
    }
}

#[inline]
fn coarse() -> Option<u64> {
    #[cfg(all(target_os = "linux", not(any(miri, reclaim_sim))))]
    if !MODEL && matches!(CLOCK.with(Cell::get), Clock::System) {
        let mut time = std::mem::MaybeUninit::uninit();
        // SAFETY: the call writes one `timespec`, which is read only if it has succeeded.
        return unsafe {
            (libc::clock_gettime(libc::CLOCK_MONOTONIC_COARSE, time.as_mut_ptr()) == 0)
                .then(|| time.assume_init())
                .map(|time| (time.tv_sec as u64) << 30 | time.tv_nsec as u64)
        };
    }
    None
}
