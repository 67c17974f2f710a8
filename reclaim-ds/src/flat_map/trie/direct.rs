//! The first attempt of a lookup, an insertion or a removal.
//!
//! It deals only with the common case: no link on the way is frozen, and the tag has one entry or none.
//! All its state fits in registers. Anything else it leaves to a [`Cursor`](super::Cursor).

use super::Trie;
use super::link::{Link, Target};
use super::nodes::Branch;
use super::table::{Table, TableNode};
use super::tag::{Depth, Offset, Tag};
use crate::count::Writer;
use reclaim_core::counted::Counted;
use reclaim_core::scheme::Scheme;
use reclaim_core::{Guard, Owned, Reclaimer};
use std::mem;

/// Where a tag's entry is, or would be.
pub(in crate::flat_map) struct Spot<'a, R: Reclaimer> {
    trie: &'a Trie<R>,
    tag: Tag,
    /// The table, which one of the guards protects.
    table: Table<'a, R>,
    offset: Offset,
    /// The tag's slot, if that is known.
    slot: Option<&'a Link<R>>,
    /// What that holds, or else null. It has no mark.
    seen: Target,
}

impl<R: Reclaimer> Clone for Spot<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R: Reclaimer> Copy for Spot<'_, R> {}

impl<R: Reclaimer> Trie<R> {
    /// Whether a guard never protects more than its own node.
    const GUARDS_EACH_NODE: bool = !R::PROTECTS_REGIONS && !R::Scheme::HONOURS_REGIONS;

    /// A new guard on the one entry of `tag`, if it has one, and the spot, unless the case is not that simple.
    /// A scheme that guards each node leaves the table's guard in `way`.
    ///
    /// # Safety
    ///
    /// Both guards are left alone while the spot is used. `E` is the type of the trie's entries. The guard
    /// is read only if the spot [is filled](Spot::is_filled).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn spot<'a, E>(
        &'a self,
        way: &mut Option<Guard<'a, (), R>>,
        tag: Tag,
    ) -> (Guard<'a, Counted<E>, R>, Option<Spot<'a, R>>) {
        // SAFETY: the root is never frozen, so it validates the guard. The rest is the caller's condition.
        unsafe {
            let (mut entry, root) = self.root.guard(&*self.domain);
            let spot = if Self::GUARDS_EACH_NODE {
                self.spot_by_turns(way.insert(entry.sibling()), &mut entry, root, tag)
            } else {
                self.spot_in_region(&mut entry, root, tag)
            };
            (entry, spot)
        }
    }

    /// # Safety
    ///
    /// `table` is null or a protected table.
    #[inline(always)]
    unsafe fn spot_in(&self, table: Target, offset: Offset, tag: Tag) -> Option<Spot<'_, R>> {
        // SAFETY: the caller's condition.
        let table = Table(unsafe { table.ptr::<TableNode<R>>().as_ref() }?);
        let slot = table.find(tag, offset);
        let seen = slot.map_or(Target::NULL, Link::load);
        Some(Spot { trie: self, tag, table, offset, slot, seen })
    }

    /// Goes all the way under the protection of the guard's region.
    ///
    /// # Safety
    ///
    /// As for [`spot`](Self::spot), and the guard protects `root`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn spot_in_region<'a, E>(
        &'a self,
        entry: &mut Guard<'a, Counted<E>, R>,
        root: Target,
        tag: Tag,
    ) -> Option<Spot<'a, R>> {
        // The compiler need not keep the root's address for the guard's sake then.
        // SAFETY: null needs no protection. This leaves the shield alone, which goes on protecting the root.
        unsafe { entry.acquire_in_region(Target::NULL.ptr::<Counted<E>>()) };
        let protects_region = entry.region_watch();
        // SAFETY: the descent gives null or a protected table. An unmarked slot holds an entry that
        // is linked, by invariant 2, so the region covers it, and the table too.
        unsafe {
            let (table, offset) = Self::glance(root, &protects_region, tag)?;
            let spot = self.spot_in(table, offset, tag)?;
            if spot.is_filled() {
                (spot.seen.is_unmarked() && protects_region()).then_some(())?;
                drop(protects_region);
                entry.acquire_in_region(spot.seen.ptr::<Counted<E>>());
            }
            Some(spot)
        }
    }

    /// Aims `entry` at each next node, and hands that to `way`, until it has the table. It gives up at a
    /// frozen link, which validates nothing.
    ///
    /// # Safety
    ///
    /// As for [`spot_in_region`](Self::spot_in_region), and `way` is of the same domain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn spot_by_turns<'a, E>(
        &'a self,
        way: &mut Guard<'a, (), R>,
        entry: &mut Guard<'a, Counted<E>, R>,
        root: Target,
        tag: Tag,
    ) -> Option<Spot<'a, R>> {
        let (mut node, mut offset) = (root, Depth::ROOT.offset(tag));
        // SAFETY: by invariant 2, a link that is not frozen validates a guard. The mark tells the type.
        unsafe {
            way.swap_unchecked(entry);
            while node.is_nested() {
                let link = node.ptr::<Branch<R>>().as_ref().unwrap_unchecked().link(offset);
                node = Some(link.acquire(entry)).filter(|node| !node.is_frozen())?;
                way.swap_unchecked(entry);
                offset = offset.below();
            }
            let mut spot = self.spot_in(node, offset, tag)?;
            if spot.is_filled() {
                spot.seen = spot.slot?.acquire(entry);
                (spot.seen.is_unmarked() && spot.is_filled()).then_some(())?;
            }
            Some(spot)
        }
    }
}

impl<'a, R: Reclaimer> Spot<'a, R> {
    #[inline(always)]
    pub(in crate::flat_map) fn is_filled(self) -> bool {
        self.seen != Target::NULL
    }

    /// Gives the tag its first entry. Gives the node back if another call is in the way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn add<E>(
        self,
        entry: &Guard<'a, Counted<E>, R>,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        let Self { trie, tag, .. } = self;
        let vacant = self.slot.map(|slot| (slot, false));
        let Some((slot, is_overfull)) = vacant.or_else(|| self.table.claim(tag, self.offset))
        else {
            return Err(node);
        };
        if !trie.count_in(Writer::of(entry), || slot.change(Target::NULL, Target::plain(&node))) {
            return Err(node);
        }
        mem::forget(node);
        if is_overfull {
            trie.renew(self.table.target(), tag);
        }
        Ok(())
    }

    /// Puts `node` in the place of the entry, and retires that. Gives the node back if it has gone.
    ///
    /// # Safety
    ///
    /// `entry` is the guard that found the spot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn replace<E: Send + 'static>(
        &self,
        entry: &Guard<'a, Counted<E>, R>,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        if self.substitute(Target::plain(&node)).is_none() {
            return Err(node);
        }
        mem::forget(node);
        // SAFETY: the exchange has unlinked the guard's entry.
        unsafe { self.trie.retire(entry) };
        Ok(())
    }

    /// Removes and retires the entry, and returns false if it has gone already.
    ///
    /// # Safety
    ///
    /// As for [`replace`](Self::replace).
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn remove<E: Send + 'static>(
        &self,
        entry: &Guard<'a, Counted<E>, R>,
    ) -> bool {
        let Some(slot) = self.substitute(Target::NULL) else { return false };
        self.trie.ledger.count.remove(Writer::of(entry));
        // SAFETY: the exchange has unlinked the guard's entry.
        unsafe { self.trie.retire(entry) };
        self.trie.note_removal(&self.table, slot, self.tag);
        true
    }

    #[inline(always)]
    fn substitute(&self, new: Target) -> Option<&'a Link<R>> {
        self.slot.filter(|slot| slot.change(self.seen, new))
    }
}
