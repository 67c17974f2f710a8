//! The global epoch, and the two ways to learn that no thread is left in an older one.

use reclaim_core::scheme::{ActivePosition, Reservation, Scheme, Stamp, Thread};
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use reclaim_core::sync::{AtomicWord, Cell, fence};

#[derive(Debug, Default)]
pub struct GlobalEpoch(AtomicWord<Stamp>);

impl GlobalEpoch {
    /// The epoch, for a thread to announce or to stamp nodes with.
    #[inline]
    pub(crate) fn current(&self) -> Stamp {
        self.0.load(Relaxed)
    }

    /// The epoch, for a thread to destroy nodes by.
    pub(crate) fn reached(&self) -> Stamp {
        // Pairs with the exchange in `end`.
        self.0.load(Acquire)
    }

    /// The epoch that a scan which starts now is for.
    fn begin_scan(&self) -> Stamp {
        let epoch = self.current();
        // Pairs with the fence in `enter`. If theirs comes first, the scan sees their announcement.
        // If ours does, they see the unlinking of every node stamped in an earlier epoch.
        fence(SeqCst);
        epoch
    }

    /// Ends `epoch`, since whose [start](Self::begin_scan) every thread has been seen not to lag.
    fn end(&self, epoch: Stamp) {
        // Pairs with the load in `reached`, and passes on what the scan acquired. Failure means that
        // another thread has advanced.
        let _ = self.0.compare_exchange(epoch, epoch.next(), AcqRel, Relaxed);
    }

    /// Scans all active threads, and ends the epoch if none lags. Says whether it is over.
    pub(crate) fn try_advance<S: Scheme<Announcement = Reservation>>(
        &self,
        thread: &Thread<S>,
    ) -> bool {
        let epoch = self.begin_scan();
        let all_have_seen = !thread.active_announcements().any(|other| lags(other, epoch));
        if all_have_seen {
            self.end(epoch);
        }
        all_have_seen
    }
}

#[inline]
fn lags(announcement: &Reservation, epoch: Stamp) -> bool {
    announcement.get() < epoch
}

/// A thread's way of checking the others.
pub trait Advance: Default + Send + 'static {
    /// The thread has entered, or has retired a node.
    #[inline]
    fn operation<S: Scheme<Announcement = Reservation>>(&self, _: &Thread<S>, _: &GlobalEpoch) {}

    /// The thread has garbage that waits for a later epoch. With `may_hurry`, bounding that garbage
    /// comes before doing as the scheme's paper does.
    fn collection<S: Scheme<Announcement = Reservation>>(
        &self,
        thread: &Thread<S>,
        global: &GlobalEpoch,
        may_hurry: bool,
    );
}

/// ER and NER: one scan of all threads per collection.
#[derive(Debug, Default)]
pub struct AllAtOnce;

impl Advance for AllAtOnce {
    fn collection<S: Scheme<Announcement = Reservation>>(
        &self,
        thread: &Thread<S>,
        global: &GlobalEpoch,
        _: bool,
    ) {
        global.try_advance(thread);
    }
}

/// DEBRA: each operation checks one thread, and the one that completes the scan ends the epoch.
///
/// Brown's entries are single operations. A region may hold any number, so a retire counts as one
/// too. Brown lets a hundred operations pass between two advances. Here a collection starts each
/// scan, which spaces them as well, and spares a domain without garbage all of them.
///
/// Garbage grows with the length of a scan. So one that has outlasted a batch goes on with
/// [`HURRIED_CHECKS`] per operation, which keeps guarantee 4 up to about 2,000 active threads.
#[derive(Debug)]
pub struct OneAtATime(Cell<Option<Scan>>);

const HURRIED_CHECKS: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Scan {
    epoch: Stamp,
    next: ActivePosition,
    checks_per_operation: usize,
}

impl Default for OneAtATime {
    fn default() -> Self {
        Self(Cell::new(None))
    }
}

impl OneAtATime {
    #[inline(never)]
    fn check_next<S: Scheme<Announcement = Reservation>>(
        &self,
        scan: Scan,
        thread: &Thread<S>,
        global: &GlobalEpoch,
    ) {
        let mut others = thread.resume_active_scan(scan.next);
        if others.by_ref().take(scan.checks_per_operation).any(|other| lags(other, scan.epoch)) {
            return;
        }
        let rest = Scan { next: others.position(), ..scan };
        let is_complete = others.next().is_none();
        self.0.set((!is_complete).then_some(rest));
        if is_complete {
            global.end(scan.epoch);
        }
    }
}

impl Advance for OneAtATime {
    #[inline]
    fn operation<S: Scheme<Announcement = Reservation>>(
        &self,
        thread: &Thread<S>,
        global: &GlobalEpoch,
    ) {
        if let Some(scan) = self.0.get() {
            self.check_next(scan, thread, global);
        }
    }

    fn collection<S: Scheme<Announcement = Reservation>>(
        &self,
        _: &Thread<S>,
        global: &GlobalEpoch,
        may_hurry: bool,
    ) {
        self.0.set(Some(match self.0.get().filter(|scan| scan.epoch == global.current()) {
            Some(scan) if may_hurry => Scan { checks_per_operation: HURRIED_CHECKS, ..scan },
            Some(scan) => scan,
            None => Scan {
                epoch: global.begin_scan(),
                next: ActivePosition::default(),
                checks_per_operation: 1,
            },
        }));
    }
}
