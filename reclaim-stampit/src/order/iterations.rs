//! The optional counters of the thread-order list.

// The counts order nothing, so they stay out of the model checkers' sight.
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How often the loops of the thread-order list have run. Divide the steps by the calls for the
/// paper's mean iterations, which are 1 without contention.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Iterations {
    /// Calls of `push`: entries, less those that resumed a block which had lingered.
    pub pushes: u64,
    /// Attempts to link in at the head.
    pub push_steps: u64,
    /// Calls of `remove`, one for each push that has ended.
    pub removes: u64,
    /// Blocks tried while unlinking in the true direction, the paper's `remove_from_prev`.
    pub unlink_steps: u64,
    /// Attempts to mend the hint direction after unlinking, the paper's `remove_from_next`. A
    /// removal that leaves no hint to mend counts as one.
    pub hint_steps: u64,
}

/// The steps of one call.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Steps(u64);

impl Steps {
    #[inline]
    pub(super) fn count(&mut self) {
        self.0 += 1;
    }
}

/// One block's counts, written only by its owner.
#[derive(Debug, Default)]
pub(super) struct Counters {
    pushes: AtomicU64,
    push_steps: AtomicU64,
    removes: AtomicU64,
    unlink_steps: AtomicU64,
    hint_steps: AtomicU64,
}

fn add(counter: &AtomicU64, amount: u64) {
    counter.store(counter.load(Relaxed) + amount, Relaxed);
}

impl Counters {
    pub(super) fn pushed(&self, steps: Steps) {
        add(&self.pushes, 1);
        add(&self.push_steps, steps.0);
    }

    pub(super) fn removed(&self, unlink: Steps, hint: Steps) {
        add(&self.removes, 1);
        add(&self.unlink_steps, unlink.0.max(1));
        add(&self.hint_steps, hint.0.max(1));
    }

    pub(super) fn added_to(&self, sum: Iterations) -> Iterations {
        Iterations {
            pushes: sum.pushes + self.pushes.load(Relaxed),
            push_steps: sum.push_steps + self.push_steps.load(Relaxed),
            removes: sum.removes + self.removes.load(Relaxed),
            unlink_steps: sum.unlink_steps + self.unlink_steps.load(Relaxed),
            hint_steps: sum.hint_steps + self.hint_steps.load(Relaxed),
        }
    }
}
