//! [`SegmentQueue`], and its owning iterator.

// After Ramalhete and Correia's FAAArrayQueue. Producers and consumers each draw slot indices from
// a counter. A consumer that gets a slot before its value spoils the slot, and both draw again. That
// can repeat only until the segment is used up, and a producer that appends the next one brings its
// value along. So some operation always completes.

mod contention;
mod segment;

use crate::chain::Chain;
use crate::traits::{impl_collection, impl_owning};
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::unwind::{Carried, drop_all};
use reclaim_core::{Guard, Reclaimer};
use segment::{Ends, FIRST_SLOTS, Front, Segment, Slot, Slots as _, slots_after};
use std::{fmt, iter};

/// A lock-free, unbounded first-in first-out queue that keeps its values in array segments.
///
/// Threads claim slots by fetch-and-add, so they rarely retry, and a stalled producer blocks no
/// consumer. A segment takes about 4 KiB, or four values if that is more.
///
/// ```
/// use reclaim_ds::SegmentQueue;
/// use reclaim_epoch::Epoch;
///
/// let queue: SegmentQueue<u32, Epoch> = SegmentQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(1));
///     scope.spawn(|| queue.push(2));
/// });
/// assert_eq!(queue.into_iter().sum::<u32>(), 3);
/// ```
pub struct SegmentQueue<T, R: Reclaimer> {
    chain: Chain<Segment<T, R>, R>,
}

impl<T, R: Reclaimer> SegmentQueue<T, R> {
    /// An empty queue in the scheme's process-wide domain.
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty queue in `domain`.
    pub fn new_in(domain: R) -> Self {
        Self {
            chain: Chain::new(domain, |domain| {
                domain.alloc_tailed(Ends::new(0), FIRST_SLOTS, Slot::vacant)
            }),
        }
    }

    /// The queue's domain.
    pub fn domain(&self) -> &R {
        &self.chain.domain
    }

    /// The number of values, in constant time. It is exact while no other thread writes. Otherwise
    /// it may also count values that come or go during the call, or whose push is under way.
    pub fn len(&self) -> usize {
        self.chain.distance(Segment::popped, Segment::pushed)
    }

    /// Whether the queue holds no value.
    pub fn is_empty(&self) -> bool {
        let mut head = self.domain().guard();
        loop {
            let segment = self.chain.head(&mut head);
            if segment.has_value() {
                return false;
            }
            // Pairs with `Chain::try_append`. Loaded last, null shows that there was no successor
            // when the segment had no value.
            if segment.head.next.load(SeqCst).is_null() {
                return true;
            }
            // A successor is born with a value, which nobody can take while this is the first.
            if self.chain.starts_at(&head) {
                return false;
            }
        }
    }

    fn take_first(&mut self) -> Option<T> {
        loop {
            match self.chain.first().pop() {
                Front::Value(value) => return Some(value),
                Front::UsedUp if self.chain.free_first() => {}
                Front::UsedUp | Front::Empty => return None,
            }
        }
    }
}

impl<T: Send + 'static, R: Reclaimer> SegmentQueue<T, R> {
    /// Adds a value at the back.
    #[inline]
    pub fn push(&self, value: T) {
        let (value, tail) = (Carried::new(value), self.chain.hold_tail());
        if let Err(value) = tail.push(value.into_inner()) {
            self.push_past_full(tail.into_guard(), Carried::new(value));
        }
    }

    #[cold]
    fn push_past_full(&self, mut tail: Guard<'_, Segment<T, R>, R>, mut value: Carried<T>) {
        loop {
            if self.chain.ends_at(&tail) {
                let ends = Ends::new(tail.as_ref().map_or(0, Segment::end));
                let slots = slots_after::<T>(tail.as_ref().map_or(0, |last| last.tail.len()));
                let mut segment = tail.alloc_tailed(ends, slots, Slot::vacant);
                segment.push_first(value.into_inner());
                let Err(mut refused) = self.chain.try_append(&tail, segment) else { return };
                // SAFETY: `push_first` was the last call on it.
                value = Carried::new(unsafe { refused.undo_push_first() });
            }
            let Err(refused) = self.chain.tail(&mut tail).push(value.into_inner()) else { return };
            value = Carried::new(refused);
        }
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let head = self.chain.hold_head();
        match head.pop() {
            Front::Value(value) => Self::leave_with(head.into_guard(), value),
            Front::Empty => None,
            Front::UsedUp => self.pop_past_used_up(head.into_guard()),
        }
    }

    /// Dropping the guard may run a destructor that panics.
    #[inline(always)]
    fn leave_with(head: Guard<'_, Segment<T, R>, R>, value: T) -> Option<T> {
        let value = Carried::new(value);
        drop(head);
        Some(value.into_inner())
    }

    #[cold]
    fn pop_past_used_up(&self, mut head: Guard<'_, Segment<T, R>, R>) -> Option<T> {
        loop {
            let segment = self.chain.head(&mut head);
            match segment.pop() {
                Front::Value(value) => return Self::leave_with(head, value),
                Front::Empty => return None,
                Front::UsedUp => {
                    // Pairs with `Chain::try_append`.
                    let next = segment.head.next.load(SeqCst);
                    if next.is_null() {
                        return None;
                    }
                    if self.chain.try_advance(&head, next) {
                        // SAFETY: this thread has unlinked the segment.
                        unsafe { head.retire() };
                    }
                }
            }
        }
    }
}

impl<T, R: Reclaimer> Drop for SegmentQueue<T, R> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_first()));
    }
}

impl<T, R: Reclaimer> fmt::Debug for SegmentQueue<T, R> {
    /// Shows no values, because another thread may be moving them out.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SegmentQueue").finish_non_exhaustive()
    }
}

impl_collection!(SegmentQueue, push);
impl_owning!(SegmentQueue);
