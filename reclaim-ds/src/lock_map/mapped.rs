//! Guards that keep an entry locked, and lead to a part of its value.

use super::slot::AnyLocked;
use super::{Ref, RefMut};
use reclaim_core::Reclaimer;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// A part of a value that is locked for reading, from [`Ref::map`].
#[must_use = "the entry is unlocked when this is dropped"]
pub struct MappedRef<'a, T: ?Sized, R: Reclaimer> {
    part: NonNull<T>,
    _lock: AnyLocked<'a, R>,
    access: PhantomData<&'a T>,
}

/// A part of a value that is locked for writing, from [`RefMut::map`].
#[must_use = "the entry is unlocked when this is dropped"]
pub struct MappedRefMut<'a, T: ?Sized, R: Reclaimer> {
    part: NonNull<T>,
    _lock: AnyLocked<'a, R>,
    access: PhantomData<&'a mut T>,
}

impl<'a, K: 'a, V: 'a, R: Reclaimer> Ref<'a, K, V, R> {
    /// A guard for the `part` of the value. The whole entry stays locked.
    ///
    /// ```
    /// use reclaim_ds::lock_map::{LockMap, Ref};
    ///
    /// let users = LockMap::<_, _, reclaim_era::BiasedEras>::from([(1, ("Ada", 36))]);
    /// let age = Ref::map(users.get(&1).unwrap(), |(_, age)| age);
    /// assert!(*age == 36 && users.try_get_mut(&1).is_none());
    /// ```
    pub fn map<T: ?Sized>(this: Self, part: impl FnOnce(&V) -> &T) -> MappedRef<'a, T, R> {
        let part = NonNull::from(part(&this));
        MappedRef { part, _lock: this.0.into_any(), access: PhantomData }
    }
}

impl<'a, K: 'a, V: 'a, R: Reclaimer> RefMut<'a, K, V, R> {
    /// As [`Ref::map`], for a part to change.
    ///
    /// ```
    /// use reclaim_ds::lock_map::{LockMap, RefMut};
    ///
    /// let users = LockMap::<_, _, reclaim_era::BiasedEras>::from([(1, ("Ada", 36))]);
    /// *RefMut::map(users.get_mut(&1).unwrap(), |(_, age)| age) += 1;
    /// assert_eq!(users.remove(&1), Some(("Ada", 37)));
    /// ```
    pub fn map<T: ?Sized>(
        mut this: Self,
        part: impl FnOnce(&mut V) -> &mut T,
    ) -> MappedRefMut<'a, T, R> {
        let part = NonNull::from(part(&mut this));
        MappedRefMut { part, _lock: this.0.into_any(), access: PhantomData }
    }
}

macro_rules! impl_mapped {
    ($($name:ident),+) => {$(
        // SAFETY: a shared reference to it gives only a `&T`.
        unsafe impl<T: Sync + ?Sized, R: Reclaimer> Sync for $name<'_, T, R> {}

        impl<T: ?Sized, R: Reclaimer> Deref for $name<'_, T, R> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: the part was borrowed from the value, which the lock keeps alive and in its place.
                unsafe { self.part.as_ref() }
            }
        }

        impl<T: fmt::Debug + ?Sized, R: Reclaimer> fmt::Debug for $name<'_, T, R> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }
    )+};
}

impl_mapped!(MappedRef, MappedRefMut);

impl<T: ?Sized, R: Reclaimer> DerefMut for MappedRefMut<'_, T, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`. It was borrowed mutably, and the lock is this guard's alone.
        unsafe { self.part.as_mut() }
    }
}
