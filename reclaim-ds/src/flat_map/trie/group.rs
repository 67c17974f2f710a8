//! One cache line of a table.

use super::effort;
use super::link::{Link, Target};
use super::tag::Tag;
use reclaim_core::Reclaimer;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{AtomicU64, MODEL};
use std::array;

/// The slots of a group.
pub(super) const SLOTS: usize = if MODEL { 1 } else { 5 };
/// The words that hold a tag for each slot, and after those the overflow filter.
const WORDS: usize = SLOTS.div_ceil(2);
const FILTER: Half = Half(SLOTS);

/// A run of slots, their tags, and a filter of the tags that found no room here.
///
/// Tags are set once, from the first slot to the last, and bits of the filter are never cleared.
/// They are set before the slot that they lead to is filled, and their accesses pair as those of links do.
#[repr(C, align(64))]
pub(super) struct Group<R> {
    words: [AtomicU64; WORDS],
    pub(super) slots: [Link<R>; SLOTS],
}

/// One of the 32-bit halves of a group's words.
#[derive(Clone, Copy)]
struct Half(usize);

impl Half {
    #[inline]
    fn word(self) -> usize {
        self.0 / 2
    }

    #[inline]
    fn of(self, word: u64) -> u32 {
        (word >> (self.0 % 2 * 32)) as u32
    }

    #[inline]
    fn holding(self, value: u32) -> u64 {
        u64::from(value) << (self.0 % 2 * 32)
    }
}

/// The bit of `tag` in a filter. The tags of one group differ most in their low bits.
#[inline]
fn filter_bit(tag: Tag) -> u32 {
    1 << (tag.0 % u32::BITS)
}

/// What a group's tags and filter were when they were read.
#[derive(Clone, Copy)]
pub(super) struct Tags([u64; WORDS]);

impl Tags {
    #[inline]
    fn half(self, half: Half) -> u32 {
        half.of(self.0[half.word()])
    }

    #[inline]
    pub(super) fn get(self, slot: usize) -> Tag {
        Tag(self.half(Half(slot)))
    }

    /// The first slot that has `tag`. Which one it is cannot be predicted, so this has no branch.
    #[inline]
    fn position(self, tag: Tag) -> Option<usize> {
        let matches =
            (0..SLOTS).fold(0, |all, slot| all | u32::from(self.get(slot) == tag) << slot);
        (matches != 0).then(|| matches.trailing_zeros() as usize)
    }

    #[inline]
    pub(super) fn passed_on_any(self) -> bool {
        self.half(FILTER) != 0
    }
}

/// A slot that belongs to a tag.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub(super) slot: usize,
    /// Whether this claim has taken the group's last free slot.
    pub(super) fills_group: bool,
}

impl<R: Reclaimer> Group<R> {
    #[inline]
    pub(super) fn new() -> Self {
        effort::count(1);
        Self {
            words: array::from_fn(|_| AtomicU64::new(0)),
            slots: array::from_fn(|_| Link::new(Target::NULL)),
        }
    }

    #[inline]
    pub(super) fn tags(&self) -> Tags {
        effort::count(1);
        Tags(array::from_fn(|word| self.words[word].load(SeqCst)))
    }

    /// The slot that belongs to `tag`, if it has one here.
    ///
    /// Few loads wait for the group, which lets the processor go on to the caller's next call meanwhile.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn slot_of(&self, tag: Tag) -> Option<&Link<R>> {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2", target_pointer_width = "64"))]
        if super::vector::IS_USED {
            effort::count(1);
            // SAFETY: outside the checkers a group has that layout, and the offset is that of a slot.
            return unsafe {
                let offset = super::vector::slot_offset((&raw const *self).cast(), tag)?;
                Some(&*self.slots.as_ptr().byte_add(offset))
            };
        }
        self.tags().position(tag).map(|slot| &self.slots[slot])
    }

    /// Whether `tag` may have a slot in a later group.
    #[inline(always)]
    pub(super) fn has_passed_on(&self, tag: Tag) -> bool {
        FILTER.of(self.words[FILTER.word()].load(SeqCst)) & filter_bit(tag) != 0
    }

    /// The slot that belongs to `tag`, which takes the first free one if it has none. If the group
    /// is full, notes that the tag has gone on to the next.
    #[inline]
    pub(super) fn claim(&self, tag: Tag) -> Option<Claim> {
        let mut seen = self.tags();
        loop {
            if let Some(slot) = seen.position(tag) {
                return Some(Claim { slot, fills_group: false });
            }
            let Some(free) = seen.position(Tag::FREE).map(Half) else { break };
            // The earlier slots have their tags for good, and none is ours.
            let word = &mut seen.0[free.word()];
            let claimed = *word | free.holding(tag.0);
            match self.words[free.word()].compare_exchange(*word, claimed, SeqCst, SeqCst) {
                Ok(_) => return Some(Claim { slot: free.0, fills_group: free.0 == SLOTS - 1 }),
                Err(now) => *word = now,
            }
        }
        if !self.has_passed_on(tag) {
            self.words[FILTER.word()].fetch_or(FILTER.holding(filter_bit(tag)), SeqCst);
        }
        None
    }

    /// Fills a free slot of a table that is not yet published.
    #[inline]
    pub(super) fn initialise(&self, slot: usize, tag: Tag, target: Target) {
        self.set_unshared(Half(slot), tag.0);
        self.slots[slot].initialise(target);
    }

    /// Notes that `tag` goes on to the next group, in a table that is not yet published.
    #[inline]
    pub(super) fn pass_on(&self, tag: Tag) {
        self.set_unshared(FILTER, filter_bit(tag));
    }

    #[inline]
    fn set_unshared(&self, half: Half, bits: u32) {
        let word = &self.words[half.word()];
        word.store(word.load(Relaxed) | half.holding(bits), Relaxed);
    }

    /// Whether no slot holds an entry or a collision list. It has one branch.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        effort::count(1);
        self.slots.iter().fold(0, |bits, slot| bits | slot.load().bits()) == 0
    }

    /// How many slots hold an entry or a collision list.
    #[inline]
    pub(super) fn filled(&self) -> usize {
        effort::count(1);
        self.slots.iter().map(|slot| usize::from(!slot.load().is_null())).sum()
    }
}

#[cfg(all(test, not(any(reclaim_loom, reclaim_shuttle))))]
mod tests {
    use super::{Group, SLOTS, Tag, Target};
    use std::ptr;

    #[test]
    fn both_ways_of_comparing_tags_find_each_slot_and_never_the_filter() {
        let group = Group::<reclaim_epoch::Epoch>::new();
        let tags = [0x8000_0001, 1, u32::MAX, 0x1_0000, 7].map(Tag);
        group.pass_on(Tag(3));
        for claimed in 0..=SLOTS {
            for (slot, tag) in tags.into_iter().chain([Tag(1 << 3)]).enumerate() {
                let expected = group.slots[..claimed].get(slot).map(ptr::from_ref);
                assert_eq!(group.slot_of(tag).map(ptr::from_ref), expected);
                assert_eq!(group.tags().position(tag), expected.and(Some(slot)));
            }
            if let Some(&tag) = tags.get(claimed) {
                group.initialise(claimed, tag, Target::NULL);
            }
        }
    }
}
