//! An allocator that charges each block to an account, so that tests can run side by side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
pub struct Account {
    bytes: AtomicUsize,
    allocations: AtomicUsize,
}

type Payer = Option<&'static Account>;

thread_local!(static PAYER: Cell<Payer> = const { Cell::new(None) });

impl Account {
    pub fn open() -> &'static Self {
        // Blocks may outlive a test, so accounts stay, and stay reachable for the leak checker.
        static ALL: Mutex<Vec<&Account>> = Mutex::new(Vec::new());
        let account = Box::leak(Box::default());
        ALL.lock().unwrap().push(account);
        account
    }

    /// Charges what this thread allocates in `work`. Whoever frees a block refunds it.
    pub fn charge<T>(&'static self, work: impl FnOnce() -> T) -> T {
        let outer = PAYER.replace(Some(self));
        let result = work();
        PAYER.set(outer);
        result
    }

    /// The bytes that are charged and not yet freed.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn allocations(&self) -> usize {
        self.allocations.load(Relaxed)
    }
}

/// Keeps each block's [`Payer`] behind its end.
struct Charging;

#[global_allocator]
static ALLOCATOR: Charging = Charging;

// SAFETY: a block is the system's, with the alignment asked for and at least the size.
unsafe impl GlobalAlloc for Charging {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Ok((whole, offset)) = layout.extend(Layout::new::<Payer>()) else {
            return std::ptr::null_mut();
        };
        // SAFETY: the size is not zero.
        let block = unsafe { System.alloc(whole) };
        if !block.is_null() {
            // SAFETY: `extend` made aligned room at `offset`.
            unsafe { block.add(offset).cast::<Payer>().write(PAYER.get()) };
            if let Some(account) = PAYER.get() {
                account.bytes.fetch_add(layout.size(), Relaxed);
                account.allocations.fetch_add(1, Relaxed);
            }
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `alloc` extended the same layout, and wrote the payer at that offset.
        unsafe {
            let (whole, offset) = layout.extend(Layout::new::<Payer>()).unwrap_unchecked();
            if let Some(account) = block.add(offset).cast::<Payer>().read() {
                account.bytes.fetch_sub(layout.size(), Relaxed);
            }
            System.dealloc(block, whole);
        }
    }
}
