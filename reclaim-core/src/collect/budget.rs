//! How many destructors a call may run: guarantee 10.
//!
//! Core cannot see where a container's call begins and ends. It sees *stays*, from a thread's first
//! guard to its last, and asks of containers only that a call is one stay, or two at most. A call that
//! has to let go more often ends the others with `Guard::drop_quietly`, and those do not count.

use super::Progress;
use std::cell::Cell;

/// The most destructors that one call runs.
pub(crate) const MAX_DESTRUCTORS: usize = 256;
/// With this, 20,000 calls drain over a million nodes.
const PER_STAY: u64 = 56;
/// A thread that never leaves still frees faster than it retires.
const PER_RETIRE: u64 = 2;
/// It leaves room for a second stay and a few retires, and covers the three batches that an epoch
/// scheme holds when a burst ends.
const MAX_SAVED: u64 = MAX_DESTRUCTORS as u64 - PER_STAY - 4 * PER_RETIRE;

/// The right to destroy nodes, which a thread earns by working and saves up to a limit.
pub(crate) struct Budget {
    saved: Cell<u64>,
    counted: Cell<Progress>,
}

impl Budget {
    pub(crate) fn new() -> Self {
        Self { saved: Cell::new(MAX_SAVED), counted: Cell::default() }
    }

    /// Takes out all that has been earned until `now`.
    pub(crate) fn withdraw(&self, now: Progress) -> usize {
        let then = self.counted.replace(now);
        let earned = PER_STAY * now.stays.saturating_sub(then.stays)
            + PER_RETIRE * (now.retires - then.retires);
        (self.saved.take() + earned).min(MAX_SAVED) as usize
    }

    /// Puts back what is left of the last withdrawal.
    pub(crate) fn refund(&self, unspent: usize) {
        self.saved.set(MAX_SAVED.min(unspent as u64));
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, MAX_DESTRUCTORS, Progress};

    #[test]
    fn a_call_of_two_stays_keeps_the_limit_however_much_was_saved() {
        let budget = Budget::new();
        let moments = [(1000, 500), (1000, 502), (1001, 503), (1001, 504)];
        let spent = moments.map(|(stays, retires)| budget.withdraw(Progress { stays, retires }));
        assert_eq!(spent.iter().sum::<usize>(), MAX_DESTRUCTORS);
    }

    #[test]
    fn twenty_thousand_reads_earn_a_million() {
        let budget = Budget::new();
        let read = |stays| budget.withdraw(Progress { stays, retires: 0 });
        assert!((0..19_000).map(read).sum::<usize>() > 1_000_000);
    }

    #[test]
    fn what_is_not_spent_is_kept() {
        let (budget, now) = (Budget::new(), Progress::default());
        let all = budget.withdraw(now);
        budget.refund(all - 10);
        assert_eq!([budget.withdraw(now), budget.withdraw(now)], [all - 10, 0]);
    }
}
