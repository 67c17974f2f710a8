//! Entries whose keys have the same tag, and so share a slot.
//!
//! A collision list never changes: a writer replaces it with a copy. With a good hasher, about one key in
//! 4,000 of a million is in one.

use super::effort;
use super::link::{Link, Target};
use crate::turn::Turn;
use reclaim_core::{Owned, Reclaimer, Tailed};

pub(super) struct Member<R> {
    pub(super) turn: Turn,
    /// It never changes. It is a link so that a guard can be aimed at it.
    pub(super) entry: Link<R>,
}

/// One or more members, in ascending turns. It owns none of their entries.
pub(super) type CollisionListNode<R> = Tailed<(), Member<R>>;

/// What a slot is about to hold, while it is edited.
pub(super) struct ActiveList(Vec<(Turn, Target)>);

impl ActiveList {
    pub(super) fn of_one(entry: Target) -> Self {
        Self(vec![(Turn::FIRST, entry)])
    }

    pub(super) fn of_collision_list<R: Reclaimer>(collision_list: &CollisionListNode<R>) -> Self {
        effort::count(collision_list.tail.len());
        Self(collision_list.tail.iter().map(|member| (member.turn, member.entry.load())).collect())
    }

    pub(super) fn add(&mut self, turn: Turn, entry: Target) {
        self.0.push((turn, entry));
    }

    /// Puts `new` in the place of `old`, or removes `old` if `new` is null.
    pub(super) fn substitute(&mut self, old: Target, new: Target) {
        self.0.retain_mut(|(_, entry)| {
            if *entry == old {
                *entry = new;
            }
            !entry.is_null()
        });
    }

    /// What to store in the slot, and the collision list that was made for it, if it takes one.
    pub(super) fn finish<R: Reclaimer>(
        self,
        domain: &R,
    ) -> (Target, Option<Owned<'_, CollisionListNode<R>, R>>) {
        match self.0[..] {
            [] => (Target::NULL, None),
            [(Turn::FIRST, entry)] => (entry, None),
            _ => {
                let collision_list = domain.alloc_tailed((), self.0.len(), |index| {
                    let (turn, entry) = self.0[index];
                    Member { turn, entry: Link::new(entry) }
                });
                (Target::nested(&collision_list), Some(collision_list))
            }
        }
    }
}
