// Included once for each crate, which is `epoch` here.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::Ordering::AcqRel;
use std::time::Duration;

#[inline(never)]
pub fn pin(operations: u32) {
    for _ in 0..operations {
        black_box(&epoch::pin());
    }
}

#[inline(always)]
fn destroy_an_object(guard: &epoch::Guard) {
    let object = black_box(epoch::Owned::new(0_u64)).into_shared(guard);
    // SAFETY: no other thread has seen the object.
    unsafe { guard.defer_destroy(object) };
}

#[inline(never)]
pub fn pin_and_destroy(operations: u32) {
    for _ in 0..operations {
        destroy_an_object(&epoch::pin());
    }
}

#[inline(never)]
pub fn pin_and_defer(operations: u32) {
    for _ in 0..operations {
        let object = black_box(Box::new(0_u64));
        epoch::pin().defer(move || drop(object));
    }
}

/// What moka does for each write.
#[inline(never)]
pub fn pin_destroy_and_flush(operations: u32) {
    for _ in 0..operations {
        let guard = epoch::pin();
        destroy_an_object(&guard);
        guard.flush();
    }
}

/// Replaces a value `times` times, and returns how many were alive after each.
fn replace<T: Send>(times: usize, mut make: impl FnMut() -> T) -> Vec<usize> {
    let (handle, token) = (epoch::Collector::new().register(), Arc::new(()));
    let slot = epoch::Atomic::new((make(), token.clone()));
    let alive = Vec::from_iter((0..times).map(|_| {
        let (new, guard) = (epoch::Owned::new((make(), token.clone())), handle.pin());
        // SAFETY: the swap has unlinked the object, and the collector ends in this function.
        unsafe { guard.defer_destroy(slot.swap(new, AcqRel, &guard)) };
        drop(guard);
        Arc::strong_count(&token) - 1
    }));
    // SAFETY: no other thread has seen the slot.
    drop(unsafe { slot.into_owned() });
    alive
}

pub fn peak_of_large_values() -> usize {
    replace(1000, || black_box(vec![1_u8; 1 << 20])).into_iter().max().unwrap_or(0)
}

pub fn left_by_a_rare_writer() -> usize {
    replace(10, || std::thread::sleep(Duration::from_millis(1))).pop().unwrap_or(1) - 1
}

pub fn longest_call_after_a_stall() -> usize {
    let (collector, token) = (epoch::Collector::new(), Arc::new(()));
    let handle = collector.register();
    let mut stalled = Some(handle.pin());
    let defer_many = || {
        let handle = collector.register();
        (0..100_000).map(|_| token.clone()).for_each(|token| handle.pin().defer(move || token));
    };
    std::thread::scope(|scope| scope.spawn(defer_many).join().expect("deferring panicked"));
    let calls = (0..100_000).map(|_| {
        let before = Arc::strong_count(&token);
        drop(stalled.take().unwrap_or_else(|| handle.pin()));
        before - Arc::strong_count(&token)
    });
    calls.max().unwrap_or(0)
}
