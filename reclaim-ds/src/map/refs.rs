//! What the map's methods return.

use super::order::Entry;
use crate::held::OwnedHeld;
use crate::list::{HeldNode, Node};
use crate::traits::impl_ref;
use reclaim_core::Reclaimer;
use std::error::Error;
use std::fmt;

/// An entry that a [`HashMap`](super::HashMap) holds or once held. It dereferences to the value.
///
/// The entry stays alive and unchanged for as long as this does, even if it is replaced or removed.
/// It blocks no other operation, but it is a guard, and so may delay the domain's garbage. It is not
/// `Send`; an [`OwnedRef`] is. If the value has a `key` or `value` method too, call that on `*entry`.
pub struct Ref<'a, K, V, R: Reclaimer>(pub(super) HeldNode<'a, Entry<K, V>, R>);

impl<K, V, R: Reclaimer> Ref<'_, K, V, R> {
    /// The entry's key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.0.entry.key
    }

    /// The entry's value.
    #[inline]
    pub fn value(&self) -> &V {
        &self.0.entry.value
    }
}

impl_ref!(Ref<K, V> => V, |this| this.value());

/// A [`Ref`] that is `Send` and `Sync`, so that it can cross an `.await`. From
/// [`get_owned`](super::HashMap::get_owned) and [`iter_owned`](super::HashMap::iter_owned).
pub struct OwnedRef<'a, K, V, R: Reclaimer>(pub(super) OwnedHeld<'a, Node<Entry<K, V>, R>, R>);

impl<K, V, R: Reclaimer> OwnedRef<'_, K, V, R> {
    /// The entry's key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.0.entry.key
    }

    /// The entry's value.
    #[inline]
    pub fn value(&self) -> &V {
        &self.0.entry.value
    }
}

impl_ref!(OwnedRef<K, V> => V, |this| this.value());

/// The key was already in the map. From [`try_insert`](super::HashMap::try_insert).
#[non_exhaustive]
pub struct OccupiedError<'a, K, V, R: Reclaimer> {
    /// The entry that is in the map.
    pub current: Ref<'a, K, V, R>,
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

impl<K, V, R: Reclaimer> fmt::Debug for OccupiedError<'_, K, V, R> {
    /// Shows neither key nor value, so that `unwrap` asks nothing of their types.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OccupiedError").finish_non_exhaustive()
    }
}

impl<K, V, R: Reclaimer> fmt::Display for OccupiedError<'_, K, V, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map")
    }
}

impl<K, V, R: Reclaimer> Error for OccupiedError<'_, K, V, R> {}
