//! Going through all entries, in a way that no change to the trie can confuse.
//!
//! A scan works through the tags range by range. It notes the tags that one table holds in the next
//! range, and then yields whatever those tags have by the time that it gets to them. A key keeps its
//! tag and its turn wherever it moves, and the ranges do not overlap, so a key that stays is yielded
//! exactly once. All that a scan has to remember is numbers.
//!
//! It may start at any tag and go round. It starts where the last scan found its first entry, so
//! that taking the first entry over and over does not pass the same empty ground each time.

use super::Trie;
use super::cursor::Cursor;
use super::descent::{Place, TableGuard};
use super::effort;
use super::group::SLOTS;
use super::table::Table;
use super::tag::{Depth, FANOUT, TAGS, Tag};
use crate::turn::Turn;
use reclaim_core::counted::Counted;
use reclaim_core::sync::MODEL;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::{Guard, Reclaimer};

/// A range is that of the tags whose home is in one aligned run of this many groups.
const WINDOW: usize = if MODEL { 2 } else { 12 };
/// The most tags that are noted at once. A range with more is halved.
const BATCH: usize = if MODEL { 1 } else { 64 };

/// A tag, and the slot where it was seen.
#[derive(Clone, Copy)]
struct Sighting {
    tag: Tag,
    /// The group's index, times [`Self::STRIDE`], plus the slot's.
    slot: u32,
}

impl Sighting {
    const STRIDE: usize = SLOTS.next_power_of_two();
}

pub(in crate::flat_map) struct Scan {
    /// The first tag that has not been looked for.
    next: Tag,
    /// How many tags have not been looked for, or `None` before the first step.
    left: Option<u64>,
    /// The first `len` are still to be yielded, from the last to the first.
    batch: [Sighting; BATCH + SLOTS],
    len: usize,
    /// The first turn of the last of those that has not been yielded.
    turn: Turn,
    /// The latest turn that there was at the first step.
    last_turn: Turn,
}

/// The table in which a scan's batch was seen, for as long as its slots can be used as they are.
pub(in crate::flat_map) struct Viewpoint<'a, R: Reclaimer>(Option<TableGuard<'a, R>>);

impl<R: Reclaimer> Default for Viewpoint<'_, R> {
    fn default() -> Self {
        Self(None)
    }
}

impl Scan {
    #[inline]
    pub(in crate::flat_map) fn new() -> Self {
        let batch = [Sighting { tag: Tag::FREE, slot: 0 }; BATCH + SLOTS];
        Self {
            next: Tag::FREE,
            left: None,
            batch,
            len: 0,
            turn: Turn::FIRST,
            last_turn: Turn::FIRST,
        }
    }

    /// The next entry. It lets go of all guards before each new batch.
    ///
    /// # Safety
    ///
    /// `E` is the type of the trie's entries. All steps of the scan are taken with this method, and
    /// the same `trie` and `viewpoint`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::flat_map) unsafe fn next<'a, E, R: Reclaimer>(
        &mut self,
        trie: &'a Trie<R>,
        viewpoint: &mut Viewpoint<'a, R>,
    ) -> Option<Guard<'a, Counted<E>, R>> {
        if let (Some(table), Some(last)) = (&viewpoint.0, self.len.checked_sub(1)) {
            let mut entry = table.sibling();
            // SAFETY: the batch was seen in this table, and the node is read only if it is an entry
            // that is validated by invariant 2.
            let seen = unsafe {
                let slot = self.batch.get_unchecked(last).slot as usize;
                let groups = &table.as_ref().unwrap_unchecked().tail;
                let slots = &groups.get_unchecked(slot / Sighting::STRIDE).slots;
                slots.get_unchecked(slot % Sighting::STRIDE).acquire(&mut entry)
            };
            if seen.is_unmarked() && !seen.is_null() {
                self.len = last;
                return Some(entry);
            }
        }
        // SAFETY: the caller's condition.
        unsafe { self.next_afresh(trie, viewpoint) }
    }

    /// # Safety
    ///
    /// As for [`next`](Self::next).
    #[inline(never)]
    unsafe fn next_afresh<'a, E, R: Reclaimer>(
        &mut self,
        trie: &'a Trie<R>,
        viewpoint: &mut Viewpoint<'a, R>,
    ) -> Option<Guard<'a, Counted<E>, R>> {
        viewpoint.0 = None;
        if self.len == 0 && self.left == Some(0) {
            return None;
        }
        // SAFETY: the caller's condition.
        unsafe { self.search(trie, trie.domain.guard(), Some(viewpoint)) }
    }

    /// The next entry, in the guard that is given or a sibling. It needs no earlier guard.
    ///
    /// # Safety
    ///
    /// The guard is of the trie's domain, and `E` is the type of the trie's entries.
    #[inline]
    pub(in crate::flat_map) unsafe fn search<'a, E, R: Reclaimer>(
        &mut self,
        trie: &'a Trie<R>,
        mut guard: Guard<'a, Counted<E>, R>,
        viewpoint: Option<&mut Viewpoint<'a, R>>,
    ) -> Option<Guard<'a, Counted<E>, R>> {
        let mut table = None;
        loop {
            if self.len == 0 {
                self.refill(trie, table.insert(guard.sibling()));
            }
            let last = self.len.checked_sub(1)?;
            // SAFETY: the caller's condition.
            let mut cursor = unsafe { Cursor::new(trie, guard, self.batch[last].tag) };
            let found = cursor.seek_from(self.turn, |turn, _| turn <= self.last_turn);
            match found.filter(|_| cursor.is_in_collision_list()) {
                Some(turn) => self.turn = turn.next(),
                None => (self.len, self.turn) = (last, Turn::FIRST),
            }
            guard = cursor.into_found();
            if found.is_some() {
                // The slots of the batch know nothing of turns.
                match viewpoint.filter(|_| self.turn == Turn::FIRST) {
                    Some(viewpoint) => viewpoint.0 = table,
                    None => drop(table),
                }
                return Some(guard);
            }
        }
    }

    /// The tag and the turn of the entry that was yielded last.
    pub(in crate::flat_map) fn last(&self) -> (Tag, Turn) {
        match self.turn.previous() {
            Some(turn) => (self.batch[self.len - 1].tag, turn),
            None => (self.batch[self.len].tag, Turn::FIRST),
        }
    }

    /// Notes the tags of the next range that has any, and aims `table` at their table.
    #[inline(never)]
    fn refill<R: Reclaimer>(&mut self, trie: &Trie<R>, table: &mut TableGuard<'_, R>) {
        if self.left.is_none() {
            self.last_turn = trie.ledger.turns.latest();
            let first = Tag(trie.ledger.first_tag.load(Relaxed) as u32);
            (self.next, self.left) = (first, Some(TAGS));
            let Some(found) = self.find_batch(trie, table).filter(|&found| found != first) else {
                return;
            };
            // Starting again makes the order the same as that of the scans that follow.
            trie.ledger.first_tag.store(found.0 as usize, Relaxed);
            (self.next, self.left, self.len) = (found, Some(TAGS), 0);
        }
        self.find_batch(trie, table);
    }

    /// Returns the first tag of the batch's range, or `None` if no tags are left.
    fn find_batch<R: Reclaimer>(
        &mut self,
        trie: &Trie<R>,
        guard: &mut TableGuard<'_, R>,
    ) -> Option<Tag> {
        loop {
            let (start, left) = (self.next, self.left.filter(|&left| left > 0)?);
            let passed = trie.visit(guard, start, |place, table| match table {
                Some(table) => self.note_window(&table, place.depth, left),
                None => left.min(distance_over_nulls(place, start)),
            });
            (self.next, self.left) = (start.plus(passed), Some(left - passed));
            if self.len > 0 {
                return Some(start);
            }
        }
    }

    /// Notes the tags from the next one to the end of its window, and returns the length of that
    /// range, which is at most `limit`.
    fn note_window<R: Reclaimer>(&mut self, table: &Table<'_, R>, depth: Depth, limit: u64) -> u64 {
        let (groups, home) = (table.groups().len(), table.home(depth.offset(self.next)));
        let end = groups.min((home / WINDOW + 1) * WINDOW);
        let mut range = limit.min(depth.distance(self.next, end, groups));
        // One tag has one slot, so this ends.
        while !self.note(table, home, end - home, range) {
            range /= 2;
        }
        range
    }

    /// Notes those of the next `range` tags that have an entry. Their homes are among the `homes`
    /// groups from `index` on. Returns false if they are too many.
    #[inline]
    fn note<R: Reclaimer>(
        &mut self,
        table: &Table<'_, R>,
        mut index: usize,
        homes: usize,
        range: u64,
    ) -> bool {
        let (first, mut len) = (self.next, 0);
        for read in 1..=table.groups().len() {
            let group = &table.groups()[index];
            let tags = group.tags();
            for (slot, link) in group.slots.iter().enumerate() {
                let tag = tags.get(slot);
                self.batch[len] = Sighting { tag, slot: (index * Sighting::STRIDE + slot) as u32 };
                let is_in_range = u64::from(tag.0.wrapping_sub(first.0)) < range;
                let seen = link.load_and_prefetch();
                len += usize::from(is_in_range & (tag != Tag::FREE) & !seen.is_null());
            }
            if len > BATCH {
                return false;
            }
            if read >= homes && !tags.passed_on_any() {
                break;
            }
            index = table.after(index);
        }
        self.len = len;
        true
    }
}

/// The distance from `tag`, whose link is null, to the end of the run of null links.
fn distance_over_nulls<R: Reclaimer>(place: &Place<'_, R>, tag: Tag) -> u64 {
    place.parent.map_or(TAGS, |parent| {
        let depth = parent.place.depth;
        let after = depth.offset(tag).part(FANOUT) + 1;
        let nulls = parent.branch.links[after..].iter().take_while(|link| link.load().is_null());
        depth.distance(tag, after + nulls.inspect(|_| effort::count(1)).count(), FANOUT)
    })
}
