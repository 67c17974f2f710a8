//! What the map's methods return.

use super::Entry;
use crate::held::{Held, OwnedHeld};
use crate::traits::{impl_ref, impl_ref_eq, occupied_error};
use reclaim_core::{Guard, Reclaimer};

/// An entry that a [`FlatMap`](super::FlatMap) holds or once held. It dereferences to the value, and
/// compares by it.
///
/// The entry stays alive and unchanged for as long as this does, even if it is replaced or removed.
/// It blocks no other operation, but it is a guard, and so may delay the domain's garbage. It is not
/// `Send`; an [`OwnedRef`] is. If the value has a `key` or `value` method too, call that on `*entry`.
pub struct Ref<'a, K, V, R: Reclaimer>(pub(super) Held<'a, Entry<K, V>, R>);

impl<'a, K, V, R: Reclaimer> Ref<'a, K, V, R> {
    /// # Safety
    ///
    /// The guard protects an entry.
    #[inline(always)]
    pub(super) unsafe fn new(guard: Guard<'a, Entry<K, V>, R>) -> Self {
        // SAFETY: the caller's condition.
        Self(unsafe { Held::new(guard) })
    }
}

/// A [`Ref`] that is `Send` and `Sync`, so that it can cross an `.await`. From
/// [`get_owned`](super::FlatMap::get_owned) and [`iter_owned`](super::FlatMap::iter_owned).
pub struct OwnedRef<'a, K, V, R: Reclaimer>(pub(super) OwnedHeld<'a, Entry<K, V>, R>);

/// A [`Ref`] that dereferences to the key. From [`keys`](super::FlatMap::keys).
pub struct KeyRef<'a, K, V, R: Reclaimer>(pub(super) Ref<'a, K, V, R>);

macro_rules! impl_entry {
    ($($name:ident),+) => {$(
        impl<K, V, R: Reclaimer> $name<'_, K, V, R> {
            /// The entry's key.
            #[inline]
            pub fn key(&self) -> &K {
                &self.0.key
            }

            /// The entry's value.
            #[inline]
            pub fn value(&self) -> &V {
                &self.0.value
            }
        }

        impl_ref!($name<K, V> => V, |this| this.value());
        impl_ref_eq!($name<K, V> => V);
    )+};
}

impl_entry!(Ref, OwnedRef);
impl_ref!(KeyRef<K, V> => K, |this| this.0.key());
impl_ref_eq!(KeyRef<K, V> => K);
occupied_error!(FlatMap);
