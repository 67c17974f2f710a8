//! The eras that one thread reserves.
//!
//! Each is in a slot that counts its users, and guards of the same era share one. New guards use the
//! *current* slot, so a guard that is kept for long holds its own era and slows no later one. The current
//! slot may also stay published with no guard on it, for a bias or for a region, and the next guard of
//! its era then needs no fence.
//!
//! A guard that is aimed after its era has ended moves to a *later* slot, which keeps the first one for it.
//! So a guard is always counted in just one slot, and is small enough for the compiler to keep in registers.

use reclaim_core::scheme::{Reservation, Scheme, Slot, Slots, Stamp, Thread};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use reclaim_core::sync::{AtomicWord, Cell, fence, rarely};
use std::ptr::NonNull;

/// What keeps a slot published: a number of guards, above one bit for each other reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Users(u64);

reclaim_core::impl_word!(Users);

impl Users {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const BIAS: Self = Self(1);
    pub(crate) const REGION: Self = Self(2);
    const GUARD: Self = Self(4);

    /// All but the guards.
    #[inline]
    pub(crate) fn standing(self) -> Self {
        Self(self.0 % Self::GUARD.0)
    }
}

#[derive(Debug, Default)]
pub struct Reserved {
    pub(crate) era: Reservation,
    /// Only the owner writes it.
    users: AtomicWord<Users>,
    /// The era again, or in a later slot [`Stamp::NEVER`].
    first_era: Cell<Stamp>,
    /// In a later slot, the one that it keeps.
    first: Cell<Option<SlotRef>>,
}

// SAFETY: other threads read only the atomics.
unsafe impl Sync for Reserved {}

impl Reserved {
    /// The users, for another thread.
    #[inline]
    pub(crate) fn users(&self) -> Users {
        // Pairs with `set_users`: the reads of the guards that have gone happen before this.
        self.users.load(Acquire)
    }

    #[inline(always)]
    fn own_users(&self) -> Users {
        self.users.load(Relaxed)
    }

    #[inline(always)]
    fn set_users(&self, users: Users) {
        // Pairs with `users`.
        self.users.store(users, Release);
    }
}

/// A scheme whose threads announce eras in this way.
pub(crate) trait Reserving: Scheme<Announcement = Slots<Reserved>> {
    fn reservations(thread: &Thread<Self>) -> &Reservations;
}

/// A slot that the thread has taken. It is valid for as long as the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlotRef(NonNull<Slot<Reserved>>);

// SAFETY: it points into the record that holds it, and goes from thread to thread with that.
unsafe impl Send for SlotRef {}

impl SlotRef {
    #[inline(always)]
    fn get(&self) -> &Reserved {
        // SAFETY: records and guards are all that hold one, and neither outlives the domain.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub(crate) fn era(self) -> Stamp {
        self.get().era.get()
    }

    /// The era in which the slot's guards were made, unless that has ended for certain.
    #[inline(always)]
    pub(crate) fn first_era(self) -> Stamp {
        self.get().first_era.get()
    }

    /// Counts one more guard, with no fence.
    #[inline(always)]
    pub(crate) fn add_guard(self) -> Self {
        self.get().set_users(Users(self.get().own_users().0 + Users::GUARD.0));
        self
    }

    /// Announces `era` ahead of the thread's later loads.
    #[inline(always)]
    fn publish(self, thread: &Thread<impl Scheme>, era: Stamp) {
        self.get().era.set(era);
        // Pairs with the fences in `HazardEras::stamp` and `scan`. If ours comes first, they read at
        // least this era, and the scan sees it reserved. If theirs does, we see their nodes unlinked.
        fence(SeqCst);
        thread.check_in();
    }

    /// Moves a guard to a later slot of its own, which reserves the `era`.
    ///
    /// # Safety
    ///
    /// As for [`remove_guard`](Self::remove_guard).
    pub(crate) unsafe fn move_guard<S: Reserving>(
        self,
        thread: &Thread<S>,
        era: impl Fn() -> Stamp,
    ) -> Self {
        // SAFETY: this thread has the record.
        let later = Self(unsafe { thread.announcement().take() });
        later.get().first.set(Some(self.get().first.get().unwrap_or(self).add_guard()));
        later.get().first_era.set(Stamp::NEVER);
        later.add_guard().publish(thread, era());
        // SAFETY: the caller's condition.
        unsafe { self.remove_guard(thread, true) };
        later
    }

    /// Counts one guard less.
    ///
    /// # Safety
    ///
    /// It is a slot of `thread`, and the caller gives up a guard that was counted in it.
    #[inline(always)]
    pub(crate) unsafe fn remove_guard<S: Reserving>(self, thread: &Thread<S>, is_last_rare: bool) {
        if self.remove(Users::GUARD) {
            // SAFETY: the caller's condition, and no user is left.
            let clear = move || unsafe { self.clear(thread) };
            if is_last_rare { rarely(clear) } else { clear() }
        }
    }

    /// Undoes the [`add_guard`](Self::add_guard) that came just before.
    #[inline(always)]
    pub(crate) fn take_guard_back(self) {
        self.remove(Users::GUARD);
    }

    /// Says whether no user is left.
    #[inline(always)]
    fn remove(self, users: Users) -> bool {
        let left = Users(self.get().own_users().0 - users.0);
        self.get().set_users(left);
        left == Users::NONE
    }

    /// # Safety
    ///
    /// It is a taken slot of `thread`, and has no user.
    #[inline(always)]
    unsafe fn clear<S: Reserving>(self, thread: &Thread<S>) {
        let own = S::reservations(thread);
        self.get().era.clear();
        self.get().first_era.set(Stamp::NEVER);
        if own.current.get() != Some(self) {
            // SAFETY: the caller's condition.
            rarely(move || unsafe { self.give_back(thread) });
        }
    }

    /// # Safety
    ///
    /// As for [`clear`](Self::clear), which has found that it is not the current slot.
    unsafe fn give_back<S: Reserving>(self, thread: &Thread<S>) {
        let first = self.get().first.take();
        // SAFETY: this thread has the record, and nothing uses the slot any more. It counted as a guard in its first.
        unsafe {
            thread.announcement().put_back(self.0);
            match first {
                Some(first) => first.remove_guard(thread, true),
                // The current slot may be the last in use of a large chunk, all of which scans would go on reading.
                None => leave_current(thread),
            }
        }
    }
}

/// The part that only the thread itself uses.
#[derive(Debug, Default)]
pub(crate) struct Reservations {
    current: Cell<Option<SlotRef>>,
}

impl Reservations {
    #[inline(always)]
    pub(crate) fn current(&self) -> Option<SlotRef> {
        self.current.get()
    }

    /// The era that the current slot reserves, or [`Stamp::NEVER`].
    #[inline]
    pub(crate) fn published(&self) -> Stamp {
        self.current().map_or(Stamp::NEVER, SlotRef::first_era)
    }

    /// What keeps the current slot published besides its guards.
    #[inline]
    pub(crate) fn standing(&self) -> Users {
        self.current.get().map_or(Users::NONE, |slot| slot.get().own_users().standing())
    }
}

/// Publishes the `era` in a current slot for one guard, and keeps it so for `standing`.
#[inline(always)]
pub(crate) fn renew<S: Reserving>(
    thread: &Thread<S>,
    standing: Users,
    era: impl Fn() -> Stamp,
) -> SlotRef {
    let own = S::reservations(thread);
    let is_free = |slot: &SlotRef| slot.get().own_users() < Users::GUARD;
    let slot = own.current.get().filter(is_free).unwrap_or_else(|| rarely(|| move_on(thread)));
    slot.get().set_users(Users(standing.0 + Users::GUARD.0));
    let era = era();
    slot.get().first_era.set(era);
    slot.publish(thread, era);
    slot
}

/// Makes another slot the current one.
fn move_on<S: Reserving>(thread: &Thread<S>) -> SlotRef {
    // SAFETY: this thread has the record. The allocator may come back here, so this goes first.
    let new = SlotRef(unsafe { thread.announcement().take() });
    leave_current(thread);
    S::reservations(thread).current.set(Some(new));
    new
}

/// Leaves the current slot to its guards, or gives it back if it has none. The next guard takes another.
fn leave_current<S: Reserving>(thread: &Thread<S>) {
    let own = S::reservations(thread);
    let standing = own.standing();
    if let Some(old) = own.current.take().filter(|old| old.remove(standing)) {
        old.get().era.clear();
        // SAFETY: this thread has the record, and the slot has no user left.
        unsafe { thread.announcement().put_back(old.0) };
    }
}

/// Ends the `reason` for keeping the current slot published, if the thread has it.
#[inline]
pub(crate) fn withdraw<S: Reserving>(thread: &Thread<S>, reason: Users) {
    let own = S::reservations(thread);
    if let Some(slot) =
        own.current.get().filter(|slot| own.standing() == reason && slot.remove(reason))
    {
        // SAFETY: it is the current slot, and has no user left.
        unsafe { slot.clear(thread) };
    }
}
