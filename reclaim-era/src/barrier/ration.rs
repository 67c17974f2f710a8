//! Keeps a process to about a hundred barriers a second.
//!
//! A barrier is never refused, since a flush may need it. But each runs up a debt, and while that is
//! large no thread gets a bias. One barrier revokes all the biases of a domain, so none is needed then.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Times are in microseconds.
const DEBT_PER_BARRIER: u64 = 10_000;
const MAX_DEBT: u64 = 10 * DEBT_PER_BARRIER;

pub(super) struct Ration {
    repaid_at: AtomicU64,
    /// When the debt is small again, or zero if it is known to be.
    short_until: AtomicU64,
}

impl Ration {
    pub(super) const fn new() -> Self {
        Self { repaid_at: AtomicU64::new(0), short_until: AtomicU64::new(0) }
    }

    pub(super) fn spend(&self, now: u64) {
        self.repaid_at.fetch_max(now, Relaxed);
        let repaid_at = self.repaid_at.fetch_add(DEBT_PER_BARRIER, Relaxed) + DEBT_PER_BARRIER;
        if repaid_at > now + MAX_DEBT {
            self.short_until.fetch_max(repaid_at - MAX_DEBT, Relaxed);
        }
    }

    /// It asks for the time only while the debt may be large.
    #[inline]
    pub(super) fn has_room(&self, now: impl Fn() -> u64) -> bool {
        let until = self.short_until.load(Relaxed);
        until == 0
            || now() >= until
                && self.short_until.compare_exchange(until, 0, Relaxed, Relaxed).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::Ration;

    #[test]
    fn after_a_short_burst_there_is_room_for_a_hundred_barriers_a_second() {
        let ration = Ration::new();
        let granted_in = |second: u64| {
            let moments = (second * 1_000_000..).step_by(100).take(10_000);
            moments.filter(|&now| ration.has_room(|| now)).map(|now| ration.spend(now)).count()
        };
        assert_eq!([1, 2, 3, 100].map(granted_in), [110, 100, 100, 110]);
    }
}
