//! Announcement slots in any number, for schemes that publish something per guard.
//!
//! A thread has a few slots inline and a chain of chunks that double in size. Taking and returning
//! a slot is a pop or push on a private free list. Chunks are never freed while the domain lives,
//! since a scan may be reading them, but a scan visits only those that are in use.

use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{AtomicUsize, Cell, MODEL, OnceBox, rarely};
use std::ops::Deref;
use std::ptr::NonNull;
use std::{fmt, iter};

const INLINE: usize = if MODEL { 2 } else { 4 };

type FreeLink<T> = Cell<Option<NonNull<Slot<T>>>>;

/// One slot of a [`Slots`]. It dereferences to what it announces.
pub struct Slot<T> {
    value: T,
    next_free: FreeLink<T>,
}

impl<T: Default> Default for Slot<T> {
    fn default() -> Self {
        Self { value: T::default(), next_free: Cell::new(None) }
    }
}

impl<T> Deref for Slot<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

struct Chunk<T> {
    slots: Vec<Slot<T>>,
    next: OnceBox<Chunk<T>>,
}

/// A thread's slots, as its [`Announcement`](super::Scheme::Announcement). The default `T` is a
/// slot that announces nothing.
///
/// The unsafe methods are for the *owner*: the thread that holds the record with these slots.
pub struct Slots<T> {
    inline: [Slot<T>; INLINE],
    chunks: OnceBox<Chunk<T>>,
    /// How many chunks may hold taken slots.
    open_chunks: AtomicUsize,
    free: FreeLink<T>,
    /// How many groups of slots, the inline ones first, have been put on the free list.
    groups: Cell<usize>,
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
        let slot = self.free.get().unwrap_or_else(|| rarely(|| self.grow()));
        // SAFETY: the free list holds slots of `self`.
        self.free.set(unsafe { slot.as_ref() }.next_free.get());
        slot
    }

    /// Returns a slot that announces nothing any more.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, once for each slot that it took from `self`.
    #[inline]
    pub unsafe fn put_back(&self, slot: NonNull<Slot<T>>) {
        // SAFETY: it is a slot of `self`.
        unsafe { slot.as_ref() }.next_free.set(self.free.replace(Some(slot)));
    }

    /// Takes the chunks out of use, so that scans are short again.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, and no slot is taken.
    #[inline]
    pub unsafe fn shrink(&self) {
        if self.groups.get() > 1 {
            self.groups.set(0);
            self.free.set(None);
            // Pairs with `iter`: a scan that skips the chunks comes after the reads they protected.
            self.open_chunks.store(0, Release);
        }
    }

    /// The slots of a group, which is allocated if need be.
    fn group(&self, group: usize) -> &[Slot<T>] {
        let (mut slots, mut link) = (&self.inline[..], &self.chunks);
        for _ in 0..group {
            let chunk = link.get_or_init(|| {
                let slots = iter::repeat_with(Slot::default).take(2 * slots.len()).collect();
                Box::new(Chunk { slots, next: OnceBox::default() })
            });
            (slots, link) = (&chunk.slots, &chunk.next);
        }
        slots
    }

    /// Puts the next group of slots on the empty free list, and returns the first.
    fn grow(&self) -> NonNull<Slot<T>> {
        let group = self.groups.get();
        let slots = self.group(group);
        // The allocator may have come back into the domain, and have grown or shrunk the slots.
        if self.groups.get() != group || self.free.get().is_some() {
            return self.free.get().unwrap_or_else(|| self.grow());
        }
        self.groups.set(group + 1);
        if group > 0 {
            // Pairs with `iter`, as in `shrink`. The fence after an announcement covers this store.
            self.open_chunks.store(group, Release);
        }
        let mut first = None;
        for slot in slots.iter().rev() {
            slot.next_free.set(first);
            first = Some(NonNull::from(slot));
        }
        first.expect("a group is not empty")
    }

    /// Every slot that may be taken. Any thread may call this.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        // Pairs with the stores in `grow` and `shrink`.
        let open = self.open_chunks.load(Acquire);
        let mut link = &self.chunks;
        let chunks = (0..open).map_while(move |_| {
            let chunk = link.get()?;
            link = &chunk.next;
            Some(&chunk.slots)
        });
        self.inline.iter().chain(chunks.flatten()).map(Deref::deref)
    }
}

impl<T: Default> Default for Slots<T> {
    fn default() -> Self {
        Self {
            inline: Default::default(),
            chunks: OnceBox::default(),
            open_chunks: AtomicUsize::new(0),
            free: Cell::new(None),
            groups: Cell::new(0),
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
