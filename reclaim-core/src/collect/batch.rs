//! How many retires to wait for: guarantee 11.
//!
//! Core cannot see how much memory a value owns. But filling a large value takes time, so retires
//! that come quickly are of small values and can wait for a full batch. Retires that come slowly may
//! be large or the last for a long while, and a collection for each costs little beside them.
//!
//! A collection also disturbs every active thread. Beside one writer that is bearable. With a hundred,
//! each would spend its time on the others' collections, retire more slowly for that, and so collect
//! smaller batches still. So a thread counts the writers that keep its pace, and allows for them.

use crate::scheme::Urgency;
use std::cell::Cell;
use std::time::{Duration, Instant};

/// Retires that are at most this far apart get full batches. Beyond that, the batch shrinks with the
/// square of the gap.
const QUICK: Duration = Duration::from_micros(1);
/// But it holds the retires of this many times [`QUICK`], or collecting would take a tenth of the thread's
/// time. So it is down to one at 16 µs.
const SPAN: f32 = 32.0;
/// A gap of this many times [`QUICK`] is a pause, after which nothing should wait.
const PAUSE: f32 = 45.0;
/// A batch grows by one for this many quick retires, so a short burst leaves nothing behind.
const RAMP: u64 = 8;
/// So few threads do not get in each other's way. Among more writers, one's scan serves the others too.
pub(crate) const FEW_THREADS: u32 = 4;
/// More nodes that wait for such a scan would overflow a retire list.
const MAX_SLACK: u64 = 128;

/// Methods take the time `now`, and the number of active `threads`. A collection costs more with each
/// of those, so every gap counts as shorter by the root of their number, and by that of the writers'.
#[derive(Default)]
pub(crate) struct Batch {
    began: Cell<Option<Instant>>,
    /// The retires since the thread was last slow.
    streak: Cell<u64>,
    other_writers: Cell<u32>,
    /// The retires of all threads' batches, when this thread's last one ended.
    total: Cell<u64>,
    /// The retires of that batch.
    last: Cell<u64>,
}

impl Batch {
    /// All threads together retire about this many times as fast as this one.
    pub(crate) fn writers(&self) -> u32 {
        self.other_writers.get() + 1
    }

    /// Notes that so many `retires` have brought the `total` of all threads to its present value.
    pub(crate) fn count_writers(&self, retires: u64, total: u64, threads: u32) {
        let all = total.wrapping_sub(self.total.replace(total)) / retires.max(1);
        self.last.set(retires);
        let others = (all.min(threads.into()) as u32).saturating_sub(1);
        // A short batch may fall between the ends of others' long ones.
        self.other_writers.set(others.max(self.other_writers.get() / 2).min(threads.max(1) - 1));
    }

    pub(crate) fn forget_writers(&self) {
        self.other_writers.set(0);
    }

    /// Among many writers, how many of the thread's nodes it takes to call for a scan of its own: three batches.
    pub(crate) fn slack(&self) -> Option<usize> {
        (self.writers() > FEW_THREADS).then(|| (3 * self.last.get() + 3).min(MAX_SLACK) as usize)
    }

    /// The age of the batch, in units of [`QUICK`].
    fn age(&self, now: Instant, threads: u32) -> f32 {
        let age = self.began.get().map_or(Duration::MAX, |then| now.duration_since(then));
        age.div_duration_f32(QUICK) / (threads.max(1) as f32 * self.writers() as f32).sqrt()
    }

    /// How urgent it is to end a batch that is not yet full, if it has lasted for a pause. No batch
    /// takes three pauses to fill unless the thread has really stopped.
    pub(crate) fn overdue(&self, now: Instant, threads: u32) -> Option<Urgency> {
        let pauses = self.age(now, threads) / PAUSE;
        (pauses > 1.0).then_some(if pauses > 3.0 { Urgency::Now } else { Urgency::Soon })
    }

    /// Ends a batch of so many `retires`. Returns the size of the next, which is at most `full`, and
    /// how urgent it is to free this one.
    pub(crate) fn end(
        &self,
        now: Instant,
        retires: u64,
        full: u32,
        threads: u32,
    ) -> (u32, Urgency) {
        let gap = self.age(now, threads) / retires.max(1) as f32;
        let fitting = full.min(((full as f32 / gap).max(SPAN) / gap) as u32);
        self.began.set(Some(now));
        // What a short burst leaves behind among many writers, the others will find.
        let gain = retires * RAMP.min(self.writers().into());
        self.streak.set((self.streak.get() + gain).min(RAMP * u64::from(fitting)));
        let size = ((self.streak.get() / RAMP) as u32).max(1);
        let urgency = match size {
            _ if gap > PAUSE => Urgency::Now,
            _ if size <= (full / RAMP as u32).max(1) => Urgency::Soon,
            _ => Urgency::Routine,
        };
        (size, urgency)
    }
}

#[cfg(test)]
mod tests {
    use super::Urgency::{self, Now, Routine, Soon};
    use super::{Batch, Duration, Instant};

    /// The verdict after `count` batches have filled at one retire per `gap_ns`.
    fn after(batch: &Batch, count: u32, gap_ns: u64, threads: u32) -> (u32, Urgency) {
        (0..count).fold((1, Routine), |(size, _), _| {
            let began = batch.began.get().unwrap_or_else(Instant::now);
            batch.end(began + Duration::from_nanos(gap_ns) * size, size.into(), 64, threads)
        })
    }

    #[test]
    fn the_size_follows_the_gap_between_retires_and_the_number_of_threads() {
        let settled = |gap_ns, threads| after(&Batch::default(), 200, gap_ns, threads);
        assert_eq!([0, 900, 1990, 5000].map(|gap| settled(gap, 1).0), [64, 64, 16, 6]);
        assert_eq!([17_000, 50_000].map(|gap| settled(gap, 1)), [(1, Soon), (1, Now)]);
        assert_eq!([10_000, 1_000_000].map(|gap| settled(gap, 128)), [(64, Routine), (1, Now)]);
    }

    #[test]
    fn it_counts_the_threads_that_retire_and_forgets_those_that_stop() {
        let (mut total, all) = (0, [(); 100].map(|()| Batch::default()));
        let mut after_rounds = |rounds, writing: usize, threads| {
            for batch in all[..writing].iter().cycle().take(rounds * writing) {
                total += 64;
                batch.count_writers(64, total, threads);
            }
            all[0].writers()
        };
        assert_eq!(after_rounds(2, 1, 128), 1, "readers do not count");
        assert_eq!(after_rounds(2, 100, 128), 100);
        assert_eq!(after_rounds(8, 1, 128), 1);
        assert_eq!(after_rounds(2, 100, 10), 10, "there are no more than the active threads");
        assert_eq!(after_rounds(2, 100, 100), 100);
        assert_eq!([all[0].slack(), Batch::default().slack()], [Some(128), None]);
        assert_eq!(after(&all[0], 200, 90_000, 100), (64, Routine));
    }

    #[test]
    fn a_pause_ends_large_batches_and_a_short_burst_does_not_bring_them_back() {
        let batch = Batch::default();
        assert_eq!(after(&batch, 1, 0, 1), (1, Now), "the first retire is seldom");
        assert_eq!(after(&batch, 200, 0, 1), (64, Routine));
        assert_eq!(after(&batch, 1, 1_000_000_000, 1), (1, Now));
        assert_eq!(after(&batch, 15, 0, 1), (1, Soon));
    }

    #[test]
    fn a_batch_is_overdue_once_it_has_lasted_for_a_pause() {
        let batch = Batch::default();
        after(&batch, 200, 0, 1);
        let began = batch.began.get().unwrap();
        let at = |micros, threads| batch.overdue(began + Duration::from_micros(micros), threads);
        assert_eq!([at(40, 1), at(50, 1), at(1000, 1)], [None, Some(Soon), Some(Now)]);
        assert_eq!([at(400, 128), at(10_000, 128)], [None, Some(Now)]);
    }
}
