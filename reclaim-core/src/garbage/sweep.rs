//! Running destructors.
//!
//! A sweep first moves the doomed nodes to a private buffer and puts everything else back, and only
//! then runs destructors. They therefore find all lists in order, whatever they do. Each runs under
//! `catch_unwind`, and the first panic is resumed when the sweep is complete.

use super::{RetireList, Retired, Stamped};
use crate::scheme::{Node, Scheme, Stamp, Thread};
use crate::unwind::FirstPanic;
use std::{fmt, mem};

/// The right to destroy garbage, which one call per thread and domain has at a time.
///
/// Schemes whose stamps order the garbage use the two `_until` methods. Schemes that judge each
/// node call [`gather`](Self::gather), scan the announcements, and then call
/// [`destroy_unless`](Self::destroy_unless). What that sets aside, only `gather` takes again.
pub struct Sweep<'t, S: Scheme> {
    thread: &'t Thread<S>,
    gathered: Vec<Stamped>,
    doomed: Vec<Stamped>,
    panic: FirstPanic,
}

impl<'t, S: Scheme> Sweep<'t, S> {
    pub(crate) fn new(thread: &'t Thread<S>) -> Self {
        Self {
            thread,
            gathered: Vec::new(),
            doomed: thread.buffer.take(),
            panic: FirstPanic::default(),
        }
    }

    /// Destroys this thread's nodes, oldest first, up to the first with a later stamp or none.
    ///
    /// # Safety
    ///
    /// No guard protects a node whose stamp is at most `horizon`, and the reads of those that did
    /// happen before this call.
    pub unsafe fn destroy_own_until(&mut self, horizon: Stamp) {
        self.thread.retire_list.take_until(horizon, &mut self.doomed);
        self.destroy_doomed();
    }

    /// Does the same for each sublist of the shared list, and says whether it put any back.
    ///
    /// It does nothing if this thread's last call had the same horizon, so that a stalled domain
    /// does not walk its growing list again and again.
    ///
    /// # Safety
    ///
    /// As for [`destroy_own_until`](Self::destroy_own_until).
    pub unsafe fn destroy_shared_until(&mut self, horizon: Stamp) -> bool {
        let list = &self.thread.shared().garbage;
        if list.is_empty() || self.thread.swept_until.replace(Some(horizon)) == Some(horizon) {
            return false;
        }
        let put_back = list.take_until(horizon, &mut self.doomed);
        self.destroy_doomed();
        put_back
    }

    /// Takes this thread's nodes and all shared ones, for [`destroy_unless`](Self::destroy_unless).
    /// They were all unlinked before this returns.
    pub fn gather(&mut self) {
        self.gather_recent();
        self.thread.shared().set_aside.take_until(Stamp::NEVER, &mut self.gathered);
    }

    /// As [`gather`](Self::gather), but leaves the nodes that earlier sweeps have set aside.
    pub fn gather_recent(&mut self) {
        if self.gathered.is_empty() {
            mem::swap(&mut self.gathered, &mut self.doomed);
        }
        self.thread.retire_list.take_until(Stamp::NEVER, &mut self.gathered);
        self.thread.shared().garbage.take_until(Stamp::NEVER, &mut self.gathered);
    }

    /// Destroys the gathered nodes, except those that `protected` names by node and stamp. Those
    /// are retired again, or set aside if they are many, and their number is returned.
    ///
    /// # Safety
    ///
    /// No guard protects a node for which `protected` returns false, and the reads of those that
    /// did happen before that.
    pub unsafe fn destroy_unless(
        &mut self,
        mut protected: impl FnMut(Node, Stamp) -> bool,
    ) -> usize {
        let kept: Vec<Stamped> = self
            .gathered
            .extract_if(.., |entry| protected(entry.retired.node(), entry.stamp))
            .collect();
        let count = kept.len();
        self.put_back(kept);
        mem::swap(&mut self.gathered, &mut self.doomed);
        self.destroy_doomed();
        count
    }

    fn put_back(&self, entries: Vec<Stamped>) {
        if entries.len() > RetireList::CAPACITY / 2 {
            self.thread.share(&self.thread.shared().set_aside, entries);
        } else {
            entries.into_iter().for_each(|entry| self.thread.enlist(entry));
        }
    }

    fn destroy_doomed(&mut self) {
        let mut doomed = mem::take(&mut self.doomed);
        // SAFETY: whoever doomed the nodes vouched that no guard protects them.
        unsafe { self.destroy(doomed.drain(..).map(|entry| entry.retired)) };
        self.doomed = doomed;
    }

    /// # Safety
    ///
    /// The nodes are of this domain, and no guard protects them.
    #[inline]
    pub(crate) unsafe fn destroy(&mut self, nodes: impl IntoIterator<Item = Retired>) {
        let (thread, mut count) = (self.thread, 0);
        for retired in nodes {
            let (node, layout) = (retired.node(), retired.layout());
            // SAFETY: the caller's condition.
            self.panic.catch(|| unsafe { retired.run() });
            // SAFETY: the value is gone, also if its destructor panicked.
            unsafe { S::deallocate(thread, node, layout) };
            count += 1;
        }
        thread.destroyed.add(count);
    }

    /// Ends the sweep. The caller resumes the returned panic once its own state is in order.
    pub(crate) fn finish(mut self) -> FirstPanic {
        if !self.gathered.is_empty() {
            let unjudged = mem::take(&mut self.gathered);
            self.put_back(unjudged);
        }
        // The buffer is kept for the next sweep, unless a stall has made it large.
        if self.doomed.capacity() <= 4 * RetireList::CAPACITY {
            self.thread.buffer.set(self.doomed);
        }
        self.panic
    }
}

impl<S: Scheme> fmt::Debug for Sweep<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep").finish_non_exhaustive()
    }
}
