//! The node behind a [`Shared`](super::Shared), and when it may go.
//!
//! Handles and links are its *owners*, and are counted. Snapshots are not, so the last owner's end is not
//! always the node's. Two flags beside the count say what else to wait for.
//!
//! - **Retired.** An owner that is overwritten in its link cannot just go, since a reader may be on its way
//!   from that link. It passes its count to the scheme, by retiring the node, and is counted off when the
//!   scheme lets that go. This is Anderson, Blelloch and Wei's deferred decrement (2022). A node is retired
//!   once at a time: a second such owner goes at once, and leaves the node marked as seen.
//! - **Seen.** There may be a snapshot that no retire is waiting for. Retiring clears the flag, and a reader
//!   that finds it clear sets it. Clearing it is to the scheme what unlinking is: each guard is either
//!   waited for, or sees the flag clear.
//!
//! So a node with no owner left that is not seen has no snapshot either, and goes at once. One that is seen
//! is retired first. That is what keeps the old nodes of a queue from going one per collection, the weakness
//! that Jung, Kim, Parkinson and Kang describe (2024): when one is dropped, the next has long been retired.
//! A chain that was read and then dropped whole does need a scan for each node, but gets many in one call.

use crate::domain::DomainState;
use crate::garbage::{Judged, Retired};
use crate::scheme::{Node, Scheme, Thread};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicWord, MODEL};
use crate::{Owned, Reclaimer};
use std::marker::PhantomData;
use std::{mem, ptr};

/// From the low end: the two flags, the retires that are left for readers' sake, and the owners.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State(u64);

crate::impl_word!(State);

impl State {
    const SEEN: u64 = 1;
    const RETIRED: u64 = 2;
    const RETRY: u64 = 4;
    /// Readers that set out before a node was unlinked may mark it afterwards. It is retired again this
    /// often for them. If it is still seen then, it is probably still in use.
    const RETRIES: u64 = 3 * Self::RETRY;
    const OWNER: u64 = 16;

    #[inline]
    fn is(self, flag: u64) -> bool {
        self.0 & flag != 0
    }

    #[inline]
    fn has_one_owner(self) -> bool {
        self.0 < 2 * Self::OWNER
    }

    #[inline]
    fn newly_retired(self) -> Self {
        Self(self.0 & !Self::SEEN | Self::RETIRED | Self::RETRIES)
    }
}

#[repr(C)]
pub(super) struct Inner<T, R> {
    state: AtomicWord<State>,
    pub(super) value: T,
    scheme: PhantomData<fn() -> R>,
}

/// The process-wide domain of a scheme.
#[inline(always)]
pub(super) fn domain<R: Reclaimer>() -> &'static DomainState<R::Scheme> {
    let handle = R::default();
    let shared = ptr::from_ref(handle.raw_domain().shared());
    // Only a model's stand-in counts its handles, and finding that out would take a load.
    if !MODEL {
        mem::forget(handle);
    }
    // SAFETY: the default domain is the process-wide one, which never ends.
    unsafe { &*shared }
}

impl<T, R: Reclaimer> Inner<T, R> {
    /// A node with one owner.
    #[inline]
    pub(super) fn allocate(value: T) -> Node
    where
        T: Send + 'static,
    {
        const { assert!(R::Scheme::RETIRES_AGAIN, "the scheme does not set `Scheme::RETIRES_AGAIN`") };
        let inner =
            Self { state: AtomicWord::new(State(State::OWNER)), value, scheme: PhantomData };
        R::default().alloc(inner).into_ptr::<0>().node().expect("a node is not null")
    }

    /// The caller is an owner, or has a guard that was validated by a link. A count of 60 bits does not run over.
    #[inline]
    pub(super) fn add_owner(&self) {
        self.state.fetch_add(State(State::OWNER), Relaxed);
    }

    /// The caller has a guard on the node that it will keep, or has taken the node out of a link.
    #[inline(always)]
    pub(super) fn mark_seen(&self) {
        if !self.state.load(Relaxed).is(State::SEEN) {
            self.set_seen();
        }
    }

    /// Pairs with the changes of the state: a retire that follows finds the caller's guard, and the node gone
    /// from its link.
    #[inline]
    pub(super) fn set_seen(&self) {
        self.state.fetch_or(State(State::SEEN), Release);
    }

    /// Changes the state, and returns the old one. Once this has returned the node may be gone, so it holds
    /// a reference to the state alone.
    ///
    /// # Safety
    ///
    /// The node holds a `Self`, and the caller owns it until the change.
    #[inline]
    unsafe fn change(node: Node, change: impl Fn(State) -> State) -> State {
        // SAFETY: the caller's condition, and the state comes first.
        let state = unsafe { node.value::<AtomicWord<State>>().as_ref() };
        // All pair with each other: whatever an owner has done happens before the destructor.
        let mut seen = state.load(Acquire);
        while change(seen) != seen {
            match state.compare_exchange(seen, change(seen), AcqRel, Acquire) {
                Ok(_) => break,
                Err(now) => seen = now,
            }
        }
        seen
    }

    /// Gives up an owner that no reader is on its way from: a handle, or a link that is being dropped.
    ///
    /// # Safety
    ///
    /// The node holds a `Self`, and the caller is that owner.
    #[inline]
    pub(super) unsafe fn release(node: Node) {
        // SAFETY: the caller's condition. An owner that is not counted off passes to `judge`.
        unsafe {
            let before = Self::change(node, |state| match state.has_one_owner() {
                false => State(state.0 - State::OWNER),
                true if state.is(State::SEEN) => state.newly_retired(),
                true => state,
            });
            if before.has_one_owner() {
                Self::end(node, before);
            }
        }
    }

    /// # Safety
    ///
    /// The caller was the last owner, and found this `state`.
    #[inline(never)]
    unsafe fn end(node: Node, state: State) {
        // SAFETY: the caller's condition. A node that is not seen has no snapshot.
        unsafe {
            if state.is(State::SEEN) {
                domain::<R>().with_thread(Thread::follow_chain);
                Self::retire(node);
            } else {
                let retired = Retired::judged::<Self, R::Scheme>(node);
                domain::<R>().with_thread(|thread| thread.destroy_unretired(retired));
            }
        }
    }

    /// Gives up the owner that a link was until the caller overwrote it.
    ///
    /// # Safety
    ///
    /// As for [`release`](Self::release).
    #[inline]
    pub(super) unsafe fn release_overwritten(node: Node) {
        // SAFETY: the caller's condition. An earlier retire is an owner too, so the caller is not the last.
        unsafe {
            let before = Self::change(node, |state| match state.is(State::RETIRED) {
                true => State((state.0 - State::OWNER) | State::SEEN),
                false => state.newly_retired(),
            });
            if !before.is(State::RETIRED) {
                Self::retire(node);
            }
        }
    }

    /// # Safety
    ///
    /// The caller has just set the node's flag, or kept it set, and passes its count on.
    #[inline]
    unsafe fn retire(node: Node) {
        // SAFETY: `allocate` has checked that any thread may drop the value at any time.
        domain::<R>().enter().hand_in(unsafe { Retired::judged::<Self, R::Scheme>(node) });
    }
}

impl<T, R: Reclaimer> Judged for Inner<T, R> {
    unsafe fn judge(node: Node) {
        let is_due_again = |state: State| {
            state.is(State::SEEN) && (state.has_one_owner() || state.is(State::RETRIES))
        };
        // SAFETY: this call is an owner, until it counts itself off, retires again or frees the node. If it
        // is the last and the node is not seen, every snapshot and every reader on its way has been waited for.
        unsafe {
            if node.value::<Self>().as_ref().state.load(Relaxed).is(State::RETIRED) {
                domain::<R>().with_thread(|thread| R::Scheme::revive(thread, node));
            }
            let before = Self::change(node, |state| match state {
                _ if is_due_again(state) => {
                    State((state.0 & !State::SEEN) - (state.0 & State::RETRIES).min(State::RETRY))
                }
                _ if state.has_one_owner() => state,
                _ => State((state.0 & !State::RETIRED) - State::OWNER),
            });
            if is_due_again(before) {
                Self::retire(node);
            } else if before.has_one_owner() {
                drop(Owned::<Self, R>::from_node(domain::<R>(), node));
            }
        }
    }
}
