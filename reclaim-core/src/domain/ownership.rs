//! How long a thread keeps its record, and the records that it borrows for owned guards.
//!
//! An owned guard belongs to no thread, so it has a record to itself, which travels with it. To the
//! scheme that is one more thread. Such a record runs no destructors: the thread that gives it back
//! does that, unless it has asked to be spared.

use super::{Entry, Thread, membership};
use crate::scheme::Scheme;
use crate::sync::Cell;
use std::ptr::NonNull;

/// Until when the present owner has the record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Term {
    /// Until the thread exits.
    Resident,
    /// The thread is exiting, and gives up the record as soon as nothing uses it.
    Exiting,
    /// Until the last guard on it goes.
    Lent,
}

pub(crate) struct Ownership<S: Scheme> {
    term: Cell<Term>,
    online: Cell<bool>,
    /// Calls and tokens that use the record without entering.
    holds: Cell<usize>,
    /// A second record, kept for this thread's next owned guard.
    spare: Cell<Option<NonNull<Thread<S>>>>,
}

impl<S: Scheme> Ownership<S> {
    pub(super) fn new() -> Self {
        let (term, online) = (Cell::new(Term::Resident), Cell::new(false));
        Self { term, online, holds: Cell::new(0), spare: Cell::new(None) }
    }

    /// Whether the record is given up as soon as nothing uses it.
    #[inline]
    pub(crate) fn is_ending(&self) -> bool {
        self.term.get() != Term::Resident
    }

    #[inline]
    pub(crate) fn is_lent(&self) -> bool {
        self.term.get() == Term::Lent
    }
}

/// Keeps a record with its owner, even if that is exiting.
pub(crate) struct Hold<'t, S: Scheme>(pub(crate) &'t Thread<S>);

impl<'t, S: Scheme> Hold<'t, S> {
    #[inline]
    pub(crate) fn new(thread: &'t Thread<S>) -> Self {
        let holds = thread.ownership.holds.get();
        // Tokens that are forgotten add up, as entries do.
        #[cfg(not(target_pointer_width = "64"))]
        assert!(holds < usize::MAX, "too many tokens on one thread");
        thread.ownership.holds.set(holds + 1);
        Self(thread)
    }
}

impl<S: Scheme> Drop for Hold<'_, S> {
    #[inline]
    fn drop(&mut self) {
        let ownership = &self.0.ownership;
        ownership.holds.set(ownership.holds.get() - 1);
        if ownership.is_ending() {
            self.0.end_term();
        }
    }
}

impl<S: Scheme> Thread<S> {
    /// Whether the thread is between [`Scheme::online`] and [`Scheme::offline`].
    #[inline]
    pub fn is_online(&self) -> bool {
        self.ownership.online.get()
    }

    #[inline]
    pub(super) fn online(&self) {
        if !self.ownership.online.replace(true) {
            S::online(self);
            self.tell_membership();
        }
    }

    #[inline]
    pub(crate) fn offline(&self) {
        if !self.has_entered() && self.ownership.online.replace(false) {
            self.tell_membership();
            S::offline(self);
        }
    }

    #[inline]
    fn tell_membership(&self) {
        if !self.ownership.is_lent() {
            membership::cache(self);
        }
    }

    /// Runs `work`, and keeps the record meanwhile even if the thread is exiting.
    #[inline]
    pub(crate) fn hold<'t, U>(&'t self, work: impl FnOnce(&'t Self) -> U) -> U {
        let _hold = Hold::new(self);
        work(self)
    }

    fn is_in_use(&self) -> bool {
        self.has_entered() || self.ownership.holds.get() > 0
    }

    /// Whether the record is [lent](Self::lend), and one guard is all that uses it.
    #[inline]
    pub(crate) fn is_lent_to_one(&self) -> bool {
        self.ownership.is_lent() && self.nesting.depth() == 1 && self.ownership.holds.get() == 0
    }

    /// Makes the end of the current use give up the record.
    pub(super) fn leave_when_idle(&self) {
        self.ownership.term.set(Term::Exiting);
        self.collect_on_leaving();
    }

    /// Gives up the record and returns true, or arranges for that and returns false. The caller
    /// then forgets the record, before anything can allocate.
    ///
    /// This runs no destructor and moves no garbage, so it may race with the end of the domain.
    pub(super) fn exit(&self) -> bool {
        if !self.is_in_use() {
            self.ownership.term.set(Term::Resident);
            self.offline();
        }
        // A scheme's `offline` may allocate, and the allocator may have come back into the domain.
        if self.is_in_use() || self.is_online() {
            self.leave_when_idle();
            return false;
        }
        let registry = &self.shared().registry;
        if let Some(spare) = self.ownership.spare.take() {
            // SAFETY: records live as long as the domain.
            registry.vacate(unsafe { spare.as_ref() });
        }
        registry.vacate(self);
        true
    }

    /// A use of a record that is [ending](Ownership::is_ending) is over.
    #[inline(never)]
    fn end_term(&self) {
        let id = self.shared().id;
        if !self.ownership.is_lent() {
            if self.exit() {
                membership::forget_record(id, NonNull::from(self).cast());
            }
        } else if self.is_in_use() {
            self.collect_on_leaving();
        } else {
            self.shared().with_thread(|thread| thread.take_back(self));
        }
    }

    /// Enters on a record that belongs to no thread, and that goes back when it is left.
    #[inline]
    pub(crate) fn lend(&self) -> Entry<'_, S> {
        let record = match self.ownership.spare.take() {
            // SAFETY: records live as long as the domain.
            Some(spare) => unsafe { spare.as_ref() },
            None => self.shared().registry.claim(self.shared()),
        };
        record.ownership.term.set(Term::Lent);
        record.mute();
        record.collect_on_leaving();
        record.online();
        Entry::new(record)
    }

    /// Takes back a record from [`lend`](Self::lend), and counts that as a leave of this thread.
    #[inline]
    fn take_back(&self, record: &Self) {
        record.offline();
        record.collector.unmute();
        record.ownership.term.set(Term::Resident);
        let registry = &self.shared().registry;
        if record.own_garbage() > 0 {
            registry.offer(record);
            self.collect_on_leaving();
        }
        if let Some(other) = self.ownership.spare.replace(Some(record.into())) {
            // SAFETY: records live as long as the domain.
            registry.vacate(unsafe { other.as_ref() });
        }
        if !self.has_entered() && self.schedule.count_leave() {
            self.after_leaving();
        }
    }
}
