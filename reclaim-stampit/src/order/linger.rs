//! Blocks that stay in the list while their threads are outside.
//!
//! ```text
//!              rest                  an evictor
//!    INSIDE ----------> IDLE -----------------------> EVICTED, then marked and unlinked
//!           <----------                                   |
//!       ^     resume                                      |
//!       `-------------- the owner removes and pushes -----'
//! ```
//!
//! A thread that resumes keeps its old stamp. That is safe, since an old stamp only holds more back,
//! and the fence after its push still covers every node whose stamp is no higher. A collector that needs
//! the lowest stamp to rise *evicts* idle blocks from the old end. It stops at the first whose thread is
//! inside, and asks that one to remove its block when it leaves.
//!
//! One word decides between the owner and an evictor. All that follows the decision, the mark and the
//! unlinking, any thread can do and the owner does before it pushes again. So nobody waits for an evictor.

use super::{BlockId, Position, Removal, ThreadOrder};
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicBool, AtomicWord};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct State(u64);

reclaim_core::impl_word!(State);

impl State {
    const IDLE: Self = Self(0);
    const INSIDE: Self = Self(1);
    const EVICTED: Self = Self(2);
}

/// Whether the thread of a block that is in the list is inside.
#[derive(Debug, Default)]
pub struct Presence {
    state: AtomicWord<State>,
    /// It only advises the owner, so a request that comes late or stays too long does no harm.
    is_asked_to_leave: AtomicBool,
}

impl Presence {
    /// The owner is about to push the block, whose link will publish this.
    #[inline]
    pub(super) fn begin(&self, may_linger: bool) {
        self.state.store(State::INSIDE, Relaxed);
        self.is_asked_to_leave.store(!may_linger, Relaxed);
    }

    /// The owner leaves. Returns false if it has to remove the block.
    #[inline(always)]
    pub fn rest(&self) -> bool {
        let may_stay = !self.is_asked_to_leave.load(Relaxed);
        if may_stay {
            // Pairs with `claim`, for this thread's reads in its region.
            self.state.store(State::IDLE, Release);
        }
        may_stay
    }

    /// The owner enters after a [`rest`](Self::rest). Returns false if it has to remove the block and
    /// push it again. Otherwise the block has been in the list all along, and nothing needs ordering.
    #[inline(always)]
    pub fn resume(&self) -> bool {
        self.state.swap(State::INSIDE, Relaxed) == State::IDLE
    }

    /// Returns true if the block is evicted, by this call or an earlier one. Otherwise asks its thread
    /// to leave.
    fn claim(&self) -> bool {
        // Looking first leaves the line with a thread that is inside. All three pair with `rest`.
        let is_evicted = match self.state.load(Acquire) {
            State::IDLE => {
                self.state.compare_exchange(State::IDLE, State::EVICTED, Acquire, Acquire)
                    != Err(State::INSIDE)
            }
            state => state == State::EVICTED,
        };
        if !is_evicted && !self.is_asked_to_leave.load(Relaxed) {
            self.is_asked_to_leave.store(true, Relaxed);
        }
        is_evicted
    }
}

impl<const COUNT: bool> ThreadOrder<COUNT> {
    /// The part of a block with which its owner rests and resumes. It does not move while the list lives.
    pub fn presence(&self, id: BlockId) -> &Presence {
        &self.blocks.get(id).presence
    }

    /// Evicts the oldest blocks, until the lowest stamp has reached `stamp` or a thread is in the way.
    /// `stamp` is one that [`next_stamp`](Self::next_stamp) has given this thread.
    pub fn evict_below(&self, stamp: Stamp) {
        let removal = &mut Removal::default();
        while self.lowest_stamp() < stamp {
            let oldest = self.clear_until(BlockId::TAIL, Stamp::ZERO, removal);
            if oldest.link.target() != BlockId::TAIL || self.lowest_stamp() >= stamp {
                continue;
            }
            if self.blocks.get(BlockId::TAIL).newer.hint().target() != oldest.block {
                // Whoever had to mend it may be suspended, and each search would start at the head.
                self.mend_hint(oldest, &mut removal.hint_steps);
            }
            if oldest.block == BlockId::HEAD {
                // Pushes that are pending have drawn stamps. This makes them draw again.
                self.unlink(oldest, BlockId::TAIL, removal);
            } else if !self.evict(oldest, stamp) {
                return;
            }
        }
    }

    /// Marks the `oldest` block if it holds `stamp` back. Returns false if its thread is inside.
    fn evict(&self, oldest: Position, stamp: Stamp) -> bool {
        let block = self.blocks.get(oldest.block);
        // Pairs with `push`: if this is of a later stay, the link is seen to have changed.
        let own_stamp = block.standing.load(Acquire).stamp();
        if block.older.load(Relaxed) != oldest.link {
            return true;
        }
        if own_stamp >= stamp {
            // The thread that made this block the oldest has not raised the lowest stamp yet.
            self.raise_lowest(own_stamp);
            return true;
        }
        let is_evicted = block.presence.claim();
        if is_evicted {
            // Pairs with `search`, and passes on the owner's reads. It fails if the block has come back.
            let _ =
                block.older.compare_exchange(oldest.link, oldest.link.marked(), Release, Relaxed);
        }
        is_evicted
    }
}
