//! The hazard-pointer algorithm.
//!
//! A guard writes its node's address to a slot, and then checks that the link still leads there. A
//! scan takes unlinked nodes, reads all slots, and destroys the nodes that are in none. A fence on
//! each side makes sure that the scan sees the slot or the check sees the node unlinked.

use crate::Config;
use reclaim_core::scheme::{Node, Pace, Scheme, Slot, Slots, Stamp, Sweep, Thread};
use reclaim_core::sync::Ordering::{Acquire, Release, SeqCst};
use reclaim_core::sync::{AtomicPtr, Cell, fence, rarely};
use std::ptr::NonNull;

/// A hazard pointer.
///
/// A guard's clone uses the same one. Were the address copied to a second slot, a scan could read
/// that before the copy and the first after its release, and miss both.
#[derive(Debug)]
pub struct Hazard {
    /// The address of a node without its marks, or null.
    node: AtomicPtr<()>,
    /// The guards that use it, beyond the first.
    clones: Cell<usize>,
}

// SAFETY: only the thread that owns the slots touches `clones`.
unsafe impl Sync for Hazard {}

impl Default for Hazard {
    fn default() -> Self {
        Self { node: AtomicPtr::default(), clones: Cell::new(0) }
    }
}

impl Hazard {
    #[inline]
    fn set(&self, node: Option<Node>) {
        // Pairs with `get`: the reads of the previous node happen before its destruction.
        self.node.store(Node::into_raw(node), Release);
    }

    /// If other guards use this too, leaves it to them and returns true.
    #[inline]
    fn leave_to_clones(&self) -> bool {
        self.clones.get().checked_sub(1).inspect(|&fewer| self.clones.set(fewer)).is_some()
    }

    fn get(&self) -> Option<Node> {
        // Pairs with `set`.
        Node::from_raw(self.node.load(Acquire))
    }
}

/// A guard's slot, and a copy of what it holds.
#[derive(Debug)]
pub struct Shield {
    slot: NonNull<Slot<Hazard>>,
    node: Option<Node>,
}

impl Shield {
    #[inline]
    fn slot(&self) -> &Hazard {
        // SAFETY: slots live as long as the domain, which the guard borrows.
        unsafe { self.slot.as_ref() }
    }
}

#[derive(Debug, Default)]
pub struct Hazards {
    config: Config,
}

impl From<Config> for Hazards {
    fn from(config: Config) -> Self {
        Self { config }
    }
}

impl Hazards {
    const ENTRIES_PER_RETIRE: u32 = 8;

    fn pace_after_scan(&self, full_slots: usize, empty_slots: usize) -> Pace {
        let slots = full_slots + empty_slots.min(self.config.empty_slot_limit as usize);
        let extra = u32::try_from(2 * slots).unwrap_or(u32::MAX);
        let retires = self.config.retire_threshold.saturating_add(extra);
        let pace = Pace::new(retires, retires.saturating_mul(Self::ENTRIES_PER_RETIRE));
        // A thread's own guards are not in the way of its other nodes, so leaving gains nothing.
        if self.config.prompt { pace.at_once().prompt(true) } else { pace }
    }
}

// SAFETY: by the argument at the top of this file, with the fences in `protect` and `collect`.
unsafe impl Scheme for Hazards {
    type Announcement = Slots<Hazard>;
    type Local = ();
    type Header = ();
    type Shield = Shield;

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = false;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;

    fn new_local(&self) {}

    fn pace(&self) -> Pace {
        self.pace_after_scan(0, 0)
    }

    fn is_idle(&self, slots: &Slots<Hazard>) -> bool {
        slots.iter().all(|slot| slot.get().is_none())
    }

    #[inline]
    fn shield(thread: &Thread<Self>) -> Shield {
        // SAFETY: this thread owns the slots.
        Shield { slot: unsafe { thread.announcement().take() }, node: None }
    }

    #[inline]
    fn covers(_: &Thread<Self>, shield: &Shield, node: Option<Node>) -> bool {
        shield.node == node
    }

    #[inline]
    unsafe fn protect(thread: &Thread<Self>, shield: &mut Shield, node: Option<Node>) {
        if shield.slot().leave_to_clones() {
            shield.slot = rarely(|| Self::shield(thread).slot);
        }
        shield.node = node;
        shield.slot().set(node);
        if node.is_some() {
            // Pairs with the fence in `collect`. If ours comes first, the scan sees the slot. If
            // theirs does, the guard's next load sees the node unlinked.
            fence(SeqCst);
            thread.check_in();
        }
    }

    #[inline]
    unsafe fn share(_: &Thread<Self>, shield: &Shield) -> Option<Shield> {
        let clones = &shield.slot().clones;
        clones.set(clones.get() + 1);
        Some(Shield { slot: shield.slot, node: shield.node })
    }

    #[inline]
    unsafe fn release(thread: &Thread<Self>, shield: &mut Shield) {
        if shield.slot().leave_to_clones() {
            return;
        }
        shield.slot().set(None);
        // SAFETY: this thread took the slot in `shield`, and the guard is done with it.
        unsafe { thread.announcement().put_back(shield.slot) };
    }

    /// Hazard pointers have no clock.
    fn stamp(_: &Thread<Self>) -> Stamp {
        Stamp::ZERO
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        sweep.gather();
        // Pairs with the fence in `protect`.
        fence(SeqCst);
        let (mut hazards, mut slots) = (Vec::new(), 0);
        for slot in thread.active_announcements().flat_map(Slots::iter) {
            hazards.extend(slot.get());
            slots += 1;
        }
        sweep.count_steps(hazards.len() + slots / 16);
        hazards.sort_unstable();
        hazards.dedup();
        thread.set_pace(thread.scheme().pace_after_scan(hazards.len(), slots - hazards.len()));
        // SAFETY: a guard that validated one of the gathered nodes has its slot in the scan.
        unsafe { sweep.destroy_unless(|node, _| hazards.binary_search(&node).is_ok()) };
    }
}
