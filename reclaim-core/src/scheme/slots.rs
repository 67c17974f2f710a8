//! Announcement slots in any number, for schemes that publish something per guard.
//!
//! A thread has a few slots inline and a chain of chunks that double in size, each with a private
//! free list. It takes from the smallest that has room. Chunks are never freed while the domain lives,
//! since a scan may be reading them, but a scan skips those in which no slot is taken.

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicUsize, Cell, MODEL, OnceBox, rarely};
use std::ops::Deref;
use std::ptr::NonNull;
use std::{fmt, iter};

const INLINE: usize = if MODEL { 2 } else { 4 };

/// One slot of a [`Slots`]. It dereferences to what it announces.
pub struct Slot<T> {
    value: T,
    /// The next free slot, or while this one is taken, its chunk.
    link: Cell<Option<NonNull<()>>>,
}

impl<T: Default> Default for Slot<T> {
    fn default() -> Self {
        Self { value: T::default(), link: Cell::new(None) }
    }
}

impl<T> Deref for Slot<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

/// The free slots of one array.
struct FreeList {
    first: Cell<Option<NonNull<()>>>,
    /// The slots from this index on have never been taken.
    used: Cell<usize>,
}

impl FreeList {
    fn new() -> Self {
        Self { first: Cell::new(None), used: Cell::new(0) }
    }

    #[inline]
    fn pop<'s, T>(&self, slots: &'s [Slot<T>]) -> Option<&'s Slot<T>> {
        let Some(first) = self.first.get() else {
            return slots.get(self.used.get()).inspect(|_| self.used.set(self.used.get() + 1));
        };
        // SAFETY: the list holds slots of this array.
        let slot = unsafe { first.cast::<Slot<T>>().as_ref() };
        self.first.set(slot.link.replace(None));
        Some(slot)
    }

    #[inline]
    fn push<T>(&self, slot: &Slot<T>) {
        slot.link.set(self.first.replace(Some(NonNull::from(slot).cast())));
    }
}

struct Chunk<T> {
    slots: Vec<Slot<T>>,
    free: FreeList,
    taken: AtomicUsize,
    next: OnceBox<Chunk<T>>,
}

/// A thread's slots, as its [`Announcement`](super::Scheme::Announcement). The default `T` is a
/// slot that announces nothing.
///
/// The unsafe methods are for the *owner*: the thread that holds the record with these slots.
pub struct Slots<T> {
    inline: [Slot<T>; INLINE],
    chunks: OnceBox<Chunk<T>>,
    free: FreeList,
    /// The chunks before this one are full.
    first_with_room: Cell<Option<NonNull<Chunk<T>>>>,
}

// SAFETY: the pointers lead only into `self`, which does not move once a slot has been taken.
unsafe impl<T: Send> Send for Slots<T> {}
// SAFETY: the cells are touched only by the owner's methods; others see `&T` and atomics.
unsafe impl<T: Send + Sync> Sync for Slots<T> {}

impl<T: Default> Slots<T> {
    /// Takes a slot in amortised constant time. It is valid for as long as `self`.
    ///
    /// # Safety
    ///
    /// Only the owner calls this.
    #[inline]
    pub unsafe fn take(&self) -> NonNull<Slot<T>> {
        self.free.pop(&self.inline).unwrap_or_else(|| rarely(|| self.take_from_chunk())).into()
    }

    fn take_from_chunk(&self) -> &Slot<T> {
        // SAFETY: it is a chunk of `self`.
        let start = self.first_with_room.get().map(|chunk| unsafe { chunk.as_ref() });
        let mut chunk = start.unwrap_or_else(|| Self::chunk(&self.chunks, INLINE));
        loop {
            if let Some(slot) = chunk.free.pop(&chunk.slots) {
                // Pairs with `iter`. The fence after an announcement covers this store.
                chunk.taken.store(chunk.taken.load(Relaxed) + 1, Release);
                slot.link.set(Some(NonNull::from(chunk).cast()));
                self.first_with_room.set(Some(chunk.into()));
                return slot;
            }
            chunk = Self::chunk(&chunk.next, chunk.slots.len());
        }
    }

    /// The chunk after an array of `len` slots. Making it may bring the allocator back here.
    fn chunk(link: &OnceBox<Chunk<T>>, len: usize) -> &Chunk<T> {
        link.get_or_init(|| {
            let slots = iter::repeat_with(Slot::default).take(2 * len).collect();
            let (taken, next) = Default::default();
            Box::new(Chunk { slots, free: FreeList::new(), taken, next })
        })
    }

    /// Returns a slot that announces nothing any more.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, once for each slot that it took from `self`.
    #[inline]
    pub unsafe fn put_back(&self, slot: NonNull<Slot<T>>) {
        // SAFETY: it is a taken slot of `self`, so its link is none or a chunk of `self`.
        unsafe {
            match slot.as_ref().link.get() {
                None => self.free.push(slot.as_ref()),
                Some(chunk) => self.put_back_in(chunk.cast().as_ref(), slot.as_ref()),
            }
        }
    }

    #[inline]
    fn put_back_in(&self, chunk: &Chunk<T>, slot: &Slot<T>) {
        chunk.free.push(slot);
        // Pairs with `iter`: a scan that skips the chunk comes after the reads that it protected.
        chunk.taken.store(chunk.taken.load(Relaxed) - 1, Release);
        // SAFETY: it is a chunk of `self`.
        let is_later =
            |other: NonNull<Chunk<T>>| unsafe { other.as_ref() }.slots.len() > chunk.slots.len();
        if self.first_with_room.get().is_some_and(is_later) {
            self.first_with_room.set(Some(chunk.into()));
        }
    }

    /// Does nothing, since scans skip unused chunks by themselves.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, and no slot is taken.
    #[inline]
    pub unsafe fn shrink(&self) {}

    /// Every slot that may be taken. Any thread may call this.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        let chunks = iter::successors(self.chunks.get(), |chunk| chunk.next.get());
        // Pairs with the stores in `take_from_chunk` and `put_back_in`.
        let in_use = chunks.filter(|chunk| chunk.taken.load(Acquire) > 0);
        self.inline.iter().chain(in_use.flat_map(|chunk| &chunk.slots)).map(Deref::deref)
    }
}

impl<T: Default> Default for Slots<T> {
    fn default() -> Self {
        Self {
            inline: Default::default(),
            chunks: OnceBox::default(),
            free: FreeList::new(),
            first_with_room: Cell::new(None),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Slot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl<T: fmt::Debug + Default> fmt::Debug for Slots<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
