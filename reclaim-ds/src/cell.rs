//! [`RcuCell`], and the reference that it hands out.

use crate::held::Held;
use crate::traits::impl_ref;
use crossbeam_utils::Backoff;
use reclaim_core::sync::Ordering::{AcqRel, Relaxed, Release};
use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
use std::fmt;

/// One shared value that is read often and replaced whole, such as a configuration.
///
/// Readers never wait and write to no shared word, except with `Lfrc` and the Stamp-it schemes. A
/// replaced value is retired, so it may outlive its last reader until the domain next collects. If
/// values are large and stores are rare, call [`flush`](Reclaimer::flush) after a store.
///
/// ```
/// use reclaim_ds::RcuCell;
/// use reclaim_epoch::Epoch;
///
/// let limit: RcuCell<u32, Epoch> = RcuCell::new(10);
/// let before = limit.load();
/// limit.update(|limit| limit * 2);
/// assert_eq!((*before, *limit.load()), (10, 20));
/// ```
pub struct RcuCell<T, R: Reclaimer> {
    /// A root that holds a node of `domain`, retired by the thread that replaces it. It is null only
    /// once `into_inner` has taken the node.
    current: Atomic<T, R>,
    domain: R,
}

// SAFETY: moving the cell moves its value. `Sync` is derived, and needs `T: Send + Sync`.
unsafe impl<T: Send, R: Reclaimer> Send for RcuCell<T, R> {}

/// A value that an [`RcuCell`] holds or once held. It stays alive for as long as this does.
///
/// It is a guard, so it may delay the domain's garbage, and is not `Send`: clone the value out.
pub struct Ref<'a, T, R: Reclaimer>(Held<'a, T, R>);

impl_ref!(Ref<T> => T, |this| &this.0);

impl<T, R: Reclaimer> RcuCell<T, R> {
    /// A cell in the scheme's process-wide domain.
    pub fn new(value: T) -> Self {
        Self::new_in(value, R::default())
    }

    /// A cell in `domain`.
    pub fn new_in(value: T, domain: R) -> Self {
        Self { current: Atomic::new(domain.alloc(value).into_ptr()), domain }
    }

    /// The cell's domain.
    pub fn domain(&self) -> &R {
        &self.domain
    }

    /// The current value.
    #[inline]
    pub fn load(&self) -> Ref<'_, T, R> {
        let mut guard = self.domain.guard();
        // SAFETY: `current` is a root, and is not null.
        unsafe {
            guard.acquire(&self.current);
            Ref(Held::new(guard))
        }
    }

    /// Returns the value.
    pub fn into_inner(self) -> T {
        let node = self.current.swap(MarkedPtr::null(), Relaxed);
        // SAFETY: the cell is ours alone, and `drop` now finds it empty.
        let value = unsafe { self.domain.take_back(node) }.into_inner();
        drop(self);
        value
    }
}

impl<T: Send + 'static, R: Reclaimer> RcuCell<T, R> {
    /// Replaces the value.
    pub fn store(&self, value: T) {
        // Pairs with `load` and other swaps: each sees the value that it finds complete.
        let old = self.current.swap(self.domain.alloc(value).into_ptr(), AcqRel);
        // SAFETY: the swap unlinked the node and gave it to this thread alone.
        unsafe { self.domain.retire(old) };
    }

    /// Replaces the value and returns the old one.
    pub fn swap(&self, value: T) -> Ref<'_, T, R> {
        let mut guard = self.domain.guard();
        // Pairs with `load` and other swaps, as in `store`.
        let old = self.current.swap(guard.alloc(value).into_ptr(), AcqRel);
        // SAFETY: the swap unlinked the node and gave it to this thread alone, which guards it
        // before it retires it.
        unsafe {
            guard.acquire_unchecked(old);
            guard.retire();
            Ref(Held::new(guard))
        }
    }

    /// Replaces the value with `f` of it, in one atomic step, and returns the new value.
    ///
    /// If another thread replaces the value meanwhile, `f` is called again with that one.
    pub fn update(&self, mut f: impl FnMut(&T) -> T) -> Ref<'_, T, R> {
        let backoff = Backoff::new();
        let new = loop {
            let Ref(old) = self.load();
            let node = old.guard().alloc(f(&old));
            let mut new = old.guard().sibling();
            // SAFETY: the node is ours, and `new` is read only if it gets published.
            unsafe { new.acquire_unchecked(node.as_ptr::<0>()) };
            // Pairs with `load` and the swaps.
            if self
                .current
                .compare_exchange(old.guard().as_ptr(), node.as_ptr(), Release, Relaxed)
                .is_ok()
            {
                let _published = node.into_ptr::<0>();
                // SAFETY: this thread's exchange unlinked the node.
                unsafe { old.guard().retire() };
                drop(old);
                break new;
            }
            backoff.spin();
        };
        drop(f);
        // SAFETY: it was aimed at the new node before that was shared.
        Ref(unsafe { Held::new(new) })
    }
}

impl<T, R: Reclaimer> Drop for RcuCell<T, R> {
    fn drop(&mut self) {
        let node = self.current.load(Relaxed);
        if !node.is_null() {
            // SAFETY: the node is still linked, and no `Ref` borrows the cell.
            drop(unsafe { self.domain.take_back(node) });
        }
    }
}

impl<T: Default, R: Reclaimer> Default for RcuCell<T, R> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T, R: Reclaimer> From<T> for RcuCell<T, R> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: fmt::Debug, R: Reclaimer> fmt::Debug for RcuCell<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RcuCell").field(&self.load()).finish()
    }
}
