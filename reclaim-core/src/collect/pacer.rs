//! When a thread collects, and how many nodes a call may destroy.
//!
//! Two counters run down on the fast paths: one with each outermost leave, and one with each retire.
//! All else happens when one of them runs out.

use super::clock;
use super::tempo::Tempo;
use super::writers::{Traffic, Writers};
use crate::scheme::{Pace, Urgency};
use crate::sync::Cell;
use std::time::Duration;

/// A node counts as one more retire for each of this many bytes.
const BYTES_PER_RETIRE: usize = 128;
/// A batch is small if it has at most one part in this many of the nodes that would fit.
const SMALL: u64 = 8;
/// A scan of more threads than this takes noticeable time. Each owned guard counts as a thread.
const CROWD: u32 = 256;
/// A gap between two collections that a steady stream of small values does not leave.
const PAUSE: Duration = Duration::from_micros(32);

/// The right to destroy nodes is earned by leaving and retiring, and saved up to a limit. A call
/// that leaves twice stays within guarantee 10's 256, and 20,000 calls destroy over a million.
const ALLOWANCE_PER_LEAVE: u64 = 60;
const ALLOWANCE_PER_RETIRE: u64 = 2;
const MAX_ALLOWANCE: u64 = 128;
/// After a pause, enough for the three batches that the slowest scheme holds, and one leave more.
const ALLOWANCE_AFTER_PAUSE: u64 = 194;

/// How far a thread had got at some moment.
#[derive(Clone, Copy, Default)]
struct Progress {
    leaves: u64,
    retires: u64,
}

/// What a retire calls for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Due {
    OnLeaving,
    AtOnce,
}

/// Where a method takes `retires`, that is the record's count of all its retires.
#[repr(C)]
pub(crate) struct Pacer {
    /// Leaves until the next look at the garbage. At zero or less, the next leave looks.
    countdown: Cell<i64>,
    /// What is left of the batch.
    credit: Cell<i64>,
    /// The credit at which a retire asks what is [due](Self::due).
    alarm: Cell<i64>,
    /// The number of leaves at which `countdown` is zero.
    deadline: Cell<u64>,
    pace: Cell<Pace>,
    batch: Cell<u32>,
    /// How far a full batch may run over while the thread stays inside: its size, or one if it was cut.
    grace: Cell<u32>,
    batch_began: Cell<Progress>,
    tempo: Cell<Tempo>,
    writers: Cell<Writers>,
    /// The least urgency of the next collection.
    owed: Cell<Urgency>,
    allowance: Cell<u64>,
    allowance_counted: Cell<Progress>,
}

impl Pacer {
    pub(crate) fn new(pace: Pace) -> Self {
        let pacer = Self {
            countdown: Cell::new(0),
            credit: Cell::new(0),
            alarm: Cell::new(0),
            deadline: Cell::new(0),
            pace: Cell::new(pace),
            batch: Cell::new(0),
            grace: Cell::new(0),
            batch_began: Cell::new(Progress::default()),
            tempo: Cell::new(Tempo::default()),
            writers: Cell::new(Writers::default()),
            owed: Cell::new(Urgency::Routine),
            allowance: Cell::new(MAX_ALLOWANCE),
            allowance_counted: Cell::new(Progress::default()),
        };
        pacer.begin_batch(pace.retires, 0);
        pacer.restart_countdown();
        pacer
    }

    #[inline]
    pub(super) fn pace(&self) -> Pace {
        self.pace.get()
    }

    pub(super) fn set_pace(&self, pace: Pace, retires: u64) {
        self.pace.set(pace);
        if !pace.prompt {
            self.begin_batch(pace.retires, retires);
        }
        self.restart_countdown();
    }

    /// The number of outermost leaves so far.
    #[inline]
    pub(crate) fn leaves(&self) -> u64 {
        self.deadline.get().wrapping_add_signed(-self.countdown.get())
    }

    /// Counts an outermost leave, and says whether it is time to look at the garbage.
    #[inline(always)]
    pub(crate) fn count_leave(&self) -> bool {
        let left = self.countdown.get() - 1;
        self.countdown.set(left);
        left < 0
    }

    #[inline]
    fn set_countdown(&self, leaves: i64) {
        self.deadline.set(self.leaves().wrapping_add_signed(leaves));
        self.countdown.set(leaves);
    }

    /// The leaves after which a batch ends unfilled. Among many writers they count as many times
    /// less, so that all of them together look no more often than one would.
    #[inline]
    fn patience(&self) -> u64 {
        u64::from(self.pace().entries) * u64::from(self.writers.get().count())
    }

    #[inline]
    fn restart_countdown(&self) {
        self.set_countdown(self.patience() as i64 - 1);
    }

    #[inline]
    pub(crate) fn look_on_leaving(&self) {
        self.set_countdown(0);
    }

    /// Counts the retire of a node of this many `bytes`, and says whether the batch is full.
    #[inline]
    pub(super) fn count_retire(&self, bytes: usize) -> bool {
        let is_large = bytes >= BYTES_PER_RETIRE && self.pace().prompt;
        let weight = if is_large { 1 + bytes / BYTES_PER_RETIRE } else { 1 };
        let credit = self.credit.get() - weight.min(u32::MAX as usize) as i64;
        self.credit.set(credit);
        credit <= self.alarm.get()
    }

    /// When to collect a full batch.
    ///
    /// A thread that protects regions stands in the way of its own batch, so it waits for its leave
    /// as long as the [`Pace`] allows.
    pub(super) fn due(&self, retires: u64, protects_regions: bool) -> Due {
        let (pace, count) = (self.pace(), retires - self.batch_began.get().retires);
        let limit = -i64::from(self.grace.get());
        let is_overdue = if !pace.prompt || protects_regions {
            count >= u64::from(pace.retire_limit)
        } else {
            let has_filled_twice = count > 1 && self.credit.get() <= limit;
            pace.retire_limit == pace.retires || has_filled_twice
        };
        // Nothing more is due before the batch has filled again.
        self.alarm.set(limit);
        if is_overdue { Due::AtOnce } else { Due::OnLeaving }
    }

    /// Makes the next retire fill the batch.
    #[inline]
    pub(crate) fn cut_batch(&self) {
        self.credit.set(self.credit.get().min(1));
        self.grace.set(1);
        self.alarm.set(0);
    }

    /// The thread may have been away, so its next retire reads the clock.
    #[inline]
    pub(crate) fn doubt_tempo(&self) {
        if self.pace().prompt && clock::exists() {
            self.cut_batch();
        }
    }

    /// Reads the clock now, and cuts the batch if it was begun before a pause.
    #[inline]
    pub(crate) fn check_tempo(&self) {
        let is_pause = |gap| gap > PAUSE && gap > PAUSE * self.writers.get().count();
        if self.pace().prompt
            && clock::now().is_some_and(|now| is_pause(self.tempo.get().elapsed(now)))
        {
            self.cut_batch();
            self.owe(Urgency::Soon);
            self.allowance.set(ALLOWANCE_AFTER_PAUSE);
        }
    }

    /// As [`Writers::slack`].
    #[inline]
    pub(super) fn slack(&self) -> usize {
        self.writers.get().slack()
    }

    #[cfg(any(reclaim_loom, reclaim_shuttle))]
    pub(crate) fn imagine_many_writers(&self) {
        self.writers.set(Writers::MANY);
    }

    /// Makes the next collection at least this urgent.
    #[inline]
    pub(super) fn owe(&self, urgency: Urgency) {
        self.owed.set(self.owed.get().max(urgency));
    }

    fn begin_batch(&self, size: u32, retires: u64) {
        self.batch.set(size);
        self.grace.set(size);
        self.credit.set(size.into());
        self.alarm.set(0);
        self.batch_began.set(Progress { leaves: self.leaves(), retires });
    }

    /// Starts the counts again for a look at the garbage, and says how urgent that is. `threads` is
    /// the number of active ones.
    pub(super) fn restart(&self, retires: u64, threads: u32, traffic: &Traffic) -> Urgency {
        let (pace, began) = (self.pace(), self.batch_began.get());
        // A scheme may ask for a look at every leave, which is too often to read the clock.
        let is_over = self.credit.get() <= 0 || self.leaves() - began.leaves >= self.patience();
        if pace.prompt && is_over {
            let count = retires - began.retires;
            self.writers.set(self.writers.get().after_batch(count, threads, traffic));
        }
        self.restart_countdown();
        // A look may visit every thread, and must not come so often that each leave pays for several.
        if pace.prompt && u64::from(threads) > self.patience().max(CROWD.into()) {
            self.set_countdown(threads.into());
        }
        if !pace.prompt {
            self.begin_batch(pace.retires, retires);
        } else if is_over && retires == began.retires {
            self.begin_batch(self.batch.get(), retires);
            self.doubt_tempo();
        } else if is_over {
            self.begin_timed_batch(retires, threads);
        }
        self.owed.replace(Urgency::Routine)
    }

    fn begin_timed_batch(&self, retires: u64, threads: u32) {
        let (full, count) = (self.pace().retires.max(1), retires - self.batch_began.get().retires);
        let weight = i64::from(self.batch.get()).abs_diff(self.credit.get());
        let mut size = full;
        if let Some(now) = clock::now() {
            let mut tempo = self.tempo.get();
            let batch = tempo.next_batch(now, count, full, threads, self.writers.get().count());
            self.tempo.set(tempo);
            size = batch.size;
            if batch.is_seldom {
                self.owe(Urgency::Now);
            } else if SMALL * u64::from(size) <= u64::from(full).max(SMALL) {
                self.owe(Urgency::Soon);
            }
        }
        if SMALL * count <= weight {
            self.owe(Urgency::Soon);
        }
        self.begin_batch(size, retires);
    }

    /// A scan of so many `threads` has ended. Were a long one taken for the time between retires, it
    /// would shrink the batches, and so bring more scans.
    #[inline]
    pub(super) fn discount_scan(&self, threads: u32) {
        if let Some(now) = (threads > CROWD && self.pace().prompt).then(clock::now).flatten() {
            let mut tempo = self.tempo.get();
            tempo.resume(now);
            self.tempo.set(tempo);
        }
    }

    /// How many nodes the thread may destroy now. It gives back the rest with [`refund`](Self::refund).
    pub(super) fn withdraw(&self, retires: u64) -> usize {
        if !self.pace().prompt {
            return usize::MAX;
        }
        let now = Progress { leaves: self.leaves(), retires };
        let then = self.allowance_counted.replace(now);
        let earned = ALLOWANCE_PER_LEAVE * (now.leaves - then.leaves)
            + ALLOWANCE_PER_RETIRE * (now.retires - then.retires);
        let saved = self.allowance.replace(0);
        (saved + earned).min(MAX_ALLOWANCE.max(saved)) as usize
    }

    pub(super) fn refund(&self, unspent: usize) {
        self.allowance.set(MAX_ALLOWANCE.min(unspent as u64));
    }
}
