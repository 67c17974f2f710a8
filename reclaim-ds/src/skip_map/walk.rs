//! The fast way down: a search that writes nothing, under one guard that protects a whole region.

use super::height::{MAX_HEIGHT, ShortNeighbours};
use super::list::List;
use super::node::{Link, Next, NodeGuard, is_deleted, touch};
use reclaim_core::Reclaimer;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::mem::MaybeUninit;
use std::ops::Range;

/// The two nodes between which a search ended on the bottom level. Null is the head or the end.
pub(super) struct Gap<K, V, R> {
    pub(super) before: Next<K, V, R>,
    pub(super) after: Next<K, V, R>,
}

/// The answer to a search that never ends early: `Less` for a key that it passes.
#[inline(always)]
pub(super) fn less_if(passes: bool) -> Ordering {
    if passes { Less } else { Greater }
}

/// Descends to the first key that `compare` does not find `Less`, and reports where it leaves each
/// level. An `Equal` key ends the walk on whichever level it is met, and only `after` is then exact.
///
/// `guard` is of the list's domain, and its region then covers all that is reported. The walk gives
/// up at any mark, and whenever the guard does not protect a region.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn walk<K, V, R: Reclaimer>(
    list: &List<K, V, R>,
    levels: usize,
    guard: &NodeGuard<'_, K, V, R>,
    compare: impl Fn(&K) -> Ordering,
    mut report: impl FnMut(usize, Step<K, V, R>),
) -> Option<Gap<K, V, R>> {
    if !guard.protects_region() {
        return None;
    }
    let protects_region = guard.region_watch();
    let (mut level, mut before, mut tower) = (levels - 1, Next::null(), &list.head[..]);
    let is_large = list.is_large();
    loop {
        // SAFETY: the tower is the head, or that of a node which was reached on this level or above.
        let link_on = |level| unsafe { tower.get_unchecked::<usize>(level) };
        let link = link_on(level);
        let next = link.load();
        if next.mark() != 0 || !protects_region() {
            return None;
        }
        if is_large {
            // The walk may well need these nodes next, and their cache misses then overlap.
            for below in [1, 2].map(|down| link_on(level.saturating_sub(down)).load()) {
                if below.mark() == 0 && protects_region() {
                    // SAFETY: as for `next`, below.
                    unsafe { below.as_ref() }.map(touch);
                }
            }
        }
        // SAFETY: the link is not frozen, so the node was linked at the load. That was after the guard
        // was made, and before `protects_region` said yes.
        let node = unsafe { next.as_ref() };
        let order = node.map_or(Greater, |node| compare(&node.head.key));
        if let (Less, Some(node)) = (order, node) {
            (before, tower) = (next, &node.tail);
            continue;
        }
        report(level, Step { link, next });
        if level == 0 || order == Equal {
            return (!node.is_some_and(is_deleted)).then_some(Gap { before, after: next });
        }
        level -= 1;
    }
}

/// The link at which a search left a level, and what it held then.
pub(super) struct Step<K, V, R> {
    pub(super) link: *const Link<K, V, R>,
    pub(super) next: Next<K, V, R>,
}

/// The steps of a search on some of the levels. They spare a change a second search.
pub(super) struct Trail<K, V, R> {
    steps: [MaybeUninit<Step<K, V, R>>; MAX_HEIGHT],
    /// The levels whose step is written.
    known: Range<usize>,
}

impl<K, V, R> Trail<K, V, R> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { steps: [const { MaybeUninit::uninit() }; MAX_HEIGHT], known: 0..0 }
    }

    #[inline(always)]
    pub(super) fn forget(&mut self) {
        self.known = 0..0;
    }

    #[inline(always)]
    pub(super) fn write(&mut self, level: usize, step: Step<K, V, R>) {
        self.steps[level % MAX_HEIGHT].write(step);
    }

    /// # Safety
    ///
    /// The steps of these levels are written.
    #[inline(always)]
    pub(super) unsafe fn confirm(&mut self, levels: Range<usize>) {
        self.known = levels;
    }

    #[inline(always)]
    pub(super) fn get(&self, level: usize) -> Option<Step<K, V, R>> {
        // SAFETY: a known step is written, and is only two pointers.
        self.known.contains(&level).then(|| unsafe { self.steps[level].assume_init_read() })
    }

    /// A neighbour on `level` is short unless it is the neighbour on the next level too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn short_neighbours(&self, level: usize) -> ShortNeighbours {
        let sides = self.get(level).zip(self.get(level + 1)).map(|(here, above)| {
            (here.link.wrapping_add(1) != above.link, here.next != above.next)
        });
        match sides {
            Some((false, false)) => ShortNeighbours::Neither,
            Some((true, true)) => ShortNeighbours::Both,
            _ => ShortNeighbours::OneOrUnknown,
        }
    }
}
