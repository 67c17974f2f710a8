//! Entries whose keys have the same tag, and so share a slot.
//!
//! A crowd never changes: a writer replaces it with a copy. With a good hasher, about one key in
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
pub(super) type CrowdNode<R> = Tailed<(), Member<R>>;

/// What a slot is about to hold, while it is edited.
pub(super) struct Roster(Vec<(Turn, Target)>);

impl Roster {
    pub(super) fn of_one(entry: Target) -> Self {
        Self(vec![(Turn::FIRST, entry)])
    }

    pub(super) fn of_crowd<R: Reclaimer>(crowd: &CrowdNode<R>) -> Self {
        effort::count(crowd.tail.len());
        Self(crowd.tail.iter().map(|member| (member.turn, member.entry.load())).collect())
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

    /// What to store in the slot, and the crowd that was made for it, if it takes one.
    pub(super) fn finish<R: Reclaimer>(
        self,
        domain: &R,
    ) -> (Target, Option<Owned<'_, CrowdNode<R>, R>>) {
        match self.0[..] {
            [] => (Target::NULL, None),
            [(Turn::FIRST, entry)] => (entry, None),
            _ => {
                let crowd = domain.alloc_tailed((), self.0.len(), |index| {
                    let (turn, entry) = self.0[index];
                    Member { turn, entry: Link::new(entry) }
                });
                (Target::nested(&crowd), Some(crowd))
            }
        }
    }
}
