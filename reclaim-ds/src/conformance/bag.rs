//! All containers behind one trait object, so that a check of all is written and compiled once.

use super::either::{Map, SPREAD};
use super::key::{Hashing, Key, Set};
use super::ordered::OrderedMap;
use crate::{LockMap, Queue, RcuCell, SegmentQueue};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Ledger, Probe};
use std::sync::Arc;

pub(super) trait Bag: Send + Sync {
    fn put(&self, probe: Probe);

    /// Removes a probe, the one with `id` if the container has keys. Says whether there was one.
    fn take(&self, id: usize) -> bool;
}

pub(super) trait Fifo: Bag {
    fn pop(&self) -> Option<Probe>;
    fn is_empty(&self) -> bool;
    fn len(&self) -> usize;
}

macro_rules! impl_fifo {
    ($($queue:ident),+) => {$(
        impl<R: Reclaimer> Bag for $queue<Probe, R> {
            fn put(&self, probe: Probe) {
                self.push(probe);
            }

            fn take(&self, _: usize) -> bool {
                self.pop().is_some()
            }
        }

        impl<R: Reclaimer> Fifo for $queue<Probe, R> {
            fn pop(&self) -> Option<Probe> {
                self.pop()
            }

            fn is_empty(&self) -> bool {
                self.is_empty()
            }

            fn len(&self) -> usize {
                self.len()
            }
        }
    )+};
}

impl_fifo!(Queue, SegmentQueue);

impl<R: Reclaimer> Bag for Set<R> {
    fn put(&self, probe: Probe) {
        self.insert(probe.into());
    }

    fn take(&self, id: usize) -> bool {
        self.remove(&id)
    }
}

impl<R: Reclaimer> Bag for Map<R> {
    fn put(&self, probe: Probe) {
        self.insert(Key::new(&Ledger::default(), probe.id()), probe);
    }

    fn take(&self, id: usize) -> bool {
        self.remove(&id).is_some_and(|entry| entry.id() == id)
    }
}

impl<R: Reclaimer> Bag for OrderedMap<R> {
    fn put(&self, probe: Probe) {
        self.insert(Key::new(&Ledger::default(), probe.id()), probe);
    }

    fn take(&self, id: usize) -> bool {
        self.remove(&id).is_some()
    }
}

/// Its values go at once, and only its keys are retired.
pub(super) type Locking<R> = LockMap<Key, Probe, R, Hashing>;

impl<R: Reclaimer> Bag for Locking<R> {
    fn put(&self, probe: Probe) {
        let value = Ledger::default().probe(probe.id());
        self.insert(probe.into(), value);
    }

    fn take(&self, id: usize) -> bool {
        self.remove(&id).is_some_and(|value| value.id() == id)
    }
}

impl<R: Reclaimer> Bag for RcuCell<Option<Probe>, R> {
    fn put(&self, probe: Probe) {
        self.store(Some(probe));
    }

    fn take(&self, _: usize) -> bool {
        self.swap(None).as_ref().map(Probe::id).is_some()
    }
}

pub(super) fn fifos<R: Reclaimer>(domain: &dyn Fn() -> R) -> [Arc<dyn Fifo>; 2] {
    [Arc::new(Queue::new_in(domain())), Arc::new(SegmentQueue::new_in(domain()))]
}

/// One of each container, each in the domain that a call of `domain` returns.
pub(super) fn bags<R: Reclaimer>(domain: &dyn Fn() -> R) -> Vec<Arc<dyn Bag>> {
    vec![
        Arc::new(Queue::<Probe, R>::new_in(domain())),
        Arc::new(SegmentQueue::<Probe, R>::new_in(domain())),
        Arc::new(Set::new_in(domain())),
        Arc::new(Map::new(SPREAD[0], domain())),
        Arc::new(Map::new(SPREAD[1], domain())),
        Arc::new(OrderedMap::new_in(domain())),
        Arc::new(Locking::with_hasher_in(Hashing::Spread, domain())),
        Arc::new(RcuCell::<Option<Probe>, R>::new_in(None, domain())),
    ]
}

/// Puts and takes `count` probes, one at a time.
pub(super) fn churn(bag: &dyn Bag, ledger: &Ledger, count: usize) {
    for id in 0..count {
        bag.put(ledger.probe(id));
        assert!(bag.take(id), "a value was lost");
    }
}
