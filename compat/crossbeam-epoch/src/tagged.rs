//! A pointer as one word: an address, with a tag in the low bits that its alignment leaves free.
//!
//! The API passes words as `usize`, so an address is exposed when it becomes one.

use crate::Pointable;
use std::{fmt, ptr};

/// An [`Owned`](crate::Owned) or a [`Shared`](crate::Shared): what an [`Atomic`](crate::Atomic) can store.
pub trait Pointer<T: ?Sized + Pointable> {
    /// The address and the tag, as one word.
    fn into_usize(self) -> usize;

    /// Undoes [`into_usize`](Self::into_usize).
    ///
    /// # Safety
    ///
    /// `data` came from `into_usize`, and at most one owner is made from it.
    unsafe fn from_usize(data: usize) -> Self;
}

/// The bits of a word that hold the tag.
#[inline]
pub(crate) const fn tag_bits<T: ?Sized + Pointable>() -> usize {
    (1 << T::ALIGN.trailing_zeros()) - 1
}

#[inline]
pub(crate) fn address<T: ?Sized + Pointable>(word: usize) -> usize {
    word & !tag_bits::<T>()
}

#[inline]
pub(crate) fn tag<T: ?Sized + Pointable>(word: usize) -> usize {
    word & tag_bits::<T>()
}

/// `word` with as much of `new` as fits for its tag.
#[inline]
pub(crate) fn with_tag<T: ?Sized + Pointable>(word: usize, new: usize) -> usize {
    address::<T>(word) | tag::<T>(new)
}

/// The word of `raw`, with a tag of zero. Panics if `raw` is not aligned.
#[inline]
#[track_caller]
pub(crate) fn untagged<T>(raw: *const T) -> usize {
    assert!(raw.is_aligned(), "unaligned pointer");
    raw.expose_provenance()
}

/// The address alone, for printing.
pub(crate) fn printable<T: ?Sized + Pointable>(word: usize) -> *const () {
    ptr::without_provenance(address::<T>(word))
}

pub(crate) fn debug<T: ?Sized + Pointable>(
    name: &str,
    word: usize,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    f.debug_struct(name).field("raw", &address::<T>(word)).field("tag", &tag::<T>(word)).finish()
}
