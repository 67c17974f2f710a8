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
    /// The entry in that.
    seen: Option<Target>,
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

    /// Aims `entry` at the one entry of `tag`, if it has one. Returns `None` if the case is not that simple.
    /// A scheme that guards each node leaves the table's guard in `way`.
    ///
    /// # Safety
    ///
    /// The guard is of the trie's domain. Both are left alone while the spot is used. `E` is the type of the
    /// trie's entries. The guard is read only if the spot [is filled](Spot::is_filled).
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn spot<'a, E>(
        &'a self,
        entry: &mut Guard<'a, Counted<E>, R>,
        way: &mut Option<Guard<'a, (), R>>,
        tag: Tag,
    ) -> Option<Spot<'a, R>> {
        // SAFETY: either descent gives null or a protected table. An unmarked slot holds null or an
        // entry that is linked, by invariant 2. So it validates the guard.
        unsafe {
            let look_in = |table: Table<'a, R>, offset| {
                let (slot, seen) = table.find(tag, offset);
                (Spot { trie: self, tag, table, offset, slot, seen }, seen)
            };
            if !Self::GUARDS_EACH_NODE {
                return self.search_region(entry, tag, look_in);
            }
            let (table, offset) = self.descend_by_turns(way.insert(entry.sibling()), entry, tag)?;
            let (mut spot, _) = look_in(Table(table.ptr::<TableNode<R>>().as_ref()?), offset);
            if spot.is_filled() {
                let seen = spot.slot?.acquire(entry);
                spot.seen = Some((seen.is_unmarked() && !seen.is_null()).then_some(seen)?);
            }
            Some(spot)
        }
    }

    /// As [`spot`](Self::spot), for a reader. It says whether there is an entry.
    ///
    /// # Safety
    ///
    /// As there.
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn look_up<'a, E>(
        &'a self,
        entry: &mut Guard<'a, Counted<E>, R>,
        tag: Tag,
    ) -> Option<bool> {
        // SAFETY: the caller's condition.
        unsafe {
            if Self::GUARDS_EACH_NODE {
                return self.spot(entry, &mut None, tag).map(Spot::is_filled);
            }
            self.search_region(entry, tag, |table, offset| {
                let seen = table.content_of(tag, offset);
                (seen.is_some(), seen)
            })
        }
    }

    /// Has `search` read the slot of `tag` in its table, and aims `entry` at what that held, all under
    /// the protection of the guard's region.
    ///
    /// # Safety
    ///
    /// As for [`spot`](Self::spot).
    #[inline(always)]
    unsafe fn search_region<'a, E, U>(
        &'a self,
        entry: &mut Guard<'a, Counted<E>, R>,
        tag: Tag,
        search: impl FnOnce(Table<'a, R>, Offset) -> (U, Option<Target>),
    ) -> Option<U> {
        let protects_region = entry.region_watch();
        // SAFETY: the descent gives null or a protected table. An unmarked slot holds null or an entry that
        // is linked, by invariant 2, so the region covers it.
        unsafe {
            let (table, offset) = self.glance(&protects_region, tag)?;
            let (found, seen) = search(Table(table.ptr::<TableNode<R>>().as_ref()?), offset);
            if let Some(seen) = seen {
                (seen.is_unmarked() && protects_region()).then_some(())?;
                drop(protects_region);
                entry.acquire_in_region(seen.ptr::<Counted<E>>());
            }
            Some(found)
        }
    }

    /// Aims `way` at the table of `tag`, or at null, with `spare` for each next node. It gives up at a
    /// frozen link, which validates nothing.
    ///
    /// # Safety
    ///
    /// The guards are of the trie's domain, and `spare` is not read until it is aimed again.
    #[inline(always)]
    unsafe fn descend_by_turns<'a, E>(
        &self,
        way: &mut Guard<'a, (), R>,
        spare: &mut Guard<'a, Counted<E>, R>,
        tag: Tag,
    ) -> Option<(Target, Offset)> {
        let mut offset = Depth::ROOT.offset(tag);
        // SAFETY: the root is never frozen, and by invariant 2 other links that are not validate a guard.
        // The mark tells the type.
        unsafe {
            let mut node = self.root.acquire(way);
            while node.is_nested() {
                let link = node.ptr::<Branch<R>>().as_ref().unwrap_unchecked().link(offset);
                node = Some(link.acquire(spare)).filter(|node| !node.is_frozen())?;
                way.swap_unchecked(spare);
                offset = offset.below();
            }
            Some((node, offset))
        }
    }
}

impl<'a, R: Reclaimer> Spot<'a, R> {
    #[inline(always)]
    pub(in crate::flat_map) fn is_filled(self) -> bool {
        self.seen.is_some()
    }

    /// Gives the tag its first entry. Gives the node back if another call is in the way.
    #[inline(always)]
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
    #[inline(always)]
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
        let (slot, seen) = self.slot.zip(self.seen)?;
        slot.change(seen, new).then_some(slot)
    }
}
