//! Stamp-it.
//!
//! A thread that enters takes the global stamp's value and increments it. A retired node gets the
//! current value, so every thread that may know the node has a lower stamp. The node goes once its
//! stamp is at most the lowest in any region.
//!
//! With [`Config::linger`], a thread keeps its stamp from one region to the next, until a collector
//! needs it gone. Nodes are then stamped a batch at a time, and a routine collection asks only for the
//! batch before. Busy threads that retire have renewed their stamps by then, and are left alone.

use crate::Config;
use crate::order::{BlockId, Presence, ThreadOrder};
use crate::retire_lists::{hand_over, reclaim_global, reclaim_local};
use reclaim_core::scheme::{Pace, RegionScheme, Retired, Scheme, Stamp, Sweep, Thread, Urgency};
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::sync::{Cell, fence, rarely};
use std::ptr::NonNull;

/// How often a thread with no garbage of its own looks for what idle threads have left.
const ENTRIES_PER_LOOK: u32 = 256;

#[derive(Debug)]
pub struct Strict<const COUNT: bool> {
    pub(crate) order: ThreadOrder<COUNT>,
    config: Config,
}

#[derive(Debug)]
pub struct Local {
    block: BlockId,
    presence: NonNull<Presence>,
    /// Whether the block has been pushed and not removed. An evictor may have unlinked it.
    is_pushed: Cell<bool>,
    /// Whether the next collection is responsible for the global list.
    was_oldest: Cell<bool>,
    /// Whether the thread has retired since it last removed its block. Never without lingering.
    has_retired: Cell<bool>,
    /// The next stamp, as it was at the last collection.
    last_batch: Cell<Stamp>,
}

// SAFETY: the pointer leads to atomics of the same domain.
unsafe impl Send for Local {}

impl Local {
    #[inline(always)]
    fn presence(&self) -> &Presence {
        // SAFETY: blocks do not move, and a record is used only while its domain is allocated.
        unsafe { self.presence.as_ref() }
    }
}

impl<const COUNT: bool> From<Config> for Strict<COUNT> {
    fn from(config: Config) -> Self {
        Self { order: ThreadOrder::new(config.linger), config }
    }
}

impl<const COUNT: bool> Default for Strict<COUNT> {
    fn default() -> Self {
        Config::default().into()
    }
}

impl<const COUNT: bool> Strict<COUNT> {
    fn push(thread: &Thread<Self>) {
        Self::remove(thread);
        thread.local().is_pushed.set(true);
        thread.scheme().order.push(thread.local().block);
        // Pairs with the fence in `stamp`. If ours comes first, they read a stamp above ours. If
        // theirs does, we see their node unlinked.
        fence(SeqCst);
    }

    /// Removes the thread's block if it is pushed, and says whether it was the oldest.
    #[inline]
    fn remove(thread: &Thread<Self>) -> bool {
        let local = thread.local();
        local.is_pushed.replace(false) && thread.scheme().order.remove(local.block)
    }

    fn leave_the_list(thread: &Thread<Self>) {
        let was_oldest = Self::remove(thread);
        let has_own = thread.own_garbage() > 0 && !thread.scheme().config.linger;
        if has_own || (was_oldest && thread.has_shared_garbage()) {
            let duty = &thread.local().was_oldest;
            duty.set(duty.get() || was_oldest);
            thread.collect_on_leaving();
        }
    }

    /// Stamps the thread's batch, and gets the blocks out of the way that have lingered for too long:
    /// since before the last batch, or before this one if it is `urgent`.
    fn evict(thread: &Thread<Self>, urgent: bool) {
        let (local, batch) = (thread.local(), thread.stamp_retired());
        let last_batch = local.last_batch.replace(batch);
        if !thread.has_entered() && local.has_retired.replace(false) {
            Self::remove(thread);
        }
        thread.scheme().order.evict_below(if urgent { batch } else { last_batch });
    }
}

// SAFETY: a thread with a guard is in the list. If its stamp is below a node's, the lowest stamp
// stays below too, until it has left. If not, the fences in `push` and `stamp` show it the node
// unlinked.
unsafe impl<const COUNT: bool> Scheme for Strict<COUNT> {
    type Announcement = ();
    type Local = Local;
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = true;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;

    fn new_local(&self) -> Local {
        let block = self.order.add_block();
        Local {
            block,
            presence: self.order.presence(block).into(),
            is_pushed: Cell::new(false),
            was_oldest: Cell::new(false),
            has_retired: Cell::new(false),
            last_batch: Cell::new(Stamp::ZERO),
        }
    }

    fn pace(&self) -> Pace {
        let Config { retire_threshold, prompt, linger, .. } = self.config;
        if linger {
            let entries = ENTRIES_PER_LOOK.min(retire_threshold.saturating_mul(2));
            return Pace::new(retire_threshold.div_ceil(2), entries).prompt(prompt);
        }
        // In the paper, `leave` asks for each collection, and entries need no counting.
        let entries = if prompt { ENTRIES_PER_LOOK } else { u32::MAX };
        Pace::new(retire_threshold, entries).at_once().prompt(prompt)
    }

    #[inline(always)]
    fn enter(thread: &Thread<Self>) {
        let local = thread.local();
        if !(local.is_pushed.get() && local.presence().resume()) {
            rarely(move || Self::push(thread));
        }
    }

    #[inline(always)]
    fn leave(thread: &Thread<Self>) {
        if !thread.local().presence().rest() {
            rarely(move || Self::leave_the_list(thread));
        }
    }

    fn is_idle(&self, (): &()) -> bool {
        true
    }

    #[inline]
    fn shield(_: &Thread<Self>) {}

    #[inline(always)]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        // The first node of a batch may stay the only one, and should not wait for later entries.
        let can_wait = thread.local().has_retired.replace(thread.scheme().config.linger);
        thread.retire_later(retired, (!can_wait).then(|| Self::stamp(thread)));
    }

    #[inline]
    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `push`.
        fence(SeqCst);
        thread.scheme().order.next_stamp()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        let (this, was_oldest) = (thread.scheme(), thread.local().was_oldest.replace(false));
        let Config { linger, prompt, .. } = this.config;
        if linger {
            Self::evict(thread, was_oldest || sweep.urgency() > Urgency::Routine);
        }
        reclaim_local(sweep, &this.order);
        // An evicted thread, or one whose sweep has a limit, leaves nodes that are ready.
        if was_oldest || linger || prompt || sweep.urgency() == Urgency::Now {
            reclaim_global(sweep, &this.order);
        }
        if !was_oldest {
            hand_over(thread, this.config.hand_over_threshold);
        }
    }

    /// Passing through an empty list raises the lowest stamp above all that were handed out.
    fn prepare_flush(thread: &Thread<Self>) {
        if !thread.has_entered() && !thread.scheme().config.linger {
            Self::push(thread);
            Self::remove(thread);
        }
    }
}

impl<const COUNT: bool> RegionScheme for Strict<COUNT> {}
