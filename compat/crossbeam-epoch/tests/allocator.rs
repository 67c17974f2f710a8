//! Objects under an allocator that checks every layout, and that pins and defers as a heap profiler might.

#![allow(clippy::undocumented_unsafe_blocks, reason = "the test owns all that it points to")]

use crossbeam_epoch::{Owned, domain, pin};
use reclaim_core::Reclaimer;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

thread_local! {
    static IS_PROFILING: Cell<bool> = const { Cell::new(false) };
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}
static WRONG_LAYOUTS: AtomicUsize = AtomicUsize::new(0);
static DROPS: AtomicUsize = AtomicUsize::new(0);

/// Keeps each block's layout in front of it.
struct Checking;

#[global_allocator]
static ALLOCATOR: Checking = Checking;

fn with_label(layout: Layout) -> (Layout, usize) {
    Layout::new::<Layout>().extend(layout).unwrap()
}

fn profile() {
    if IS_PROFILING.replace(false) {
        destroy(0_u64);
        IS_PROFILING.set(true);
    }
}

unsafe impl GlobalAlloc for Checking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        profile();
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        let (whole, offset) = with_label(layout);
        let block = unsafe { System.alloc(whole).add(offset) };
        unsafe { block.cast::<Layout>().sub(1).write(layout) };
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, claimed: Layout) {
        let layout = unsafe { block.cast::<Layout>().sub(1).read() };
        WRONG_LAYOUTS.fetch_add(usize::from(layout != claimed), Relaxed);
        let (whole, offset) = with_label(layout);
        unsafe { System.dealloc(block.sub(offset), whole) };
        profile();
    }
}

fn destroy<T>(value: T) {
    let guard = pin();
    unsafe { guard.defer_destroy(Owned::new(value).with_tag(1).into_shared(&guard)) };
}

struct Counted<T>(T);

impl<T> Drop for Counted<T> {
    fn drop(&mut self) {
        DROPS.fetch_add(1, Relaxed);
    }
}

/// Passes 3,000 objects between boxes, owners and the collector.
fn churn<T: Copy>(value: T) {
    for _ in 0..1000 {
        destroy(Counted(value));
        drop(Owned::new(Counted(value)).into_box());
        let (guard, boxed) = (pin(), Box::new(Counted(value)));
        unsafe { guard.defer_destroy(Owned::<Counted<T>>::from(boxed).into_shared(&guard)) };
    }
}

/// One test, so that the allocator's pin is the first of the process.
#[test]
fn every_object_is_dropped_once_and_freed_with_its_own_layout() {
    for is_profiling in [true, false] {
        IS_PROFILING.set(is_profiling);
        drop(std::hint::black_box(Box::new(0)));
        churn(());
        churn(1_u8);
        churn([1_u32; 2]);
        churn(1_u64);
        churn(1_u128);
        churn([1_u64; 16]);
        churn([1_u64; 17]);
        IS_PROFILING.set(false);
        domain().flush();
        assert_eq!((DROPS.swap(0, Relaxed), domain().stats().pending()), (7 * 3000, 0));
        assert_eq!(WRONG_LAYOUTS.load(Relaxed), 0);
    }
    let before = ALLOCATIONS.get();
    (0..10_000_usize).for_each(destroy);
    assert!(ALLOCATIONS.get() - before < 1000, "small objects do not reuse their memory");
}
