//! When to take a look at a whole node.
//!
//! No node counts its entries, because all its writers would meet on that counter. It counts rarer
//! events instead, and in a large node only a sample of those. The counts are only advice.

use super::tag::Tag;
use reclaim_core::sync::AtomicUsize;
use reclaim_core::sync::Ordering::Relaxed;

/// So many events before the end, every one is counted.
const EXACT: usize = 128;
/// Before that, one in so many stands for the others.
const SAMPLE: u32 = 8;

/// The events that may yet pass before something is due.
pub(super) struct Countdown(AtomicUsize);

impl Countdown {
    pub(super) fn new(events: usize) -> Self {
        Self(AtomicUsize::new(events))
    }

    pub(super) fn restart(&self, events: usize) {
        self.0.store(events, Relaxed);
    }

    /// Counts an event at `tag`, and says whether the count has run out. It stays so until it is
    /// restarted, so the work does not depend on any one thread.
    #[inline]
    pub(super) fn tick(&self, tag: Tag) -> bool {
        let is_sampled = tag.0 & (SAMPLE - 1) == 0;
        let counted = self.0.fetch_update(Relaxed, Relaxed, |left| match left {
            0..=1 => None,
            2..=EXACT => Some(left - 1),
            _ => is_sampled.then(|| left - SAMPLE as usize),
        });
        matches!(counted, Err(0..=1))
    }
}

/// Says when to check whether a table can shrink.
///
/// A census is due once half as many groups have been emptied as were occupied at the last one. So a
/// table cannot drain unnoticed, in whichever order its entries go.
pub(super) struct Census {
    due: Countdown,
    occupied: AtomicUsize,
}

impl Census {
    pub(super) fn new(occupied: usize) -> Self {
        Self { due: Countdown::new(occupied / 2), occupied: AtomicUsize::new(occupied) }
    }

    /// Notes that the group of `tag` has become empty, and says whether a census is due.
    #[inline]
    pub(super) fn group_emptied(&self, tag: Tag) -> bool {
        self.due.tick(tag)
    }

    /// Notes the result of a census. If the table is not draining, the next one waits until enough
    /// has happened to pay for it.
    pub(super) fn record(&self, occupied: usize, groups: usize) {
        let is_draining = occupied < self.occupied.load(Relaxed);
        self.occupied.store(occupied, Relaxed);
        self.due.restart((occupied / 2).max(if is_draining { 0 } else { groups / 4 }));
    }
}
