//! Containers that threads share by reference, on a scheme that frees their memory safely and promptly.
//!
//! | type | is |
//! | --- | --- |
//! | [`HashMap`], [`HashSet`] | a lock-free hash map, whose readers never wait, and its set |
//! | [`LockMap`] | a hash map with a lock in each entry, for values that change in place |
//! | [`SkipMap`] | a lock-free ordered map |
//! | [`Queue`] | an unbounded lock-free queue |
//! | [`RcuCell`] | one value that is read often and replaced whole |
//! | [`AtomicShared`], [`Shared`] | a link that may be empty or `static`, and its `Arc`; for structures of your own too |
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
//! To change a value in place, or to get it back by value, use a [`LockMap`]:
//!
//! ```
//! let lines = reclaim::LockMap::new();
//! lines.entry("log").or_insert_with(Vec::new).push("started");
//! assert_eq!(lines.remove("log"), Some(vec!["started"]));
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
//! A `Ref` stays on its thread. `get_owned`, `iter_owned`, `range_owned`, `load_owned` and
//! `Ref::into_owned` return references that are `Send` and `Sync`, and so may be held across an `.await`.
//! Any number of them may be kept, and slow nothing down.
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
//! # Starting up
//!
//! On Linux, the first container of a process registers it for the `membarrier` system call. That takes
//! microseconds while the process has one thread, and **8 to 20 ms once it has several**. So if that pause
//! matters, make any container at the top of `main`, before a runtime starts its threads.
//!
//! The crate copes if the call is refused. If your seccomp filter kills the process for it, call
//! [`disable_process_barrier`] before the first container. That also saves the pause.
//!
//! # When to pick something else
//!
//! - If one thread uses a map, the standard one is faster and smaller.
//! - This crate is `reclaim-ds` on one way of freeing memory, [`Scheme`]. To choose another, depend
//!   on `reclaim-ds` and one scheme crate.
//!
//! The feature `serde` gives the maps, the set and the cell the traits `Serialize` and `Deserialize`.

use std::hash::RandomState;

pub use reclaim_ds::{Equivalent, Reclaimer, Stats};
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

/// A hash map with a lock in each entry. [`reclaim_ds::LockMap`] lists its methods, and says when it blocks.
///
/// ```
/// let hits = reclaim::LockMap::new();
/// *hits.entry("/").or_insert(0) += 1;
/// assert_eq!(hits.remove("/"), Some(1));
/// ```
pub type LockMap<K, V, S = RandomState> = reclaim_ds::LockMap<K, V, Scheme, S>;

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

/// A counted pointer like `Arc`, which an [`AtomicShared`] can hold. [`reclaim_era::Shared`] lists its methods.
pub type Shared<T> = reclaim_era::Shared<T, Scheme>;

/// A link that is null or holds a [`Shared`]. [`reclaim_era::AtomicShared`] lists its methods.
///
/// ```
/// use reclaim::{AtomicShared, Shared};
///
/// static GREETING: AtomicShared<String> = AtomicShared::null();
///
/// assert!(GREETING.load().is_null());
/// GREETING.store(Some(Shared::new("hello".to_owned())));
/// let kept = GREETING.load_shared().unwrap();
/// GREETING.store(None);
/// assert_eq!(*kept, "hello");
/// ```
pub type AtomicShared<T, const BITS: u32 = 0> = reclaim_era::AtomicShared<T, Scheme, BITS>;

/// What an [`AtomicShared`] held at one moment. [`reclaim_era::Snapshot`] lists its methods.
pub type Snapshot<T> = reclaim_era::Snapshot<T, Scheme>;

/// A part of a value in any lock-free container, from `Ref::map`. [`reclaim_ds::MappedRef`] has an example.
pub type MappedRef<'a, T> = reclaim_ds::MappedRef<'a, T, Scheme>;

/// A [`MappedRef`] that is `Send` and `Sync`.
pub type OwnedMappedRef<'a, T> = reclaim_ds::OwnedMappedRef<'a, T, Scheme>;

/// What [`Reclaimer::region`] returns.
pub type Region<'a> = reclaim_ds::Region<'a, Scheme>;

/// What [`Reclaimer::without_destructors`] returns.
pub type WithoutDestructors<'a> = reclaim_ds::WithoutDestructors<'a, Scheme>;

/// Names types of a module of `reclaim-ds`, with the scheme filled in.
macro_rules! on_the_scheme {
    ($module:ident: $($name:ident<$($life:lifetime,)? $($param:ident),+ $(; $hasher:ident)? $(| $($more:ident),+)?>),+ $(,)?) => {$(
        #[doc = concat!("[`reclaim_ds::", stringify!($module), "::", stringify!($name), "`]")]
        /// on [`Scheme`](crate::Scheme).
        pub type $name<$($life,)? $($param),+ $(, $hasher = std::hash::RandomState)? $($(, $more)+)?> =
            reclaim_ds::$module::$name<$($life,)? $($param,)+ crate::Scheme $(, $hasher)? $($(, $more)+)?>;
    )+};
}

/// What the methods of a [`HashMap`] take and return.
pub mod hash_map {
    pub use reclaim_ds::flat_map::{Change, TryReserveError};

    on_the_scheme! {
        flat_map: Ref<'a, K, V>, OwnedRef<'a, K, V>, KeyRef<'a, K, V>, OwnedKeyRef<'a, K, V>, Computed<'a, K, V>,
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

/// What the methods of a [`LockMap`] return.
pub mod lock_map {
    on_the_scheme! {
        lock_map: Ref<'a, K, V>, RefMut<'a, K, V>, Entry<'a, K, V; S>, OccupiedEntry<'a, K, V; S>,
        VacantEntry<'a, K, V; S>, Iter<'a, K, V; S>, IterMut<'a, K, V; S>, IntoIter<K, V; S>,
        MappedRef<'a, T>, MappedRefMut<'a, T>,
    }
}

/// What the methods of a [`SkipMap`] take and return.
pub mod skip_map {
    pub use reclaim_ds::skip_map::Change;

    on_the_scheme! {
        skip_map: Ref<'a, K, V>, OwnedRef<'a, K, V>, KeyRef<'a, K, V>, OwnedKeyRef<'a, K, V>,
        Computed<'a, K, V>, OccupiedError<'a, K, V>, Iter<'a, K, V>, OwnedIter<'a, K, V>, Keys<'a, K, V>,
        Range<'a, K, V | Q, B>, OwnedRange<'a, K, V | Q, B>, IntoIter<K, V>,
    }
}

/// What the methods of a [`Queue`] return.
pub mod queue {
    on_the_scheme!(segment_queue: IntoIter<T>);
}

/// What the methods of an [`RcuCell`] return.
pub mod cell {
    on_the_scheme!(cell: Ref<'a, T>, OwnedRef<'a, T>);
}
