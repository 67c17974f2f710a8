//! Finding the entries of one tag.

mod change;

use super::Trie;
use super::collision_list::CollisionListNode;
use super::descent::{Place, TableGuard};
use super::effort;
use super::link::{Link, Target};
use super::table::Table;
use super::tag::{Depth, Offset, Tag};
use crate::turn::Turn;
use reclaim_core::counted::Counted;
use reclaim_core::{Guard, Reclaimer};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// The state of a call that works on one tag. Its entries are of type `E`.
pub(in crate::flat_map) struct Cursor<'a, E, R: Reclaimer> {
    trie: &'a Trie<R>,
    tag: Tag,
    /// Protects the entry, if the last search found one.
    entry: Guard<'a, Counted<E>, R>,
    /// The table of the tag, or null. The region of `entry` protects it, or else `spares` does.
    table: Target,
    offset: Offset,
    /// The tag's slot in that table, if that was filled or has been claimed.
    slot: Option<NonNull<Link<R>>>,
    /// What the slot held.
    seen: Target,
    spares: Spares<'a, R>,
}

/// The guards that most searches do without. They are made on first use.
struct Spares<'a, R: Reclaimer>(ManuallyDrop<Option<SpareGuards<'a, R>>>);

struct SpareGuards<'a, R: Reclaimer> {
    table: TableGuard<'a, R>,
    /// Protects the collision list, if the slot was seen to hold one.
    collision_list: Guard<'a, CollisionListNode<R>, R>,
}

impl<'a, R: Reclaimer> Spares<'a, R> {
    #[inline]
    fn get<E>(&mut self, entry: &Guard<'a, Counted<E>, R>) -> &mut SpareGuards<'a, R> {
        self.0.get_or_insert_with(|| SpareGuards {
            table: entry.sibling(),
            collision_list: entry.sibling(),
        })
    }

    #[inline(never)]
    fn release(&mut self) {
        *self.0 = None;
    }
}

impl<R: Reclaimer> Drop for Spares<'_, R> {
    /// Written out, so that only the test is inlined.
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.release();
        }
    }
}

impl<'a, E, R: Reclaimer> Cursor<'a, E, R> {
    /// # Safety
    ///
    /// The guard is of the trie's domain, and `E` is the type of the trie's entries. The methods that
    /// need a found entry are called only if the last search found one.
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn new(
        trie: &'a Trie<R>,
        entry: Guard<'a, Counted<E>, R>,
        tag: Tag,
    ) -> Self {
        let (offset, spares) = (Depth::ROOT.offset(tag), Spares(ManuallyDrop::new(None)));
        let (table, seen) = (Target::NULL, Target::NULL);
        Self { trie, tag, entry, table, offset, slot: None, seen, spares }
    }

    /// Searches for an entry that `is_wanted`.
    #[inline(always)]
    pub(in crate::flat_map) fn seek_where(&mut self, is_wanted: impl Fn(&E) -> bool) -> bool {
        self.seek_from(Turn::FIRST, |_, entry| is_wanted(entry)).is_some()
    }

    /// As [`seek_where`](Self::seek_where), after a change has failed. That is rare, so this is not inlined.
    #[cold]
    #[inline(never)]
    pub(in crate::flat_map) fn seek_again(&mut self, is_wanted: impl Fn(&E) -> bool) -> bool {
        self.seek_where(is_wanted)
    }

    /// Searches for the first entry from the turn `first` on that `is_wanted`, and returns its turn.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn seek_from(
        &mut self,
        first: Turn,
        is_wanted: impl Fn(Turn, &E) -> bool,
    ) -> Option<Turn> {
        loop {
            self.locate()?;
            // SAFETY: the slot's table is protected. The node is read only once it is known
            // to be a validated entry.
            self.seen = unsafe { self.slot?.as_ref().acquire(&mut self.entry) };
            if self.seen.is_unmarked() {
                return self.consider_only_entry(first, &is_wanted);
            }
            if let Ok(found) = self.seek_marked(first, &is_wanted) {
                return found;
            }
        }
    }

    /// Finds the tag's table and slot, and forgets what it held.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locate(&mut self) -> Option<()> {
        (self.slot, self.seen) = (None, Target::NULL);
        let root = Some(self.trie.root.load()).filter(|_| self.entry.protects_region());
        // SAFETY: the guard is of the trie's domain, and its region covers the root.
        match root.and_then(|root| unsafe {
            Trie::<R>::glance(root, self.entry.region_watch(), self.tag)
        }) {
            Some((table, offset)) => (self.table, self.offset) = (table.thawed(), offset),
            None => self.descend_guarded(),
        }
        self.slot = Some(self.table()?.find(self.tag, self.offset)?.into());
        Some(())
    }

    #[inline(never)]
    fn descend_guarded(&mut self) {
        // Letting go of the old table may run a destructor that panics.
        self.table = Target::NULL;
        let (guard, tag) = (&mut self.spares.get(&self.entry).table, self.tag);
        (self.table, self.offset) =
            self.trie.visit(guard, tag, |place, _| (place.seen.thawed(), place.depth.offset(tag)));
    }

    #[inline(always)]
    fn table(&self) -> Option<Table<'_, R>> {
        // SAFETY: it is null or a table, which stays protected until the next search.
        unsafe { self.table.ptr().as_ref() }.map(Table)
    }

    /// The collision list that the slot was seen to hold, once that is guarded.
    #[inline]
    fn seen_collision_list(&self) -> Option<&CollisionListNode<R>> {
        self.spares.0.as_ref().filter(|_| self.seen.is_nested())?.collision_list.as_ref()
    }

    #[inline(always)]
    fn link(&self) -> Option<&Link<R>> {
        // SAFETY: the slot is forgotten before the next search lets go of its table.
        self.slot.map(|link| unsafe { link.as_ref() })
    }

    #[inline(always)]
    fn consider_only_entry(
        &self,
        first: Turn,
        is_wanted: impl Fn(Turn, &E) -> bool,
    ) -> Option<Turn> {
        (first == Turn::FIRST && is_wanted(first, self.entry.as_ref()?)).then_some(first)
    }

    /// The rest of a search whose slot is frozen or holds a collision list.
    #[cold]
    #[inline(never)]
    fn seek_marked(
        &mut self,
        first: Turn,
        is_wanted: impl Fn(Turn, &E) -> bool,
    ) -> Result<Option<Turn>, Changed> {
        if !self.seen.is_nested() {
            self.validate()?;
            return Ok(self.consider_only_entry(first, is_wanted));
        }
        self.guard_collision_list()?;
        let collision_list =
            self.spares.0.as_ref().and_then(|spares| spares.collision_list.as_ref());
        let members = collision_list.map_or(&[][..], |collision_list| &collision_list.tail);
        for member in &members[members.partition_point(|member| member.turn < first)..] {
            effort::count(1);
            // SAFETY: it is an entry, and is linked for as long as the collision list is.
            unsafe { member.entry.acquire(&mut self.entry) };
            self.validate()?;
            if self.entry.as_ref().is_some_and(|entry| is_wanted(member.turn, entry)) {
                return Ok(Some(member.turn));
            }
        }
        Ok(None)
    }

    /// Protects the collision list that the slot was seen to hold.
    fn guard_collision_list(&mut self) -> Result<(), Changed> {
        let mut guard = self.entry.sibling();
        // SAFETY: the guard is kept only if the node is a collision list, and is validated.
        let now = unsafe { self.link().ok_or(Changed)?.acquire(&mut guard) };
        if now != self.seen {
            return Err(Changed);
        }
        self.seen = now;
        self.validate()?;
        self.spares.get(&self.entry).collision_list.swap(&mut guard);
        Ok(())
    }

    /// Checks that what the slot was seen to hold, which is guarded, is still linked.
    fn validate(&self) -> Result<(), Changed> {
        let is_table_linked = || {
            let is_ours = |place: &Place<'_, R>| place.seen.thawed() == self.table;
            self.trie.visit(&mut self.entry.sibling(), self.tag, |place, _| is_ours(place))
        };
        let is_linked = self.link().is_some_and(|link| link.load() == self.seen)
            && (!self.seen.is_frozen() || is_table_linked());
        is_linked.then_some(()).ok_or(Changed)
    }

    /// Whether the last search met a collision list.
    #[inline(always)]
    pub(super) fn is_in_collision_list(&self) -> bool {
        self.seen.is_nested()
    }

    /// The entry that was found.
    #[inline(always)]
    pub(in crate::flat_map) fn found(&self) -> &E {
        // SAFETY: by the condition of `new`, the guard protects an entry.
        unsafe { self.entry.as_ref().unwrap_unchecked() }
    }

    /// The guard that the cursor was made with. It protects the entry, if one was found.
    #[inline(always)]
    pub(in crate::flat_map) fn into_found(self) -> Guard<'a, Counted<E>, R> {
        let Self { entry, spares, .. } = self;
        drop(spares);
        entry
    }
}

/// Another thread has changed the slot, or replaced its table.
struct Changed;
