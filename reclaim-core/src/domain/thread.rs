//! A thread's record in a domain: what it holds, and how long the thread keeps it.

use super::collect::Request;
use super::registry::Links;
use super::{Shared, membership};
use crate::garbage::{NodeCache, RetireList, Stamped};
use crate::scheme::{Node, NodeLayout, Pace, Scheme, Stamp};
use crate::stats::Counter;
use crate::sync::Cell;
use crossbeam_utils::CachePadded;
use std::fmt;
use std::ptr::NonNull;

/// The part of a record that scans read, on a cache line of its own.
pub(super) struct Public<S: Scheme> {
    announcement: S::Announcement,
    pub(super) links: Links<S>,
}

/// The calling thread's record in a domain. Records outlive their threads and are reused.
#[repr(C)]
pub struct Thread<S: Scheme> {
    /// Live guards and regions.
    pub(super) depth: Cell<usize>,
    /// Outermost entries until the next look at the garbage. At zero or less, the next leave looks.
    pub(super) entries_left: Cell<i64>,
    domain: NonNull<Shared<S>>,
    local: S::Local,
    pub(crate) retire_list: RetireList,
    pub(super) retired: Counter,
    pub(crate) destroyed: Counter,
    /// The value of `retired` at the last collection.
    pub(super) retired_before: Cell<u64>,
    pub(super) pace: Cell<Pace>,
    pub(super) cache: NodeCache,
    /// `Some` during a sweep, with what its destructors have asked for.
    pub(super) sweeping: Cell<Option<Request>>,
    /// The horizon of the last sweep of the shared list.
    pub(crate) swept_until: Cell<Option<Stamp>>,
    /// An empty buffer for the next sweep.
    pub(crate) buffer: Cell<Vec<Stamped>>,
    online: Cell<bool>,
    /// Calls in progress that use the record without entering.
    holds: Cell<usize>,
    /// Whether the thread is exiting, and gives up the record as soon as nothing uses it.
    pub(super) exiting: Cell<bool>,
    pub(super) public: CachePadded<Public<S>>,
}

impl<S: Scheme> Thread<S> {
    pub(super) fn new(domain: &Shared<S>, links: Links<S>) -> Self {
        let pace = domain.scheme.pace();
        Self {
            depth: Cell::new(0),
            entries_left: Cell::new(i64::from(pace.entries) - 1),
            domain: domain.into(),
            local: domain.scheme.new_local(),
            retire_list: RetireList::default(),
            retired: Counter::default(),
            destroyed: Counter::default(),
            retired_before: Cell::new(0),
            pace: Cell::new(pace),
            cache: NodeCache::default(),
            sweeping: Cell::new(None),
            swept_until: Cell::new(None),
            buffer: Cell::new(Vec::new()),
            online: Cell::new(false),
            holds: Cell::new(0),
            exiting: Cell::new(false),
            public: CachePadded::new(Public { announcement: Default::default(), links }),
        }
    }

    #[inline]
    pub(crate) fn shared(&self) -> &Shared<S> {
        // SAFETY: the domain owns its records.
        unsafe { self.domain.as_ref() }
    }

    /// The scheme's shared state.
    #[inline]
    pub fn scheme(&self) -> &S {
        &self.shared().scheme
    }

    /// This thread's private state.
    #[inline]
    pub fn local(&self) -> &S::Local {
        &self.local
    }

    /// This thread's announcement. It does not move while the domain lives.
    #[inline]
    pub fn announcement(&self) -> &S::Announcement {
        &self.public.announcement
    }

    /// Whether the thread is between [`Scheme::enter`] and [`Scheme::leave`].
    #[inline]
    pub fn has_entered(&self) -> bool {
        self.depth.get() > 0
    }

    /// Whether the thread is between [`Scheme::online`] and [`Scheme::offline`].
    #[inline]
    pub fn is_online(&self) -> bool {
        self.online.get()
    }

    /// Memory for a node, from this thread's cache or the global allocator, with `header` in place.
    #[inline]
    pub fn allocate(&self, layout: NodeLayout, header: S::Header) -> Node {
        assert!(layout.fits_header::<S>(), "the layout is of another scheme");
        let node = self.cache.allocate(layout);
        // SAFETY: the layout has aligned room for the header just before the value.
        unsafe { node.value::<S::Header>().sub(1).write(header) };
        node
    }

    /// Returns a node's memory to this thread's cache or the global allocator.
    ///
    /// # Safety
    ///
    /// `node` came from [`allocate`](Self::allocate) with `layout`, and is not used again.
    #[inline]
    pub unsafe fn deallocate(&self, node: Node, layout: NodeLayout) {
        // SAFETY: the caller's condition.
        unsafe { self.cache.deallocate(node, layout) }
    }

    pub(super) fn online(&self) {
        if !self.online.replace(true) {
            S::online(self);
            membership::cache(self);
        }
    }

    pub(crate) fn offline(&self) {
        if !self.has_entered() && self.online.replace(false) {
            S::offline(self);
            membership::cache(self);
        }
    }

    /// Runs `work`, and keeps the record meanwhile even if the thread is exiting.
    #[inline]
    pub(super) fn hold<'t, U>(&'t self, work: impl FnOnce(&'t Self) -> U) -> U {
        struct Hold<'t, S: Scheme>(&'t Thread<S>);
        impl<S: Scheme> Drop for Hold<'_, S> {
            #[inline]
            fn drop(&mut self) {
                self.0.holds.set(self.0.holds.get() - 1);
                if self.0.exiting.get() {
                    self.0.exit_late();
                }
            }
        }
        self.holds.set(self.holds.get() + 1);
        let _hold = Hold(self);
        work(self)
    }

    /// Makes the end of the current use give up the record.
    pub(super) fn leave_when_idle(&self) {
        self.exiting.set(true);
        self.entries_left.set(0);
    }

    /// Gives up the record and returns true, or arranges for that and returns false.
    ///
    /// This runs no destructor and moves no garbage, so it may race with the end of the domain.
    pub(super) fn exit(&self) -> bool {
        if self.has_entered() || self.holds.get() > 0 {
            self.leave_when_idle();
            return false;
        }
        self.exiting.set(false);
        self.offline();
        self.shared().registry.vacate(self);
        true
    }

    #[cold]
    fn exit_late(&self) {
        let id = self.shared().id;
        if self.exit() {
            membership::forget(id);
        }
    }
}

impl<S: Scheme> fmt::Debug for Thread<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread").field("depth", &self.depth.get()).finish_non_exhaustive()
    }
}
