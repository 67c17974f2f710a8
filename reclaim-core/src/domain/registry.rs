//! A domain's thread records: a list that only grows, and whose records are reused.
//!
//! A thread that exits leaves its garbage in its record and pushes the record on a stack of
//! orphans. The next thread to collect takes that garbage over, without visiting any other record.

use super::{Shared, Thread};
use crate::scheme::Scheme;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::{fmt, iter};

/// The registry's part of a record.
pub(super) struct Links<S: Scheme> {
    /// The next older record. Fixed before the record is published.
    next: *const Thread<S>,
    owned: AtomicBool,
    /// Whether the record is on the stack of orphans.
    orphaned: AtomicBool,
    next_orphan: AtomicPtr<Thread<S>>,
}

pub(super) struct Registry<S: Scheme> {
    newest: AtomicPtr<Thread<S>>,
    orphans: AtomicPtr<Thread<S>>,
}

impl<S: Scheme> Registry<S> {
    pub(super) fn new() -> Self {
        Self { newest: AtomicPtr::default(), orphans: AtomicPtr::default() }
    }

    fn scan(&self) -> Announcements<'_, S> {
        // Pairs with the exchange in `claim`.
        Announcements { next: self.newest.load(Acquire), marker: PhantomData }
    }

    /// All records. Only their atomic fields may be used, except by the owner.
    pub(super) fn records(&self) -> impl Iterator<Item = &Thread<S>> {
        let mut scan = self.scan();
        iter::from_fn(move || scan.next_record())
    }

    /// A record for the calling thread: a vacant one, or else a new one.
    pub(super) fn claim(&self, domain: &Shared<S>) -> &Thread<S> {
        for record in self.records() {
            let owned = &record.public.links.owned;
            // Pairs with `vacate`, and so takes over the last owner's private state.
            if !owned.load(Relaxed) && owned.compare_exchange(false, true, Acquire, Relaxed).is_ok()
            {
                return record;
            }
        }
        let links = Links {
            next: ptr::null(),
            owned: AtomicBool::new(true),
            orphaned: AtomicBool::new(false),
            next_orphan: AtomicPtr::default(),
        };
        let record = Box::into_raw(Box::new(Thread::new(domain, links)));
        let mut newest = self.newest.load(Relaxed);
        loop {
            // SAFETY: the record is not shared until the exchange succeeds.
            unsafe { &mut *record }.public.links.next = newest;
            // Pairs with `scan`.
            match self.newest.compare_exchange(newest, record, Release, Relaxed) {
                // SAFETY: records live as long as the registry.
                Ok(_) => return unsafe { &*record },
                Err(seen) => newest = seen,
            }
        }
    }

    /// Gives up the calling thread's record, which it must not use again.
    pub(super) fn vacate(&self, record: &Thread<S>) {
        let links = &record.public.links;
        // Pairs with the swap in `take_orphans`. If that comes later, it sees this record's garbage;
        // if it came earlier, it has finished with `next_orphan`.
        if record.retire_list.len() > 0 && !links.orphaned.swap(true, AcqRel) {
            let mut top = self.orphans.load(Relaxed);
            loop {
                links.next_orphan.store(top, Relaxed);
                let record = ptr::from_ref(record).cast_mut();
                // Pairs with `take_orphans`.
                match self.orphans.compare_exchange(top, record, Release, Relaxed) {
                    Ok(_) => break,
                    Err(seen) => top = seen,
                }
            }
        }
        // Pairs with `claim`.
        links.owned.store(false, Release);
    }

    #[inline]
    pub(super) fn has_orphans(&self) -> bool {
        !self.orphans.load(Relaxed).is_null()
    }

    /// Visits the records that threads have left garbage in. They may have new owners by now.
    pub(super) fn take_orphans(&self, mut adopt: impl FnMut(&Thread<S>)) {
        // Pairs with the exchange in `vacate`.
        let mut next = self.orphans.swap(ptr::null_mut(), Acquire);
        // SAFETY: records live as long as the registry.
        while let Some(record) = unsafe { next.as_ref() } {
            next = record.public.links.next_orphan.load(Relaxed);
            // Pairs with the swap in `vacate`.
            record.public.links.orphaned.swap(false, AcqRel);
            adopt(record);
        }
    }
}

impl<S: Scheme> Drop for Registry<S> {
    fn drop(&mut self) {
        let mut next = self.scan().next;
        while !next.is_null() {
            // SAFETY: `claim` boxed each record, and the domain is gone.
            let record = unsafe { Box::from_raw(next.cast_mut()) };
            next = record.public.links.next;
        }
    }
}

/// The announcements of all records in a domain, vacant ones and the caller's included.
///
/// A scan misses only records that were added after it began.
pub struct Announcements<'t, S: Scheme> {
    next: *const Thread<S>,
    marker: PhantomData<&'t Thread<S>>,
}

/// Where a scan has got to, for schemes that spread one over several calls.
#[derive(Clone, Copy, Debug)]
pub struct ScanPosition(NonNull<()>);

// SAFETY: it is only an address; resuming from it is unsafe.
unsafe impl Send for ScanPosition {}

impl<'t, S: Scheme> Announcements<'t, S> {
    #[inline]
    fn next_record(&mut self) -> Option<&'t Thread<S>> {
        // SAFETY: records live as long as the domain, which `'t` borrows.
        let record = unsafe { self.next.as_ref() }?;
        self.next = record.public.links.next;
        Some(record)
    }

    /// The position of the next announcement, or `None` at the end.
    #[inline]
    pub fn position(&self) -> Option<ScanPosition> {
        NonNull::new(self.next.cast_mut()).map(|record| ScanPosition(record.cast()))
    }
}

impl<'t, S: Scheme> Iterator for Announcements<'t, S> {
    type Item = &'t S::Announcement;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.next_record().map(Thread::announcement)
    }
}

impl<S: Scheme> fmt::Debug for Announcements<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Announcements").field(&self.position()).finish()
    }
}

impl<S: Scheme> Thread<S> {
    /// Begins a scan of all threads.
    #[inline]
    pub fn announcements(&self) -> Announcements<'_, S> {
        self.shared().registry.scan()
    }

    /// Goes on with an earlier scan.
    ///
    /// # Safety
    ///
    /// `position` came from a scan that was begun on this record.
    #[inline]
    pub unsafe fn resume_scan(&self, position: ScanPosition) -> Announcements<'_, S> {
        Announcements { next: position.0.cast().as_ptr(), marker: PhantomData }
    }
}
