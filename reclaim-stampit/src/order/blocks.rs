//! The blocks of the thread-order list, found by index in segments that double in size.

use super::iterations::Counters;
use super::linger::Presence;
use super::link::{BlockId, Link, Standing};
use crossbeam_utils::CachePadded;
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::{AtomicUsize, AtomicWord, OnceBox};
use std::iter;

/// A thread's node in the list, or one of the list's two ends. All but the counters share a cache line.
#[derive(Debug, Default)]
#[repr(C)]
pub(super) struct Block {
    pub(super) presence: Presence,
    /// The next older block. This direction is the truth, and the mark means that this block leaves.
    pub(super) older: AtomicWord<Link>,
    /// A hint at the next newer block.
    pub(super) newer: AtomicWord<Link>,
    /// The head's stamp is the next to be drawn, and the tail's is the lowest.
    pub(super) standing: AtomicWord<Standing>,
    pub(super) counters: Counters,
}

#[derive(Debug)]
pub(super) struct Blocks {
    /// The tail and the head.
    ends: [CachePadded<Block>; 2],
    /// Segment `i` holds the ids from `2^i` up to `2^(i + 1)`. The first is never made.
    segments: [OnceBox<Vec<CachePadded<Block>>>; BlockId::BITS as usize],
    next_id: AtomicUsize,
}

impl Default for Blocks {
    fn default() -> Self {
        let end = |(): ()| {
            CachePadded::new(Block {
                newer: AtomicWord::new(Link::default().redirected(BlockId::HEAD)),
                standing: AtomicWord::new(Standing::linked(Stamp::ZERO)),
                ..Block::default()
            })
        };
        Self { ends: [(); 2].map(end), segments: Default::default(), next_id: AtomicUsize::new(2) }
    }
}

impl Blocks {
    pub(super) fn add(&self) -> BlockId {
        let id = self.next_id.fetch_add(1, Relaxed);
        assert!(id < 1 << BlockId::BITS, "too many threads at once in one Stamp-it domain");
        let segment = id.ilog2();
        self.segments[segment as usize].get_or_init(|| {
            Box::new(iter::repeat_with(Default::default).take(1 << segment).collect())
        });
        BlockId(id as u32)
    }

    #[inline]
    pub(super) fn get(&self, id: BlockId) -> &Block {
        if let Some(end) = self.ends.get(id.0 as usize) {
            return end;
        }
        let segment = id.0.ilog2();
        let blocks = self.segments[segment as usize].get().expect("ids are published after blocks");
        &blocks[(id.0 - (1 << segment)) as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Block> {
        self.segments.iter().filter_map(OnceBox::get).flatten().map(|block| &**block)
    }
}
