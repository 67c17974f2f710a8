//! One [`Peer`] per library.

/// The links of a library that works on plain atomic pointers. `$load` reads one.
macro_rules! plain_links {
    ($pointer:ty, |$pin:pat_param, $link:ident| $load:expr) => {
        type Link<T: 'static> = AtomicPtr<T>;
        type Ptr<T: 'static> = $pointer;

        #[inline(always)]
        fn load<T: 'static, const N: usize>(
            $pin: &Self::Pin<'_, N>,
            $link: &AtomicPtr<T>,
        ) -> $pointer {
            $load.into()
        }

        #[inline(always)]
        fn store<T: 'static>(link: &AtomicPtr<T>, new: $pointer) {
            link.store(new.into(), Relaxed);
        }

        #[inline(always)]
        fn replace<T: 'static, const N: usize>(
            _: &Self::Pin<'_, N>,
            link: &AtomicPtr<T>,
            old: $pointer,
            new: $pointer,
        ) -> bool {
            // Release pairs with `load`. Acquire pairs with the `replace` that wrote `old`.
            link.compare_exchange(old.into(), new.into(), AcqRel, Relaxed).is_ok()
        }
    };
}

/// The pins of a library whose region is a `$guard`, which the operations in it use as their own.
macro_rules! shared_guards {
    ($guard:ty) => {
        type Pin<'d, const SLOTS: usize> = Pinned<'d, $guard>;
        type Region<'d> = $guard;

        #[inline(always)]
        fn pin<const SLOTS: usize>(&self) -> Self::Pin<'_, SLOTS> {
            Pinned::Own(self.region())
        }

        #[inline(always)]
        fn pin_in<'r, const SLOTS: usize>(
            &'r self,
            region: Option<&'r Self::Region<'_>>,
        ) -> Self::Pin<'r, SLOTS> {
            Pinned::new(region, || self.region())
        }
    };
}

mod hazard;
mod unprotected;

use std::cell::Cell;
use std::mem::transmute;
use std::ops::Deref;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use sdd::{AtomicRaw, RawPtr};
use seize::Guard as _;

pub use hazard::Haphazard;
pub use unprotected::Unprotected;

use super::{Peer, Pointer};

/// The guard of one operation.
#[derive(Debug)]
pub enum Pinned<'r, G> {
    Own(G),
    OfRegion(&'r G),
}

impl<'r, G> Pinned<'r, G> {
    /// The region's guard, or a new one outside a region.
    #[inline(always)]
    pub fn new(region: Option<&'r G>, pin: impl FnOnce() -> G) -> Self {
        region.map_or_else(|| Self::Own(pin()), Self::OfRegion)
    }
}

impl<G> Deref for Pinned<'_, G> {
    type Target = G;

    #[inline(always)]
    fn deref(&self) -> &G {
        match self {
            Self::Own(guard) => guard,
            Self::OfRegion(guard) => guard,
        }
    }
}

/// `crossbeam-epoch`, with its default collector.
///
/// Left alone, it frees at most 512 nodes per 128 outermost pins. In regions of a hundred
/// operations its garbage would grow without bound, and a trial would never pay for freeing. So
/// the adapter calls `Guard::flush`, as the library advises for having deferred work done soon.
#[derive(Debug, Default)]
pub struct Crossbeam;

thread_local! {
    /// Wraps around, and so asks for a flush, after 256 retires: half of what one flush can free.
    static RETIRES: Cell<u8> = const { Cell::new(0) };
}

// SAFETY: a deferred function runs only after all threads that were pinned then have unpinned.
unsafe impl Peer for Crossbeam {
    const PROTECTS_REGIONS: bool = true;
    shared_guards!(crossbeam_epoch::Guard);

    // Acquire pairs with `replace`.
    plain_links!(*mut T, |_, link| link.load(Acquire));

    #[inline(always)]
    fn region(&self) -> crossbeam_epoch::Guard {
        crossbeam_epoch::pin()
    }

    #[inline(always)]
    unsafe fn retire<T: Send, const N: usize>(&self, pin: &Self::Pin<'_, N>, node: *mut T) {
        // SAFETY: the node is a box that no later pin can reach, and any thread may drop it.
        unsafe { pin.defer_unchecked(move || node.free()) };
        RETIRES.set(RETIRES.get().wrapping_add(1));
        if RETIRES.get() == 0 {
            pin.flush();
        }
    }

    fn flush(&self) {
        crossbeam_epoch::pin().flush();
    }
}

/// `seize`, with a collector of its own.
#[derive(Debug, Default)]
pub struct Seize(seize::Collector);

impl Seize {
    /// With batches of 1,024 in place of 32. Its documentation says that a larger batch spreads the
    /// cost of retiring, and that memory then comes back later.
    pub fn batched() -> Self {
        Self(seize::Collector::new().batch_size(1024))
    }
}

// SAFETY: a retired node is reclaimed only after all guards that were active then are dropped, and
// every load goes through `Guard::protect`.
unsafe impl Peer for Seize {
    const PROTECTS_REGIONS: bool = true;
    shared_guards!(seize::LocalGuard<'d>);

    // Acquire pairs with `replace`.
    plain_links!(*mut T, |pin, link| pin.protect(link, Acquire));

    #[inline(always)]
    fn region(&self) -> seize::LocalGuard<'_> {
        self.0.enter()
    }

    #[inline(always)]
    unsafe fn retire<T: Send, const N: usize>(&self, pin: &Self::Pin<'_, N>, node: *mut T) {
        // SAFETY: the node is a box that no later guard can reach, and is retired once.
        unsafe { pin.defer_retire(node, seize::reclaim::boxed) }
    }
}

/// `sdd`, through `AtomicRaw`, which its documentation names as its fastest pointer.
#[derive(Debug, Default)]
pub struct Sdd;

// SAFETY: a dropped `Owned` is destroyed only after all guards that were alive then are dropped.
unsafe impl Peer for Sdd {
    const PROTECTS_REGIONS: bool = true;
    type Link<T: 'static> = AtomicRaw<T>;
    type Ptr<T: 'static> = RawPtr<'static, T>;
    shared_guards!(sdd::Guard);

    #[inline(always)]
    fn region(&self) -> sdd::Guard {
        sdd::Guard::new()
    }

    #[inline(always)]
    fn load<T: 'static, const N: usize>(
        pin: &Self::Pin<'_, N>,
        link: &AtomicRaw<T>,
    ) -> Self::Ptr<T> {
        // Acquire pairs with `replace`.
        let loaded = link.load(Acquire, pin);
        // SAFETY: only the lifetime changes. Following the pointer takes `Pointer::node`, whose
        // caller answers for how long the node lives.
        unsafe { transmute::<RawPtr<'_, T>, RawPtr<'static, T>>(loaded) }
    }

    #[inline(always)]
    fn store<T: 'static>(link: &AtomicRaw<T>, new: Self::Ptr<T>) {
        link.store(new, Relaxed);
    }

    #[inline(always)]
    fn replace<T: 'static, const N: usize>(
        pin: &Self::Pin<'_, N>,
        link: &AtomicRaw<T>,
        old: Self::Ptr<T>,
        new: Self::Ptr<T>,
    ) -> bool {
        // Release pairs with `load`. Acquire pairs with the `replace` that wrote `old`.
        link.compare_exchange(old, new, AcqRel, Relaxed, pin).is_ok()
    }

    #[inline(always)]
    unsafe fn retire<T: Send + 'static, const N: usize>(
        &self,
        _: &Self::Pin<'_, N>,
        node: Self::Ptr<T>,
    ) {
        // SAFETY: `alloc` gave up this `Owned`, and the caller takes it back once.
        drop(unsafe { sdd::Owned::from_raw(node) });
    }

    fn flush(&self) {
        sdd::Guard::new().accelerate();
    }
}
