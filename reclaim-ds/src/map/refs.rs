//! What the map's methods return.

use super::order::Entry;
use crate::list::Node;
use reclaim_core::Reclaimer;

crate::refs::entry_refs!(HashMap, Node<Entry<K, V>, R>, |node| node.entry);
