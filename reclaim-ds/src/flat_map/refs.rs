//! What the map's methods return.

use super::Entry;
use crate::held::{Held, OwnedHeld};
use crate::refs::{entry_refs, impl_ref_eq, impl_refs};
use reclaim_core::counted::Counted;
use reclaim_core::{Guard, Reclaimer};

entry_refs!(FlatMap, Counted<Entry<K, V>>, |node| node);

impl<'a, K, V, R: Reclaimer> Ref<'a, K, V, R> {
    /// # Safety
    ///
    /// The guard protects an entry.
    #[inline(always)]
    pub(super) unsafe fn new(guard: Guard<'a, Counted<Entry<K, V>>, R>) -> Self {
        // SAFETY: the caller's condition.
        Self(unsafe { Held::new(guard) })
    }
}

/// A [`Ref`] that dereferences to the key. From [`keys`](super::FlatMap::keys).
pub struct KeyRef<'a, K, V, R: Reclaimer>(pub(super) Held<'a, Counted<Entry<K, V>>, R>);

/// An [`OwnedRef`] that dereferences to the key.
pub struct OwnedKeyRef<'a, K, V, R: Reclaimer>(OwnedHeld<'a, Counted<Entry<K, V>>, R>);

impl_refs!(KeyRef, OwnedKeyRef<K, V> => K, |node| &node.key);
impl_ref_eq!(Ref<K, V> => V, OwnedRef<K, V> => V);
impl_ref_eq!(KeyRef<K, V> => K, OwnedKeyRef<K, V> => K);
