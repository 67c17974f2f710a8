//! The guards that keep one entry locked.

use super::slot::Locked;
use reclaim_core::Reclaimer;
use std::fmt;
use std::ops::{Deref, DerefMut};

/// An entry of a [`LockMap`](super::LockMap) that is locked for reading. It dereferences to the value.
///
/// It stays on its thread, and holds back no garbage. If the value has a `key`, `value` or `pair` method
/// too, call that on `*entry`. Like the guard of any lock, it can be [mapped](Self::map) but not cloned or sent.
#[must_use = "the entry is unlocked when this is dropped"]
pub struct Ref<'a, K, V, R: Reclaimer>(pub(super) Locked<'a, K, V, R, false>);

/// As [`Ref`], for writing.
#[must_use = "the entry is unlocked when this is dropped"]
pub struct RefMut<'a, K, V, R: Reclaimer>(pub(super) Locked<'a, K, V, R, true>);

const PRESENT: &str = "a guard is made only for an entry that has a value";

macro_rules! impl_guard {
    ($($name:ident),+) => {$(
        impl<K, V, R: Reclaimer> $name<'_, K, V, R> {
            /// The entry's key.
            #[inline]
            pub fn key(&self) -> &K {
                self.0.key()
            }

            /// The entry's value.
            #[inline]
            pub fn value(&self) -> &V {
                self.0.value().expect(PRESENT)
            }

            /// The key and the value.
            #[inline]
            pub fn pair(&self) -> (&K, &V) {
                (self.key(), self.value())
            }
        }

        impl<K, V, R: Reclaimer> Deref for $name<'_, K, V, R> {
            type Target = V;

            #[inline]
            fn deref(&self) -> &V {
                self.value()
            }
        }

        impl<K, V: fmt::Debug, R: Reclaimer> fmt::Debug for $name<'_, K, V, R> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.value().fmt(f)
            }
        }

        impl<K, V: fmt::Display, R: Reclaimer> fmt::Display for $name<'_, K, V, R> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.value().fmt(f)
            }
        }
    )+};
}

impl_guard!(Ref, RefMut);
crate::refs::impl_ref_eq!(Ref<K, V> => V, RefMut<K, V> => V);

impl<'a, K, V, R: Reclaimer> RefMut<'a, K, V, R> {
    /// Lets other readers in, with no writer in between.
    ///
    /// ```
    /// let ports = reclaim_ds::LockMap::<_, _, reclaim_era::BiasedEras>::new();
    /// let port = ports.entry("http").or_insert(80).downgrade();
    /// assert!(ports.try_get("http").is_some() && ports.try_get_mut("http").is_none());
    /// drop(port);
    /// assert_eq!(ports.remove("http"), Some(80));
    /// ```
    pub fn downgrade(self) -> Ref<'a, K, V, R> {
        Ref(self.0.downgrade())
    }

    /// The entry's value, to change.
    #[inline]
    pub fn value_mut(&mut self) -> &mut V {
        self.pair_mut().1
    }

    /// The key, and the value to change.
    #[inline]
    pub fn pair_mut(&mut self) -> (&K, &mut V) {
        let (key, value) = self.0.pair_mut();
        (key, value.expect(PRESENT))
    }
}

impl<K, V, R: Reclaimer> DerefMut for RefMut<'_, K, V, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}
