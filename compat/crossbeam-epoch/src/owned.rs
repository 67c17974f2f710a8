//! The owner of an object that is not shared.

use crate::{Guard, Pointable, Pointer, Shared, tagged};
use std::borrow::{Borrow, BorrowMut};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::{fmt, ptr};

/// An object on the heap and its sole owner: a `Box` with a tag.
///
/// ```
/// let mut number = crossbeam_epoch::Owned::new(1_u32).with_tag(3);
/// *number += 1;
/// assert_eq!((*number, number.tag()), (2, 3));
/// ```
pub struct Owned<T: ?Sized + Pointable> {
    word: usize,
    marker: PhantomData<Box<T>>,
}

impl<T> Owned<T> {
    /// Moves a value to the heap.
    #[inline]
    pub fn new(init: T) -> Self {
        Self::init(init)
    }

    /// The owner of the object at `raw`.
    ///
    /// # Panics
    ///
    /// If `raw` is not aligned.
    ///
    /// # Safety
    ///
    /// As for [`Box::from_raw`].
    #[inline]
    pub unsafe fn from_raw(raw: *mut T) -> Self {
        // SAFETY: a sized object is a `Box`, which the caller gives up.
        unsafe { Self::from_usize(tagged::untagged(raw)) }
    }

    /// The same allocation as a `Box`, without the tag.
    #[inline]
    pub fn into_box(self) -> Box<T> {
        let address = tagged::address::<T>(self.into_usize());
        // SAFETY: a sized object is a `Box`, and `self` has given it up.
        unsafe { Box::from_raw(ptr::with_exposed_provenance_mut(address)) }
    }
}

impl<T: ?Sized + Pointable> Owned<T> {
    /// Allocates an object from its [initialiser](Pointable::Init).
    #[inline]
    pub fn init(init: T::Init) -> Self {
        // SAFETY: the object is new, and so has no other owner.
        unsafe { Self::from_usize(T::init(init)) }
    }

    /// Gives up ownership. The object leaks unless it is destroyed or owned again.
    #[inline]
    #[allow(clippy::needless_lifetimes, reason = "callers may name the lifetime")]
    pub fn into_shared<'g>(self, _: &'g Guard) -> Shared<'g, T> {
        Shared::from_word(self.into_usize())
    }

    /// The tag.
    #[inline]
    pub fn tag(&self) -> usize {
        tagged::tag::<T>(self.word)
    }

    /// Replaces the tag by as many low bits of `tag` as the alignment leaves room for.
    #[inline]
    pub fn with_tag(mut self, tag: usize) -> Self {
        self.word = tagged::with_tag::<T>(self.word, tag);
        self
    }
}

impl<T: ?Sized + Pointable> Pointer<T> for Owned<T> {
    #[inline]
    fn into_usize(self) -> usize {
        ManuallyDrop::new(self).word
    }

    #[inline]
    unsafe fn from_usize(data: usize) -> Self {
        debug_assert!(data != 0, "a null pointer cannot be owned");
        Self { word: data, marker: PhantomData }
    }
}

impl<T: ?Sized + Pointable> Drop for Owned<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the object is ours, and is not used again.
        unsafe { T::drop(tagged::address::<T>(self.word)) }
    }
}

impl<T: ?Sized + Pointable> Deref for Owned<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the object is ours.
        unsafe { T::deref(tagged::address::<T>(self.word)) }
    }
}

impl<T: ?Sized + Pointable> DerefMut for Owned<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the object is ours alone.
        unsafe { T::deref_mut(tagged::address::<T>(self.word)) }
    }
}

impl<T: Clone> Clone for Owned<T> {
    /// A new object, with the same tag.
    fn clone(&self) -> Self {
        Self::new(T::clone(self)).with_tag(self.tag())
    }
}

impl<T: ?Sized + Pointable> fmt::Debug for Owned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        tagged::debug::<T>("Owned", self.word, f)
    }
}

impl<T> From<T> for Owned<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<Box<T>> for Owned<T> {
    fn from(boxed: Box<T>) -> Self {
        // SAFETY: the pointer is a box's.
        unsafe { Self::from_raw(Box::into_raw(boxed)) }
    }
}

impl<T: ?Sized + Pointable> AsRef<T> for Owned<T> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized + Pointable> AsMut<T> for Owned<T> {
    fn as_mut(&mut self) -> &mut T {
        self
    }
}

impl<T: ?Sized + Pointable> Borrow<T> for Owned<T> {
    fn borrow(&self) -> &T {
        self
    }
}

impl<T: ?Sized + Pointable> BorrowMut<T> for Owned<T> {
    fn borrow_mut(&mut self) -> &mut T {
        self
    }
}
