//! The paper's `region_guard`.

use crate::deferring::assert_protects_regions;
use crate::domain::Entry;
use crate::scheme::Scheme;
use crate::{Reclaimer, RegionReclaimer};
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
    entry: Option<Entry<'d, R::Scheme>>,
}

impl<'d, R: Reclaimer> Region<'d, R> {
    #[inline]
    pub(crate) fn new(reclaimer: &'d R) -> Self {
        let entry = R::Scheme::HONOURS_REGIONS.then(|| reclaimer.raw_domain().enter());
        Self { entry: entry.inspect(|entry| R::Scheme::open_region(entry.thread())) }
    }

    /// Ends the region and opens it again, so that a long loop lets garbage go.
    ///
    /// The thread leaves the domain only if it has no guard and no other region there.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let domain = NewEpoch::isolated();
    /// let mut region = domain.region();
    /// for batch in 0..100 {
    ///     (0..50).for_each(|item| domain.alloc((batch, item)).retire());
    ///     region.renew();
    /// }
    /// assert!(domain.stats().pending() < 1000);
    /// ```
    #[inline]
    pub fn renew(&mut self)
    where
        R: RegionReclaimer,
    {
        assert_protects_regions::<R>();
        if let Some(entry) = &mut self.entry {
            entry.step_out(|| ());
        }
    }
}

impl<R: Reclaimer> Drop for Region<'_, R> {
    #[inline]
    fn drop(&mut self) {
        self.entry.as_ref().inspect(|entry| R::Scheme::close_region(entry.thread()));
    }
}

impl<R: Reclaimer> fmt::Debug for Region<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Region").finish_non_exhaustive()
    }
}
