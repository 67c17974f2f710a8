//! Which of a domain's records are active, so that a scan can pass the others by.
//!
//! A thread does not say when it falls idle. So another thread *dismisses* it, and it *checks in*
//! again when it next announces something. The two race as a reader and a scan do:
//!
//! | the owner | the dismisser |
//! | --- | --- |
//! | announces | marks the record as doubted |
//! | fence | fence |
//! | sees the record listed, or lists it again | sees no announcement, or leaves it listed |
//!
//! The owner's fence is the one that it needs anyway, so staying on the active list costs it one load.
//!
//! Each record has a count of two bits, 32 to a word, and each block of 1,024 has a total. They are
//! counts and not flags because a dismisser may be slow to subtract, and the owner may be back and
//! have added by then. A record has one dismisser at a time, so its count is at most two.

use crate::effort;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, AtomicU8, AtomicU64, AtomicUsize, MODEL, OnceBox, fence};
use std::ptr::NonNull;
use std::{array, iter};

const GROUP_RECORDS: usize = if MODEL { 4 } else { 32 };
const BLOCK_GROUPS: usize = if MODEL { 2 } else { 32 };
const BLOCK_RECORDS: usize = GROUP_RECORDS * BLOCK_GROUPS;
const COUNT_BITS: usize = 2;

/// The number of a record in its domain, for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RecordId(pub(crate) u32);

impl RecordId {
    pub(crate) const FIRST: Self = Self(0);
    /// The bits that any id fits in, also with one added.
    pub(super) const BITS: u32 = 24;

    #[inline]
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    #[inline]
    fn block(self) -> usize {
        self.0 as usize / BLOCK_RECORDS
    }

    #[inline]
    fn group(self) -> usize {
        self.0 as usize / GROUP_RECORDS % BLOCK_GROUPS
    }

    #[inline]
    fn place(self) -> usize {
        self.0 as usize % GROUP_RECORDS
    }

    /// A count of one for this id, in its group's word.
    fn one(self) -> u64 {
        1 << (COUNT_BITS * self.place())
    }
}

#[repr(u8)]
enum Standing {
    Listed,
    /// A dismisser is looking at the announcement.
    Doubted,
    /// Only the owner changes this.
    Dismissed,
}

/// The active list's part of a record.
pub(crate) struct Listing {
    pub(super) record_id: RecordId,
    standing: AtomicU8,
    /// Whether some thread is dismissing the record. Others then leave it alone, and wait for nothing.
    has_dismisser: AtomicBool,
}

impl Listing {
    pub(super) fn new(record_id: RecordId) -> Self {
        let standing = AtomicU8::new(Standing::Listed as u8);
        Self { record_id, standing, has_dismisser: AtomicBool::new(false) }
    }

    #[inline(always)]
    pub(super) fn is_listed(&self) -> bool {
        self.standing.load(Relaxed) == Standing::Listed as u8
    }

    fn change(&self, from: Standing, to: Standing) -> Result<u8, u8> {
        // The accesses of `standing` pair with each other, so that an id's count is raised before
        // the dismissal that lowers it.
        self.standing.compare_exchange(from as u8, to as u8, Acquire, Relaxed)
    }
}

struct Group<T> {
    counts: AtomicU64,
    records: [AtomicPtr<T>; GROUP_RECORDS],
}

impl<T> Default for Group<T> {
    fn default() -> Self {
        Self { counts: AtomicU64::new(0), records: array::from_fn(|_| AtomicPtr::default()) }
    }
}

struct Block<T> {
    total: AtomicUsize,
    groups: [OnceBox<Group<T>>; BLOCK_GROUPS],
    next: OnceBox<Self>,
}

impl<T> Default for Block<T> {
    fn default() -> Self {
        let groups = array::from_fn(|_| OnceBox::default());
        Self { total: AtomicUsize::new(0), groups, next: OnceBox::default() }
    }
}

/// Finds a record by its id. It does not own the records, which live as long as it does.
pub(crate) struct ActiveList<T> {
    records: AtomicUsize,
    first: Block<T>,
}

impl<T> ActiveList<T> {
    pub(super) fn new() -> Self {
        let first = Block::default();
        // Every domain that is used needs it, and the first threads then race for one thing less.
        first.groups[0].get_or_init(Box::default);
        Self { records: AtomicUsize::new(0), first }
    }

    /// The number of records that there are, or are about to be.
    pub(super) fn records(&self) -> usize {
        self.records.load(Relaxed)
    }

    /// An id for a new record.
    pub(super) fn reserve(&self) -> RecordId {
        let number = self.records.fetch_add(1, Relaxed);
        assert!(
            number + 1 < 1 << RecordId::BITS,
            "too many threads and owned guards in one domain"
        );
        let record_id = RecordId(number as u32);
        let block = (0..record_id.block())
            .fold(&self.first, |block, _| block.next.get_or_init(Box::default));
        block.groups[record_id.group()].get_or_init(Box::default);
        record_id
    }

    /// Puts a new record under its id, as listed.
    pub(super) fn install(&self, record_id: RecordId, record: NonNull<T>) {
        // `raise` publishes it.
        self.place_of(record_id).1.records[record_id.place()].store(record.as_ptr(), Relaxed);
        self.raise(record_id);
    }

    #[inline]
    fn blocks(&self) -> impl Iterator<Item = &Block<T>> {
        let mut last: Option<&Block<T>> = None;
        iter::from_fn(move || {
            last = Some(last.map_or(Some(&self.first), |block| block.next.get())?);
            last
        })
    }

    #[inline]
    fn place_of(&self, record_id: RecordId) -> (&Block<T>, &Group<T>) {
        let block = self.blocks().nth(record_id.block());
        let place = block.and_then(|block| Some((block, block.groups[record_id.group()].get()?)));
        place.expect("a record_id is reserved before it is used")
    }

    /// The record of `record_id`, whose installation happens before this call.
    #[inline]
    pub(crate) fn get(&self, record_id: RecordId) -> &T {
        let record = self.place_of(record_id).1.records[record_id.place()].load(Relaxed);
        // SAFETY: the pointer is null or a record, which lives as long as the active list.
        unsafe { record.as_ref() }.expect("a record is installed before its record_id is known")
    }

    /// The number of listed records. It only sets the pace, so loom is spared its stale values.
    #[inline]
    pub(crate) fn active(&self) -> u32 {
        if cfg!(reclaim_loom) {
            return 1;
        }
        self.blocks().map(|block| block.total.load(Relaxed) as u32).sum()
    }

    fn raise(&self, record_id: RecordId) {
        let (block, group) = self.place_of(record_id);
        // The total comes first. A new record can be dismissed once its count shows it, and were the
        // total lowered before it is raised, scans could pass by a block that lists another record.
        block.total.fetch_add(1, Relaxed);
        // Pairs with `Listed::next_group`, which goes on to read the record.
        group.counts.fetch_add(record_id.one(), Release);
    }

    /// Lists the caller's own record again.
    #[cold]
    pub(super) fn relist(&self, record: &Listing) {
        if record.change(Standing::Doubted, Standing::Listed) == Err(Standing::Dismissed as u8) {
            self.raise(record.record_id);
            // Pairs with `Listing::change`.
            record.standing.store(Standing::Listed as u8, Release);
        }
        // Pairs with the fence before a scan, as the owner's first fence would have. If ours comes
        // first, the scan finds the record. If theirs does, we see their nodes unlinked.
        fence(SeqCst);
    }

    /// Takes a record off the list, if it `is_idle` and its owner does not check in meanwhile.
    pub(crate) fn dismiss(&self, record: &Listing, is_idle: impl Fn() -> bool) -> bool {
        // Pairs with the store below: one dismissal is complete before the next begins.
        if !is_idle() || record.has_dismisser.swap(true, Acquire) {
            return false;
        }
        let mut dismissed = false;
        if record.change(Standing::Listed, Standing::Doubted).is_ok() {
            // Pairs with the owner's fence before `is_listed`. If ours comes first, the owner sees
            // the doubt. If theirs does, we see what they announce.
            fence(SeqCst);
            if is_idle() {
                dismissed = record.change(Standing::Doubted, Standing::Dismissed).is_ok();
            } else {
                let _ = record.change(Standing::Doubted, Standing::Listed);
            }
        }
        if dismissed {
            let (block, group) = self.place_of(record.record_id);
            // Both pair with `Listed::next_group`, and pass on what `is_idle` has acquired: the
            // owner's reads happen before a scan that skips it.
            group.counts.fetch_sub(record.record_id.one(), Release);
            block.total.fetch_sub(1, Release);
        }
        // Pairs with the swap above.
        record.has_dismisser.store(false, Release);
        dismissed
    }

    /// The listed records from `record_id` on.
    #[inline]
    pub(crate) fn starting_at(&self, record_id: RecordId) -> Listed<'_, T> {
        let (block, end) = (self.blocks().nth(record_id.block()), self.records());
        Listed { block, group: None, counts: 0, next_group: record_id.0 as usize, end }
    }
}

/// A walk over the listed records, in the order of their ids.
pub(crate) struct Listed<'r, T> {
    /// The block of the id `next_group`.
    block: Option<&'r Block<T>>,
    /// The group that is being walked, its first id, and the counts that are left of it.
    group: Option<(&'r Group<T>, usize)>,
    counts: u64,
    /// The first id that no group so far has covered.
    next_group: usize,
    end: usize,
}

impl<T> Listed<'_, T> {
    /// Moves past one group, or one block that lists nobody.
    #[inline]
    fn next_group(&mut self) -> Option<()> {
        let block = self.block.filter(|_| self.next_group < self.end)?;
        let record_id = RecordId(self.next_group as u32);
        // The loads pair with `ActiveList::raise` and `ActiveList::dismiss`.
        let is_vacant = self.end > BLOCK_RECORDS && block.total.load(Acquire) == 0;
        let span = if is_vacant { BLOCK_RECORDS } else { GROUP_RECORDS };
        let first = self.next_group - self.next_group % span;
        if let Some(group) = block.groups[record_id.group()].get().filter(|_| !is_vacant) {
            self.counts = group.counts.load(Acquire) & !(record_id.one() - 1);
            self.group = Some((group, first));
        }
        self.next_group = first + span;
        if RecordId(self.next_group as u32).block() != record_id.block() {
            self.block = block.next.get();
        }
        Some(())
    }
}

impl<'r, T> Iterator for Listed<'r, T> {
    type Item = (RecordId, &'r T);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while self.counts == 0 {
            self.next_group()?;
        }
        effort::count(1);
        let (group, first) = self.group?;
        let place = self.counts.trailing_zeros() as usize / COUNT_BITS;
        self.counts &= !(((1 << COUNT_BITS) - 1) << (COUNT_BITS * place));
        // SAFETY: the record was installed before its count was raised, and outlives the active list's use.
        let record = unsafe { &*group.records[place].load(Relaxed) };
        Some((RecordId((first + place) as u32), record))
    }
}
