//! Scripts on a set or a map, and what must hold however they interleave.
//!
//! Every call reports what it has put under a key and what it has taken away. In the end the
//! difference must be what the container holds. A key that no script removes is never missed.

use super::flat::Flat;
use super::{Payload, race_each, settle};
use reclaim_core::Reclaimer;
use reclaim_ds::{HashMap, ListSet};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hasher};

/// One call on the container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Op {
    /// Replaces in a map.
    Insert(u64),
    /// `get_or_insert_with` in a map.
    InsertIfAbsent(u64),
    /// Adds one to the value in a map, and is a lookup in a set.
    Update(u64),
    Remove(u64),
    Get(u64),
    Iterate,
    /// Flushes the domain, so that a node goes as early as it can.
    Flush,
}

/// What a call has done to its key.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    pub(super) was_present: bool,
    pub(super) put: Option<u64>,
    pub(super) taken: Option<u64>,
}

/// A set or a map. The values of a set are all zero.
#[allow(missing_docs)]
pub trait Keyed {
    /// Performs an `op` that has a key. `value` is unlike all others.
    fn apply(&self, op: Op, value: u64) -> Effect;
    fn entries(&self) -> Vec<(u64, u64)>;
    fn flush(&self);
    /// Checks what holds only at rest.
    fn settle(&self);
}

impl<R: Reclaimer> Keyed for ListSet<Payload, R> {
    fn apply(&self, op: Op, _: u64) -> Effect {
        match op {
            Op::Insert(key) | Op::InsertIfAbsent(key) => {
                let is_new = self.insert(Payload::new(key));
                Effect { was_present: !is_new, put: is_new.then_some(0), taken: None }
            }
            Op::Remove(key) => {
                let was_present = self.remove(&key);
                Effect { was_present, put: None, taken: was_present.then_some(0) }
            }
            Op::Get(key) | Op::Update(key) => {
                Effect { was_present: self.contains(&key), ..Effect::default() }
            }
            Op::Iterate | Op::Flush => unreachable!("{op:?} has no key"),
        }
    }

    fn entries(&self) -> Vec<(u64, u64)> {
        let entries = Vec::from_iter(self.iter().map(|key| (key.read(), 0)));
        assert!(entries.is_sorted_by(|a, b| a < b), "out of order: {entries:?}");
        entries
    }

    fn flush(&self) {
        self.domain().flush();
    }

    fn settle(&self) {
        settle(self.domain());
    }
}

/// Hashes a key by its last digit, so that a script chooses which keys collide, and where they go.
#[derive(Clone, Copy, Debug)]
pub struct LastDigit {
    /// The leading byte of each digit's hash. In a model, the maps take a hash as it is.
    places: [u8; 10],
    key: u64,
}

impl LastDigit {
    /// Puts each digit in the place at its index.
    pub const fn placed(places: [u8; 10]) -> Self {
        Self { places, key: 0 }
    }
}

impl BuildHasher for LastDigit {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for LastDigit {
    fn write(&mut self, _: &[u8]) {
        unreachable!("keys are of type u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.key = key;
    }

    fn finish(&self) -> u64 {
        u64::from(self.places[(self.key % 10) as usize]) << (u64::BITS - u8::BITS)
    }
}

/// The list holds the digits in the order 0, 5, 2, 7, 4, 9, 1, 6, 3, 8. The second of two buckets starts
/// at 9. Of four buckets, the second starts at 7 and the last at 3.
const ORDERS: LastDigit =
    LastDigit::placed([0x00, 0x9E, 0x3C, 0xDA, 0x78, 0x17, 0xB5, 0x53, 0xF1, 0x8F]);

/// The map of the models.
pub type Map<R> = HashMap<u64, Payload, R, LastDigit>;

/// An empty map in `domain`.
pub fn map<R: Reclaimer>(domain: R) -> Map<R> {
    Map::with_hasher_in(ORDERS, domain)
}

macro_rules! impl_keyed {
    ($($map:ident),+) => {$(
        impl<R: Reclaimer> Keyed for $map<R> {
            fn apply(&self, op: Op, value: u64) -> Effect {
                let (put, taken) = match op {
                    Op::Insert(key) => {
                        (Some(value), self.insert(key, Payload::new(value)).map(|old| old.read()))
                    }
                    Op::InsertIfAbsent(key) => {
                        let current = self.get_or_insert_with(key, || Payload::new(value)).read();
                        (Some(current), (current != value).then_some(current))
                    }
                    Op::Update(key) => {
                        let new = self.update(&key, |old| Payload::new(old.read() + 1));
                        let new = new.map(|new| new.read());
                        (new, new.map(|new| new - 1))
                    }
                    Op::Remove(key) => (None, self.remove(&key).map(|old| old.read())),
                    Op::Get(key) => {
                        let current = self.get(&key).map(|current| current.read());
                        (current, current)
                    }
                    Op::Iterate | Op::Flush => unreachable!("{op:?} has no key"),
                };
                Effect { was_present: taken.is_some(), put, taken }
            }

            fn entries(&self) -> Vec<(u64, u64)> {
                self.iter().map(|entry| (*entry.key(), entry.read())).collect()
            }

            fn flush(&self) {
                self.domain().flush();
            }

            fn settle(&self) {
                assert_eq!(self.len(), self.iter().count(), "the length is off");
                settle(self.domain());
            }
        }
    )+};
}

impl_keyed!(Map, Flat);

/// Inserts the `initial` keys, and races one thread for each script.
pub fn run(container: &dyn Keyed, initial: &[u64], scripts: &[impl AsRef<[Op]>]) {
    // How often each pair of a key and a value was put in, less how often it was taken out.
    let books = RefCell::new(BTreeMap::<(u64, u64), i32>::new());
    let book = |key, value: Option<u64>, count| {
        if let Some(value) = value {
            *books.borrow_mut().entry((key, value)).or_default() += count;
        }
    };
    let calls = Cell::new(0);
    let apply = |op, key| {
        let effect = container.apply(op, 1000 * calls.replace(calls.get() + 1));
        book(key, effect.put, 1);
        book(key, effect.taken, -1);
        effect.was_present
    };
    for &key in initial {
        assert!(!apply(Op::Insert(key), key), "the key {key} came from nowhere");
    }
    container.settle();

    let stays = |key: &u64| !scripts.iter().any(|ops| ops.as_ref().contains(&Op::Remove(*key)));
    race_each(scripts, |script| {
        let mut present = Vec::from_iter(initial.iter().copied().filter(stays));
        for &op in script.as_ref() {
            match op {
                Op::Flush => container.flush(),
                Op::Iterate => {
                    let entries = container.entries();
                    for key in &present {
                        let visits = entries.iter().filter(|entry| entry.0 == *key).count();
                        assert_eq!(visits, 1, "visits of the key {key} in {entries:?}");
                    }
                }
                Op::Insert(key) | Op::InsertIfAbsent(key) => {
                    assert!(apply(op, key) || !present.contains(&key), "{op:?} missed its key");
                    present.extend(Some(key).filter(stays));
                }
                Op::Update(key) | Op::Remove(key) | Op::Get(key) => {
                    assert!(apply(op, key) || !present.contains(&key), "{op:?} missed its key");
                }
            }
        }
    });

    let entries = container.entries();
    for &(key, value) in &entries {
        assert_eq!(entries.iter().filter(|entry| entry.0 == key).count(), 1, "{entries:?}");
        assert!(apply(Op::Get(key), key), "a lookup misses the key {key}");
        book(key, Some(value), -1);
    }
    let books = books.take();
    assert!(books.values().all(|&count| count == 0), "entries were lost or doubled: {books:?}");
    container.settle();
}
