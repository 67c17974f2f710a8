//! A bounded queue whose slots are used once.

use super::contention::pause_if_contended;
use crate::chain::Linked;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{AtomicU8, AtomicUsize, MODEL};
use reclaim_core::{Atomic, Tailed};
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

/// A slot starts `Vacant` and changes once. Taking its value leaves it `Filled`.
#[repr(u8)]
enum State {
    Vacant,
    Filled,
    /// Its consumer came first, and has moved on.
    Spoilt,
}

/// The counters give each slot to at most one producer and one consumer.
pub(super) struct Slot<T> {
    state: AtomicU8,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: a value is only ever moved, to its one consumer. This makes the queue `Send` and `Sync`
// exactly if `T` is `Send`.
unsafe impl<T: Send> Sync for Slot<T> {}
impl<T> std::panic::RefUnwindSafe for Slot<T> {}

/// The slots of a queue's first segment. An unused queue should be small.
pub(super) const FIRST_SLOTS: usize = if MODEL { 2 } else { 0 };

/// The slots of the segment after one of so many. They double up to about a page.
pub(super) fn slots_after<T>(slots: usize) -> usize {
    let most = if MODEL { 2 } else { (4096 / size_of::<Slot<T>>()).max(4) };
    (2 * slots).max(8).min(most)
}

impl<T> Slot<T> {
    #[inline]
    pub(super) fn vacant(_index: usize) -> Self {
        Self {
            state: AtomicU8::new(State::Vacant as u8),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    #[inline]
    fn is_filled(&self) -> bool {
        // Pairs with `fill`.
        self.state.load(SeqCst) == State::Filled as u8
    }

    /// # Safety
    ///
    /// The caller is the slot's producer, and calls this once.
    #[inline]
    unsafe fn fill(&self, value: T) -> Result<(), T> {
        // SAFETY: the consumer touches the value only once the slot is filled.
        unsafe { (*self.value.get()).write(value) };
        // Pairs with `is_filled` and `take`.
        match self.state.compare_exchange(State::Vacant as u8, State::Filled as u8, SeqCst, Relaxed)
        {
            Ok(_) => Ok(()),
            // SAFETY: the slot is spoilt, so the value is still the producer's.
            Err(_) => Err(unsafe { (*self.value.get()).assume_init_read() }),
        }
    }

    /// Takes the value, or spoils the slot.
    ///
    /// # Safety
    ///
    /// The caller is the slot's consumer, and calls this once.
    #[inline]
    unsafe fn take(&self) -> Option<T> {
        // A failure pairs with `fill`.
        let spoil = || {
            self.state.compare_exchange(State::Vacant as u8, State::Spoilt as u8, SeqCst, SeqCst)
        };
        // SAFETY: the producer has given the value up.
        (self.is_filled() || spoil().is_err())
            .then(|| unsafe { (*self.value.get()).assume_init_read() })
    }
}

/// What a consumer finds.
pub(super) enum Front<T> {
    Value(T),
    /// No value, and slots that no producer has drawn. So there is no next segment either.
    Empty,
    /// Consumers have drawn every slot.
    UsedUp,
}

/// One node, so that its whole size counts when it is retired. Dropping it does not drop its values.
pub(super) type Segment<T, R> = Tailed<Ends<T, R>, Slot<T>>;

/// Keeps its neighbours on different pairs of cache lines. Aligning them would take twice the memory.
type Gap = MaybeUninit<[u8; 128 - size_of::<usize>()]>;

#[repr(C)]
pub(super) struct Ends<T, R> {
    pub(super) next: Atomic<Segment<T, R>, R>,
    /// How many slots all earlier segments had. The count wraps.
    start: usize,
    _before: Gap,
    /// The next producer's slot.
    back: AtomicUsize,
    _between: Gap,
    /// The next consumer's slot.
    front: AtomicUsize,
    _after: Gap,
}

// SAFETY: the link owns nothing, and leads to values that are only ever moved.
unsafe impl<T: Send, R> Send for Ends<T, R> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send, R> Sync for Ends<T, R> {}
impl<T, R> std::panic::RefUnwindSafe for Ends<T, R> {}

impl<T, R> Ends<T, R> {
    pub(super) fn new(start: usize) -> Self {
        Self {
            next: Atomic::null(),
            start,
            _before: Gap::uninit(),
            back: AtomicUsize::new(0),
            _between: Gap::uninit(),
            front: AtomicUsize::new(0),
            _after: Gap::uninit(),
        }
    }
}

impl<T, R> Linked<R> for Segment<T, R> {
    #[inline]
    fn next(&self) -> &Atomic<Self, R> {
        &self.head.next
    }
}

/// The methods of a [`Segment`].
pub(super) trait Slots<T> {
    /// Gives the value back if producers have drawn every slot.
    fn push(&self, value: T) -> Result<(), T>;

    /// Pushes to a new segment.
    fn push_first(&mut self, value: T);

    /// Takes that value back, from a segment that is then only fit to be dropped.
    ///
    /// # Safety
    ///
    /// The last call on the segment was [`push_first`](Self::push_first).
    unsafe fn undo_push_first(&mut self) -> T;

    fn pop(&self) -> Front<T>;

    /// Whether, at some moment during the call, a slot was filled and not yet drawn by a consumer.
    ///
    /// The counters alone cannot tell, since a producer may have drawn a slot that it never fills.
    fn has_value(&self) -> bool;

    /// The slots that producers have drawn, here and in all earlier segments.
    fn pushed(&self) -> usize;

    /// The same for consumers.
    fn popped(&self) -> usize;

    /// The slots that there are, here and in all earlier segments.
    fn end(&self) -> usize;
}

impl<T, R> Slots<T> for Segment<T, R> {
    #[inline]
    fn push(&self, mut value: T) -> Result<(), T> {
        loop {
            // Pairs with the loads of `back` that may find the queue empty.
            let drawn = self.head.back.fetch_add(1, SeqCst);
            let Some(slot) = self.tail.get(drawn) else { return Err(value) };
            // SAFETY: this thread drew the slot.
            let filled = unsafe { slot.fill(value) };
            pause_if_contended(&self.head.back, drawn);
            let Err(refused) = filled else { return Ok(()) };
            value = refused;
        }
    }

    fn push_first(&mut self, value: T) {
        self.tail[0].value.get_mut().write(value);
        self.tail[0].state.store(State::Filled as u8, Relaxed);
        self.head.back.store(1, Relaxed);
    }

    unsafe fn undo_push_first(&mut self) -> T {
        // SAFETY: `push_first` wrote it.
        unsafe { self.tail[0].value.get_mut().assume_init_read() }
    }

    #[inline]
    fn pop(&self) -> Front<T> {
        loop {
            // Pairs with the draw below, so that `back` is read as at least what its drawer saw.
            let front = self.head.front.load(SeqCst);
            let Some(slot) = self.tail.get(front) else { return Front::UsedUp };
            // A filled slot spares consumers a look at the producers' counter.
            if !slot.is_filled() && self.head.back.load(SeqCst) <= front {
                return Front::Empty;
            }
            // Pairs with the loads of `front`.
            let drawn = self.head.front.fetch_add(1, SeqCst);
            let Some(slot) = self.tail.get(drawn) else { return Front::UsedUp };
            // SAFETY: this thread drew the slot.
            let value = unsafe { slot.take() };
            pause_if_contended(&self.head.front, front);
            if let Some(value) = value {
                return Front::Value(value);
            }
        }
    }

    fn has_value(&self) -> bool {
        loop {
            // The loads of `front` pair with the draw in `pop`.
            let front = self.head.front.load(SeqCst);
            let back = self.head.back.load(SeqCst).min(self.tail.len());
            // Slots only ever become filled, so those found unfilled were so at the start.
            let Some(filled) = (front..back).find(|&index| self.tail[index].is_filled()) else {
                return false;
            };
            if self.head.front.load(SeqCst) <= filled {
                return true;
            }
        }
    }

    fn pushed(&self) -> usize {
        self.head.start.wrapping_add(self.head.back.load(Relaxed).min(self.tail.len()))
    }

    fn popped(&self) -> usize {
        self.head.start.wrapping_add(self.head.front.load(Relaxed).min(self.tail.len()))
    }

    fn end(&self) -> usize {
        self.head.start.wrapping_add(self.tail.len())
    }
}
