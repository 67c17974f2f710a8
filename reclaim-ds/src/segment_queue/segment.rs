//! A bounded queue whose slots are used once.

use super::crowding::pause_if_crowded;
use crate::chain::Linked;
use crossbeam_utils::CachePadded;
use reclaim_core::Atomic;
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicU8, AtomicUsize, MODEL};
use std::cell::UnsafeCell;
use std::iter;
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
struct Slot<T> {
    state: AtomicU8,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    #[inline]
    fn is_filled(&self) -> bool {
        // Pairs with `fill`.
        self.state.load(Acquire) == State::Filled as u8
    }

    /// # Safety
    ///
    /// The caller is the slot's producer, and calls this once.
    #[inline]
    unsafe fn fill(&self, value: T) -> Result<(), T> {
        // SAFETY: the consumer touches the value only once the slot is filled.
        unsafe { (*self.value.get()).write(value) };
        // Pairs with `is_filled` and `take`.
        match self.state.compare_exchange(
            State::Vacant as u8,
            State::Filled as u8,
            Release,
            Relaxed,
        ) {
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
            self.state.compare_exchange(State::Vacant as u8, State::Spoilt as u8, Acquire, Acquire)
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

/// Dropping a segment does not drop its values.
pub(super) struct Segment<T, R> {
    pub(super) next: Atomic<Self, R>,
    slots: Box<[Slot<T>]>,
    /// The next producer's slot.
    back: CachePadded<AtomicUsize>,
    /// The next consumer's slot.
    front: CachePadded<AtomicUsize>,
}

// SAFETY: a segment owns at most its values.
unsafe impl<T: Send, R> Send for Segment<T, R> {}
// SAFETY: a value is only ever moved, to its one consumer. This makes the queue `Send` and `Sync`
// exactly if `T` is `Send`.
unsafe impl<T: Send, R> Sync for Segment<T, R> {}
impl<T, R> std::panic::RefUnwindSafe for Segment<T, R> {}

impl<T, R> Linked<R> for Segment<T, R> {
    #[inline]
    fn next(&self) -> &Atomic<Self, R> {
        &self.next
    }
}

impl<T, R> Segment<T, R> {
    pub(super) fn new() -> Self {
        let len = if MODEL { 2 } else { (4096 / size_of::<Slot<T>>()).max(4) };
        let vacant = || Slot {
            state: AtomicU8::new(State::Vacant as u8),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        };
        Self {
            next: Atomic::null(),
            slots: iter::repeat_with(vacant).take(len).collect(),
            back: CachePadded::default(),
            front: CachePadded::default(),
        }
    }

    /// Gives the value back if producers have drawn every slot.
    #[inline]
    pub(super) fn push(&self, mut value: T) -> Result<(), T> {
        loop {
            let drawn = self.back.fetch_add(1, Relaxed);
            let Some(slot) = self.slots.get(drawn) else { return Err(value) };
            // SAFETY: this thread drew the slot.
            let filled = unsafe { slot.fill(value) };
            pause_if_crowded(&self.back, drawn);
            let Err(refused) = filled else { return Ok(()) };
            value = refused;
        }
    }

    /// Pushes to a new segment.
    pub(super) fn push_first(&mut self, value: T) {
        self.slots[0].value.get_mut().write(value);
        self.slots[0].state.store(State::Filled as u8, Relaxed);
        self.back.store(1, Relaxed);
    }

    /// Takes that value back, from a segment that is then only fit to be dropped.
    ///
    /// # Safety
    ///
    /// The last call on the segment was [`push_first`](Self::push_first).
    pub(super) unsafe fn undo_push_first(&mut self) -> T {
        // SAFETY: `push_first` wrote it.
        unsafe { self.slots[0].value.get_mut().assume_init_read() }
    }

    #[inline]
    pub(super) fn pop(&self) -> Front<T> {
        loop {
            // Pairs with the draw below, so that `back` is read as at least what its drawer saw.
            let front = self.front.load(Acquire);
            let Some(slot) = self.slots.get(front) else { return Front::UsedUp };
            // A filled slot spares consumers a look at the producers' counter.
            if !slot.is_filled() && self.back.load(Relaxed) <= front {
                return Front::Empty;
            }
            // Pairs with the loads of `front`.
            let drawn = self.front.fetch_add(1, Release);
            let Some(slot) = self.slots.get(drawn) else { return Front::UsedUp };
            // SAFETY: this thread drew the slot.
            let value = unsafe { slot.take() };
            pause_if_crowded(&self.front, front);
            if let Some(value) = value {
                return Front::Value(value);
            }
        }
    }

    /// Whether, at some moment during the call, a slot was filled and not yet drawn by a consumer.
    ///
    /// The counters alone cannot tell, since a producer may have drawn a slot that it never fills.
    pub(super) fn has_value(&self) -> bool {
        loop {
            // The loads of `front` pair with the draw in `pop`.
            let front = self.front.load(Acquire);
            let back = self.back.load(Relaxed).min(self.slots.len());
            // Slots only ever become filled, so those found unfilled were so at the start.
            let Some(filled) = (front..back).find(|&index| self.slots[index].is_filled()) else {
                return false;
            };
            if self.front.load(Acquire) <= filled {
                return true;
            }
        }
    }
}
