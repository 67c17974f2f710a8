//! How many threads retire in a domain at the moment.
//!
//! A collection disturbs every active thread: it reads their announcements, and moves a clock that
//! they all read. Beside one writer that is bearable. With a hundred, each of them would spend its
//! time on the others' collections, retire more slowly for that, and so collect smaller batches still.
//! So threads add their batches to one count. How far that moves during a batch tells a thread how
//! many others keep its pace. Nothing's safety depends on the answer.

use crate::sync::Ordering::Relaxed;
use crate::sync::UncheckedU64;

/// So few active threads do not get in each other's way, and are spared the shared count.
const FEW: u32 = 4;

/// The retires of all the batches that have ended while a domain had more than a few threads.
#[derive(Default)]
pub(crate) struct Traffic(UncheckedU64);

/// One thread's estimate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Writers {
    /// The traffic at the end of this thread's last batch.
    seen: u64,
    others: u32,
}

impl Writers {
    /// All threads together retire this many times as fast as this one.
    #[inline]
    pub(super) fn count(self) -> u32 {
        self.others + 1
    }

    /// The estimate after a batch of so many `retires`, among so many active `threads`.
    #[inline]
    pub(super) fn after_batch(self, retires: u64, threads: u32, traffic: &Traffic) -> Self {
        if threads <= FEW || retires == 0 {
            return Self { others: 0, ..self };
        }
        let before = traffic.0.fetch_add(retires, Relaxed);
        let others = (before.wrapping_sub(self.seen) / retires).min(u64::from(threads - 1)) as u32;
        // A short batch may fall between the ends of others' long ones.
        Self { seen: before.wrapping_add(retires), others: others.max(self.others / 2) }
    }
}

#[cfg(test)]
mod tests {
    use super::{Traffic, Writers};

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
