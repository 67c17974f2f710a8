//! A position in the list, and the search that works on every scheme and unlinks deleted nodes.

use super::list::List;
use super::node::{
    FROZEN, HeldNode, Link, Next, Node, NodeGuard, POPPED, bottom, is_deleted, is_frozen,
};
use super::walk::{Gap, Step, Trail, less_if, walk};
use crate::held::Held;
use reclaim_core::Reclaimer;
use reclaim_core::sync::Backoff;
use std::cmp::Ordering;
use std::mem;

/// The place between two nodes of one level where a search has stopped.
///
/// It holds three guards at most, however tall the list is.
pub(super) struct Cursor<'a, K, V, R: Reclaimer> {
    pub(super) list: &'a List<K, V, R>,
    /// Empty at the head.
    pub(super) previous: NodeGuard<'a, K, V, R>,
    /// Empty at the end. The search found it not deleted.
    current: NodeGuard<'a, K, V, R>,
    pub(super) freezer: Freezer<'a, K, V, R>,
    /// Its links and nodes are the head's, or protected by the first two guards or by the region of
    /// `previous`. Each search starts it afresh.
    pub(super) trail: Trail<K, V, R>,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer> Cursor<'a, K, V, R> {
    /// `guard` is an empty guard of the list's domain.
    #[inline(always)]
    pub(super) fn new(list: &'a List<K, V, R>, guard: NodeGuard<'a, K, V, R>) -> Self {
        let (previous, freezer) = (guard.sibling(), Freezer(None));
        Self { list, previous, current: guard, freezer, trail: Trail::new() }
    }

    /// Moves, on the bottom level, to the first key that `passes` is false for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn seek(&mut self, passes: impl Fn(&K) -> bool) {
        self.trail.forget();
        let (levels, trail) = (self.list.levels(), &mut self.trail);
        let compare = |key: &K| less_if(passes(key));
        match walk(self.list, levels, &self.previous, compare, |at, step| trail.write(at, step)) {
            // SAFETY: the walk has written all levels, and the regions of both guards cover its nodes.
            Some(Gap { before, after }) if self.current.protects_region() => unsafe {
                self.previous.acquire_in_region(before);
                self.current.acquire_in_region(after);
                self.trail.confirm(0..levels);
            },
            _ => self.search(0, passes),
        }
    }

    /// As [`seek`](Self::seek), but stops on level `floor`, and unlinks every deleted node that it
    /// meets. `floor` is below the height of some node that this thread has seen.
    #[inline(never)]
    pub(super) fn search(&mut self, floor: usize, passes: impl Fn(&K) -> bool) {
        self.search_levels(floor, self.list.levels(), passes);
    }

    /// Moves to the first node.
    #[inline]
    pub(super) fn seek_first(&mut self) {
        self.search_levels(0, 1, |_| false);
    }

    /// As [`search`](Self::search), from the head's link on the level below `ceiling`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search_levels(
        &mut self,
        floor: usize,
        ceiling: usize,
        passes: impl Fn(&K) -> bool,
    ) {
        assert!(floor < ceiling, "the search covers no level");
        self.trail.forget();
        let backoff = Backoff::new();
        loop {
            self.previous.reset();
            if (floor..ceiling).rev().all(|level| self.advance(level, &passes)) {
                break;
            }
            backoff.spin();
        }
        let link = link_after(self.list, &self.previous, floor);
        self.trail.write(floor, Step { link, next: self.current.as_ptr() });
        // SAFETY: that step has just been written.
        unsafe { self.trail.confirm(floor..floor + 1) };
    }

    /// Goes along one level. False means that the previous node was deleted, and that the search must
    /// start over.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance(&mut self, level: usize, passes: impl Fn(&K) -> bool) -> bool {
        loop {
            // SAFETY: links hold published nodes of the domain. The node is read only if the link is
            // not frozen, and so is still in its list.
            let next =
                unsafe { self.current.acquire(&link_after(self.list, &self.previous, level).0) };
            if is_frozen(next) {
                self.current.reset();
                return false;
            }
            let Some(node) = self.current.as_ref() else { return true };
            if next.mark() == POPPED || is_deleted(node) {
                self.help_unlink(level, next);
            } else if passes(&node.head.key) {
                self.previous.swap(&mut self.current);
            } else {
                return true;
            }
        }
    }

    /// Tries to unlink the current node, which is deleted or reserved, and was read as `next`.
    #[cold]
    fn help_unlink(&mut self, level: usize, next: Next<K, V, R>) {
        let step = Step { link: link_after(self.list, &self.previous, level), next };
        // SAFETY: `previous` or the list keeps the link, and `current` was validated by it.
        unsafe { self.freezer.unlink(&self.current, level, step) };
    }

    /// The node that the search stopped at.
    #[inline(always)]
    pub(super) fn current(&self) -> Option<&Node<K, V, R>> {
        self.current.as_ref()
    }

    /// Takes the guard of the current node out. The trail needs it to live on.
    #[inline(always)]
    pub(super) fn take_current(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        take(&mut self.current)
    }

    /// Takes the guard of the previous node out.
    #[inline(always)]
    pub(super) fn take_previous(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        self.trail.forget();
        take(&mut self.previous)
    }
}

/// `guard` is one of a cursor whose search has returned.
#[inline(always)]
fn take<'a, K, V, R: Reclaimer>(
    guard: &mut NodeGuard<'a, K, V, R>,
) -> Option<HeldNode<'a, K, V, R>> {
    guard.as_ref()?;
    let empty = guard.sibling();
    // SAFETY: the guard is not empty, and the search validated it.
    Some(unsafe { Held::new(mem::replace(guard, empty)) })
}

/// The link on `level` of the node in `previous`, or of the head if that is empty.
#[inline(always)]
fn link_after<'g, K, V, R: Reclaimer>(
    list: &'g List<K, V, R>,
    previous: &'g NodeGuard<'_, K, V, R>,
    level: usize,
) -> &'g Link<K, V, R> {
    &previous.as_ref().map_or(&list.head[..], |node| &node.tail)[level]
}

/// Freezes links, and guards the node that such a link leads to meanwhile.
///
/// If that node were freed and its address came back, the exchange would still succeed, and write a
/// pointer that has lost its provenance. The guard lasts as long as the cursor, since dropping it may
/// run a destructor that panics.
pub(super) struct Freezer<'a, K, V, R: Reclaimer>(Option<NodeGuard<'a, K, V, R>>);

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer> Freezer<'a, K, V, R> {
    /// What `link` holds, safe to write back unless it is frozen. `owner` guards the link's node.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        owner: &NodeGuard<'a, K, V, R>,
        link: &Link<K, V, R>,
    ) -> Next<K, V, R> {
        if R::PROTECTS_REGIONS {
            return link.load();
        }
        // SAFETY: links hold published nodes of the domain, and this guard is never read through.
        unsafe { self.0.get_or_insert_with(|| owner.sibling()).acquire(&link.0) }
    }

    /// Freezes `link`, with `marks` too, and returns its last value as an error if another thread was
    /// first. `owner` guards the link's node.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn freeze(
        &mut self,
        owner: &NodeGuard<'a, K, V, R>,
        link: &Link<K, V, R>,
        marks: usize,
    ) -> Result<Next<K, V, R>, Next<K, V, R>> {
        loop {
            let next = self.read(owner, link);
            if is_frozen(next) {
                return Err(next);
            }
            let frozen = next.with_mark(FROZEN | marks);
            if link.change(next, frozen) {
                return Ok(frozen);
            }
        }
    }

    /// Freezes the link on `level` of the node in `guard`, and unlinks the node at `step` unless that
    /// has changed. Returns the node that follows it, if it did.
    ///
    /// # Safety
    ///
    /// `guard` protects the node, which is deleted or reserved. `step` has a valid link of this level
    /// that was seen to lead to the node, and was not frozen then.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn unlink(
        &mut self,
        guard: &NodeGuard<'a, K, V, R>,
        level: usize,
        step: Step<K, V, R>,
    ) -> Option<Next<K, V, R>> {
        let node = guard.as_ref()?;
        let own = if level == 0 { bottom(node) } else { &node.tail[level] };
        let (Ok(after) | Err(after)) = self.freeze(guard, own, step.next.mark());
        let after = after.with_mark(0);
        // SAFETY: the caller's condition.
        if !unsafe { &*step.link }.change(step.next, after) {
            return None;
        }
        if node.head.claims.release(1) {
            // SAFETY: that was the last claim, so the node is unlinked from every level for good.
            unsafe { guard.retire() };
        }
        Some(after)
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer> List<K, V, R> {
    #[inline(always)]
    pub(super) fn cursor(&self) -> Cursor<'_, K, V, R> {
        Cursor::new(self, self.domain.guard())
    }

    /// The first node whose key `compare` does not find `Less`.
    #[inline(always)]
    pub(super) fn lookup(&self, compare: impl Fn(&K) -> Ordering) -> Option<HeldNode<'_, K, V, R>> {
        self.find(compare, |gap| gap.after, Cursor::take_current)
    }

    /// The first node whose key `passes` is false for.
    #[inline(always)]
    pub(super) fn first_beyond(
        &self,
        passes: impl Fn(&K) -> bool,
    ) -> Option<HeldNode<'_, K, V, R>> {
        self.lookup(|key| less_if(passes(key)))
    }

    /// The last node whose key `passes` is true for.
    #[inline(always)]
    pub(super) fn last_within(&self, passes: impl Fn(&K) -> bool) -> Option<HeldNode<'_, K, V, R>> {
        self.find(|key| less_if(passes(key)), |gap| gap.before, Cursor::take_previous)
    }

    /// A search that needs a cursor only if the walk gives up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<'a>(
        &'a self,
        compare: impl Fn(&K) -> Ordering,
        of_gap: impl FnOnce(Gap<K, V, R>) -> Next<K, V, R>,
        of_cursor: impl FnOnce(&mut Cursor<'a, K, V, R>) -> Option<HeldNode<'a, K, V, R>>,
    ) -> Option<HeldNode<'a, K, V, R>> {
        let mut guard = self.domain.guard();
        let Some(gap) = walk(self, self.levels(), &guard, &compare, |_, _| ()) else {
            let mut cursor = Cursor::new(self, guard);
            cursor.search(0, |key| compare(key).is_lt());
            let found = of_cursor(&mut cursor);
            drop(cursor);
            return found;
        };
        let found = Some(of_gap(gap)).filter(|node| !node.is_null())?;
        // SAFETY: the guard's region has covered the node.
        unsafe {
            guard.acquire_in_region(found);
            Some(Held::new(guard))
        }
    }
}
