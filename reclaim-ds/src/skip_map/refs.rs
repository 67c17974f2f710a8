//! What the map's methods return.

use super::node::HeldNode;
use crate::traits::impl_ref;
use reclaim_core::Reclaimer;
use std::error::Error;
use std::fmt;

/// An entry that a [`SkipMap`](super::SkipMap) holds or once held. It dereferences to the value.
///
/// The entry stays alive and unchanged for as long as this does, even if it is replaced or removed.
/// It blocks no other operation, but it is a guard, and so may delay the domain's garbage. It is not
/// `Send`: clone the value out. If the value has a `key` or `value` method too, call that on `*entry`.
pub struct Ref<'a, K, V, R: Reclaimer>(pub(super) HeldNode<'a, K, V, R>);

impl<K, V, R: Reclaimer> Ref<'_, K, V, R> {
    /// The entry's key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.0.head.key
    }

    /// The entry's value.
    #[inline]
    pub fn value(&self) -> &V {
        &self.0.head.value
    }
}

impl_ref!(Ref<K, V> => V, |this| this.value());

/// The key was already in the map. From [`try_insert`](super::SkipMap::try_insert).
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
