//! Lookups and iteration.

use super::{Cursor, HeldNode, Node, Route, Verdict};
use crate::held::Held;
use reclaim_core::sync::Ordering::Acquire;
use reclaim_core::{Guard, Reclaimer};

/// The entry that `judge` finds. `guard` is of the list's domain.
#[inline]
pub(crate) fn find<'a, T: Send + 'static, R: Reclaimer>(
    mut guard: Guard<'a, Node<T, R>, R>,
    route: impl Route<'a, T, R>,
    mut judge: impl FnMut(&T) -> Verdict,
) -> Option<HeldNode<'a, T, R>> {
    if !R::PROTECTS_REGIONS {
        let mut cursor = Cursor::new(guard);
        return cursor.seek(route, judge).then(|| cursor.into_found());
    }
    // One guard protects the whole walk, so it validates nothing, helps nobody and never starts
    // over. A deleted node's link still leads to all that followed it, its replacement included.
    // The loads of links pair with `Link::change`.
    let mut next = route.start().load(Acquire);
    loop {
        while !next.is_plain() {
            next = match next.boundary() {
                Some(boundary) => route.cross(boundary)?.load(Acquire),
                None => next.unmarked(),
            };
        }
        // SAFETY: each node on the way was linked at some time since `guard` was made.
        let node = unsafe { &*next.ptr().into_raw() };
        let after = node.next.load(Acquire);
        match judge(&node.entry) {
            // SAFETY: the region protects the node, as above.
            Verdict::Found if !after.is_marked() => unsafe {
                guard.acquire_unchecked(next.ptr());
                return Some(Held::new(guard));
            },
            Verdict::Found | Verdict::Pass => next = after,
            Verdict::Absent => return None,
        }
    }
}

/// One step of an iteration: the first entry after `last`, which then becomes `last`.
///
/// If `last` has been deleted, its link cannot be trusted. The step then searches `route` for the
/// first entry that `is_past`, which compares an entry with the last one.
pub(crate) fn next_after<'a, T: Send + 'static, R: Reclaimer>(
    domain: &'a R,
    last: &mut Option<HeldNode<'a, T, R>>,
    route: impl Route<'a, T, R>,
    is_past: impl Fn(&T, &T) -> bool,
) -> Option<HeldNode<'a, T, R>> {
    let mut cursor =
        Cursor::new(last.as_ref().map_or_else(|| domain.guard(), |last| last.guard().sibling()));
    let judge = |entry: &T| match last.as_ref() {
        Some(last) if !is_past(entry, &last.entry) => Verdict::Pass,
        _ => Verdict::Found,
    };
    let item = loop {
        // SAFETY: `last` protects its link until the cursor's last use of it, in `hold_found`.
        let resumed = last
            .as_ref()
            .and_then(|last| unsafe { cursor.try_seek(&last.next, route, |_| Verdict::Found) });
        if !resumed.unwrap_or_else(|| cursor.seek(route, judge)) {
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
