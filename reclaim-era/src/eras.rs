//! The hazard-era algorithm.
//!
//! A node lives from the era of its allocation to the era of its stamp, which is drawn after it is
//! unlinked. A guard reserves the current era, loads the link, and checks that the era is still
//! current. The node was then born no later than that era, and, being still linked, is stamped no
//! earlier. A node goes when no reserved era falls within its life.
//!
//! Most nodes died before the oldest reserved era, and go without a look at their birth. Only when a
//! reader lags is each node judged, and what that reader holds back is shelved under its era.
//!
//! What a scan finds about the oldest reserved era holds for every thread's nodes, and for good. So
//! among many writers a scan publishes that era, and the others go by it while they can.

use crate::Config;
use crate::birth::Birth;
use crate::reserve::{self, Reservations, Reserved, Reserving, SlotRef, Users};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{
    Node, NodeLayout, Pace, RefCount, Scheme, Slots, Stamp, Sweep, Thread, Urgency,
};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use reclaim_core::sync::{AtomicWord, Cell, cold_path, fence, note_read, rarely};
use std::fmt::{self, Debug};

/// Whether a thread's reservation ends with its guards, as with [`Fenced`], or may be
/// [biased](crate::bias).
pub trait Entering: Debug + Send + Sync + Sized + 'static {
    type Local: Debug + Send;

    /// Whether most guards find their era published, so that publishing belongs out of line.
    const SELDOM_FENCES: bool = false;

    fn new(config: &Config) -> Self;

    fn new_local(&self) -> Self::Local;

    /// The thread is about to publish an era. Whether that is to stay after its guards have gone.
    #[inline]
    fn grants_bias(_: &Thread<HazardEras<Self>>) -> bool {
        false
    }

    /// The thread has counted a guard in a slot that was published earlier.
    #[inline(always)]
    fn after_counting(&self) {}

    /// Slots of earlier eras reserve nothing for a bias alone. A scan reads this first.
    #[inline]
    fn trusted_below(&self) -> Stamp {
        Stamp::ZERO
    }

    /// The calling thread has seen the clock at `era`, and is about to scan for earlier ones.
    #[inline]
    fn before_scan(_: &Thread<HazardEras<Self>>, _era: Stamp, _: Urgency) {}
}

/// Every operation pays a fence.
#[derive(Debug)]
pub struct Fenced;

impl Entering for Fenced {
    type Local = ();

    fn new(_: &Config) -> Self {
        Self
    }

    fn new_local(&self) {}
}

#[inline(always)]
fn likely(condition: bool) -> bool {
    if !condition {
        cold_path();
    }
    condition
}

#[repr(C)]
pub struct Local<L> {
    pub(crate) reservations: Reservations,
    pub(crate) entering: L,
    regions: Cell<u64>,
    /// Allocations until this thread advances the era.
    allocations_left: Cell<u32>,
    /// The era and that count, when the thread last advanced the era or saw that it need not.
    last_look: Cell<(Stamp, u32)>,
    /// The last scan's result, kept for its memory.
    reserved: Cell<Vec<Stamp>>,
}

impl<L> Debug for Local<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub struct HazardEras<E> {
    era: CachePadded<AtomicWord<Stamp>>,
    /// No guard protects a node that died before this era. Only many writers keep it up to date.
    clear_before: CachePadded<AtomicWord<Stamp>>,
    pub(crate) entering: E,
    config: Config,
}

impl<E: Entering> From<Config> for HazardEras<E> {
    fn from(config: Config) -> Self {
        let (era, clear_before) = Default::default();
        Self { era, clear_before, entering: E::new(&config), config }
    }
}

impl<E: Entering> Default for HazardEras<E> {
    fn default() -> Self {
        Config::default().into()
    }
}

impl<E: Entering> HazardEras<E> {
    #[inline]
    pub(crate) fn era(&self) -> Stamp {
        self.era.load(Relaxed)
    }

    /// Ends the current era, and returns it.
    #[cold]
    fn advance(thread: &Thread<Self>) -> Stamp {
        let (local, threshold) = (thread.local(), thread.scheme().config.allocation_threshold);
        let ended = thread.scheme().era.fetch_add(Stamp::ONE, Relaxed);
        local.allocations_left.set(threshold);
        local.last_look.set((ended.next(), threshold));
        ended
    }

    /// Destroys what other threads' scans have cleared, and says whether they have ended an era since the last look.
    #[inline(never)]
    fn follow_others(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>, era: Stamp) -> bool {
        let (this, Local { allocations_left, last_look, .. }) = (thread.scheme(), thread.local());
        let (era_then, left_then) = last_look.get();
        if era != era_then {
            // Only the nodes since the last look can have been born in this era.
            let since = left_then - allocations_left.get();
            allocations_left.set(this.config.allocation_threshold - since);
        }
        last_look.set((era, allocations_left.get()));
        // Pairs with the store in `collect`, and so acquires the reads that its scan did.
        let cleared = this.clear_before.load(Acquire);
        // SAFETY: a scan has found it. That covers nodes whose stamp reaches a list only later, as
        // it rests on nothing but the fence and the reading of the era that the stamp came from.
        unsafe { Self::destroy_oldest(sweep, cleared) };
        era != era_then
    }

    #[inline(always)]
    fn renew(thread: &Thread<Self>) -> SlotRef {
        let standing = match thread.local().regions.get() {
            _ if E::grants_bias(thread) => Users::BIAS,
            0 => Users::NONE,
            _ => Users::REGION,
        };
        reserve::renew(thread, standing, || thread.scheme().era())
    }

    /// The era that `slot` reserves, or [`Stamp::NEVER`].
    #[inline]
    fn era_in(slot: &Reserved, trusted_below: Stamp) -> Stamp {
        let era = slot.era.get();
        if era < trusted_below && slot.users() == Users::BIAS { Stamp::NEVER } else { era }
    }

    /// Fills `reserved` with the eras before `era` that threads reserve.
    #[inline]
    fn scan(
        thread: &Thread<Self>,
        sweep: &mut Sweep<'_, Self>,
        era: Stamp,
        reserved: &mut Vec<Stamp>,
    ) {
        E::before_scan(thread, era, sweep.urgency());
        reserved.clear();
        // Pairs with the fence in `publish`. Whoever stamped a node with an earlier era read the clock
        // before it was moved on, so the fence of that stamp precedes this one too. A guard
        // that validated such a node therefore has an era of its life in the scan.
        fence(SeqCst);
        let (trusted_below, mut slots) = (thread.scheme().entering.trusted_below(), 0);
        for other in thread.active_announcements() {
            other.iter().map(|slot| Self::era_in(slot, trusted_below)).for_each(|seen| {
                slots += 1;
                if seen < era && reserved.last() != Some(&seen) {
                    reserved.push(seen);
                }
            });
        }
        sweep.count_steps(reserved.len() + slots / 16);
    }

    /// Destroys the nodes that died before the era `oldest`.
    ///
    /// # Safety
    ///
    /// A [`scan`](Self::scan) that happens before this call has found no earlier era reserved, and
    /// all those had ended by then.
    unsafe fn destroy_oldest(sweep: &mut Sweep<'_, Self>, oldest: Stamp) {
        if let Some(horizon) = oldest.get().checked_sub(1).map(Stamp::new) {
            // SAFETY: the scan has no era in the life of such a node.
            unsafe {
                sweep.destroy_own_until(horizon);
                sweep.destroy_shared_until(horizon);
            }
        }
    }

    /// All garbage waits for eras that have ended. Moving the clock would only cost each reader a fence.
    #[inline(never)]
    fn look_at_shelves(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        if thread.has_shared_garbage() {
            let mut reserved = thread.local().reserved.take();
            Self::scan(thread, sweep, thread.scheme().era(), &mut reserved);
            reserved.sort_unstable();
            sweep.unshelve(|era| reserved.binary_search(&era).is_err());
            thread.local().reserved.set(reserved);
        }
    }

    /// Destroys each node in whose life no era is reserved.
    ///
    /// # Safety
    ///
    /// `reserved` is from a [`scan`](Self::scan) after this thread has seen the era `ended` end.
    #[inline(never)]
    unsafe fn destroy_unreserved(
        sweep: &mut Sweep<'_, Self>,
        ended: Stamp,
        reserved: &mut [Stamp],
    ) {
        reserved.sort_unstable();
        sweep.gather_recent();
        let blocker = |node: Node, death: Stamp| {
            if death > ended {
                return Some(death);
            }
            // SAFETY: the node is of this scheme, and the sweep owns it.
            let birth = unsafe { node.header::<Self>() };
            note_read(birth);
            // Readers tend to leave oldest first, so the last era is the one to wait for.
            let last = reserved[..reserved.partition_point(|&era| era <= death)].last();
            last.copied().filter(|&era| era >= birth.era())
        };
        // SAFETY: a node goes only if the scan covers it, and has no era in its life.
        unsafe { sweep.destroy_or_shelve(blocker) };
        sweep.unshelve(|era| reserved.binary_search(&era).is_err());
    }
}

impl<E: Entering> Reserving for HazardEras<E> {
    #[inline(always)]
    fn reservations(thread: &Thread<Self>) -> &Reservations {
        &thread.local().reservations
    }
}

// SAFETY: by the argument at the top of this file. The allocation of a node happens before the load
// that finds it, so `covers` reads at least its birth era. `publish` argues the other bound, and the
// module `bias` an entry that does without it.
unsafe impl<E: Entering> Scheme for HazardEras<E> {
    type Announcement = Slots<Reserved>;
    type Local = Local<E::Local>;
    type Header = Birth;
    type Shield = SlotRef;

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;
    const REF_COUNT: Option<fn(&Birth) -> &RefCount> = Some(|birth| &birth.0);

    fn new_local(&self) -> Self::Local {
        Local {
            reservations: Reservations::default(),
            entering: self.entering.new_local(),
            regions: Cell::new(0),
            allocations_left: Cell::new(self.config.allocation_threshold),
            last_look: Cell::new((Stamp::ZERO, self.config.allocation_threshold)),
            reserved: Cell::default(),
        }
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
            .prompt(self.config.prompt)
    }

    #[inline]
    fn open_region(thread: &Thread<Self>) {
        thread.local().regions.set(thread.local().regions.get() + 1);
    }

    #[inline]
    fn close_region(thread: &Thread<Self>) {
        if thread.local().regions.replace(thread.local().regions.get() - 1) == 1 {
            reserve::withdraw(thread, Users::REGION);
        }
    }

    #[inline]
    fn offline(thread: &Thread<Self>) {
        reserve::withdraw(thread, Users::BIAS);
    }

    fn is_idle(&self, slots: &Slots<Reserved>) -> bool {
        let trusted_below = self.entering.trusted_below();
        slots.iter().all(|slot| Self::era_in(slot, trusted_below) == Stamp::NEVER)
    }

    /// Counts a guard in the slot of the current era. Every scan then finds that era reserved, or the
    /// thread's next check of the era fails, or the thread sees that scan's nodes unlinked.
    #[inline(always)]
    fn shield(thread: &Thread<Self>) -> SlotRef {
        let (this, current) = (thread.scheme(), thread.local().reservations.current());
        let Some(slot) = current.filter(|slot| slot.first_era() == this.era()) else {
            let renew = move || Self::renew(thread);
            return if E::SELDOM_FENCES { rarely(renew) } else { renew() };
        };
        slot.add_guard();
        this.entering.after_counting();
        slot
    }

    /// The slot was published before the load, and the era is checked after both the load and the count.
    #[inline(always)]
    fn shield_and_load<U>(thread: &Thread<Self>, load: impl Fn() -> U) -> Option<(SlotRef, U)> {
        if !E::SELDOM_FENCES {
            return None;
        }
        let current = thread.local().reservations.current();
        if let Some(slot) = current {
            let seen = load();
            slot.add_guard();
            thread.scheme().entering.after_counting();
            if Self::covers_region(thread, &slot) {
                return Some((slot, seen));
            }
        }
        Some(rarely(move || {
            current.inspect(|slot| slot.take_guard_back());
            loop {
                let (slot, seen) = (Self::renew(thread), load());
                if Self::covers_region(thread, &slot) {
                    return (slot, seen);
                }
                // SAFETY: `renew` has counted this guard.
                unsafe { slot.remove_guard(thread, true) };
            }
        }))
    }

    #[inline(always)]
    fn covers(thread: &Thread<Self>, slot: &SlotRef, node: Option<Node>) -> bool {
        likely(slot.era() == thread.scheme().era()) || node.is_none()
    }

    /// While the guard's first era lasts, all that the thread has loaded was born by then.
    #[inline(always)]
    fn covers_region(thread: &Thread<Self>, slot: &SlotRef) -> bool {
        likely(slot.first_era() == thread.scheme().era())
    }

    #[inline(always)]
    fn region_watch(thread: &Thread<Self>, slot: &SlotRef) -> impl Fn() -> bool {
        let (this, era) = (thread.scheme(), slot.first_era());
        move || likely(this.era() == era)
    }

    #[inline]
    unsafe fn protect(thread: &Thread<Self>, slot: &mut SlotRef, _: Option<Node>) {
        let old = *slot;
        // SAFETY: the shield is this thread's, and forgets that slot.
        *slot = rarely(move || unsafe { old.move_guard(thread, || thread.scheme().era()) });
    }

    #[inline]
    unsafe fn share(_: &Thread<Self>, slot: &SlotRef) -> Option<SlotRef> {
        Some(slot.add_guard())
    }

    #[inline(always)]
    unsafe fn release(thread: &Thread<Self>, slot: &mut SlotRef) {
        // SAFETY: the shield is this thread's, and is not used again.
        unsafe { slot.remove_guard(thread, E::SELDOM_FENCES) }
    }

    #[inline(always)]
    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        let left = &thread.local().allocations_left;
        match left.get() {
            ..=1 => _ = Self::advance(thread),
            more => left.set(more - 1),
        }
        thread.allocate(layout, Birth::new(thread.scheme().era()))
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `publish`.
        fence(SeqCst);
        thread.scheme().era()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        if !sweep.has_recent() {
            return Self::look_at_shelves(thread, sweep);
        }
        let era = thread.stamp_retired();
        let others_advance =
            sweep.is_among_many_writers() && Self::follow_others(thread, sweep, era);
        if sweep.rest_can_wait() {
            return;
        }
        // Readers that come later reserve an era in which these nodes are dead. But each new era costs every
        // thread a fence and a second load, so among many writers the newest nodes wait for the next.
        let ended = if others_advance { Stamp::new(era.get() - 1) } else { Self::advance(thread) };
        let mut reserved = thread.local().reserved.take();
        Self::scan(thread, sweep, ended.next(), &mut reserved);
        let oldest = reserved.iter().copied().fold(ended.next(), Stamp::min);
        let waiting = thread.own_garbage();
        // SAFETY: this is that scan.
        unsafe { Self::destroy_oldest(sweep, oldest) };
        if sweep.is_among_many_writers() {
            // Pairs with `follow_others`.
            thread.scheme().clear_before.fetch_max(oldest, Release);
        }
        // A busy reader is in the way of the newest batch or two, and will have moved on next time.
        // If nothing has gone, the oldest reader may have stalled, and each node is judged.
        let is_moving = sweep.urgency() == Urgency::Routine && thread.own_garbage() < waiting;
        let batches = if is_moving { 2 } else { 0 };
        let tolerated = batches * thread.scheme().config.retire_threshold.min(64) as usize;
        if thread.own_garbage() > tolerated || thread.has_shared_garbage() {
            // SAFETY: as above.
            unsafe { Self::destroy_unreserved(sweep, ended, &mut reserved) };
        }
        thread.local().reserved.set(reserved);
    }
}
