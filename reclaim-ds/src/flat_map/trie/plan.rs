//! How large a table should be. All the trie's trade-offs between time and memory are here.
//!
//! A table starts a little under half full, is rebuilt when about four fifths of its slots have a
//! tag, and shrinks when it would fit in half its groups.

use super::group::SLOTS;
use super::table::Resident;
use super::tag::{Depth, FANOUT, TAGS};
use reclaim_core::sync::MODEL;

/// The largest table, of 128 kB. This bounds the work of one rebuild.
const MAX_GROUPS: usize = if MODEL { 4 } else { 2000 };
/// How full a new table is, in percent. Were it fuller, growing would free tables faster than new
/// entries use their memory up, and the process would be the larger for it.
const FIRST_LOAD: usize = if MODEL { 50 } else { 44 };
/// A table is overfull once this percentage of its groups is full.
const OVERFULL: usize = if MODEL { 45 } else { 52 };
/// See [`Room::for_child`].
const MAX_HEAD_START: usize = 28;
/// A branch gives way to a table of at most this size, which is far from splitting again.
const MERGED_GROUPS: usize = MAX_GROUPS / 2;
/// The most residents that such a table starts with.
pub(super) const MERGED_RESIDENTS: usize = MERGED_GROUPS * SLOTS * FIRST_LOAD / 100;
/// The most groups that one merge reads.
pub(super) const MERGE_READS: usize = 4 * MAX_GROUPS;
/// After a merge is refused, so many children may come and go before the next try.
pub(super) const MERGE_INTERVAL: usize = 128;
/// The smallest table for keys that come and go, which would wear out a smaller one too soon.
const MIN_CHURNING_GROUPS: usize = if MODEL { 1 } else { 8 };
/// An insertion that passes more full groups than this has the table rebuilt.
pub(super) const LONGEST_PROBE: usize = 32;
/// A new table has no longer run of full groups than this.
const LONGEST_RUN: usize = LONGEST_PROBE / 2;

/// A slot for each tag, or as many as the address space has room for.
pub(super) const MAX_RESERVED: u64 = if usize::BITS > 32 { TAGS } else { isize::MAX as u64 / 32 };

/// What to build for some residents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Nothing,
    Table { groups: usize },
    Branch,
}

/// The room that a new node needs, beyond that for its residents.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Room {
    /// The slots that keys have left in the old table. More keys are likely to come and go.
    pub(super) vacant: usize,
    /// If it is not zero, the node is built even with no residents.
    pub(super) min_groups: usize,
    /// The entries that the whole map has been told to expect.
    pub(super) reserved: usize,
    /// How much fuller than usual a table starts, in percent of its slots.
    pub(super) head_start: usize,
}

impl Room {
    /// For the successor of a table of so many `groups`, with so many `claimed` and `filled` slots.
    pub(super) fn after(groups: usize, claimed: usize, filled: usize) -> Self {
        // Threads that have each claimed a slot may take all of a small table before any of them
        // fills one. Doubling ensures that they cannot keep each other from it for ever.
        let min_groups = if claimed == groups * SLOTS { 2 * groups } else { 0 };
        Self { vacant: claimed - filled, min_groups, ..Self::default() }
    }

    /// For the child at `index` of a new branch. Siblings start differently full, or they would all
    /// grow at the same time, and the map's memory and pauses would come in waves.
    ///
    /// What is reserved has to wait until the child itself is rebuilt, or one call would allocate it all.
    pub(super) fn for_child(index: usize) -> Self {
        let head_start = if MODEL { 0 } else { MAX_HEAD_START * index / (FANOUT - 1) };
        Self { head_start, ..Self::default() }
    }
}

/// The groups of a new table for so many `residents`.
fn groups_for(residents: usize) -> usize {
    (100 * residents).div_ceil(FIRST_LOAD * SLOTS)
}

/// The groups that hold a node's share of `reserved` entries without becoming overfull.
pub(super) fn groups_reserved(reserved: usize, depth: Depth) -> usize {
    let share = depth.share(reserved as u64);
    // Four standard deviations more than its share, in five eighths of the slots.
    let groups = (8 * (share + 4 * share.isqrt())).div_ceil(5 * SLOTS as u64);
    usize::try_from(groups).unwrap_or(usize::MAX)
}

/// About how many residents a table takes before it is overfull.
pub(super) fn capacity(groups: usize) -> usize {
    groups * SLOTS * 3 / 4
}

/// How many more groups may fill up in a new table, `full` of whose groups already are.
pub(super) fn fills_until_overfull(groups: usize, full: usize) -> usize {
    (groups * OVERFULL).div_ceil(100).saturating_sub(full).max(groups / 8)
}

/// Whether it may pay to shrink a table, going by its `filled` slots alone.
pub(super) fn is_sparse(groups: usize, filled: usize, depth: Depth) -> bool {
    // An empty child goes, so that its branch notices. An empty root may stay, if it is small.
    (filled == 0 && depth != Depth::ROOT)
        || groups_for(filled + filled / 2).max(MIN_CHURNING_GROUPS) <= groups / 2
}

/// Whether the shrinking of a table, of so many `groups` and `filled` slots, calls for a merge however
/// recently one was refused. It took many removals, and those pay for the try.
pub(super) fn invites_a_merge(groups: usize, filled: usize) -> bool {
    groups > MIN_CHURNING_GROUPS && filled <= MERGED_RESIDENTS / FANOUT
}

impl Shape {
    pub(super) fn of(residents: &[Resident], depth: Depth, room: Room) -> Self {
        let load = FIRST_LOAD + room.head_start;
        let needed = (100 * residents.len()).div_ceil(load * SLOTS).max(room.min_groups);
        if needed == 0 {
            return Self::Nothing;
        }
        let mut groups = needed.max(groups_reserved(room.reserved, depth));
        if room.vacant > 0 {
            let roomy = groups_for(residents.len() + room.vacant.min(residents.len() / 2));
            groups = groups.max(roomy.clamp(MIN_CHURNING_GROUPS, MAX_GROUPS));
        }
        loop {
            if groups > MAX_GROUPS && depth.allows_branch() {
                return Self::Branch;
            }
            if spread_out(residents, depth, groups) {
                return Self::Table { groups };
            }
            groups *= 2;
        }
    }

    /// Whether it is nothing, or a table of at most `limit` groups.
    pub(super) fn is_within(self, limit: usize) -> bool {
        match self {
            Self::Nothing => true,
            Self::Table { groups } => groups <= limit,
            Self::Branch => false,
        }
    }

    /// Whether it is worth merging a branch into this.
    pub(super) fn suits_a_merge(self) -> bool {
        self.is_within(MERGED_GROUPS)
    }
}

/// Whether `residents` leave no long run of full groups.
///
/// Their number does not tell. Removing keys in the order of iteration leaves the rest side by side
/// in a small part of the range, and inserting them in that order starts with such a cluster.
fn spread_out(residents: &[Resident], depth: Depth, groups: usize) -> bool {
    if residents.len() <= LONGEST_RUN * SLOTS {
        return true;
    }
    let mut at_home = vec![0_u32; groups];
    residents.iter().for_each(|resident| at_home[depth.offset(resident.tag).part(groups)] += 1);
    let (mut passed_on, mut run) = (0, 0);
    at_home.iter().cycle().take(groups + LONGEST_RUN).all(|&own| {
        let wanting = passed_on + own as usize;
        passed_on = wanting.saturating_sub(SLOTS);
        run = (run + 1) * usize::from(wanting >= SLOTS);
        run <= LONGEST_RUN
    })
}
