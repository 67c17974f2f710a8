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

/// The root node, which a new guard protects.
pub(in crate::flat_map) struct Root(Target);

/// What the first attempt has found for a tag. One of its guards protects the table.
pub(in crate::flat_map) enum Spot<'a, R: Reclaimer> {
    Filled(Filled<'a, R>),
    Open(Open<'a, R>),
}

/// The slot of a tag that has one entry.
pub(in crate::flat_map) struct Filled<'a, R: Reclaimer> {
    table: Table<'a, R>,
    slot: &'a Link<R>,
    /// The entry. It has no mark.
    seen: Target,
}

/// Where the entry of a tag that has none would be.
pub(in crate::flat_map) struct Open<'a, R: Reclaimer> {
    table: Table<'a, R>,
    offset: Offset,
    /// The tag's slot, if it has one.
    slot: Option<&'a Link<R>>,
}

impl<R: Reclaimer> Trie<R> {
    /// Whether a guard never protects more than its own node.
    const GUARDS_EACH_NODE: bool = !R::PROTECTS_REGIONS && !R::Scheme::HONOURS_REGIONS;

    /// A new guard, and the root that it protects.
    ///
    /// # Safety
    ///
    /// The guard is read only once it has found a filled [`spot`](Self::spot).
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn enter<E>(&self) -> (Guard<'_, Counted<E>, R>, Root) {
        // SAFETY: the root is never frozen, so it validates the guard. The rest is the caller's condition.
        let (guard, root) = unsafe { self.root.guard(&*self.domain) };
        (guard, Root(root))
    }

    /// Aims `entry` at the one entry of `tag`, if it has one. Returns `None` if the case is not that simple.
    /// A scheme that guards each node leaves the table's guard in `way`.
    ///
    /// # Safety
    ///
    /// `entry` and `root` are as [`enter`](Self::enter) gave them, and `E` is the type of the trie's entries.
    /// Both guards are left alone while the spot is used.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn spot<'a, E>(
        &'a self,
        way: &mut Option<Guard<'a, (), R>>,
        entry: &mut Guard<'a, Counted<E>, R>,
        Root(root): Root,
        tag: Tag,
    ) -> Option<Spot<'a, R>> {
        // SAFETY: the caller's conditions.
        unsafe {
            if Self::GUARDS_EACH_NODE {
                Self::spot_by_turns(way.insert(entry.sibling()), entry, root, tag)
            } else {
                Self::spot_in_region(entry, root, tag)
            }
        }
    }

    /// Goes all the way under the protection of the guard's region.
    ///
    /// # Safety
    ///
    /// As for [`spot`](Self::spot).
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn spot_in_region<'a, E>(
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
            let spot = Spot::in_table(table, offset, tag)?;
            if let Spot::Filled(Filled { seen, .. }) = spot {
                (seen.is_unmarked() && protects_region()).then_some(())?;
                drop(protects_region);
                entry.acquire_in_region(seen.ptr::<Counted<E>>());
            }
            Some(spot)
        }
    }

    /// Aims `entry` at each next node, and hands that to `way`, until it has the table. It gives up at a
    /// frozen link, which validates nothing.
    ///
    /// # Safety
    ///
    /// As for [`spot`](Self::spot), and `way` is of the same domain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn spot_by_turns<'a, E>(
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
            let mut spot = Spot::in_table(node, offset, tag)?;
            if let Spot::Filled(Filled { slot, seen, .. }) = &mut spot {
                *seen = slot.acquire(entry);
                (seen.is_unmarked() && *seen != Target::NULL).then_some(())?;
            }
            Some(spot)
        }
    }

    /// Gives the tag its first entry. Gives the node back if another call is in the way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn add<'a, E>(
        &'a self,
        Open { table, offset, slot }: Open<'a, R>,
        tag: Tag,
        guard: &Guard<'a, Counted<E>, R>,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        let vacant = slot.map(|slot| (slot, false));
        let Some((slot, is_overfull)) = vacant.or_else(|| table.claim(tag, offset)) else {
            return Err(node);
        };
        if !self.count_in(Writer::of(guard), || slot.change(Target::NULL, Target::plain(&node))) {
            return Err(node);
        }
        mem::forget(node);
        if is_overfull {
            self.renew(table.target(), tag);
        }
        Ok(())
    }

    /// Puts `node` in the place of the entry, and retires that. Gives the node back if it has gone.
    ///
    /// # Safety
    ///
    /// `entry` is the guard that found the spot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn replace<'a, E: Send + 'static>(
        &'a self,
        Filled { slot, seen, .. }: Filled<'a, R>,
        entry: &Guard<'a, Counted<E>, R>,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        if !slot.change(seen, Target::plain(&node)) {
            return Err(node);
        }
        mem::forget(node);
        // SAFETY: the exchange has unlinked the guard's entry.
        unsafe { self.retire(entry) };
        Ok(())
    }

    /// Removes and retires the entry, and returns false if it has gone already.
    ///
    /// # Safety
    ///
    /// As for [`replace`](Self::replace).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn remove<'a, E: Send + 'static>(
        &'a self,
        Filled { table, slot, seen }: Filled<'a, R>,
        tag: Tag,
        entry: &Guard<'a, Counted<E>, R>,
    ) -> bool {
        if !slot.change(seen, Target::NULL) {
            return false;
        }
        self.ledger.count.remove(Writer::of(entry));
        // SAFETY: the exchange has unlinked the guard's entry, from a slot of this table.
        unsafe {
            self.retire(entry);
            self.note_removal(&table, slot, tag);
        }
        true
    }
}

impl<R: Reclaimer> Spot<'_, R> {
    /// What the slot of `tag` holds, with its marks.
    ///
    /// # Safety
    ///
    /// `table` is null or a protected table.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn in_table(table: Target, offset: Offset, tag: Tag) -> Option<Self> {
        // SAFETY: the caller's condition.
        let table = Table(unsafe { table.ptr::<TableNode<R>>().as_ref() }?);
        let Some(slot) = table.find(tag, offset) else {
            return Some(Self::Open(Open { table, offset, slot: None }));
        };
        Some(match slot.load() {
            seen if seen == Target::NULL => Self::Open(Open { table, offset, slot: Some(slot) }),
            seen => Self::Filled(Filled { table, slot, seen }),
        })
    }
}
