//! A link that owns a count, and what a reader takes from it.

use super::Shared;
use super::node::{Inner, domain};
use crate::atomic::const_unless_loom;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::{Atomic, Guard, MarkedPtr, Reclaimer};
use std::fmt;

/// A link that threads share. It is null, or keeps a [`Shared`] value alive.
///
/// It can be a field of a structure's node, or a cell of its own that may be empty or `static`. All
/// calls on all links take effect in one order, and none waits for another.
///
/// ```
/// use reclaim_core::{AtomicShared, Shared};
///
/// static MOTTO: AtomicShared<&str, reclaim_epoch::Epoch> = AtomicShared::null();
///
/// MOTTO.store(Some(Shared::new("first")));
/// let (snapshot, handle) = (MOTTO.load(), MOTTO.load_shared().unwrap());
/// MOTTO.store(None);
/// assert_eq!((snapshot.as_ref(), *handle), (Some(&"first"), "first"));
/// ```
///
/// A link also holds a *mark* of `BITS` bits, at most three, as Harris's list needs for its deleted nodes.
/// [`try_mark`](Self::try_mark) has an example. Only the methods that name a mark store one other than zero.
pub struct AtomicShared<T, R: Reclaimer, const BITS: u32 = 0>(Atomic<Inner<T, R>, R, BITS>);

/// What an [`AtomicShared`] held at one moment, perhaps null. It keeps that value alive, even if the link
/// changes or is dropped.
///
/// It is cheaper than a [`Shared`], since it is a [`Guard`] and adds to no count. So it stays on its thread,
/// and with most schemes delays other garbage. To keep the value for long, call [`to_shared`](Self::to_shared).
#[must_use = "a snapshot keeps nothing once it is dropped"]
pub struct Snapshot<T, R: Reclaimer> {
    guard: Guard<'static, Inner<T, R>, R>,
    mark: usize,
}

// Every access to a link is `SeqCst`. They pair with each other, so who finds a node sees it complete.
impl<T, R: Reclaimer, const BITS: u32> AtomicShared<T, R, BITS> {
    const_unless_loom! {
        /// A link to nothing.
        #[inline]
        pub fn null() -> Self {
            Self(Atomic::null())
        }
    }

    /// A link that holds `value`: a [`Shared`], or an `Option` of one.
    #[inline]
    pub fn new(value: impl Into<Option<Shared<T, R>>>) -> Self {
        Self(Atomic::new(Shared::into_link(value.into())))
    }

    /// A guard that the link has validated. The link's count then stays until the guard has gone.
    #[inline(always)]
    fn acquire(&self) -> Snapshot<T, R> {
        // SAFETY: links hold nodes of that domain, and one that is overwritten is retired afterwards. The link
        // is borrowed, so it is not dropped meanwhile.
        let (guard, seen) = unsafe { Guard::acquiring(domain::<R>().enter(), &self.0) };
        Snapshot { guard, mark: seen.mark() }
    }

    /// What the link holds.
    #[inline(always)]
    pub fn load(&self) -> Snapshot<T, R> {
        let snapshot = self.acquire();
        snapshot.guard.as_ref().inspect(|inner| inner.mark_seen());
        snapshot
    }

    /// What the link holds, as a handle that can be kept and sent.
    #[inline]
    pub fn load_shared(&self) -> Option<Shared<T, R>> {
        let snapshot = self.acquire();
        let handle = snapshot.to_shared();
        drop(snapshot);
        handle
    }

    /// Replaces what the link holds.
    #[inline]
    pub fn store(&self, new: Option<Shared<T, R>>) {
        // SAFETY: the link was an owner of what it held.
        unsafe { release_overwritten(self.0.swap(Shared::into_link(new), SeqCst)) }
    }

    /// Replaces what the link holds, and returns that.
    #[inline]
    pub fn swap(&self, new: Option<Shared<T, R>>) -> Option<Shared<T, R>> {
        // SAFETY: the link's count passes to the handle. The mark has the last owner wait for any reader that
        // is on its way from the link.
        let old = unsafe { Shared::from_link(self.0.swap(Shared::into_link(new), SeqCst)) };
        old.inspect(|old| old.inner().set_seen())
    }

    /// Stores `new`, if the link holds the value of `current` with the same mark.
    ///
    /// ```
    /// use reclaim_core::{AtomicShared, Shared};
    ///
    /// let count: AtomicShared<u32, reclaim_epoch::Epoch> = AtomicShared::new(Shared::new(1));
    /// let seen = count.load();
    /// assert!(count.compare_exchange(&seen, Some(Shared::new(2))).is_ok());
    /// assert!(count.compare_exchange(&seen, Some(Shared::new(3))).is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// Gives `new` back, if the link holds something else.
    #[inline]
    pub fn compare_exchange(
        &self,
        current: &Snapshot<T, R>,
        new: Option<Shared<T, R>>,
    ) -> Result<(), Option<Shared<T, R>>> {
        self.compare_exchange_marked(current, new, 0)
    }

    /// As [`compare_exchange`](Self::compare_exchange), and stores `mark` with `new`.
    ///
    /// # Errors
    ///
    /// Gives `new` back, if the link holds something else.
    ///
    /// # Panics
    ///
    /// If either mark has more than `BITS` bits.
    #[inline]
    pub fn compare_exchange_marked(
        &self,
        current: &Snapshot<T, R>,
        new: Option<Shared<T, R>>,
        mark: usize,
    ) -> Result<(), Option<Shared<T, R>>> {
        let (current, mark) = (current.as_link(), checked::<BITS>(mark));
        let new = Shared::into_link(new);
        // SAFETY: either the link was an owner of what it held, or the count of `new` is still ours.
        unsafe {
            match self.0.compare_exchange(current, new.with_mark(mark), SeqCst, SeqCst) {
                Ok(old) => release_overwritten(old),
                Err(_) => return Err(Shared::from_link(new)),
            }
        }
        Ok(())
    }

    /// Changes only the mark, if the link holds the value of `current` with the same mark. Says whether it did.
    ///
    /// ```
    /// use reclaim_core::{AtomicShared, Shared};
    ///
    /// let next: AtomicShared<u32, reclaim_epoch::Epoch, 1> = AtomicShared::new(Shared::new(7));
    /// let unmarked = next.load();
    /// assert!(next.try_mark(&unmarked, 1));
    /// assert!(next.compare_exchange(&unmarked, None).is_err());
    /// assert_eq!((next.load().mark(), next.load().as_ref()), (1, Some(&7)));
    /// ```
    ///
    /// # Panics
    ///
    /// If either mark has more than `BITS` bits.
    #[inline]
    pub fn try_mark(&self, current: &Snapshot<T, R>, mark: usize) -> bool {
        let current = current.as_link();
        self.0
            .compare_exchange(current, current.with_mark(checked::<BITS>(mark)), SeqCst, SeqCst)
            .is_ok()
    }

    /// The link's mark. It takes no snapshot.
    #[inline]
    pub fn mark(&self) -> usize {
        self.0.load(SeqCst).mark()
    }
}

#[inline(always)]
#[track_caller]
fn checked<const BITS: u32>(mark: usize) -> usize {
    assert!(mark >> BITS == 0, "the mark has more bits than the link");
    mark
}

/// # Safety
///
/// The caller has overwritten `old` in a link.
#[inline(always)]
unsafe fn release_overwritten<T, R: Reclaimer, const BITS: u32>(old: MarkedPtr<Inner<T, R>, BITS>) {
    // SAFETY: the caller's condition.
    old.node().inspect(|&node| unsafe { Inner::<T, R>::release_overwritten(node) });
}

impl<T, R: Reclaimer> Snapshot<T, R> {
    /// The value, or `None` if the link was null.
    #[inline(always)]
    pub fn as_ref(&self) -> Option<&T> {
        self.guard.as_ref().map(|inner| &inner.value)
    }

    /// A handle to the value, or `None` if the link was null. It does not matter what the link holds by now.
    #[inline]
    pub fn to_shared(&self) -> Option<Shared<T, R>> {
        self.guard.as_ref()?.add_owner();
        // SAFETY: it has just been counted. While a snapshot lives, the node's last owner is a retire that stays.
        unsafe { Shared::from_link(self.guard.as_ptr::<0>()) }
    }

    /// Whether the link was null, whatever its mark.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.as_ref().is_none()
    }

    /// The mark that the link had.
    #[inline]
    pub fn mark(&self) -> usize {
        self.mark
    }

    /// The same value with another mark, to compare with a link that should hold that.
    #[inline]
    pub fn with_mark(self, mark: usize) -> Self {
        Self { mark, ..self }
    }

    /// Whether both lead to the same value or are both null, whatever their marks.
    #[inline]
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.guard.as_ptr::<0>() == other.guard.as_ptr()
    }

    #[inline(always)]
    fn as_link<const BITS: u32>(&self) -> MarkedPtr<Inner<T, R>, BITS> {
        self.guard.as_ptr().with_mark(checked::<BITS>(self.mark))
    }
}

impl<T, R: Reclaimer> Clone for Snapshot<T, R> {
    /// As [`Guard::clone`].
    #[inline]
    fn clone(&self) -> Self {
        Self { guard: self.guard.clone(), mark: self.mark }
    }
}

impl<T, R: Reclaimer, const BITS: u32> Drop for AtomicShared<T, R, BITS> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the link is an owner, and `&mut self` shuts out all who could be loading from it.
        drop(unsafe { Shared::<T, R>::from_link(self.0.load(Relaxed)) });
    }
}

impl<T, R: Reclaimer, const BITS: u32> Default for AtomicShared<T, R, BITS> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T, R: Reclaimer, const BITS: u32> From<Shared<T, R>> for AtomicShared<T, R, BITS> {
    fn from(value: Shared<T, R>) -> Self {
        Self::new(value)
    }
}

impl<T, R: Reclaimer, const BITS: u32> fmt::Debug for AtomicShared<T, R, BITS> {
    /// It shows only the address, since the values that it leads to may be many, or form a cycle.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicShared").field(&self.0.load(Relaxed)).finish()
    }
}

impl<T: fmt::Debug, R: Reclaimer> fmt::Debug for Snapshot<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("value", &self.as_ref()).field("mark", &self.mark).finish()
    }
}
