//! An entry's value and its lock, and the hold that a guard has on them.
//!
//! Only a thread that has the lock to itself changes the state, and an entry leaves the inner map only
//! once it is `Removed`. So a lock on an entry in another state also keeps it alive, and needs no guard
//! of the domain. Unlocking does need one, since the next owner may remove the entry before that has
//! returned. A thread that has to wait owns a share of the entry, and holds nothing else back.
//!
//! The destructor of a retired value may want any key, so none runs while a call has one locked.
//!
//! A call may look at any number of entries before it gets one. It lets go of each quietly, so that it
//! runs no more destructors for that.

use crate::flat_map::{Entry, Ref};
use crate::held::Held;
use reclaim_core::counted::Counted;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{AtomicU8, AtomicU32};
use reclaim_core::{MarkedPtr, Reclaimer};
use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;

#[cfg(any(reclaim_loom, reclaim_shuttle))]
use super::model::RawRwLock;
#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
use parking_lot::{
    RawRwLock,
    lock_api::{RawRwLock as _, RawRwLockDowngrade as _},
};

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum State {
    /// Some call may be about to give the key a value. To all others the key is absent.
    Vacant,
    Present,
    Removed,
}

pub(super) struct Slot<V> {
    lock: RawRwLock,
    state: AtomicU8,
    /// The calls of `entry` that have made this one or wait for it, and have yet to lock it. A removal leaves the
    /// entry vacant for them. Its maker has no other copy of the key, and the others keep their place in the queue.
    awaited_by: AtomicU32,
    /// Something exactly while the state is `Present`.
    value: UnsafeCell<Option<V>>,
}

// SAFETY: as for any readers-writer lock: threads share the value, or have it one at a time.
unsafe impl<V: Send + Sync> Sync for Slot<V> {}

impl<V> Slot<V> {
    pub(super) fn vacant() -> Self {
        #[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
        let lock = RawRwLock::INIT;
        #[cfg(any(reclaim_loom, reclaim_shuttle))]
        let lock = RawRwLock::default();
        let (state, awaited_by) = (AtomicU8::new(State::Vacant as u8), AtomicU32::new(1));
        Self { lock, state, awaited_by, value: UnsafeCell::new(None) }
    }

    #[inline]
    pub(super) fn is(&self, state: State) -> bool {
        // Pairs with `Locked::set`, as the links of other containers do.
        self.state.load(SeqCst) == state as u8
    }

    pub(super) fn into_value(self) -> Option<V> {
        self.value.into_inner()
    }

    #[inline]
    fn try_lock(&self, exclusive: bool) -> bool {
        if exclusive { self.lock.try_lock_exclusive() } else { self.lock.try_lock_shared() }
    }
}

pub(super) type Node<K, V> = Counted<Entry<K, Slot<V>>>;
pub(super) type Found<'a, K, V, R> = Ref<'a, K, Slot<V>, R>;

/// Gives up an entry that a call has looked at.
#[inline(always)]
pub(super) fn let_go<K, V, R: Reclaimer>(found: Found<'_, K, V, R>) {
    found.0.into_guard().drop_quietly();
}

/// The lock of an entry, which is not `Removed`.
pub(super) struct Locked<'a, K, V, R: Reclaimer, const EXCLUSIVE: bool> {
    node: MarkedPtr<Node<K, V>>,
    domain: &'a R,
}

// SAFETY: a shared reference to it gives only the key and the value.
unsafe impl<K: Sync, V: Sync, R: Reclaimer, const EXCLUSIVE: bool> Sync
    for Locked<'_, K, V, R, EXCLUSIVE>
{
}

/// What a call locks an entry for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Value,
    /// It takes a vacant entry too, and removes that unless it gives it a value.
    Key,
}

/// Why an entry was not locked.
pub(super) enum Refusal {
    Busy,
    /// What the call wanted has gone.
    Gone,
}

impl<'a, K, V, R: Reclaimer, const EXCLUSIVE: bool> Locked<'a, K, V, R, EXCLUSIVE> {
    /// Locks an entry of a map in `domain`, if that takes no waiting.
    #[inline(always)]
    pub(super) fn try_new(
        found: &Found<'a, K, V, R>,
        domain: &'a R,
        wanted: Wanted,
    ) -> Result<Self, Refusal> {
        if !found.try_lock(EXCLUSIVE) {
            return Err(Refusal::Busy);
        }
        // SAFETY: the lock has just been taken, and `found` keeps the entry meanwhile.
        unsafe { Self::unless_gone(found.0.guard().as_ptr(), domain, wanted) }.ok_or(Refusal::Gone)
    }

    /// Locks it, and returns `None` if it turns out to have no value.
    #[inline(always)]
    pub(super) fn with_value(found: Found<'a, K, V, R>, domain: &'a R) -> Option<Self> {
        Self::new(found, domain, Wanted::Value)
    }

    /// Locks it, and returns `None` if what is `wanted` turns out to have gone.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(found: Found<'a, K, V, R>, domain: &'a R, wanted: Wanted) -> Option<Self> {
        let locked = match Self::try_new(&found, domain, wanted) {
            Ok(locked) => Some(locked),
            Err(Refusal::Gone) => None,
            Err(Refusal::Busy) => return Self::after_waiting(found, domain, wanted),
        };
        let_go(found);
        locked
    }

    #[cold]
    #[inline(never)]
    fn after_waiting(found: Found<'a, K, V, R>, domain: &'a R, wanted: Wanted) -> Option<Self> {
        let (node, share) = (found.0.guard().as_ptr(), found.0.share());
        let_go(found);
        // The wait may be long, and only `Qsr` needs to be told.
        if R::PROTECTS_REGIONS {
            domain.offline();
        }
        let (Slot { lock, awaited_by, .. }, place) =
            (&share.value, u32::from(wanted == Wanted::Key));
        awaited_by.fetch_add(place, Relaxed);
        if EXCLUSIVE {
            lock.lock_exclusive()
        } else {
            lock.lock_shared()
        }
        awaited_by.fetch_sub(place, Relaxed);
        // SAFETY: the lock has just been taken, and the share keeps the entry meanwhile.
        let locked = unsafe { Self::unless_gone(node, domain, wanted) };
        drop(share);
        locked
    }

    /// # Safety
    ///
    /// The caller has just locked `node`, and keeps it alive until this returns.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn unless_gone(
        node: MarkedPtr<Node<K, V>>,
        domain: &'a R,
        wanted: Wanted,
    ) -> Option<Self> {
        let locked = ManuallyDrop::new(Self { node, domain });
        let is_gone = match wanted {
            Wanted::Value => !locked.has_value(),
            Wanted::Key => locked.slot().is(State::Removed),
        };
        if is_gone {
            // SAFETY: the caller's condition.
            unsafe { Self::unlock(locked.slot()) };
            return None;
        }
        Some(ManuallyDrop::into_inner(locked))
    }

    /// # Safety
    ///
    /// The caller gives up the slot's lock, and keeps the entry alive until this returns.
    #[inline(always)]
    unsafe fn unlock(slot: &Slot<V>) {
        // SAFETY: the caller's condition.
        unsafe { if EXCLUSIVE { slot.lock.unlock_exclusive() } else { slot.lock.unlock_shared() } }
    }

    #[inline(always)]
    fn entry(&self) -> &Entry<K, Slot<V>> {
        // SAFETY: the lock keeps the entry alive. In `unless_gone`, where it may be removed, the caller does.
        unsafe { self.node.as_ref().unwrap_unchecked() }
    }

    #[inline(always)]
    fn slot(&self) -> &Slot<V> {
        &self.entry().value
    }

    #[inline(always)]
    pub(super) fn key(&self) -> &K {
        &self.entry().key
    }

    #[inline(always)]
    pub(super) fn value(&self) -> Option<&V> {
        // SAFETY: with the lock held, only `&mut self` could write it.
        unsafe { &*self.slot().value.get() }.as_ref()
    }

    #[inline(always)]
    pub(super) fn has_value(&self) -> bool {
        self.value().is_some()
    }

    /// A guard of the domain on the entry.
    #[inline(always)]
    pub(super) fn hold(&self) -> Held<'a, Node<K, V>, R> {
        let mut guard = self.domain.guard();
        // SAFETY: the node is of this domain, and can be retired only after the lock has gone.
        unsafe {
            guard.acquire_unchecked(self.node);
            Held::new(guard)
        }
    }
}

impl<'a, K, V, R: Reclaimer> Locked<'a, K, V, R, true> {
    #[inline(always)]
    pub(super) fn pair_mut(&mut self) -> (&K, Option<&mut V>) {
        // SAFETY: the lock is this thread's alone, and `&mut self` borrows it.
        (self.key(), unsafe { &mut *self.slot().value.get() }.as_mut())
    }

    #[inline(always)]
    fn set(&mut self, state: State, value: Option<V>) -> Option<V> {
        // SAFETY: as in `pair_mut`.
        let old = unsafe { self.slot().value.get().replace(value) };
        // Pairs with `Slot::is`.
        self.slot().state.store(state as u8, SeqCst);
        old
    }

    pub(super) fn downgrade(self) -> Locked<'a, K, V, R, false> {
        let this = ManuallyDrop::new(self);
        // SAFETY: the lock is this thread's alone, and passes to the result.
        unsafe { this.slot().lock.downgrade() };
        Locked { node: this.node, domain: this.domain }
    }

    /// The caller is the one that has made the entry.
    pub(super) fn note_maker(&self) {
        self.slot().awaited_by.fetch_sub(1, Relaxed);
    }

    /// Gives a vacant entry its value.
    #[inline(always)]
    pub(super) fn fill(&mut self, value: V) {
        self.set(State::Present, Some(value));
    }

    /// Takes the value out, gives the entry up and unlocks it. Returns a guard that keeps it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn remove(self) -> (Option<V>, Held<'a, Node<K, V>, R>) {
        let (held, mut this) = (self.hold(), ManuallyDrop::new(self));
        let state =
            if held.value.awaited_by.load(Relaxed) > 0 { State::Vacant } else { State::Removed };
        let value = this.set(state, None);
        // SAFETY: `this` is never dropped, and the guard keeps the entry.
        unsafe { Self::unlock(&held.value) };
        (value, held)
    }
}

/// The lock of an entry of whatever type.
pub(super) struct AnyLocked<'a, R> {
    node: *mut (),
    domain: &'a R,
    unlock: unsafe fn(*mut (), &'a R),
}

impl<'a, K, V, R: Reclaimer, const EXCLUSIVE: bool> Locked<'a, K, V, R, EXCLUSIVE> {
    pub(super) fn into_any(self) -> AnyLocked<'a, R> {
        let Self { node, domain } = *ManuallyDrop::new(self);
        let unlock = |node, domain| drop(Self { node: MarkedPtr::from_word(node), domain });
        AnyLocked { node: node.into_word(), domain, unlock }
    }
}

impl<R> Drop for AnyLocked<'_, R> {
    fn drop(&mut self) {
        // SAFETY: all three are from one `Locked`, whose lock this has taken over.
        unsafe { (self.unlock)(self.node, self.domain) }
    }
}

impl<K, V, R: Reclaimer, const EXCLUSIVE: bool> Drop for Locked<'_, K, V, R, EXCLUSIVE> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the lock is ours, and the guard keeps the entry.
        unsafe { Self::unlock(&self.hold().value) };
    }
}
