//! `LockMap` under the scripts of [`keyed`](super::keyed). Its locks are stand-ins that spin.

use super::flat::TAGS;
use super::keyed::{Effect, Keyed, LastDigit, Op};
use super::{Payload, settle};
use reclaim_core::Reclaimer;
use reclaim_ds::LockMap;

/// The `LockMap` of the models.
pub type Locking<R> = LockMap<u64, Payload, R, LastDigit>;

/// An empty map in `domain`.
pub fn map<R: Reclaimer>(domain: R) -> Locking<R> {
    Locking::with_hasher_in(TAGS, domain)
}

impl<R: Reclaimer> Keyed for Locking<R> {
    fn apply(&self, op: Op, value: u64) -> Effect {
        let (put, taken) = match op {
            Op::Insert(key) => {
                (Some(value), self.insert(key, Payload::new(value)).map(|old| old.read()))
            }
            Op::InsertIfAbsent(key) => {
                let current = self.entry(key).or_insert_with(|| Payload::new(value)).read();
                (Some(current), (current != value).then_some(current))
            }
            Op::Update(key) => {
                let mut old = None;
                drop(
                    self.entry(key).and_modify(|it| *it = Payload::new(*old.insert(it.read()) + 1)),
                );
                (old.map(|old| old + 1), old)
            }
            Op::Remove(key) => (None, self.remove(&key).map(|old| old.read())),
            Op::Get(key) => self.get(&key).map(|it| (it.read(), it.read())).unzip(),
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
