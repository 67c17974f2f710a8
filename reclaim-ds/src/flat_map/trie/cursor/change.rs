//! Changing the entry that a cursor has found, or adding one where it has found none.

use super::Cursor;
use crate::count::Writer;
use crate::flat_map::trie::collision_list::{ActiveList, CollisionListNode};
use crate::flat_map::trie::link::{Link, Target};
use reclaim_core::counted::Counted;
use reclaim_core::unwind::FirstPanic;
use reclaim_core::{Guard, Owned, Reclaimer};
use std::mem;

impl<'a, E: Send + 'static, R: Reclaimer> Cursor<'a, E, R> {
    #[inline(always)]
    pub(in crate::flat_map) fn alloc(&self, entry: E) -> Owned<'a, Counted<E>, R> {
        Counted::alloc(&self.entry, entry)
    }

    /// A guard on a node that is about to be published.
    ///
    /// # Safety
    ///
    /// It is used to read the node only if that is then published.
    #[inline(always)]
    pub(in crate::flat_map) unsafe fn guard_new(
        &self,
        node: &Owned<'a, Counted<E>, R>,
    ) -> Guard<'a, Counted<E>, R> {
        let mut guard = self.entry.sibling();
        // SAFETY: the node is still the caller's own.
        unsafe { guard.acquire_unchecked(node.as_ptr::<0>()) };
        guard
    }

    /// Adds an entry after a search that found none. Gives it back if the search must be repeated.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn add_node(
        &mut self,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        let is_overfull = self.slot.is_none() && self.claim();
        let (new, collision_list) = if self.seen.is_null() {
            (Target::plain(&node), None)
        } else {
            self.edited(&|members| members.add(self.trie.ledger.turns.draw(), Target::plain(&node)))
        };
        if !self.trie.count_in(Writer::of(&self.entry), || {
            self.link().is_some_and(|link| link.change(self.seen, new))
        }) {
            drop(collision_list);
            self.unblock();
            return Err(node);
        }
        mem::forget((node, collision_list));
        self.retire_collision_list();
        if is_overfull {
            self.trie.renew(self.table, self.tag);
        }
        Ok(())
    }

    /// Gets the tag a slot, if there is a table with room, and says whether that is now overfull.
    #[inline(always)]
    fn claim(&mut self) -> bool {
        let claimed = self.table().and_then(|table| table.claim(self.tag, self.offset));
        let Some((link, is_overfull)) = claimed else { return false };
        self.slot = Some(link.into());
        is_overfull
    }

    /// Puts `node` in the place of the entry that was found. Gives it back if that has gone.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn replace_found(
        &mut self,
        node: Owned<'a, Counted<E>, R>,
    ) -> Result<(), Owned<'a, Counted<E>, R>> {
        if !self.substitute(Target::plain(&node)) {
            return Err(node);
        }
        mem::forget(node);
        self.retire_found();
        Ok(())
    }

    /// Removes the entry that was found, and returns false if it has gone already.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) fn remove_found(&mut self) -> bool {
        if !self.substitute(Target::NULL) {
            return false;
        }
        self.trie.ledger.count.remove(Writer::of(&self.entry));
        self.retire_found();
        if let Some((table, slot)) = self.table().zip(self.link()) {
            self.trie.note_removal(&table, slot, self.tag);
        }
        true
    }

    /// Unlinks the entry that was found in favour of `new`, unless another call has unlinked it.
    #[inline(always)]
    fn substitute(&mut self, new: Target) -> bool {
        (self.seen.is_unmarked() && self.link().is_some_and(|link| link.change(self.seen, new)))
            || self.substitute_slowly(new)
    }

    /// Follows the entry into new collision lists and tables, so that a user's closure is asked again only
    /// if its own entry has changed.
    #[cold]
    #[inline(never)]
    fn substitute_slowly(&mut self, new: Target) -> bool {
        // The entry's guard is left alone, so no other node can take its address.
        let old = Target::of(self.entry.as_ptr());
        loop {
            let (new, collision_list) = self.edited(&|members| members.substitute(old, new));
            if self.link().is_some_and(|link| link.change(self.seen, new)) {
                mem::forget(collision_list);
                return true;
            }
            drop(collision_list);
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
            if self.guard_collision_list().is_ok() {
                let mut members = self
                    .seen_collision_list()
                    .into_iter()
                    .flat_map(|collision_list| &collision_list.tail);
                return members.any(|member| member.entry.load() == entry);
            }
        }
    }

    /// What the slot is to hold after `edit`, and the new collision list, if that is one.
    #[cold]
    #[inline(never)]
    fn edited(
        &self,
        edit: &dyn Fn(&mut ActiveList),
    ) -> (Target, Option<Owned<'a, CollisionListNode<R>, R>>) {
        let one = || ActiveList::of_one(self.seen.thawed());
        let mut members =
            self.seen_collision_list().map_or_else(one, ActiveList::of_collision_list);
        edit(&mut members);
        members.finish(&*self.trie.domain)
    }

    /// After an exchange has failed, works towards a table in which it can succeed.
    #[cold]
    fn unblock(&self) {
        if self.link().is_none_or(|link| link.load().is_frozen()) {
            self.trie.renew(self.table, self.tag);
        }
    }

    /// Retires the collision list that this cursor's exchange has unlinked, if there was one.
    #[inline(always)]
    fn retire_collision_list(&self) {
        if self.seen.is_nested() {
            // SAFETY: the collision list was in this one slot, and each exchange is followed by one call.
            unsafe { self.trie.domain.retire(self.seen.ptr::<CollisionListNode<R>>()) };
        }
    }

    /// Retires the entry that this cursor's exchange has unlinked, and its collision list.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn retire_found(&self) {
        // SAFETY: each exchange is followed by one call.
        let retire_entry = || unsafe { self.trie.retire(&self.entry) };
        if self.seen.is_nested() {
            self.retire_with_collision_list(&retire_entry)
        } else {
            retire_entry()
        }
    }

    #[cold]
    #[inline(never)]
    fn retire_with_collision_list(&self, retire_entry: &dyn Fn()) {
        let mut panic = FirstPanic::default();
        panic.catch(retire_entry);
        panic.catch(|| self.retire_collision_list());
        panic.resume();
    }
}
