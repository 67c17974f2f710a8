//! A domain's shared retire list: a stack of sublists, each sorted by stamp.
//!
//! This is Stamp-it's global retire list, and every scheme's place for overflow and orphans. The
//! stack is only ever taken whole, or set while it is empty. No thread holds a pointer to a sublist
//! that it does not own, so there is no ABA problem.

use super::Stamped;
use crate::scheme::Stamp;
use crate::sync::AtomicPtr;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use std::collections::VecDeque;
use std::iter;
use std::ptr::{self, NonNull};

struct Sublist {
    entries: VecDeque<Stamped>,
    next: Option<NonNull<Sublist>>,
    /// The last sublist of the chain. Kept up to date only in the first.
    last: NonNull<Sublist>,
}

/// Sublists that one thread owns. Dropping them leaks them.
struct Chain(NonNull<Sublist>);

impl Chain {
    fn of(sublist: Box<Sublist>) -> Self {
        let only = NonNull::from(Box::leak(sublist));
        // SAFETY: the box is ours.
        unsafe { ((*only.as_ptr()).next, (*only.as_ptr()).last) = (None, only) };
        Self(only)
    }

    fn followed_by(self, rest: Option<Self>) -> Self {
        if let Some(Self(rest)) = rest {
            // SAFETY: both chains are ours, and `last` is right in the first sublist of each.
            unsafe {
                (*(*self.0.as_ptr()).last.as_ptr()).next = Some(rest);
                (*self.0.as_ptr()).last = (*rest.as_ptr()).last;
            }
        }
        self
    }

    fn into_sublists(self) -> impl Iterator<Item = Box<Sublist>> {
        let mut next = Some(self.0);
        iter::from_fn(move || {
            // SAFETY: the chain is made of leaked boxes, and each is visited once.
            let sublist = unsafe { Box::from_raw(next?.as_ptr()) };
            next = sublist.next;
            Some(sublist)
        })
    }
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
            let sublist =
                Sublist { entries: entries.into(), next: None, last: NonNull::dangling() };
            self.put(Chain::of(Box::new(sublist)));
        }
    }

    fn take(&self) -> Option<Chain> {
        // Pairs with the exchange in `put`.
        NonNull::new(self.top.swap(ptr::null_mut(), Acquire)).map(Chain)
    }

    fn put(&self, mut chain: Chain) {
        // Pairs with the swap in `take`.
        while self
            .top
            .compare_exchange(ptr::null_mut(), chain.0.as_ptr(), Release, Relaxed)
            .is_err()
        {
            chain = chain.followed_by(self.take());
        }
    }

    /// Moves each sublist's entries to `out`, up to its first whose stamp is above `horizon`.
    /// Says whether any stay.
    pub(crate) fn take_until(&self, horizon: Stamp, out: &mut Vec<Stamped>) -> bool {
        if self.is_empty() {
            return false;
        }
        let mut kept = None;
        for mut sublist in self.take().into_iter().flat_map(Chain::into_sublists) {
            let ready = sublist.entries.iter().take_while(|entry| entry.stamp <= horizon).count();
            out.extend(sublist.entries.drain(..ready));
            if !sublist.entries.is_empty() {
                kept = Some(Chain::of(sublist).followed_by(kept));
            }
        }
        kept.map(|chain| self.put(chain)).is_some()
    }
}
