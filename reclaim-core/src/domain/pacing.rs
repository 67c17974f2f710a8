//! Tells a thread's schedule, batch and budget what the thread does, and acts on their answers.

use super::Thread;
use super::collecting::Request;
use crate::collect::clock::{self, Ticks};
use crate::collect::{Batch, Budget, FEW_THREADS, Progress};
use crate::scheme::{Pace, Scheme, Urgency};
use crate::sync::Ordering::Relaxed;
use std::cell::Cell;

/// A node counts as one more retire for each of this many bytes, so a batch holds about 8 KiB.
const BYTES_PER_RETIRE: usize = 128;
/// However many threads write, each looks at the garbage after this many leaves, in time for guarantee 10.
const LONGEST_WAIT: u32 = 2048;

pub(super) struct Pacing {
    pub(super) pace: Cell<Pace>,
    batch: Batch,
    pub(super) budget: Budget,
    ticks: Ticks,
    /// The thread's count of retires when the batch began.
    batch_began: Cell<u64>,
    /// How far it had got at the last look that found new retires.
    last_look: Cell<Progress>,
    /// Whether the thread's own guards made its last scan long.
    rests_until_leaving: Cell<bool>,
}

impl Pacing {
    pub(super) fn new(pace: Pace) -> Self {
        let (batch, ticks, batch_began, last_look, rests_until_leaving) = Default::default();
        let (pace, budget) = (Cell::new(pace), Budget::new());
        Self { pace, batch, budget, ticks, batch_began, last_look, rests_until_leaving }
    }
}

/// What the schedule wants of one collection.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub(super) urgency: Urgency,
    pub(super) ends_batch: bool,
    /// Among many writers, the number of nodes at which the thread scans by itself.
    pub(super) slack: Option<usize>,
}

impl<S: Scheme> Thread<S> {
    #[inline]
    pub(super) fn is_prompt(&self) -> bool {
        self.pacing.pace.get().prompt
    }

    /// Replaces this thread's pace, for schemes whose collections vary in cost. For use in
    /// [`Scheme::collect`].
    pub fn set_pace(&self, pace: Pace) {
        self.pacing.pace.set(pace);
        if !pace.prompt {
            self.begin_batch(pace.retires);
        }
        self.restart_countdown();
    }

    /// Makes the thread collect when it next leaves, if there is garbage then. From
    /// [`Scheme::leave`], that is straight after it returns.
    #[inline]
    pub fn collect_on_leaving(&self) {
        self.schedule.ask();
    }

    /// As [`collect_on_leaving`](Self::collect_on_leaving), with all urgency, if there is garbage now.
    /// If not, the thread looks for some that others have left lying.
    #[inline]
    pub(crate) fn hasten_collection(&self) {
        if self.has_garbage() {
            self.schedule.hurry(Urgency::Now);
            self.collect_on_leaving();
        } else if self.active_threads() > 1 {
            self.idle_check.hurry();
            self.collect_on_leaving();
        }
    }

    /// A collection on leaving belongs to the stay that has just ended.
    pub(crate) fn progress(&self) -> Progress {
        let stays = self.schedule.leaves() + u64::from(self.has_entered());
        Progress { stays, retires: self.own.retired.get() }
    }

    /// Starts the counts of a new record.
    pub(super) fn begin_pacing(&self) {
        self.begin_batch(self.pacing.pace.get().retires);
        self.restart_countdown();
    }

    /// The thread has not retired for a while, or is new. Its next retire may be its last for long.
    pub(super) fn expect_seldom_retire(&self) {
        if self.is_prompt() && clock::exists() {
            self.schedule.cut_batch();
        }
    }

    fn begin_batch(&self, size: u32) {
        let pace = self.pacing.pace.get();
        // A thread that protects regions stands in the way of its own batch until it leaves.
        let grace = match pace.retire_limit - pace.retires {
            0 if !S::PROTECTS_REGIONS => 0,
            _ if S::PROTECTS_REGIONS || !pace.prompt => pace.retire_limit.saturating_sub(size),
            _ => size,
        };
        self.schedule.begin_batch(size, grace);
        self.pacing.batch_began.set(self.own.retired.get());
    }

    /// The leaves without a retire after which the thread has stopped writing. Many writers together then
    /// collect for that reason no more often than one would.
    fn patience(&self) -> u32 {
        self.pacing.pace.get().entries.saturating_mul(self.pacing.batch.writers())
    }

    /// Whether the thread has retired since its last look at the garbage, or not long before that.
    fn is_retiring(&self) -> bool {
        let (now, then) = (self.progress(), self.pacing.last_look.get());
        if now.retires != then.retires {
            self.pacing.last_look.set(now);
        }
        now.retires != then.retires || now.stays.saturating_sub(then.stays) < self.patience().into()
    }

    fn restart_countdown(&self) {
        let pace = self.pacing.pace.get();
        // A look may visit every active thread, and no leave should pay for several of those.
        let threads = if pace.prompt { self.active_threads() } else { 0 };
        self.schedule
            .look_at_leave(self.patience().min(LONGEST_WAIT).max(pace.entries).max(threads));
        // Both of these end on the slow path of leaving.
        if self.ownership.is_ending() || self.pacing.rests_until_leaving.get() {
            self.collect_on_leaving();
        }
    }

    /// Counts the retire of a node of so many `bytes`, and collects if that is due.
    #[inline(always)]
    pub(super) fn count_retire(&self, bytes: usize, has_destructor: bool) {
        let mut weight = 1;
        if has_destructor && self.is_prompt() && self.pacing.ticks.may_have_passed() {
            self.notice_pause();
        }
        if bytes >= BYTES_PER_RETIRE && self.is_prompt() {
            weight = u32::try_from(1 + bytes / BYTES_PER_RETIRE).unwrap_or(u32::MAX);
        }
        if self.schedule.count_retire(weight) {
            self.check_for_idle_threads();
            self.serve(Request::Paced);
        }
    }

    /// Reads the clock, and has the next retire end the batch if that began before a pause.
    #[inline(never)]
    pub(crate) fn notice_pause(&self) {
        let now = self.is_prompt().then(clock::now).flatten();
        if let Some(urgency) =
            now.and_then(|now| self.pacing.batch.overdue(now, self.active_threads()))
        {
            self.schedule.cut_batch();
            self.schedule.hurry(urgency);
        }
    }

    /// Counts a call that does not enter as one that has left.
    #[inline]
    pub(crate) fn count_call(&self) {
        if self.schedule.count_leave() {
            self.after_leaving();
        }
    }

    /// The slow path of leaving: a look at the garbage.
    #[cold]
    #[inline(never)]
    pub(crate) fn after_leaving(&self) {
        self.hold(|thread| {
            if thread.ownership.is_lent() {
                return;
            }
            if !thread.has_entered() && thread.pacing.rests_until_leaving.take() {
                thread.rest_after(0);
            }
            let (is_retiring, is_asked) = (thread.is_retiring(), thread.schedule.take_asked());
            let has_stopped = !is_retiring && !is_asked;
            if has_stopped || (!is_asked && thread.has_others_garbage()) {
                // The others may have stopped too, and then no scan but this thread's would come.
                thread.pacing.batch.forget_writers();
            }
            thread.check_for_idle_threads();
            // A batch that is filling will bring a collection soon enough.
            let can_wait = thread.is_prompt() && is_retiring && !is_asked;
            if thread.has_others_garbage() || (thread.own_garbage() > 0 && !can_wait) {
                thread.serve(Request::Paced);
            } else if can_wait {
                thread.restart_countdown();
            } else {
                thread.plan();
            }
            if has_stopped {
                thread.expect_seldom_retire();
            }
        });
    }

    /// Starts the counts again, for a collection that is about to begin.
    pub(super) fn plan(&self) -> Plan {
        let (pace, batch) = (self.pacing.pace.get(), &self.pacing.batch);
        let (hurried, ends_batch) = (self.schedule.take_urgency(), self.schedule.is_batch_full());
        let mut due = Urgency::Routine;
        let (full, threads) = (pace.retires.max(1), self.active_threads());
        let retires = self.own.retired.get() - self.pacing.batch_began.get();
        if !pace.prompt {
            self.begin_batch(pace.retires);
        } else if ends_batch {
            self.count_writers(retires, threads);
            let timed = clock::now().map(|now| batch.end(now, retires, full, threads));
            let size;
            (size, due) = timed.unwrap_or((full, due));
            self.begin_batch(size.min(pace.retires));
        }
        // An urgency that a thread carries while it is inside is seen to when it leaves.
        let is_urgent = due == Urgency::Now || (hurried == Urgency::Now && !self.has_entered());
        let slack = batch.slack().filter(|_| !is_urgent);
        let plan = Plan { urgency: hurried.max(due), ends_batch, slack };
        if self.collector.is_muted() {
            self.schedule.cut_batch();
        }
        self.schedule.take_asked();
        self.restart_countdown();
        plan
    }

    /// Adds a batch to those of all threads, to see how many of them write as fast as this one.
    fn count_writers(&self, retires: u64, threads: u32) {
        if threads > FEW_THREADS {
            let total = self.shared().batched.fetch_add(retires, Relaxed).wrapping_add(retires);
            self.pacing.batch.count_writers(retires, total, threads);
        } else {
            self.pacing.batch.forget_writers();
        }
    }

    /// Whether the thread's last scan was long, and is not yet paid for.
    pub(super) fn is_resting(&self) -> bool {
        self.schedule.is_resting(self.progress(), clock::now)
    }

    /// Notes a scan of so many `steps`.
    pub(super) fn rest_after(&self, steps: usize) {
        let rests = self.schedule.rest_after(steps, self.progress(), clock::now);
        if rests && self.nesting.depth() >= steps / 4 {
            self.pacing.rests_until_leaving.set(true);
            self.collect_on_leaving();
        }
    }

    pub(super) fn active_threads(&self) -> u32 {
        self.shared().registry.active_list.active()
    }
}
