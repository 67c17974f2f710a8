//! The scheme that the manual builds: interval-based reclamation, on the public interface alone.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use reclaim_core::scheme::{Node, NodeLayout, Pace, Reservation, Scheme, Stamp, Sweep, Thread};
use reclaim_core::{Atomic, Reclaimer};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, fence};

/// The state that a domain's threads share.
#[derive(Default)]
struct Clock(AtomicU64);

impl Clock {
    #[inline]
    fn now(&self) -> Stamp {
        Stamp::new(self.0.load(Relaxed))
    }
}

/// The times from a thread's entry to its latest read.
#[derive(Default)]
struct Interval {
    first: Reservation,
    last: Reservation,
}

// SAFETY: a guard validates its node at a time within its thread's interval, and within the node's
// life from birth to stamp. `collect` keeps every node whose life meets an interval.
unsafe impl Scheme for Clock {
    type Announcement = Interval;
    type Local = Cell<u8>; // allocations, wrapping
    type Header = Stamp; // the time of the node's birth
    type Shield = ();

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = true;
    const MOVABLE: bool = true;

    fn new_local(&self) -> Cell<u8> {
        Cell::new(0)
    }

    fn pace(&self) -> Pace {
        Pace::new(64, 256)
    }

    fn enter(thread: &Thread<Self>) {
        let now = thread.scheme().now();
        thread.announcement().last.set(now);
        thread.announcement().first.set(now);
        // Pairs with the fences in `stamp` and `collect`.
        fence(SeqCst);
    }

    fn leave(thread: &Thread<Self>) {
        thread.announcement().first.clear();
    }

    fn shield(_: &Thread<Self>) {}

    fn covers(thread: &Thread<Self>, (): &(), _: Option<Node>) -> bool {
        thread.announcement().last.get() == thread.scheme().now()
    }

    unsafe fn protect(thread: &Thread<Self>, (): &mut (), _: Option<Node>) {
        thread.announcement().last.set(thread.scheme().now());
        // Pairs with the fence in `collect`.
        fence(SeqCst);
    }

    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        if thread.local().replace(thread.local().get().wrapping_add(1)) == 0 {
            thread.scheme().0.fetch_add(1, Relaxed);
        }
        thread.allocate(layout, thread.scheme().now())
    }

    fn stamp(thread: &Thread<Self>) -> Stamp {
        // Pairs with the fence in `enter`: a thread that may know the nodes entered no later.
        fence(SeqCst);
        thread.scheme().now()
    }

    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        thread.stamp_retired();
        thread.scheme().0.fetch_add(1, Relaxed);
        sweep.gather();
        // Pairs with the fences in `enter` and `protect`.
        fence(SeqCst);
        let intervals: Vec<_> =
            thread.announcements().map(|it| (it.first.get(), it.last.get())).collect();
        let is_protected = |node: Node, death: Stamp| {
            // SAFETY: the node is of this scheme, and the sweep owns it.
            let birth = *unsafe { node.header::<Self>() };
            intervals.iter().any(|&(first, last)| first <= death && birth <= last)
        };
        // SAFETY: by the argument above this `impl`.
        unsafe { sweep.destroy_unless(is_protected) };
    }
}

reclaim_core::reclaimer! {
    /// Interval-based reclamation.
    struct Intervals(Clock);
}

reclaim_ds::conformance!(Intervals, stalled_reader_holds = Existing);

/// The garbage of a thread that keeps one guard while it retires 10,000 other nodes.
fn garbage_beside_a_kept_guard<R: Reclaimer>() -> u64 {
    let domain = R::isolated();
    let root = Atomic::<u32, R>::null();
    let _kept = domain.guard::<u32>();
    for value in 0..10_000 {
        // SAFETY: the link is null.
        unsafe { domain.guard().acquire(&root) };
        domain.alloc(value).retire();
    }
    domain.stats().pending()
}

#[test]
fn intervals_hold_back_more_than_hazard_eras() {
    assert!(garbage_beside_a_kept_guard::<Intervals>() > 9_000);
    assert!(garbage_beside_a_kept_guard::<reclaim_era::Eras>() < 1_000);
}
