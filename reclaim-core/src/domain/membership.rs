//! How a thread finds its record in a domain, and gives it up when it exits.
//!
//! The fast path is one comparison in a small cache indexed by the domain's id. Behind it is a
//! table of all the thread's records, whose destructor is the *exit hook* that gives them up. The
//! thread's other destructors may come later, so the hook leaves a second table behind. That and the
//! cache have no destructor. From then on, a record is held only for as long as it is in use.
//!
//! A target without native thread-locals may empty any of them during the exit, and then start it
//! afresh. That is why the hook must own the table. A thread that has lost the other two joins as a
//! new thread would, and the system runs the new table's destructor in a further round.
//!
//! The global allocator may call a domain, and so come back here. Nothing is therefore allocated or
//! freed while the table is borrowed, and the table is read again after each step that may allocate.

use super::id::{CACHE_SLOTS, DomainId, IdHasher};
use super::{DomainState, Thread, late_hook};
use crate::const_thread_local;
use crate::scheme::Scheme;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;
use std::sync::Weak;

/// A domain, as seen by a thread that has a record in it.
pub(super) trait Member {
    /// Gives up the record and returns true, or returns false if it is still in use.
    ///
    /// # Safety
    ///
    /// `record` is the calling thread's record in this domain.
    unsafe fn exit(&self, record: NonNull<()>) -> bool;
}

#[derive(Clone)]
struct Membership {
    record: NonNull<()>,
    domain: Weak<dyn Member>,
}

impl Membership {
    fn is_live(&self) -> bool {
        self.domain.strong_count() > 0
    }
}

type Records = HashMap<DomainId, Membership, BuildHasherDefault<IdHasher>>;

/// The table of a thread that has not begun to exit.
struct Resident(RefCell<Records>);

#[cfg(not(any(reclaim_loom, reclaim_shuttle, reclaim_sim)))]
impl Drop for Resident {
    fn drop(&mut self) {
        give_up(self.0.take());
    }
}

const NO_RECORD: (DomainId, NonNull<()>) = (DomainId::NONE, NonNull::dangling());

const_thread_local! {
    static CACHE: [Cell<(DomainId, NonNull<()>)>; CACHE_SLOTS] =
        [const { Cell::new(NO_RECORD) }; CACHE_SLOTS];
}

const_thread_local! {
    static RESIDENT: Resident =
        Resident(RefCell::new(HashMap::with_hasher(BuildHasherDefault::new())));
}

const_thread_local! {
    /// The table of a thread whose exit hook has run.
    static EXITING: RefCell<ManuallyDrop<Option<Records>>> = RefCell::new(ManuallyDrop::new(None));
}

#[inline]
fn has_exited() -> bool {
    EXITING.with(|table| table.borrow().is_some())
}

/// `work` neither allocates nor frees.
#[inline]
fn with_table<U>(work: impl FnOnce(&mut Records) -> U) -> U {
    if has_exited() {
        EXITING.with(|table| work(table.borrow_mut().get_or_insert_default()))
    } else {
        RESIDENT.with(|table| work(&mut table.0.borrow_mut()))
    }
}

#[inline]
fn cached(id: DomainId) -> (DomainId, NonNull<()>) {
    CACHE.with(|cache| cache[id.slot()].get())
}

/// The calling thread's record in the domain of `id`, online or not, if the cache has it.
#[inline]
pub(super) fn cached_record(id: DomainId) -> Option<NonNull<()>> {
    let (key, record) = cached(id);
    (key.offline() == id.offline()).then_some(record)
}

/// Puts the calling thread's record in the cache, as online or offline.
pub(super) fn cache<S: Scheme>(thread: &Thread<S>) {
    let id = thread.shared().id;
    let key = if thread.is_online() { id } else { id.offline() };
    CACHE.with(|cache| cache[id.slot()].set((key, NonNull::from(thread).cast())));
}

/// The calling thread's record in `domain`, whose id is `id`. The caller must [hold](Thread::hold)
/// it, or a record taken after the exit hook is never given up.
#[inline]
pub(super) fn record<S: Scheme>(id: DomainId, domain: &DomainState<S>) -> &Thread<S> {
    match cached_record(id) {
        // SAFETY: it is this domain's record, since ids are unique, and lives as long as the domain.
        Some(record) => unsafe { record.cast().as_ref() },
        None => find_or_join(domain),
    }
}

/// As [`record`], and online. The caller must enter it.
#[inline]
pub(super) fn online_record<S: Scheme>(id: DomainId, domain: &DomainState<S>) -> &Thread<S> {
    match cached(id) {
        // SAFETY: as in `record`.
        (key, record) if key == id => unsafe { record.cast().as_ref() },
        _ => bring_online(domain),
    }
}

#[cold]
#[inline(never)]
fn bring_online<S: Scheme>(domain: &DomainState<S>) -> &Thread<S> {
    let thread = record(domain.id, domain);
    thread.online();
    thread
}

#[inline]
fn find(id: DomainId) -> Option<NonNull<()>> {
    with_table(|table| table.get(&id).map(|membership| membership.record))
}

#[cold]
#[inline(never)]
fn find_or_join<S: Scheme>(domain: &DomainState<S>) -> &Thread<S> {
    let record = find(domain.id).unwrap_or_else(|| join(domain));
    // SAFETY: it is this domain's record, and lives as long as the domain.
    let thread = unsafe { record.cast().as_ref() };
    cache(thread);
    thread
}

/// Claims a record, and enters it in the table.
#[cold]
#[inline(never)]
fn join<S: Scheme>(domain: &DomainState<S>) -> NonNull<()> {
    if !has_exited() {
        late_hook::arm();
    }
    let thread = domain.registry.claim(domain);
    while with_table(|table| table.len() == table.capacity()) {
        grow_table();
    }
    if let Some(joined_by_the_allocator) = find(domain.id) {
        domain.registry.vacate(thread);
        return joined_by_the_allocator;
    }
    let record = NonNull::from(thread).cast();
    let membership = Membership { record, domain: domain.anchor.clone() };
    with_table(|table| table.insert(domain.id, membership));
    if has_exited() {
        thread.leave_when_idle();
    }
    record
}

/// Replaces the table by one with room to spare, and without the domains that have ended.
fn grow_table() {
    let count_live = |table: &mut Records| table.values().filter(|it| it.is_live()).count();
    let capacity = 2 * with_table(count_live) + 1;
    let mut other = Records::with_capacity_and_hasher(capacity, Default::default());
    with_table(|table| {
        if count_live(table) < other.capacity() {
            for (&id, membership) in table.iter().filter(|(_, it)| it.is_live()) {
                other.insert(id, membership.clone());
            }
            mem::swap(table, &mut other);
        }
    });
}

/// Drops the calling thread's entry for a record that it has given up. A thread that has lost its
/// table may have joined the domain again, and keeps that entry.
pub(super) fn forget_record(id: DomainId, record: NonNull<()>) {
    if find(id) == Some(record) { forget(id) } else { uncache(id) }
}

fn uncache(id: DomainId) {
    CACHE.with(|cache| {
        let slot = &cache[id.slot()];
        if slot.get().0.offline() == id.offline() {
            slot.set(NO_RECORD);
        }
    });
}

/// Drops the calling thread's entry for a domain, if it has one.
pub(super) fn forget(id: DomainId) {
    uncache(id);
    let removed = with_table(|table| {
        let entry = table.remove(&id);
        // An emptied map keeps its memory, and nothing ever drops this one.
        (entry, table.is_empty().then(|| mem::take(table)))
    });
    drop(removed);
}

/// Does now what the exit hook would.
#[allow(dead_code, reason = "only some systems and the checkers need it")]
pub(crate) fn exit_thread() {
    give_up(RESIDENT.with(|table| table.0.take()));
}

/// Gives up every record that is not in use. The others follow when their last guard goes.
fn give_up(records: Records) {
    late_hook::disarm();
    if has_exited() {
        return;
    }
    // From here on, a record that the allocator joins with is given up by its own call.
    EXITING.with(|table| **table.borrow_mut() = Some(records));
    let mut ids = Vec::new();
    while let Some(count) =
        with_table(|table| Some(table.len()).filter(|&count| count > ids.capacity()))
    {
        ids.reserve(count);
    }
    with_table(|table| ids.extend(table.keys().copied()));
    for id in ids {
        let entry = with_table(|table| table.get(&id).map(|it| (it.record, it.domain.upgrade())));
        let Some((record, domain)) = entry else { continue };
        // SAFETY: the table holds this thread's records.
        if domain.as_ref().is_none_or(|domain| unsafe { domain.exit(record) }) {
            forget(id);
        }
    }
}
