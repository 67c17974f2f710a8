//! A thread's retire list: a ring that its owner fills and any thread may take from.
//!
//! The owner appends with plain stores. A taker copies entries from the front and then claims them
//! by moving `head` with one compare-and-swap, so the owner pays one read-modify-write per batch.
//! If the claim fails, the owner may have overwritten what was copied, and the copies are thrown
//! away unread. The positions are 64 bits wide and never repeat.

use super::{Retired, Stamped};
use crate::effort;
use crate::scheme::Stamp;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicPtr, AtomicU64, AtomicWord, MODEL, OnceBox, UncheckedU64};
use std::array;

#[derive(Default)]
struct Slot {
    node: AtomicPtr<()>,
    deleter: AtomicPtr<()>,
    stamp: AtomicWord<Stamp>,
}

#[derive(Default)]
pub(crate) struct RetireList {
    head: AtomicU64,
    tail: AtomicU64,
    /// The entries before this position have a stamp.
    stamped: UncheckedU64,
    /// Allocated for the first push, so that readers stay small.
    slots: OnceBox<[Slot; Self::CAPACITY]>,
}

impl RetireList {
    pub(crate) const CAPACITY: usize = if MODEL { 4 } else { 256 };

    #[inline]
    fn slot(slots: &[Slot; Self::CAPACITY], position: u64) -> &Slot {
        &slots[position as usize % Self::CAPACITY]
    }

    /// The `len` slots from `position` on: those up to the end of the ring, and the rest.
    #[inline]
    fn runs(slots: &[Slot; Self::CAPACITY], position: u64, len: usize) -> [&[Slot]; 2] {
        let first = &slots[position as usize % Self::CAPACITY..];
        let first = &first[..len.min(first.len())];
        [first, &slots[..len - first.len()]]
    }

    /// Exact for the owner, unless another thread is taking.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.tail.load(Relaxed).saturating_sub(self.head.load(Relaxed)) as usize
    }

    /// How many entries were ever appended.
    #[inline]
    pub(crate) fn enlisted(&self) -> u64 {
        self.tail.load(Relaxed)
    }

    pub(crate) fn allocate(&self) {
        self.slots.get_or_init(|| Box::new(array::from_fn(|_| Slot::default())));
    }

    /// Appends an entry, unless the list is full or not yet [allocated](Self::allocate). Only the
    /// owner calls this.
    #[inline]
    pub(crate) fn try_push(&self, entry: Stamped) -> Result<(), Stamped> {
        let Some(slots) = self.slots.get() else { return Err(entry) };
        let tail = self.tail.load(Relaxed);
        // Pairs with the claim in `take_until`: this push may overwrite what that copied.
        if tail - self.head.load(Acquire) >= Self::CAPACITY as u64 {
            return Err(entry);
        }
        let slot = Self::slot(slots, tail);
        let (node, deleter) = entry.retired.into_words();
        slot.node.store(node, Relaxed);
        slot.deleter.store(deleter, Relaxed);
        slot.stamp.store(entry.stamp, Relaxed);
        // Pairs with `take_until`, which must see the slot, and the unlinking of the node.
        self.tail.store(tail + 1, Release);
        Ok(())
    }

    /// Gives `stamp` to the entries that have none. Only the owner calls this.
    pub(crate) fn stamp_newest(&self, stamp: Stamp) {
        let Some(slots) = self.slots.get() else { return };
        let first = self.head.load(Relaxed).max(self.stamped.load(Relaxed));
        let tail = self.tail.load(Relaxed);
        self.stamped.store(tail, Relaxed);
        for run in Self::runs(slots, first, (tail - first) as usize) {
            for slot in run.iter().filter(|slot| slot.stamp.load(Relaxed) == Stamp::NEVER) {
                slot.stamp.store(stamp, Relaxed);
            }
        }
    }

    /// Moves the oldest entries to `out`, up to the first whose stamp is above `horizon`.
    ///
    /// Making room in `out` may bring the allocator here, which is no different from another thread.
    pub(crate) fn take_until(&self, horizon: Stamp, out: &mut Vec<Stamped>) {
        loop {
            // Pairs with the claim below, so that `tail` is read as at least `head`.
            let head = self.head.load(Acquire);
            // Pairs with `try_push`.
            let tail = self.tail.load(Acquire);
            if head == tail {
                return;
            }
            let Some(slots) = self.slots.get() else { return };
            // There are more positions than slots only if `head` is stale, and the claim will fail.
            let available = ((tail - head) as usize).min(Self::CAPACITY);
            out.reserve(available);
            let mut count = 0;
            'copying: for run in Self::runs(slots, head, available) {
                for (slot, copy) in run.iter().zip(&mut out.spare_capacity_mut()[count..]) {
                    let stamp = slot.stamp.load(Relaxed);
                    if stamp > horizon {
                        break 'copying;
                    }
                    // SAFETY: slots below `tail` have been written, so neither word is null. The two
                    // belong together, and to this call alone, if the claim succeeds; otherwise the
                    // copy is never read.
                    let retired = unsafe {
                        Retired::from_words(slot.node.load(Relaxed), slot.deleter.load(Relaxed))
                    };
                    copy.write(Stamped { retired, stamp });
                    count += 1;
                }
            }
            effort::count(count);
            if count == 0 {
                return;
            }
            // Pairs with the loads of `head` above and in `try_push`.
            if self.head.compare_exchange(head, head + count as u64, Release, Relaxed).is_ok() {
                // SAFETY: the loop initialised `count` entries after the old length.
                return unsafe { out.set_len(out.len() + count) };
            }
        }
    }
}
