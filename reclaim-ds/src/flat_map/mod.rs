//! [`FlatMap`], its iterators, and the references and errors that it hands out.

mod compute;
mod iter;
mod keyed;
mod refs;
#[cfg(test)]
mod tests;
mod trie;

pub use crate::update::Change;
pub use compute::Computed;
pub use iter::{IntoIter, Iter, Keys, OwnedIter};
pub use refs::{KeyRef, OccupiedError, OwnedKeyRef, OwnedRef, Ref};

use crate::mixer::Mixer;
use crate::traits::{impl_hash_map, impl_map_debug, impl_map_values};
use reclaim_core::{Atomic, Reclaimer};
use std::error::Error;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::marker::PhantomData;
pub(crate) use trie::Tag;
use trie::Trie;

/// A lock-free hash map that grows and shrinks by itself, a small table at a time.
///
/// Entries are immutable: [`insert`](Self::insert), [`update`](Self::update) and
/// [`compute`](Self::compute) replace one in a single step, and readers of the old one keep it. No
/// call waits for another, so a [`Ref`] or a closure may use the same map without a deadlock.
///
/// ```
/// use reclaim_ds::FlatMap;
/// use reclaim_era::BiasedEras;
///
/// let hits: FlatMap<&str, u32, BiasedEras> = FlatMap::new();
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| {
///             hits.update_or_insert_with("/index", |count| count + 1, || 1);
///         });
///     }
/// });
/// assert_eq!(*hits.get("/index").unwrap(), 4);
/// assert_eq!(hits.get("/other"), None);
/// ```
// In this order, all that a lookup reads is side by side.
#[repr(C)]
pub struct FlatMap<K, V, R: Reclaimer, S = RandomState> {
    hasher: S,
    mixer: Mixer,
    /// Its entries are of the type below, and of no other.
    trie: Trie<R>,
    entries: PhantomData<Atomic<Entry<K, V>, R>>,
}

// SAFETY: moving the map moves its entries and hasher. `Sync` is derived, and needs entries that are
// `Send + Sync`.
unsafe impl<K: Send, V: Send, R: Reclaimer, S: Send> Send for FlatMap<K, V, R, S> {}

pub(crate) struct Entry<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
}

impl<K, V, R: Reclaimer> FlatMap<K, V, R> {
    /// An empty map in the scheme's process-wide domain. It allocates nothing until it is used.
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty map in `domain`.
    pub fn new_in(domain: R) -> Self {
        Self::with_hasher_in(RandomState::new(), domain)
    }

    /// An empty map in the scheme's process-wide domain that has [reserved](Self::reserve) room for
    /// `capacity` entries.
    ///
    /// # Panics
    ///
    /// If no map has room for that many.
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, RandomState::new())
    }
}

impl<K, V, R: Reclaimer, S> FlatMap<K, V, R, S> {
    /// An empty map in the scheme's process-wide domain that hashes with `hasher`.
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_hasher_in(hasher, R::default())
    }

    /// An empty map in `domain` that hashes with `hasher`.
    pub fn with_hasher_in(hasher: S, domain: R) -> Self {
        Self { hasher, mixer: Mixer::new(), trie: Trie::new(domain), entries: PhantomData }
    }

    /// As [`with_capacity`](Self::with_capacity), for a map that hashes with `hasher`.
    ///
    /// # Panics
    ///
    /// If no map has room for that many.
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let map = Self::with_hasher(hasher);
        map.reserve(capacity);
        map
    }

    /// Plans for `additional` more entries, so that the map needs few rebuilds to take them.
    ///
    /// The memory is allocated a table at a time, when insertions first use it. It stays until
    /// [`shrink_to_fit`](Self::shrink_to_fit).
    ///
    /// # Panics
    ///
    /// If no map has room for that many: 2³² entries on a 64-bit target.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        if let Err(error) = self.try_reserve(additional) {
            panic!("{error}");
        }
    }

    /// As [`reserve`](Self::reserve), with an error in place of the panic.
    ///
    /// ```
    /// let map = reclaim_ds::FlatMap::<u32, u32, reclaim_era::BiasedEras>::new();
    /// assert!(map.try_reserve(usize::MAX).is_err());
    /// map.try_reserve(1000).unwrap();
    /// assert!(map.capacity() >= 1000);
    /// ```
    ///
    /// # Errors
    ///
    /// If no map has room for that many. The call allocates nothing, so it cannot tell whether the
    /// machine has the memory.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        let entries = self.len().saturating_add(additional);
        self.trie.reserve(entries).then_some(()).ok_or(TryReserveError(()))
    }

    /// About how many entries the map has room for, or has reserved room for. It is at least
    /// [`len`](Self::len). It visits each of the map's tables, so keep it off hot paths.
    pub fn capacity(&self) -> usize {
        self.trie.capacity()
    }

    /// Gives up what was reserved, and fits each table to its entries. Without this, a table that is
    /// larger than was reserved shrinks once it is about a seventh full.
    /// This is a bulk operation, which may run many destructors.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let map: FlatMap<u32, u32, reclaim_era::BiasedEras> = FlatMap::with_capacity(100_000);
    /// map.insert(1, 1);
    /// map.shrink_to_fit();
    /// assert!(map.capacity() < 10);
    /// ```
    pub fn shrink_to_fit(&self) {
        self.trie.shrink_to_fit();
    }

    /// The number of entries. It is exact while no other thread writes. Otherwise it may also count
    /// entries that come or go during the call.
    pub fn len(&self) -> usize {
        self.trie.len()
    }

    /// Whether [`len`](Self::len) is zero. If so, the map was empty at some moment during the call.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The map's domain.
    #[inline]
    pub fn domain(&self) -> &R {
        &self.trie.domain
    }

    /// The map's hasher.
    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    pub(crate) fn cancel_reservation(&self) {
        self.trie.cancel_reservation();
    }
}

impl_hash_map!(FlatMap);
impl_map_debug!(FlatMap);
impl_map_values!(FlatMap);

/// No map has room for that many entries. From [`FlatMap::try_reserve`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TryReserveError(());

impl fmt::Display for TryReserveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("capacity overflow: no map has room for that many entries")
    }
}

impl Error for TryReserveError {}
