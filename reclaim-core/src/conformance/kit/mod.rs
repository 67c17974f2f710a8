//! What checks are made of. Little of it is generic, so it is compiled once for all schemes.

mod probe;
mod schedule;
mod time;

pub use crate::effort::steps_in;
pub use probe::{Ledger, Probe};
pub use schedule::{
    at_thread_exit, in_parallel, in_turns, on_another_thread, on_small_stack, while_paused,
};
pub use time::{pass_time, stop_clock};

use crate::Reclaimer;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

/// Guarantee 4's bound on the objects that wait, for each thread.
pub const GARBAGE_BOUND: usize = 1000;

/// Guarantee 10's bound on the destructors that one call runs.
pub const DESTRUCTOR_BOUND: usize = 256;

/// `count`, or less under the tools that slow a program down the most. A check of a bound may then
/// stay far below it, but still runs the code.
pub const fn scaled(count: usize) -> usize {
    count.div_ceil(if cfg!(miri) {
        100
    } else if cfg!(tsan) {
        5
    } else {
        1
    })
}

/// `count`, or `under_miri` there. It is for a size that [`scaled`] leaves too large, or makes too small.
pub const fn or_miri(count: usize, under_miri: usize) -> usize {
    if cfg!(miri) { under_miri } else { count }
}

/// The threads of a race.
pub const RACERS: usize = or_miri(4, 2);

/// Asserts that at most `calls` of `call` drop all probes of `ledger`, and that none drops too many.
#[track_caller]
pub fn assert_calls_drain(ledger: &Ledger, calls: usize, call: &mut dyn FnMut()) {
    for _ in 0..calls {
        let before = ledger.alive();
        call();
        let dropped = before - ledger.alive();
        assert!(dropped <= DESTRUCTOR_BOUND, "one call ran {dropped} destructors");
        if ledger.alive() == 0 {
            return;
        }
    }
    panic!("{} values are left after {calls} calls", ledger.alive());
}

/// The stays in `domain` by which the calling thread earns the right to run destructors, during `work`.
/// None runs meanwhile, since they may make stays of their own.
pub fn stays_in<R: Reclaimer>(domain: &R, work: impl FnOnce()) -> u64 {
    let _token = domain.without_destructors();
    let stays = || domain.raw_domain().with_thread(|thread| thread.progress().stays);
    let before = stays();
    work();
    stays().saturating_sub(before)
}

/// How long to wait for what must come, so that a broken scheme fails instead of hanging.
pub const TIMEOUT: Duration = Duration::from_secs(120);

struct Planned;

/// Unwinds without a message, in a way that [`panics`] recognises.
pub fn planned_panic() -> ! {
    panic::resume_unwind(Box::new(Planned))
}

/// Whether `work` ends in a [`planned_panic`]. Any other panic goes on.
pub fn panics(work: impl FnOnce()) -> bool {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(()) => false,
        Err(payload) if payload.is::<Planned>() => true,
        Err(payload) => panic::resume_unwind(payload),
    }
}

/// Runs `work`, and tells the leak checker that what this thread allocates meanwhile may leak.
pub fn leaking(work: &mut dyn FnMut()) {
    #[cfg(asan)]
    // SAFETY: the sanitizer's runtime defines both, and they only count a thread's nesting.
    unsafe extern "C" {
        safe fn __lsan_disable();
        safe fn __lsan_enable();
    }
    #[cfg(asan)]
    __lsan_disable();
    work();
    #[cfg(asan)]
    __lsan_enable();
}

/// Steele, Lea and Flood's SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.word() % limit as u64) as usize
    }
}
