//! A pointer that threads share.

#![allow(clippy::needless_lifetimes, reason = "the signatures are the original's")]

use crate::{Guard, Owned, Pointable, Pointer, Shared, tagged};
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A tagged pointer, possibly null, that threads load and change atomically.
///
/// It does not own its object: dropping it frees nothing. The methods take orderings as those of
/// [`AtomicUsize`] do, and panic on the same invalid ones.
///
/// ```
/// use crossbeam_epoch::{Atomic, Owned, Shared, pin};
/// use std::sync::atomic::Ordering::{AcqRel, Acquire};
///
/// let (slot, guard) = (Atomic::null(), pin());
/// let first = slot.compare_exchange(Shared::null(), Owned::new(1), AcqRel, Acquire, &guard).unwrap();
/// let refused = slot.compare_exchange(Shared::null(), Owned::new(2), AcqRel, Acquire, &guard);
/// let refused = refused.unwrap_err();
/// assert_eq!((refused.current, *refused.new), (first, 2));
/// # drop(unsafe { slot.into_owned() });
/// ```
pub struct Atomic<T: ?Sized + Pointable> {
    word: AtomicUsize,
    marker: PhantomData<*mut T>,
}

// SAFETY: it lets other threads read the object and drop it, which these bounds allow.
unsafe impl<T: ?Sized + Pointable + Send + Sync> Send for Atomic<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Pointable + Send + Sync> Sync for Atomic<T> {}

/// The pointer held something else. From [`Atomic::compare_exchange`].
pub struct CompareExchangeError<'g, T: ?Sized + Pointable, P: Pointer<T>> {
    /// What the pointer held.
    pub current: Shared<'g, T>,
    /// What was not stored.
    pub new: P,
}

impl<T, P: Pointer<T> + fmt::Debug> fmt::Debug for CompareExchangeError<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { current, new } = self;
        f.debug_struct("CompareExchangeError").field("current", current).field("new", new).finish()
    }
}

pub(crate) type Exchanged<'g, T, P> = Result<Shared<'g, T>, CompareExchangeError<'g, T, P>>;

/// Offers the word of `new` to `exchange`, and gives `new` back if that refuses it.
#[inline]
fn offer<'g, T: ?Sized + Pointable, P: Pointer<T>>(
    new: P,
    exchange: impl FnOnce(usize) -> Result<usize, usize>,
) -> Exchanged<'g, T, P> {
    let word = new.into_usize();
    match exchange(word) {
        Ok(_) => Ok(Shared::from_word(word)),
        Err(current) => Err(CompareExchangeError {
            current: Shared::from_word(current),
            // SAFETY: the word came from a `P`, and was stored nowhere.
            new: unsafe { P::from_usize(word) },
        }),
    }
}

impl<T> Atomic<T> {
    /// Moves a value to the heap, and points to it.
    pub fn new(init: T) -> Self {
        Self::init(init)
    }
}

impl<T: ?Sized + Pointable> Atomic<T> {
    #[inline]
    const fn from_word(word: usize) -> Self {
        Self { word: AtomicUsize::new(word), marker: PhantomData }
    }

    /// Allocates an object from its [initialiser](Pointable::Init), and points to it.
    pub fn init(init: T::Init) -> Self {
        Self::from_word(Owned::<T>::init(init).into_usize())
    }

    /// The null pointer, with a tag of zero.
    #[inline]
    pub const fn null() -> Self {
        Self::from_word(0)
    }

    /// Reads the pointer.
    #[inline]
    pub fn load<'g>(&self, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.word.load(ord))
    }

    /// Reads the pointer, ordered before the reads that go through it. This is an `Acquire` load.
    #[inline]
    pub fn load_consume<'g>(&self, guard: &'g Guard) -> Shared<'g, T> {
        // Pairs with the caller's store.
        self.load(Ordering::Acquire, guard)
    }

    /// Overwrites the pointer.
    #[inline]
    pub fn store<P: Pointer<T>>(&self, new: P, ord: Ordering) {
        self.word.store(new.into_usize(), ord);
    }

    /// Overwrites the pointer, and returns what it held.
    #[inline]
    pub fn swap<'g, P: Pointer<T>>(&self, new: P, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.word.swap(new.into_usize(), ord))
    }

    /// Stores `new` if the pointer is `current`, tag included, and returns **what it has stored**.
    ///
    /// # Errors
    ///
    /// Gives `new` back, with what the pointer holds, if that is not `current`.
    #[inline]
    pub fn compare_exchange<'g, P: Pointer<T>>(
        &self,
        current: Shared<'_, T>,
        new: P,
        success: Ordering,
        failure: Ordering,
        _: &'g Guard,
    ) -> Exchanged<'g, T, P> {
        offer(new, |new| self.word.compare_exchange(current.into_usize(), new, success, failure))
    }

    /// As [`compare_exchange`](Self::compare_exchange), for use in a loop.
    ///
    /// # Errors
    ///
    /// It may fail even if the pointer is `current`.
    #[inline]
    pub fn compare_exchange_weak<'g, P: Pointer<T>>(
        &self,
        current: Shared<'_, T>,
        new: P,
        success: Ordering,
        failure: Ordering,
        _: &'g Guard,
    ) -> Exchanged<'g, T, P> {
        let current = current.into_usize();
        offer(new, |new| self.word.compare_exchange_weak(current, new, success, failure))
    }

    /// Replaces the pointer by what `func` makes of it, and returns what it held. `func` runs again
    /// whenever the exchange fails.
    ///
    /// # Errors
    ///
    /// Returns what the pointer holds, if `func` gives `None` for that.
    pub fn fetch_update<'g, F>(
        &self,
        set_order: Ordering,
        fail_order: Ordering,
        guard: &'g Guard,
        mut func: F,
    ) -> Result<Shared<'g, T>, Shared<'g, T>>
    where
        F: FnMut(Shared<'g, T>) -> Option<Shared<'g, T>>,
    {
        let mut seen = self.load(fail_order, guard);
        loop {
            let new = func(seen).ok_or(seen)?;
            let exchanged = self.compare_exchange_weak(seen, new, set_order, fail_order, guard);
            let Err(refused) = exchanged else { return Ok(seen) };
            seen = refused.current;
        }
    }

    /// Keeps only the bits of `val` in the tag, and returns what the pointer held.
    #[inline]
    pub fn fetch_and<'g>(&self, val: usize, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.word.fetch_and(tagged::with_tag::<T>(usize::MAX, val), ord))
    }

    /// Sets the bits of `val` in the tag, and returns what the pointer held.
    #[inline]
    pub fn fetch_or<'g>(&self, val: usize, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.word.fetch_or(tagged::tag::<T>(val), ord))
    }

    /// Flips the bits of `val` in the tag, and returns what the pointer held.
    #[inline]
    pub fn fetch_xor<'g>(&self, val: usize, ord: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.word.fetch_xor(tagged::tag::<T>(val), ord))
    }

    /// Takes ownership of the object, as the destructor of a structure does.
    ///
    /// # Panics
    ///
    /// In a debug build, if the pointer is null.
    ///
    /// # Safety
    ///
    /// As for [`Shared::into_owned`].
    pub unsafe fn into_owned(self) -> Owned<T> {
        // SAFETY: the caller's condition.
        unsafe { Shared::from_word(self.word.into_inner()).into_owned() }
    }

    /// Takes ownership of the object, or returns `None` if the pointer is null.
    ///
    /// # Safety
    ///
    /// As for [`Shared::try_into_owned`].
    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        // SAFETY: the caller's condition.
        unsafe { Shared::from_word(self.word.into_inner()).try_into_owned() }
    }
}

impl<T: ?Sized + Pointable> Clone for Atomic<T> {
    /// A second pointer to the same object, from a `Relaxed` load.
    fn clone(&self) -> Self {
        Self::from_word(self.word.load(Ordering::Relaxed))
    }
}

impl<T: ?Sized + Pointable> Default for Atomic<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        tagged::debug::<T>("Atomic", self.word.load(Ordering::Relaxed), f)
    }
}

impl<T: ?Sized + Pointable> fmt::Pointer for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&tagged::printable::<T>(self.word.load(Ordering::Relaxed)), f)
    }
}

impl<T> From<T> for Atomic<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<Box<T>> for Atomic<T> {
    fn from(boxed: Box<T>) -> Self {
        Self::from_word(Owned::<T>::from(boxed).into_usize())
    }
}

impl<T> From<*const T> for Atomic<T> {
    fn from(raw: *const T) -> Self {
        Self::from_word(raw.expose_provenance())
    }
}

impl<T: ?Sized + Pointable> From<Owned<T>> for Atomic<T> {
    fn from(owned: Owned<T>) -> Self {
        Self::from_word(owned.into_usize())
    }
}

impl<'g, T: ?Sized + Pointable> From<Shared<'g, T>> for Atomic<T> {
    fn from(shared: Shared<'g, T>) -> Self {
        Self::from_word(shared.into_usize())
    }
}
