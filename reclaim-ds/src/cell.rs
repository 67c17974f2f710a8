//! [`RcuCell`], and the references that it hands out.

use crate::held::{Held, OwnedHeld};
use crate::refs::impl_refs;
use crate::rerun::{Reruns, note_change};
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::counted::Counted;
use reclaim_core::sync::Backoff;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::unwind::Carried;
use reclaim_core::{Atomic, Guard, MarkedPtr, Reclaimer};
use std::fmt;

/// One shared value that is read often and replaced whole, such as a configuration.
///
/// Readers never wait and write to no shared word, except with `Lfrc` and the Stamp-it schemes. A
/// value that is replaced after a pause is dropped before the call returns, unless a reader is in the
/// way. The readers then drop it within their next few hundred loads.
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
    current: Atomic<Counted<T>, R>,
    domain: ContainerDomain<R>,
}

// SAFETY: moving the cell moves its value. `Sync` is derived, and needs `T: Send + Sync`.
unsafe impl<T: Send, R: Reclaimer> Send for RcuCell<T, R> {}

/// A value that an [`RcuCell`] holds or once held. It stays alive for as long as this does.
///
/// It is a guard, so it may delay the domain's garbage, and is not `Send`. An [`OwnedRef`] is.
pub struct Ref<'a, T, R: Reclaimer>(Held<'a, Counted<T>, R>);

/// A [`Ref`] that is `Send` and `Sync`, so that it can cross an `.await`. It keeps its own value and
/// nothing else. From [`RcuCell::load_owned`].
pub struct OwnedRef<'a, T, R: Reclaimer>(OwnedHeld<'a, Counted<T>, R>);

impl_refs!(Ref, OwnedRef<T> => T, |node| node);

impl<T, R: Reclaimer> RcuCell<T, R> {
    /// A cell in the scheme's process-wide domain.
    pub fn new(value: T) -> Self {
        Self::new_in(value, R::default())
    }

    /// A cell in `domain`.
    pub fn new_in(value: T, domain: R) -> Self {
        Self {
            current: Atomic::new(Counted::alloc_in(&domain, value).into_ptr()),
            domain: ContainerDomain::new(domain),
        }
    }

    /// The cell's domain.
    pub fn domain(&self) -> &R {
        &self.domain
    }

    /// The current value.
    #[inline]
    pub fn load(&self) -> Ref<'_, T, R> {
        // SAFETY: `current` is a root of the domain, and is not null.
        Ref(unsafe { Held::new(Guard::on(self.domain(), &self.current).0) })
    }

    /// The current value, as a reference that can move between threads.
    ///
    /// ```
    /// # use reclaim_ds::RcuCell;
    /// let cell: RcuCell<u32, reclaim_epoch::Epoch> = RcuCell::new(1);
    /// let before = cell.load_owned();
    /// cell.store(2);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(*before, 1));
    /// });
    /// ```
    #[inline]
    pub fn load_owned(&self) -> OwnedRef<'_, T, R> {
        let held = OwnedHeld::find(self.domain(), || Some(self.load().0));
        OwnedRef(held.expect("a cell is never empty"))
    }

    /// Returns the value.
    pub fn into_inner(self) -> T {
        let node = self.current.swap(MarkedPtr::null(), Relaxed);
        // SAFETY: the cell is ours alone, and `drop` now finds it empty.
        let value = Carried::new(Counted::into_inner(unsafe { self.domain.take_back(node) }));
        drop(self);
        value.into_inner()
    }
}

impl<T: Send + 'static, R: Reclaimer> RcuCell<T, R> {
    /// Replaces the value.
    pub fn store(&self, value: T) {
        let guard = self.domain.guard();
        // SAFETY: the exchange unlinked the node and gave it to this thread alone.
        unsafe { self.domain.retire(self.exchange(&guard, value)) };
    }

    /// Replaces the value and returns the old one.
    pub fn swap(&self, value: T) -> Ref<'_, T, R> {
        let mut guard = self.domain.guard();
        let old = self.exchange(&guard, value);
        // SAFETY: the exchange unlinked the node and gave it to this thread alone, which guards it
        // before it retires it.
        unsafe {
            guard.acquire_unchecked(old);
            guard.retire();
            Ref(Held::new(guard))
        }
    }

    /// Stores are seldom and their values often large, so each is worth a look at the clock.
    #[inline]
    fn before_retire(&self, guard: &Guard<'_, Counted<T>, R>) {
        guard.notice_pause();
        self.domain.note_retire(guard);
    }

    /// Links `value`, and returns the old node for the caller to retire.
    #[inline]
    fn exchange(&self, guard: &Guard<'_, Counted<T>, R>, value: T) -> MarkedPtr<Counted<T>> {
        self.before_retire(guard);
        // Pairs with `load` and other swaps: each sees the value that it finds complete.
        let old = self.current.swap(Counted::alloc(guard, value).into_ptr(), SeqCst);
        note_change(old.into_word());
        old
    }

    /// Replaces the value with `f` of it, in one atomic step, and returns the new value.
    ///
    /// If another thread replaces the value meanwhile, `f` is called again with that one.
    ///
    /// # Panics
    ///
    /// If `f` itself replaces the value each time, and so could never succeed.
    pub fn update(&self, mut f: impl FnMut(&T) -> T) -> Ref<'_, T, R> {
        self.try_update(move |old| Some(f(old)))
            .unwrap_or_else(|_| unreachable!("it never declines"))
    }

    /// As [`update`](Self::update), but leaves the value alone if `f` returns `None`.
    ///
    /// ```
    /// # use reclaim_ds::RcuCell;
    /// let seats: RcuCell<u32, reclaim_epoch::Epoch> = RcuCell::new(1);
    /// assert_eq!(*seats.try_update(|left| left.checked_sub(1)).unwrap(), 0);
    /// assert!(seats.try_update(|left| left.checked_sub(1)).is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the value that `f` has declined to replace.
    pub fn try_update(
        &self,
        f: impl FnMut(&T) -> Option<T>,
    ) -> Result<Ref<'_, T, R>, Ref<'_, T, R>> {
        let (mut f, backoff) = (Carried::new(f), Backoff::new());
        // This guard makes all attempts one stay in the domain.
        let (entry, mut reruns) = (self.domain.guard::<T>(), Reruns::default());
        let outcome = loop {
            let old = self.load().0;
            let Some(value) = reruns.run::<T, _>(Some(&old), || f(&old)) else {
                break Err(Ref(old));
            };
            let node = Counted::alloc(old.guard(), value);
            let mut new = old.guard().sibling();
            // SAFETY: the node is ours, and `new` is read only if it gets published.
            unsafe { new.acquire_unchecked(node.as_ptr::<0>()) };
            // Pairs with `load` and the swaps.
            if self
                .current
                .compare_exchange_owned(old.guard().as_ptr(), node, SeqCst, Relaxed)
                .is_ok()
            {
                note_change::<T>(&**old);
                self.before_retire(old.guard());
                // SAFETY: this thread's exchange unlinked the node.
                unsafe { old.guard().retire() };
                drop(old);
                // SAFETY: it was aimed at the new node before that was shared.
                break Ok(Ref(unsafe { Held::new(new) }));
            }
            backoff.spin();
        };
        drop(entry);
        drop(f);
        outcome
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
