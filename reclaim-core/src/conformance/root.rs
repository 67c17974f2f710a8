//! The smallest lock-free structure, and the pressure that the checks put on it.

use super::kit::{Ledger, Probe, or_miri, scaled};
use crate::{Atomic, Guard, MarkedPtr, Reclaimer};
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

/// One link to a probe. Every guard passed to it is of its domain.
pub(super) struct Root<R: Reclaimer> {
    pub(super) link: Atomic<Probe, R, 1>,
    pub(super) domain: R,
}

impl<R: Reclaimer> Root<R> {
    pub(super) fn new(domain: &R, probe: Probe) -> Self {
        Self { link: Atomic::new(domain.alloc(probe).into_ptr()), domain: domain.clone() }
    }

    pub(super) fn aim(&self, guard: &mut Guard<'_, Probe, R>) {
        // SAFETY: the link is a root that holds nodes of the guard's domain.
        unsafe { guard.acquire(&self.link) };
    }

    pub(super) fn read(&self) -> Guard<'_, Probe, R> {
        let mut guard = self.domain.guard();
        self.aim(&mut guard);
        guard
    }

    /// Links `new`, and returns the old node for the caller to retire.
    pub(super) fn exchange(&self, new: Option<Probe>) -> MarkedPtr<Probe, 1> {
        let new = new.map_or_else(MarkedPtr::null, |probe| self.domain.alloc(probe).into_ptr());
        // Pairs with `aim` and with other exchanges.
        self.link.swap(new, AcqRel)
    }

    pub(super) fn replace(&self, new: Probe) {
        // SAFETY: the exchange unlinked the node and gave it to this thread alone.
        unsafe { self.domain.retire(self.exchange(Some(new))) };
    }

    pub(super) fn clear(&self) {
        // SAFETY: as in `replace`.
        unsafe { self.domain.retire(self.exchange(None)) };
    }
}

impl<R: Reclaimer> Drop for Root<R> {
    fn drop(&mut self) {
        if !self.link.load(Relaxed).is_null() {
            self.clear();
        }
    }
}

/// The id of the probe that `guard` protects.
#[track_caller]
pub(super) fn id_in<R: Reclaimer>(guard: &Guard<'_, Probe, R>) -> usize {
    guard.as_ref().expect("the guard is not empty").id()
}

pub(super) fn retire_many<R: Reclaimer>(domain: &R, ledger: &Ledger, count: usize) {
    for id in 0..count {
        domain.alloc(ledger.probe(id)).retire();
    }
}

/// Gives the scheme every reason to destroy what it can: retires, entries, idleness and flushes.
pub(super) fn press<R: Reclaimer>(domain: &R) {
    let filler = Ledger::default();
    for _ in 0..or_miri(4, 2) {
        retire_many(domain, &filler, scaled(80));
        domain.offline();
        domain.flush();
    }
}

/// Asserts that one flush leaves no probe of `ledger`.
#[track_caller]
pub(super) fn assert_flush_empties<R: Reclaimer>(domain: &R, ledger: &Ledger) {
    domain.flush();
    assert_eq!(ledger.alive(), 0, "values outlived a flush");
}
