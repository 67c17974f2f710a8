//! Stamp-it on [`Cohorts`]: nodes are stamped a batch at a time, and the thread that empties a
//! cohort reclaims from the global list.

use crate::RelaxedConfig;
use crate::cohorts::{Cohorts, Ticket};
use crate::retire_lists::{hand_over, reclaim_global, reclaim_local};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Pace, RegionScheme, Scheme, Stamp, Sweep, Thread, Urgency};
use reclaim_core::sync::Cell;

#[derive(Debug, Default)]
pub struct Relaxed {
    cohorts: CachePadded<Cohorts>,
    config: RelaxedConfig,
}

#[derive(Debug)]
pub struct Local {
    ticket: Cell<Ticket>,
    /// Whether the next collection is on behalf of others.
    lagged: Cell<bool>,
}

impl From<RelaxedConfig> for Relaxed {
    fn from(config: RelaxedConfig) -> Self {
        Self { config, ..Self::default() }
    }
}

// SAFETY: a thread with a guard is counted in a cohort, and `Cohorts` argues that the lowest stamp
// does not reach that of any node which the thread can know.
unsafe impl Scheme for Relaxed {
    type Announcement = ();
    type Local = Local;
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = true;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;

    fn new_local(&self) -> Local {
        Local { ticket: Cell::new(Ticket::default()), lagged: Cell::new(false) }
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
            .prompt(self.config.prompt)
    }

    #[inline]
    fn enter(thread: &Thread<Self>) {
        thread.local().ticket.set(thread.scheme().cohorts.enter());
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        if thread.scheme().cohorts.leave(thread.local().ticket.get()) && thread.has_shared_garbage()
        {
            thread.local().lagged.set(true);
            thread.collect_on_leaving();
        }
    }

    fn is_idle(&self, (): &()) -> bool {
        true
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    fn stamp(thread: &Thread<Self>) -> Stamp {
        thread.scheme().cohorts.end_batch()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        let Self { cohorts, config } = thread.scheme();
        // Ending a batch makes some thread lag. If that one then ended a batch too, however small,
        // busy threads would never stop collecting.
        let batch_is_full = thread.own_garbage() >= config.retire_threshold as usize;
        let is_urgent = sweep.urgency() > Urgency::Routine;
        if !thread.local().lagged.replace(false) || batch_is_full || is_urgent {
            thread.stamp_retired();
        }
        reclaim_local(sweep, &**cohorts);
        if thread.has_shared_garbage() {
            reclaim_global(sweep, &**cohorts);
        }
        hand_over(thread, config.hand_over_threshold);
    }
}

impl RegionScheme for Relaxed {}
