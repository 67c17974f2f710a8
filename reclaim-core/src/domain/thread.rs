//! A thread's record in a domain. Each of its jobs has a type of its own.

use super::DomainState;
use super::active_list::{Listing, RecordId};
use super::collecting::Collector;
use super::entry::Nesting;
use super::idle_check::IdleCheck;
use super::ownership::Ownership;
use super::pacing::Pacing;
use super::registry::Links;
use crate::collect::Schedule;
use crate::garbage::{NodeCache, RetireList};
use crate::scheme::{Node, NodeLayout, Scheme};
use crate::stats::Counter;
use crossbeam_utils::CachePadded;
use std::fmt;
use std::ptr::NonNull;

/// The part of a record that scans read.
#[repr(C)]
pub(super) struct Public<S: Scheme> {
    announcement: S::Announcement,
    pub(super) links: Links<S>,
}

/// The part of a record that only retiring and collecting write, and that any thread may read.
#[derive(Default)]
pub(crate) struct OwnGarbage {
    pub(crate) list: RetireList,
    pub(crate) retired: Counter,
    pub(crate) destroyed: Counter,
}

/// The calling thread's record in a domain. Records outlive their threads and are reused.
#[repr(C)]
pub struct Thread<S: Scheme> {
    domain: NonNull<DomainState<S>>,
    pub(crate) nesting: Nesting,
    pub(crate) schedule: Schedule,
    local: S::Local,
    pub(crate) ownership: Ownership<S>,
    pub(super) pacing: Pacing,
    pub(crate) collector: Collector,
    pub(crate) cache: NodeCache,
    pub(crate) idle_check: IdleCheck,
    pub(crate) own: CachePadded<OwnGarbage>,
    pub(super) public: CachePadded<Public<S>>,
}

impl<S: Scheme> Thread<S> {
    pub(super) fn new(domain: &DomainState<S>, links: Links<S>) -> Self {
        Self {
            domain: domain.into(),
            nesting: Nesting::new(),
            schedule: Schedule::default(),
            pacing: Pacing::new(domain.scheme.pace()),
            local: domain.scheme.new_local(),
            ownership: Ownership::new(),
            collector: Collector::default(),
            cache: NodeCache::default(),
            idle_check: IdleCheck::new(links.listing.record_id),
            own: CachePadded::default(),
            public: CachePadded::new(Public { announcement: Default::default(), links }),
        }
    }

    #[inline]
    pub(crate) fn shared(&self) -> &DomainState<S> {
        // SAFETY: the domain owns its records.
        unsafe { self.domain.as_ref() }
    }

    #[inline]
    pub(crate) fn listing(&self) -> &Listing {
        &self.public.links.listing
    }

    #[inline]
    pub(crate) fn record_id(&self) -> RecordId {
        self.listing().record_id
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
        self.nesting.depth() > 0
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
}

impl<S: Scheme> fmt::Debug for Thread<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread").field("depth", &self.nesting.depth()).finish_non_exhaustive()
    }
}
