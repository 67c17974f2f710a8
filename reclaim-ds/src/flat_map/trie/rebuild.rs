//! Replacing tables and branches: growing, splitting, shrinking and merging.
//!
//! Each is the same three steps: freeze, build in private, exchange. A thread may stop after any of
//! them, and whoever needs the node next starts again from the first. Of those that race, one wins
//! the exchange and retires the old nodes, and the others throw their work away.

use super::Trie;
use super::descent::{Parent, Place};
use super::link::{Link, Target};
use super::nodes::{Branch, Draft};
use super::plan::{self, Room, Shape};
use super::table::{Resident, Table, TableNode};
use super::tag::Tag;
use reclaim_core::Reclaimer;
use reclaim_core::unwind::FirstPanic;
use std::mem;

/// Whether a new table keeps room for keys that come and go.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Roomy,
    Tight,
}

impl Fit {
    /// What `read` finds in `table`, and the room that its successor needs.
    fn survey<R: Reclaimer>(
        self,
        table: &Table<'_, R>,
        read: impl Fn(&Link<R>) -> Target,
    ) -> (Vec<Resident>, Room) {
        let mut residents = Vec::new();
        let claimed = table.collect(read, &mut residents);
        let room = match self {
            Self::Roomy => Room::after(table.groups().len(), claimed, residents.len()),
            Self::Tight => Room::default(),
        };
        (residents, room)
    }
}

impl<R: Reclaimer> Trie<R> {
    /// Works towards the replacement of `old`, which is frozen or overfull, unless it has been
    /// replaced. If `old` is null, works towards there being a table for `tag`. The caller protects
    /// `old`, so no other table has its address.
    #[cold]
    #[inline(never)]
    pub(super) fn renew(&self, old: Target, tag: Tag) {
        self.visit(&mut self.domain.guard(), tag, |place, table| {
            if place.seen.thawed() == old {
                self.replace_table(place, table, tag, Fit::Roomy);
            }
        });
    }

    /// Takes the census of `old`, which the caller protects, and shrinks it if that pays.
    #[cold]
    #[inline(never)]
    pub(super) fn review(&self, old: Target, tag: Tag) {
        self.visit(&mut self.domain.guard(), tag, |place, table| {
            let is_old = place.seen.thawed() == old;
            let Some(table) = table.filter(|_| is_old) else { return };
            let (groups, filled) = (table.groups().len(), table.take_census());
            let is_reserved = plan::groups_reserved(self.reserved(), place.depth) > groups / 2;
            if plan::is_sparse(groups, filled, place.depth) && !is_reserved {
                self.shrink_table(place, table, tag, Fit::Roomy, groups / 2);
                if let Some(parent) = place.parent.filter(|_| plan::invites_a_merge(groups, filled))
                {
                    self.try_merge(parent, tag);
                }
            }
        });
    }

    pub(in crate::flat_map) fn shrink_to_fit(&self) {
        self.cancel_reservation();
        self.for_each_leaf(|place, table, tag| {
            if let Some(table) = table {
                let smaller = table.groups().len() - 1;
                self.shrink_table(place, table, tag, Fit::Tight, smaller);
            }
            let rest = place.depth.distance_to_end(tag);
            let ends_here = |above: &Parent<'_, R>| above.place.depth.distance_to_end(tag) == rest;
            place.ancestors().take_while(ends_here).for_each(|above| self.try_merge(above, tag));
        });
    }

    /// Replaces a table, if it would then have at most `limit` groups.
    fn shrink_table(
        &self,
        place: &Place<'_, R>,
        table: Table<'_, R>,
        tag: Tag,
        fit: Fit,
        limit: usize,
    ) {
        let (residents, room) = fit.survey(&table, Link::load);
        let room = Room { reserved: self.reserved(), ..room };
        if Shape::of(&residents, place.depth, room).is_within(limit) {
            self.replace_table(place, Some(table), tag, fit);
        }
    }

    /// Replaces a table or a null link, or else the frozen branch that stands in the way of that.
    fn replace_table(&self, place: &Place<'_, R>, old: Option<Table<'_, R>>, tag: Tag, fit: Fit) {
        if let Some(parent) = place.parent.filter(|_| place.seen.is_frozen()) {
            return self.replace_branch(parent, tag);
        }
        let (mut residents, room) = match &old {
            Some(table) => fit.survey(table, Link::freeze),
            None => (Vec::new(), Room { min_groups: 1, ..Room::default() }),
        };
        // SAFETY: the exchange has unlinked the table, which is frozen. Null does nothing.
        let retire = || unsafe { self.domain.retire(place.seen.ptr::<TableNode<R>>()) };
        self.install(place, &mut residents, room, tag, &retire);
    }

    /// Builds a node for `residents` and puts it in `place`, and then calls `retire`, unless another
    /// thread has changed the place first.
    fn install(
        &self,
        place: &Place<'_, R>,
        residents: &mut [Resident],
        room: Room,
        tag: Tag,
        retire: &dyn Fn(),
    ) {
        if place.link.load() != place.seen {
            return;
        }
        let room = Room { reserved: self.reserved(), ..room };
        let draft = Draft::new(&*self.domain, residents, place.depth, room);
        let new = draft.top();
        if !place.link.change(place.seen, new) {
            return;
        }
        mem::forget(draft);
        retire();
        let is_due = |parent: &Parent<'_, R>| {
            place.seen.is_nested() || new.is_null() && parent.branch.until_merge.tick(tag)
        };
        if let Some(parent) = place.parent.filter(is_due) {
            self.try_merge(parent, tag);
        }
    }

    /// Replaces a branch and its tables with one table, if a small one will do.
    fn try_merge(&self, parent: Parent<'_, R>, tag: Tag) {
        let reserved = plan::groups_reserved(self.reserved(), parent.place.depth);
        let may_merge = Shape::Table { groups: reserved }.suits_a_merge();
        let residents =
            may_merge.then(|| self.gather(parent, Link::load, plan::MERGED_RESIDENTS)).flatten();
        let shape = residents.map(|all| Shape::of(&all, parent.place.depth, Room::default()));
        if shape.is_some_and(Shape::suits_a_merge) {
            self.replace_branch(parent, tag);
        } else {
            parent.branch.until_merge.restart(plan::MERGE_INTERVAL);
        }
    }

    /// Replaces a branch, or else the frozen branch above that stands in the way of that.
    fn replace_branch(&self, old: Parent<'_, R>, tag: Tag) {
        let Parent { branch, place } = old;
        if let Some(parent) = place.parent.filter(|_| place.seen.is_frozen()) {
            return self.replace_branch(parent, tag);
        }
        branch.links.iter().for_each(|link| _ = link.freeze());
        // SAFETY: it is called once an exchange has unlinked the branch, which is frozen.
        let retire_branch = || unsafe { self.domain.retire(place.seen.ptr::<Branch<R>>()) };
        if let Some(mut residents) = self.gather(old, Link::freeze, usize::MAX) {
            self.install(place, &mut residents, Room::default(), tag, &|| {
                let mut panic = FirstPanic::default();
                for child in branch.children() {
                    // SAFETY: `gather` found it to be a table and froze it, and only the branch
                    // led there.
                    panic.catch(|| unsafe { self.domain.retire(child.ptr::<TableNode<R>>()) });
                }
                panic.catch(retire_branch);
                panic.resume();
            });
        } else {
            // The children have outgrown a merge since it was decided on. A copy takes them over.
            let copy = self.domain.alloc(Branch::<R>::new(|at| branch.links[at].load().thawed()));
            if place.link.change(place.seen, Target::nested(&copy)) {
                mem::forget(copy);
                retire_branch();
            }
        }
    }

    /// What `read` finds in the tables of a branch. Returns `None` if that is more than `limit` or
    /// too much work, if a child is a branch, or if the branch turns out to be unlinked.
    fn gather(
        &self,
        parent: Parent<'_, R>,
        read: fn(&Link<R>) -> Target,
        limit: usize,
    ) -> Option<Vec<Resident>> {
        let (mut guard, mut residents) = (self.domain.guard::<TableNode<R>>(), Vec::new());
        let mut reads_left = plan::MERGE_READS;
        for link in &parent.branch.links {
            // SAFETY: the link is the parent's, and the node is read only if it is a table.
            let place = unsafe { Place::reach(link, Some(parent), &mut guard) }?;
            if place.seen.is_nested() {
                return None;
            }
            if let Some(table) = guard.as_ref().map(Table) {
                reads_left = reads_left.checked_sub(table.groups().len())?;
                table.collect(read, &mut residents);
            }
            if residents.len() > limit {
                return None;
            }
        }
        Some(residents)
    }
}
