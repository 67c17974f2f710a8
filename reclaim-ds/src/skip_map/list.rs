//! The skip list: one sorted list on each level, after Pugh, made lock-free as Fraser does it.
//!
//! ```text
//! level 2   head ---------------> 4 ---------------> end
//! level 1   head ------> 2 -----> 4 ------> 7 -----> end
//! level 0   head -> 1 -> 2 -> 3 -> 4 -> 6 -> 7 -> 9 -> end
//! ```
//!
//! The bottom level is the map, and the others are shortcuts. Each level is a list of Harris's: a
//! node's link is *frozen* before the node is unlinked there, and any thread may do both.
//!
//! 1. A node is linked from the bottom up, by the thread that inserts it, and once on each level.
//!    Until it is linked on a level, only that thread touches its link there.
//! 2. Freezing its bottom link deletes a node. Pointing that link at a new node in the same step
//!    replaces it. Its other links are frozen only after that.
//! 3. So a link that is not frozen, in the head or in a node that was reached on that level or a
//!    higher one, is still in its list. That validates a guard on the next node, on every scheme.
//!    No search follows a frozen link.
//! 4. A node is retired by whoever gives up its last [claim](super::node::Claims). A level's claim
//!    goes when the node is unlinked there, or when its inserter decides never to link it there.
//! 5. No node is linked in front of a deleted one of the same key on an upper level. A search for a key
//!    therefore meets, and unlinks, every deleted node of that key.
//! 6. All nodes are of the list's domain, and are freed directly only by a caller with `&mut`.
//!
//! Only the fifth depends on the keys' order. If `Ord` lies, a deleted node may stay linked until
//! another search meets it or the map is dropped.

use super::height::{self, MAX_HEIGHT};
use super::node::{Link, Next, Node, is_deleted};
use super::walk::Trail;
use crate::count::Count;
use reclaim_core::Reclaimer;
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::{AtomicUsize, MODEL};
use reclaim_core::unwind::drop_all;
use std::{array, iter};

/// Some 100,000 entries have this many levels. In tests and models, small maps count as large too.
const LEVELS_OF_A_LARGE_MAP: usize = if MODEL || cfg!(debug_assertions) { 3 } else { 18 };

// In this order, the unused top of `head` keeps the count off the lines that readers use.
#[repr(C)]
pub(super) struct List<K, V, R: Reclaimer> {
    pub(super) domain: ContainerDomain<R>,
    /// From one to `MAX_HEIGHT`. It only rises, and does so before a node of that height is linked.
    levels: AtomicUsize,
    pub(super) head: [Link<K, V, R>; MAX_HEIGHT],
    pub(super) count: Count,
}

impl<K, V, R: Reclaimer> List<K, V, R> {
    pub(super) fn new(domain: R) -> Self {
        // A model has too few nodes to raise the levels one at a time.
        let levels = AtomicUsize::new(if MODEL { 2 } else { 1 });
        Self {
            domain: ContainerDomain::new(domain),
            levels,
            head: array::from_fn(|_| Link::end()),
            count: Count::default(),
        }
    }

    /// How many levels a search covers. A thread that has seen a node reads at least its height.
    #[inline]
    pub(super) fn levels(&self) -> usize {
        self.levels.load(Relaxed)
    }

    /// Whether the nodes are unlikely to be in the cache, so that it pays to fetch them early.
    #[inline]
    pub(super) fn is_large(&self) -> bool {
        self.levels() >= LEVELS_OF_A_LARGE_MAP
    }

    /// The height of a new node at the end of `trail`.
    #[inline]
    pub(super) fn draw_height(&self, trail: &Trail<K, V, R>) -> usize {
        let (height, levels) = (height::draw(|level| trail.short_neighbours(level)), self.levels());
        if height <= levels { height } else { self.add_level(levels) }
    }

    /// Adds a level only above one that is in use, so that a small, busy map stays low.
    #[cold]
    fn add_level(&self, levels: usize) -> usize {
        if self.head[levels - 1].load().is_null() {
            return levels;
        }
        self.levels.fetch_max(levels + 1, Relaxed);
        levels + 1
    }

    /// Frees nodes from the front until it has one that is not deleted, and returns its entry. The
    /// list is only fit to be emptied and dropped afterwards.
    pub(super) fn take_first(&mut self) -> Option<(K, V)> {
        iter::from_fn(|| self.take_node()).find_map(|(entry, is_live)| is_live.then_some(entry))
    }

    /// Frees a node, and returns its entry and whether that was in the map.
    ///
    /// The levels need not agree on the order, since `Ord` may have lied. So this unlinks the first
    /// node of the lowest level wherever it comes first, until some node is linked nowhere.
    fn take_node(&mut self) -> Option<((K, V), bool)> {
        loop {
            let first: Next<K, V, R> =
                self.head.iter().map(Link::load).find(|next| !next.is_null())?.with_mark(0);
            // SAFETY: a linked node is not retired, and `&mut self` shuts out all other threads.
            let node = unsafe { first.as_ref() }?;
            let mut unlinked = 0;
            for (head, own) in self.head.iter().zip(&node.tail) {
                if head.load().with_mark(0) == first {
                    head.prepare(own.load().with_mark(0));
                    unlinked += 1;
                }
            }
            if node.head.claims.release_alone(unlinked) {
                let is_live = !is_deleted(node);
                // SAFETY: the node is of this domain, was never retired, and is now linked nowhere.
                let entry = Node::into_head(unsafe { self.domain.take_back(first) });
                return Some(((entry.key, entry.value), is_live));
            }
        }
    }
}

impl<K, V, R: Reclaimer> Drop for List<K, V, R> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_node()));
    }
}
