//! Keeps the stack bounded when a chain of destructors runs through many domains.
//!
//! Within a domain, the collector serves a chain of destructors in a loop. A destructor may still
//! start a collection in another domain, or end one. That runs on the spot up to a fixed depth, and
//! beyond it is left to the outermost collection of the thread.

use crate::const_thread_local;
use crate::unwind::FirstPanic;
use std::cell::Cell;
use std::mem::ManuallyDrop;

const MAX_DEPTH: u32 = 8;

struct Job {
    work: Box<dyn FnOnce()>,
    next: Option<Box<Self>>,
}

struct Cascade {
    depth: Cell<u32>,
    /// Empty outside a collection, so it needs no destructor and works inside those of others.
    postponed: Cell<ManuallyDrop<Option<Box<Job>>>>,
    jobs_run: Cell<u64>,
}

const_thread_local! {
    static CASCADE: Cascade = Cascade {
        depth: Cell::new(0),
        postponed: Cell::new(ManuallyDrop::new(None)),
        jobs_run: Cell::new(0),
    };
}

#[inline]
fn replace_postponed(jobs: Option<Box<Job>>) -> Option<Box<Job>> {
    ManuallyDrop::into_inner(CASCADE.with(|it| it.postponed.replace(ManuallyDrop::new(jobs))))
}

/// Whether a further collection must be [postponed](postpone).
#[inline]
pub(crate) fn is_too_deep() -> bool {
    CASCADE.with(|it| it.depth.get()) >= MAX_DEPTH
}

/// Whether the thread is in a collection, of any domain.
pub(crate) fn is_running() -> bool {
    CASCADE.with(|it| it.depth.get()) > 0
}

#[cold]
pub(crate) fn postpone(work: impl FnOnce() + 'static) {
    // Allocating may postpone another job, so the list is touched only afterwards.
    let mut job = Box::new(Job { work: Box::new(work), next: None });
    job.next = replace_postponed(None);
    replace_postponed(Some(job));
}

/// How many postponed jobs this thread has run.
pub(crate) fn jobs_run() -> u64 {
    CASCADE.with(|it| it.jobs_run.get())
}

/// Runs a collection and, if it is the outermost, all that was postponed. Then resumes the first panic.
#[inline]
pub(crate) fn run(collect: impl FnOnce() -> FirstPanic) {
    let outer = CASCADE.with(|it| it.depth.replace(it.depth.get() + 1));
    let mut panic = collect();
    if outer == 0 {
        while let Some(job) = replace_postponed(None) {
            run_first(*job, &mut panic);
        }
    }
    CASCADE.with(|it| it.depth.set(outer));
    panic.resume();
}

#[cold]
fn run_first(jobs: Job, panic: &mut FirstPanic) {
    replace_postponed(jobs.next);
    CASCADE.with(|it| it.jobs_run.set(it.jobs_run.get() + 1));
    panic.catch(jobs.work);
}
