//! Grace periods, detected with a fuzzy barrier.
//!
//! A thread with a batch of unlinked nodes raises a new barrier by incrementing a counter, and
//! stamps the batch with the result. At each quiescent state, a thread announces the newest barrier
//! that it sees, and goes on without waiting. Once every online thread has announced a barrier, all
//! have dropped what they held before it was raised, and the batch goes.

use crate::Config;
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Pace, RegionScheme, Reservation, Scheme, Stamp, Sweep, Thread};
use reclaim_core::sync::Ordering::{AcqRel, Acquire, SeqCst};
use reclaim_core::sync::{AtomicWord, fence};

#[derive(Debug, Default)]
pub struct GracePeriods {
    barrier: CachePadded<AtomicWord<Stamp>>,
    config: Config,
}

impl From<Config> for GracePeriods {
    fn from(config: Config) -> Self {
        Self { config, ..Self::default() }
    }
}

#[inline]
fn pass_quiescent_state(thread: &Thread<GracePeriods>) {
    // Pairs with `stamp`: from here on, the thread sees the nodes behind this barrier unlinked.
    let barrier = thread.scheme().barrier.load(Acquire);
    thread.announcement().set(barrier);
}

// SAFETY: a thread with a guard is online and announces nothing new, so no barrier raised since its
// last quiescent state is passed. Nodes behind earlier barriers it cannot reach. Its reads happen
// before its next announcement, which `collect` acquires.
unsafe impl Scheme for GracePeriods {
    type Announcement = Reservation;
    type Local = ();
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = true;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;

    fn new_local(&self) {}

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
            .prompt(self.config.prompt)
    }

    fn online(thread: &Thread<Self>) {
        pass_quiescent_state(thread);
        // Pairs with the fence in `collect`. If ours comes first, the scan sees us online. If theirs
        // does, we see every node unlinked that the scan lets go.
        fence(SeqCst);
        thread.check_in();
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        pass_quiescent_state(thread);
    }

    fn offline(thread: &Thread<Self>) {
        thread.announcement().clear();
    }

    fn is_idle(&self, announcement: &Reservation) -> bool {
        announcement.get() == Stamp::NEVER
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Release pairs with `pass_quiescent_state`. Acquire pairs with earlier calls, whose nodes
        // `collect` also lets go.
        thread.scheme().barrier.fetch_add(Stamp::ONE, AcqRel).next()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        let newest = thread.stamp_retired();
        if !thread.has_entered() && thread.is_online() {
            pass_quiescent_state(thread);
        }
        // Pairs with the fence in `online`.
        fence(SeqCst);
        let passed = thread.active_announcements().map(Reservation::get).fold(newest, Stamp::min);
        // SAFETY: every thread has passed this barrier or is offline.
        unsafe {
            sweep.destroy_own_until(passed);
            sweep.destroy_shared_until(passed);
        }
    }
}

impl RegionScheme for GracePeriods {}
