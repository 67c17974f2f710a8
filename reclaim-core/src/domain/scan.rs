//! How a scheme reads the announcements of other threads.

use super::Thread;
use super::active_list::{Listed, RecordId};
use crate::effort;
use crate::scheme::Scheme;
use crate::sync::rarely;
use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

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

impl<S: Scheme> Announcements<'_, S> {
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
        // SAFETY: records live as long as the domain, which `'t` borrows.
        let record = unsafe { self.next.as_ref() }?;
        effort::count(1);
        self.next = record.public.links.next;
        Some(record.announcement())
    }
}

impl<S: Scheme> fmt::Debug for Announcements<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Announcements").field(&self.position()).finish()
    }
}

/// As [`Announcements`], less those of threads that have been found [idle](Scheme::is_idle).
///
/// A scan that follows a `SeqCst` fence finds every thread whose last [`check_in`](Thread::check_in)
/// came before that fence, unless the thread has announced nothing at some time since. What it did
/// until then happens before the scan.
pub struct ActiveAnnouncements<'t, S: Scheme> {
    listed: Listed<'t, Thread<S>>,
    position: ActivePosition,
}

/// Where a scan of the active threads has got to. The default is the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ActivePosition(RecordId);

impl Default for ActivePosition {
    fn default() -> Self {
        Self(RecordId::FIRST)
    }
}

impl<S: Scheme> ActiveAnnouncements<'_, S> {
    /// The position after the last announcement that was yielded.
    #[inline]
    pub fn position(&self) -> ActivePosition {
        self.position
    }
}

impl<'t, S: Scheme> Iterator for ActiveAnnouncements<'t, S> {
    type Item = &'t S::Announcement;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (record_id, record) = self.listed.next()?;
        self.position = ActivePosition(record_id.next());
        Some(record.announcement())
    }
}

impl<S: Scheme> fmt::Debug for ActiveAnnouncements<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ActiveAnnouncements").field(&self.position).finish()
    }
}

impl<S: Scheme> Thread<S> {
    /// Begins a scan of all threads.
    #[inline]
    pub fn announcements(&self) -> Announcements<'_, S> {
        Announcements { next: self.shared().registry.newest(), marker: PhantomData }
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

    /// Begins a scan of the threads that are not known to be idle.
    #[inline]
    pub fn active_announcements(&self) -> ActiveAnnouncements<'_, S> {
        self.resume_active_scan(ActivePosition::default())
    }

    /// Goes on with an earlier scan of the active threads.
    #[inline]
    pub fn resume_active_scan(&self, position: ActivePosition) -> ActiveAnnouncements<'_, S> {
        let listed = self.shared().registry.active_list.starting_at(position.0);
        ActiveAnnouncements { listed, position }
    }

    /// Makes sure that this thread is among the [active ones](Self::active_announcements). That
    /// takes one load, unless it has been idle.
    ///
    /// Call it after each announcement and its `SeqCst` fence, before the loads that they protect.
    #[inline(always)]
    pub fn check_in(&self) {
        if !self.listing().is_listed() {
            rarely(|| self.shared().registry.active_list.relist(self.listing()));
        }
    }
}
