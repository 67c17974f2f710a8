//! A thread's cache of freed nodes.
//!
//! Schemes free in batches that overflow the allocator's own thread cache, so small nodes are kept
//! here by size and reused. That would hide a use after free, so the cache is off under the model
//! checkers, AddressSanitizer and Miri. A build cannot tell that it will run under Valgrind, and is
//! told with `--cfg reclaim_valgrind`.

use crate::scheme::{Node, NodeLayout};
use crate::sync::{MODEL, note_write};
use std::alloc;
use std::cell::Cell;
use std::ptr::NonNull;

const ENABLED: bool = !(MODEL || cfg!(any(asan, miri, reclaim_valgrind)));
/// Nodes of up to this many 8-byte words are cached.
const MAX_WORDS: usize = 16;
/// The most nodes kept of one size.
const CAPACITY: usize = 256;

/// A free block's first word links to the next.
type Link = Option<NonNull<u8>>;

#[derive(Default)]
struct Bin {
    first: Cell<Link>,
    len: Cell<usize>,
}

impl Bin {
    #[inline]
    fn pop(&self) -> Link {
        let block = self.first.get()?;
        // SAFETY: the bin owns the block, and `NodeCache::deallocate` wrote its link.
        self.first.set(unsafe { block.cast::<Link>().read() });
        self.len.set(self.len.get() - 1);
        Some(block)
    }
}

#[derive(Default)]
pub(crate) struct NodeCache {
    /// Bin `i` holds blocks of `i + 1` words.
    bins: [Bin; MAX_WORDS],
}

impl NodeCache {
    #[inline]
    fn bin(&self, layout: NodeLayout) -> Option<&Bin> {
        if ENABLED { self.bins.get(layout.plain_words.wrapping_sub(1)) } else { None }
    }

    #[inline]
    pub(crate) fn allocate(&self, layout: NodeLayout) -> Node {
        self.take(layout).unwrap_or_else(|| layout.allocate())
    }

    #[inline]
    pub(crate) fn take(&self, layout: NodeLayout) -> Option<Node> {
        // SAFETY: all blocks of a bin have the size and alignment of this layout.
        self.bin(layout)?.pop().map(|block| unsafe { layout.node_at(block) })
    }

    /// # Safety
    ///
    /// `node` was allocated with `layout`, and is not used again.
    #[inline]
    pub(crate) unsafe fn deallocate(&self, node: Node, layout: NodeLayout) {
        match self.bin(layout) {
            Some(bin) if bin.len.get() < CAPACITY => {
                bin.len.set(bin.len.get() + 1);
                // SAFETY: the block is ours now, and is large and aligned enough for a link.
                unsafe {
                    let block = layout.base_of(node);
                    note_write(block.as_ptr(), size_of::<Link>());
                    block.cast::<Link>().write(bin.first.replace(Some(block)));
                }
            }
            // SAFETY: the caller's condition.
            _ => unsafe { layout.free(node) },
        }
    }

    /// Returns every cached block to the allocator.
    pub(crate) fn clear(&self) {
        for (bin, words) in self.bins.iter().zip(1..) {
            // The allocator may add to the bin as fast as this frees.
            for block in (0..bin.len.get()).map_while(|_| bin.pop()) {
                // SAFETY: the block was allocated with the layout of its bin.
                unsafe { alloc::dealloc(block.as_ptr(), NodeLayout::plain(words)) };
            }
        }
    }
}
