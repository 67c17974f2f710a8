//! Lock-free containers that threads share by reference: a hash map and set, an ordered map, a queue
//! and a read-mostly cell.
//!
//! # Usage
//!
//! [`HashMap`] works like the standard map, except that every method takes `&self`. Share it by
//! reference or in an `Arc`. There is nothing to lock, pin or register.
//!
//! ```
//! let ages = reclaim::HashMap::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| _ = ages.insert("Ada".to_owned(), 36));
//!     scope.spawn(|| _ = ages.insert("Alan".to_owned(), 41));
//! });
//! assert_eq!(*ages.get("Ada").unwrap(), 36);
//! assert_eq!(ages.get("Grace"), None);
//!
//! for entry in &ages {
//!     println!("{} is {}", entry.key(), entry.value());
//! }
//! ```
//!
//! Where the standard map gives you a `&V` or a `V`, this one gives you a [`Ref`](hash_map::Ref),
//! which dereferences to the value. It keeps that value alive even if the entry is replaced or
//! removed. It blocks nobody, so holding one while you write to the map cannot deadlock.
//!
//! ```
//! let names = reclaim::HashMap::from([(1, "one".to_owned())]);
//! let before = names.get(&1).unwrap();
//! names.insert(1, "uno".to_owned());
//! assert_eq!(*before, "one");
//! assert_eq!(*names.get(&1).unwrap(), "uno");
//! ```
//!
//! # Updating a value
//!
//! Other threads may be reading a value, so there is no `get_mut` and no `entry`. An update makes a
//! new value from the old one, and swaps it in as one atomic step. If another thread gets there
//! first, the closure runs again on that thread's value.
//!
//! ```
//! use reclaim::hash_map::Change;
//!
//! let stock = reclaim::HashMap::new();
//! stock.update_or_insert_with("tea", |count| count + 1, || 1);
//! stock.update("tea", |count| count * 2);
//!
//! // `compute` may insert, replace, remove or leave alone.
//! stock.compute("tea", |count| match count {
//!     Some(&count) if count > 2 => Change::Insert(count - 2),
//!     Some(_) => Change::Remove,
//!     None => Change::Keep,
//! });
//! assert!(stock.is_empty());
//! ```
//!
//! To change a value in place, give it an atomic or a lock of its own:
//!
//! ```
//! use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
//!
//! let hits = reclaim::HashMap::new();
//! hits.get_or_insert_with("/", || AtomicU64::new(0)).fetch_add(1, Relaxed);
//! assert_eq!(hits.get("/").unwrap().load(Relaxed), 1);
//! ```
//!
//! # Consistency
//!
//! Each call on one key takes effect at one instant. Calls on the whole map (`len`, `iter`, `retain`,
//! `clear`, `clone`) take no snapshot. An iteration yields exactly once each key that is present
//! throughout, and may or may not see keys that come or go meanwhile.
//!
//! # Async
//!
//! A `Ref` stays on its thread. `get_owned`, `iter_owned` and the cell's `load_owned` return
//! references that are `Send` and `Sync`, and so may be held across an `.await`.
//!
//! ```
//! # async fn send(_: &str) {}
//! async fn greet(names: &reclaim::HashMap<u32, String>, id: u32) {
//!     if let Some(name) = names.get_owned(&id) {
//!         send(&name).await;
//!     }
//! }
//! # fn is_send(_: impl Send) {}
//! # is_send(greet(&reclaim::HashMap::new(), 1));
//! ```
//!
//! # When values are dropped
//!
//! A value that was removed or replaced is dropped once no reference to it is left: soon, and on any
//! thread that uses one of these containers. That is why keys and values must be `Send + 'static`.
//! An owned reference keeps its own entry and nothing else. A `Ref` that is held for long also keeps other
//! values alive, in any of these containers, but only those that existed at about the time it was taken.
//! Dropping a container drops what it holds and what was removed from it. To drop all the rest now, flush:
//!
//! ```
//! use reclaim::Reclaimer;
//! use std::sync::Arc;
//!
//! let (files, file) = (reclaim::HashMap::new(), Arc::new("log"));
//! files.insert(1, file.clone());
//! files.remove(&1);
//! files.domain().flush();
//! assert_eq!(Arc::strong_count(&file), 1);
//! ```
//!
//! # When to pick something else
//!
//! - If one thread uses the map, the standard map is faster and smaller.
//! - If you mostly change large values in place, or need a removed value back by value, a map with
//!   locks such as dashmap suits better.
//! - This crate is `reclaim-ds` on one way of freeing memory, [`Scheme`]. To choose another, depend
//!   on `reclaim-ds` and one scheme crate.
//! - On Linux this crate makes the `membarrier` system call, and copes if that is refused. If your
//!   seccomp filter kills the process for it, call [`disable_process_barrier`] first.
//!
//! The feature `serde` gives `HashMap` and `HashSet` the traits `Serialize` and `Deserialize`.

use std::hash::RandomState;

pub use reclaim_ds::{Equivalent, Reclaimer};
pub use reclaim_era::disable_process_barrier;

/// How these containers tell when a value can be dropped. [`Reclaimer`] has its methods.
pub type Scheme = reclaim_era::BiasedEras;

/// A hash map. [`FlatMap`](reclaim_ds::FlatMap) lists its methods.
pub type HashMap<K, V, S = RandomState> = reclaim_ds::FlatMap<K, V, Scheme, S>;

/// A hash set. [`FlatSet`](reclaim_ds::FlatSet) lists its methods.
///
/// ```
/// let seen = reclaim::HashSet::new();
/// assert!(seen.insert("/") && !seen.insert("/"));
/// ```
pub type HashSet<T, S = RandomState> = reclaim_ds::FlatSet<T, Scheme, S>;

/// An ordered map. [`reclaim_ds::SkipMap`] lists its methods.
///
/// ```
/// let timers = reclaim::SkipMap::new();
/// timers.insert(30, "retry");
/// timers.insert(10, "ping");
/// assert_eq!(*timers.pop_first().unwrap(), "ping");
/// ```
pub type SkipMap<K, V> = reclaim_ds::SkipMap<K, V, Scheme>;

/// An unbounded first-in, first-out queue. [`SegmentQueue`](reclaim_ds::SegmentQueue) lists its
/// methods.
///
/// ```
/// let jobs = reclaim::Queue::new();
/// jobs.push("build");
/// assert_eq!(jobs.pop(), Some("build"));
/// ```
pub type Queue<T> = reclaim_ds::SegmentQueue<T, Scheme>;

/// One value that is read often and replaced whole. [`reclaim_ds::RcuCell`] lists its methods.
///
/// ```
/// let limit = reclaim::RcuCell::new(10);
/// limit.store(20);
/// assert_eq!(*limit.load(), 20);
/// ```
pub type RcuCell<T> = reclaim_ds::RcuCell<T, Scheme>;

/// Names types of a module of `reclaim-ds`, with the scheme filled in.
macro_rules! on_the_scheme {
    ($module:ident: $($name:ident<$($life:lifetime,)? $($param:ident),+ $(; $hasher:ident)?>),+ $(,)?) => {$(
        #[doc = concat!("[`reclaim_ds::", stringify!($module), "::", stringify!($name), "`]")]
        /// on [`Scheme`](crate::Scheme).
        pub type $name<$($life,)? $($param),+ $(, $hasher = std::hash::RandomState)?> =
            reclaim_ds::$module::$name<$($life,)? $($param,)+ crate::Scheme $(, $hasher)?>;
    )+};
}

/// What the methods of a [`HashMap`] take and return.
pub mod hash_map {
    pub use reclaim_ds::flat_map::{Change, TryReserveError};

    on_the_scheme! {
        flat_map: Ref<'a, K, V>, OwnedRef<'a, K, V>, KeyRef<'a, K, V>, Computed<'a, K, V>,
        OccupiedError<'a, K, V>, Iter<'a, K, V; S>, OwnedIter<'a, K, V; S>, Keys<'a, K, V; S>,
        IntoIter<K, V; S>,
    }
}

/// What the methods of a [`HashSet`] return.
pub mod hash_set {
    on_the_scheme! {
        flat_set: Ref<'a, T>, OwnedRef<'a, T>, Iter<'a, T; S>, OwnedIter<'a, T; S>, IntoIter<T; S>,
    }
}

/// What the methods of a [`SkipMap`] return.
pub mod skip_map {
    on_the_scheme!(skip_map: Ref<'a, K, V>, OccupiedError<'a, K, V>, Iter<'a, K, V>, IntoIter<K, V>);
}

/// What the methods of an [`RcuCell`] return.
pub mod cell {
    on_the_scheme!(cell: Ref<'a, T>, OwnedRef<'a, T>);
}
