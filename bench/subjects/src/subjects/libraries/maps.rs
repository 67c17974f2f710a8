//! The maps of other libraries.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::sync::{Mutex, RwLock};

use crossbeam_skiplist::SkipMap;
use dashmap::DashMap;
use scc::hash_index::{Entry, HashIndex};

use super::{Flush, Plain, UNPOISONED, self_contained};
use crate::case::Kind;
use crate::peers::{Crossbeam, Peer, Pinned, Sdd};
use crate::workloads::map::{self, Hasher, Map, Unordered};
use crate::workloads::strings::{self, ByName};
use crate::workloads::{Built, Order, Regions, Tracked, counters};

pub fn papaya(order: &Order) -> Built {
    let (case, map) = (&order.case, Papaya(papaya::HashMap::default()));
    self_contained(match case.facts().container {
        Kind::OwnedMap => {
            map::owned(case, map, |map, key| map.0.pin_owned().get(&key).map(|value| value.0))
        }
        Kind::StringMap => strings::job(case, papaya::HashMap::default()),
        _ => map::unordered(case, map),
    })
}

pub fn dashmap(Order { case, .. }: &Order) -> Built {
    self_contained(match case.facts().container {
        Kind::StringMap => strings::job(case, DashMap::default()),
        Kind::CounterMap => counters::job(
            case,
            Plain(DashMap::<u64, u64, Hasher>::default()),
            |map, key| *map.0.entry(key).or_insert(0) += 1,
            |map| map.0.iter().map(|count| *count).sum(),
        ),
        _ => map::unordered(case, Plain(DashMap::default())),
    })
}

pub fn scc(order: &Order) -> Built {
    (map::unordered(&order.case, Plain(scc::HashMap::default())), Box::new(Flush(|| Sdd.flush())))
}

pub fn scc_index(Order { case, .. }: &Order) -> Built {
    let container = match case.facts().container {
        Kind::StringMap => strings::job(case, HashIndex::default()),
        _ => map::unordered(case, Index(HashIndex::default())),
    };
    (container, Box::new(Flush(|| Sdd.flush())))
}

pub fn crossbeam_skiplist(order: &Order) -> Built {
    let map = map::ordered(&order.case, Plain(SkipMap::new()), |map, keys| {
        map.0.range(keys).map(|entry| entry.value().0).sum()
    });
    (map, Box::new(Flush(|| Crossbeam.flush())))
}

pub fn rwlock_btree(order: &Order) -> Built {
    self_contained(map::ordered(&order.case, Plain(RwLock::new(BTreeMap::new())), |map, keys| {
        map.0.read().expect(UNPOISONED).range(keys).map(|(_, value)| value.0).sum()
    }))
}

/// Implements [`Map`] for a container without regions from its three calls, and [`Unordered`] from
/// a fourth.
macro_rules! plain_map {
    ($map:ty, |$this:ident, $key:ident, $value:ident| $get:expr, $insert:expr, $remove:expr $(, $sum:expr)?) => {
        $(impl Unordered for Plain<$map> {
            fn sum(&self) -> u64 {
                let $this = self;
                $sum
            }
        })?

        impl Map for Plain<$map> {
            #[inline(always)]
            fn get(&self, _: Option<&()>, $key: u64) -> Option<u64> {
                let $this = self;
                $get
            }

            #[inline(always)]
            fn insert(&self, _: Option<&()>, $key: u64, $value: Tracked) -> bool {
                let $this = self;
                $insert.is_none()
            }

            #[inline(always)]
            fn remove(&self, _: Option<&()>, $key: u64) -> bool {
                let $this = self;
                $remove.is_some()
            }
        }
    };
}

plain_map!(
    DashMap<u64, Tracked, Hasher>,
    |map, key, value| map.0.get(&key).map(|entry| entry.value().0),
    map.0.insert(key, value),
    map.0.remove(&key),
    map.0.iter().map(|entry| entry.value().0).sum()
);

plain_map!(
    scc::HashMap<u64, Tracked, Hasher>,
    |map, key, value| map.0.read_sync(&key, |_, value| value.0),
    map.0.upsert_sync(key, value),
    map.0.remove_sync(&key),
    sum_by(|visit| map.0.iter_sync(visit))
);

plain_map!(
    Mutex<HashMap<u64, Tracked, Hasher>>,
    |map, key, value| map.lock().get(&key).map(|value| value.0),
    map.lock().insert(key, value),
    map.lock().remove(&key),
    map.lock().values().map(|value| value.0).sum()
);

plain_map!(
    RwLock<BTreeMap<u64, Tracked>>,
    |map, key, value| map.0.read().expect(UNPOISONED).get(&key).map(|value| value.0),
    map.0.write().expect(UNPOISONED).insert(key, value),
    map.0.write().expect(UNPOISONED).remove(&key)
);

impl Map for Plain<SkipMap<u64, Tracked>> {
    /// Its `insert` returns the new entry, and a lookup beforehand would slow it down.
    const TELLS_ABSENCE: bool = false;

    #[inline(always)]
    fn get(&self, _: Option<&()>, key: u64) -> Option<u64> {
        self.0.get(&key).map(|entry| entry.value().0)
    }

    #[inline(always)]
    fn insert(&self, _: Option<&()>, key: u64, value: Tracked) -> bool {
        self.0.insert(key, value);
        false
    }

    #[inline(always)]
    fn remove(&self, _: Option<&()>, key: u64) -> bool {
        self.0.remove(&key).is_some()
    }
}

struct Papaya(papaya::HashMap<u64, Tracked, Hasher>);

impl Papaya {
    /// Runs `call` with the region's guard, or with a guard of its own outside a region.
    #[inline(always)]
    fn pinned<T>(
        &self,
        region: Option<&papaya::LocalGuard<'_>>,
        call: impl FnOnce(&papaya::LocalGuard<'_>) -> T,
    ) -> T {
        match region {
            Some(guard) => call(guard),
            None => call(&self.0.guard()),
        }
    }
}

impl Regions for Papaya {
    type Region<'a> = papaya::LocalGuard<'a>;

    #[inline(always)]
    fn region(&self) -> Self::Region<'_> {
        self.0.guard()
    }
}

impl Map for Papaya {
    #[inline(always)]
    fn get(&self, region: Option<&Self::Region<'_>>, key: u64) -> Option<u64> {
        self.pinned(region, |guard| self.0.get(&key, guard).map(|value| value.0))
    }

    #[inline(always)]
    fn insert(&self, region: Option<&Self::Region<'_>>, key: u64, value: Tracked) -> bool {
        self.pinned(region, |guard| self.0.insert(key, value, guard).is_none())
    }

    #[inline(always)]
    fn remove(&self, region: Option<&Self::Region<'_>>, key: u64) -> bool {
        self.pinned(region, |guard| self.0.remove(&key, guard).is_some())
    }
}

impl Unordered for Papaya {
    fn sum(&self) -> u64 {
        self.0.pin().values().map(|value| value.0).sum()
    }
}

/// scc's map for lookups that take no lock.
struct Index(HashIndex<u64, Tracked, Hasher>);

impl Regions for Index {
    type Region<'a> = scc::Guard;

    #[inline(always)]
    fn region(&self) -> scc::Guard {
        scc::Guard::new()
    }
}

impl Map for Index {
    #[inline(always)]
    fn get(&self, region: Option<&scc::Guard>, key: u64) -> Option<u64> {
        self.0.peek(&key, &Pinned::new(region, scc::Guard::new)).map(|value| value.0)
    }

    #[inline(always)]
    fn insert(&self, _: Option<&scc::Guard>, key: u64, value: Tracked) -> bool {
        upsert(&self.0, key, value)
    }

    #[inline(always)]
    fn remove(&self, _: Option<&scc::Guard>, key: u64) -> bool {
        self.0.remove_sync(&key)
    }
}

/// Sets the key's value, and tells whether the key was absent.
#[inline(always)]
fn upsert<K: Clone + Eq + Hash>(
    index: &HashIndex<K, Tracked, Hasher>,
    key: K,
    value: Tracked,
) -> bool {
    match index.entry_sync(key) {
        Entry::Occupied(mut present) => {
            present.update(value);
            false
        }
        Entry::Vacant(absent) => {
            absent.insert_entry(value);
            true
        }
    }
}

macro_rules! by_name {
    ($($map:ident)::+, |$this:ident, $name:ident, $value:ident| $get:expr, $insert:expr, $remove:expr) => {
        impl ByName for $($map)::+<String, Tracked, Hasher> {
            #[inline(always)]
            fn get(&self, $name: &str) -> Option<u64> {
                let $this = self;
                $get
            }

            #[inline(always)]
            fn insert(&self, $name: String, $value: Tracked) -> bool {
                let $this = self;
                $insert
            }

            #[inline(always)]
            fn remove(&self, $name: &str) -> bool {
                let $this = self;
                $remove
            }
        }
    };
}

by_name!(
    DashMap,
    |map, name, value| map.get(name).map(|entry| entry.value().0),
    map.insert(name, value).is_none(),
    map.remove(name).is_some()
);

by_name!(
    papaya::HashMap,
    |map, name, value| map.pin().get(name).map(|value| value.0),
    map.pin().insert(name, value).is_none(),
    map.pin().remove(name).is_some()
);

by_name!(
    HashIndex,
    |map, name, value| map.peek_with(name, |_, value| value.0),
    upsert(map, name, value),
    map.remove_sync(name)
);

impl Unordered for Index {
    fn sum(&self) -> u64 {
        sum_by(|visit| self.0.iter_sync(visit))
    }
}

/// The sum of the values that `iterate` hands to a visitor of scc's.
fn sum_by(iterate: impl FnOnce(&mut dyn FnMut(&u64, &Tracked) -> bool) -> bool) -> u64 {
    let mut sum = 0;
    iterate(&mut |_, value| {
        sum += value.0;
        true
    });
    sum
}
