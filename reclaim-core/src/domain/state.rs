//! The state of a domain, and its end.
//!
//! A domain has two lifetimes. The last *handle* destroys all garbage, there and then. The *memory*
//! of the records belongs to an [`Anchor`], which an exiting thread keeps alive for the moment it
//! takes to give up its record. Exiting threads never hold garbage, so they cannot delay a
//! destructor past the last handle.

use super::id::DomainId;
use super::membership::{self, Member};
use super::registry::Registry;
use super::{Entry, Thread};
use crate::Stats;
use crate::collect::cascade;
use crate::garbage::SharedGarbage;
use crate::scheme::{Node, Scheme, Stamp};
use crate::sync::{AtomicU64, UncheckedU64};
use crate::unwind::FirstPanic;
use crossbeam_utils::CachePadded;
use std::panic::RefUnwindSafe;
use std::ptr::NonNull;
use std::sync::{Arc, Weak};

pub(crate) struct DomainState<S: Scheme> {
    pub(crate) scheme: S,
    pub(crate) garbage: CachePadded<SharedGarbage>,
    pub(crate) registry: CachePadded<Registry<S>>,
    /// The retires of the batches that have ended among more than a few threads.
    pub(super) batched: CachePadded<UncheckedU64>,
    pub(super) id: DomainId,
    pub(super) anchor: Weak<Anchor<S>>,
    /// `None` for a process-wide domain, whose handles are not counted.
    handles: Option<CachePadded<AtomicU64>>,
}

// A domain is consistent whenever a panic leaves it.
impl<S: Scheme> RefUnwindSafe for DomainState<S> {}

/// Owns a domain's memory. The handles hold one strong reference between them. Threads hold weak
/// ones, which the box keeps from pinning more than a few words.
pub(super) struct Anchor<S: Scheme>(Box<DomainState<S>>);

impl<S: Scheme> Member for Anchor<S> {
    unsafe fn exit(&self, record: NonNull<()>) -> bool {
        // SAFETY: the caller passes its own record in this domain, which `self` keeps allocated.
        unsafe { record.cast::<Thread<S>>().as_ref() }.exit()
    }
}

impl<S: Scheme> DomainState<S> {
    pub(super) fn create(scheme: S, process_wide: bool) -> NonNull<Self> {
        let anchor = Arc::new_cyclic(|anchor| {
            Anchor(Box::new(Self {
                scheme,
                garbage: CachePadded::default(),
                registry: CachePadded::new(Registry::new()),
                batched: CachePadded::default(),
                id: DomainId::new(),
                anchor: anchor.clone(),
                handles: (!process_wide).then(|| CachePadded::new(AtomicU64::new(1))),
            }))
        });
        let shared = NonNull::from(&*anchor.0);
        // The handles' reference, which `end` takes back.
        let _ = Arc::into_raw(anchor);
        shared
    }

    /// The count of handles, unless the domain is process-wide.
    #[inline]
    pub(crate) fn handles(&self) -> Option<&AtomicU64> {
        self.handles.as_deref()
    }

    /// Destroys all garbage and lets go of the domain's memory.
    ///
    /// # Safety
    ///
    /// No handle is left, and this is called once.
    #[cold]
    pub(super) unsafe fn end(this: NonNull<Self>) {
        if cascade::is_too_deep() {
            // SAFETY: the caller's condition still holds then.
            return cascade::postpone(move || unsafe { Self::end(this) });
        }
        // SAFETY: this takes back the reference that `create` left for the handles.
        let anchor = unsafe { Arc::from_raw(this.as_ref().anchor.as_ptr()) };
        membership::forget(anchor.0.id);
        anchor.0.id.release_slot();
        // SAFETY: the caller's condition.
        cascade::run(move || unsafe { anchor.0.destroy_everything() });
    }

    /// # Safety
    ///
    /// No handle is left.
    unsafe fn destroy_everything(&self) -> FirstPanic {
        // Guards and calls borrow a handle, so no record is in use and any can take the memory. A
        // thread that is exiting touches none of the fields that this does.
        let mut panic = FirstPanic::default();
        let Some(any_record) = self.registry.records().next() else { return panic };
        let mut garbage = Vec::new();
        self.garbage.list.take_until(Stamp::NEVER, usize::MAX, &mut garbage);
        self.garbage.ready.take_until(Stamp::NEVER, usize::MAX, &mut garbage);
        self.garbage.shelves.take_all(&mut garbage);
        for record in self.registry.records() {
            record.own.list.take_until(Stamp::NEVER, &mut garbage);
        }
        for retired in garbage.into_iter().map(|entry| entry.retired) {
            // Only process-wide domains, which never end, have nodes that free themselves.
            let (node, layout) = (retired.node(), retired.layout());
            // SAFETY: no guard is left. Without a handle, the destructors cannot retire more.
            panic.catch(|| unsafe { retired.run() });
            // SAFETY: the value is gone, also if its destructor panicked.
            unsafe { S::deallocate(any_record, node, layout) };
        }
        for record in self.registry.records() {
            // SAFETY: nodes are used only through a handle.
            unsafe { S::end(record) };
            record.cache.clear();
        }
        panic
    }

    #[inline]
    pub(crate) fn enter(&self) -> Entry<'_, S> {
        Entry::new(membership::online_record(self.id, self))
    }

    #[inline]
    pub(crate) fn with_thread(&self, work: impl FnOnce(&Thread<S>)) {
        membership::record(self.id, self).hold(work);
    }

    /// Names this domain in a new node, in debug builds.
    ///
    /// # Safety
    ///
    /// The caller has just allocated `node` with this scheme.
    #[inline]
    pub(crate) unsafe fn label(&self, node: Node) {
        // SAFETY: the node is the caller's alone.
        unsafe { node.label::<S>().inspect(|label| label.write(self.id.get())) };
    }

    /// Panics, in debug builds, if another domain has allocated `node`.
    ///
    /// # Safety
    ///
    /// `node` is a live node of this scheme.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn check_label(&self, node: Node) {
        // SAFETY: the label was written before the node was shared.
        let label = unsafe { node.label::<S>().map(|label| label.read()) };
        assert!(label.is_none_or(|label| label == self.id.get()), "the node is of another domain");
    }

    pub(crate) fn stats(&self) -> Stats {
        // In this order, a busy domain overstates its garbage and does not understate it.
        let destroyed = self.registry.records().map(|record| record.own.destroyed.get()).sum();
        let retired = self.registry.records().map(|record| record.own.retired.get()).sum();
        Stats { retired, destroyed }
    }
}
