//! The single calls that `cargo bench` measures.

use std::hint::black_box;

use super::Load;
use crate::case::PAPER_REGION;

/// One call, on one thread.
#[derive(Clone, Copy, Debug)]
pub enum Cost {
    /// Take a guard, protect a node, and let go.
    Guard,
    /// The same, with a region around every hundred.
    GuardInRegion,
    /// Enter and leave an empty region.
    Region,
    /// Allocate a node and retire it, with its share of the reclaiming.
    Retire,
}

impl Cost {
    /// Each cost with its name.
    pub const ALL: [(Self, &str); 4] = [
        (Self::Guard, "guard"),
        (Self::GuardInRegion, "guard-in-region"),
        (Self::Region, "region"),
        (Self::Retire, "retire"),
    ];

    pub(crate) fn repeat<C: Load>(self, times: u64, cell: &C, retire: impl Fn()) {
        let read = |times, region: Option<C::Region<'_>>| {
            (0..times).for_each(|_| _ = black_box(cell.load_in(region.as_ref())))
        };
        match self {
            Self::Guard => read(times, C::ALWAYS_OPEN.then(|| cell.region())),
            Self::GuardInRegion => {
                for done in (0..times).step_by(PAPER_REGION as usize) {
                    read((times - done).min(PAPER_REGION.into()), Some(cell.region()));
                }
            }
            Self::Region => (0..times).for_each(|_| drop(black_box(cell).region())),
            Self::Retire => (0..times).for_each(|_| retire()),
        }
    }
}
