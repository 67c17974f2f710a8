//! What the map's methods return.

use super::node::Node;
use crate::held::{Held, OwnedHeld};
use reclaim_core::Reclaimer;

crate::refs::entry_refs!(SkipMap, Node<K, V, R>, |node| node.head);
crate::refs::impl_ref_eq!(Ref<K, V> => V, OwnedRef<K, V> => V);

/// A [`Ref`] that dereferences to the key. From [`keys`](super::SkipMap::keys).
pub struct KeyRef<'a, K, V, R: Reclaimer>(pub(super) Held<'a, Node<K, V, R>, R>);

/// An [`OwnedRef`] that dereferences to the key.
pub struct OwnedKeyRef<'a, K, V, R: Reclaimer>(OwnedHeld<'a, Node<K, V, R>, R>);

crate::refs::impl_refs!(KeyRef, OwnedKeyRef<K, V> => K, |node| &node.head.key);
crate::refs::impl_ref_eq!(KeyRef<K, V> => K, OwnedKeyRef<K, V> => K);
