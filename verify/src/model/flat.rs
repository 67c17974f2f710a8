//! `FlatMap` under the scripts of [`keyed`](super::keyed).
//!
//! In a model, a group has one slot and a branch two links. Nearly each new key has its table
//! rebuilt, and a third splits it.

use super::Payload;
use super::keyed::{Effect, Keyed, LastDigit, Op};
use reclaim_core::Reclaimer;
use reclaim_ds::FlatMap;
use reclaim_ds::flat_map::{Change, Computed};

/// The tags of the keys, in the order 0, 8, 4, 2, 6, 9, 1, 3, 5, 7. The second side of the root starts at 1.
pub(super) const TAGS: LastDigit =
    LastDigit::placed([0x00, 0xAA, 0x37, 0xB0, 0x2E, 0xED, 0x43, 0xEE, 0x1B, 0x52]);

/// The `FlatMap` of the models.
pub type Flat<R> = FlatMap<u64, Payload, R, LastDigit>;

/// An empty map in `domain`.
pub fn map<R: Reclaimer>(domain: R) -> Flat<R> {
    Flat::with_hasher_in(TAGS, domain)
}

/// The map by its other methods: it writes with `compute`, reads through owned references, and
/// shrinks before it flushes.
#[derive(Debug)]
pub struct Computing<R: Reclaimer>(pub Flat<R>);

impl<R: Reclaimer> Keyed for Computing<R> {
    fn apply(&self, op: Op, value: u64) -> Effect {
        let insert = |value| Change::Insert(Payload::new(value));
        let decide = |current: Option<&Payload>| match (op, current.map(Payload::read)) {
            (Op::Insert(_), _) | (Op::InsertIfAbsent(_), None) => insert(value),
            (Op::Update(_), Some(old)) => insert(old + 1),
            (Op::Remove(_), _) => Change::Remove,
            _ => Change::Keep,
        };
        let both = |current| (current, current);
        let (put, taken) = match op {
            Op::Get(key) => both(self.0.get_owned(&key).map(|current| current.read())),
            Op::Insert(key) | Op::InsertIfAbsent(key) | Op::Update(key) | Op::Remove(key) => {
                match self.0.compute(key, decide) {
                    Computed::Inserted(new) => (Some(new.read()), None),
                    Computed::Replaced { old, new } => (Some(new.read()), Some(old.read())),
                    Computed::Removed(old) => (None, Some(old.read())),
                    Computed::Unchanged(current) => both(current.map(|current| current.read())),
                }
            }
            Op::Iterate | Op::Flush => unreachable!("{op:?} has no key"),
        };
        Effect { was_present: taken.is_some(), put, taken }
    }

    fn entries(&self) -> Vec<(u64, u64)> {
        self.0.iter_owned().map(|entry| (*entry.key(), entry.read())).collect()
    }

    fn flush(&self) {
        self.0.shrink_to_fit();
        self.0.flush();
    }

    fn settle(&self) {
        self.0.settle();
    }
}
