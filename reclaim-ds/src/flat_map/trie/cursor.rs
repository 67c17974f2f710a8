//! Finding and changing the entries of one tag.

use super::Trie;
use super::crowd::{CrowdNode, Roster, Turn};
use super::descent::TableGuard;
use super::effort;
use super::group::Group;
use super::link::{Link, Target};
use super::table::{Slot, Table};
use super::tag::{Offset, Tag};
use reclaim_core::unwind::FirstPanic;
use reclaim_core::{Guard, Owned, Reclaimer};
use std::mem;
use std::ptr::NonNull;

/// A [`Slot`] without its lifetime.
type SlotPtr<R> = (NonNull<Group<R>>, NonNull<Link<R>>);

/// The state of a call that works on one tag. Its entries are of type `E`.
pub(in crate::flat_map) struct Cursor<'a, E, R: Reclaimer> {
    trie: &'a Trie<R>,
    tag: Tag,
    /// Protects the entry, if the last search found one.
    entry: Guard<'a, E, R>,
    /// Protects the table of the tag, unless there was none.
    table: TableGuard<'a, R>,
    offset: Option<Offset>,
    /// The tag's slot in that table, if it had one.
    slot: Option<SlotPtr<R>>,
    /// What the slot held.
    seen: Target,
    /// Protects the crowd, if `seen` is one.
    crowd: Option<Guard<'a, CrowdNode<R>, R>>,
}

impl<R: Reclaimer> Trie<R> {
    /// The entry of `tag` that `is_wanted`, in the guard that is given. It writes nothing.
    ///
    /// # Safety
    ///
    /// As for [`Cursor::new`].
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn find<'a, E>(
        &'a self,
        mut guard: Guard<'a, E, R>,
        tag: Tag,
        is_wanted: impl Fn(&E) -> bool,
    ) -> Option<Guard<'a, E, R>> {
        if let Some((table, offset)) = self.glance(&guard, tag) {
            // SAFETY: it is null or a table, which the guard's region protects.
            let slot = Table::<R>(unsafe { table.ptr().as_ref() }?).find(tag, offset)?;
            // SAFETY: the node is read only if it is an entry, and validated by invariant 2.
            if unsafe { slot.link.acquire(&mut guard) }.is_unmarked() {
                return guard.as_ref().is_some_and(is_wanted).then_some(guard);
            }
        }
        // SAFETY: the caller's condition.
        unsafe { self.find_guarded(guard, tag, is_wanted) }
    }

    /// # Safety
    ///
    /// As for [`Cursor::new`].
    #[inline(never)]
    unsafe fn find_guarded<'a, E>(
        &'a self,
        guard: Guard<'a, E, R>,
        tag: Tag,
        is_wanted: impl Fn(&E) -> bool,
    ) -> Option<Guard<'a, E, R>> {
        // SAFETY: the caller's condition.
        let mut cursor = unsafe { Cursor::new(self, guard, tag) };
        cursor.seek(is_wanted).then(|| cursor.into_found())
    }
}

/// Searching.
impl<'a, E, R: Reclaimer> Cursor<'a, E, R> {
    /// # Safety
    ///
    /// The guard is of the trie's domain, and `E` is the type of the trie's entries. The methods that
    /// need a found entry are called only if the last search found one.
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn new(
        trie: &'a Trie<R>,
        entry: Guard<'a, E, R>,
        tag: Tag,
    ) -> Self {
        let table = entry.sibling();
        Self { trie, tag, entry, table, offset: None, slot: None, seen: Target::NULL, crowd: None }
    }

    /// Searches for an entry that `is_wanted`.
    #[inline(always)]
    pub(in crate::flat_map) fn seek(&mut self, is_wanted: impl Fn(&E) -> bool) -> bool {
        self.seek_from(Turn::FIRST, |_, entry| is_wanted(entry)).is_some()
    }

    /// Searches for the first entry from the turn `first` on that `is_wanted`, and returns its turn.
    #[inline(always)]
    pub(in crate::flat_map) fn seek_from(
        &mut self,
        first: Turn,
        is_wanted: impl Fn(Turn, &E) -> bool,
    ) -> Option<Turn> {
        loop {
            self.locate()?;
            // SAFETY: the table's guard protects the slot. The node is read only once it is known
            // to be a validated entry.
            self.seen = unsafe { self.slot?.1.as_ref().acquire(&mut self.entry) };
            if self.seen.is_unmarked() {
                return self.consider_only_entry(first, &is_wanted);
            }
            if let Ok(found) = self.seek_marked(first, &is_wanted) {
                return found;
            }
        }
    }

    /// Finds the tag's table and slot, and forgets what it held.
    #[inline(always)]
    fn locate(&mut self) -> Option<()> {
        (self.offset, self.slot, self.seen) = (None, None, Target::NULL);
        let (table, offset) = self.trie.descend(&mut self.table, self.tag)?;
        self.offset = Some(offset);
        let Slot { group, link } = table.find(self.tag, offset)?;
        self.slot = Some((group.into(), link.into()));
        Some(())
    }

    #[inline(always)]
    fn link(&self) -> Option<&Link<R>> {
        // SAFETY: the slot is forgotten before the guard of its table is re-aimed.
        self.slot.map(|(_, link)| unsafe { link.as_ref() })
    }

    #[inline(always)]
    fn consider_only_entry(
        &self,
        first: Turn,
        is_wanted: impl Fn(Turn, &E) -> bool,
    ) -> Option<Turn> {
        (first == Turn::FIRST && is_wanted(first, self.entry.as_ref()?)).then_some(first)
    }

    /// The rest of a search whose slot is frozen or holds a crowd.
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
        self.guard_crowd()?;
        let members =
            self.crowd.as_ref().and_then(Guard::as_ref).map_or(&[][..], |node| &node.tail);
        for member in &members[members.partition_point(|member| member.turn < first)..] {
            effort::count(1);
            // SAFETY: it is an entry, and is linked for as long as the crowd is.
            unsafe { member.entry.acquire(&mut self.entry) };
            self.validate()?;
            if self.entry.as_ref().is_some_and(|entry| is_wanted(member.turn, entry)) {
                return Ok(Some(member.turn));
            }
        }
        Ok(None)
    }

    /// Protects the crowd that the slot was seen to hold.
    fn guard_crowd(&mut self) -> Result<(), Changed> {
        let mut guard = self.entry.sibling();
        // SAFETY: the guard is kept only if the node is a crowd, and is validated.
        let now = unsafe { self.link().ok_or(Changed)?.acquire(&mut guard) };
        if now != self.seen {
            return Err(Changed);
        }
        self.seen = now;
        self.validate()?;
        self.crowd = Some(guard);
        Ok(())
    }

    /// Checks that what the slot was seen to hold, which is guarded, is still linked.
    fn validate(&self) -> Result<(), Changed> {
        let is_table_linked = || {
            let mut current = self.table.sibling();
            self.trie.descend(&mut current, self.tag);
            current.as_ptr::<0>() == self.table.as_ptr()
        };
        let is_linked = self.link().is_some_and(|link| link.load() == self.seen)
            && (!self.seen.is_frozen() || is_table_linked());
        is_linked.then_some(()).ok_or(Changed)
    }

    /// Whether the last search met a crowd.
    #[inline(always)]
    pub(super) fn is_in_crowd(&self) -> bool {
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
    pub(in crate::flat_map) fn into_found(self) -> Guard<'a, E, R> {
        let Self { entry, table, crowd, .. } = self;
        drop((table, crowd));
        entry
    }
}

/// Another thread has changed the slot, or replaced its table.
struct Changed;

/// Writing.
impl<'a, E: Send + 'static, R: Reclaimer> Cursor<'a, E, R> {
    #[inline(always)]
    pub(in crate::flat_map) fn alloc(&self, entry: E) -> Owned<'a, E, R> {
        self.entry.alloc(entry)
    }

    /// A guard on a node that is about to be published.
    ///
    /// # Safety
    ///
    /// It is used to read the node only if that is then published.
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn guard_new(&self, node: &Owned<'a, E, R>) -> Guard<'a, E, R> {
        let mut guard = self.entry.sibling();
        // SAFETY: the node is still the caller's own.
        unsafe { guard.acquire_unchecked(node.as_ptr::<0>()) };
        guard
    }

    /// Adds an entry after a search that found none. Gives it back if the search must be repeated.
    #[inline(always)]
    pub(in crate::flat_map) fn add(
        &mut self,
        node: Owned<'a, E, R>,
    ) -> Result<(), Owned<'a, E, R>> {
        let is_crowded = self.slot.is_none() && self.claim();
        let count = &self.trie.ledger.count;
        let (new, crowd) = if self.seen.is_null() {
            (Target::plain(&node), None)
        } else {
            self.edited(&|roster| roster.add(Target::plain(&node)))
        };
        count.insert();
        if !self.link().is_some_and(|link| link.change(self.seen, new)) {
            count.remove();
            drop(crowd);
            self.unblock();
            return Err(node);
        }
        mem::forget((node, crowd));
        self.retire_crowd();
        if is_crowded {
            self.trie.renew(&self.table, self.tag);
        }
        Ok(())
    }

    /// Gets the tag a slot, if there is a table with room, and says whether that is now crowded.
    #[inline(always)]
    fn claim(&mut self) -> bool {
        let table = self.table.as_ref().map(Table).zip(self.offset);
        let claimed = table.and_then(|(table, offset)| table.claim(self.tag, offset));
        claimed.is_some_and(|(Slot { group, link }, is_crowded)| {
            self.slot = Some((group.into(), link.into()));
            is_crowded
        })
    }

    /// Puts `node` in the place of the entry that was found. Gives it back if that has gone.
    #[inline(always)]
    pub(in crate::flat_map) fn replace(
        &mut self,
        node: Owned<'a, E, R>,
    ) -> Result<(), Owned<'a, E, R>> {
        if !self.substitute(Target::plain(&node)) {
            return Err(node);
        }
        mem::forget(node);
        self.retire_found();
        Ok(())
    }

    /// Removes the entry that was found, and returns false if it has gone already.
    #[inline(always)]
    pub(in crate::flat_map) fn remove(&mut self) -> bool {
        if !self.substitute(Target::NULL) {
            return false;
        }
        self.trie.ledger.count.remove();
        self.retire_found();
        // SAFETY: the slot is forgotten before the guard of its table is re-aimed.
        let is_group_empty = self.slot.is_some_and(|slot| unsafe { slot.0.as_ref() }.filled() == 0);
        if is_group_empty
            && self.table.as_ref().is_some_and(|t| t.head.census.part_emptied(self.tag))
        {
            self.trie.review(&self.table, self.tag);
        }
        true
    }

    /// Unlinks the entry that was found in favour of `new`, unless another call has unlinked it.
    #[inline(always)]
    fn substitute(&mut self, new: Target) -> bool {
        (self.seen.is_unmarked() && self.link().is_some_and(|link| link.change(self.seen, new)))
            || self.substitute_slowly(new)
    }

    /// Follows the entry into new crowds and tables, so that a user's closure is asked again only
    /// if its own entry has changed.
    #[cold]
    #[inline(never)]
    fn substitute_slowly(&mut self, new: Target) -> bool {
        // The entry's guard is left alone, so no other node can take its address.
        let old = Target::of(self.entry.as_ptr());
        loop {
            let (new, crowd) = self.edited(&|roster| roster.substitute(old, new));
            if self.link().is_some_and(|link| link.change(self.seen, new)) {
                mem::forget(crowd);
                return true;
            }
            drop(crowd);
            self.unblock();
            if !self.relocate(old) {
                return false;
            }
        }
    }

    /// Searches for `entry` by its address.
    fn relocate(&mut self, entry: Target) -> bool {
        loop {
            self.locate();
            self.seen = self.link().map_or(Target::NULL, Link::load);
            if !self.seen.is_nested() {
                return self.seen.thawed() == entry;
            }
            if self.guard_crowd().is_ok() {
                let mut members = self.seen_crowd().into_iter().flat_map(|crowd| &crowd.tail);
                return members.any(|member| member.entry.load() == entry);
            }
        }
    }

    #[inline(always)]
    fn seen_crowd(&self) -> Option<&CrowdNode<R>> {
        self.crowd.as_ref().filter(|_| self.seen.is_nested())?.as_ref()
    }

    /// What the slot is to hold after `edit`, and the new crowd, if that is one.
    #[cold]
    #[inline(never)]
    fn edited(&self, edit: &dyn Fn(&mut Roster)) -> (Target, Option<Owned<'a, CrowdNode<R>, R>>) {
        let one = || Roster::of_one(self.seen.thawed());
        let mut roster = self.seen_crowd().map_or_else(one, Roster::of_crowd);
        edit(&mut roster);
        roster.finish(&self.trie.domain)
    }

    /// After an exchange has failed, works towards a table in which it can succeed.
    #[cold]
    fn unblock(&self) {
        if self.link().is_none_or(|link| link.load().is_frozen()) {
            self.trie.renew(&self.table, self.tag);
        }
    }

    /// Retires the crowd that this cursor's exchange has unlinked, if there was one.
    #[inline(always)]
    fn retire_crowd(&self) {
        if self.seen.is_nested() {
            // SAFETY: the crowd was in this one slot, and each exchange is followed by one call.
            unsafe { self.trie.domain.retire(self.seen.ptr::<CrowdNode<R>>()) };
        }
    }

    /// Retires the entry that this cursor's exchange has unlinked, and its crowd.
    #[inline(always)]
    fn retire_found(&self) {
        // SAFETY: the exchange was on a slot that was not frozen, so frozen copies of the pointer
        // are only in tables that have been unlinked.
        let retire_entry = || unsafe { self.entry.retire() };
        if self.seen.is_nested() {
            let mut panic = FirstPanic::default();
            panic.catch(retire_entry);
            panic.catch(|| self.retire_crowd());
            panic.resume();
        } else {
            retire_entry();
        }
    }
}
