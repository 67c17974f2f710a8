//! When a thread collects.
//!
//! Two counters run down on the fast paths: one with each outermost leave, and one with each retire.
//! All else happens when one of them runs out.

use super::Progress;
use crate::scheme::Urgency;
use std::cell::Cell;
use std::time::{Duration, Instant};

/// A scan of up to this many steps needs no rest after it.
const SHORT_SCAN: usize = 512;
/// Each further step is paid for by any of these, so scans take a small part of a thread's time
/// however many guards it has to read.
const REST_PER_STEP: Duration = Duration::from_nanos(128);
const STAYS_PER_STEP: u64 = 64;
const STEPS_PER_RETIRE: u64 = 8;

#[derive(Default)]
#[repr(C)]
pub(crate) struct Schedule {
    /// The leaves that may pass before the next look at the garbage.
    countdown: Cell<i64>,
    /// What is left of the batch.
    room: Cell<i64>,
    /// The number of leaves at which `countdown` is zero.
    deadline: Cell<u64>,
    /// How far a full batch may run over while the thread stays inside. `None` once it is full.
    grace: Cell<Option<u32>>,
    /// Whether the next look is to collect, however young the batch is.
    is_asked: Cell<bool>,
    /// The least urgency of the next collection.
    urgency: Cell<Urgency>,
    /// The [work] and the time, either of which ends the rest after a long scan.
    rest: Cell<(u64, Option<Instant>)>,
}

/// Progress in one figure, in stays.
fn work(Progress { stays, retires }: Progress) -> u64 {
    stays + retires * STEPS_PER_RETIRE * STAYS_PER_STEP
}

impl Schedule {
    /// The number of outermost leaves so far.
    #[inline]
    pub(crate) fn leaves(&self) -> u64 {
        self.deadline.get().wrapping_add_signed(-self.countdown.get())
    }

    /// Counts an outermost leave, and says whether it is time to look at the garbage.
    #[inline(always)]
    pub(crate) fn count_leave(&self) -> bool {
        self.countdown.set(self.countdown.get() - 1);
        self.countdown.get() < 0
    }

    /// Makes the thread look at the garbage as it leaves for the `nth` time from now.
    #[inline]
    pub(crate) fn look_at_leave(&self, nth: u32) {
        let passing = i64::from(nth.saturating_sub(1));
        self.deadline.set(self.leaves().wrapping_add_signed(passing));
        self.countdown.set(passing);
    }

    /// Makes the thread collect as it next leaves.
    #[inline]
    pub(crate) fn ask(&self) {
        self.is_asked.set(true);
        self.look_at_leave(1);
    }

    pub(crate) fn take_asked(&self) -> bool {
        self.is_asked.take()
    }

    pub(crate) fn begin_batch(&self, size: u32, grace: u32) {
        self.room.set(size.into());
        self.grace.set(Some(grace));
    }

    /// Makes the thread collect at its next retire, or at the one after if it has to be inside for that.
    #[inline]
    pub(crate) fn cut_batch(&self) {
        self.room.set(self.room.get().min(1));
        self.grace.set(self.grace.get().map(|grace| grace.min(1)));
    }

    /// Counts a retire of this `weight`, and says whether to collect at once.
    ///
    /// A thread may stand in the way of its own batch. So a full one waits for the next leave, until
    /// its grace is used up too.
    #[inline]
    pub(crate) fn count_retire(&self, weight: u32) -> bool {
        self.room.set(self.room.get() - i64::from(weight));
        self.room.get() <= 0 && self.overflow()
    }

    #[cold]
    fn overflow(&self) -> bool {
        self.ask();
        self.room.set(self.grace.take().unwrap_or(0).into());
        self.room.get() == 0
    }

    pub(crate) fn is_batch_full(&self) -> bool {
        self.grace.get().is_none()
    }

    /// Makes the next collection at least this urgent.
    #[inline]
    pub(crate) fn hurry(&self, urgency: Urgency) {
        self.urgency.set(self.urgency.get().max(urgency));
    }

    pub(crate) fn take_urgency(&self) -> Urgency {
        self.urgency.take()
    }

    /// Notes a scan of so many `steps`, and says whether it calls for a rest.
    pub(crate) fn rest_after(
        &self,
        steps: usize,
        done: Progress,
        now: fn() -> Option<Instant>,
    ) -> bool {
        let owed = u32::try_from(steps.saturating_sub(SHORT_SCAN)).unwrap_or(u32::MAX);
        let until = (owed > 0).then(now).flatten().map(|now| now + REST_PER_STEP * owed);
        self.rest.set((work(done) + STAYS_PER_STEP * u64::from(owed), until));
        owed > 0
    }

    /// Whether the last scan is not yet paid for.
    pub(crate) fn is_resting(&self, done: Progress, now: fn() -> Option<Instant>) -> bool {
        let (due, until) = self.rest.get();
        work(done) < due && until.is_none_or(|until| now().is_none_or(|now| now < until))
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Instant, Progress, Schedule, Urgency};

    /// How often `event` has to happen until it says yes.
    fn count(mut event: impl FnMut() -> bool) -> usize {
        (1..1000).find(|_| event()).expect("it never came")
    }

    #[test]
    fn leaves_are_counted_through_every_change_of_plan() {
        let schedule = Schedule::default();
        for nth in [5, 0, 1, 100] {
            schedule.look_at_leave(nth);
            assert_eq!(count(|| schedule.count_leave()), nth.max(1) as usize);
        }
        assert_eq!(schedule.leaves(), 107);
    }

    #[test]
    fn a_full_batch_waits_for_the_leave_until_its_grace_is_over() {
        let schedule = Schedule::default();
        schedule.look_at_leave(100);
        schedule.begin_batch(10, 5);
        assert_eq!(count(|| !schedule.count_retire(1) && schedule.count_leave()), 10);
        assert!(schedule.is_batch_full() && schedule.take_asked() && !schedule.take_asked());
        assert_eq!(count(|| schedule.count_retire(1)), 5);

        schedule.begin_batch(10, 0);
        assert_eq!(count(|| schedule.count_retire(4)), 3);
        schedule.begin_batch(64, 64);
        schedule.cut_batch();
        assert_eq!(count(|| schedule.count_retire(1)), 2);
    }

    #[test]
    fn the_highest_urgency_counts_once() {
        let schedule = Schedule::default();
        [Urgency::Now, Urgency::Soon].into_iter().for_each(|urgency| schedule.hurry(urgency));
        assert_eq!([(); 2].map(|()| schedule.take_urgency()), [Urgency::Now, Urgency::Routine]);
    }

    #[test]
    fn a_long_scan_is_paid_for_by_retires_stays_or_time() {
        let (schedule, start) = (Schedule::default(), Progress::default());
        assert!(!schedule.rest_after(500, start, || None) && !schedule.is_resting(start, || None));

        assert!(schedule.rest_after(8512, start, || None));
        let rests = |stays, retires| schedule.is_resting(Progress { stays, retires }, || None);
        assert_eq!([rests(0, 999), rests(0, 1000)], [true, false]);
        assert_eq!([rests(511_999, 0), rests(512_000, 0)], [true, false]);

        schedule.rest_after(8512, start, || Some(Instant::now() + Duration::from_secs(1000)));
        assert!(schedule.is_resting(start, || Some(Instant::now())));
        assert!(!schedule.is_resting(start, || Some(Instant::now() + Duration::from_secs(1001))));
    }
}
