//! From the root to the table of a tag.
//!
//! A guard that protects a whole region gets there with plain loads. Otherwise the descent guards
//! each branch on the way, and keeps them all: a frozen link validates nothing, so the proof that
//! its node is still linked has to come from further up.

use super::Trie;
use super::link::{Link, Target};
use super::nodes::Branch;
use super::table::{Table, TableNode};
use super::tag::{Depth, Offset, TAGS, Tag};
use reclaim_core::{Guard, NodeValue, Reclaimer};
use std::iter;

pub(super) type TableGuard<'d, R> = Guard<'d, TableNode<R>, R>;

/// A link on the way down, and what it held. The node that it led to is guarded.
pub(super) struct Place<'p, R> {
    pub(super) link: &'p Link<R>,
    pub(super) seen: Target,
    pub(super) depth: Depth,
    /// `None` at the root, whose link is never frozen.
    pub(super) parent: Option<Parent<'p, R>>,
}

/// A guarded branch, and its own place.
pub(super) struct Parent<'p, R> {
    pub(super) branch: &'p Branch<R>,
    pub(super) place: &'p Place<'p, R>,
}

impl<R> Clone for Parent<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Parent<'_, R> {}

impl<'p, R: Reclaimer> Place<'p, R> {
    /// Aims `guard` at the node in `link`. Returns `None` if that may have been unlinked, and must
    /// not be read.
    ///
    /// # Safety
    ///
    /// `link` is the root or a link of `parent`, and the guard is of the trie's domain. The caller
    /// reads the node only if the place shows it to be a `T`.
    #[inline]
    pub(super) unsafe fn reach<T: NodeValue + ?Sized>(
        link: &'p Link<R>,
        parent: Option<Parent<'p, R>>,
        guard: &mut Guard<'_, T, R>,
    ) -> Option<Self> {
        // SAFETY: by invariants 2 and 3, the node was linked when the guard was validated.
        let seen = unsafe { link.acquire(guard) };
        let depth = parent.map_or(Depth::ROOT, |parent| parent.place.depth.below());
        (!seen.is_frozen() || parent.is_some_and(|parent| parent.place.is_linked()))
            .then_some(Self { link, seen, depth, parent })
    }

    /// Whether the place's node was still linked at the start of this call.
    #[cold]
    fn is_linked(&self) -> bool {
        let now = self.link.load();
        now.thawed() == self.seen.thawed()
            && (!now.is_frozen() || self.parent.is_some_and(|parent| parent.place.is_linked()))
    }

    /// The branches above, from the nearest to the root.
    pub(super) fn ancestors(&self) -> impl Iterator<Item = Parent<'p, R>> {
        iter::successors(self.parent, |parent| parent.place.parent)
    }
}

impl<R: Reclaimer> Trie<R> {
    /// The table or null where the way of `tag` from the `root` node ends, if a guard protects all of the way
    /// as part of its region. It then protects the table too.
    ///
    /// # Safety
    ///
    /// `protects_region` is the [watch](Guard::region_watch) of a guard that protects `root`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn glance(
        root: Target,
        protects_region: impl Fn() -> bool,
        tag: Tag,
    ) -> Option<(Target, Offset)> {
        let (mut node, mut offset) = (root, Depth::ROOT.offset(tag));
        while node.is_nested() {
            // SAFETY: it is a branch. By invariant 3 it was linked at some time since the guard was
            // made, so the region covers it.
            node =
                unsafe { node.ptr::<Branch<R>>().as_ref().unwrap_unchecked() }.link(offset).load();
            offset = offset.below();
            protects_region().then_some(())?;
        }
        Some((node, offset))
    }

    /// Aims `table` at the table of `tag`, which was linked at some moment during this call, and
    /// calls `work` while the way is guarded.
    #[inline]
    pub(super) fn visit<T>(
        &self,
        table: &mut TableGuard<'_, R>,
        tag: Tag,
        mut work: impl FnMut(&Place<'_, R>, Option<Table<'_, R>>) -> T,
    ) -> T {
        loop {
            if let Some(result) = Self::visit_from(&self.root, None, table, tag, &mut work) {
                return result;
            }
        }
    }

    /// Returns `None`, without having called `work`, if another thread has changed the way.
    fn visit_from<T>(
        link: &Link<R>,
        parent: Option<Parent<'_, R>>,
        table: &mut TableGuard<'_, R>,
        tag: Tag,
        work: &mut impl FnMut(&Place<'_, R>, Option<Table<'_, R>>) -> T,
    ) -> Option<T> {
        if link.load().is_nested() {
            let mut guard = table.sibling::<Branch<R>>();
            // SAFETY: the link is the parent's, and the node is read only if it is a branch.
            let place = unsafe { Place::reach(link, parent, &mut guard) }?;
            let branch = place.seen.is_nested().then(|| guard.as_ref())??;
            let link = branch.link(place.depth.offset(tag));
            Self::visit_from(link, Some(Parent { branch, place: &place }), table, tag, work)
        } else {
            // SAFETY: the link is the parent's. Nobody reads `table` unless `work` is called.
            let place = unsafe { Place::reach(link, parent, table) }?;
            (!place.seen.is_nested()).then(|| work(&place, table.as_ref().map(Table)))
        }
    }

    /// Visits each table and null link in the order of their tags, with one of those tags. It holds
    /// no guard in between.
    pub(super) fn for_each_leaf(
        &self,
        mut work: impl FnMut(&Place<'_, R>, Option<Table<'_, R>>, Tag),
    ) {
        let mut passed = 0;
        while passed < TAGS {
            let tag = Tag::FREE.plus(passed);
            passed += self.visit(&mut self.domain.guard(), tag, |place, table| {
                work(place, table, tag);
                place.depth.distance_to_end(tag)
            });
        }
    }
}
