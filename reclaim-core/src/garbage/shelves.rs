//! Garbage that a scan found protected in bulk, sorted by what protects it.
//!
//! A scheme that judges each node would otherwise judge all that a stalled reader holds back again
//! and again. Here one question per *blocker*, such as a reserved era, covers all its nodes.

use super::box_cell::{BoxCell, Merge};
use super::shared_list::Heap;
use super::{SharedList, Stamped};
use crate::effort;
use crate::scheme::Stamp;
use std::collections::BTreeMap;
use std::mem;

#[derive(Default)]
struct ByBlocker(BTreeMap<Stamp, Option<Box<Heap>>>);

impl ByBlocker {
    fn add(&mut self, blocker: Stamp, heap: Option<Box<Heap>>) {
        let shelf = self.0.entry(blocker).or_default();
        *shelf = Heap::join(shelf.take(), heap);
    }
}

impl Merge for ByBlocker {
    fn merge(mut self: Box<Self>, mut other: Box<Self>) -> Box<Self> {
        if self.0.len() < other.0.len() {
            mem::swap(&mut self, &mut other);
        }
        other.0.into_iter().for_each(|(blocker, heap)| self.add(blocker, heap));
        self
    }
}

#[derive(Default)]
pub(crate) struct Shelves(BoxCell<ByBlocker>);

impl Shelves {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Shelves each node, which has a stamp, under its blocker.
    pub(crate) fn add(&self, nodes: impl Iterator<Item = (Stamp, Stamped)>) {
        let mut groups = BTreeMap::<Stamp, Vec<Stamped>>::new();
        nodes.for_each(|(blocker, node)| groups.entry(blocker).or_default().push(node));
        let heaps = groups.into_iter().map(|(blocker, nodes)| (blocker, Heap::of(nodes)));
        self.0.put(Box::new(ByBlocker(heaps.collect())));
    }

    /// Moves to `list` the nodes of each blocker that `has_gone`, and says whether there were any.
    pub(super) fn release(
        &self,
        mut has_gone: impl FnMut(Stamp) -> bool,
        list: &SharedList,
    ) -> bool {
        let Some(mut shelves) = self.0.take() else { return false };
        effort::count(shelves.0.len());
        let mut released = None;
        shelves.0.retain(|&blocker, heap| {
            if has_gone(blocker) {
                released = Heap::join(released.take(), heap.take());
            }
            heap.is_some()
        });
        if !shelves.0.is_empty() {
            self.0.put(shelves);
        }
        let any = released.is_some();
        list.add(released);
        any
    }

    pub(crate) fn take_all(&self, out: &mut Vec<Stamped>) {
        let heaps = self.0.take().into_iter().flat_map(|shelves| shelves.0.into_values());
        for heap in heaps.flatten() {
            heap.take_until(Stamp::NEVER, usize::MAX, out);
        }
    }
}
