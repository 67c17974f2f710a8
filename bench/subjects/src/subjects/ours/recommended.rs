//! The workloads that compare containers and not schemes. They are compiled for one scheme only.

#[allow(dead_code, reason = "it has a `main`")]
#[path = "../../../../../reclaim-epoch/examples/safe_list.rs"]
mod list;
#[allow(dead_code, reason = "it has a `main`")]
#[path = "../../../../../reclaim-epoch/examples/safe_queue.rs"]
mod queue;
#[allow(dead_code, reason = "it has a `main`")]
#[path = "../../../../../reclaim-epoch/examples/safe_stack.rs"]
mod stack;

use reclaim_core::{AtomicShared, Reclaimer, Shared};
use reclaim_ds::{FlatMap, LockMap, RcuCell};
use reclaim_era::BiasedEras;

use super::{CONTAINERS, OurDomain, Ours};
use crate::case::Kind;
use crate::workloads::map::Hasher;
use crate::workloads::queue::{Copying, OfNumbers, job as queue_job};
use crate::workloads::strings::{self, ByName};
use crate::workloads::{Built, Container, Order, Set, Tracked, cell, counters, references, set};

/// What [`container`] can build, beyond what every scheme has.
pub const MORE_CONTAINERS: &[Kind] = {
    use Kind::*;
    &[
        StringMap,
        CounterMap,
        KeptReferences,
        OwnedCell,
        Link,
        OwnedLink,
        SafeList,
        SafeStack,
        SafeQueue,
    ]
};

pub fn container(order: &Order) -> Built {
    let (case, kind) = (&order.case, order.case.facts().container);
    if CONTAINERS.contains(&kind) {
        return super::container(order, BiasedEras::isolated());
    }
    let domain = BiasedEras::isolated();
    let container = match kind {
        Kind::StringMap => {
            strings::job(case, FlatMap::with_hasher_in(Hasher::default(), domain.clone()))
        }
        Kind::CounterMap => counters::job(
            case,
            Ours::new(&domain, |domain| LockMap::with_hasher_in(Hasher::default(), domain)),
            |map, key| *map.container.entry(key).or_insert(0_u64) += 1,
            |map| map.container.iter().map(|count| *count).sum(),
        ),
        Kind::KeptReferences => references::in_domain(domain.clone()),
        Kind::OwnedCell => {
            let new = |value| RcuCell::new_in(value, domain.clone());
            Container::Filled(cell::reading_by(case, new, |cell| cell.load_owned().0))
        }
        _ => return on_counted_pointers(order),
    };
    (container, Box::new(OurDomain { domain }))
}

/// These are always in the process-wide domain.
fn on_counted_pointers(Order { case, .. }: &Order) -> Built {
    let domain = BiasedEras::default();
    let link = |value| AtomicShared::<Tracked, BiasedEras>::new(Shared::new(value));
    let job = match case.facts().container {
        Kind::Link => {
            cell::reading_by(case, link, |link| link.load().as_ref().map_or(0, |it| it.0))
        }
        Kind::OwnedLink => {
            cell::reading_by(case, link, |link| link.load_shared().map_or(0, |it| it.0))
        }
        Kind::SafeList => set::job(case, Ours::new(&domain, |_| list::List::new())),
        Kind::SafeStack => queue_job(case, OfNumbers(stack::Stack::new())),
        _ => queue_job(case, OfNumbers(queue::Queue::new())),
    };
    (Container::Filled(job), Box::new(OurDomain { domain }))
}

impl ByName for FlatMap<String, Tracked, BiasedEras, Hasher> {
    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.get(name).map(|entry| entry.value().0)
    }

    #[inline(always)]
    fn insert(&self, name: String, value: Tracked) -> bool {
        self.insert(name, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, name: &str) -> bool {
        self.remove(name).is_some()
    }
}

set!(list::List<Tracked, R>);

macro_rules! copying {
    ($structure:ty, is_queue: $is_queue:literal) => {
        impl Copying for $structure {
            const IS_QUEUE: bool = $is_queue;

            #[inline(always)]
            fn push(&self, number: u64) {
                self.push(number);
            }

            #[inline(always)]
            fn pop(&self) -> Option<u64> {
                self.pop()
            }
        }
    };
}

copying!(stack::Stack<u64, BiasedEras>, is_queue: false);
copying!(queue::Queue<u64, BiasedEras>, is_queue: true);
