//! The fast way down: a search that writes nothing, under one guard that protects a whole region.

use super::height::MAX_HEIGHT;
use super::list::List;
use super::node::{Link, Next, NodeGuard, is_deleted};
use reclaim_core::Reclaimer;
use std::mem::MaybeUninit;
use std::ops::Range;

/// The two nodes between which a search ended on the bottom level. Null is the head or the end.
pub(super) struct Gap<K, V, R> {
    pub(super) before: Next<K, V, R>,
    pub(super) after: Next<K, V, R>,
}

/// Descends to the first key that `passes` is false for, and reports where it leaves each level.
///
/// `guard` is of the list's domain, and its region then covers all that is reported. The walk gives
/// up at any mark, and whenever the guard does not protect a region.
#[inline(always)]
pub(super) fn walk<K, V, R: Reclaimer>(
    list: &List<K, V, R>,
    levels: usize,
    guard: &NodeGuard<'_, K, V, R>,
    passes: impl Fn(&K) -> bool,
    mut report: impl FnMut(usize, Step<K, V, R>),
) -> Option<Gap<K, V, R>> {
    if !guard.protects_region() {
        return None;
    }
    let (mut level, mut before, mut tower) = (levels - 1, Next::null(), &list.head[..]);
    loop {
        // SAFETY: the tower is the head, or that of a node which was reached on this level or above.
        let link = unsafe { tower.get_unchecked(level) };
        let next = link.load();
        if next.mark() != 0 || !guard.protects_region() {
            return None;
        }
        // SAFETY: the link is not frozen, so the node was linked at the load. That was after the guard
        // was made, and before `protects_region` said yes.
        let node = unsafe { next.as_ref() };
        match node {
            Some(node) if passes(&node.head.key) => (before, tower) = (next, &node.tail),
            _ => {
                report(level, Step { link, next });
                if level == 0 {
                    return (!node.is_some_and(is_deleted)).then_some(Gap { before, after: next });
                }
                level -= 1;
            }
        }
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
}
