//! The shared values of other libraries.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use arc_swap::{ArcSwap, Cache};

use super::{Flush, Plain, self_contained};
use crate::case::Kind;
use crate::workloads::{Built, Container, Load, Order, Regions, Store, Tracked};
use crate::workloads::{backlog, cell, large};

pub fn arc_swap(order: &Order) -> Built {
    let new = |value| Plain(ArcSwap::from_pointee(value));
    self_contained(match order.case.facts().container {
        Kind::HeldCell => backlog::cell(new, |cell, meanwhile| {
            let _held = cell.0.load();
            meanwhile();
        }),
        Kind::LargeCell => {
            large::cell(ArcSwap::from_pointee, |cell, value| cell.store(value.into()))
        }
        Kind::OwnedCell | Kind::OwnedLink => {
            Container::Filled(cell::reading_by(&order.case, new, |cell| cell.0.load_full().0))
        }
        _ => Container::Filled(cell::updating(&order.case, new)),
    })
}

pub fn arc_swap_cache(order: &Order) -> Built {
    let new = |value| Caching(Plain(ArcSwap::from_pointee(value)));
    self_contained(Container::Filled(cell::updating(&order.case, new)))
}

pub fn kovan(order: &Order) -> Built {
    let new = |value| Kovan(kovan::Atom::new(value));
    let container = match order.case.facts().container {
        Kind::HeldCell => backlog::cell(new, |cell, meanwhile| cell.0.peek(|_| meanwhile())),
        Kind::LargeCell => large::cell(kovan::Atom::new, kovan::Atom::store),
        _ => Container::Filled(cell::updating(&order.case, new)),
    };
    (container, Box::new(Flush(kovan::flush)))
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

/// An `ArcSwap` that each thread reads through a `Cache` of its own. That is its fastest use, for
/// which a thread keeps the old value alive until its next load.
struct Caching(Plain<ArcSwap<Tracked>>);

impl Regions for Caching {
    const ALWAYS_OPEN: bool = true;
    type Region<'a> = RefCell<Cache<&'a ArcSwap<Tracked>, Arc<Tracked>>>;

    #[inline(always)]
    fn region(&self) -> Self::Region<'_> {
        RefCell::new(Cache::new(&self.0.0))
    }
}

impl Load for Caching {
    fn load(&self) -> u64 {
        self.0.load()
    }

    #[inline(always)]
    fn load_in(&self, cache: Option<&Self::Region<'_>>) -> u64 {
        // `map_or_else` is not inlined here, and the call would cost more than the load.
        match cache {
            Some(cache) => cache.borrow_mut().load().0,
            None => self.load(),
        }
    }
}

impl Store for Caching {
    #[inline(always)]
    fn store(&self, value: Tracked) {
        self.0.store(value);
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
