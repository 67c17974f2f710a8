//! Where a [`FlatMap`](super::FlatMap) keeps its entries: a shallow trie of open-addressed tables.
//!
//! ```text
//! root ─→ branch: 16 links, chosen by the next four bits of the tag
//!          ├─→ null
//!          ├─→ branch ─→ …
//!          └─→ table: up to 2,000 groups, each one cache line
//!               │ tag tag tag tag tag filter │ slot slot slot slot slot │
//!                                               │         └─→ collision list ─→ entries of one tag
//!                                               └─→ entry
//! ```
//!
//! A *tag* is 32 bits of a key's hash. Each tag has at most one *slot*, and every change to an entry
//! is one compare-and-swap on that slot. The trie holds the tags, so it rebuilds itself without
//! touching an entry or running any code of the user's. It does not even know the entries' type.
//!
//! A table or a branch is never resized in place. It is *frozen*, by marking each of its links, and
//! then replaced with one compare-and-swap by a node that was built in private. Any writer that
//! meets a frozen link does the same, so none waits. This is the idea of Liu, Zhang and Spear's
//! "Dynamic-sized nonblocking hash tables" (2014), applied to one small table at a time.
//!
//! # Invariants
//!
//! 1. A table or a branch is unlinked only after all its links are frozen, and is never linked again.
//! 2. So a link that is not frozen is in a node that is still linked, and validates a guard.
//! 3. What a frozen link leads to is linked for at least as long as the node that the link is in.
//! 4. A frozen node holds what was true when it was replaced. A reader got to the node before that,
//!    so it may answer from it, and never has to help.

mod collision_list;
mod countdown;
mod cursor;
mod descent;
mod direct;
pub(super) mod effort;
mod group;
mod link;
mod nodes;
mod plan;
mod rebuild;
mod scan;
mod table;
mod tag;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", target_pointer_width = "64"))]
mod vector;

pub(super) use cursor::Cursor;
pub(super) use direct::Spot;
pub(super) use nodes::Remains;
pub(super) use scan::{Scan, Viewpoint};
pub(crate) use tag::Tag;

use crate::count::{Count, Writer};
use crate::rerun::note_change;
use crate::turn::Turns;
use crossbeam_utils::CachePadded;
use link::{Link, Target};
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::counted::Counted;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::{AtomicUsize, cold_path};
use reclaim_core::{Guard, Reclaimer};
use table::Table;

/// It frees nothing when it is dropped: its owner calls [`dismantle`](Self::dismantle).
pub(super) struct Trie<R: Reclaimer> {
    root: Link<R>,
    pub(super) domain: ContainerDomain<R>,
    ledger: CachePadded<Ledger>,
}

/// What lookups do not need, kept off the cache line that they read.
#[derive(Default)]
struct Ledger {
    count: Count,
    turns: Turns,
    /// New tables are sized for their share of this many entries, and none shrinks below that.
    reserved: AtomicUsize,
    /// The tag at which iterations start.
    first_tag: AtomicUsize,
}

impl<R: Reclaimer> Trie<R> {
    pub(super) fn new(domain: R) -> Self {
        Self {
            root: Link::new(Target::NULL),
            domain: ContainerDomain::new(domain),
            ledger: CachePadded::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ledger.count.at_most()
    }

    /// Counts an entry ahead of `link`, and takes that back if `link` says that it has failed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_in(&self, writer: Writer, link: impl FnOnce() -> bool) -> bool {
        self.ledger.count.insert(writer);
        let is_linked = link();
        if !is_linked {
            cold_path();
            self.ledger.count.remove(writer);
        }
        is_linked
    }

    /// # Safety
    ///
    /// The caller's exchange has unlinked the guard's entry. That was on a slot which was not frozen, so
    /// frozen copies of the pointer are only in tables that have been unlinked.
    #[inline(always)]
    unsafe fn retire<E: Send + 'static>(&self, entry: &Guard<'_, Counted<E>, R>) {
        note_change(entry.as_ptr::<0>().into_word());
        self.domain.note_retire(entry);
        // SAFETY: the caller's condition.
        unsafe { entry.retire() };
    }

    /// An entry of `tag` has left `slot`. The table may shrink.
    #[inline(always)]
    fn note_removal(&self, table: &Table<'_, R>, slot: &Link<R>, tag: Tag) {
        if table.groups()[table.index_of(slot)].is_empty() && table.0.head.census.group_emptied(tag)
        {
            self.review(table.target(), tag);
        }
    }

    /// Has new tables sized for `entries` in all. Returns false if no trie has slots for so many.
    pub(super) fn reserve(&self, entries: usize) -> bool {
        let is_possible = entries as u64 <= plan::MAX_RESERVED;
        if is_possible {
            self.ledger.reserved.fetch_max(entries, Relaxed);
        }
        is_possible
    }

    pub(super) fn capacity(&self) -> usize {
        let _stay = self.domain.guard::<()>();
        let mut room = 0;
        self.for_each_leaf(|_, table, _| {
            room += table.map_or(0, |table| plan::capacity(table.groups().len()));
        });
        room.max(self.reserved()).max(self.len())
    }

    fn reserved(&self) -> usize {
        self.ledger.reserved.load(Relaxed)
    }

    pub(super) fn cancel_reservation(&self) {
        self.ledger.reserved.store(0, Relaxed);
    }
}
