//! Branches, and making and freeing the nodes that no other thread can see.

use super::Trie;
use super::collision_list::CollisionListNode;
use super::countdown::Countdown;
use super::effort;
use super::link::{Link, Target};
use super::plan::{Room, Shape};
use super::table::{Resident, Table, TableNode};
use super::tag::{Depth, FANOUT, Offset};
use reclaim_core::counted::Counted;
use reclaim_core::{Owned, Reclaimer};
use std::cmp::Reverse;
use std::{array, mem};

/// An inner node of the trie. Dropping it leaves its children alone.
pub(super) struct Branch<R> {
    pub(super) links: [Link<R>; FANOUT],
    /// Counts the children that become empty. When it has run out, each has a merge tried.
    pub(super) until_merge: Countdown,
}

impl<R: Reclaimer> Branch<R> {
    pub(super) fn new(child: impl Fn(usize) -> Target) -> Self {
        let links = array::from_fn(|index| Link::new(child(index)));
        Self { links, until_merge: Countdown::new(0) }
    }

    #[inline]
    pub(super) fn link(&self, offset: Offset) -> &Link<R> {
        effort::count(1);
        &self.links[offset.part(FANOUT)]
    }

    pub(super) fn children(&self) -> impl Iterator<Item = Target> {
        effort::count(FANOUT);
        self.links.iter().map(Link::load).filter(|child| !child.is_null())
    }
}

/// Tables and branches that are not yet published. Dropping it frees them, but not their residents.
pub(super) struct Draft<'d, R: Reclaimer> {
    domain: &'d R,
    top: Target,
}

impl<'d, R: Reclaimer> Draft<'d, R> {
    /// Whatever it takes to hold `residents`, all of which belong in one node at `depth`.
    pub(super) fn new(domain: &'d R, residents: &mut [Resident], depth: Depth, room: Room) -> Self {
        let top = match Shape::of(residents, depth, room) {
            Shape::Nothing => Target::NULL,
            Shape::Table { groups } => {
                Target::of(Table::build(domain, groups, depth, residents).into_ptr())
            }
            Shape::Branch => return Self::branch(domain, residents, depth),
        };
        Self { domain, top }
    }

    fn branch(domain: &'d R, residents: &mut [Resident], depth: Depth) -> Self {
        let index = |resident: &Resident| depth.offset(resident.tag).part(FANOUT);
        let mut children: [_; FANOUT] = array::from_fn(|_| Self { domain, top: Target::NULL });
        residents.sort_unstable_by_key(index);
        for share in residents.chunk_by_mut(|one, other| index(one) == index(other)) {
            let at = index(&share[0]);
            children[at] = Self::new(domain, share, depth.below(), Room::for_child(at));
        }
        let branch = domain.alloc(Branch::<R>::new(|index| children[index].top));
        let top = Target::nested(&branch);
        mem::forget((branch, children));
        Self { domain, top }
    }

    pub(super) fn top(&self) -> Target {
        self.top
    }
}

impl<R: Reclaimer> Drop for Draft<'_, R> {
    fn drop(&mut self) {
        // SAFETY: the nodes were never published, or the draft would have been forgotten.
        unsafe { free(self.domain, self.top, &mut |_| {}) };
    }
}

/// Frees `node` and the tables and branches below it, and shows each table to `last_look` first.
///
/// # Safety
///
/// They are nodes of `domain`, and nobody uses them again.
unsafe fn free<R: Reclaimer>(domain: &R, node: Target, last_look: &mut dyn FnMut(Table<'_, R>)) {
    // SAFETY: the caller's condition, which covers the children too. The mark tells the type.
    unsafe {
        if node.is_nested() {
            let branch = domain.take_back(node.ptr::<Branch<R>>());
            branch.children().for_each(|child| free(domain, child, last_look));
        } else if !node.is_null() {
            last_look(Table(&domain.take_back(node.ptr::<TableNode<R>>())));
        }
    }
}

/// The entries of a trie that has been taken apart. They leak unless they are taken out.
pub(in crate::flat_map) struct Remains(Vec<Target>);

// SAFETY: they are only addresses, and who takes the entries out answers for those.
unsafe impl Send for Remains {}
// SAFETY: as for `Send`.
unsafe impl Sync for Remains {}

impl Remains {
    pub(in crate::flat_map) fn len(&self) -> usize {
        self.0.len()
    }

    /// # Safety
    ///
    /// `domain` is the trie's, and `E` the type of its entries.
    #[inline]
    pub(in crate::flat_map) unsafe fn take<'d, E, R: Reclaimer>(
        &mut self,
        domain: &'d R,
    ) -> Option<Owned<'d, Counted<E>, R>> {
        // SAFETY: the entry was in one slot or collision list, so it is not retired and is listed once.
        self.0.pop().map(|entry| unsafe { domain.take_back(entry.ptr()) })
    }
}

impl<R: Reclaimer> Trie<R> {
    /// Frees all but the entries. The trie is only fit to be dropped or dismantled afterwards.
    pub(in crate::flat_map) fn dismantle(&mut self) -> Remains {
        let root = self.root.load();
        let mut entries = Vec::with_capacity(if root.is_null() { 0 } else { self.len() });
        self.root.initialise(Target::NULL);
        let mut residents = Vec::new();
        let mut take_entries = |table: Table<'_, R>| {
            table.collect(Link::load, &mut residents);
            for Resident { target, .. } in residents.drain(..) {
                if target.is_nested() {
                    // SAFETY: a linked table's collision list is in one slot, and nobody reads that again.
                    let collision_list =
                        unsafe { self.domain.take_back(target.ptr::<CollisionListNode<R>>()) };
                    entries.extend(collision_list.tail.iter().map(|member| member.entry.load()));
                } else {
                    entries.push(target);
                }
            }
        };
        // SAFETY: `&mut self` shuts out all others, and the root no longer leads there.
        unsafe { free(&*self.domain, root, &mut take_entries) };
        // In the order of their addresses, reading and freeing them misses the cache far less.
        entries.sort_unstable_by_key(|entry| Reverse(entry.bits()));
        Remains(entries)
    }
}
