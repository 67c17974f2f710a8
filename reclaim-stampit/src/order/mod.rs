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
//! and any thread may then unlink it. The `newer` links only hint at where to do that; when a hint
//! is stale, the thread searches from the head. Sundell and Tsigas's list has the same two halves.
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
//! 3. *The lowest stamp is raised only by the thread that points a link at the tail*, to the stamp
//!    of that link's block, which is the oldest from then on. If that block is the head, it is
//!    raised to the next stamp as read before the exchange. A push that had drawn a lower one has
//!    read the head's link before the exchange, fails, and draws again.
//!
//! All writes to `older` links release, and all reads that are acted on acquire. A leaving thread's
//! reads thus flow through its mark and each later unlinking to whoever raises the lowest stamp.

mod blocks;
mod iterations;
mod link;

pub use iterations::Iterations;
pub use link::BlockId;

use crate::retire_lists::LowestStamp;
use blocks::Blocks;
use crossbeam_utils::CachePadded;
use iterations::Steps;
use link::{Link, Standing};
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::AtomicWord;
use reclaim_core::sync::Backoff;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// The list, with [`Iterations`] counted if `COUNT` is set.
///
/// Each block has one owner at a time, who calls `push` and `remove` on it in turn.
#[derive(Debug, Default)]
pub struct ThreadOrder<const COUNT: bool> {
    next_stamp: CachePadded<AtomicWord<Stamp>>,
    lowest: CachePadded<AtomicWord<Stamp>>,
    blocks: Blocks,
}

/// A block that was in the list, and the unmarked value that its `older` link had then.
#[derive(Clone, Copy)]
struct Position {
    block: BlockId,
    link: Link,
}

/// What one call of `remove` has done so far.
#[derive(Default)]
struct Removal {
    was_oldest: bool,
    unlink_steps: Steps,
    hint_steps: Steps,
}

impl<const COUNT: bool> ThreadOrder<COUNT> {
    /// A block for a new thread record.
    pub fn add_block(&self) -> BlockId {
        self.blocks.add()
    }

    /// The stamp that the next push draws, which is above all that were handed out.
    #[inline]
    pub fn next_stamp(&self) -> Stamp {
        self.next_stamp.load(Relaxed)
    }

    /// At most the stamp of every block that is in the list or will be.
    #[inline]
    pub fn lowest_stamp(&self) -> Stamp {
        // Pairs with the raise in `unlink`.
        self.lowest.load(Acquire)
    }

    pub(crate) fn iterations(&self) -> Iterations {
        self.blocks.iter().fold(Iterations::default(), |sum, block| block.counters.added_to(sum))
    }

    /// Links a block in as the newest, and returns its stamp.
    pub fn push(&self, id: BlockId) -> Stamp {
        let (head, block) = (self.blocks.get(BlockId::HEAD), self.blocks.get(id));
        block.newer.store(block.newer.load(Relaxed).redirected(BlockId::HEAD), Relaxed);
        // Nobody else changes this link while it is marked or the push is pending.
        let mut link = block.older.load(Relaxed);
        let (backoff, mut steps) = (Backoff::new(), Steps::default());
        let stamp = loop {
            steps.count();
            // Pairs with the exchanges on the head here and in `unlink`, so that the stamp is drawn
            // after theirs were drawn or read.
            let newest = head.older.load(Acquire);
            let stamp = self.next_stamp.fetch_add(Stamp::ONE, Relaxed);
            // Both pair with `search` and `hinted_position`: who sees the block's new life also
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
        // Pairs with `hinted_position`.
        block.standing.store(Standing::linked(stamp), Release);
        self.mend_hint(Position { block: id, link }, &mut Steps::default());
        if COUNT {
            block.counters.pushed(steps);
        }
        stamp
    }

    /// Takes a block out of the list, and says whether the caller was, or removed, the oldest.
    pub fn remove(&self, id: BlockId) -> bool {
        let block = self.blocks.get(id);
        // Release pairs with `search`, for this thread's reads in its region. Acquire pairs with
        // `unlink`, for those of older threads, which this thread passes on.
        let older = block.older.fetch_add(Link::MARK, AcqRel).target();
        let mut removal = Removal { was_oldest: older == BlockId::TAIL, ..Removal::default() };
        removal.unlink_steps.count();
        if self.hinted_position(id).and_then(|at| self.unlink(at, older, &mut removal)).is_none() {
            let backoff = Backoff::new();
            while self.search(id, &mut removal).is_none() {
                backoff.spin();
            }
        }
        if COUNT {
            block.counters.removed(removal.unlink_steps, removal.hint_steps);
        }
        removal.was_oldest
    }

    /// The position before `id`, if the hint still leads to it.
    #[inline]
    fn hinted_position(&self, id: BlockId) -> Option<Position> {
        // Pairs with `mend_hint`, so that the hinted block's segment is seen.
        let hint = self.blocks.get(id).newer.load(Acquire).target();
        let newer = self.blocks.get(hint);
        // Both pair with the stores in `push`. A block whose push is pending leads here too, but
        // unlinking from it would leave this block in the list. If the push that set the flag is
        // not the one that wrote the link, the link has changed and `unlink` fails.
        let link = newer.older.load(Acquire);
        let in_list = hint == BlockId::HEAD || newer.standing.load(Acquire).is_linked();
        (in_list && !link.is_marked() && link.target() == id)
            .then_some(Position { block: hint, link })
    }

    /// Walks from the head and unlinks marked blocks, until `id` is known to be out of the list.
    /// Returns `None` if another thread changed a link on the way.
    #[cold]
    fn search(&self, id: BlockId, removal: &mut Removal) -> Option<()> {
        let own_stamp = self.blocks.get(id).standing.load(Relaxed).stamp();
        // The loads here pair with the writes in `push`, `remove` and `unlink`.
        let link = self.blocks.get(BlockId::HEAD).older.load(Acquire);
        let mut at = Position { block: BlockId::HEAD, link };
        while at.link.target() != BlockId::TAIL {
            removal.unlink_steps.count();
            let next = at.link.target();
            let link = self.blocks.get(next).older.load(Acquire);
            let stamp = self.blocks.get(next).standing.load(Acquire).stamp();
            // If this is unchanged, `next` has not left, and both values are from its present stay.
            if self.blocks.get(at.block).older.load(Acquire) != at.link {
                return None;
            }
            if stamp < own_stamp {
                // Past the place where the block was: a helper has unlinked it.
                break;
            }
            if !link.is_marked() {
                at = Position { block: next, link };
                continue;
            }
            at = self.unlink(at, link.target(), removal)?;
            if next == id {
                break;
            }
        }
        Some(())
    }

    /// Unlinks the marked block after `at`, whose frozen link leads to `older`. Returns the new
    /// position, or `None` if `at` is out of date.
    #[inline]
    fn unlink(&self, at: Position, older: BlockId, removal: &mut Removal) -> Option<Position> {
        let block = self.blocks.get(at.block);
        // Read before the exchange: afterwards the block may have come back with a higher stamp,
        // and a push may have drawn one that it keeps.
        let lowest = (older == BlockId::TAIL).then(|| match at.block {
            BlockId::HEAD => self.next_stamp(),
            _ => block.standing.load(Relaxed).stamp(),
        });
        let link = at.link.redirected(older);
        // Pairs with the loads of `older` links and the mark in `remove`.
        block.older.compare_exchange(at.link, link, Release, Relaxed).ok()?;
        let at = Position { block: at.block, link };
        if let Some(lowest) = lowest {
            // Pairs with `lowest_stamp`. A later raise may have overtaken this one.
            self.lowest.fetch_max(lowest, Release);
            removal.was_oldest = true;
        }
        self.mend_hint(at, &mut removal.hint_steps);
        Some(at)
    }

    /// Points the hint of the block after `at` back at it, unless the link between them changes,
    /// which makes that the duty of the thread that changed it.
    #[inline]
    fn mend_hint(&self, at: Position, steps: &mut Steps) {
        if at.link.target() == BlockId::TAIL {
            return;
        }
        let (newer, older) = (self.blocks.get(at.block), self.blocks.get(at.link.target()));
        loop {
            steps.count();
            // Acquire pairs with the exchange below: after a later mending, the check fails.
            let hint = older.newer.load(Acquire);
            if newer.older.load(Relaxed) != at.link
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
