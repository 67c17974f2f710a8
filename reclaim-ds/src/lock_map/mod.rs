//! [`LockMap`], its entries and iterators, and the guards that it hands out.

mod entry;
mod guards;
mod iter;
mod keyed;
mod mapped;
#[cfg(any(reclaim_loom, reclaim_shuttle))]
mod model;
mod slot;

pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use guards::{Ref, RefMut};
pub use iter::{IntoIter, Iter, IterMut};
pub use mapped::{MappedRef, MappedRefMut};

use crate::FlatMap;
use crate::count::Count;
use crate::flat_map::TryReserveError;
use crate::traits::{impl_hash_map, impl_map_values, impl_table_methods};
use crossbeam_utils::CachePadded;
use reclaim_core::Reclaimer;
use slot::Slot;
use std::hash::{BuildHasher, Hash, RandomState};

/// A hash map whose values change in place: a [`FlatMap`] with a readers-writer lock in each entry.
///
/// ```
/// use reclaim_ds::LockMap;
/// use std::sync::mpsc;
///
/// let waiting: LockMap<u32, Vec<mpsc::Sender<&str>>, reclaim_era::BiasedEras> = LockMap::new();
/// let (sender, answer) = mpsc::channel();
/// waiting.entry(7).or_default().push(sender); // in place
/// for sender in waiting.remove(&7).unwrap_or_default() { // by value
///     sender.send("done").unwrap();
/// }
/// assert_eq!(answer.recv(), Ok("done"));
/// ```
///
/// **It is not lock-free.** A guard blocks those who want the same key, and nobody else: while it holds
/// one, a thread may insert, remove and change other keys, and make the map grow. Otherwise the rules of
/// a `Mutex` apply. A thread that locks one key twice deadlocks, and so do two that each hold the key
/// which the other wants. Even two read guards on one key can, if a writer comes between them. `iter`,
/// `retain`, `clear`, `clone` and `==` lock every key in turn. Any call that a thread makes while it holds
/// a guard may drop values that were removed from other containers, so their destructors must not lock that key.
///
/// A removed value is the caller's at once. Its key is dropped later, on any thread, since lookups may still be
/// comparing it. `domain().flush()` hurries that.
///
/// A panic poisons nothing. The locks take turns fairly, so a slow writer is not starved by fast ones.
///
/// Pick a `LockMap` to change values in place, to get them back by value, or to run an initialiser only
/// once. Pick a `FlatMap` if values are mostly read: its readers write nothing and never wait.
pub struct LockMap<K, V, R: Reclaimer, S = RandomState> {
    entries: FlatMap<K, Slot<V>, R, S>,
    /// The entries that have a value.
    count: CachePadded<Count>,
}

impl_table_methods!(LockMap<K, V>, "map", entries, |entries| Self { entries, count: CachePadded::default() });

impl<K, V, R: Reclaimer, S> LockMap<K, V, R, S> {
    /// The number of keys that have a value. It is exact while no other thread writes. Otherwise it may
    /// also count keys that come or go during the call.
    pub fn len(&self) -> usize {
        self.count.at_most()
    }

    fn cancel_reservation(&self) {
        self.entries.cancel_reservation();
    }
}

impl_hash_map!(LockMap);
impl_map_values!(LockMap, reclaim_core::counted::quietly);
