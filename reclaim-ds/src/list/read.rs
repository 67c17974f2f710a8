//! Lookups and iteration.

use super::{Cursor, First, Goal, HeldNode, Link, NodeGuard, Route, Skipping};
use crate::held::Held;
use reclaim_core::Reclaimer;
use reclaim_core::scheme::Scheme;
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::sync::cold_path;

/// The entry that `goal` wants. `guard` is of the list's domain.
///
/// The goal comes by value, since a reference that the rare paths take would keep it in memory.
#[inline(always)]
pub(crate) fn find<'a, T: Send + 'static, R: Reclaimer>(
    guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
) -> Option<HeldNode<'a, T, R>> {
    walk(guard, route, goal, |node, is_wanted| is_wanted.then_some(node))
}

/// Whether [`find`] would find anything. It has no branch on the answer to mispredict.
#[inline(always)]
pub(crate) fn contains<'a, T: Send + 'static, R: Reclaimer>(
    guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
) -> bool {
    walk(guard, route, goal, |_, is_wanted| is_wanted)
}

/// What `finish` makes of the first entry that `goal` is not after, and of whether that is the wanted
/// one. It returns the default if there is no such entry.
///
/// Finishing on each path by itself keeps the guard from being copied through memory where they join.
#[cfg_attr(not(debug_assertions), inline(always))]
fn walk<'a, T: Send + 'static, R: Reclaimer, U: Default>(
    guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
    finish: impl FnOnce(HeldNode<'a, T, R>, bool) -> U,
) -> U {
    if guard.protects_region() {
        walk_region(guard, route, goal, finish)
    } else if R::Scheme::HONOURS_REGIONS {
        // Such a scheme gets here mostly beside an older guard of the same thread. Inlined, the code
        // would weigh on the other path.
        #[inline(never)]
        fn apart<U>(walk: impl FnOnce() -> U) -> U {
            walk()
        }
        apart(move || walk_hand_over_hand(guard, route, goal, finish))
    } else {
        walk_hand_over_hand(guard, route, goal, finish)
    }
}

/// While one guard protects the whole walk, it validates nothing and helps nobody.
/// A deleted node's link still leads to all that followed it, its replacement included.
#[cfg_attr(not(debug_assertions), inline(always))]
fn walk_region<'a, T: Send + 'static, R: Reclaimer, U: Default>(
    mut guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
    finish: impl FnOnce(HeldNode<'a, T, R>, bool) -> U,
) -> U {
    // The loads of links pair with `Link::change`.
    let mut next = route.start().load(SeqCst);
    let protects_region = guard.region_watch();
    loop {
        if let Some(boundary) = next.boundary() {
            let Some(beyond) = route.cross(boundary) else { return U::default() };
            next = beyond.load(SeqCst);
            continue;
        }
        if !protects_region() {
            drop(protects_region);
            return walk_with_cursor(guard, route, goal, finish);
        }
        // SAFETY: `next` is an unmarked node, which was linked at some time since `guard` was made,
        // and was loaded before `protects_region` said yes.
        let node = unsafe { next.unmarked_ptr().as_ref().unwrap_unchecked() };
        let after = node.next.load(SeqCst);
        if after.is_marked() {
            // Clearing the mark at every step would lengthen the chain of dependent loads.
            cold_path();
            next = after.unmarked();
        } else if goal.is_after(&node.entry) {
            next = after;
        } else {
            drop(protects_region);
            // SAFETY: the region protects the node, as above.
            let held = unsafe {
                guard.acquire_in_region(next.unmarked_ptr());
                Held::new(guard)
            };
            return finish(held, goal.is(&node.entry));
        }
    }
}

/// Validates each node. It leaves every complication to a [`Cursor`], which keeps the loop small
/// enough for its guards to stay in registers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn walk_hand_over_hand<'a, T: Send + 'static, R: Reclaimer, U: Default>(
    guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
    finish: impl FnOnce(HeldNode<'a, T, R>, bool) -> U,
) -> U {
    let (mut previous, mut current) = (guard.sibling(), guard);
    let mut link: *const Link<T, R> = route.start();
    // The loads of links pair with `Link::change`.
    let mut next = route.start().load(SeqCst);
    let stop = loop {
        if !next.is_plain() {
            let beyond = next.boundary().and_then(|boundary| route.cross(boundary));
            break if beyond.is_some() { Stop::Complication } else { Stop::End };
        }
        // SAFETY: `link` is the route's or protected by `previous`, and `next` was read from it
        // unmarked. If it is still there, the node is in the list.
        if unsafe { current.acquire_if_equal(&(*link).0, next.ptr()) }.is_err() {
            break Stop::Complication;
        }
        // SAFETY: the guard has just been aimed at a node.
        let node = unsafe { current.as_ref().unwrap_unchecked() };
        next = node.next.load(SeqCst);
        if next.is_marked() {
            break Stop::Complication;
        }
        if !goal.is_after(&node.entry) {
            break Stop::Entry;
        }
        link = &raw const node.next;
        previous.swap(&mut current);
    };
    // What follows can unwind, and would pin the guards of the loop to memory if it used them.
    let guards = (previous, current);
    drop(guards.0);
    match stop {
        Stop::Entry => {
            // SAFETY: the guard protects the node that the loop stopped at.
            let held = unsafe { Held::new(guards.1) };
            let is_wanted = goal.is(&held.entry);
            finish(held, is_wanted)
        }
        Stop::End => U::default(),
        Stop::Complication => walk_with_cursor(guards.1, route, goal, finish),
    }
}

enum Stop {
    Entry,
    End,
    Complication,
}

#[cold]
#[inline(never)]
fn walk_with_cursor<'a, T: Send + 'static, R: Reclaimer, U: Default>(
    guard: NodeGuard<'a, T, R>,
    route: impl Route<'a, T, R>,
    goal: impl Goal<T>,
    finish: impl FnOnce(HeldNode<'a, T, R>, bool) -> U,
) -> U {
    let mut cursor = Cursor::new(guard);
    if cursor.seek(route, &goal) { finish(cursor.into_found(), true) } else { U::default() }
}

/// One step of an iteration: the first entry after `last`, which then becomes `last`.
///
/// If `last` has been deleted, its link cannot be trusted. The step then searches `route` for the
/// first entry that is not `done`, which is given an entry and the last one.
pub(crate) fn next_after<'a, T: Send + 'static, R: Reclaimer>(
    domain: &'a R,
    last: &mut Option<HeldNode<'a, T, R>>,
    route: impl Route<'a, T, R>,
    done: impl Fn(&T, Option<&T>) -> bool,
) -> Option<HeldNode<'a, T, R>> {
    let mut cursor =
        Cursor::new(last.as_ref().map_or_else(|| domain.guard(), |last| last.guard().sibling()));
    let goal = &Skipping(|entry: &T| done(entry, last.as_ref().map(|last| &last.entry)));
    let item = loop {
        // SAFETY: `last` protects its link until the cursor's last use of it, in `hold_found`.
        let resumed =
            last.as_ref().and_then(|last| unsafe { cursor.try_seek(&last.next, route, &First) });
        if !resumed.unwrap_or_else(|| cursor.seek(route, goal)) {
            *last = None;
            return None;
        }
        if let Some(item) = cursor.hold_found() {
            break item;
        }
    };
    *last = Some(cursor.into_found());
    Some(item)
}
