//! What the map's methods return.

use super::node::Node;
use reclaim_core::Reclaimer;

crate::refs::entry_refs!(SkipMap, Node<K, V, R>, |node| node.head);
crate::refs::impl_ref_eq!(Ref<K, V> => V, OwnedRef<K, V> => V);
