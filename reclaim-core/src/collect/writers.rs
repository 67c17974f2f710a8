//! How many threads retire in a domain at the moment.
//!
//! A collection disturbs every active thread: it reads their announcements, and moves a clock that
//! they all read. Beside one writer that is bearable. With a hundred, each of them would spend its
//! time on the others' collections, retire more slowly for that, and so collect smaller batches still.
//! So threads add their batches to one count. How far that moves during a batch tells a thread how
//! many others keep its pace. Nothing's safety depends on the answer.

use crate::sync::Ordering::Relaxed;
use crate::sync::{MODEL, UncheckedU64};

/// So few active threads do not get in each other's way, and are spared the shared count.
const FEW: u32 = 4;
/// Even with batches of one, a thread leaves some of its collections to the others.
const SPARE_NODES: u32 = if MODEL { 1 } else { 4 };
/// A longer batch earns no more slack, or a retire list would overflow before its thread scans.
const LARGEST_BATCH: u64 = 64;

/// The retires of all the batches that have ended while a domain had more than a few threads.
#[derive(Default)]
pub(crate) struct Traffic(UncheckedU64);

/// One thread's estimate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Writers {
    /// The traffic at the end of this thread's last batch.
    seen: u64,
    others: u32,
    last_batch: u32,
}

impl Writers {
    /// As if the thread were one of many. It lasts until its batch ends.
    #[cfg(any(reclaim_loom, reclaim_shuttle))]
    pub(super) const MANY: Self = Self { seen: 0, others: FEW, last_batch: 0 };

    /// All threads together retire this many times as fast as this one.
    #[inline]
    pub(super) fn count(self) -> u32 {
        self.others + 1
    }

    /// Among many writers, how many nodes this one may leave waiting for the others' scans: its last
    /// batch, and some of the one before. Otherwise none.
    #[inline]
    pub(super) fn slack(self) -> usize {
        if self.count() > FEW { (self.last_batch * 3 / 2 + SPARE_NODES) as usize } else { 0 }
    }

    /// The estimate after a batch of so many `retires`, among so many active `threads`.
    #[inline]
    pub(super) fn after_batch(self, retires: u64, threads: u32, traffic: &Traffic) -> Self {
        if threads <= FEW || retires == 0 {
            return Self { others: 0, ..self };
        }
        let before = traffic.0.fetch_add(retires, Relaxed);
        let others = (before.wrapping_sub(self.seen) / retires).min(u64::from(threads - 1)) as u32;
        let last_batch = retires.min(LARGEST_BATCH) as u32;
        // A short batch may fall between the ends of others' long ones.
        Self { seen: before.wrapping_add(retires), others: others.max(self.others / 2), last_batch }
    }
}

#[cfg(test)]
mod tests {
    use super::{Traffic, Writers};

    #[test]
    fn only_many_writers_have_slack_and_it_follows_the_last_batch() {
        let slack = |others, retires| {
            let traffic = Traffic(super::UncheckedU64::new(others * retires));
            Writers::default().after_batch(retires, 128, &traffic).slack()
        };
        assert_eq!([slack(0, 64), slack(3, 64)], [0, 0]);
        assert_eq!([slack(4, 1), slack(100, 64), slack(100, 10_000)], [5, 100, 100]);
    }

    #[test]
    fn it_counts_the_threads_that_retire_and_forgets_those_that_stop() {
        let (traffic, mut all) = (Traffic::default(), [Writers::default(); 100]);
        let mut after_rounds = |rounds, writing: usize, threads| {
            for _ in 0..rounds {
                for one in &mut all[..writing] {
                    *one = one.after_batch(64, threads, &traffic);
                }
            }
            all[0].count()
        };
        assert_eq!(after_rounds(2, 1, 128), 1, "readers do not count");
        assert_eq!(after_rounds(2, 100, 128), 100);
        assert_eq!(after_rounds(8, 1, 128), 1);
        assert_eq!(after_rounds(2, 100, 10), 10, "there are no more than the active threads");
        assert_eq!(after_rounds(1, 4, 4), 1);
    }
}
