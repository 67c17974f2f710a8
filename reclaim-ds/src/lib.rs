//! Lock-free containers that run on any reclamation scheme.
//!
//! Each takes its scheme as a type parameter, so depend on this crate and on one scheme crate.
//! `new` uses the scheme's process-wide domain and `new_in` the one that it is given. All methods
//! take `&self`, and need no pinning, no registration and no `unsafe`.
//!
//! | container | what it is |
//! | --- | --- |
//! | [`FlatMap`], [`FlatSet`] | a hash map with atomic updates, and its set; they grow and shrink |
//! | [`LockMap`] | a hash map with a lock in each entry, for values that change in place |
//! | [`SkipMap`] | an ordered map, with ranges in both directions |
//! | [`SegmentQueue`] | an unbounded queue of array segments; the faster of the two |
//! | [`ListMap`] | Michael's hash map, in one list; slower than `FlatMap`, and never shrinks |
//! | [`LinkedQueue`] | Michael and Scott's queue, with a node per value |
//! | [`ListSet`] | Harris and Michael's sorted list, for small sets |
//! | [`RcuCell`] | one value that is read often and replaced whole |
//!
//! The list-based three are those of the Stamp-it paper. `ListMap` is also called [`HashMap`], and `LinkedQueue`
//! [`Queue`]. Those are not the types that the crate `reclaim` has under these names.
//!
//! ```
//! use reclaim_ds::{FlatMap, SegmentQueue};
//! use reclaim_stampit::{Reclaimer, StampIt};
//!
//! let jobs: SegmentQueue<String, StampIt> = SegmentQueue::new(); // the scheme's process-wide domain
//! jobs.push("build".to_owned());
//!
//! let domain = StampIt::isolated(); // a domain that nobody else can stall
//! let cache = FlatMap::new_in(domain.clone());
//! {
//!     let _region = domain.region(); // optional: one entry for many operations
//!     cache.insert(1, "one".to_owned());
//!     assert_eq!(*cache.get(&1).unwrap(), "one");
//! }
//! cache.remove(&1);
//! domain.flush(); // "one" has been dropped
//! assert_eq!(domain.stats().pending(), 0);
//! ```
//!
//! Removed values are dropped later, on any thread that uses the domain, which is why they must be
//! `Send + 'static`. A `Ref` or an iterator holds a guard, and with most schemes that delays all
//! garbage of the domain: drop it soon, or keep an `OwnedRef`, which delays nothing. The guarantees are listed in
//! [`reclaim_core`].

// Under a model checker, some sizes and periods are zero or one.
#![cfg_attr(
    any(reclaim_loom, reclaim_shuttle),
    allow(clippy::absurd_extreme_comparisons, clippy::modulo_one)
)]

// A call stays in the domain from its first guard to its last, and so holds one across any loop that
// makes and drops others. Core bounds the destructors of a call on that footing. `LockMap` holds none while it
// waits, and drops them quietly instead.
//
// Rust leaks a return value if a local's destructor then panics, and dropping a guard may run a
// destructor that does. So one rule holds for every function and closure that returns a user's value or a
// guard: it first drops all its other guards, by name. Until then it keeps a user's value in a `Carried`,
// in case that value's destructor panics as well.
//
// Every access to a link that a call's result rests on is `SeqCst`. These pair with each other as `Acquire`
// and `Release` would, and their one order is that of the calls. On x86 and Arm the instructions are the same.

pub mod cell;
mod chain;
#[cfg(all(feature = "conformance", not(any(reclaim_loom, reclaim_shuttle))))]
#[doc(hidden)]
pub mod conformance;
mod count;
pub mod flat_map;
pub mod flat_set;
mod held;
mod list;
pub mod lock_map;
pub mod map;
mod mixer;
pub mod queue;
mod refs;
mod rerun;
pub mod segment_queue;
#[cfg(feature = "serde")]
mod serde;
pub mod set;
pub mod skip_map;
mod traits;
mod turn;
mod update;

pub use cell::RcuCell;
pub use equivalent::Equivalent;
pub use flat_map::FlatMap;
pub use flat_set::FlatSet;
pub use lock_map::LockMap;
pub use map::{HashMap, HashMap as ListMap};
pub use queue::{Queue, Queue as LinkedQueue};
pub use reclaim_core::{Reclaimer, Region, Stats, WithoutDestructors};
pub use refs::{MappedRef, OwnedMappedRef};
pub use segment_queue::SegmentQueue;
pub use set::ListSet;
pub use skip_map::SkipMap;
