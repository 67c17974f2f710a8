//! Warms the cache for a scan of a large map.
//!
//! Along the bottom level, a node's address is known only once the node before it has arrived from
//! memory, so the cache misses of a scan come one after the other. The upper levels make a tree of the
//! same nodes. Visiting that breadth first has many misses in flight at once, and the scan then finds
//! its nodes in the cache. Nothing here changes the map or what a scan yields.

use super::list::List;
use super::node::{Link, Next, bottom, touch};
use super::walk::{less_if, walk};
use reclaim_core::Reclaimer;
use reclaim_core::sync::MODEL;

/// How many levels one reading covers. It ends at the next taller node, some 64 nodes on.
const DEPTH: usize = if MODEL { 2 } else { 6 };

/// The most nodes that one reading visits.
const CAPACITY: usize = 192;

/// A node that is on its way into the cache.
struct Visit<K, V, R> {
    node: Next<K, V, R>,
    /// The level on which it was reached.
    level: usize,
    /// The next node that was reached on a higher level, and so has a visit of its own.
    limit: Next<K, V, R>,
}

/// Visits the nodes after those that `is_behind`, as far as they are `is_wanted`, and returns how
/// many it has found. It refuses if the map is small, or if a guard does not protect a region.
#[inline]
pub(super) fn read_ahead<K, V, R: Reclaimer>(
    list: &List<K, V, R>,
    is_behind: impl Fn(&K) -> bool,
    is_wanted: impl Fn(&K) -> bool,
) -> Option<usize> {
    if !list.is_large() {
        return None;
    }
    let (levels, guard) = (list.levels(), list.domain.guard());
    let mut firsts = [Next::null(); DEPTH + 1];
    let compare = |key: &K| less_if(is_behind(key));
    walk(list, levels, &guard, compare, |level, step| {
        firsts[level.min(DEPTH)] = step.next;
    })?;
    let mut queue = Queue { visits: [const { None }; CAPACITY], len: 0 };
    for level in (0..DEPTH).rev() {
        // SAFETY: the guard's region covers all that the walk has reported.
        unsafe { queue.push(Visit { node: firsts[level], level, limit: firsts[level + 1] }) };
    }
    for index in 0..CAPACITY {
        let Some(Visit { node, level, mut limit }) = queue.visits[index].take() else { break };
        // SAFETY: the guard's region covers the nodes in the queue.
        let node = unsafe { node.as_ref() };
        let Some(node) = node.filter(|node| is_wanted(&node.head.key)) else { continue };
        for (level, next) in node.tail[..=level].iter().map(Link::load).enumerate().rev() {
            if next.mark() != 0 || !guard.protects_region() {
                break;
            }
            // SAFETY: the link is not frozen, in a node that was reached on its level or a higher one.
            // So the next node was linked at the load, which came before `protects_region` said yes.
            unsafe { queue.push(Visit { node: next, level, limit }) };
            limit = next;
        }
    }
    Some(queue.len)
}

struct Queue<K, V, R> {
    visits: [Option<Visit<K, V, R>>; CAPACITY],
    len: usize,
}

impl<K, V, R> Queue<K, V, R> {
    /// Starts to fetch the node, unless it is null or the limit, or the queue is full.
    ///
    /// # Safety
    ///
    /// The node is protected.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn push(&mut self, visit: Visit<K, V, R>) {
        // SAFETY: the caller's condition.
        let node = unsafe { visit.node.as_ref() }.filter(|_| visit.node != visit.limit);
        if let (Some(node), Some(place)) = (node, self.visits.get_mut(self.len)) {
            touch(node);
            bottom(node).load();
            *place = Some(visit);
            self.len += 1;
        }
    }
}
