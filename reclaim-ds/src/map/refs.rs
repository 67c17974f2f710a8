//! What the map's methods return.

use super::order::Entry;
use crate::held::OwnedHeld;
use crate::list::{HeldNode, Node};
use crate::traits::{impl_ref, occupied_error};
use reclaim_core::Reclaimer;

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

occupied_error!(HashMap);
