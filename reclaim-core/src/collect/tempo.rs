//! The size of a thread's next batch, from how fast the last one filled.
//!
//! Core cannot see how much memory a value owns. But filling a large value takes time, so retires
//! that come quickly are of small values and can wait for a full batch. Retires that come slowly may
//! be large or the last for a long while, and a collection for each costs little beside them.

use std::time::{Duration, Instant};

/// On a lone thread, retires that are at most this many nanoseconds apart get full batches. Beyond
/// that, the batch shrinks with the square of the gap, so one of 64 is down to one at 8 µs.
const QUICK_NS: f32 = 1000.0;
/// Retires count as seldom where the batch would be below this: from 45 µs apart, for one of 64.
const SELDOM_BATCH: f32 = 1.0 / 32.0;
/// A batch grows by one for this many quick retires, so a short burst leaves nothing behind.
const RAMP: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tempo {
    read_at: Option<Instant>,
    /// The retires since the thread was last slow.
    streak: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Batch {
    pub(super) size: u32,
    pub(super) is_seldom: bool,
}

impl Tempo {
    /// The time since the last call of [`next_batch`](Self::next_batch).
    #[inline]
    pub(super) fn elapsed(&self, now: Instant) -> Duration {
        self.read_at.map_or(Duration::MAX, |then| now.saturating_duration_since(then))
    }

    /// Leaves the time until `now` out of the next gap.
    pub(super) fn resume(&mut self, now: Instant) {
        self.read_at = self.read_at.map(|_| now);
    }

    /// The next batch, of at most `full`, after `retires` since the last call.
    ///
    /// A collection costs more with each of the domain's active `threads`, so more of them keep the
    /// batches larger. So do more `writers`, since each thread pays for the collections of them all.
    /// Their batches also grow sooner: what a short burst leaves behind, the others will find.
    pub(super) fn next_batch(
        &mut self,
        now: Instant,
        retires: u64,
        full: u32,
        threads: u32,
        writers: u32,
    ) -> Batch {
        let gap_ns = self.elapsed(now).as_secs_f32() * 1e9 / retires as f32;
        let haste = QUICK_NS / gap_ns.max(1.0);
        let fitting = full as f32 * threads.max(1) as f32 * writers as f32 * haste * haste;
        self.read_at = Some(now);
        let gain = retires * RAMP.min(writers.into());
        self.streak = (self.streak + gain).min(RAMP * u64::from(full.min(fitting as u32)));
        Batch { size: ((self.streak / RAMP) as u32).max(1), is_seldom: fitting < SELDOM_BATCH }
    }
}

#[cfg(test)]
mod tests {
    use super::{Batch, Duration, Instant, Tempo};

    /// The batch after `batches` of them have filled at one retire per `gap`.
    fn after(tempo: &mut Tempo, batches: u32, gap: Duration, threads: u32) -> Batch {
        let mut batch = Batch { size: 1, is_seldom: false };
        for _ in 0..batches {
            let now = tempo.read_at.unwrap_or_else(Instant::now) + gap * batch.size;
            batch = tempo.next_batch(now, batch.size.into(), 64, threads, 1);
        }
        batch
    }

    #[test]
    fn the_batch_follows_the_gap_between_retires_and_the_number_of_threads() {
        let settled = |gap_ns, threads| {
            let batch = after(&mut Tempo::default(), 200, Duration::from_nanos(gap_ns), threads);
            (batch.size, batch.is_seldom)
        };
        assert_eq!([0, 900, 1990].map(|gap| settled(gap, 1).0), [64, 64, 16]);
        assert_eq!([10_000, 50_000].map(|gap| settled(gap, 1)), [(1, false), (1, true)]);
        assert_eq!(settled(10_000, 128).0, 64);
        assert_eq!(settled(1_000_000, 128), (1, true));
    }

    #[test]
    fn many_writers_soon_have_full_batches_unless_they_retire_seldom() {
        let eighth_batch = |gap_us| {
            let (mut tempo, mut now) = (Tempo::default(), Instant::now());
            (0..8).fold(Batch { size: 1, is_seldom: false }, |batch, _| {
                now += Duration::from_micros(gap_us) * batch.size;
                tempo.next_batch(now, batch.size.into(), 64, 128, 128)
            })
        };
        assert_eq!(eighth_batch(100), Batch { size: 64, is_seldom: false });
        assert_eq!(eighth_batch(10_000), Batch { size: 1, is_seldom: true });
    }

    #[test]
    fn a_pause_ends_large_batches_and_a_short_burst_does_not_bring_them_back() {
        let mut tempo = Tempo::default();
        assert!(after(&mut tempo, 1, Duration::ZERO, 1).is_seldom, "the first retire is seldom");
        assert_eq!(after(&mut tempo, 200, Duration::ZERO, 1).size, 64);
        assert_eq!(after(&mut tempo, 1, Duration::from_secs(1), 1).size, 1);
        assert_eq!(after(&mut tempo, 15, Duration::ZERO, 1).size, 1);
    }
}
