//! A thread's side of reclamation: retiring, deciding when to collect, and flushing.
//!
//! Destructors may retire, collect or flush. While a sweep runs on a record, such a call only
//! leaves a [`Request`], and the outer call loops until none is left. A chain of destructors
//! therefore uses constant stack.

use super::{Domain, Thread, nesting};
use crate::garbage::{Retired, SharedList, Stamped, Sweep};
use crate::scheme::{Pace, Scheme, Stamp};
use crate::sync::Ordering::Relaxed;

/// The work that a sweep has yet to do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Request {
    Nothing,
    Collect,
    Flush,
}

impl<S: Scheme> Thread<S> {
    /// Appends a node to this thread's retire list, and collects if the [`Pace`] says so.
    ///
    /// Without a stamp, the node gets one from [`Scheme::stamp`] later. A scheme gives stamps to
    /// all its nodes or to none.
    #[inline]
    pub fn retire_later(&self, retired: Retired, stamp: Option<Stamp>) {
        self.enlist(Stamped { retired, stamp: stamp.unwrap_or(Stamp::NEVER) });
        let count = self.retired.get() - self.retired_before.get();
        let pace = self.pace.get();
        if count >= u64::from(pace.retires) {
            self.collect_on_leaving();
            if count >= u64::from(pace.retire_limit) {
                self.serve(Request::Collect);
            }
        }
    }

    /// Destroys a node at once. Inside another destructor, it appends the node to this thread's
    /// retire list with [`Stamp::ZERO`] instead, and the outer call collects.
    ///
    /// # Safety
    ///
    /// The node is of this domain. No guard protects it, and the reads of those that did happen
    /// before this call.
    #[inline]
    pub unsafe fn destroy(&self, retired: Retired) {
        if !retired.runs_user_code() {
            // SAFETY: the value needs no drop, and the caller vouches for the rest.
            unsafe { S::deallocate(self, retired.node(), retired.layout()) };
            self.destroyed.add(1);
        } else if self.sweeping.get().is_some() || self.must_postpone() {
            self.enlist(Stamped { retired, stamp: Stamp::ZERO });
            self.serve(Request::Collect);
        } else {
            // SAFETY: the caller's condition.
            self.sweep(Request::Nothing, |sweep| unsafe { sweep.destroy([retired]) });
        }
    }

    /// Draws one stamp for all nodes in this thread's retire list that have none, and returns it.
    pub fn stamp_retired(&self) -> Stamp {
        let stamp = S::stamp(self);
        self.retire_list.stamp_newest(stamp);
        stamp
    }

    /// Moves this thread's retire list to the shared list, as one sublist.
    #[cold]
    pub fn hand_over(&self) {
        self.take_over(self);
    }

    /// The length of this thread's retire list.
    #[inline]
    pub fn own_garbage(&self) -> usize {
        self.retire_list.len()
    }

    /// Whether garbage waits that is no running thread's own.
    #[inline]
    pub fn has_shared_garbage(&self) -> bool {
        let shared = self.shared();
        !shared.garbage.is_empty() || !shared.set_aside.is_empty() || shared.registry.has_orphans()
    }

    /// Makes the thread collect when it next leaves, if there is garbage then. From
    /// [`Scheme::leave`], that is straight after it returns.
    #[inline]
    pub fn collect_on_leaving(&self) {
        self.entries_left.set(0);
    }

    /// Replaces this thread's pace, for schemes whose collections vary in cost. For use in
    /// [`Scheme::collect`].
    pub fn set_pace(&self, pace: Pace) {
        self.pace.set(pace);
        self.restart_counts();
    }

    pub(crate) fn flush(&self) {
        // Jobs that were postponed run after the sweep's last round, and may retire here again.
        loop {
            let retired = self.retired.get();
            self.serve(Request::Flush);
            if self.retired.get() == retired {
                return;
            }
        }
    }

    #[inline]
    pub(crate) fn enlist(&self, entry: Stamped) {
        if self.retire_list.push(entry) {
            self.hand_over();
        }
    }

    /// Puts nodes on a shared list, where all have a stamp.
    pub(crate) fn share(&self, list: &SharedList, mut entries: Vec<Stamped>) {
        let mut drawn = None;
        for entry in entries.iter_mut().filter(|entry| entry.stamp == Stamp::NEVER) {
            entry.stamp = *drawn.get_or_insert_with(|| S::stamp(self));
        }
        list.push(entries);
    }

    /// Moves the retire list of any record to the shared list.
    fn take_over(&self, record: &Self) {
        let mut entries = Vec::new();
        record.retire_list.take_until(Stamp::NEVER, &mut entries);
        self.share(&self.shared().garbage, entries);
    }

    /// The slow path of leaving.
    #[cold]
    #[inline(never)]
    pub(super) fn after_leaving(&self) {
        self.hold(|thread| {
            if thread.own_garbage() > 0 || thread.has_shared_garbage() {
                thread.serve(Request::Collect);
            } else {
                thread.restart_counts();
            }
        });
    }

    fn restart_counts(&self) {
        // An exiting thread must take the slow path on leaving, to give up its record.
        let entries = if self.exiting.get() { 0 } else { self.pace.get().entries };
        self.entries_left.set(i64::from(entries) - 1);
        self.retired_before.set(self.retired.get());
    }

    #[cold]
    #[inline(never)]
    fn serve(&self, request: Request) {
        match self.sweeping.get() {
            Some(pending) => self.sweeping.set(Some(pending.max(request))),
            None if self.must_postpone() => {
                self.restart_counts();
                let domain = Domain::another(self.shared());
                nesting::postpone(move || domain.with_thread(|thread| thread.serve(request)));
            }
            None => self.sweep(request, |_| {}),
        }
    }

    /// A domain that is ending has no handle that a postponed job could keep it alive with.
    #[inline]
    fn must_postpone(&self) -> bool {
        nesting::is_too_deep()
            && self.shared().handles().is_none_or(|count| count.load(Relaxed) > 0)
    }

    /// Runs `first`, then `request`, then whatever the destructors ask for.
    fn sweep(&self, request: Request, first: impl FnOnce(&mut Sweep<'_, S>)) {
        nesting::run(|| {
            self.sweeping.set(Some(request));
            let mut sweep = Sweep::new(self);
            first(&mut sweep);
            loop {
                match self.sweeping.replace(Some(Request::Nothing)) {
                    Some(Request::Collect) => self.collect(&mut sweep),
                    Some(Request::Flush) => self.flush_once(&mut sweep),
                    Some(Request::Nothing) | None => break,
                }
            }
            self.sweeping.set(None);
            sweep.finish()
        });
    }

    fn collect(&self, sweep: &mut Sweep<'_, S>) {
        self.restart_counts();
        let registry = &self.shared().registry;
        if registry.has_orphans() {
            registry.take_orphans(|record| self.take_over(record));
        }
        S::collect(self, sweep);
    }

    fn flush_once(&self, sweep: &mut Sweep<'_, S>) {
        let retired = self.retired.get();
        self.shared().registry.records().for_each(|record| self.take_over(record));
        self.swept_until.set(None);
        S::prepare_flush(self);
        self.collect(sweep);
        // Only this thread's destructors earn another round, so other threads cannot keep it here.
        if self.retired.get() != retired {
            self.sweeping.set(Some(Request::Flush));
        }
        self.offline();
        self.cache.clear();
    }
}
