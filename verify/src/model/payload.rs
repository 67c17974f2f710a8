//! The value that models protect.

use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::{AtomicUsize, Cell};
use std::borrow::Borrow;
use std::cmp::Ordering;
use std::{fmt, ptr};

thread_local! {
    static MADE: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
    static LIVE: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// A number that fails the model if it is read during or after its drop, or dropped twice.
///
/// Under loom it also fails unless its creation happens before each read, and each read before the
/// drop.
pub struct Payload {
    value: u64,
    /// Unique while the payload lives, so that a reader notices a successor at the same address.
    serial: u64,
    /// Under loom, a wrapper of its `UnsafeCell`.
    accesses: Cell<()>,
    /// Lets the checker switch threads within a read, and tells it that a read and a drop conflict.
    switch: AtomicUsize,
}

// SAFETY: `accesses` holds no data, and only the drop writes it.
unsafe impl Sync for Payload {}

impl Payload {
    const DROPPED: u64 = u64::MAX;

    /// A payload that holds `value`.
    pub fn new(value: u64) -> Self {
        LIVE.set(LIVE.get() + 1);
        let serial = MADE.replace(MADE.get() + 1);
        Self { value, serial, accesses: Cell::new(()), switch: AtomicUsize::new(0) }
    }

    /// How many payloads exist.
    pub fn live() -> usize {
        LIVE.get()
    }

    /// The value. Other threads may run meanwhile.
    pub fn read(&self) -> u64 {
        let serial = self.serial();
        assert!(serial < MADE.get(), "a value was read after its drop");
        self.switch.fetch_add(1, Relaxed);
        assert!(self.serial() == serial, "a value was dropped while it was read");
        self.accesses.get();
        self.value
    }

    fn serial(&self) -> u64 {
        // SAFETY: it is a reference. Volatile, since the compiler may assume that nothing changes it.
        unsafe { ptr::read_volatile(&self.serial) }
    }
}

impl Drop for Payload {
    fn drop(&mut self) {
        assert!(self.serial() < MADE.get(), "a value was dropped twice");
        self.switch.fetch_add(1, Relaxed);
        self.accesses.set(());
        // SAFETY: it is a reference. Volatile, since the compiler may assume that nothing reads it.
        unsafe { ptr::write_volatile(&mut self.serial, Self::DROPPED) };
        LIVE.set(LIVE.get().checked_sub(1).expect("more values were dropped than made"));
    }
}

impl Borrow<u64> for Payload {
    fn borrow(&self) -> &u64 {
        self.read();
        &self.value
    }
}

impl Ord for Payload {
    fn cmp(&self, other: &Self) -> Ordering {
        self.read().cmp(&other.read())
    }
}

impl PartialOrd for Payload {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Payload {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Payload {}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Payload").field(&self.value).finish()
    }
}
