//! Catches a closure that changes the very entry which it is deciding about.
//!
//! The call that runs it then fails and runs it again, for ever. That looks just like contention, so each
//! write says which entry it has unlinked, and a call that keeps failing watches for its own.

use reclaim_core::const_thread_local;
use std::cell::Cell;
use std::ptr;

/// The runs before a call starts to watch. Most never get there, and so leave an outer call's watch alone.
const UNWATCHED_RUNS: u32 = 4;
/// A closure that inserts and removes in turns is watched in every second run, and still stops within a thousand.
const MAX_OWN_CHANGES: u32 = 400;

const_thread_local! {
    /// The address of the entry that is watched, and zero once this thread has unlinked it.
    static WATCHED: Cell<usize> = Cell::new(0);
}

/// This thread has replaced or removed the entry at `entry`.
#[inline(always)]
pub(crate) fn note_change<T>(entry: *const T) {
    if WATCHED.with(Cell::get) == entry.addr() {
        WATCHED.with(|watched| watched.set(0));
    }
}

/// The runs of one call's closure.
#[derive(Default)]
pub(crate) struct Reruns {
    runs: u32,
    own_changes: u32,
}

impl Reruns {
    /// Runs `closure`, which decides about the entry at `entry`.
    #[inline(always)]
    pub(crate) fn run<T, U>(&mut self, entry: Option<&T>, closure: impl FnOnce() -> U) -> U {
        self.runs = self.runs.saturating_add(1);
        let _watch = entry
            .filter(|_| self.runs > UNWATCHED_RUNS)
            .map(|it| self.watch(ptr::from_ref(it).addr()));
        closure()
    }

    #[cold]
    fn watch(&mut self, address: usize) -> Watch<'_> {
        assert!(
            self.own_changes < MAX_OWN_CHANGES,
            "the closure of an update keeps changing the entry that is being updated, so the update \
             can never take effect"
        );
        Watch { outer: WATCHED.with(|watched| watched.replace(address)), reruns: self }
    }
}

struct Watch<'r> {
    outer: usize,
    reruns: &'r mut Reruns,
}

impl Drop for Watch<'_> {
    #[cold]
    fn drop(&mut self) {
        self.reruns.own_changes +=
            u32::from(WATCHED.with(|watched| watched.replace(self.outer)) == 0);
    }
}
