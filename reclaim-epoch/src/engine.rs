//! The epoch algorithm.
//!
//! A thread in a critical region announces the global epoch that it saw on entering. The epoch
//! advances only when no thread announces an older one. A node that was unlinked in epoch `e` can
//! be known only to threads that announce `e` or less, and the step from `e + 1` to `e + 2` waits
//! for all of those. So its stamp is `e + 2`, and it goes when the epoch reaches its stamp.
//!
//! A thread's three limbo lists are the runs of equal stamps in its retire list.

use crate::Config;
use crate::advance::{Advance, GlobalEpoch};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{
    Pace, RegionScheme, Reservation, Retired, Scheme, Stamp, Sweep, Thread, Urgency,
};
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::sync::fence;
use std::marker::PhantomData;

#[derive(Debug, Default)]
pub struct Engine<A, const REGIONS: bool> {
    epoch: CachePadded<GlobalEpoch>,
    config: Config,
    advance: PhantomData<fn() -> A>,
}

impl<A: Default, const REGIONS: bool> From<Config> for Engine<A, REGIONS> {
    fn from(config: Config) -> Self {
        Self { config, ..Self::default() }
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
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;

    fn new_local(&self) -> A {
        A::default()
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
            .prompt(self.config.prompt)
    }

    #[inline]
    fn enter(thread: &Thread<Self>) {
        let global = &thread.scheme().epoch;
        thread.announcement().set(global.current());
        // Pairs with the fences in `begin_scan` and `stamp`.
        fence(SeqCst);
        thread.check_in();
        thread.local().operation(thread, global);
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        thread.announcement().clear();
    }

    fn is_idle(&self, announcement: &Reservation) -> bool {
        announcement.get() == Stamp::NEVER
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    #[inline(always)]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        thread.local().operation(thread, &thread.scheme().epoch);
        thread.retire_later(retired, None);
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `enter`. If theirs comes first, we read at least the epoch that
        // they announce. If ours does, they see the nodes unlinked.
        fence(SeqCst);
        thread.scheme().epoch.current().next().next()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        thread.stamp_retired();
        let global = &thread.scheme().epoch;
        if sweep.is_among_many_writers() {
            destroy_reached(thread, sweep);
            if sweep.rest_can_wait() {
                return;
            }
        }
        if sweep.urgency() == Urgency::Routine {
            thread.local().collection(thread, global, thread.scheme().config.prompt);
        } else if global.try_advance(thread) {
            // The newest nodes are two epochs away.
            global.try_advance(thread);
        }
        destroy_reached(thread, sweep);
    }
}

#[inline]
fn destroy_reached<A: Advance, const REGIONS: bool>(
    thread: &Thread<Engine<A, REGIONS>>,
    sweep: &mut Sweep<'_, Engine<A, REGIONS>>,
) {
    let epoch = thread.scheme().epoch.reached();
    // SAFETY: the epoch has reached the stamps of these nodes.
    unsafe {
        sweep.destroy_own_until(epoch);
        sweep.destroy_shared_until(epoch);
    }
}

impl<A: Advance, const REGIONS: bool> RegionScheme for Engine<A, REGIONS> {}
