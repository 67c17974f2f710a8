//! The thread-order list: the threads in a region, from the newest to the oldest.
//!
//! ```text
//!            older            older            older
//!    HEAD ----------> 7 ---------------> 4 -----------> TAIL
//! next stamp 8  <- - - -   <- - - - - - -            lowest stamp 4
//!                 newer         newer
//! ```
//!
//! The `older` links are a Harris list. A block leaves by marking its own link, which freezes it,
//! and any thread may then unlink it. The `newer` links only hint at where to do that; when they lead
//! nowhere, the thread searches from the head. Sundell and Tsigas's list has the same two halves.
//!
//! A block is pushed again as soon as it has left, so a link that was read a moment ago may lead to
//! the other end of the list by now. Every write to a link therefore changes it to a value that it
//! never had, and finding the same value twice means that nothing happened in between.
//!
//! Three invariants make the lowest stamp safe.
//!
//! 1. *List order is stamp order.* A push reads the head's link, then draws its stamp, and links in
//!    only if the head's link is unchanged. So all blocks behind it drew earlier.
//! 2. *An unmarked block whose push has succeeded is in the list*, as only marked ones are unlinked.
//! 3. *The lowest stamp is raised only by a thread that has made or seen a link to the tail*, to the
//!    stamp that the link's block had then. If that block is the head, the thread makes the link, and
//!    reads the next stamp before the exchange. A push that had drawn a lower one has read the head's
//!    link before the exchange, fails, and draws again.
//!
//! All writes to `older` links release, and all reads that are acted on acquire. A leaving thread's
//! reads thus flow through its mark and each later unlinking to whoever raises the lowest stamp.
//!
//! A block may also [linger] in the list while its thread is outside.

mod blocks;
mod iterations;
mod linger;
mod link;

pub use iterations::Iterations;
pub use linger::Presence;
pub use link::BlockId;

use crate::retire_lists::LowestStamp;
use blocks::Blocks;
use iterations::Steps;
use link::{Link, Standing};
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{Backoff, MODEL};

/// How many hints a search follows before it starts from the head instead.
const MAX_HINTS: usize = if MODEL { 2 } else { 16 };

/// The list, with [`Iterations`] counted if `COUNT` is set.
///
/// Each block has one owner at a time, who calls `push` and `remove` on it in turn.
#[derive(Debug)]
pub struct ThreadOrder<const COUNT: bool> {
    blocks: Blocks,
    /// Whether blocks may linger. If not, nobody asks for the oldest, and the tail needs no hint.
    lingers: bool,
}

/// A block that was in the list, and the unmarked value that its `older` link had then.
#[derive(Clone, Copy)]
struct Position {
    block: BlockId,
    link: Link,
}

/// What one removal has done so far.
#[derive(Default)]
struct Removal {
    was_oldest: bool,
    unlink_steps: Steps,
    hint_steps: Steps,
}

impl<const COUNT: bool> ThreadOrder<COUNT> {
    /// An empty list, in which blocks may linger or not.
    pub fn new(lingers: bool) -> Self {
        Self { blocks: Blocks::default(), lingers }
    }

    /// A block for a new thread record.
    pub fn add_block(&self) -> BlockId {
        self.blocks.add()
    }

    /// The stamp that the next push draws, which is above all that were handed out.
    #[inline]
    pub fn next_stamp(&self) -> Stamp {
        self.blocks.get(BlockId::HEAD).standing.load(Relaxed).stamp()
    }

    /// At most the stamp of every block that is in the list or will be.
    #[inline]
    pub fn lowest_stamp(&self) -> Stamp {
        // Pairs with `raise_lowest`.
        self.blocks.get(BlockId::TAIL).standing.load(Acquire).stamp()
    }

    #[inline]
    fn raise_lowest(&self, stamp: Stamp) {
        // Pairs with `lowest_stamp`. A later raise may have overtaken this one.
        self.blocks.get(BlockId::TAIL).standing.fetch_max(Standing::linked(stamp), Release);
    }

    pub(crate) fn iterations(&self) -> Iterations {
        self.blocks.iter().fold(Iterations::default(), |sum, block| block.counters.added_to(sum))
    }

    /// Links a block in as the newest, and returns its stamp.
    pub fn push(&self, id: BlockId) -> Stamp {
        let (head, block) = (self.blocks.get(BlockId::HEAD), self.blocks.get(id));
        block.presence.begin(self.lingers);
        block.newer.store(block.newer.load(Relaxed).redirected(BlockId::HEAD), Relaxed);
        // Nobody else changes this link while it is marked or the push is pending.
        let mut link = block.older.load(Relaxed);
        let (backoff, mut steps) = (Backoff::new(), Steps::default());
        let stamp = loop {
            steps.count();
            // Pairs with the exchanges on the head here and in `unlink`, so that the stamp is drawn
            // after theirs were drawn or read.
            let newest = head.older.load(Acquire);
            let stamp = head.standing.fetch_add(Standing::TICK, Relaxed).stamp();
            // Both pair with `search` and `position_above`: who sees the block's new life also
            // sees that it was unlinked, and who sees the new link also sees the push pending.
            block.standing.store(Standing::pending(stamp), Release);
            link = link.redirected(newest.target());
            block.older.store(link, Release);
            // Pairs with every load of the head's link.
            if head.older.compare_exchange(newest, newest.redirected(id), Release, Relaxed).is_ok()
            {
                break stamp;
            }
            backoff.spin();
        };
        // Pairs with `position_above`.
        block.standing.store(Standing::linked(stamp), Release);
        self.mend_hint(Position { block: id, link }, &mut Steps::default());
        if COUNT {
            block.counters.pushed(steps);
        }
        stamp
    }

    /// Takes a block out of the list, unless an evictor has, and says whether the caller was, or
    /// removed, the oldest.
    pub fn remove(&self, id: BlockId) -> bool {
        let block = self.blocks.get(id);
        // Pairs with `search`, for this thread's reads in its region.
        block.older.fetch_or(Link::MARK, Release);
        let was_oldest = block.older.load(Relaxed).target() == BlockId::TAIL;
        let mut removal = Removal { was_oldest, ..Removal::default() };
        let stamp = block.standing.load(Relaxed).stamp();
        // The lowest stamp passes a block only once it is unlinked. A search for it would pass all that came since.
        if !self.lingers || self.lowest_stamp() <= stamp {
            self.clear_until(id, stamp, &mut removal);
        }
        if COUNT {
            block.counters.removed(removal.unlink_steps, removal.hint_steps);
        }
        removal.was_oldest
    }

    /// Unlinks marked blocks from just above `id`, whose stamp is `floor`, until that stamp is passed
    /// or the list ends. Returns the last position on the way.
    #[inline]
    fn clear_until(&self, id: BlockId, floor: Stamp, removal: &mut Removal) -> Position {
        let backoff = Backoff::new();
        loop {
            let start = self.position_above(id, floor, removal);
            if let Some(end) = self.search(start, floor, removal) {
                return end;
            }
            backoff.spin();
        }
    }

    /// The nearest position that the hints from `id` lead to, and whose stamp is at least `floor`.
    #[inline]
    fn position_above(&self, mut id: BlockId, floor: Stamp, removal: &mut Removal) -> Position {
        for _ in 0..MAX_HINTS {
            // Pairs with `mend_hint`, so that the hinted block's segment is seen.
            id = self.blocks.get(id).newer.load(Acquire).target();
            if id == BlockId::HEAD {
                break;
            }
            // Both pair with the stores in `push`. A block whose push is pending is not in the list.
            // If the link is the same afterwards, it is from the push that set the flag.
            let block = self.blocks.get(id);
            let (link, standing) = (block.older.load(Acquire), block.standing.load(Acquire));
            if !link.is_marked()
                && standing.is_linked()
                && standing.stamp() >= floor
                && block.older.load(Relaxed) == link
            {
                return Position { block: id, link };
            }
            removal.unlink_steps.count();
        }
        // Pairs with the exchanges in `push` and `unlink`.
        Position { block: BlockId::HEAD, link: self.blocks.get(BlockId::HEAD).older.load(Acquire) }
    }

    /// One attempt of [`clear_until`](Self::clear_until). It fails if a link changes on the way.
    #[inline]
    fn search(&self, mut at: Position, floor: Stamp, removal: &mut Removal) -> Option<Position> {
        while at.link.target() != BlockId::TAIL {
            removal.unlink_steps.count();
            // The loads here pair with the writes in `push`, `remove`, `evict` and `unlink`.
            let next = at.link.target();
            let link = self.blocks.get(next).older.load(Acquire);
            let stamp = self.blocks.get(next).standing.load(Acquire).stamp();
            // If this is unchanged, `next` has not left, and both values are from its present stay.
            if self.blocks.get(at.block).older.load(Acquire) != at.link {
                return None;
            }
            if stamp < floor {
                // Past the place where the block was: a helper has unlinked it.
                break;
            }
            if !link.is_marked() {
                at = Position { block: next, link };
                continue;
            }
            at = self.unlink(at, link.target(), removal)?;
            if stamp == floor {
                break;
            }
        }
        Some(at)
    }

    /// Unlinks the marked block after `at`, whose frozen link leads to `older`. Returns the new
    /// position, or `None` if `at` is out of date.
    #[inline]
    fn unlink(&self, at: Position, older: BlockId, removal: &mut Removal) -> Option<Position> {
        let block = self.blocks.get(at.block);
        // Read before the exchange: afterwards the block may have come back with a higher stamp,
        // and a push may have drawn one that it keeps.
        let lowest = (older == BlockId::TAIL).then(|| block.standing.load(Relaxed).stamp());
        let link = at.link.redirected(older);
        // Pairs with the loads of `older` links.
        block.older.compare_exchange(at.link, link, Release, Relaxed).ok()?;
        let at = Position { block: at.block, link };
        if let Some(lowest) = lowest {
            self.raise_lowest(lowest);
            removal.was_oldest = true;
        }
        self.mend_hint(at, &mut removal.hint_steps);
        Some(at)
    }

    /// Points the hint of the block after `at` back at it, unless the link between them changes,
    /// which makes that the duty of the thread that changed it.
    #[inline]
    fn mend_hint(&self, at: Position, steps: &mut Steps) {
        if at.link.target() == BlockId::TAIL && !self.lingers {
            return;
        }
        let (newer, older) = (self.blocks.get(at.block), self.blocks.get(at.link.target()));
        loop {
            steps.count();
            // Acquire pairs with the exchange below: after a later mending, the check fails.
            let hint = older.newer.load(Acquire);
            // A mark changes nothing about who is next to whom.
            if newer.older.load(Relaxed).marked() != at.link.marked()
                || older
                    .newer
                    .compare_exchange(hint, hint.redirected(at.block), Release, Relaxed)
                    .is_ok()
            {
                return;
            }
        }
    }
}

// SAFETY: by the invariants at the top of this file, for nodes stamped with `next_stamp` as
// `Strict::stamp` does.
unsafe impl<const COUNT: bool> LowestStamp for ThreadOrder<COUNT> {
    #[inline]
    fn lowest(&self) -> Stamp {
        self.lowest_stamp()
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests;
