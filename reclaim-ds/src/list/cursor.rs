//! A position in the list, and the changes that can be made there.

use super::link::Attempt;
use super::{Boundary, Goal, HeldNode, Link, Linked, Next, Node, NodeGuard, Route};
use crate::count::Writer;
use crate::held::Held;
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::counted::Counted;
use reclaim_core::sync::Backoff;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::cold_path;
use reclaim_core::{Owned, Reclaimer};
use std::mem;

pub(crate) type OwnedNode<'a, T, R> = Owned<'a, Node<T, R>, R>;

/// A link, and the value that it had when a search stopped there.
///
/// All methods but the searches need a search to have returned since the cursor was made.
pub(crate) struct Cursor<'a, T, R: Reclaimer> {
    /// A link of the route, or of the node in `previous`, or the one that the search resumed from.
    link: *const Link<T, R>,
    next: Next<T, R>,
    previous: NodeGuard<'a, T, R>,
    /// Protects `next` if that is a node, and is empty otherwise.
    current: NodeGuard<'a, T, R>,
}

impl<'a, T: Send + 'static, R: Reclaimer> Cursor<'a, T, R> {
    /// `guard` is of the list's domain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(guard: NodeGuard<'a, T, R>) -> Self {
        Self {
            link: std::ptr::null(),
            next: Next::UNSET,
            previous: guard.sibling(),
            current: guard,
        }
    }

    /// Moves to the first entry that `goal` is not after, or to the end of the route, unlinking
    /// deleted nodes on the way. Returns whether that is the wanted entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn seek(&mut self, route: impl Route<'a, T, R>, goal: &impl Goal<T>) -> bool {
        let backoff = Backoff::new();
        loop {
            // SAFETY: the route's links live for `'a`.
            if let Some(found) = unsafe { self.try_seek(route.start(), route, goal) } {
                return found;
            }
            cold_path();
            backoff.spin();
        }
    }

    /// One attempt at [`seek`](Self::seek), from `link`. `None` means that the node before the
    /// cursor was deleted, and that the search must start over.
    ///
    /// # Safety
    ///
    /// `link` is in the list's route or in one of its nodes, and stays valid while the cursor is used.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn try_seek(
        &mut self,
        mut link: *const Link<T, R>,
        route: impl Route<'a, T, R>,
        goal: &impl Goal<T>,
    ) -> Option<bool> {
        self.previous.reset();
        // The loads of links pair with `Link::change`.
        // SAFETY: here and below, `link` is the caller's, the route's, or protected by `previous`.
        let mut next = unsafe { &*link }.load(SeqCst);
        if !R::PROTECTS_REGIONS {
            // SAFETY: `next` has just been read from `link`.
            if let Some(found) = unsafe { self.skim(&mut link, &mut next, goal) } {
                return Some(found);
            }
        }
        let found = loop {
            if !next.is_plain() {
                let boundary = next.boundary().filter(|_| !next.is_marked())?;
                self.current.reset();
                let Some(beyond) = route.cross(boundary) else { break false };
                self.previous.reset();
                (link, next) = (beyond, beyond.load(SeqCst));
                continue;
            }
            // SAFETY: `next` is a node, read unmarked from `link` while this cursor's guards lived.
            if let Err(changed) = unsafe { aim(&mut self.current, &*link, &mut next) } {
                cold_path();
                next = changed;
                continue;
            }
            // SAFETY: `aim` succeeded.
            let node = unsafe { self.current.as_ref().unwrap_unchecked() };
            let after = node.next.load(SeqCst);
            if after.is_marked() {
                cold_path();
                // SAFETY: `link` is valid, as above.
                next = match unsafe { &*link }.change(next, after.unmarked()) {
                    Ok(()) => {
                        // SAFETY: this thread has unlinked the node.
                        unsafe { self.current.retire() };
                        after.unmarked()
                    }
                    Err(changed) => changed,
                };
                continue;
            }
            if !goal.is_after(&node.entry) {
                break goal.is(&node.entry);
            }
            (link, next) = (&raw const node.next, after);
            self.previous.swap(&mut self.current);
        };
        (self.link, self.next) = (link, next);
        Some(found)
    }

    /// The common steps of [`try_seek`](Self::try_seek), for as long as the guards protect a whole
    /// region, and so need not be moved along. Returns `None` where it meets anything else.
    ///
    /// # Safety
    ///
    /// `next` was read from `link` after this cursor was made. Both are kept so, and `previous`
    /// protects `link` if it has moved.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn skim(
        &mut self,
        link: &mut *const Link<T, R>,
        next: &mut Next<T, R>,
        goal: &impl Goal<T>,
    ) -> Option<bool> {
        let (protects_region, mut passed) = (self.previous.region_watch(), None);
        let stop = loop {
            if !next.is_plain() || !protects_region() {
                break None;
            }
            // SAFETY: the node was read unmarked from a link, before `protects_region` said yes.
            let node = unsafe { next.unmarked_ptr().as_ref().unwrap_unchecked() };
            // Pairs with `Link::change`.
            let after = node.next.load(SeqCst);
            if after.is_marked() {
                cold_path();
                break None;
            }
            if !goal.is_after(&node.entry) {
                break Some(goal.is(&node.entry));
            }
            (passed, *link, *next) = (Some(next.unmarked_ptr()), &raw const node.next, after);
        };
        drop(protects_region);
        // SAFETY: the region of `previous` has covered the node.
        unsafe { self.previous.acquire_in_region(passed.unwrap_or_default()) };
        let found = stop.filter(|_| self.current.protects_region())?;
        // SAFETY: so has that of `current`, which is as old.
        unsafe { self.current.acquire_in_region(next.unmarked_ptr()) };
        (self.link, self.next) = (*link, *next);
        Some(found)
    }

    #[inline]
    fn link(&self) -> &Link<T, R> {
        debug_assert!(!self.link.is_null(), "the cursor has not searched");
        // SAFETY: a search has set it, and what kept it valid then still does.
        unsafe { &*self.link }
    }

    /// The entry before the cursor, unless a boundary or the start is nearer.
    #[inline]
    pub(crate) fn previous(&self) -> Option<&T> {
        self.previous.as_ref().map(|node| &node.entry)
    }

    /// The node that the search found.
    #[inline]
    pub(crate) fn found(&self) -> &Node<T, R> {
        self.current.as_ref().expect("the search has found a node")
    }

    /// Ends the cursor, and keeps the node that the search found.
    #[inline(always)]
    pub(crate) fn into_found(self) -> HeldNode<'a, T, R> {
        self.found();
        let Self { previous, current, .. } = self;
        drop(previous);
        // SAFETY: it is not empty, and the search validated it.
        unsafe { Held::new(current) }
    }

    /// Drops the cursor. Left to itself, the compiler does that in a call, through memory.
    #[inline(always)]
    pub(crate) fn end(self) {
        let Self { previous, current, .. } = self;
        drop(previous);
        drop(current);
    }

    /// A second guard on the node that the search found, unless the link to it has changed.
    pub(super) fn hold_found(&self) -> Option<HeldNode<'a, T, R>> {
        self.found();
        let guard = self.current.try_clone().or_else(|| {
            let mut guard = self.current.sibling();
            // SAFETY: if the link still holds the node unmarked, both are in the list.
            unsafe { guard.acquire_if_equal(&self.link().0, self.next.ptr()) }.ok().map(|_| guard)
        })?;
        // SAFETY: either way, the guard protects the node.
        Some(unsafe { Held::new(guard) })
    }

    /// A node that is not yet in the list.
    #[inline]
    pub(crate) fn alloc(&self, entry: T) -> OwnedNode<'a, T, R> {
        Counted::alloc(&self.current, Linked::new(entry))
    }

    /// A guard for a node that is about to be linked.
    ///
    /// # Safety
    ///
    /// The result is dereferenced only once the node has been linked.
    #[inline]
    pub(crate) unsafe fn hold_new(&self, node: &OwnedNode<'a, T, R>) -> HeldNode<'a, T, R> {
        let mut guard = self.current.sibling();
        // SAFETY: the caller owns the node, and does not read it here if it frees it instead.
        unsafe {
            guard.acquire_unchecked(node.as_ptr::<0>());
            Held::new(guard)
        }
    }

    /// Links `node` in at the cursor, unless the link has changed.
    #[inline]
    pub(crate) fn insert(&self, node: OwnedNode<'a, T, R>) -> Result<(), OwnedNode<'a, T, R>> {
        node.next.store(self.next, Relaxed);
        self.link().publish(self.next, node, false).map(drop).map_err(|(_, node)| node)
    }

    /// Links `boundary` in at the cursor, unless the link has changed. `beyond` is the link that
    /// goes on from it, which only the caller writes so far. That is left marked, and
    /// its value is returned.
    pub(crate) fn insert_boundary(
        &self,
        boundary: Boundary,
        beyond: &Link<T, R>,
    ) -> Option<Next<T, R>> {
        let pending = self.next.marked();
        beyond.store(pending, Relaxed);
        self.link().change(self.next, boundary.into()).ok().map(|()| pending)
    }

    /// Deletes the node that the search found, unless another thread has. The caller goes on to
    /// [`unlink`](Self::unlink) it.
    #[inline(always)]
    pub(crate) fn delete(&self) -> Option<Deleted<'a, T, R>> {
        let freeze = |link: &Link<T, R>, after: Next<T, R>, ()| {
            link.change(after, after.marked()).map(|()| after).map_err(|changed| (changed, ()))
        };
        self.mark((), freeze).ok()
    }

    /// As [`delete`](Self::delete), and puts `node` in its place in the same step.
    #[inline(always)]
    pub(crate) fn replace(
        &self,
        node: OwnedNode<'a, T, R>,
    ) -> Result<Deleted<'a, T, R>, OwnedNode<'a, T, R>> {
        self.mark(node, |link, after, node| {
            node.next.store(after, Relaxed);
            link.publish(after, node, true)
        })
    }

    /// Marks the found node's link with `freeze`, which gets the link, its last value and `state`. That
    /// returns the node's successor, or what the link holds instead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark<S>(
        &self,
        mut state: S,
        freeze: impl Fn(&Link<T, R>, Next<T, R>, S) -> Attempt<T, R, S>,
    ) -> Result<Deleted<'a, T, R>, S> {
        // If the next node were freed and its address came back, the exchange would still succeed,
        // and write a pointer that has lost its provenance. So that node is guarded too.
        let mut guard = (!R::PROTECTS_REGIONS).then(|| self.current.sibling());
        let link = &self.found().next;
        // Pairs with `Link::change`.
        let mut after = link.load(SeqCst);
        while !after.is_marked() {
            if let Some(guard) = guard.as_mut().filter(|_| after.is_plain()) {
                // SAFETY: `after` is a node, read unmarked from `link` while this cursor's guards lived.
                if let Err(changed) = unsafe { aim(guard, link, &mut after) } {
                    after = changed;
                    continue;
                }
            }
            (after, state) = match freeze(link, after, state) {
                Ok(successor) => return Ok(Deleted { successor, guard }),
                Err(refused) => refused,
            };
        }
        drop(guard);
        Err(state)
    }

    /// Sees to it that the node this cursor has deleted is unlinked, and returns it.
    ///
    /// If the link to it has changed, that takes a search for `goal`, which is that node.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn unlink(
        mut self,
        domain: &ContainerDomain<R>,
        deleted: Deleted<'a, T, R>,
        route: impl Route<'a, T, R>,
        goal: &impl Goal<T>,
    ) -> HeldNode<'a, T, R> {
        if self.link().change(self.next, deleted.successor).is_ok() {
            domain.note_retire(&self.current);
            // SAFETY: this thread has unlinked the node.
            unsafe { self.current.retire() };
        } else {
            domain.note_retire_by_any_thread::<T>();
            let spare = self.previous.sibling();
            Self::unlink_by_search(mem::replace(&mut self.previous, spare), route, goal);
        }
        drop(deleted.guard);
        self.into_found()
    }

    #[inline(always)]
    pub(crate) fn writer(&self) -> Writer {
        Writer::of(&self.current)
    }

    #[cold]
    #[inline(never)]
    fn unlink_by_search(
        guard: NodeGuard<'a, T, R>,
        route: impl Route<'a, T, R>,
        goal: &impl Goal<T>,
    ) {
        Self::new(guard).seek(route, goal);
    }
}

/// The proof that a cursor has deleted its node.
#[must_use]
pub(crate) struct Deleted<'a, T, R: Reclaimer> {
    successor: Next<T, R>,
    /// Kept until the unlinking, since dropping it may run a destructor that panics.
    guard: Option<NodeGuard<'a, T, R>>,
}

/// Aims `guard` at `next`, or returns what `link` holds instead.
///
/// # Safety
///
/// `next` is a node that was read unmarked from `link`, or put there, after `guard` and any that it
/// was swapped with were made.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn aim<T, R: Reclaimer>(
    guard: &mut NodeGuard<'_, T, R>,
    link: &Link<T, R>,
    next: &mut Next<T, R>,
) -> Result<(), Next<T, R>> {
    if guard.protects_region() {
        // SAFETY: the node was still linked then, so the region protects it.
        unsafe { guard.acquire_in_region(next.unmarked_ptr()) };
    } else {
        // SAFETY: the link is found unmarked again, so it is in the list and so is the node.
        *next =
            Next::node(unsafe { guard.acquire_if_equal(&link.0, next.ptr()) }.map_err(Next::node)?);
    }
    Ok(())
}
