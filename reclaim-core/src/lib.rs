//! One interface for safe memory reclamation in lock-free data structures.
//!
//! A thread that unlinks a node cannot free it at once, because other threads may still be reading
//! it. It *retires* the node instead, and a *scheme* destroys it once no [`Guard`] protects it.
//! This crate is the interface to all schemes, after Robison's proposal for C++ (N3712). Depend on
//! a scheme crate such as `reclaim-epoch`, which re-exports it, and write against [`Reclaimer`].
//!
//! | item | role |
//! | --- | --- |
//! | [`Reclaimer`] | a handle to a domain: one independent instance of a scheme |
//! | [`Shared`], [`AtomicShared`], [`Snapshot`] | counted pointers, with which a structure needs no `unsafe` and none of the rest |
//! | [`Owned`] | a node that no other thread can see |
//! | [`MarkedPtr`], [`Atomic`] | a pointer to a node with marks in its low bits, and a shared one |
//! | [`Guard`] | protects one node; its page states the protection contract |
//! | [`OwnedGuard`] | a guard that can move between threads |
//! | [`Region`] | makes the guards inside it cheaper |
//! | [`Tailed`] | a node's value with a slice at its end |
//! | [`RegionReclaimer`] | the schemes that can also defer closures and retire plain boxes |
//! | [`scheme`] | what only the author of a new scheme needs |
//!
//! ```
//! use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
//! use std::sync::atomic::Ordering::AcqRel;
//!
//! fn read_while_removing<R: Reclaimer>() {
//!     let domain = R::isolated();
//!     let slot: Atomic<String, R> = Atomic::new(domain.alloc("one".to_owned()).into_ptr());
//!
//!     let mut guard = domain.guard();
//!     // SAFETY: `slot` holds nodes of `domain`, which are retired only after they leave it.
//!     unsafe { guard.acquire(&slot) };
//!
//!     // Acquire pairs with the store that published the node.
//!     let old = slot.swap(MarkedPtr::null(), AcqRel);
//!     // SAFETY: the swap made `old` unreachable, and gave it to this thread alone.
//!     unsafe { domain.retire(old) };
//!     assert_eq!(guard.as_ref().unwrap(), "one");
//!
//!     drop(guard);
//!     domain.flush();
//!     assert_eq!(domain.stats().destroyed, 1);
//! }
//! # read_while_removing::<reclaim_epoch::Epoch>();
//! ```
//!
#![doc = include_str!("guarantees.md")]

mod atomic;
#[doc(hidden)]
pub mod boxes;
mod collect;
#[cfg(all(feature = "conformance", not(any(reclaim_loom, reclaim_shuttle))))]
#[doc(hidden)]
pub mod conformance;
#[doc(hidden)]
pub mod container_domain;
#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod counted;
mod deferring;
mod domain;
mod effort;
mod garbage;
mod guard;
mod marked;
mod mute;
mod owned;
mod owned_guard;
mod reclaimer;
mod region;
pub mod scheme;
mod shared;
mod stats;
#[doc(hidden)]
pub mod sync;
mod tailed;
#[doc(hidden)]
pub mod unwind;

/// What a scheme crate re-exports, so that its users need no other: `pub use reclaim_core::interface::*;`
pub mod interface {
    #[doc(no_inline)]
    pub use crate::{
        Atomic, AtomicShared, Guard, MarkedPtr, NodeValue, Owned, OwnedGuard, Reclaimer, Refused,
        Region, RegionReclaimer, Shared, Snapshot, Stats, Tailed, WithoutDestructors,
    };
}

pub use atomic::{Atomic, Refused};
#[doc(hidden)]
pub use collect::clock;
pub use deferring::RegionReclaimer;
pub use guard::Guard;
pub use marked::MarkedPtr;
pub use mute::WithoutDestructors;
pub use owned::Owned;
pub use owned_guard::OwnedGuard;
pub use reclaimer::Reclaimer;
pub use region::Region;
pub use shared::{AtomicShared, Shared, Snapshot};
pub use stats::Stats;
pub use tailed::{NodeValue, Tailed};
