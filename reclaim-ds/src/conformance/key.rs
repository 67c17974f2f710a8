//! Keys and hashers that misbehave on request.

use super::either::{Design, Map};
use crate::ListSet;
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Ledger, Probe, or_miri};
use std::borrow::Borrow;
use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::{fmt, mem};

pub(super) type Set<R> = ListSet<Key, R>;

/// A probe that is ordered and hashed by its id, unless a hook interferes.
pub struct Key {
    id: usize,
    probe: Probe,
}

/// Runs before a key is compared, hashed or cloned. It may return the id that the key then claims.
pub(super) type Hook<'a> = dyn FnMut() -> Option<usize> + 'a;

thread_local!(static HOOK: Cell<Option<*mut Hook<'static>>> = const { Cell::new(None) });

/// Runs `work` with `hook` in place on this thread. Keys that the hook itself uses behave.
pub(super) fn with_hook(hook: &mut Hook<'_>, work: &mut dyn FnMut()) {
    struct Unhook;
    impl Drop for Unhook {
        fn drop(&mut self) {
            HOOK.set(None);
        }
    }
    let _unhook = Unhook;
    // SAFETY: only the lifetime changes, and `_unhook` removes the pointer within it.
    HOOK.set(Some(unsafe { mem::transmute::<*mut Hook<'_>, *mut Hook<'static>>(hook) }));
    work();
}

/// The numbers of the uses of a key at which to interrupt a call: all, or two under Miri.
pub(super) fn points() -> impl Iterator<Item = usize> {
    (0..).step_by(or_miri(1, 2)).take(or_miri(usize::MAX, 2))
}

impl Key {
    pub fn new(ledger: &Ledger, id: usize) -> Self {
        ledger.probe(id).into()
    }

    pub fn id(&self) -> usize {
        self.probe.id()
    }

    fn claimed_id(&self) -> usize {
        let claim = HOOK.take().and_then(|hook| {
            // SAFETY: `with_hook` is still running, and taking the pointer makes this its only use.
            let claim = unsafe { (*hook)() };
            HOOK.set(Some(hook));
            claim
        });
        claim.unwrap_or(self.id())
    }
}

impl From<Probe> for Key {
    fn from(probe: Probe) -> Self {
        Self { id: probe.id(), probe }
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        self.claimed_id();
        self.probe.clone().into()
    }
}

impl Borrow<usize> for Key {
    fn borrow(&self) -> &usize {
        assert_eq!(self.id(), self.id);
        &self.id
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        self.claimed_id().cmp(&other.id())
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.claimed_id().hash(state);
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.probe.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Hashing {
    #[default]
    Spread,
    /// One hash for all keys.
    Constant,
    /// Three hashes for all keys.
    Three,
}

pub struct NarrowingHasher(Hashing, DefaultHasher);

impl BuildHasher for Hashing {
    type Hasher = NarrowingHasher;

    fn build_hasher(&self) -> NarrowingHasher {
        NarrowingHasher(*self, DefaultHasher::new())
    }
}

impl Hasher for NarrowingHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.1.write(bytes);
    }

    fn finish(&self) -> u64 {
        match self.0 {
            Hashing::Spread => self.1.finish(),
            Hashing::Constant => 7,
            Hashing::Three => self.1.finish() % 3,
        }
    }
}

/// Maps the key `id` to the value `value`.
pub(super) fn put<R: Reclaimer>(map: &Map<R>, ledger: &Ledger, id: usize, value: usize) {
    map.insert(Key::new(ledger, id), ledger.probe(value));
}

/// A map of each id below `count` to itself.
pub(super) fn map_of<R: Reclaimer>(
    domain: R,
    design: &Design,
    ledger: &Ledger,
    count: usize,
) -> Map<R> {
    let map = Map::new(design, domain);
    (0..count).for_each(|id| put(&map, ledger, id, id));
    map
}

/// A set of the ids below `count`.
pub(super) fn set_of<R: Reclaimer>(domain: R, ledger: &Ledger, count: usize) -> Set<R> {
    let set = Set::new_in(domain);
    (0..count).rev().for_each(|id| assert!(set.insert(Key::new(ledger, id))));
    set
}

/// The ids of keys and values, sorted. Asserts that `len` agrees.
pub(super) fn entries<R: Reclaimer>(map: &Map<R>) -> Vec<(usize, usize)> {
    let mut entries = Vec::new();
    for entry in map.iter() {
        entries.push((entry.key().id(), entry.id()));
    }
    assert_eq!((map.len(), map.is_empty()), (entries.len(), entries.is_empty()));
    entries.sort_unstable();
    entries
}

/// The ids, in the set's order.
pub(super) fn members<R: Reclaimer>(set: &Set<R>) -> Vec<usize> {
    let mut members = Vec::new();
    for key in set {
        members.push(key.id());
    }
    members
}
