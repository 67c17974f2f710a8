//! [`HashMap`], its iterators, and the references and errors that it hands out.

mod buckets;
mod iter;
mod keyed;
mod order;
mod refs;

pub use iter::{IntoIter, Iter, OwnedIter};
pub use refs::{OccupiedError, OwnedRef, Ref};

use crate::count::Count;
use crate::mixer::Mixer;
use crate::traits::impl_hash_map;
use crate::turn::Turns;
use buckets::Buckets;
use reclaim_core::Reclaimer;
use reclaim_core::container_domain::ContainerDomain;
use std::hash::{BuildHasher, Hash, RandomState};

/// A lock-free hash map: Michael's, made to grow by Shalev and Shavit's split ordering.
///
/// All entries are in one list, and buckets are shortcuts into it. Growing adds buckets one at a
/// time and moves no entry, so no operation pauses for a rehash. The buckets never shrink. Entries
/// are immutable: [`insert`](Self::insert) and [`update`](Self::update) replace one in a single step,
/// and readers of the old one keep it.
///
/// ```
/// use reclaim_ds::HashMap;
/// use reclaim_epoch::Epoch;
///
/// let hits: HashMap<&str, u32, Epoch> = HashMap::new();
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| {
///             hits.get_or_insert_with("/index", || 0);
///             hits.update("/index", |count| count + 1);
///         });
///     }
/// });
/// assert_eq!(*hits.get("/index").unwrap(), 4);
/// ```
// In this order, the unused end of `buckets` keeps the count off the lines that readers use.
#[repr(C)]
pub struct HashMap<K, V, R: Reclaimer, S = RandomState> {
    hasher: S,
    mixer: Mixer,
    domain: ContainerDomain<R>,
    grows: bool,
    buckets: Buckets<K, V, R>,
    count: Count,
    turns: Turns,
}

// SAFETY: moving the map moves its entries and hasher. `Sync` is derived, and needs entries that are
// `Send + Sync`.
unsafe impl<K: Send, V: Send, R: Reclaimer, S: Send> Send for HashMap<K, V, R, S> {}

impl<K, V, R: Reclaimer> HashMap<K, V, R> {
    /// An empty map in the scheme's process-wide domain. It allocates nothing until it is used.
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty map in `domain`.
    pub fn new_in(domain: R) -> Self {
        Self::with_hasher_in(RandomState::new(), domain)
    }

    /// An empty map in the scheme's process-wide domain, with buckets for `capacity` entries.
    ///
    /// # Panics
    ///
    /// If no map can have that many.
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        let map = Self::new();
        map.reserve(capacity);
        map
    }
}

impl<K, V, R: Reclaimer, S> HashMap<K, V, R, S> {
    /// The map grows when it has fewer buckets than this for each entry.
    const BUCKETS_PER_ENTRY: usize = 2;

    /// An empty map in the scheme's process-wide domain that hashes with `hasher`.
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_hasher_in(hasher, R::default())
    }

    /// An empty map in `domain` that hashes with `hasher`.
    pub fn with_hasher_in(hasher: S, domain: R) -> Self {
        Self {
            hasher,
            mixer: Mixer::new(),
            domain: ContainerDomain::new(domain),
            grows: true,
            buckets: Buckets::new(),
            count: Count::default(),
            turns: Turns::default(),
        }
    }

    /// Fixes the number of buckets at `count`, rounded up to a power of two, as in Michael's map.
    ///
    /// ```
    /// # use reclaim_ds::HashMap;
    /// let map = HashMap::<u32, u32, reclaim_epoch::Epoch>::new().fixed_buckets(2048);
    /// (0..10_000).for_each(|key| _ = map.insert(key, key));
    /// assert_eq!(map.bucket_count(), 2048);
    /// ```
    ///
    /// # Panics
    ///
    /// If no map can have that many.
    #[must_use]
    #[track_caller]
    pub fn fixed_buckets(mut self, count: usize) -> Self {
        Buckets::<K, V, R>::check_count(Some(count));
        self.grows = false;
        self.buckets.set_count(count);
        self
    }

    /// Makes buckets for `additional` more entries, unless their number is fixed. Their memory is
    /// allocated when an insertion first uses them.
    ///
    /// # Panics
    ///
    /// If the map would need more buckets than any can have.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        let entries = self.len().saturating_add(additional);
        if self.grows {
            Buckets::<K, V, R>::check_count(entries.checked_mul(Self::BUCKETS_PER_ENTRY));
        }
        self.make_room(entries);
    }

    #[inline]
    fn make_room(&self, entries: usize) {
        let wanted = entries.saturating_mul(Self::BUCKETS_PER_ENTRY);
        if self.grows && wanted > self.buckets.count() {
            self.buckets.grow_to(wanted);
        }
    }

    /// The number of buckets.
    pub fn bucket_count(&self) -> usize {
        self.buckets.count()
    }

    /// The number of entries. It is exact while no other thread writes. Otherwise it may also count
    /// entries that come or go during the call.
    pub fn len(&self) -> usize {
        self.count.at_most()
    }

    /// Whether [`len`](Self::len) is zero. If so, the map was empty at some moment during the call.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The map's domain.
    pub fn domain(&self) -> &R {
        &self.domain
    }

    /// The map's hasher.
    pub fn hasher(&self) -> &S {
        &self.hasher
    }
}

impl_hash_map!(HashMap);
crate::traits::impl_map_debug!(HashMap);
