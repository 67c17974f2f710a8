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
use crate::reserve::{Reservations, Shield, publish};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Node, NodeLayout, Pace, Scheme, Stamp, Sweep, Thread, Urgency};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use reclaim_core::sync::{AtomicWord, Cell, cold_path, fence, note_read, rarely};
use std::fmt::{self, Debug};
use std::iter;

/// How a thread makes the reservation that it enters with: [`Fenced`] or [biased](crate::bias).
pub trait Entering: Debug + Send + Sync + Sized + 'static {
    type Announcement: Debug + Default + Send + Sync;
    type Local: Debug + Send;

    fn new(config: &Config) -> Self;

    fn new_local(&self) -> Self::Local;

    /// Sets the thread's base to `era`, such that every scan finds that era reserved, or the thread's
    /// next check of the era fails, or the thread sees that scan's nodes unlinked.
    fn enter(thread: &Thread<HazardEras<Self>>, era: Stamp);

    /// The era that a thread reserves besides its base and slots, or [`Stamp::NEVER`]. A scan reads
    /// this first.
    #[inline]
    fn standing_era(&self, _: &Self::Announcement) -> Stamp {
        Stamp::NEVER
    }

    /// Ends the calling thread's standing reservation.
    #[inline]
    fn withdraw(_: &Thread<HazardEras<Self>>) {}

    /// The calling thread has moved the clock on to `era`, and is about to scan.
    #[inline]
    fn before_scan(_: &Thread<HazardEras<Self>>, _era: Stamp, _: Urgency) {}
}

/// Every entry pays a fence.
#[derive(Debug)]
pub struct Fenced;

impl Entering for Fenced {
    type Announcement = ();
    type Local = ();

    fn new(_: &Config) -> Self {
        Self
    }

    fn new_local(&self) {}

    #[inline]
    fn enter(thread: &Thread<HazardEras<Self>>, era: Stamp) {
        publish(thread, &thread.announcement().reservations.base, era);
    }
}

#[inline(always)]
fn likely(condition: bool) -> bool {
    if !condition {
        cold_path();
    }
    condition
}

/// The header of a node: the era in which it was allocated.
#[derive(Debug, Default)]
pub struct Birth(Stamp);

#[derive(Debug, Default)]
#[repr(C)]
pub struct Announcement<A> {
    pub(crate) entering: A,
    pub(crate) reservations: Reservations,
}

pub struct Local<L> {
    pub(crate) entering: L,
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

    /// Destroys what other threads' scans have cleared, and says whether that is enough for now.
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
        sweep.rest_can_wait()
    }

    fn catch_up(thread: &Thread<Self>) {
        if thread.has_only_regions() {
            Self::leave(thread);
            Self::enter(thread);
        }
    }

    /// The eras that one thread reserves, among any number of [`Stamp::NEVER`].
    #[inline]
    fn eras_of(&self, other: &Announcement<E::Announcement>) -> impl Iterator<Item = Stamp> {
        iter::once(self.entering.standing_era(&other.entering)).chain(other.reservations.eras())
    }

    /// Fills `reserved` with the eras up to `ended` that threads reserve.
    #[inline]
    fn scan(thread: &Thread<Self>, ended: Stamp, reserved: &mut Vec<Stamp>) {
        reserved.clear();
        // Pairs with the fence in `publish`. Whoever stamped a node with at most `ended` read the era
        // before this thread ended it, so the fence of that stamp precedes this one too. A guard
        // that validated such a node therefore has an era of its life in the scan.
        fence(SeqCst);
        for other in thread.active_announcements() {
            thread.scheme().eras_of(other).for_each(|era| {
                if era <= ended && reserved.last() != Some(&era) {
                    reserved.push(era);
                }
            });
        }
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

    /// Destroys each node in whose life no era is reserved.
    ///
    /// # Safety
    ///
    /// `reserved` is from a [`scan`](Self::scan) after this thread ended the era `ended`.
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
            let header @ &Birth(birth) = unsafe { node.header::<Self>() };
            note_read(header);
            // Readers tend to leave oldest first, so the last era is the one to wait for.
            let last = reserved[..reserved.partition_point(|&era| era <= death)].last();
            last.copied().filter(|&era| era >= birth)
        };
        // SAFETY: a node goes only if the scan covers it, and has no era in its life.
        unsafe { sweep.destroy_or_shelve(blocker) };
        sweep.unshelve(|era| reserved.binary_search(&era).is_err());
    }
}

// SAFETY: by the argument at the top of this file. The allocation of a node happens before the load
// that finds it, so `covers` reads at least its birth era. `publish` argues the other bound, and the
// module `bias` an entry that does without it.
unsafe impl<E: Entering> Scheme for HazardEras<E> {
    type Announcement = Announcement<E::Announcement>;
    type Local = Local<E::Local>;
    type Header = Birth;
    type Shield = Shield;

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;

    fn new_local(&self) -> Self::Local {
        Local {
            entering: self.entering.new_local(),
            allocations_left: Cell::new(self.config.allocation_threshold),
            last_look: Cell::new((Stamp::ZERO, self.config.allocation_threshold)),
            reserved: Cell::default(),
        }
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
            .prompt(self.config.prompt)
    }

    #[inline(always)]
    fn enter(thread: &Thread<Self>) {
        E::enter(thread, thread.scheme().era());
    }

    /// Between the operations of a region, the base moves on to the current era.
    #[inline(always)]
    fn enter_again(thread: &Thread<Self>) {
        if thread.announcement().reservations.base.get() != thread.scheme().era() {
            rarely(|| Self::catch_up(thread));
        }
    }

    #[inline(always)]
    fn leave(thread: &Thread<Self>) {
        // SAFETY: this thread owns the record, and its last guard has released its shield.
        unsafe { thread.announcement().reservations.leave() };
    }

    #[inline]
    fn offline(thread: &Thread<Self>) {
        E::withdraw(thread);
    }

    fn is_idle(&self, announcement: &Self::Announcement) -> bool {
        self.eras_of(announcement).all(|era| era == Stamp::NEVER)
    }

    #[inline]
    fn shield(_: &Thread<Self>) -> Shield {
        Shield::BASE
    }

    #[inline]
    fn covers(thread: &Thread<Self>, shield: &Shield, node: Option<Node>) -> bool {
        let reserved = || thread.announcement().reservations.era_of(*shield);
        node.is_none() || likely(reserved() == thread.scheme().era())
    }

    /// The base outlasts every guard. While it is the current era, all that the thread has
    /// loaded was born by then.
    #[inline]
    fn covers_region(thread: &Thread<Self>, shield: &Shield) -> bool {
        let base = &thread.announcement().reservations.base;
        likely(shield.is_base() && base.get() == thread.scheme().era())
    }

    #[inline]
    fn region_clock<'t>(
        thread: &'t Thread<Self>,
        shield: &Shield,
    ) -> Option<(&'t AtomicWord<Stamp>, Stamp)> {
        let base = thread.announcement().reservations.base.get();
        Some((&thread.scheme().era, if shield.is_base() { base } else { Stamp::NEVER }))
    }

    #[inline]
    unsafe fn protect(thread: &Thread<Self>, shield: &mut Shield, _: Option<Node>) {
        let old = *shield;
        // SAFETY: this thread owns the record and the shield.
        *shield = rarely(move || unsafe {
            thread.announcement().reservations.renew(thread, old, thread.scheme().era())
        });
    }

    #[inline]
    unsafe fn share(thread: &Thread<Self>, shield: &Shield) -> Option<Shield> {
        // SAFETY: this thread owns the record and the shield.
        Some(unsafe { thread.announcement().reservations.share(*shield) })
    }

    #[inline]
    unsafe fn release(thread: &Thread<Self>, shield: &mut Shield) {
        // SAFETY: this thread owns the record and the shield.
        unsafe { thread.announcement().reservations.release(*shield) };
    }

    #[inline]
    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        let left = &thread.local().allocations_left;
        match left.get() {
            ..=1 => _ = Self::advance(thread),
            more => left.set(more - 1),
        }
        thread.allocate(layout, Birth(thread.scheme().era()))
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `publish`.
        fence(SeqCst);
        thread.scheme().era()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        if thread.own_garbage() == 0 && !thread.has_shared_garbage() {
            return;
        }
        let era = thread.stamp_retired();
        if sweep.is_among_many_writers() && Self::follow_others(thread, sweep, era) {
            return;
        }
        // Readers that come later reserve an era in which these nodes are dead.
        let ended = Self::advance(thread);
        E::before_scan(thread, ended.next(), sweep.urgency());
        let mut reserved = thread.local().reserved.take();
        Self::scan(thread, ended, &mut reserved);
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
