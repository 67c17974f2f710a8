//! A domain's thread records: a list that only grows, and whose records are reused.
//!
//! Two stacks find a record without visiting any other. One holds the *vacant* records, for the next
//! thread to claim. The other holds *offers*: records whose owner has exited, or cannot free its
//! garbage, and leaves that to the next thread to collect.

use super::active_list::{ActiveList, Listing, RecordId};
use super::{DomainState, Thread};
use crate::effort;
use crate::scheme::Scheme;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr, AtomicWord, hint};
use std::iter;
use std::ptr::{self, NonNull};

/// An id or none, below a version.
///
/// Every change of a stack's top raises the version. To fool a pop, a thread must be suspended
/// between two instructions while the stack changes an exact multiple of 2^40 times.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Link(u64);

crate::impl_word!(Link);

impl Link {
    const RECORD_ID_MASK: u64 = (1 << RecordId::BITS) - 1;

    #[inline]
    fn record_id(self) -> Option<RecordId> {
        ((self.0 & Self::RECORD_ID_MASK) as u32).checked_sub(1).map(RecordId)
    }

    /// The next version, leading to `record_id`.
    fn redirected(self, record_id: Option<RecordId>) -> Self {
        let version = (self.0 | Self::RECORD_ID_MASK).wrapping_add(1);
        Self(version | record_id.map_or(0, |record_id| u64::from(record_id.0) + 1))
    }
}

/// Treiber's stack, of ids.
#[derive(Default)]
struct Stack(AtomicWord<Link>);

impl Stack {
    /// `below` is the record's link for this stack.
    fn push(&self, record_id: RecordId, below: &AtomicWord<Link>) {
        let mut top = self.0.hint();
        loop {
            below.store(top, Relaxed);
            // Pairs with `pop`, and so hands on the record's state.
            match self.0.compare_exchange(top, top.redirected(Some(record_id)), Release, Relaxed) {
                Ok(_) => return,
                Err(seen) => top = seen,
            }
        }
    }

    #[inline]
    fn pop<'r, T>(
        &self,
        active_list: &'r ActiveList<T>,
        below: fn(&T) -> &AtomicWord<Link>,
    ) -> Option<&'r T> {
        // Both pair with `push`.
        let mut top = self.0.load(Acquire);
        loop {
            let record = active_list.get(top.record_id()?);
            let rest = top.redirected(below(record).load(Relaxed).record_id());
            match self.0.compare_exchange(top, rest, Acquire, Acquire) {
                Ok(_) => return Some(record),
                Err(seen) => top = seen,
            }
        }
    }
}

/// The registry's part of a record.
pub(super) struct Links<S: Scheme> {
    pub(super) listing: Listing,
    /// The next older record. Fixed before the record is published.
    pub(super) next: *const Thread<S>,
    below_vacant: AtomicWord<Link>,
    /// Whether the record is on the stack of offers.
    offered: AtomicBool,
    below_offered: AtomicWord<Link>,
}

pub(crate) struct Registry<S: Scheme> {
    newest: AtomicPtr<Thread<S>>,
    vacant: Stack,
    offers: Stack,
    pub(crate) active_list: ActiveList<Thread<S>>,
}

impl<S: Scheme> Registry<S> {
    pub(super) fn new() -> Self {
        let (vacant, offers) = Default::default();
        Self { newest: AtomicPtr::default(), vacant, offers, active_list: ActiveList::new() }
    }

    pub(super) fn newest(&self) -> *const Thread<S> {
        // Pairs with the exchange in `add`.
        self.newest.load(Acquire)
    }

    /// All records. Only their atomic fields may be used, except by the owner.
    pub(crate) fn records(&self) -> impl Iterator<Item = &Thread<S>> {
        // SAFETY: records live as long as the registry.
        let at = |record: *const Thread<S>| unsafe { record.as_ref() };
        iter::successors(at(self.newest()), move |record| at(record.public.links.next))
            .inspect(|_| effort::count(1))
    }

    /// A record for the caller: a vacant one, or else a new one.
    pub(super) fn claim(&self, domain: &DomainState<S>) -> &Thread<S> {
        let vacant = self.vacant.pop(&self.active_list, |record| &record.public.links.below_vacant);
        let record = vacant.unwrap_or_else(|| self.add(domain));
        record.expect_seldom_retire();
        record
    }

    fn add(&self, domain: &DomainState<S>) -> &Thread<S> {
        let record_id = self.active_list.reserve();
        let links = Links {
            listing: Listing::new(record_id),
            next: ptr::null(),
            below_vacant: AtomicWord::default(),
            offered: AtomicBool::new(false),
            below_offered: AtomicWord::default(),
        };
        let record = NonNull::from(Box::leak(Box::new(Thread::new(domain, links))));
        let mut newest = hint::pointer(&self.newest);
        loop {
            // SAFETY: the record is not shared until the exchange succeeds.
            unsafe { &mut *record.as_ptr() }.public.links.next = newest;
            // Pairs with `newest`.
            match self.newest.compare_exchange(newest, record.as_ptr(), Release, Relaxed) {
                Ok(_) => break,
                Err(seen) => newest = seen,
            }
        }
        self.active_list.install(record_id, record);
        // SAFETY: records live as long as the registry.
        let record = unsafe { record.as_ref() };
        record.begin_pacing();
        record
    }

    /// Gives up the caller's record, which it must not use again.
    pub(super) fn vacate(&self, record: &Thread<S>) {
        self.offer(record);
        if record.is_prompt() {
            let is_idle = || record.scheme().is_idle(record.announcement());
            self.active_list.dismiss(record.listing(), is_idle);
        }
        self.vacant.push(record.record_id(), &record.public.links.below_vacant);
    }

    /// Leaves the garbage in the caller's record, if any, to the next thread that collects.
    #[inline]
    pub(crate) fn offer(&self, record: &Thread<S>) {
        let links = &record.public.links;
        // Pairs with the swap in `take_offers`. If that comes later, it sees this record's garbage;
        // if it came earlier, it has finished with `below_offered`.
        if record.own_garbage() > 0 && !links.offered.swap(true, AcqRel) {
            self.offers.push(record.record_id(), &links.below_offered);
        }
    }

    #[inline]
    pub(crate) fn has_offers(&self) -> bool {
        self.offers.0.hint().record_id().is_some()
    }

    /// Visits up to `limit` of the records on offer, whose owners may be using them, and says
    /// whether it stopped short.
    #[inline]
    pub(crate) fn take_offers(&self, limit: usize, mut take: impl FnMut(&Thread<S>)) -> bool {
        if !self.has_offers() {
            return false;
        }
        // Owners may offer again as fast as this takes, and must not keep the caller here.
        for _ in 0..limit.min(self.active_list.records()) {
            let offer =
                self.offers.pop(&self.active_list, |record| &record.public.links.below_offered);
            let Some(record) = offer else { return false };
            // Pairs with the swap in `offer`.
            record.public.links.offered.swap(false, AcqRel);
            take(record);
        }
        self.has_offers()
    }
}

impl<S: Scheme> Drop for Registry<S> {
    fn drop(&mut self) {
        let mut next = self.newest();
        while !next.is_null() {
            // SAFETY: `add` boxed each record, and the domain is gone.
            let record = unsafe { Box::from_raw(next.cast_mut()) };
            next = record.public.links.next;
        }
    }
}
