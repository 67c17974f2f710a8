//! A pointer that is valid for as long as a guard.

use crate::{Owned, Pointable, Pointer, tagged};
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::{fmt, ptr};

/// A tagged pointer, possibly null, that was loaded under a guard which lives for `'g`.
///
/// Pointers compare by address and then by tag.
pub struct Shared<'g, T: 'g + ?Sized + Pointable> {
    word: usize,
    marker: PhantomData<(&'g (), *const T)>,
}

impl<T> Shared<'_, T> {
    /// The address, without the tag.
    #[inline]
    pub fn as_raw(&self) -> *const T {
        ptr::with_exposed_provenance(self.address())
    }
}

impl<'g, T: ?Sized + Pointable> Shared<'g, T> {
    #[inline]
    pub(crate) const fn from_word(word: usize) -> Self {
        Self { word, marker: PhantomData }
    }

    #[inline]
    fn address(&self) -> usize {
        tagged::address::<T>(self.word)
    }

    /// The null pointer, with a tag of zero.
    #[inline]
    pub const fn null() -> Self {
        Self::from_word(0)
    }

    /// Whether the address is null, whatever the tag.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.address() == 0
    }

    /// The object.
    ///
    /// # Safety
    ///
    /// The pointer leads to an object that is neither destroyed nor borrowed mutably during `'g`. The
    /// object's initialisation happens before this call, which a `Relaxed` load does not ensure.
    #[inline]
    #[allow(clippy::should_implement_trait, reason = "the name is the original's")]
    pub unsafe fn deref(&self) -> &'g T {
        // SAFETY: the caller's conditions.
        unsafe { T::deref(self.address()) }
    }

    /// The object, to change.
    ///
    /// # Safety
    ///
    /// As for [`deref`](Self::deref), and nothing else uses the object while the result is in use.
    #[inline]
    #[allow(clippy::should_implement_trait, reason = "the name is the original's")]
    pub unsafe fn deref_mut(&mut self) -> &'g mut T {
        // SAFETY: the caller's conditions.
        unsafe { T::deref_mut(self.address()) }
    }

    /// The object, or `None` if the pointer is null.
    ///
    /// # Safety
    ///
    /// As for [`deref`](Self::deref), unless the pointer is null.
    #[inline]
    pub unsafe fn as_ref(&self) -> Option<&'g T> {
        // SAFETY: the caller's conditions.
        (!self.is_null()).then(|| unsafe { self.deref() })
    }

    /// Takes ownership of the object.
    ///
    /// # Panics
    ///
    /// In a debug build, if the pointer is null.
    ///
    /// # Safety
    ///
    /// The pointer leads to a live object that nothing else owns or uses from now on.
    #[inline]
    pub unsafe fn into_owned(self) -> Owned<T> {
        debug_assert!(!self.is_null(), "a null pointer cannot be owned");
        // SAFETY: the caller's condition.
        unsafe { Owned::from_usize(self.word) }
    }

    /// Takes ownership of the object, or returns `None` if the pointer is null.
    ///
    /// # Safety
    ///
    /// As for [`into_owned`](Self::into_owned), unless the pointer is null.
    #[inline]
    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        // SAFETY: the caller's condition.
        (!self.is_null()).then(|| unsafe { self.into_owned() })
    }

    /// The tag.
    #[inline]
    pub fn tag(&self) -> usize {
        tagged::tag::<T>(self.word)
    }

    /// The same address, with as many low bits of `tag` as the alignment leaves room for.
    #[inline]
    pub fn with_tag(&self, tag: usize) -> Self {
        Self::from_word(tagged::with_tag::<T>(self.word, tag))
    }
}

impl<T: ?Sized + Pointable> Pointer<T> for Shared<'_, T> {
    #[inline]
    fn into_usize(self) -> usize {
        self.word
    }

    #[inline]
    unsafe fn from_usize(data: usize) -> Self {
        Self::from_word(data)
    }
}

impl<T> From<*const T> for Shared<'_, T> {
    /// # Panics
    ///
    /// If `raw` is not aligned.
    #[inline]
    fn from(raw: *const T) -> Self {
        Self::from_word(tagged::untagged(raw))
    }
}

impl<T: ?Sized + Pointable> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized + Pointable> Copy for Shared<'_, T> {}

impl<T: ?Sized + Pointable> Default for Shared<'_, T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T: ?Sized + Pointable> PartialEq for Shared<'_, T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.word == other.word
    }
}

impl<T: ?Sized + Pointable> Eq for Shared<'_, T> {}

impl<T: ?Sized + Pointable> PartialOrd for Shared<'_, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: ?Sized + Pointable> Ord for Shared<'_, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.word.cmp(&other.word)
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        tagged::debug::<T>("Shared", self.word, f)
    }
}

impl<T: ?Sized + Pointable> fmt::Pointer for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&tagged::printable::<T>(self.word), f)
    }
}
