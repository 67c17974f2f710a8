//! How both schemes use the local retire lists and the global list of sorted sublists.
//!
//! A thread's own list is sorted by stamp because stamps only rise, so reclaiming stops at the
//! first node that must stay. What a leaving thread cannot reclaim goes to the global list, where
//! the thread that was holding it back will find it.

use reclaim_core::scheme::{Scheme, Stamp, Sweep, Thread};

/// The lowest stamp that any thread in a region has, or a bound below it.
///
/// # Safety
///
/// No guard protects a node whose stamp is at most the returned one, and the reads of those that
/// did happen before the return.
pub(crate) unsafe trait LowestStamp {
    fn lowest(&self) -> Stamp;
}

/// Reclaims from the thread's own list. `order` is that of the sweep's domain, here and below.
pub(crate) fn reclaim_local<S: Scheme>(sweep: &mut Sweep<'_, S>, order: &impl LowestStamp) {
    // SAFETY: by the contract of `LowestStamp`.
    unsafe { sweep.destroy_own_until(order.lowest()) };
}

/// Reclaims from the global list.
///
/// A thread that left meanwhile found the list empty, since this one had taken it. So this one
/// starts over if it has put nodes back and the lowest stamp has moved.
pub(crate) fn reclaim_global<S: Scheme>(sweep: &mut Sweep<'_, S>, order: &impl LowestStamp) {
    loop {
        let lowest = order.lowest();
        // SAFETY: by the contract of `LowestStamp`.
        let put_back = unsafe { sweep.destroy_shared_until(lowest) };
        if !put_back || order.lowest() == lowest {
            return;
        }
    }
}

/// Hands the thread's list to the global one, if it has left and holds more than `threshold` nodes.
pub(crate) fn hand_over<S: Scheme>(thread: &Thread<S>, threshold: u32) {
    if !thread.has_entered() && thread.own_garbage() > threshold as usize {
        thread.hand_over();
    }
}
