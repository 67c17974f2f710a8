//! The hazard-era algorithm.
//!
//! A node lives from the era of its allocation to the era of its stamp, which is drawn after it is
//! unlinked. A guard reserves the current era, loads the link, and checks that the era is still
//! current. The node was then born no later than that era, and, being still linked, is stamped no
//! earlier. A node goes when no reserved era falls within its life.

use crate::Config;
use crate::reserve::{Reservations, Shield};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Node, NodeLayout, Pace, Scheme, Stamp, Sweep, Thread};
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{AtomicWord, Cell, fence};

/// What a stalled reader holds back is set aside. Looking at it again is put off by
/// one collection for this many nodes, or until the stall ends. That keeps collections short.
const KEPT_PER_COLLECTION: usize = 256;

/// The header of a node: the era in which it was allocated.
#[derive(Debug, Default)]
pub struct Birth(Stamp);

#[derive(Debug)]
pub struct Local {
    /// Allocations since this thread last advanced the era.
    allocations: Cell<u32>,
    /// Collections that leave alone what was set aside, before the next one looks at it.
    short_collections: Cell<usize>,
    /// The oldest era that was reserved at the last collection.
    oldest_reserved: Cell<Stamp>,
}

#[derive(Debug, Default)]
pub struct HazardEras {
    era: CachePadded<AtomicWord<Stamp>>,
    config: Config,
}

impl From<Config> for HazardEras {
    fn from(config: Config) -> Self {
        Self { config, ..Self::default() }
    }
}

impl HazardEras {
    #[inline]
    fn era(&self) -> Stamp {
        self.era.load(Relaxed)
    }

    #[cold]
    fn advance(thread: &Thread<Self>) {
        thread.local().allocations.set(0);
        thread.scheme().era.fetch_add(Stamp::ONE, Relaxed);
    }
}

// SAFETY: by the argument at the top of this file. The allocation of a node happens before the load
// that finds it, so `covers` reads at least its birth era. `publish` argues the other bound.
unsafe impl Scheme for HazardEras {
    type Announcement = Reservations;
    type Local = Local;
    type Header = Birth;
    type Shield = Shield;

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = true;

    fn new_local(&self) -> Local {
        Local {
            allocations: Cell::new(0),
            short_collections: Cell::new(0),
            oldest_reserved: Cell::new(Stamp::NEVER),
        }
    }

    fn pace(&self) -> Pace {
        Pace::new(self.config.retire_threshold, self.config.entry_threshold)
    }

    #[inline]
    fn enter(thread: &Thread<Self>) {
        thread.announcement().enter(thread.scheme().era());
    }

    #[inline]
    fn leave(thread: &Thread<Self>) {
        // SAFETY: this thread owns the record, and its last guard has released its shield.
        unsafe { thread.announcement().leave() };
    }

    #[inline]
    fn shield(thread: &Thread<Self>) -> Shield {
        thread.announcement().shield()
    }

    #[inline]
    fn covers(thread: &Thread<Self>, shield: &Shield, _: Option<Node>) -> bool {
        shield.era == thread.scheme().era()
    }

    /// The base lasts until the thread leaves. While it is the current era, all that the thread has
    /// loaded was born by then.
    #[inline]
    fn covers_region(thread: &Thread<Self>, shield: &Shield) -> bool {
        shield.is_base() && Self::covers(thread, shield, None)
    }

    #[inline]
    unsafe fn protect(thread: &Thread<Self>, shield: &mut Shield, _: Option<Node>) {
        // SAFETY: this thread owns the record and the shield.
        *shield = unsafe { thread.announcement().renew(*shield, thread.scheme().era()) };
    }

    #[inline]
    unsafe fn share(thread: &Thread<Self>, shield: &Shield) -> Option<Shield> {
        // SAFETY: this thread owns the record and the shield.
        Some(unsafe { thread.announcement().share(*shield) })
    }

    #[inline]
    unsafe fn release(thread: &Thread<Self>, shield: &mut Shield) {
        // SAFETY: this thread owns the record and the shield.
        unsafe { thread.announcement().release(*shield) };
    }

    #[inline]
    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        let allocations = &thread.local().allocations;
        allocations.set(allocations.get() + 1);
        if allocations.get() >= thread.scheme().config.allocation_threshold {
            Self::advance(thread);
        }
        thread.allocate(layout, Birth(thread.scheme().era()))
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `publish`.
        fence(SeqCst);
        thread.scheme().era()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        thread.stamp_retired();
        // Readers that come later reserve an era in which these nodes are dead.
        Self::advance(thread);
        let Local { short_collections, oldest_reserved, .. } = thread.local();
        let later = short_collections.get().checked_sub(1);
        if later.is_some() {
            sweep.gather_recent()
        } else {
            sweep.gather()
        }
        // Pairs with the fence in `publish`.
        fence(SeqCst);
        let mut reserved: Vec<Stamp> =
            thread.announcements().flat_map(Reservations::eras).collect();
        reserved.sort_unstable();
        let is_reserved = |node: Node, death: Stamp| {
            // SAFETY: the node is of this scheme, and the sweep owns it.
            let birth = unsafe { node.header::<Self>() }.0;
            reserved
                .get(reserved.partition_point(|&era| era < birth))
                .is_some_and(|&era| era <= death)
        };
        // SAFETY: a guard that validated one of the gathered nodes has an era of its life in the scan.
        let kept = unsafe { sweep.destroy_unless(is_reserved) };
        let oldest = reserved.first().copied().unwrap_or(Stamp::NEVER);
        let stall_has_ended = oldest_reserved.replace(oldest) < oldest;
        short_collections.set(match later {
            Some(_) if stall_has_ended => 0,
            Some(later) => later,
            None => kept / KEPT_PER_COLLECTION,
        });
    }

    fn prepare_flush(thread: &Thread<Self>) {
        thread.local().short_collections.set(0);
    }
}
