//! Every workload on the workspace's own schemes and containers, through their public interface.

use std::sync::atomic::Ordering::Relaxed;

use reclaim_core::{Atomic, MarkedPtr, Reclaimer, Region};
use reclaim_ds::map::Ref;
use reclaim_ds::{HashMap, ListSet, Queue, RcuCell, SegmentQueue};
use reclaim_stampit::{CountingStampIt, Iterations};

use super::{Built, Container, Order, map_container};
use crate::case::Workload;
use crate::costs::Cost;
use crate::harness::{Domain, Garbage};
use crate::workloads::map::{Hasher, Map};
use crate::workloads::queue::{self, Fifo};
use crate::workloads::simulation::{self, BUCKETS, Cache, Partial};
use crate::workloads::{Filled, Load, Regions, Set, Store, Tracked, cell, set};

/// Builds the container of any workload in `domain`.
pub fn container<R: Reclaimer>(order: &Order, domain: R) -> Built {
    let case = &order.case;
    let container = match case.workload {
        Workload::Map | Workload::Replace | Workload::Grow => {
            let map = |domain| HashMap::with_hasher_in(Hasher::default(), domain);
            map_container(case, Ours::new(&domain, map))
        }
        Workload::SegmentQueue => {
            Container::Filled(queue::job(case, Ours::new(&domain, SegmentQueue::new_in)))
        }
        Workload::Cell => Container::Filled(cell::updating(case, |value| {
            Ours::new(&domain, |domain| RcuCell::new_in(value, domain))
        })),
        _ => Container::Filled(paper_job(order, &domain)),
    };
    (container, OurDomain::boxed(domain, |_| None))
}

/// Builds the container of one of the paper's four workloads, and compiles no other.
pub fn paper_container<R: Reclaimer>(order: &Order, domain: R) -> Built {
    (Container::Filled(paper_job(order, &domain)), OurDomain::boxed(domain, |_| None))
}

/// As [`paper_container`], with a domain that reports its iterations.
pub fn counting_container(order: &Order, domain: CountingStampIt) -> Built {
    let job = paper_job(order, &domain);
    (Container::Filled(job), OurDomain::boxed(domain, |domain| Some(domain.iterations())))
}

fn paper_job<R: Reclaimer>(order: &Order, domain: &R) -> Filled {
    let case = &order.case;
    match case.workload {
        Workload::Guard => cell::reading(case, |value| SharedNode::new(domain, value)),
        Workload::Queue => queue::job(case, Ours::new(domain, Queue::new_in)),
        Workload::List => set::job(case, Ours::new(domain, ListSet::new_in)),
        Workload::Hashmap => {
            let cache = |domain: R| Results {
                map: HashMap::with_hasher_in(Hasher::default(), domain.clone())
                    .fixed_buckets(BUCKETS),
                arrivals: Queue::new_in(domain),
            };
            simulation::job(order.result_bytes, Ours::new(domain, cache))
        }
        other => unreachable!("{other:?} is not a workload of the paper"),
    }
}

struct OurDomain<R> {
    domain: R,
    iterations: fn(&R) -> Option<Iterations>,
}

impl<R: Reclaimer> OurDomain<R> {
    fn boxed(domain: R, iterations: fn(&R) -> Option<Iterations>) -> Box<dyn Domain> {
        Box::new(Self { domain, iterations })
    }
}

impl<R: Reclaimer> Domain for OurDomain<R> {
    fn garbage(&self) -> Garbage {
        Garbage::Known(self.domain.stats().pending())
    }

    fn flush(&self) {
        self.domain.flush();
    }

    fn offline(&self) {
        self.domain.offline();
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
        (self.iterations)(&self.domain)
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
        let mut guard = self.domain.guard();
        // SAFETY: the node was allocated in this domain, is never null, and is never retired.
        read(unsafe {
            guard.acquire(&self.container);
            guard.as_ref().unwrap_unchecked()
        })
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
            fn push(&self, value: Tracked) {
                self.container.push(value);
            }

            #[inline(always)]
            fn pop(&self) -> Option<Tracked> {
                self.container.pop()
            }
        }
    };
}

fifo!(Queue);
fifo!(SegmentQueue);

impl<R: Reclaimer> Set for Ours<ListSet<Tracked, R>, R> {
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

impl<R: Reclaimer> Map for Ours<HashMap<u64, Tracked, R, Hasher>, R> {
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
    fn get(&self, key: u64) -> Option<Self::Held<'_>> {
        self.container.map.get(&key)
    }

    fn get_or_insert(&self, result: Partial) -> (Self::Held<'_>, bool) {
        match self.container.map.try_insert(result.key.0, result) {
            Ok(new) => (new, true),
            Err(occupied) => (occupied.current, false),
        }
    }

    fn remove(&self, key: u64) -> bool {
        self.container.map.remove(&key).is_some()
    }

    fn push_key(&self, key: u64) {
        self.container.arrivals.push(key);
    }

    fn pop_key(&self) -> Option<u64> {
        self.container.arrivals.pop()
    }
}
