//! Every workload on the workspace's own schemes and containers, through their public interface.

/// Implements [`Set`] for one of our sets.
macro_rules! set {
    ($set:ty) => {
        impl<R: Reclaimer> Set for Ours<$set, R> {
            #[inline(always)]
            fn insert(&self, key: Tracked) -> bool {
                self.container.insert(key)
            }

            #[inline(always)]
            fn remove(&self, key: u64) -> bool {
                self.container.remove(&key)
            }

            #[inline(always)]
            fn contains(&self, key: u64) -> bool {
                self.container.contains(&key)
            }
        }
    };
}

mod buckets;
pub mod recommended;

use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;

use reclaim_core::{Atomic, Guard, MarkedPtr, Reclaimer, Region};
use reclaim_ds::map::Ref;
use reclaim_ds::{FlatMap, HashMap, ListSet, Queue, RcuCell, SegmentQueue, SkipMap};
use reclaim_qsr::Qsr;
use reclaim_stampit::{CountingStampIt, Iterations};

use self::buckets::Buckets;
use crate::case::Kind;
use crate::workloads::map::{self, Hasher, Map, Unordered};
use crate::workloads::queue::{self, Fifo};
use crate::workloads::simulation::{self, BUCKETS, Cache, Partial};
use crate::workloads::{Built, Container, Cost, Domain, Garbage, Order};
use crate::workloads::{Load, Regions, Set, Store, Tracked, backlog, cell, large, set};

/// What [`container`] can build.
pub const CONTAINERS: &[Kind] = {
    use Kind::*;
    &[
        Node,
        Queue,
        List,
        Cache,
        ListCache,
        Map,
        FlatMap,
        OwnedMap,
        OrderedMap,
        SegmentQueue,
        Cell,
        HeldCell,
        LargeCell,
    ]
};

/// Builds the container of any workload in `domain`.
pub fn container<R: Reclaimer>(order: &Order, domain: R) -> Built {
    let case = &order.case;
    let new_cell = |value| Ours::new(&domain, |domain| RcuCell::new_in(value, domain));
    let flat_map =
        || Ours::new(&domain, |domain| FlatMap::with_hasher_in(Hasher::default(), domain));
    let container = match case.facts().container {
        Kind::FlatMap => map::unordered(case, flat_map()),
        Kind::OwnedMap => map::owned(case, flat_map(), |map, key| {
            map.container.get_owned(&key).map(|entry| entry.value().0)
        }),
        Kind::Map => {
            let map = |domain| HashMap::with_hasher_in(Hasher::default(), domain);
            map::uniform(case, Ours::new(&domain, map))
        }
        Kind::OrderedMap => map::ordered(case, Ours::new(&domain, SkipMap::new_in), |map, keys| {
            map.container.range(keys).map(|entry| entry.value().0).sum()
        }),
        Kind::ListCache => {
            Container::Filled(simulation::job(order.result_bytes, Buckets::new(domain.clone())))
        }
        Kind::SegmentQueue => {
            Container::Filled(queue::job(case, Ours::new(&domain, SegmentQueue::new_in)))
        }
        Kind::Cell => Container::Filled(cell::updating(case, new_cell)),
        Kind::HeldCell => backlog::cell(new_cell, |cell, meanwhile| {
            let _held = cell.container.load();
            meanwhile();
        }),
        Kind::LargeCell => {
            large::cell(|value| RcuCell::new_in(value, domain.clone()), RcuCell::store)
        }
        _ => return paper_container(order, domain),
    };
    (container, Box::new(OurDomain { domain }))
}

/// Builds the container of one of the paper's four workloads, and compiles no other.
pub fn paper_container<R: Reclaimer>(order: &Order, domain: R) -> Built {
    let case = &order.case;
    let job = match case.facts().container {
        Kind::Node => cell::reading(case, |value| SharedNode::new(&domain, value)),
        Kind::Queue => queue::job(case, Ours::new(&domain, Queue::new_in)),
        Kind::List => set::job(case, Ours::new(&domain, ListSet::new_in)),
        Kind::Cache => {
            let cache = |domain: R| Results {
                map: HashMap::with_hasher_in(Hasher::default(), domain.clone())
                    .fixed_buckets(BUCKETS),
                arrivals: Queue::new_in(domain),
            };
            simulation::job(order.result_bytes, Ours::new(&domain, cache))
        }
        other => unreachable!("{other:?} is not a container of the paper"),
    };
    (Container::Filled(job), Box::new(OurDomain { domain }))
}

struct OurDomain<R> {
    domain: R,
}

impl<R: Reclaimer> OurDomain<R> {
    /// The domain, if its scheme is `S`.
    fn of<S: Reclaimer>(&self) -> Option<&S> {
        (&self.domain as &dyn Any).downcast_ref()
    }
}

impl<R: Reclaimer> Domain for OurDomain<R> {
    fn garbage(&self) -> Garbage {
        Garbage::Known(self.domain.stats().pending())
    }

    #[cfg(reclaim_sim)]
    fn retired(&self) -> u64 {
        self.domain.stats().retired
    }

    fn flush(&self) {
        self.domain.flush();
    }

    /// Only `Qsr` demands anything. The threads of the other schemes just fall asleep.
    fn before_sleep(&self) {
        self.of::<Qsr>().inspect(|qsr| qsr.offline());
    }

    fn hold_guard(&self, value: Tracked, meanwhile: &mut dyn FnMut()) {
        SharedNode::new(&self.domain, value).0.read(|_| meanwhile());
    }

    fn repeat(&self, cost: Cost, times: u64) {
        let node = SharedNode::new(&self.domain, Tracked(0));
        cost.repeat(times, &node, || {
            let unshared: MarkedPtr<u64> = self.domain.alloc(0).into_ptr();
            // SAFETY: the node came from this domain's `alloc`, and nothing leads to it.
            unsafe { self.domain.retire(unshared) }
        });
    }

    fn iterations(&self) -> Option<Iterations> {
        self.of::<CountingStampIt>().map(CountingStampIt::iterations)
    }
}

/// A container with a handle to its domain, for opening regions.
struct Ours<C, R> {
    container: C,
    domain: R,
}

impl<C, R: Reclaimer> Ours<C, R> {
    fn new(domain: &R, make: impl FnOnce(R) -> C) -> Self {
        Self { container: make(domain.clone()), domain: domain.clone() }
    }
}

impl<C: Send + Sync + 'static, R: Reclaimer> Regions for Ours<C, R> {
    type Region<'a> = Region<'a, R>;

    #[inline(always)]
    fn region(&self) -> Region<'_, R> {
        self.domain.region()
    }
}

/// The node of the GuardPtr workload, which is never replaced.
struct SharedNode<R: Reclaimer>(Ours<Atomic<Tracked, R>, R>);

impl<R: Reclaimer> SharedNode<R> {
    fn new(domain: &R, value: Tracked) -> Self {
        Self(Ours::new(domain, |_| Atomic::new(domain.alloc(value).into_ptr())))
    }
}

impl<R: Reclaimer> Ours<Atomic<Tracked, R>, R> {
    #[inline(always)]
    fn read<T>(&self, read: impl FnOnce(&Tracked) -> T) -> T {
        // SAFETY: the node was allocated in this domain, is never null, and is never retired.
        unsafe {
            let (guard, _) = Guard::on(&self.domain, &self.container);
            read(guard.as_ref().unwrap_unchecked())
        }
    }
}

impl<R: Reclaimer> Regions for SharedNode<R> {
    type Region<'a> = Region<'a, R>;

    #[inline(always)]
    fn region(&self) -> Region<'_, R> {
        self.0.region()
    }
}

impl<R: Reclaimer> Load for SharedNode<R> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.0.read(|value| value.0)
    }
}

impl<R: Reclaimer> Drop for SharedNode<R> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` excludes readers, and the node came from this domain's `alloc`.
        drop(unsafe { self.0.domain.take_back(self.0.container.load(Relaxed)) });
    }
}

macro_rules! fifo {
    ($queue:ident) => {
        impl<R: Reclaimer> Fifo for Ours<$queue<Tracked, R>, R> {
            #[inline(always)]
            fn push(&self, _: Option<&Self::Region<'_>>, value: Tracked) {
                self.container.push(value);
            }

            #[inline(always)]
            fn pop(&self, _: Option<&Self::Region<'_>>) -> Option<Tracked> {
                self.container.pop()
            }
        }
    };
}

fifo!(Queue);
fifo!(SegmentQueue);

set!(ListSet<Tracked, R>);

macro_rules! map {
    ($map:ty) => {
        impl<R: Reclaimer> Map for Ours<$map, R> {
            #[inline(always)]
            fn get(&self, _: Option<&Region<'_, R>>, key: u64) -> Option<u64> {
                self.container.get(&key).map(|entry| entry.value().0)
            }

            #[inline(always)]
            fn insert(&self, _: Option<&Region<'_, R>>, key: u64, value: Tracked) -> bool {
                self.container.insert(key, value).is_none()
            }

            #[inline(always)]
            fn remove(&self, _: Option<&Region<'_, R>>, key: u64) -> bool {
                self.container.remove(&key).is_some()
            }
        }
    };
}

macro_rules! hash_map {
    ($map:ident) => {
        map!($map<u64, Tracked, R, Hasher>);

        impl<R: Reclaimer> Unordered for Ours<$map<u64, Tracked, R, Hasher>, R> {
            fn sum(&self) -> u64 {
                self.container.iter().map(|entry| entry.value().0).sum()
            }
        }
    };
}

hash_map!(FlatMap);
hash_map!(HashMap);
map!(SkipMap<u64, Tracked, R>);

impl<R: Reclaimer> Load for Ours<RcuCell<Tracked, R>, R> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.container.load().0
    }
}

impl<R: Reclaimer> Store for Ours<RcuCell<Tracked, R>, R> {
    #[inline(always)]
    fn store(&self, value: Tracked) {
        self.container.store(value);
    }
}

struct Results<R: Reclaimer> {
    map: HashMap<u64, Partial, R, Hasher>,
    arrivals: Queue<u64, R>,
}

impl<R: Reclaimer> Cache for Ours<Results<R>, R> {
    type Held<'a> = Ref<'a, u64, Partial, R>;

    #[inline]
    fn get<'a>(&'a self, _: &'a Self::Region<'_>, key: u64) -> Option<Self::Held<'a>> {
        self.container.map.get(&key)
    }

    fn get_or_insert<'a>(
        &'a self,
        _: &'a Self::Region<'_>,
        result: Partial,
    ) -> (Self::Held<'a>, bool) {
        match self.container.map.try_insert(result.key.0, result) {
            Ok(new) => (new, true),
            Err(occupied) => (occupied.current, false),
        }
    }

    fn remove(&self, _: &Self::Region<'_>, key: u64) -> bool {
        self.container.map.remove(&key).is_some()
    }

    fn push_key(&self, _: &Self::Region<'_>, key: u64) {
        self.container.arrivals.push(key);
    }

    fn pop_key(&self, _: &Self::Region<'_>) -> Option<u64> {
        self.container.arrivals.pop()
    }
}
