//! Stamp-it.
//!
//! A thread that enters takes the global stamp's value and increments it. A retired node gets the
//! current value, so every thread that may know the node has a lower stamp. The node goes once its
//! stamp is at most the lowest in any region.

use crate::Config;
use crate::order::{BlockId, ThreadOrder};
use crate::retire_lists::{hand_over, reclaim_global, reclaim_local};
use reclaim_core::scheme::{Pace, RegionScheme, Retired, Scheme, Stamp, Sweep, Thread, Urgency};
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::sync::{Cell, fence, rarely};

/// How often a thread with no garbage of its own looks for what idle threads have left.
const ENTRIES_PER_LOOK: u32 = 256;

#[derive(Debug, Default)]
pub struct Strict<const COUNT: bool> {
    pub(crate) order: ThreadOrder<COUNT>,
    config: Config,
}

#[derive(Debug)]
pub struct Local {
    block: BlockId,
    /// Whether the next collection is responsible for the global list.
    was_oldest: Cell<bool>,
}

impl<const COUNT: bool> From<Config> for Strict<COUNT> {
    fn from(config: Config) -> Self {
        Self { order: ThreadOrder::default(), config }
    }
}

// SAFETY: a thread with a guard is in the list. If its stamp is below a node's, the lowest stamp
// stays below too, until it has left. If not, the fences in `enter` and `stamp` show it the node
// unlinked.
unsafe impl<const COUNT: bool> Scheme for Strict<COUNT> {
    type Announcement = ();
    type Local = Local;
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = true;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;

    fn new_local(&self) -> Local {
        Local { block: self.order.add_block(), was_oldest: Cell::new(false) }
    }

    /// In the paper, `leave` asks for each collection, and entries need no counting.
    fn pace(&self) -> Pace {
        let Config { retire_threshold, prompt, .. } = self.config;
        let entries = if prompt { ENTRIES_PER_LOOK } else { u32::MAX };
        Pace::new(retire_threshold, entries).at_once().prompt(prompt)
    }

    // Entering and leaving are too long to inline, and callers should be laid out for regions.
    #[inline]
    fn enter(thread: &Thread<Self>) {
        rarely(move || {
            thread.scheme().order.push(thread.local().block);
            // Pairs with the fence in `stamp`. If ours comes first, they read a stamp above ours. If
            // theirs does, we see their node unlinked.
            fence(SeqCst);
        });
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        rarely(move || {
            let was_oldest = thread.scheme().order.remove(thread.local().block);
            if thread.own_garbage() > 0 || (was_oldest && thread.has_shared_garbage()) {
                let duty = &thread.local().was_oldest;
                duty.set(duty.get() || was_oldest);
                thread.collect_on_leaving();
            }
        });
    }

    fn is_idle(&self, (): &()) -> bool {
        true
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    #[inline]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        thread.retire_later(retired, Some(Self::stamp(thread)));
    }

    #[inline]
    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `enter`.
        fence(SeqCst);
        thread.scheme().order.next_stamp()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        let this = thread.scheme();
        reclaim_local(sweep, &this.order);
        let was_oldest = thread.local().was_oldest.replace(false);
        // With a limit on each sweep, the oldest thread may have left nodes that are ready.
        if was_oldest || this.config.prompt || sweep.urgency() == Urgency::Now {
            reclaim_global(sweep, &this.order);
        }
        if !was_oldest {
            hand_over(thread, this.config.hand_over_threshold);
        }
    }

    /// Passing through an empty list raises the lowest stamp above all that were handed out.
    fn prepare_flush(thread: &Thread<Self>) {
        let (order, block) = (&thread.scheme().order, thread.local().block);
        if !thread.has_entered() {
            order.push(block);
            order.remove(block);
        }
    }
}

impl<const COUNT: bool> RegionScheme for Strict<COUNT> {}
