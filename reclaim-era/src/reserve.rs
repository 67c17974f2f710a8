//! The eras that one thread reserves.
//!
//! Guards of the same era share one reservation. Most share the *base*, which is made on entering
//! and lasts as long as any guard does, so they write nothing. A guard that finds the era changed
//! moves to a counted slot, and the thread remembers its latest slot for the next such guard.

use reclaim_core::scheme::{Reservation, Scheme, Slot, Slots, Stamp, Thread};
use reclaim_core::sync::Ordering::SeqCst;
use reclaim_core::sync::{Cell, fence, rarely};
use std::iter;
use std::ptr::NonNull;

/// A reservation beyond the base.
#[derive(Debug)]
struct Counted {
    era: Reservation,
    /// The shields that use it, plus one while it is the latest.
    users: Cell<usize>,
}

impl Default for Counted {
    fn default() -> Self {
        Self { era: Reservation::default(), users: Cell::new(0) }
    }
}

// SAFETY: only the owner of the `Reservations` touches `users`.
unsafe impl Sync for Counted {}

type SlotRef = NonNull<Slot<Counted>>;

/// The slot that reserves the era which a guard relies on, unless the base does.
#[derive(Clone, Copy, Debug)]
pub struct Shield(Option<SlotRef>);

impl Shield {
    pub(crate) const BASE: Self = Self(None);

    #[inline]
    pub(crate) fn is_base(self) -> bool {
        self.0.is_none()
    }
}

/// The unsafe methods are for the *owner*, the thread that holds the record, and take only shields
/// that it has made here and not yet released.
#[derive(Debug)]
#[repr(C)]
pub struct Reservations {
    pub(crate) base: Reservation,
    latest: Cell<Option<SlotRef>>,
    slots: Slots<Counted>,
}

// SAFETY: `latest` points into `slots`, which do not move while one is taken.
unsafe impl Send for Reservations {}
// SAFETY: only the owner's methods touch `latest`.
unsafe impl Sync for Reservations {}

impl Default for Reservations {
    fn default() -> Self {
        Self { base: Reservation::default(), latest: Cell::new(None), slots: Slots::default() }
    }
}

/// Announces `era` ahead of the thread's later loads.
#[inline]
pub(crate) fn publish(thread: &Thread<impl Scheme>, reservation: &Reservation, era: Stamp) {
    reservation.set(era);
    // Pairs with the fences in `HazardEras::stamp` and `scan`. If ours comes first, they read at
    // least this era, and the scan sees it reserved. If theirs does, we see their nodes unlinked.
    fence(SeqCst);
    thread.check_in();
}

impl Reservations {
    /// # Safety
    ///
    /// Only the owner calls this, once it has released all shields.
    #[inline]
    pub(crate) unsafe fn leave(&self) {
        self.base.clear();
        if let Some(latest) = self.latest.get() {
            // SAFETY: the caller's condition.
            rarely(move || unsafe { self.release_latest(latest) });
        }
    }

    /// # Safety
    ///
    /// As for [`leave`](Self::leave).
    unsafe fn release_latest(&self, latest: SlotRef) {
        self.latest.set(None);
        // SAFETY: being the latest was the last use of the last taken slot.
        unsafe {
            self.unuse(latest);
            self.slots.shrink();
        }
    }

    /// The era that `shield`, which is of these reservations, relies on.
    #[inline]
    pub(crate) fn era_of(&self, shield: Shield) -> Stamp {
        // SAFETY: slots live as long as `self`.
        shield.0.map_or(&self.base, |slot| &unsafe { slot.as_ref() }.era).get()
    }

    /// Releases `old` and returns a shield for `era`.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, with its own shield.
    pub(crate) unsafe fn renew(
        &self,
        thread: &Thread<impl Scheme>,
        old: Shield,
        era: Stamp,
    ) -> Shield {
        // SAFETY: this is the owner, and slots live as long as `self`. Each `unuse` ends a use that
        // was counted: the old shield's, and that of being the latest.
        unsafe {
            let slot = match self.latest.get() {
                Some(latest) if latest.as_ref().era.get() == era => latest,
                _ => {
                    // This may allocate, and the allocator may make another slot the latest.
                    let slot = self.slots.take();
                    slot.as_ref().users.set(1);
                    publish(thread, &slot.as_ref().era, era);
                    if let Some(previous) = self.latest.replace(Some(slot)) {
                        self.unuse(previous);
                    }
                    slot
                }
            };
            self.release(old);
            self.share(Shield(Some(slot)))
        }
    }

    /// Counts one more user of the reservation behind `shield`, and returns that user's shield.
    ///
    /// # Safety
    ///
    /// Only the owner calls this, with its own shield.
    #[inline]
    pub(crate) unsafe fn share(&self, shield: Shield) -> Shield {
        if let Some(slot) = shield.0 {
            // SAFETY: slots live as long as `self`.
            let users = &unsafe { slot.as_ref() }.users;
            users.set(users.get() + 1);
        }
        shield
    }

    /// # Safety
    ///
    /// Only the owner calls this, with its own shield.
    #[inline]
    pub(crate) unsafe fn release(&self, shield: Shield) {
        if let Some(slot) = shield.0 {
            // SAFETY: `renew` counted this shield.
            rarely(move || unsafe { self.unuse(slot) });
        }
    }

    /// # Safety
    ///
    /// Only the owner calls this, once for each counted use of `slot`.
    unsafe fn unuse(&self, slot: SlotRef) {
        // SAFETY: slots live as long as `self`.
        let counted = unsafe { slot.as_ref() };
        counted.users.set(counted.users.get() - 1);
        if counted.users.get() == 0 {
            counted.era.clear();
            // SAFETY: the owner took the slot in `renew`, and it has no user left.
            unsafe { self.slots.put_back(slot) };
        }
    }

    /// The reserved eras, among any number of [`Stamp::NEVER`]. Any thread may call this.
    #[inline]
    pub(crate) fn eras(&self) -> impl Iterator<Item = Stamp> {
        iter::once(&self.base)
            .chain(self.slots.iter().map(|counted| &counted.era))
            .map(Reservation::get)
    }
}
