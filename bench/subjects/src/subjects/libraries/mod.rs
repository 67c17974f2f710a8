//! The containers of other libraries, each used as its documentation advises.

mod cells;
mod counted;
mod maps;

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard};

use crossbeam_queue::SegQueue;

pub use cells::{arc_swap, arc_swap_cache, kovan};
pub use counted::{circ, sdd_stack};
pub use maps::{crossbeam_skiplist, dashmap, papaya, rwlock_btree, scc, scc_index};

use crate::case::Kind;
use crate::workloads::queue::{self, Fifo};
use crate::workloads::{Built, Container, Domain, Order, Regions, Tracked, cell, large, map};

const UNPOISONED: &str = "no operation panics";

/// What a standard collection under a mutex can stand in for.
pub const UNDER_A_MUTEX: &[Kind] =
    &[Kind::Map, Kind::FlatMap, Kind::Queue, Kind::SegmentQueue, Kind::Cell, Kind::LargeCell];

pub fn seg_queue(order: &Order) -> Built {
    self_contained(Container::Filled(queue::job(&order.case, Plain(SegQueue::new()))))
}

pub fn mutex(order: &Order) -> Built {
    fn locked<T>(value: T) -> Plain<Mutex<T>> {
        Plain(Mutex::new(value))
    }
    let case = &order.case;
    self_contained(match case.facts().container {
        Kind::Map | Kind::FlatMap => map::unordered(case, locked(HashMap::default())),
        Kind::Cell => Container::Filled(cell::updating(case, locked)),
        Kind::LargeCell => large::cell(locked, |cell, value| *cell.lock() = value),
        _ => Container::Filled(queue::job(case, locked(VecDeque::new()))),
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
        self.0.lock().expect(UNPOISONED)
    }
}

impl Fifo for Plain<SegQueue<Tracked>> {
    #[inline(always)]
    fn push(&self, _: Option<&Self::Region<'_>>, value: Tracked) {
        self.0.push(value);
    }

    #[inline(always)]
    fn pop(&self, _: Option<&Self::Region<'_>>) -> Option<Tracked> {
        self.0.pop()
    }
}

impl Fifo for Plain<Mutex<VecDeque<Tracked>>> {
    #[inline(always)]
    fn push(&self, _: Option<&Self::Region<'_>>, value: Tracked) {
        self.lock().push_back(value);
    }

    #[inline(always)]
    fn pop(&self, _: Option<&Self::Region<'_>>) -> Option<Tracked> {
        self.lock().pop_front()
    }
}
