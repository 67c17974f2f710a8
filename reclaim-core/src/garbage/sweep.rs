//! Choosing the nodes to destroy.
//!
//! A sweep only sorts nodes into [`Piles`]. Their destructors run after the scheme has returned and
//! all else is back in its list, so they find everything in order, whatever they do.

use super::{RetireList, SharedGarbage, Stamped};
use crate::scheme::{Node, Scheme, Stamp, Urgency};
use std::fmt;
use std::marker::PhantomData;

/// The nodes that one collection has taken out of the lists.
#[derive(Default)]
pub(crate) struct Piles {
    /// Not yet judged.
    pub(crate) gathered: Vec<Stamped>,
    /// Judged to be protected, each with its blocker.
    pub(crate) kept: Vec<(Stamp, Stamped)>,
    /// Safe to destroy.
    pub(crate) doomed: Vec<Stamped>,
}

impl Piles {
    /// Whether a stall or a flush has made them too large to keep for the next collection.
    pub(crate) fn are_large(&self) -> bool {
        let largest =
            self.gathered.capacity().max(self.kept.capacity()).max(self.doomed.capacity());
        largest > 4 * RetireList::CAPACITY
    }
}

/// One collection's access to the garbage. What it is told to destroy goes once
/// [`Scheme::collect`] has returned.
///
/// Schemes whose stamps order the garbage use the two `_until` methods. Schemes that judge each
/// node call [`gather`](Self::gather), scan the announcements, and then call
/// [`destroy_unless`](Self::destroy_unless). If a stalled reader can make them keep many nodes, they
/// use [`gather_recent`](Self::gather_recent), [`destroy_or_shelve`](Self::destroy_or_shelve) and
/// [`unshelve`](Self::unshelve) instead.
///
/// With a [prompt pace](crate::scheme::Pace::prompt), a sweep takes only about as many shared nodes as
/// the call may destroy, and the thread collects again soon if more are ready.
pub struct Sweep<'t, S: Scheme> {
    own: &'t RetireList,
    shared: &'t SharedGarbage,
    piles: &'t mut Piles,
    /// It takes no shared nodes once it has so many.
    limit: usize,
    urgency: Urgency,
    /// Among many writers, the number of nodes at which the thread scans by itself.
    slack: Option<usize>,
    /// The horizon of the last sweep of the shared list.
    swept_until: Option<Stamp>,
    /// Whether nodes that may be ready were left in a list.
    has_left_some: bool,
    steps: usize,
    scheme: PhantomData<*const S>,
}

impl<'t, S: Scheme> Sweep<'t, S> {
    #[inline]
    pub(crate) fn new(
        own: &'t RetireList,
        shared: &'t SharedGarbage,
        piles: &'t mut Piles,
        limit: usize,
        urgency: Urgency,
        slack: Option<usize>,
    ) -> Self {
        let (swept_until, has_left_some, scheme) = (None, false, PhantomData);
        Self {
            own,
            shared,
            piles,
            limit,
            urgency,
            slack,
            swept_until,
            has_left_some,
            steps: 0,
            scheme,
        }
    }

    /// How much effort this collection is worth.
    #[inline]
    pub fn urgency(&self) -> Urgency {
        self.urgency
    }

    /// Tells how long this collection's scan was: a step for each slot that had to be kept and sorted,
    /// and a fraction of one for those that were merely read. Each active thread counts as one anyway.
    ///
    /// After a scan of more than a few hundred steps, a thread with a
    /// [prompt pace](crate::scheme::Pace::prompt) puts off the next until its calls have paid for it.
    #[inline]
    pub fn count_steps(&mut self, steps: usize) {
        crate::effort::count(steps);
        self.steps += steps;
    }

    /// Whether any node waits that [`gather_recent`](Self::gather_recent) would take. If not, all
    /// garbage is set aside, and [`unshelve`](Self::unshelve) is all that there is to do.
    #[inline]
    pub fn has_recent(&self) -> bool {
        self.own.len() > 0 || !self.shared.list.is_empty()
    }

    /// Whether so many threads retire that one scan should serve them all. The scheme may then
    /// destroy what is known to be safe, and stop there if the [rest can wait](Self::rest_can_wait).
    #[inline]
    pub fn is_among_many_writers(&self) -> bool {
        self.slack.is_some()
    }

    /// Whether this thread has so few nodes left that it need not scan for them. That is so only
    /// [among many writers](Self::is_among_many_writers).
    #[inline]
    pub fn rest_can_wait(&self) -> bool {
        self.slack.is_some_and(|slack| self.own.len() < slack)
    }

    #[inline]
    fn room(&self) -> usize {
        self.limit.saturating_sub(self.piles.doomed.len())
    }

    /// Destroys this thread's nodes, oldest first, up to the first with a later stamp or none.
    ///
    /// # Safety
    ///
    /// No guard protects a node whose stamp is at most `horizon`, and the reads of those that did
    /// happen before this call.
    pub unsafe fn destroy_own_until(&mut self, horizon: Stamp) {
        let horizon = horizon.min(Stamp::LAST);
        self.own.take_until(horizon, &mut self.piles.doomed);
    }

    /// Does the same for each sublist of the shared list, and says whether it put any back.
    ///
    /// It does nothing, and says no, if its last call in this sweep had the same horizon, or if the
    /// sweep has all the nodes that it may destroy.
    ///
    /// # Safety
    ///
    /// As for [`destroy_own_until`](Self::destroy_own_until).
    pub unsafe fn destroy_shared_until(&mut self, horizon: Stamp) -> bool {
        if self.swept_until.replace(horizon) == Some(horizon) {
            return false;
        }
        let oldest = self.shared.list.take_until(horizon, self.room(), &mut self.piles.doomed);
        self.has_left_some |= oldest.is_some_and(|oldest| oldest <= horizon);
        oldest.is_some() && self.room() > 0
    }

    /// Takes this thread's nodes and the shared ones, for [`destroy_unless`](Self::destroy_unless).
    /// They were all unlinked before this returns.
    pub fn gather(&mut self) {
        self.gather_recent();
        self.shared.shelves.take_all(&mut self.piles.gathered);
    }

    /// As [`gather`](Self::gather), but leaves the nodes that earlier sweeps have set aside.
    pub fn gather_recent(&mut self) {
        let (room, Piles { gathered, kept, .. }) = (self.room(), &mut *self.piles);
        gathered.extend(kept.drain(..).map(|(_, entry)| entry));
        self.own.take_until(Stamp::NEVER, gathered);
        self.has_left_some |= self.shared.list.take_until(Stamp::NEVER, room, gathered).is_some();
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
        let before = self.piles.kept.len();
        // SAFETY: the caller's condition.
        unsafe {
            self.destroy_or_shelve(|node, stamp| protected(node, stamp).then_some(Stamp::ZERO))
        };
        self.piles.kept.len() - before
    }

    /// As [`destroy_unless`](Self::destroy_unless), where `blocker` names what protects a node, such
    /// as a reserved era. Nodes that are set aside stay so until [`unshelve`](Self::unshelve) hears
    /// that their blocker has gone.
    ///
    /// # Safety
    ///
    /// No guard protects a node for which `blocker` returns `None`, and the reads of those that did
    /// happen before that.
    pub unsafe fn destroy_or_shelve(
        &mut self,
        mut blocker: impl FnMut(Node, Stamp) -> Option<Stamp>,
    ) {
        let Piles { gathered, kept, doomed } = &mut *self.piles;
        for entry in gathered.drain(..) {
            match blocker(entry.retired.node(), entry.stamp) {
                Some(blocker) => kept.push((blocker, entry)),
                None => doomed.push(entry),
            }
        }
    }

    /// Returns the nodes of each blocker that `has_gone` to the shared list, and has the thread
    /// collect again soon. A wrong answer costs only time, since the nodes are judged again.
    pub fn unshelve(&mut self, has_gone: impl FnMut(Stamp) -> bool) {
        self.has_left_some |= self.shared.shelves.release(has_gone, &self.shared.list);
    }

    /// Ends the sweep. Says whether another would find more to do, and how many steps this one took.
    #[inline]
    pub(crate) fn finish(self) -> (bool, usize) {
        (self.has_left_some, self.steps)
    }
}

impl<S: Scheme> fmt::Debug for Sweep<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep").field("urgency", &self.urgency).finish_non_exhaustive()
    }
}
