//! A node's header: the era of its allocation, in the bits that the count of its owners leaves.
//!
//! Those hold the first 2^38 eras exactly, which at a million a second last for three days. Each
//! further quarter of their values stands for sixteen times as many eras as the one before, and the
//! last for all the rest. A birth is rounded down, so that can only keep a node for longer.

use reclaim_core::scheme::{RefCount, Stamp};

const QUARTER: u64 = 1 << (RefCount::SPARE_BITS - 2);
const SHIFT_PER_QUARTER: u64 = 4;

/// The first era that a quarter of the values stands for.
fn start_of(quarter: u64) -> u64 {
    (0..quarter).map(|earlier| QUARTER << (earlier * SHIFT_PER_QUARTER)).sum()
}

#[derive(Debug, Default)]
pub struct Birth(pub(crate) RefCount);

impl Birth {
    #[inline]
    pub(crate) fn new(era: Stamp) -> Self {
        let era = era.get();
        Self(RefCount::with_spare_bits(if era < QUARTER { era } else { Self::rounded(era) }))
    }

    #[cold]
    fn rounded(era: u64) -> u64 {
        let quarter = (1..4).rfind(|&quarter| start_of(quarter) <= era).unwrap_or(0);
        let steps = (era - start_of(quarter)) >> (quarter * SHIFT_PER_QUARTER);
        quarter * QUARTER + steps.min(QUARTER - 1)
    }

    /// At most the era that it was made with.
    #[inline]
    pub(crate) fn era(&self) -> Stamp {
        let (quarter, steps) = (self.0.spare_bits() / QUARTER, self.0.spare_bits() % QUARTER);
        Stamp::new(start_of(quarter) + (steps << (quarter * SHIFT_PER_QUARTER)))
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::{Birth, Stamp, start_of};

    fn error(era: u64) -> u64 {
        era.checked_sub(Birth::new(Stamp::new(era)).era().get()).expect("a birth was rounded up")
    }

    #[test]
    fn a_birth_is_exact_at_first_and_is_never_rounded_up() {
        for (quarter, step) in [(0, 1), (1, 16), (2, 256), (3, 4096)] {
            let (first, last) = (start_of(quarter), start_of(quarter + 1) - 1);
            assert_eq!([first, first + step, last].map(error), [0, 0, step - 1]);
        }
        assert_eq!(error(u64::MAX), u64::MAX - start_of(4) + 4096);
    }
}
