//! The epoch algorithm.
//!
//! A thread in a critical region announces the global epoch that it saw on entering. The epoch
//! advances only when no thread announces an older one. A node that was unlinked in epoch `e` can
//! be known only to threads that announce `e` or less, and the step from `e + 1` to `e + 2` waits
//! for all of those. So its stamp is `e + 2`, and it goes when the epoch reaches its stamp.
//!
//! A thread's three limbo lists are the runs of equal stamps in its retire list.

use crate::Config;
use crate::advance::Advance;
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{
    Pace, RegionScheme, Reservation, Retired, Scheme, Stamp, Sweep, Thread,
};
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use reclaim_core::sync::{AtomicWord, fence};
use std::marker::PhantomData;

#[derive(Debug, Default)]
pub struct Engine<A, const REGIONS: bool> {
    epoch: CachePadded<AtomicWord<Stamp>>,
    config: Config,
    advance: PhantomData<fn() -> A>,
}

impl<A: Default, const REGIONS: bool> From<Config> for Engine<A, REGIONS> {
    fn from(config: Config) -> Self {
        Self { config, ..Self::default() }
    }
}

impl<A, const REGIONS: bool> Engine<A, REGIONS> {
    /// Ends the current epoch if `all_have_seen` it.
    fn try_advance(&self, all_have_seen: impl FnOnce(Stamp) -> bool) {
        let epoch = self.epoch.load(Relaxed);
        // Pairs with the fence in `enter`. If theirs comes first, the scan sees their announcement.
        // If ours does, they see the unlinking of every node stamped in an earlier epoch.
        fence(SeqCst);
        if all_have_seen(epoch) {
            // Pairs with the load in `collect`, and passes on what the scan acquired. Failure means
            // that another thread has advanced.
            let _ = self.epoch.compare_exchange(epoch, epoch.next(), AcqRel, Relaxed);
        }
    }
}

// SAFETY: by the argument at the top of this file. A guard's reads happen before its thread's next
// announcement, which the advancing scan acquires and the epoch passes on to `collect`.
unsafe impl<A: Advance, const REGIONS: bool> Scheme for Engine<A, REGIONS> {
    type Announcement = Reservation;
    type Local = A;
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = true;
    const HONOURS_REGIONS: bool = REGIONS;

    fn new_local(&self) -> A {
        A::default()
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
    }

    #[inline]
    fn enter(thread: &Thread<Self>) {
        let epoch = thread.scheme().epoch.load(Relaxed);
        thread.announcement().set(epoch);
        // Pairs with the fences in `try_advance` and `stamp`.
        fence(SeqCst);
        A::entered(thread, epoch);
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        thread.announcement().clear();
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    #[inline]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        thread.local().retired();
        thread.retire_later(retired, None);
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `enter`. If theirs comes first, we read at least the epoch that
        // they announce. If ours does, they see the nodes unlinked.
        fence(SeqCst);
        thread.scheme().epoch.load(Relaxed).next().next()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        thread.stamp_retired();
        thread.scheme().try_advance(|epoch| A::all_have_seen(thread, epoch));
        // Pairs with the exchange in `try_advance`.
        let epoch = thread.scheme().epoch.load(Acquire);
        // SAFETY: the epoch has reached the stamps of these nodes.
        unsafe {
            sweep.destroy_own_until(epoch);
            sweep.destroy_shared_until(epoch);
        }
    }

    fn prepare_flush(thread: &Thread<Self>) {
        for _ in 0..2 {
            thread.scheme().try_advance(|epoch| crate::advance::scan_all(thread, epoch));
        }
    }
}

impl<A: Advance, const REGIONS: bool> RegionScheme for Engine<A, REGIONS> {}
