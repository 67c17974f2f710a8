//! The paper's `region_guard`.

use crate::Reclaimer;
use crate::domain::Entry;
use crate::scheme::Scheme;
use std::fmt;

/// Keeps this thread inside a critical region, so that its guards need not enter one each.
///
/// Made by [`Reclaimer::region`]. A region is only an optimisation: nodes still need guards. With
/// most schemes nothing that is retired during a region is destroyed before it ends, so open one
/// around a batch of operations, not around a thread's life.
///
/// ```
/// use reclaim_core::Reclaimer;
/// use reclaim_epoch::NewEpoch;
///
/// let domain = NewEpoch::default();
/// let _region = domain.region(); // the one fence
/// for _ in 0..100 {
///     let _guard = domain.guard::<u32>(); // only counts
/// }
/// ```
#[must_use = "a region ends when it is dropped"]
pub struct Region<'d, R: Reclaimer> {
    _entry: Option<Entry<'d, R::Scheme>>,
}

impl<'d, R: Reclaimer> Region<'d, R> {
    #[inline]
    pub(crate) fn new(reclaimer: &'d R) -> Self {
        Self { _entry: R::Scheme::HONOURS_REGIONS.then(|| reclaimer.raw_domain().enter()) }
    }
}

impl<R: Reclaimer> fmt::Debug for Region<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Region").finish_non_exhaustive()
    }
}
