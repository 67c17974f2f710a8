//! A collection: the scheme chooses nodes, and then their destructors run.
//!
//! Destructors may retire, collect or flush. Such a call only leaves a [`Request`], which the outer
//! call serves in a loop, so a chain of destructors uses constant stack. Only a destructor that
//! retires many nodes collects them itself. Each runs under `catch_unwind`, and the first panic is
//! resumed when the collection is complete.
//!
//! The global allocator may come back into the domain too, from any allocation or free. While the
//! collector is at work, what that retires waits for the next call. Serving it here would free more
//! memory, and need never end.

use super::cascade;
use crate::domain::Domain;
use crate::garbage::{Piles, Retired, Stamped, Sweep};
use crate::scheme::{Scheme, Stamp, Thread, Urgency};
use crate::sync::Ordering::Relaxed;
use crate::sync::{Cell, cold_path};
use crate::unwind::FirstPanic;

/// The most nodes that [`Request::Collect`] destroys: guarantee 10's limit.
const COLLECT_LIMIT: usize = 256;
/// A destructor that has retired this many nodes collects by itself.
const RETIRES_TO_NEST: u64 = 96;
/// The most nodes that it destroys then.
const NESTED_LIMIT: usize = 128;
/// A bounded collection stops once its destructors have retired this many nodes between them.
const RETIRES_TO_STOP: u64 = 128;
/// The most retire lists that a bounded collection takes over.
const OFFERS_LIMIT: usize = 8;
const UNBOUNDED: usize = usize::MAX;

/// Why a thread collects. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Request {
    Nothing,
    /// The pace says so.
    Paced,
    /// The user has called `collect`.
    Collect,
    Flush,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    /// Choosing or freeing nodes. Only the allocator can call the domain now.
    Working,
    InDestructor,
}

/// A record's state while it collects.
pub(crate) struct Collector {
    phase: Cell<Phase>,
    /// What destructors have asked for.
    pending: Cell<Request>,
    /// The count of retires at which a destructor collects by itself.
    nest_at: Cell<u64>,
    /// The count of retires when the last collection ended.
    settled_at: Cell<u64>,
    /// The reasons why this record runs no destructors.
    mutes: Cell<usize>,
    /// Empty, and kept for their memory.
    piles: Cell<Option<Box<Piles>>>,
}

impl Default for Collector {
    fn default() -> Self {
        Self {
            phase: Cell::new(Phase::Idle),
            pending: Cell::new(Request::Nothing),
            nest_at: Cell::new(0),
            settled_at: Cell::new(0),
            mutes: Cell::new(0),
            piles: Cell::new(None),
        }
    }
}

impl Collector {
    #[inline]
    fn is_muted(&self) -> bool {
        self.mutes.get() > 0
    }

    #[inline]
    pub(crate) fn unmute(&self) {
        self.mutes.set(self.mutes.get() - 1);
    }
}

/// One call's collection, over all its rounds.
struct Run<'t, S: Scheme> {
    thread: &'t Thread<S>,
    /// How many more nodes it may destroy.
    room: usize,
    /// How many nodes its destructors have retired.
    offspring: u64,
    /// Whether it has left nodes that may be ready.
    is_unfinished: bool,
    panic: FirstPanic,
}

impl<S: Scheme> Thread<S> {
    /// Destroys a node at once. Where no destructor may run, as inside another, it appends the node
    /// to this thread's retire list with [`Stamp::ZERO`] instead, and a collection follows.
    ///
    /// # Safety
    ///
    /// The node is of this domain. No guard protects it, and the reads of those that did happen
    /// before this call.
    #[inline]
    pub unsafe fn destroy(&self, retired: Retired) {
        let collector = &self.collector;
        if !retired.runs_user_code() {
            // SAFETY: the value needs no drop, and the caller vouches for the rest.
            unsafe { S::deallocate(self, retired.node(), retired.layout()) };
            self.own.destroyed.add(1);
        } else if collector.phase.get() != Phase::Idle
            || collector.is_muted()
            || self.must_postpone()
        {
            self.enlist(Stamped { retired, stamp: Stamp::ZERO });
            self.serve(Request::Paced);
        } else {
            self.run(UNBOUNDED, |run| {
                // SAFETY: the caller's condition.
                run.offspring = unsafe { self.destroy_now(retired, &mut run.panic) }.unwrap_or(0);
                run.serve(collector.pending.replace(Request::Nothing));
            });
        }
    }

    /// Runs a node's destructor, as part of a [`Run`], and frees it. If that has retired nodes or
    /// muted the record, it returns the number of those nodes.
    ///
    /// # Safety
    ///
    /// The node is of this domain, and no guard protects it.
    #[inline(always)]
    unsafe fn destroy_now(&self, retired: Retired, panic: &mut FirstPanic) -> Option<u64> {
        if let Some(&layout) = retired.layout_if_plain() {
            // SAFETY: the value needs no drop, and the caller vouches for the rest.
            unsafe { S::deallocate(self, retired.node(), layout) };
            self.own.destroyed.add(1);
            return None;
        }
        let (node, layout, mut offspring) = (retired.node(), retired.layout(), None);
        if retired.runs_user_code() {
            let before = self.own.retired.get();
            self.collector.phase.set(Phase::InDestructor);
            // SAFETY: the caller's condition.
            panic.catch(|| unsafe { retired.run() });
            self.collector.phase.set(Phase::Working);
            let count = self.own.retired.get() - before;
            if count > 0 || self.collector.is_muted() {
                cold_path();
                offspring = Some(count);
            }
        }
        // SAFETY: the value is gone, also if its destructor panicked.
        unsafe { S::deallocate(self, node, layout) };
        self.own.destroyed.add(1);
        offspring
    }

    #[inline]
    fn nest_later(&self) {
        self.collector.nest_at.set(self.own.retired.get() + RETIRES_TO_NEST);
    }

    /// Keeps this record from running destructors, until [`Collector::unmute`].
    #[inline]
    pub(crate) fn mute(&self) {
        self.collector.mutes.set(self.collector.mutes.get() + 1);
        self.pacer.cut_batch();
    }

    pub(crate) fn collect(&self) {
        self.serve(Request::Collect);
    }

    pub(crate) fn flush(&self) {
        // Jobs that were postponed run after the last round, and may retire here again.
        loop {
            let (retired, jobs) = (self.own.retired.get(), cascade::jobs_run());
            self.serve(Request::Flush);
            if self.own.retired.get() == retired || cascade::jobs_run() == jobs {
                return self.offline();
            }
        }
    }

    /// The slow path of leaving.
    #[cold]
    #[inline(never)]
    pub(crate) fn after_leaving(&self) {
        self.hold(|thread| {
            if thread.tenure.is_lent() {
                return;
            }
            if thread.pacer.pace().prompt && thread.collector.phase.get() == Phase::Idle {
                thread.patrol();
            }
            if thread.own_garbage() > 0 || thread.has_shared_garbage() {
                thread.serve(Request::Paced);
            } else {
                thread.restart_pacer();
            }
        });
    }

    fn restart_pacer(&self) -> Urgency {
        let (shared, retires) = (self.shared(), self.own.retired.get());
        let urgency = self.pacer.restart(retires, shared.registry.roster.active(), &shared.traffic);
        if self.collector.is_muted() {
            self.pacer.cut_batch();
        }
        self.keep_last_look();
        urgency
    }

    #[cold]
    #[inline(never)]
    pub(super) fn serve(&self, request: Request) {
        let (collector, retired) = (&self.collector, self.own.retired.get());
        if collector.is_muted() {
            self.restart_pacer();
            return self.shared().registry.offer(self);
        }
        match collector.phase.get() {
            Phase::Working => self.collect_on_leaving(),
            Phase::InDestructor => {
                let pending = collector.pending.replace(Request::Nothing).max(request);
                if retired >= collector.nest_at.get() && !cascade::is_too_deep() {
                    self.pacer.owe(Urgency::Soon);
                    self.run(NESTED_LIMIT, |run| run.serve(Request::Paced));
                }
                collector.pending.set(pending.max(collector.pending.get()));
            }
            Phase::Idle if self.must_postpone() => {
                self.restart_pacer();
                let domain = Domain::another(self.shared());
                cascade::postpone(move || domain.with_thread(|thread| thread.serve(request)));
            }
            Phase::Idle if request == Request::Paced => {
                self.run(self.pacer.withdraw(retired), |run| {
                    run.serve(request);
                    self.pacer.refund(run.room);
                });
            }
            Phase::Idle => self.run(COLLECT_LIMIT, |run| run.serve(request)),
        }
    }

    /// A domain that is ending has no handle that a postponed job could keep it alive with.
    #[inline]
    fn must_postpone(&self) -> bool {
        cascade::is_too_deep()
            && self.shared().handles().is_none_or(|count| count.load(Relaxed) > 0)
    }

    /// Does `work` with the right to destroy `room` nodes, and then resumes the first panic.
    #[inline]
    fn run(&self, room: usize, work: impl FnOnce(&mut Run<'_, S>)) {
        let collector = &self.collector;
        cascade::run(|| {
            let outer = collector.phase.replace(Phase::Working);
            self.nest_later();
            let panic = FirstPanic::default();
            let mut run = Run { thread: self, room, offspring: 0, is_unfinished: false, panic };
            let is_quiet = collector.settled_at.get() == self.own.retired.get();
            work(&mut run);
            // If only destructors retire here, nothing else will fill their batch.
            let has_orphans = is_quiet && run.offspring > 0 && self.pacer.pace().prompt;
            if has_orphans {
                self.pacer.owe(Urgency::Soon);
            }
            if run.is_unfinished || has_orphans {
                self.collect_on_leaving();
            }
            collector.settled_at.set(self.own.retired.get());
            self.nest_later();
            collector.phase.set(outer);
            run.panic
        });
    }
}

impl<S: Scheme> Run<'_, S> {
    fn is_bounded(&self) -> bool {
        self.room != UNBOUNDED
    }

    fn must_stop(&self) -> bool {
        self.thread.collector.is_muted()
            || self.room == 0
            || (self.is_bounded() && self.offspring >= RETIRES_TO_STOP)
    }

    /// Serves `request`, and then whatever the destructors ask for.
    fn serve(&mut self, mut request: Request) {
        let thread = self.thread;
        while request != Request::Nothing {
            let offspring = self.offspring;
            match request {
                Request::Flush => self.flush(),
                _ => self.collect(request),
            }
            // Only retires by destructors earn another round, and not mere traffic on other threads.
            let has_offspring = self.offspring != offspring;
            let pending = thread.collector.pending.replace(Request::Nothing);
            request = if has_offspring && request == Request::Flush { request } else { pending };
            if request != Request::Flush && self.must_stop() {
                self.is_unfinished |= request != Request::Nothing;
                return;
            }
        }
    }

    fn flush(&mut self) {
        let thread = self.thread;
        if thread.collector.is_muted() {
            return thread.shared().registry.offer(thread);
        }
        self.room = UNBOUNDED;
        thread.shared().registry.records().for_each(|record| thread.take_over(record));
        S::prepare_flush(thread);
        self.collect(Request::Flush);
        // The first round may have taken nodes off the shelves.
        if self.is_unfinished {
            self.collect(Request::Flush);
        }
        thread.offline();
        thread.cache.clear();
    }

    /// One round.
    fn collect(&mut self, request: Request) {
        let (thread, shared) = (self.thread, self.thread.shared());
        let paced = thread.restart_pacer();
        let urgency = if request == Request::Paced { paced } else { Urgency::Now };
        let offers = if self.is_bounded() { OFFERS_LIMIT } else { UNBOUNDED };
        let has_left_offers =
            shared.registry.take_offers(offers, |record| thread.take_over(record));

        let mut piles = thread.collector.piles.take().unwrap_or_default();
        let mut sweep =
            Sweep::new(&thread.own.list, &shared.garbage, &mut piles, self.room, urgency);
        if urgency < Urgency::Now {
            sweep.allow_slack(thread.pacer.slack());
        }
        S::collect(thread, &mut sweep);
        self.is_unfinished = sweep.finish() || has_left_offers;
        thread.pacer.discount_scan(shared.registry.roster.active());
        if !piles.kept.is_empty() || !piles.gathered.is_empty() {
            thread.put_back(&mut piles, self.is_unfinished);
        }
        if paced > Urgency::Routine && thread.own_garbage() > 0 {
            self.see_to_leftovers(paced);
        }
        // SAFETY: the scheme has vouched for the nodes that it doomed.
        unsafe { self.destroy_all(&mut piles.doomed) };
        if !piles.are_large() {
            drop(thread.collector.piles.replace(Some(piles)));
        }
    }

    /// The thread could not free all of a batch that should not wait for the next.
    #[cold]
    fn see_to_leftovers(&self, urgency: Urgency) {
        let thread = self.thread;
        if thread.has_entered() {
            // Its own guard may be all that is in the way.
            thread.pacer.owe(urgency);
            thread.collect_on_leaving();
        } else if urgency == Urgency::Now {
            thread.shared().registry.offer(thread);
        }
    }

    /// Destroys as many of `doomed` as this run may, and moves the rest to the shared list.
    ///
    /// # Safety
    ///
    /// As for [`destroy`](Self::destroy).
    #[inline]
    unsafe fn destroy_all(&mut self, doomed: &mut Vec<Stamped>) {
        let (thread, mut nodes) = (self.thread, doomed.drain(..));
        while !self.must_stop() && nodes.len() > 0 {
            // A bounded run stops before its destructors pile up much, so only one that does so
            // alone needs to collect. In an unbounded run, they count together.
            if self.is_bounded() {
                thread.nest_later();
            }
            let before = nodes.len();
            for _ in 0..before.min(self.room) {
                // SAFETY: there are that many nodes, and the caller vouches for them.
                let offspring = unsafe {
                    thread.destroy_now(nodes.next().unwrap_unchecked().retired, &mut self.panic)
                };
                if let Some(offspring) = offspring {
                    self.offspring += offspring;
                    break;
                }
            }
            if self.is_bounded() {
                self.room -= before - nodes.len();
            }
        }
        if nodes.len() > 0 {
            self.is_unfinished = true;
            self.thread.share(nodes.collect());
        }
    }
}
