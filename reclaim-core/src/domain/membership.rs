//! How a thread finds its record in a domain, and gives it up when it exits.
//!
//! The fast path is one comparison in a small cache indexed by the domain's id. Behind it is a
//! table of all the thread's records. Neither has a destructor, so both work while the thread's
//! other thread-locals are being destroyed. A separate hook, registered on the slow path, gives the
//! records up. After it has run, a record is held only for as long as it is in use.

use super::{Shared, Thread};
use crate::const_thread_local;
use crate::scheme::Scheme;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::Weak;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Names a domain. Never reused, so an entry for a domain that has ended is merely dead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct DomainId(u64);

impl DomainId {
    const NONE: Self = Self(0);

    /// The size of a cache entry, so that a mask turns an id into an offset.
    const STEP: u64 = 16;

    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(DomainId::STEP);
        Self(NEXT.fetch_add(Self::STEP, Relaxed))
    }

    pub(super) fn get(self) -> u64 {
        self.0
    }

    /// The cache's key for a record that is offline. It makes entering miss, so that the fast path
    /// needs no test of its own for that.
    #[inline]
    fn offline(self) -> Self {
        Self(self.0 | 1)
    }

    #[inline]
    fn cache_index(self) -> usize {
        (self.0 / Self::STEP) as usize % CACHE_SIZE
    }
}

/// A domain, as seen by a thread that has a record in it.
pub(super) trait Member {
    /// Gives up the record and returns true, or returns false if it is still in use.
    ///
    /// # Safety
    ///
    /// `record` is the calling thread's record in this domain.
    unsafe fn exit(&self, record: NonNull<()>) -> bool;
}

struct Membership {
    record: NonNull<()>,
    domain: Weak<dyn Member>,
}

struct Table {
    records: BTreeMap<DomainId, Membership>,
    /// The size at which entries of ended domains are next removed.
    prune_at: usize,
    exited: bool,
}

const CACHE_SIZE: usize = 16;
const MIN_PRUNE_AT: usize = 8;
const NO_RECORD: (DomainId, NonNull<()>) = (DomainId::NONE, NonNull::dangling());

const_thread_local! {
    static CACHE: [Cell<(DomainId, NonNull<()>)>; CACHE_SIZE] =
        [const { Cell::new(NO_RECORD) }; CACHE_SIZE];
}

const_thread_local! {
    static TABLE: RefCell<ManuallyDrop<Table>> = RefCell::new(ManuallyDrop::new(Table {
        records: BTreeMap::new(),
        prune_at: MIN_PRUNE_AT,
        exited: false,
    }));
}

#[inline]
fn cached(id: DomainId) -> (DomainId, NonNull<()>) {
    CACHE.with(|cache| cache[id.cache_index()].get())
}

/// Puts the calling thread's record in the cache, as online or offline.
pub(super) fn cache<S: Scheme>(thread: &Thread<S>) {
    let id = thread.shared().id;
    let key = if thread.is_online() { id } else { id.offline() };
    CACHE.with(|cache| cache[id.cache_index()].set((key, NonNull::from(thread).cast())));
}

/// The calling thread's record in `domain`, whose id is `id`. The caller must [hold](Thread::hold)
/// it, or a record taken after the exit hook is never given up.
#[inline]
pub(super) fn record<S: Scheme>(id: DomainId, domain: &Shared<S>) -> &Thread<S> {
    match cached(id) {
        // SAFETY: it is this domain's record, since ids are unique, and lives as long as the domain.
        (key, record) if key.offline() == id.offline() => unsafe { record.cast().as_ref() },
        _ => find_or_join(domain),
    }
}

/// As [`record`], and online. The caller must enter it.
#[inline]
pub(super) fn online_record<S: Scheme>(id: DomainId, domain: &Shared<S>) -> &Thread<S> {
    match cached(id) {
        // SAFETY: as in `record`.
        (key, record) if key == id => unsafe { record.cast().as_ref() },
        _ => bring_online(domain),
    }
}

#[cold]
#[inline(never)]
fn bring_online<S: Scheme>(domain: &Shared<S>) -> &Thread<S> {
    let thread = record(domain.id, domain);
    thread.online();
    thread
}

#[cold]
#[inline(never)]
fn find_or_join<S: Scheme>(domain: &Shared<S>) -> &Thread<S> {
    let known = TABLE.with(|table| table.borrow().records.get(&domain.id).map(|m| m.record));
    let record = known.unwrap_or_else(|| {
        let thread = domain.registry.claim(domain);
        let record = NonNull::from(thread).cast();
        if join(domain.id, Membership { record, domain: domain.anchor.clone() }) {
            thread.leave_when_idle();
        }
        record
    });
    // SAFETY: it is this domain's record, and lives as long as the domain.
    let thread = unsafe { record.cast().as_ref() };
    cache(thread);
    thread
}

/// Adds an entry, and says whether the exit hook has already run.
fn join(id: DomainId, membership: Membership) -> bool {
    #[cfg(not(any(loom, shuttle)))]
    {
        struct ExitHook;
        impl Drop for ExitHook {
            fn drop(&mut self) {
                exit_thread();
            }
        }
        thread_local!(static EXIT_HOOK: ExitHook = const { ExitHook });
        // This fails only once the hook has run, which `exited` says too.
        let _ = EXIT_HOOK.try_with(|_| ());
    }
    TABLE.with(|table| {
        let table = &mut **table.borrow_mut();
        if table.records.len() >= table.prune_at {
            table.records.retain(|_, membership| membership.domain.strong_count() > 0);
            table.prune_at = MIN_PRUNE_AT.max(2 * table.records.len());
        }
        table.records.insert(id, membership);
        table.exited
    })
}

/// Drops the calling thread's entry for a domain, if it has one.
pub(super) fn forget(id: DomainId) {
    CACHE.with(|cache| {
        let slot = &cache[id.cache_index()];
        if slot.get().0.offline() == id.offline() {
            slot.set(NO_RECORD);
        }
    });
    TABLE.with(|table| {
        let records = &mut table.borrow_mut().records;
        records.remove(&id);
        if records.is_empty() {
            // An emptied map keeps its root, and nothing ever drops this one.
            *records = BTreeMap::new();
        }
    });
}

/// Gives up every record that is not in use. The others follow when their last guard goes.
pub(crate) fn exit_thread() {
    let memberships: Vec<_> = TABLE.with(|table| {
        let table = &mut **table.borrow_mut();
        table.exited = true;
        table.records.iter().map(|(&id, m)| (id, m.record, m.domain.upgrade())).collect()
    });
    for (id, record, domain) in memberships {
        // SAFETY: the table holds this thread's records.
        if domain.is_none_or(|domain| unsafe { domain.exit(record) }) {
            forget(id);
        }
    }
}
