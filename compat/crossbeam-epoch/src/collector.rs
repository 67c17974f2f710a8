//! A collector is a domain. The default one is the scheme's process-wide domain.

use crate::Guard;
use crate::scheme::Scheme;
use reclaim_core::Reclaimer;
use std::cell::Cell;
use std::fmt;
use std::rc::Rc;
use std::sync::OnceLock;
use std::sync::atomic::{Ordering::SeqCst, fence};

/// An independent garbage collector: its guards delay only its own deferred functions.
///
/// Clones are the same collector, and compare equal. Whatever is still deferred runs when the last
/// clone, handle and guard have gone.
///
/// ```
/// let (done, is_done) = std::sync::mpsc::channel();
/// let handle = crossbeam_epoch::Collector::new().register();
/// handle.pin().defer(move || done.send(()));
/// drop(handle);
/// assert!(is_done.try_recv().is_ok());
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Collector {
    pub(crate) domain: Scheme,
}

impl Collector {
    /// A new collector.
    pub fn new() -> Self {
        Self { domain: Scheme::isolated() }
    }

    /// A handle by which this thread pins itself in the collector.
    pub fn register(&self) -> LocalHandle {
        LocalHandle(Rc::new(Registration { collector: self.clone(), guards: Cell::new(0) }))
    }
}

impl Default for Collector {
    /// A new collector, and not the [default one](default_collector).
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Collector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector").finish_non_exhaustive()
    }
}

/// What a handle shares with its guards, which may outlive it.
pub(crate) struct Registration {
    pub(crate) collector: Collector,
    /// The guards that pin the handle now.
    pub(crate) guards: Cell<usize>,
}

/// A thread's access to a [`Collector`].
///
/// A thread's handles to one collector share its pin: the thread holds garbage back from the first
/// guard of any of them until none has a guard.
pub struct LocalHandle(Rc<Registration>);

impl LocalHandle {
    /// Pins the thread in this handle's collector.
    #[inline]
    pub fn pin(&self) -> Guard {
        if !self.is_pinned() && self.collector().domain.has_guard() {
            // A handle's first pin is a fence, and this one will not enter the scheme. It pairs with
            // the caller's own fences.
            fence(SeqCst);
        }
        Guard::of_handle(Rc::clone(&self.0))
    }

    /// Whether a guard from this handle is alive.
    #[inline]
    pub fn is_pinned(&self) -> bool {
        self.0.guards.get() > 0
    }

    /// The collector that made this handle.
    #[inline]
    pub fn collector(&self) -> &Collector {
        &self.0.collector
    }
}

impl fmt::Debug for LocalHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalHandle").finish_non_exhaustive()
    }
}

/// The collector of [`pin`].
#[inline]
pub fn default_collector() -> &'static Collector {
    static DEFAULT: OnceLock<Collector> = OnceLock::new();

    #[cold]
    fn create() -> &'static Collector {
        // This allocates, and the allocator may pin. So it must not happen inside `get_or_init`.
        let domain = Scheme::default();
        DEFAULT.get_or_init(|| Collector { domain })
    }
    DEFAULT.get().unwrap_or_else(create)
}

/// Pins this thread in the default collector. Pins nest, and work in thread-local destructors too.
#[inline]
pub fn pin() -> Guard {
    Guard::of_default_collector()
}

/// Whether this thread is pinned in the default collector. If not, its next [`pin`] is a `SeqCst` fence.
#[inline]
pub fn is_pinned() -> bool {
    domain().has_guard()
}

/// The domain behind the default collector, which is the scheme's process-wide one. The original
/// crate has no such function.
///
/// Its type is the chosen scheme. To call its methods, import `Reclaimer` from `reclaim-core` or from
/// any scheme's crate.
///
/// ```
/// use reclaim_core::Reclaimer;
///
/// let guard = crossbeam_epoch::pin();
/// guard.defer(|| println!("later"));
/// assert_eq!(crossbeam_epoch::domain().stats().pending(), 1);
///
/// drop(guard);
/// crossbeam_epoch::domain().flush(); // reaches every thread's garbage
/// assert_eq!(crossbeam_epoch::domain().stats().pending(), 0);
/// ```
#[inline]
pub fn domain() -> &'static Scheme {
    &default_collector().domain
}
