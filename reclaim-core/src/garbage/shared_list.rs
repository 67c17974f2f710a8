//! A domain's shared retire list: sublists that are each sorted by stamp, with the oldest on top.
//!
//! This is Stamp-it's global retire list, and every scheme's place for overflow and orphans. The
//! sublists form a leftist heap (Crane, 1972), so that a sweep visits only those that it takes from.
//! Adding or removing a sublist takes at most 30 steps while a million wait.

use super::Stamped;
use super::box_cell::{BoxCell, Merge};
use crate::effort;
use crate::scheme::Stamp;
use std::collections::VecDeque;
use std::mem;

/// A sublist, above those whose first stamp is no lower.
pub(super) struct Heap {
    /// Never empty.
    entries: VecDeque<Stamped>,
    /// The number of sublists on the way down to the right, which is the shortest way down.
    rank: u32,
    left: Option<Box<Self>>,
    right: Option<Box<Self>>,
}

impl Heap {
    pub(super) fn of(entries: Vec<Stamped>) -> Option<Box<Self>> {
        let entries = VecDeque::from(entries);
        (!entries.is_empty()).then(|| Box::new(Self { entries, rank: 1, left: None, right: None }))
    }

    fn first_stamp(&self) -> Stamp {
        self.entries[0].stamp
    }

    pub(super) fn join(a: Option<Box<Self>>, b: Option<Box<Self>>) -> Option<Box<Self>> {
        match (a, b) {
            (Some(a), Some(b)) => Some(a.merge(b)),
            (a, b) => a.or(b),
        }
    }

    /// Moves at most `limit` entries to `out`: those of each sublist up to its first whose stamp is
    /// above `horizon`. Returns what is left.
    pub(super) fn take_until(
        mut self: Box<Self>,
        horizon: Stamp,
        mut limit: usize,
        out: &mut Vec<Stamped>,
    ) -> Option<Box<Self>> {
        while limit > 0 && self.first_stamp() <= horizon {
            let ready =
                self.entries.iter().take(limit).take_while(|it| it.stamp <= horizon).count();
            out.extend(self.entries.drain(..ready));
            effort::count(ready);
            limit -= ready;
            let below = Self::join(self.left.take(), self.right.take());
            self.rank = 1;
            self = Self::join(below, Some(self).filter(|rest| !rest.entries.is_empty()))?;
        }
        Some(self)
    }
}

impl Merge for Heap {
    fn merge(mut self: Box<Self>, mut other: Box<Self>) -> Box<Self> {
        effort::count(1);
        if other.first_stamp() < self.first_stamp() {
            mem::swap(&mut self, &mut other);
        }
        self.right = Self::join(self.right.take(), Some(other));
        let rank = |heap: &Option<Box<Self>>| heap.as_ref().map_or(0, |heap| heap.rank);
        if rank(&self.left) < rank(&self.right) {
            mem::swap(&mut self.left, &mut self.right);
        }
        self.rank = rank(&self.right) + 1;
        self
    }
}

#[derive(Default)]
pub(crate) struct SharedList(BoxCell<Heap>);

impl SharedList {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds a sublist, whose entries all have a stamp.
    pub(crate) fn push(&self, entries: Vec<Stamped>) {
        self.add(Heap::of(entries));
    }

    pub(super) fn add(&self, heap: Option<Box<Heap>>) {
        if let Some(heap) = heap {
            self.0.put(heap);
        }
    }

    /// As [`Heap::take_until`]. Returns the oldest stamp that stays.
    #[inline]
    pub(crate) fn take_until(
        &self,
        horizon: Stamp,
        limit: usize,
        out: &mut Vec<Stamped>,
    ) -> Option<Stamp> {
        let rest = self.0.take()?.take_until(horizon, limit, out)?;
        let oldest = rest.first_stamp();
        self.0.put(rest);
        Some(oldest)
    }
}
