//! A leaf of the trie: open addressing over groups.
//!
//! A tag's *home* is the group that its offset falls in, so a table is nearly sorted by tag. A tag
//! that finds its home full takes a slot in the next group that has one, and the first group follows
//! the last. The slot then belongs to that tag for as long as the table lives: removing the entry
//! leaves it *vacant*, ready for the key's return.

use super::countdown::{Census, Countdown};
use super::group::{Claim, Group, SLOTS};
use super::link::{Link, Target};
use super::plan;
use super::tag::{Depth, Offset, Tag};
use reclaim_core::{MarkedPtr, Owned, Reclaimer, Tailed};
use std::ptr;

/// A table as its domain knows it. It has at least one group, and owns none of its entries.
pub(super) type TableNode<R> = Tailed<Upkeep, Group<R>>;

pub(super) struct Upkeep {
    /// Counts the groups that fill up.
    until_overfull: Countdown,
    pub(super) census: Census,
}

/// A slot's tag, and its entry or collision list.
#[derive(Clone, Copy)]
pub(super) struct Resident {
    pub(super) tag: Tag,
    pub(super) target: Target,
}

pub(super) struct Table<'t, R>(pub(super) &'t TableNode<R>);

impl<R> Clone for Table<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Table<'_, R> {}

impl<'t, R: Reclaimer> Table<'t, R> {
    /// A new table of so many `groups`, which must leave room to spare.
    pub(super) fn build<'d>(
        domain: &'d R,
        groups: usize,
        depth: Depth,
        residents: &[Resident],
    ) -> Owned<'d, TableNode<R>, R> {
        let upkeep = Upkeep { until_overfull: Countdown::new(0), census: Census::new(0) };
        let mut node = domain.alloc_tailed(upkeep, groups, |_| Group::new());
        let (table, mut taken) = (Table(&*node), vec![0_u8; groups]);
        for &Resident { tag, target } in residents {
            let mut index = table.home(depth.offset(tag));
            while usize::from(taken[index]) == SLOTS {
                table.groups()[index].pass_on(tag);
                index = table.after(index);
            }
            table.groups()[index].initialise(taken[index].into(), tag, target);
            taken[index] += 1;
        }
        let with_at_least = |least| taken.iter().filter(|&&n| usize::from(n) >= least).count();
        node.head = Upkeep {
            until_overfull: Countdown::new(plan::fills_until_overfull(
                groups,
                with_at_least(SLOTS),
            )),
            census: Census::new(with_at_least(1)),
        };
        node
    }

    #[inline]
    pub(super) fn groups(&self) -> &'t [Group<R>] {
        &self.0.tail
    }

    /// What a link to the table holds. It is only for comparing.
    #[inline]
    pub(super) fn target(&self) -> Target {
        Target::of(MarkedPtr::<(), 2>::from_word(ptr::from_ref(self.0).cast_mut().cast()))
    }

    #[inline]
    pub(super) fn home(&self, offset: Offset) -> usize {
        offset.part(self.groups().len())
    }

    #[inline]
    pub(super) fn after(&self, index: usize) -> usize {
        if index + 1 == self.groups().len() { 0 } else { index + 1 }
    }

    /// The slot that belongs to `tag`, if it has one.
    #[inline(always)]
    pub(super) fn find(&self, tag: Tag, offset: Offset) -> Option<&'t Link<R>> {
        // SAFETY: a home is below the number of groups, since that is not zero.
        let home = unsafe { self.groups().get_unchecked(self.home(offset)) };
        // A loop here would have every lookup prepare for it.
        home.slot_of(tag).or_else(|| home.has_passed_on(tag).then(|| self.find_after(home, tag))?)
    }

    /// The caller's guard stays in registers only if the compiler sees that this cannot panic.
    #[cold]
    #[inline]
    fn find_after(self, home: &Group<R>, tag: Tag) -> Option<&'t Link<R>> {
        let home = self.index_of(home);
        let mut index = home;
        loop {
            index = self.after(index);
            let group = self.groups().get(index)?;
            let slot = group.slot_of(tag);
            if slot.is_some() || !group.has_passed_on(tag) || index == home {
                return slot;
            }
        }
    }

    /// The index of the group that `part` lies in.
    #[inline(always)]
    pub(super) fn index_of<T>(&self, part: &T) -> usize {
        (ptr::from_ref(part).addr() - self.groups().as_ptr().addr()) / size_of::<Group<R>>()
    }

    /// The slot that belongs to `tag`, which is given one if need be, and whether the table has
    /// become overfull. Returns `None` if all slots belong to other tags.
    #[inline(never)]
    pub(super) fn claim(self, tag: Tag, offset: Offset) -> Option<(&'t Link<R>, bool)> {
        let mut index = self.home(offset);
        for passed in 0..self.groups().len() {
            let group = &self.groups()[index];
            if let Some(Claim { slot, fills_group }) = group.claim(tag) {
                let is_overfull = passed > plan::LONGEST_PROBE
                    || fills_group && self.0.head.until_overfull.tick(tag);
                return Some((&group.slots[slot], is_overfull));
            }
            index = self.after(index);
        }
        None
    }

    /// Adds what `read` finds in the slots to `residents`, and returns how many slots have a tag.
    #[inline]
    pub(super) fn collect(
        &self,
        read: impl Fn(&Link<R>) -> Target,
        residents: &mut Vec<Resident>,
    ) -> usize {
        let (mut len, mut claimed) = (residents.len(), 0);
        let nobody = Resident { tag: Tag::FREE, target: Target::NULL };
        residents.resize(len + SLOTS * self.groups().len(), nobody);
        for group in self.groups() {
            let targets = group.slots.each_ref().map(|slot| read(slot).thawed());
            // After the slots, so that each filled one has its tag.
            let tags = group.tags();
            for (slot, target) in targets.into_iter().enumerate() {
                residents[len] = Resident { tag: tags.get(slot), target };
                len += usize::from(!target.is_null());
                claimed += usize::from(tags.get(slot) != Tag::FREE);
            }
        }
        residents.truncate(len);
        claimed
    }

    /// Takes the census, and returns how many slots are filled.
    pub(super) fn take_census(&self) -> usize {
        let (mut filled, mut occupied) = (0, 0);
        for in_group in self.groups().iter().map(Group::filled) {
            filled += in_group;
            occupied += usize::from(in_group > 0);
        }
        self.0.head.census.record(occupied, self.groups().len());
        filled
    }
}
