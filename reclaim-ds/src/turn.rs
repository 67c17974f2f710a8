//! The order of entries whose keys have the same hash.
//!
//! Keys cannot be ordered, so an entry joins its equals at the end, with a higher *turn*, and a replacement
//! inherits that. An iteration can then find where to go on, whatever has become of the others. It passes
//! over turns that were drawn after it began, or a key that is removed and inserted again could keep it going.

use reclaim_core::sync::AtomicU64;
use reclaim_core::sync::Ordering::SeqCst;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Turn(u64);

impl Turn {
    /// The turn of an entry that found no other of its hash.
    pub(crate) const FIRST: Self = Self(0);

    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub(crate) fn previous(self) -> Option<Self> {
        self.0.checked_sub(1).map(Self)
    }
}

/// The turns of one map. Both methods pair with each other and with the map's links.
#[derive(Default)]
pub(crate) struct Turns(AtomicU64);

impl Turns {
    /// A turn after that of every entry that the caller has seen.
    #[cold]
    pub(crate) fn draw(&self) -> Turn {
        Turn(self.0.fetch_add(1, SeqCst)).next()
    }

    pub(crate) fn latest(&self) -> Turn {
        Turn(self.0.load(SeqCst))
    }
}
