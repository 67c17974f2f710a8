//! What the map's methods return.

use super::node::HeldNode;
use crate::traits::{impl_ref, impl_ref_eq, occupied_error};
use reclaim_core::Reclaimer;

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
impl_ref_eq!(Ref<K, V> => V);

occupied_error!(SkipMap);
