//! Counts drops at the cost of one increment on a cache line that no other thread writes.
//!
//! Every thread that touches a container is started by that container's [`Ledger`], which lends it
//! a page of counters. The page outlives the thread, so what a scheme drops in a thread-local
//! destructor is counted too.

use std::borrow::Borrow;
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};

use anyhow::{Context, Result, anyhow};
use crossbeam_utils::CachePadded;

/// That of any Rust thread. circ needs it, since it destroys a chain by recursion, up to 1,024 nodes deep.
const STACK_BYTES: usize = 2 << 20;

/// Something that a ledger counts.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A [`Tracked`] value was dropped.
    Dropped,
    /// A peer was handed a node to destroy.
    Retired,
    /// A peer destroyed a node.
    Destroyed,
}

const EVENTS: usize = 3;

type Page = CachePadded<[AtomicU64; EVENTS]>;

const fn blank_page() -> Page {
    CachePadded::new([const { AtomicU64::new(0) }; EVENTS])
}

/// Takes the counts of threads that no ledger started. Nobody reads it.
static SCRAP: Page = blank_page();
/// Blank pages of threads that have ended.
static SPARE: Mutex<Vec<&'static Page>> = Mutex::new(Vec::new());

thread_local! {
    static PAGE: Cell<&'static Page> = const { Cell::new(&SCRAP) };
}

impl Event {
    /// Counts one event on the calling thread.
    #[inline(always)]
    pub fn record(self) {
        let counter = &PAGE.get()[self as usize];
        counter.store(counter.load(Relaxed) + 1, Relaxed);
    }
}

/// A key or value whose drop is counted.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tracked(pub u64);

impl Drop for Tracked {
    #[inline(always)]
    fn drop(&mut self) {
        Event::Dropped.record();
    }
}

impl Borrow<u64> for Tracked {
    #[inline(always)]
    fn borrow(&self) -> &u64 {
        &self.0
    }
}

/// The counts of all threads that have worked on one container.
#[derive(Debug, Default)]
pub struct Ledger(Mutex<Books>);

#[derive(Debug, Default)]
struct Books {
    open: Vec<&'static Page>,
    closed: [u64; EVENTS],
}

impl Ledger {
    /// How often `event` has happened so far.
    pub fn count(&self, event: Event) -> u64 {
        let books = lock(&self.0);
        let open = books.open.iter().map(|page| page[event as usize].load(Relaxed));
        books.closed[event as usize] + open.sum::<u64>()
    }

    /// Starts a thread whose events this ledger counts.
    pub fn spawn<'scope, T: Send + 'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> Result<Counted<'scope, T>> {
        let page = lock(&SPARE).pop().unwrap_or_else(|| Box::leak(Box::new(blank_page())));
        lock(&self.0).open.push(page);
        let thread = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, move || {
                PAGE.set(page);
                let result = work();
                // In the simulator's build, no thread gives up its records by itself.
                #[cfg(reclaim_sim)]
                reclaim_core::sync::exit_thread();
                result
            })
            .context("the system refused another thread")?;
        Ok(Counted { thread, page, ledger: self })
    }

    /// Runs `work` on a thread that then exits, and so holds back no scheme.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        thread::scope(|scope| self.spawn(scope, work)?.join())
    }
}

/// A thread that a ledger started.
#[derive(Debug)]
pub struct Counted<'scope, T> {
    thread: ScopedJoinHandle<'scope, T>,
    page: &'static Page,
    ledger: &'scope Ledger,
}

impl<T> Counted<'_, T> {
    /// Waits for the thread and for its thread-local destructors.
    pub fn join(self) -> Result<T> {
        let outcome = self.thread.join();
        let mut books = lock(&self.ledger.0);
        books.open.retain(|page| !std::ptr::eq(*page, self.page));
        for (total, counter) in books.closed.iter_mut().zip(self.page.iter()) {
            *total += counter.swap(0, Relaxed);
        }
        lock(&SPARE).push(self.page);
        outcome.map_err(|_| anyhow!("a thread panicked"))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
