//! Keeps the stack bounded when a chain of destructors runs through many domains.
//!
//! Within a domain, the record sees to it that sweeps do not nest. A destructor may still start a
//! sweep in another domain, or end one. That runs on the spot up to a fixed depth, and beyond it is
//! left to the outermost sweep of the thread.

use crate::const_thread_local;
use crate::unwind::FirstPanic;
use std::cell::Cell;
use std::mem::ManuallyDrop;

const MAX_DEPTH: u32 = 8;

type Job = Box<dyn FnOnce()>;

const_thread_local! {
    static DEPTH: Cell<u32> = Cell::new(0);
}

const_thread_local! {
    /// Empty outside a sweep, so it needs no destructor and works inside those of others.
    static POSTPONED: Cell<ManuallyDrop<Vec<Job>>> = Cell::new(ManuallyDrop::new(Vec::new()));
}

fn take_postponed() -> Vec<Job> {
    ManuallyDrop::into_inner(POSTPONED.with(Cell::take))
}

/// Whether a further sweep must be [postponed](postpone).
#[inline]
pub(super) fn is_too_deep() -> bool {
    DEPTH.with(Cell::get) >= MAX_DEPTH
}

#[cold]
pub(super) fn postpone(job: impl FnOnce() + 'static) {
    let mut jobs = take_postponed();
    jobs.push(Box::new(job));
    POSTPONED.with(|postponed| postponed.set(ManuallyDrop::new(jobs)));
}

/// Runs a sweep and, if it is the outermost, all that was postponed. Then resumes the first panic.
#[inline]
pub(super) fn run(sweep: impl FnOnce() -> FirstPanic) {
    let outer = DEPTH.with(|depth| depth.replace(depth.get() + 1));
    let mut panic = sweep();
    if outer == 0 {
        run_postponed(&mut panic);
    }
    DEPTH.with(|depth| depth.set(outer));
    panic.resume();
}

fn run_postponed(panic: &mut FirstPanic) {
    loop {
        let jobs = take_postponed();
        if jobs.is_empty() {
            return;
        }
        jobs.into_iter().for_each(|job| panic.catch(job));
    }
}
