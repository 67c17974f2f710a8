//! The containers of other libraries, each used as its documentation advises.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use arc_swap::ArcSwap;
use crossbeam_queue::SegQueue;
use dashmap::DashMap;

use super::{Built, Container, Order, map_container};
use crate::case::Workload;
use crate::harness::Domain;
use crate::peers::{Peer, Sdd};
use crate::workloads::map::{Hasher, Map};
use crate::workloads::queue::{self, Fifo};
use crate::workloads::{Load, Regions, Store, Tracked, cell};

/// What a standard collection under a mutex can stand in for.
pub const MUTEX_WORKLOADS: &[Workload] =
    &[Workload::Map, Workload::Grow, Workload::Queue, Workload::SegmentQueue, Workload::Cell];

pub fn papaya(order: &Order) -> Built {
    self_contained(map_container(&order.case, Papaya(papaya::HashMap::default())))
}

pub fn dashmap(order: &Order) -> Built {
    self_contained(map_container(&order.case, Plain(DashMap::default())))
}

pub fn scc(order: &Order) -> Built {
    let map = Plain(scc::HashMap::default());
    (map_container(&order.case, map), Box::new(Flush(|| Sdd.flush())))
}

pub fn seg_queue(order: &Order) -> Built {
    self_contained(Container::Filled(queue::job(&order.case, Plain(SegQueue::new()))))
}

pub fn arc_swap(order: &Order) -> Built {
    let job = cell::updating(&order.case, |value| Plain(ArcSwap::from_pointee(value)));
    self_contained(Container::Filled(job))
}

pub fn kovan(order: &Order) -> Built {
    let job = cell::updating(&order.case, |value| Kovan(kovan::Atom::new(value)));
    (Container::Filled(job), Box::new(Flush(kovan::flush)))
}

pub fn mutex(order: &Order) -> Built {
    let case = &order.case;
    self_contained(match case.workload {
        Workload::Map | Workload::Grow => {
            map_container(case, Plain(Mutex::new(HashMap::default())))
        }
        Workload::Cell => Container::Filled(cell::updating(case, |value| Plain(Mutex::new(value)))),
        _ => Container::Filled(queue::job(case, Plain(Mutex::new(VecDeque::new())))),
    })
}

/// For a container that drops all its values when it is dropped.
fn self_contained(container: Container) -> Built {
    (container, Box::new(Flush(|| ())))
}

/// All that the harness can do to a library's domain.
struct Flush(fn());

impl Domain for Flush {
    fn flush(&self) {
        self.0();
    }
}

/// A container that has nothing like a region.
struct Plain<C>(C);

impl<C: Send + Sync + 'static> Regions for Plain<C> {
    type Region<'a> = ();

    fn region(&self) {}
}

impl<T> Plain<Mutex<T>> {
    #[inline(always)]
    fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().expect("no operation panics")
    }
}

/// Implements [`Map`] for a container without regions from its three calls.
macro_rules! plain_map {
    ($map:ty, |$this:ident, $key:ident, $value:ident| $get:expr, $insert:expr, $remove:expr) => {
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
    map.0.remove(&key)
);

plain_map!(
    scc::HashMap<u64, Tracked, Hasher>,
    |map, key, value| map.0.read_sync(&key, |_, value| value.0),
    map.0.upsert_sync(key, value),
    map.0.remove_sync(&key)
);

plain_map!(
    Mutex<HashMap<u64, Tracked, Hasher>>,
    |map, key, value| map.lock().get(&key).map(|value| value.0),
    map.lock().insert(key, value),
    map.lock().remove(&key)
);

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

impl Fifo for Plain<SegQueue<Tracked>> {
    #[inline(always)]
    fn push(&self, value: Tracked) {
        self.0.push(value);
    }

    #[inline(always)]
    fn pop(&self) -> Option<Tracked> {
        self.0.pop()
    }
}

impl Fifo for Plain<Mutex<VecDeque<Tracked>>> {
    #[inline(always)]
    fn push(&self, value: Tracked) {
        self.lock().push_back(value);
    }

    #[inline(always)]
    fn pop(&self) -> Option<Tracked> {
        self.lock().pop_front()
    }
}

impl Load for Plain<ArcSwap<Tracked>> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.0.load().0
    }
}

impl Store for Plain<ArcSwap<Tracked>> {
    #[inline(always)]
    fn store(&self, value: Tracked) {
        self.0.store(Arc::new(value));
    }
}

impl Load for Plain<Mutex<Tracked>> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.lock().0
    }
}

impl Store for Plain<Mutex<Tracked>> {
    #[inline(always)]
    fn store(&self, value: Tracked) {
        *self.lock() = value;
    }
}

struct Kovan(kovan::Atom<Tracked>);

impl Regions for Kovan {
    type Region<'a> = kovan::Guard;

    #[inline(always)]
    fn region(&self) -> kovan::Guard {
        kovan::pin()
    }
}

impl Load for Kovan {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.0.load().0
    }
}

impl Store for Kovan {
    #[inline(always)]
    fn store(&self, value: Tracked) {
        self.0.store(value);
    }
}
