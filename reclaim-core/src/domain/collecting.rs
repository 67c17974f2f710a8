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

use super::{Domain, RecordId, Thread};
use crate::collect::{MAX_DESTRUCTORS, cascade};
use crate::garbage::{Piles, Retired, Stamped, Sweep};
use crate::scheme::{Scheme, Stamp, Urgency};
use crate::sync::Ordering::Relaxed;
use crate::sync::{Cell, cold_path};
use crate::unwind::FirstPanic;

/// A destructor that has retired this many nodes collects by itself.
const RETIRES_TO_NEST: u64 = 96;
/// The most nodes that it destroys then.
const NESTED_LIMIT: usize = 128;
/// A bounded collection stops once its destructors have retired this many nodes between them.
const RETIRES_TO_STOP: u64 = 128;
/// The most retire lists that a bounded collection takes over.
const OFFERS_LIMIT: usize = 8;
/// The collections that follow at once when only destructors have retired. An epoch scheme may need three.
const FOLLOW_UPS: u8 = 4;
const UNBOUNDED: usize = usize::MAX;

/// Why a thread collects. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Request {
    Nothing,
    /// The pace says so.
    Paced,
    /// The user has called `collect`.
    Collect,
    /// A container is being dropped. It is a flush of what this thread has taken over.
    Drain,
    Flush,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    /// Choosing or freeing nodes, or [keeping quiet](Thread::quietly). No destructor may start now.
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
    /// How many of the [`FOLLOW_UPS`] are left.
    follow_ups: Cell<u8>,
    /// The steps of the last scan.
    scan_steps: Cell<usize>,
    /// Whether that found more to destroy than one call may, so that the next must not wait for others' scans.
    is_draining: Cell<bool>,
    /// The reasons why this record runs no destructors.
    mutes: Cell<usize>,
    /// A node that the last destructor has made ready. It goes next, so a chain needs no scan for each link.
    next_in_chain: Cell<Option<Retired>>,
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
            follow_ups: Cell::new(0),
            scan_steps: Cell::new(0),
            is_draining: Cell::new(false),
            mutes: Cell::new(0),
            next_in_chain: Cell::new(None),
            piles: Cell::new(None),
        }
    }
}

impl Collector {
    #[inline]
    pub(super) fn is_muted(&self) -> bool {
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
        // SAFETY: the caller's condition.
        unsafe { self.destroy_within(UNBOUNDED, retired) }
    }

    /// As [`destroy`](Self::destroy), for the last owner of a node. If that starts a chain of destructors,
    /// later calls may have to finish it.
    ///
    /// # Safety
    ///
    /// As there.
    #[inline]
    pub(crate) unsafe fn destroy_owned(&self, retired: Retired) {
        let room = if self.is_prompt() { MAX_DESTRUCTORS - 1 } else { UNBOUNDED };
        // SAFETY: the caller's condition.
        unsafe { self.destroy_within(room, retired) }
    }

    /// As [`destroy_owned`](Self::destroy_owned), for a node that is not yet counted as retired.
    ///
    /// # Safety
    ///
    /// As there.
    #[inline]
    pub(crate) unsafe fn destroy_unretired(&self, retired: Retired) {
        self.own.retired.add(1);
        if self.collector.phase.get() == Phase::InDestructor {
            let Some(other) = self.collector.next_in_chain.replace(Some(retired)) else { return };
            // SAFETY: an earlier caller has vouched for it.
            return unsafe { self.destroy(other) };
        }
        // SAFETY: the caller's condition.
        unsafe { self.destroy_owned(retired) }
    }

    /// The destructor that is running, if any, has retired the next node of a chain. That does not wait for a
    /// batch, or the chain would lose one node in each.
    #[inline]
    pub(crate) fn follow_chain(&self) {
        if self.collector.phase.get() == Phase::InDestructor {
            self.collector.pending.set(self.collector.pending.get().max(Request::Collect));
        }
    }

    /// # Safety
    ///
    /// As for [`destroy`](Self::destroy).
    #[inline]
    unsafe fn destroy_within(&self, room: usize, retired: Retired) {
        let collector = &self.collector;
        if !retired.runs_user_code() {
            // SAFETY: the caller's condition.
            unsafe { self.destroy_now(retired, &mut FirstPanic::default()) };
        } else if self.is_collecting() || collector.is_muted() || self.must_postpone() {
            self.enlist(Stamped { retired, stamp: Stamp::ZERO });
            self.serve(Request::Paced);
        } else {
            self.run(room, |run| {
                // SAFETY: the caller's condition.
                if let Some(offspring) = unsafe { self.destroy_now(retired, &mut run.panic) } {
                    run.see_to_offspring(offspring);
                }
                run.serve(collector.pending.replace(Request::Nothing));
            });
        }
    }

    /// Runs a node's destructor, as part of a [`Run`], and frees it, unless it has another owner. If
    /// the destructor has retired nodes or muted the record, it returns the number of those nodes.
    ///
    /// # Safety
    ///
    /// The node is of this domain, and no guard protects it.
    #[inline(always)]
    unsafe fn destroy_now(&self, retired: Retired, panic: &mut FirstPanic) -> Option<u64> {
        // SAFETY: the caller's condition.
        if unsafe { retired.leave_to_other_owners::<S>() } {
            return None;
        }
        if let Some(&layout) = retired.plain_layout() {
            // SAFETY: there is no value to drop.
            unsafe { S::deallocate(self, retired.node(), layout) };
            self.own.destroyed.add(1);
            return None;
        }
        let (node, layout, mut offspring) = (retired.node(), retired.layout(), None);
        let leaves_memory = retired.leaves_memory();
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
        if leaves_memory {
            // SAFETY: the value is gone, also if its destructor panicked.
            unsafe { S::deallocate(self, node, layout) };
        }
        self.own.destroyed.add(1);
        offspring
    }

    #[inline]
    pub(super) fn is_collecting(&self) -> bool {
        self.collector.phase.get() != Phase::Idle
    }

    #[inline]
    fn nest_later(&self) {
        self.collector.nest_at.set(self.own.retired.get() + RETIRES_TO_NEST);
    }

    /// Keeps this record from running destructors, until [`Collector::unmute`].
    #[inline]
    pub(crate) fn mute(&self) {
        self.collector.mutes.set(self.collector.mutes.get() + 1);
        self.schedule.cut_batch();
    }

    /// Runs `work`, and puts off the collections that fall due meanwhile.
    #[inline(always)]
    pub(crate) fn quietly<U>(&self, work: impl FnOnce() -> U) -> U {
        struct Restore<'t>(&'t Cell<Phase>, Phase);
        impl Drop for Restore<'_> {
            #[inline(always)]
            fn drop(&mut self) {
                self.0.set(self.1);
            }
        }
        let _restore = Restore(&self.collector.phase, self.collector.phase.replace(Phase::Working));
        work()
    }

    pub(crate) fn collect(&self) {
        self.serve(Request::Collect);
    }

    #[cfg(any(reclaim_loom, reclaim_shuttle))]
    pub(crate) fn collect_with_slack(&self) {
        self.run(MAX_DESTRUCTORS, |run| {
            let mut piles = Piles::default();
            run.sweep(&mut piles, Urgency::Routine, Some(2));
            // SAFETY: the scheme has vouched for the nodes that it doomed.
            unsafe { run.destroy_all(&mut piles.doomed) };
        });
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

    /// Destroys all that can go of what the thread at `record_id` has retired, or any thread for `None`.
    pub(crate) fn drain(&self, record_id: Option<RecordId>) {
        let active_list = &self.shared().registry.active_list;
        match record_id {
            Some(record_id) => self.take_over(active_list.get(record_id)),
            None => active_list
                .starting_at(RecordId::FIRST)
                .for_each(|(_, record)| self.take_over(record)),
        }
        if self.has_garbage() {
            // A destructor must not make the call that runs it unbounded.
            let is_nested = cascade::is_running();
            self.serve(if is_nested { Request::Collect } else { Request::Drain });
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn serve(&self, request: Request) {
        let (collector, retired) = (&self.collector, self.own.retired.get());
        if collector.is_muted() {
            self.plan();
            return self.shared().registry.offer(self);
        }
        match collector.phase.get() {
            Phase::Working => self.collect_on_leaving(),
            Phase::InDestructor => {
                let pending = collector.pending.replace(Request::Nothing).max(request);
                if retired >= collector.nest_at.get() && !cascade::is_too_deep() {
                    self.schedule.hurry(Urgency::Soon);
                    self.run(NESTED_LIMIT, |run| run.serve(Request::Paced));
                }
                collector.pending.set(pending.max(collector.pending.get()));
            }
            Phase::Idle if self.must_postpone() => {
                self.plan();
                let domain = Domain::another(self.shared());
                cascade::postpone(move || domain.with_thread(|thread| thread.serve(request)));
            }
            Phase::Idle if request > Request::Paced => {
                self.run(MAX_DESTRUCTORS, |run| run.serve(request));
            }
            Phase::Idle if self.is_prompt() => {
                self.run(self.pacing.budget.withdraw(self.progress()), |run| {
                    run.serve(request);
                    self.pacing.budget.refund(run.room, self.progress());
                });
            }
            Phase::Idle => self.run(UNBOUNDED, |run| run.serve(request)),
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
            if is_quiet && run.offspring > 0 && self.is_prompt() {
                collector.follow_ups.set(FOLLOW_UPS);
            }
            let follows_up =
                collector.follow_ups.replace(collector.follow_ups.get().saturating_sub(1)) > 0
                    && self.has_garbage();
            if follows_up {
                self.schedule.hurry(Urgency::Soon);
            }
            if run.is_unfinished || follows_up {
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
        let (thread, mut has_flushed) = (self.thread, false);
        while request != Request::Nothing {
            let offspring = self.offspring;
            has_flushed |= request == Request::Flush;
            match request {
                Request::Flush | Request::Drain => self.flush(request),
                _ => self.collect(request),
            }
            // Only retires by destructors earn another round, and not mere traffic on other threads.
            let has_offspring = self.offspring != offspring;
            let pending = thread.collector.pending.replace(Request::Nothing);
            request = if has_offspring && request >= Request::Drain {
                // Taking from the others again could go on for as long as they do.
                Request::Drain.max(pending)
            } else {
                pending
            };
            if request < Request::Drain && self.must_stop() {
                self.is_unfinished |= request != Request::Nothing;
                if request == Request::Collect {
                    thread.schedule.hurry(Urgency::Now);
                }
                break;
            }
        }
        if has_flushed && !thread.collector.is_muted() {
            thread.offline();
            thread.cache.clear();
        }
    }

    fn flush(&mut self, request: Request) {
        let thread = self.thread;
        if thread.collector.is_muted() {
            return thread.shared().registry.offer(thread);
        }
        self.room = UNBOUNDED;
        thread.hand_over();
        if request == Request::Flush {
            thread.shared().registry.records().for_each(|record| thread.take_over(record));
        }
        S::prepare_flush(thread);
        self.collect(request);
        // The first round may have taken nodes off the shelves.
        if self.is_unfinished {
            self.collect(request);
        }
    }

    /// One round.
    fn collect(&mut self, request: Request) {
        let (thread, ready) = (self.thread, &self.thread.shared().garbage.ready);
        let plan = thread.plan();
        let mut piles = thread.collector.piles.take().unwrap_or_default();
        self.is_unfinished = false;
        if request > Request::Paced {
            self.sweep(&mut piles, Urgency::Now, None);
        } else if (plan.ends_batch || plan.urgency > Urgency::Routine || ready.is_empty())
            && !thread.is_resting()
        {
            self.sweep(&mut piles, plan.urgency, plan.slack);
        } else {
            // What is ready comes first, and the scan is made up for afterwards.
            self.is_unfinished = !ready.is_empty();
        }
        if plan.urgency > Urgency::Routine && thread.own_garbage() > 0 {
            self.see_to_leftovers(plan.urgency);
        }
        // The newest go first, since the caller may expect that of the value which it has just retired.
        let doomed = &mut piles.doomed;
        match doomed.len().checked_sub(self.room) {
            Some(0) => {}
            Some(excess) => self.leave_ready(doomed.drain(..excess)),
            None => _ = ready.take_until(Stamp::NEVER, self.room - doomed.len(), doomed),
        }
        // SAFETY: the scheme has vouched for the nodes that it doomed, now or earlier.
        unsafe { self.destroy_all(doomed) };
        self.is_unfinished |= self.is_bounded() && !ready.is_empty();
        if !piles.are_large() {
            drop(thread.collector.piles.replace(Some(piles)));
        }
    }

    /// Has the scheme fill `piles.doomed`.
    fn sweep(&mut self, piles: &mut Piles, urgency: Urgency, slack: Option<usize>) {
        let (thread, shared) = (self.thread, self.thread.shared());
        let offers = if self.is_bounded() { OFFERS_LIMIT } else { UNBOUNDED };
        let has_left_offers =
            shared.registry.take_offers(offers, |record| thread.take_over(record));
        // A long scan judges as many more nodes as it has steps, so that a backlog needs few scans.
        let limit = self.room.saturating_add(thread.collector.scan_steps.get());
        let slack = slack.filter(|_| !thread.collector.is_draining.get());
        let mut sweep = Sweep::new(&thread.own.list, &shared.garbage, piles, limit, urgency, slack);
        S::collect(thread, &mut sweep);
        let (has_left_some, steps) = sweep.finish();
        self.is_unfinished = has_left_some || has_left_offers;
        thread.collector.is_draining.set(has_left_some && piles.doomed.len() >= self.room);
        if thread.is_prompt() {
            let steps = steps + thread.active_threads() as usize;
            thread.collector.scan_steps.set(steps);
            // A scan that has more to do is paid for by the nodes that it frees.
            thread.rest_after(if self.is_unfinished { 0 } else { steps });
        }
        if !piles.kept.is_empty() || !piles.gathered.is_empty() {
            // Being the oldest, they could fill every later sweep that is cut short. And a thread
            // that has stopped retiring has no next batch to judge them with.
            let is_quiet = thread.collector.settled_at.get() == thread.own.retired.get();
            thread.put_back(piles, self.is_unfinished || (is_quiet && !thread.has_entered()));
        }
    }

    /// The thread could not free all of a batch that should not wait for the next.
    #[cold]
    fn see_to_leftovers(&self, urgency: Urgency) {
        let thread = self.thread;
        if thread.has_entered() {
            // Its own guard may be all that is in the way.
            thread.schedule.hurry(urgency);
            thread.collect_on_leaving();
        } else if urgency == Urgency::Now {
            thread.shared().registry.offer(thread);
        }
    }

    /// Leaves doomed nodes to later calls, which take this thread's latest first. So what destructors have
    /// retired goes before more of those run.
    fn leave_ready(&self, nodes: impl IntoIterator<Item = Stamped>) {
        let stamp = Stamp::new(Stamp::LAST.get() - self.thread.own.retired.get());
        let nodes = nodes.into_iter().map(|node| Stamped { stamp, ..node });
        self.thread.shared().garbage.ready.push(nodes.collect());
    }

    fn spend(&mut self, nodes: usize) {
        if self.is_bounded() {
            self.room -= nodes;
        }
    }

    /// Counts the nodes that a destructor has retired, and destroys its successor, and that one's, as far as it may.
    fn see_to_offspring(&mut self, mut offspring: u64) {
        let thread = self.thread;
        while let Some(retired) = thread.collector.next_in_chain.take() {
            self.offspring += offspring.saturating_sub(1);
            if self.must_stop() {
                self.is_unfinished = true;
                return self.leave_ready([Stamped { retired, stamp: Stamp::ZERO }]);
            }
            self.spend(1);
            thread.nest_later();
            // SAFETY: whoever made it the successor has vouched for it.
            offspring = unsafe { thread.destroy_now(retired, &mut self.panic) }.unwrap_or(0);
        }
        self.offspring += offspring;
    }

    /// Destroys as many of `doomed` as this run may, and leaves the rest to later ones.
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
            let (before, mut offspring) = (nodes.len(), None);
            for _ in 0..before.min(self.room) {
                // SAFETY: there are that many nodes, and the caller vouches for them.
                offspring = unsafe {
                    thread.destroy_now(nodes.next().unwrap_unchecked().retired, &mut self.panic)
                };
                if offspring.is_some() {
                    break;
                }
            }
            self.spend(before - nodes.len());
            offspring.inspect(|&offspring| self.see_to_offspring(offspring));
        }
        if nodes.len() > 0 {
            self.is_unfinished = true;
            self.leave_ready(nodes);
        }
    }
}
