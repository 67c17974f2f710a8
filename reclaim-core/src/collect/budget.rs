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
/// Enough for all the garbage that guarantee 4 allows.
const MAX_WITHHELD: u64 = 1000;

/// The right to destroy nodes, which a thread earns by working and saves up to a limit.
pub(crate) struct Budget {
    saved: Cell<u64>,
    counted: Cell<Progress>,
    /// What destructors have earned by retiring. It is for later calls than the one that ran them.
    withheld: Cell<u64>,
    /// Whether the last withdrawal was in a stay that is known to have retired. That is taken for the end
    /// of its call, since the first of two stays is a lookup.
    has_written: Cell<bool>,
}

impl Budget {
    pub(crate) fn new() -> Self {
        let (counted, withheld, has_written) = Default::default();
        Self { saved: Cell::new(MAX_SAVED), counted, withheld, has_written }
    }

    /// The progress that has not been counted before.
    fn count(&self, now: Progress) -> Progress {
        let then = self.counted.replace(now);
        Progress {
            stays: now.stays.saturating_sub(then.stays),
            retires: now.retires - then.retires,
        }
    }

    /// Takes out all that may be spent `now`.
    pub(crate) fn withdraw(&self, now: Progress) -> usize {
        let new = self.count(now);
        let is_later_call = match (new.stays, new.retires > 0) {
            (0, false) => false,
            (1, has_retired) => self.has_written.replace(has_retired),
            (stays, _) => {
                self.has_written.set(stays == 0);
                true
            }
        };
        let own =
            MAX_SAVED.min(self.saved.take() + PER_STAY * new.stays + PER_RETIRE * new.retires);
        let released = if is_later_call { self.withheld.get().min(MAX_SAVED - own) } else { 0 };
        self.withheld.set(self.withheld.get() - released);
        (own + released) as usize
    }

    /// Puts back what is left of the last withdrawal. All progress from then until `now` is the destructors'.
    pub(crate) fn refund(&self, unspent: usize, now: Progress) {
        let earned = PER_RETIRE * self.count(now).retires;
        self.withheld.set(MAX_WITHHELD.min(self.withheld.get() + earned));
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
    fn what_destructors_earn_is_for_a_later_call() {
        let (budget, mut now) = (Budget::new(), Progress::default());
        let mut collect_after = |stays, retires| {
            now = Progress { stays: now.stays + stays, retires: now.retires + retires };
            let room = budget.withdraw(now);
            now.retires += 100;
            budget.refund(0, now);
            room
        };
        // A lookup that fails, and then a write that collects as it retires and as it leaves.
        assert_eq!([collect_after(9, 9), collect_after(1, 1), collect_after(0, 0)], [192, 58, 0]);
        // Further writes keep up with what the destructors retire.
        assert_eq!([collect_after(1, 1), collect_after(1, 1)], [192, 192]);
    }

    #[test]
    fn what_is_not_spent_is_kept() {
        let (budget, now) = (Budget::new(), Progress::default());
        let all = budget.withdraw(now);
        budget.refund(all - 10, now);
        assert_eq!([budget.withdraw(now), budget.withdraw(now)], [all - 10, 0]);
    }
}
