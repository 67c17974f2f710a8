//! Counted handles to a domain.

use super::id::DomainId;
use super::{DomainState, Entry, Thread, membership};
use crate::scheme::Scheme;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// A handle to one instance of scheme `S`. Handles are equal if they lead to the same instance.
pub struct Domain<S: Scheme> {
    shared: NonNull<DomainState<S>>,
    /// A copy of the domain's id, which saves the lookup of a thread's record one dependent load.
    id: DomainId,
}

// SAFETY: a handle is a counted reference to `DomainState`, which is `Send` and `Sync`.
unsafe impl<S: Scheme> Send for Domain<S> {}
// SAFETY: as for `Send`.
unsafe impl<S: Scheme> Sync for Domain<S> {}
impl<S: Scheme> UnwindSafe for Domain<S> {}
impl<S: Scheme> RefUnwindSafe for Domain<S> {}

impl<S: Scheme> Domain<S> {
    /// A new domain, which ends with its last handle.
    pub fn new(scheme: S) -> Self {
        // SAFETY: a new domain counts one handle.
        unsafe { Self::from_shared(DomainState::create(scheme, false)) }
    }

    /// # Safety
    ///
    /// The domain's count includes the new handle, or the domain is process-wide.
    #[inline]
    unsafe fn from_shared(shared: NonNull<DomainState<S>>) -> Self {
        // SAFETY: either condition keeps the domain alive.
        Self { shared, id: unsafe { shared.as_ref() }.id }
    }

    /// A further handle. The caller's reference comes from one that exists.
    #[inline]
    pub(crate) fn another(shared: &DomainState<S>) -> Self {
        if let Some(handles) = shared.handles() {
            handles.fetch_add(1, Relaxed);
        }
        // SAFETY: the handle has just been counted.
        unsafe { Self::from_shared(shared.into()) }
    }

    /// The scheme's shared state.
    #[inline]
    pub fn scheme(&self) -> &S {
        &self.shared().scheme
    }

    #[inline]
    pub(crate) fn shared(&self) -> &DomainState<S> {
        // SAFETY: this handle keeps the domain alive.
        unsafe { self.shared.as_ref() }
    }

    #[inline]
    pub(crate) fn enter(&self) -> Entry<'_, S> {
        Entry::new(membership::online_record(self.id, self.shared()))
    }

    /// Runs `work` on the calling thread's record, without entering. It is for a scheme's public type, whose
    /// field is the domain, to answer a question about that thread.
    ///
    /// # Safety
    ///
    /// `work` only reads. With the record, a scheme's functions could end a guard's protection.
    pub unsafe fn inspect<U>(&self, work: impl FnOnce(&Thread<S>) -> U) -> U {
        self.with_thread(work)
    }

    /// The calling thread's record, if that is at hand. It is not held, so the caller must be done
    /// with it before anything can allocate.
    #[inline]
    pub(crate) fn known_thread(&self) -> Option<&Thread<S>> {
        // SAFETY: it is this domain's record, since ids are unique, and lives as long as the domain.
        membership::cached_record(self.id).map(|record| unsafe { record.cast().as_ref() })
    }

    #[inline]
    pub(crate) fn with_thread<'d, U>(&'d self, work: impl FnOnce(&'d Thread<S>) -> U) -> U {
        membership::record(self.id, self.shared()).hold(work)
    }
}

impl<S: Scheme> Clone for Domain<S> {
    #[inline]
    fn clone(&self) -> Self {
        Self::another(self.shared())
    }
}

impl<S: Scheme> Drop for Domain<S> {
    #[inline]
    fn drop(&mut self) {
        // Once the count is down, another thread may free the domain. So no call in progress may
        // hold a reference to more than the count itself.
        let Some(handles) = self.shared().handles() else { return };
        // Pairs with itself: every use of the domain happens before its end.
        if handles.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this was the last handle.
            unsafe { DomainState::end(self.shared) };
        }
    }
}

impl<S: Scheme> PartialEq for Domain<S> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<S: Scheme> Eq for Domain<S> {}

impl<S: Scheme> Hash for Domain<S> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl<S: Scheme> fmt::Debug for Domain<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(f)
    }
}

/// The process-wide domain of a scheme, for a `static`. It is made on first use, without a lock,
/// and never ends.
pub struct GlobalDomain<S: Scheme> {
    // The standard library's atomic in every build, since a static outlives a model's executions.
    shared: AtomicPtr<DomainState<S>>,
    marker: PhantomData<Domain<S>>,
}

#[cfg(any(reclaim_loom, reclaim_shuttle))]
std::thread_local! {
    /// What a model, whose threads share one real thread, has for the process-wide domain of its one scheme.
    pub(crate) static STAND_IN: std::cell::Cell<*const ()> = const { std::cell::Cell::new(ptr::null()) };
}

impl<S: Scheme + Default> GlobalDomain<S> {
    /// A domain that is not yet made.
    pub const fn new() -> Self {
        Self { shared: AtomicPtr::new(ptr::null_mut()), marker: PhantomData }
    }

    /// A handle to the domain.
    #[inline]
    pub fn get(&'static self) -> Domain<S> {
        #[cfg(any(reclaim_loom, reclaim_shuttle))]
        // SAFETY: the model keeps its domain alive while it is set.
        if let Some(shared) = unsafe { STAND_IN.get().cast::<DomainState<S>>().as_ref() } {
            return Domain::another(shared);
        }
        // Pairs with the exchange in `create`.
        let shared = NonNull::new(self.shared.load(Acquire)).unwrap_or_else(|| self.create());
        // SAFETY: the domain is process-wide.
        unsafe { Domain::from_shared(shared) }
    }

    #[cold]
    fn create(&self) -> NonNull<DomainState<S>> {
        let mine = DomainState::create(S::default(), true);
        // Release pairs with `get`; Acquire pairs with the winner's exchange.
        match self.shared.compare_exchange(ptr::null_mut(), mine.as_ptr(), AcqRel, Acquire) {
            Ok(_) => mine,
            Err(theirs) => {
                // SAFETY: no handle to the losing domain was ever made.
                unsafe { DomainState::end(mine) };
                NonNull::new(theirs).expect("the exchange failed on a domain")
            }
        }
    }
}

impl<S: Scheme + Default> Default for GlobalDomain<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Scheme> fmt::Debug for GlobalDomain<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GlobalDomain").finish_non_exhaustive()
    }
}
