//! A pin is a guard of the collector's domain, whose scheme protects whole regions.

use crate::collector::Registration;
use crate::scheme::{self, Scheme};
use crate::{Collector, Pointable, Pointer, Shared, default_collector};
use reclaim_core::Reclaimer;
use std::fmt;
use std::rc::Rc;

/// Keeps its thread pinned, so that nothing which the thread can load is destroyed.
///
/// Deferred functions run when a thread drops its last guard or repins, and when it defers very many
/// under one pin. If one of them panics, that call does, and the other functions still run.
pub struct Guard {
    /// `None` in the [`unprotected`] guard.
    pin: Option<Pin>,
}

/// The fields are dropped in this order, also if a deferred function panics in the first.
struct Pin {
    /// It borrows the domain of `origin`, so nothing that is made from it may be kept.
    inside: reclaim_core::Guard<'static, (), Scheme>,
    origin: Origin,
}

/// The handle that a guard came from, or `None` for [`pin`](crate::pin). It keeps the collector alive.
struct Origin(Option<Rc<Registration>>);

impl Origin {
    #[inline]
    fn collector(&self) -> &Collector {
        match &self.0 {
            Some(handle) => &handle.collector,
            None => default_collector(),
        }
    }

    #[inline(always)]
    fn note_pin(&self) {
        if let Some(handle) = &self.0 {
            // Each guard has an `Rc`, whose count would overflow first.
            handle.guards.set(handle.guards.get() + 1);
        }
        scheme::after_pinning();
    }

    #[inline(always)]
    fn note_unpin(&self) {
        if let Some(handle) = &self.0 {
            handle.guards.set(handle.guards.get() - 1);
        }
        scheme::after_unpinning(|| &self.collector().domain);
    }
}

impl Drop for Origin {
    #[inline(always)]
    fn drop(&mut self) {
        self.note_unpin();
    }
}

impl Guard {
    #[inline(always)]
    pub(crate) fn of_default_collector() -> Self {
        Self::new(crate::domain(), None)
    }

    #[inline]
    pub(crate) fn of_handle(handle: Rc<Registration>) -> Self {
        // SAFETY: the `Rc` keeps the domain alive and in place, and `Pin` drops it after the borrower.
        let domain = unsafe { &(*Rc::as_ptr(&handle)).collector.domain };
        Self::new(domain, Some(handle))
    }

    #[inline(always)]
    fn new(domain: &'static Scheme, handle: Option<Rc<Registration>>) -> Self {
        let pin = Pin { inside: domain.guard(), origin: Origin(handle) };
        pin.origin.note_pin();
        Self { pin: Some(pin) }
    }

    #[inline]
    pub(crate) fn inside(&self) -> Option<&reclaim_core::Guard<'static, (), Scheme>> {
        self.pin.as_ref().map(|pin| &pin.inside)
    }

    /// Runs `f`, on any thread, once every thread that is pinned now has been unpinned. The
    /// [`unprotected`] guard runs it at once.
    #[inline]
    pub fn defer<F, R>(&self, f: F)
    where
        F: FnOnce() -> R + Send + 'static,
    {
        // SAFETY: the bounds let it run on any thread at any time.
        unsafe { self.defer_unchecked(f) }
    }

    /// As [`defer`](Self::defer), for a function that is not `Send` or not `'static`.
    ///
    /// # Safety
    ///
    /// `f` is sound to run on any thread at any later time. So it should own what it uses.
    #[inline]
    pub unsafe fn defer_unchecked<F, R>(&self, f: F)
    where
        F: FnOnce() -> R,
    {
        match self.inside() {
            // SAFETY: the caller's condition.
            Some(inside) => unsafe { inside.defer_unchecked(move || drop(f())) },
            None => drop(f()),
        }
    }

    /// Drops and frees the object, at the time when [`defer`](Self::defer) would run a function.
    ///
    /// # Safety
    ///
    /// 1. `ptr` is not null, and the caller gives up its object.
    /// 2. No thread that pins itself from now on can reach the object.
    /// 3. The object is sound to drop on any thread at any later time.
    #[inline]
    pub unsafe fn defer_destroy<T: ?Sized + Pointable>(&self, ptr: Shared<'_, T>) {
        debug_assert!(!ptr.is_null(), "a null pointer cannot be destroyed");
        // SAFETY: the caller's conditions.
        unsafe { T::reclaim_defer_drop(ptr.with_tag(0).into_usize(), self) }
    }

    /// Asks for the deferred functions to run soon.
    ///
    /// When the thread is next unpinned or repinned, it runs a bounded number of those that are ready,
    /// and leaves the rest of its own to any thread. The call itself only takes note. A few calls
    /// also reach what idle threads have deferred. To reach it all at once, flush the [`domain`](crate::domain).
    ///
    /// ```
    /// let (done, is_done) = std::sync::mpsc::channel();
    /// let handle = crossbeam_epoch::Collector::new().register();
    /// let guard = handle.pin();
    /// guard.defer(move || done.send(()));
    /// guard.flush();
    /// drop(guard);
    /// assert!(is_done.try_recv().is_ok());
    /// ```
    #[inline]
    pub fn flush(&self) {
        if let Some(inside) = self.inside() {
            inside.hasten_collection();
        }
    }

    /// Unpins the thread and pins it again, so that a long loop lets garbage go. It has no effect
    /// while the thread has another guard of the collector.
    #[inline]
    pub fn repin(&mut self) {
        if let Some(pin) = &mut self.pin {
            pin.inside.renew();
        }
    }

    /// As [`repin`](Self::repin), and runs `f` in between: a sleep, for example.
    ///
    /// ```
    /// let mut guard = crossbeam_epoch::pin();
    /// assert!(!guard.repin_after(crossbeam_epoch::is_pinned));
    /// assert!(crossbeam_epoch::is_pinned());
    /// ```
    pub fn repin_after<F, R>(&mut self, f: F) -> R
    where
        F: FnOnce() -> R,
    {
        /// Counts the guard again, also if `f` panics.
        struct Repin<'o>(&'o Origin);
        impl Drop for Repin<'_> {
            fn drop(&mut self) {
                self.0.note_pin();
            }
        }
        let Some(Pin { inside, origin }) = &mut self.pin else { return f() };
        let mut repin = None;
        inside.renew_after(|| {
            origin.note_unpin();
            repin = Some(Repin(origin));
            f()
        })
    }

    /// The guard's collector, or `None` for the [`unprotected`] guard.
    #[inline]
    pub fn collector(&self) -> Option<&Collector> {
        self.pin.as_ref().map(|pin| pin.origin.collector())
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}

/// A guard that pins nothing and runs deferred functions at once, for a structure that only one thread
/// can reach, as in its constructor or destructor.
///
/// # Safety
///
/// No other thread destroys what is loaded with this guard, or reads what is destroyed with it.
#[inline]
pub unsafe fn unprotected() -> &'static Guard {
    struct Unpinned(Guard);
    // SAFETY: a guard without a pin has no state.
    unsafe impl Sync for Unpinned {}
    static UNPINNED: Unpinned = Unpinned(Guard { pin: None });
    &UNPINNED.0
}
