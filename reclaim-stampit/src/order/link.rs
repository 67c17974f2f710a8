//! The typed words of the thread-order list.

use reclaim_core::scheme::Stamp;

/// The index of a block. Blocks are never freed while the list lives, so any index may be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockId(pub(super) u32);

impl BlockId {
    pub(super) const BITS: u32 = 22;
    /// The old end of the list.
    pub(super) const TAIL: Self = Self(0);
    /// The new end of the list.
    pub(super) const HEAD: Self = Self(1);
}

/// From the low end: a deletion mark, a [`BlockId`], and a version that each redirection increments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Link(u64);

reclaim_core::impl_word!(Link);

impl Link {
    pub(super) const MARK: Self = Self(1);
    const VERSION_UNIT: u64 = 1 << (BlockId::BITS + 1);

    #[inline]
    pub(super) fn target(self) -> BlockId {
        BlockId(((self.0 % Self::VERSION_UNIT) >> 1) as u32)
    }

    #[inline]
    pub(super) fn is_marked(self) -> bool {
        self.0 & Self::MARK.0 != 0
    }

    #[inline]
    pub(super) fn marked(self) -> Self {
        Self(self.0 | Self::MARK.0)
    }

    /// The next version of this link, unmarked and leading to `target`.
    #[inline]
    pub(super) fn redirected(self, target: BlockId) -> Self {
        let version = (self.0 - self.0 % Self::VERSION_UNIT).wrapping_add(Self::VERSION_UNIT);
        Self(version | u64::from(target.0) << 1)
    }
}

/// A block's stamp, and a flag that says that its push has succeeded with that stamp.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Standing(u64);

reclaim_core::impl_word!(Standing);

impl Standing {
    /// What raises the stamp by one when added.
    pub(super) const TICK: Self = Self(2);

    #[inline]
    pub(super) fn pending(stamp: Stamp) -> Self {
        Self(stamp.get() << 1)
    }

    #[inline]
    pub(super) fn linked(stamp: Stamp) -> Self {
        Self(stamp.get() << 1 | 1)
    }

    #[inline]
    pub(super) fn stamp(self) -> Stamp {
        Stamp::new(self.0 >> 1)
    }

    #[inline]
    pub(super) fn is_linked(self) -> bool {
        self.0 & 1 != 0
    }
}

#[cfg(test)]
mod tests {
    use super::{BlockId, Link};

    #[test]
    fn a_link_that_returns_to_its_target_differs_from_before() {
        let there = Link::default().redirected(BlockId(7));
        let back = there.redirected(BlockId::HEAD).redirected(BlockId(7));
        assert_eq!(back.target(), there.target());
        assert_ne!(back, there);
    }

    #[test]
    fn the_version_wraps_without_touching_the_target_or_the_mark() {
        let last = BlockId((1 << BlockId::BITS) - 1);
        let wrapped = Link(u64::MAX).redirected(last);
        assert_eq!(wrapped.target(), last);
        assert!(!wrapped.is_marked());
    }
}
