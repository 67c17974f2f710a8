//! `haphazard`, whose documentation keeps hazard pointers and uses them again.

use std::cell::{RefCell, RefMut};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, fence};

use haphazard::{Domain, HazardPointer};
use thread_local::ThreadLocal;

use crate::peers::{Peer, Pointer};

/// As many hazard pointers as any operation needs.
type Pair = [HazardPointer<'static, ()>; 2];

/// `haphazard`, with a domain of its own. No hazard pointer goes back to the domain before its end.
///
/// A thread keeps one pair at hand through a batch of operations. Further ones, for the results
/// that a simulation holds, come from a stack of its own.
pub struct Haphazard {
    /// These borrow from the domain, and so are dropped first.
    spare: ThreadLocal<RefCell<Vec<Pair>>>,
    domain: Arc<Domain<()>>,
}

impl Default for Haphazard {
    fn default() -> Self {
        Self { spare: ThreadLocal::new(), domain: Arc::new(Domain::new(&())) }
    }
}

impl std::fmt::Debug for Haphazard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Haphazard").finish_non_exhaustive()
    }
}

impl Haphazard {
    #[inline]
    fn take_pair(&self) -> Taken<'_> {
        let home = self.spare.get_or_default();
        let pair = home.borrow_mut().pop().unwrap_or_else(|| {
            // SAFETY: the domain never moves. A pair is always either in `spare`, which is dropped
            // before the domain, or in a `Taken`, which borrows both.
            let domain = unsafe { &*Arc::as_ptr(&self.domain) };
            [(); 2].map(|()| HazardPointer::new_in_domain(domain))
        });
        Taken { pair: ManuallyDrop::new(pair), home }
    }
}

/// A pair that goes back to its thread's stack.
#[expect(missing_debug_implementations, reason = "a hazard pointer has none")]
pub struct Taken<'d> {
    pair: ManuallyDrop<Pair>,
    home: &'d RefCell<Vec<Pair>>,
}

impl Drop for Taken<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        self.home.borrow_mut().push(unsafe { ManuallyDrop::take(&mut self.pair) });
    }
}

/// The hazard pointers of one operation, which uses the first `SLOTS` and lets go when it ends.
#[expect(missing_debug_implementations, reason = "a hazard pointer has none")]
pub struct Hazards<'d, const SLOTS: usize>(Source<'d>);

enum Source<'d> {
    AtHand(RefMut<'d, Pair>),
    Stack(Taken<'d>),
}

impl<const SLOTS: usize> Hazards<'_, SLOTS> {
    #[inline(always)]
    fn slots(&mut self) -> &mut [HazardPointer<'static, ()>] {
        match &mut self.0 {
            Source::AtHand(pair) => &mut pair[..SLOTS],
            Source::Stack(taken) => &mut taken.pair[..SLOTS],
        }
    }
}

impl<const SLOTS: usize> Drop for Hazards<'_, SLOTS> {
    #[inline(always)]
    fn drop(&mut self) {
        self.slots().iter_mut().for_each(HazardPointer::reset_protection);
    }
}

// SAFETY: `protect` returns a node only if the link still held it after its address was published,
// the domain destroys no node whose address is published, and no two pins share a hazard pointer.
unsafe impl Peer for Haphazard {
    const PROTECTS_REGIONS: bool = false;
    const KEEPS_REGION: bool = true;
    type Pin<'d, const SLOTS: usize> = Hazards<'d, SLOTS>;
    type Region<'d> = RefCell<Taken<'d>>;

    // Acquire pairs with `replace`.
    plain_links!(*mut T, |_, link| link.load(Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) -> Hazards<'_, SLOTS> {
        Hazards(Source::Stack(self.take_pair()))
    }

    #[inline(always)]
    fn pin_in<'r, const SLOTS: usize>(
        &'r self,
        region: Option<&'r Self::Region<'_>>,
    ) -> Hazards<'r, SLOTS> {
        match region.and_then(|region| region.try_borrow_mut().ok()) {
            Some(taken) => Hazards(Source::AtHand(RefMut::map(taken, |taken| &mut *taken.pair))),
            None => self.pin(),
        }
    }

    #[inline(always)]
    fn region(&self) -> Self::Region<'_> {
        RefCell::new(self.take_pair())
    }

    /// The library's own `protect_ptr`, but publishing the address without its mark.
    #[inline(always)]
    fn protect<T: 'static, const N: usize>(
        pin: &mut Self::Pin<'_, N>,
        slot: usize,
        link: &AtomicPtr<T>,
    ) -> *mut T {
        let mut seen = link.load(Relaxed);
        loop {
            pin.slots()[slot].protect_raw(seen.with_mark(false));
            // Pairs with the fence that the domain issues before it reads the hazard pointers.
            fence(SeqCst);
            // Acquire pairs with `replace`.
            let again = link.load(Acquire);
            if again == seen {
                return again;
            }
            seen = again;
        }
    }

    #[inline(always)]
    unsafe fn retire<T: Send + 'static, const N: usize>(&self, _: &Self::Pin<'_, N>, node: *mut T) {
        // SAFETY: the node is an unreachable box, retired once, whose readers use this domain.
        unsafe { self.domain.retire_ptr::<T, Box<T>>(node) };
    }
}
