//! The API of crossbeam-epoch 0.9, on the schemes of reclaim.
//!
//! Name this package under `[patch.crates-io]`, and every crate of a program that uses
//! crossbeam-epoch runs on it unchanged. The API is the Crossbeam project's design.
//!
//! A thread [pins](pin) itself before it reads an [`Atomic`], and stays pinned while it has a
//! [`Guard`]. A thread that unlinks an object [defers](Guard::defer_destroy) its destruction until
//! every thread that was pinned at that moment has let go.
//!
//! ```
//! use crossbeam_epoch::{self as epoch, Atomic, Owned};
//! use std::sync::atomic::Ordering::AcqRel;
//!
//! let slot = Atomic::new("old");
//! let guard = epoch::pin();
//! let old = slot.swap(Owned::new("new"), AcqRel, &guard);
//! // SAFETY: the swap has unlinked the object, and the guard keeps it alive.
//! unsafe {
//!     guard.defer_destroy(old);
//!     assert_eq!(*old.deref(), "old");
//! }
//! # drop(unsafe { slot.into_owned() });
//! ```
//!
//! The scheme is `NewEpoch`, unless one of the features `debra`, `qsr`, `stamp-it` and
//! `stamp-it-relaxed` is on. [`domain`] is the one item that the original lacks. The manual's page
//! `docs/from-crossbeam.md` lists what behaves differently.

#[cfg(crossbeam_loom)]
compile_error!(
    "reclaim's crossbeam-epoch does not run under `--cfg crossbeam_loom`: remove the patch for that build"
);

mod atomic;
mod collector;
mod deprecated;
mod guard;
mod owned;
mod pointable;
mod scheme;
mod shared;
mod tagged;

pub use atomic::{Atomic, CompareExchangeError};
pub use collector::{Collector, LocalHandle, default_collector, domain, is_pinned, pin};
#[allow(deprecated)]
pub use deprecated::{CompareAndSetError, CompareAndSetOrdering};
pub use guard::{Guard, unprotected};
pub use owned::Owned;
pub use pointable::Pointable;
pub use shared::Shared;
pub use tagged::Pointer;
