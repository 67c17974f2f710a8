//! [`SkipMap`], its iterators, and the references and errors that it hands out.

mod bulk;
mod change;
mod compute;
mod cursor;
mod height;
mod keyed;
mod list;
mod node;
mod owned_range;
mod range;
mod read_ahead;
mod refs;
mod steps;
mod traits;
mod walk;

pub use crate::update::Change;
pub use bulk::Keys;
pub use compute::Computed;
pub use owned_range::{OwnedIter, OwnedRange};
pub use range::{Iter, Range};
pub use refs::{KeyRef, OccupiedError, OwnedKeyRef, OwnedRef, Ref};
pub use traits::IntoIter;

use list::List;
use reclaim_core::Reclaimer;
use std::marker::PhantomData;

/// A lock-free ordered map: a skip list, with one allocation for each entry.
///
/// An operation on one key takes logarithmic time on average. Entries are immutable:
/// [`insert`](Self::insert) replaces one in a single step, and readers of the old one keep it. Every
/// method that returns one entry takes effect at one instant, those for the first and last included.
///
/// ```
/// use reclaim_ds::SkipMap;
/// use reclaim_epoch::NewEpoch;
///
/// let log: SkipMap<u64, String, NewEpoch> = SkipMap::new();
/// std::thread::scope(|scope| {
///     for writer in 0..4 {
///         let log = &log;
///         scope.spawn(move || {
///             for time in (writer..100).step_by(4) {
///                 log.insert(time, format!("from {writer}"));
///             }
///         });
///     }
/// });
/// assert!(log.range(10..13).map(|entry| *entry.key()).eq([10, 11, 12]));
/// assert_eq!(*log.last().unwrap(), "from 3");
/// ```
///
/// If `Ord` panics, the map stays intact, and the call has either taken effect or not. If it gives
/// inconsistent answers, calls may miss keys or return wrong ones, but every value is still dropped once.
pub struct SkipMap<K, V, R: Reclaimer> {
    list: List<K, V, R>,
    /// Links are `Send` and `Sync` whatever they lead to, so the map says for itself what it is.
    entries: PhantomData<*mut (K, V)>,
}

// SAFETY: moving the map moves its entries.
unsafe impl<K: Send, V: Send, R: Reclaimer> Send for SkipMap<K, V, R> {}
// SAFETY: threads share the entries, and any of them may come to drop one.
unsafe impl<K: Send + Sync, V: Send + Sync, R: Reclaimer> Sync for SkipMap<K, V, R> {}

impl<K, V, R: Reclaimer> SkipMap<K, V, R> {
    /// An empty map in the scheme's process-wide domain.
    ///
    /// ```
    /// let map = reclaim_ds::SkipMap::<u32, String, reclaim_epoch::Epoch>::new();
    /// assert!(map.is_empty());
    /// ```
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty map in `domain`.
    ///
    /// ```
    /// use reclaim_epoch::{Epoch, Reclaimer};
    ///
    /// let domain = Epoch::isolated();
    /// let map = reclaim_ds::SkipMap::<u32, String, _>::new_in(domain.clone());
    /// assert_eq!(*map.domain(), domain);
    /// ```
    pub fn new_in(domain: R) -> Self {
        Self { list: List::new(domain), entries: PhantomData }
    }

    /// The number of entries. It is exact while no other thread writes. Otherwise it may also count
    /// entries that come or go during the call.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(1, "one"), (2, "two"), (1, "uno")]);
    /// assert_eq!(map.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.list.count.at_most()
    }

    /// Whether [`len`](Self::len) is zero. If so, the map was empty at some moment during the call.
    /// [`first`](Self::first) gives an answer that is exact either way.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(1, "one")]);
    /// assert!(!map.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The map's domain.
    ///
    /// ```
    /// use reclaim_epoch::{Epoch, Reclaimer};
    ///
    /// let map = reclaim_ds::SkipMap::new_in(Epoch::isolated());
    /// map.insert(1, "one");
    /// map.remove(&1);
    /// map.domain().flush();
    /// assert_eq!(map.domain().stats().destroyed, 1);
    /// ```
    pub fn domain(&self) -> &R {
        &self.list.domain
    }
}
