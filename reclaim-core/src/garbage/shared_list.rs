//! A domain's shared retire list: a stack of sublists, each sorted by stamp.
//!
//! This is Stamp-it's global retire list, and every scheme's place for overflow and orphans. A
//! sweep takes the whole stack with one swap and pushes back what must stay, so there is no pop and
//! no ABA problem.

use super::Stamped;
use crate::scheme::Stamp;
use crate::sync::AtomicPtr;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use std::collections::VecDeque;
use std::ptr;

struct Sublist {
    entries: VecDeque<Stamped>,
    next: *mut Sublist,
}

#[derive(Default)]
pub(crate) struct SharedList {
    top: AtomicPtr<Sublist>,
}

impl SharedList {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.top.load(Relaxed).is_null()
    }

    pub(crate) fn push(&self, entries: Vec<Stamped>) {
        if !entries.is_empty() {
            let sublist = Sublist { entries: entries.into(), next: ptr::null_mut() };
            let sublist = Box::into_raw(Box::new(sublist));
            // SAFETY: it is a chain of one that nobody else has.
            unsafe { self.push_chain(sublist, sublist) };
        }
    }

    /// # Safety
    ///
    /// The caller owns the chain of boxes from `first` to `last`, and gives it up.
    unsafe fn push_chain(&self, first: *mut Sublist, last: *mut Sublist) {
        let mut top = self.top.load(Relaxed);
        loop {
            // SAFETY: the chain is not shared until the exchange succeeds.
            unsafe { (*last).next = top };
            // Pairs with the swap in `take_until`.
            match self.top.compare_exchange(top, first, Release, Relaxed) {
                Ok(_) => return,
                Err(seen) => top = seen,
            }
        }
    }

    /// Moves each sublist's entries to `out`, up to its first whose stamp is above `horizon`.
    /// Says whether any stay.
    pub(crate) fn take_until(&self, horizon: Stamp, out: &mut Vec<Stamped>) -> bool {
        if self.is_empty() {
            return false;
        }
        // Pairs with `push_chain`.
        let mut next = self.top.swap(ptr::null_mut(), Acquire);
        let (mut first, mut last) = (ptr::null_mut(), ptr::null_mut::<Sublist>());
        while !next.is_null() {
            // SAFETY: the swap gave this thread the whole chain of boxes.
            let mut sublist = unsafe { Box::from_raw(next) };
            next = sublist.next;
            let ready = sublist.entries.iter().take_while(|entry| entry.stamp <= horizon).count();
            out.extend(sublist.entries.drain(..ready));
            if !sublist.entries.is_empty() {
                sublist.next = first;
                first = Box::into_raw(sublist);
                if last.is_null() {
                    last = first;
                }
            }
        }
        if !first.is_null() {
            // SAFETY: the loop built this chain from boxes that this thread owns.
            unsafe { self.push_chain(first, last) };
        }
        !first.is_null()
    }
}
