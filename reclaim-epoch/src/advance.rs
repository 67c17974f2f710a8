//! The two ways to learn that no thread is left in an older epoch.

use reclaim_core::scheme::{Reservation, ScanPosition, Scheme, Stamp, Thread};
use reclaim_core::sync::Cell;

/// A thread's way of checking the others. Wherever an `epoch` is passed, the thread has read it and
/// then issued a `SeqCst` fence.
pub trait Advance: Default + Send + 'static {
    /// The thread has entered in `epoch`.
    #[inline]
    fn entered<S>(_thread: &Thread<S>, _epoch: Stamp)
    where
        S: Scheme<Announcement = Reservation, Local = Self>,
    {
    }

    /// The thread has retired a node.
    #[inline]
    fn retired(&self) {}

    /// Whether each thread has been seen outside a region or in `epoch`, since that epoch began.
    fn all_have_seen<S>(thread: &Thread<S>, epoch: Stamp) -> bool
    where
        S: Scheme<Announcement = Reservation, Local = Self>;
}

#[inline]
fn lags(announcement: &Reservation, epoch: Stamp) -> bool {
    announcement.get() < epoch
}

pub(crate) fn scan_all<S: Scheme<Announcement = Reservation>>(
    thread: &Thread<S>,
    epoch: Stamp,
) -> bool {
    !thread.announcements().any(|announcement| lags(announcement, epoch))
}

/// ER and NER: one scan of all threads per attempt.
#[derive(Debug, Default)]
pub struct AllAtOnce;

impl Advance for AllAtOnce {
    fn all_have_seen<S>(thread: &Thread<S>, epoch: Stamp) -> bool
    where
        S: Scheme<Announcement = Reservation, Local = Self>,
    {
        scan_all(thread, epoch)
    }
}

/// DEBRA: one scan per epoch, spread over the thread's entries.
///
/// Brown's entries are single operations. A region may hold any number, so retired nodes earn checks
/// too, which the next collection spends. Garbage then cannot outrun the scan.
#[derive(Debug)]
pub struct OneAtATime {
    /// The epoch that the scan is for.
    epoch: Cell<Stamp>,
    /// The next thread to check, or `None` when the scan is complete.
    next: Cell<Option<ScanPosition>>,
    earned_checks: Cell<usize>,
}

impl Default for OneAtATime {
    fn default() -> Self {
        Self { epoch: Cell::new(Stamp::NEVER), next: Cell::new(None), earned_checks: Cell::new(0) }
    }
}

impl OneAtATime {
    const CHECKS_PER_RETIRE: usize = 4;

    /// Checks one thread, and says whether that moved the scan on.
    #[inline]
    fn check_one<S>(thread: &Thread<S>, epoch: Stamp) -> bool
    where
        S: Scheme<Announcement = Reservation, Local = Self>,
    {
        let this = thread.local();
        if this.epoch.get() != epoch {
            this.epoch.set(epoch);
            this.next.set(thread.announcements().position());
        }
        let Some(position) = this.next.get() else { return false };
        // SAFETY: `this` is part of the record that began the scan.
        let mut scan = unsafe { thread.resume_scan(position) };
        if scan.next().is_some_and(|announcement| lags(announcement, epoch)) {
            return false;
        }
        this.next.set(scan.position());
        true
    }
}

impl Advance for OneAtATime {
    #[inline]
    fn entered<S>(thread: &Thread<S>, epoch: Stamp)
    where
        S: Scheme<Announcement = Reservation, Local = Self>,
    {
        Self::check_one(thread, epoch);
    }

    #[inline]
    fn retired(&self) {
        self.earned_checks.set(self.earned_checks.get().saturating_add(Self::CHECKS_PER_RETIRE));
    }

    fn all_have_seen<S>(thread: &Thread<S>, epoch: Stamp) -> bool
    where
        S: Scheme<Announcement = Reservation, Local = Self>,
    {
        for _ in 0..=thread.local().earned_checks.replace(0) {
            if !Self::check_one(thread, epoch) {
                break;
            }
        }
        thread.local().next.get().is_none()
    }
}
