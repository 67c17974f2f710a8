//! The 32 bits of a hash that the trie keeps, and the way that they lead through it.

use crate::mixer::Mixer;
use reclaim_core::sync::{MODEL, rarely};
use std::hint::black_box;

/// The bits of a tag that one branch uses up.
const BRANCH_BITS: u32 = if MODEL { 1 } else { 4 };
/// The links of a branch.
pub(super) const FANOUT: usize = 1 << BRANCH_BITS;
/// How many tags there are.
pub(super) const TAGS: u64 = 1 << u32::BITS;

/// A place in the trie. No key has the tag zero, which marks a free slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tag(pub(super) u32);

impl Tag {
    pub(super) const FREE: Self = Self(0);

    #[inline]
    pub(in crate::flat_map) fn of_hash(mixer: Mixer, hash: u64) -> Self {
        let tag = (mixer.mix(hash) >> 32) as u32;
        // As a branch, this delays nothing. The compiler would make it arithmetic if it could see through.
        if tag == 0 { rarely(|| black_box(Self(1))) } else { Self(tag) }
    }

    /// The tag that comes `distance` after this one. The first follows the last.
    #[inline]
    pub(super) fn plus(self, distance: u64) -> Self {
        Self(self.0.wrapping_add(distance as u32))
    }
}

/// How many leading bits all tags in a node have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Depth(u32);

impl Depth {
    pub(super) const ROOT: Self = Self(0);

    /// The depth of the children of a branch at this depth.
    #[inline]
    pub(super) fn below(self) -> Self {
        Self(self.0 + BRANCH_BITS)
    }

    pub(super) fn allows_branch(self) -> bool {
        self.below().0 < u32::BITS
    }

    #[inline]
    pub(super) fn offset(self, tag: Tag) -> Offset {
        Offset(tag.0 << self.0)
    }

    /// A node's share of `total` things that are spread evenly over all tags.
    pub(super) fn share(self, total: u64) -> u64 {
        total >> self.0
    }

    /// The distance from `tag` to the end of the first `part` of a node's `parts`.
    #[inline]
    pub(super) fn distance(self, tag: Tag, part: usize, parts: usize) -> u64 {
        let end = (part as u64 * TAGS).div_ceil(parts as u64);
        (end - u64::from(self.offset(tag).0)).div_ceil(1 << self.0)
    }

    /// The distance from `tag` to the end of its node.
    pub(super) fn distance_to_end(self, tag: Tag) -> u64 {
        self.distance(tag, 1, 1)
    }
}

/// How far into a node's range a tag lies, as a fraction of 2³².
#[derive(Clone, Copy, Debug)]
pub(super) struct Offset(u32);

impl Offset {
    /// Which of so many equal `parts` of the range the tag falls in. Higher tags get later parts.
    #[inline]
    pub(super) fn part(self, parts: usize) -> usize {
        ((u64::from(self.0) * parts as u64) >> u32::BITS) as usize
    }

    /// The offset in the child, if this is the offset in a branch.
    #[inline]
    pub(super) fn below(self) -> Self {
        Self(self.0 << BRANCH_BITS)
    }
}
