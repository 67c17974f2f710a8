//! Scripts on an ordered map, and what must hold however they interleave.
//!
//! Some order of the calls must explain every answer, and the entries that are left. It keeps each
//! thread's own order. Under shuttle it also puts a call after all that had returned when it began;
//! under loom a read may be stale, so it need not.

use super::{Payload, race_each, settle};
use reclaim_core::Reclaimer;
use reclaim_ds::SkipMap;
use reclaim_ds::skip_map::{Change, Ref};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashSet};

/// One call on the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Op {
    Insert(u64),
    InsertIfAbsent(u64),
    /// Adds one to the value, by `compute`.
    Update(u64),
    Remove(u64),
    Get(u64),
    First,
    Last,
    PopFirst,
    PopLast,
    Scan,
    ScanBack,
    /// A scan by owned references.
    ScanOwned,
    /// Flushes the domain, so that a node goes as early as it can.
    Flush,
}

/// A key and its value.
type Entry = (u64, u64);

/// The map of the models. Its keys are the payloads, since every search reads them.
pub type Map<R> = SkipMap<Payload, u64, R>;

/// A [`Map`] on any scheme.
#[allow(missing_docs)]
pub trait Ordered {
    /// The entries that `op` returns, ascending. `value` is unlike all others.
    fn apply(&self, op: Op, value: u64) -> Vec<Entry>;
    /// Checks what holds only at rest.
    fn settle(&self);
}

impl<R: Reclaimer> Ordered for Map<R> {
    fn apply(&self, op: Op, value: u64) -> Vec<Entry> {
        let read = |entry: Ref<'_, Payload, u64, R>| (entry.key().read(), *entry);
        let entry = match op {
            Op::Insert(key) => self.insert(Payload::new(key), value),
            Op::InsertIfAbsent(key) => Some(self.get_or_insert_with(Payload::new(key), || value)),
            Op::Update(key) => {
                let add_one =
                    |old: Option<&u64>| old.map_or(Change::Keep, |old| Change::Insert(old + 1));
                self.compute(Payload::new(key), add_one).into_current()
            }
            Op::ScanOwned => return self.iter_owned().map(|it| (it.key().read(), *it)).collect(),
            Op::Remove(key) => self.remove(&key),
            Op::Get(key) => self.get(&key),
            Op::First => self.first(),
            Op::Last => self.last(),
            Op::PopFirst => self.pop_first(),
            Op::PopLast => self.pop_last(),
            Op::Scan => return self.iter().map(read).collect(),
            Op::ScanBack => {
                return Vec::from_iter(self.iter().rev().map(read)).into_iter().rev().collect();
            }
            Op::Flush => {
                self.domain().flush();
                None
            }
        };
        Vec::from_iter(entry.map(read))
    }

    fn settle(&self) {
        settle(self.domain());
        assert_eq!(Payload::live(), self.len(), "a deleted node is still linked, or `len` is off");
    }
}

#[derive(Debug)]
struct Call {
    op: Op,
    value: u64,
    answer: Vec<Entry>,
    began: u64,
    returned: u64,
}

type State = BTreeMap<u64, u64>;

impl Call {
    /// The state after this call, if it would give its answer in `state`. A scan is no single step.
    fn after(&self, state: &State) -> Option<State> {
        let mut state = state.clone();
        let copied = |(&key, &value): (&u64, &u64)| (key, value);
        let expected = match self.op {
            Op::Insert(key) => state.insert(key, self.value).map(|old| (key, old)),
            Op::InsertIfAbsent(key) => Some((key, *state.entry(key).or_insert(self.value))),
            Op::Update(key) => state.get_mut(&key).map(|value| {
                *value += 1;
                (key, *value)
            }),
            Op::Remove(key) => state.remove_entry(&key),
            Op::Get(key) => state.get_key_value(&key).map(copied),
            Op::First => state.first_key_value().map(copied),
            Op::Last => state.last_key_value().map(copied),
            Op::PopFirst => state.pop_first(),
            Op::PopLast => state.pop_last(),
            Op::Scan | Op::ScanBack | Op::ScanOwned | Op::Flush => return Some(state),
        };
        (self.answer == expected.as_slice()).then_some(state)
    }

    fn is_scan(&self) -> bool {
        matches!(self.op, Op::Scan | Op::ScanBack | Op::ScanOwned)
    }

    fn has_removed(&self, key: u64) -> bool {
        matches!(self.op, Op::Remove(_) | Op::PopFirst | Op::PopLast)
            && self.answer.iter().any(|entry| entry.0 == key)
    }
}

/// Whether some order of the threads' calls leads from `start` to `end`.
fn is_explained(threads: &[Vec<Call>], start: State, end: &State) -> bool {
    let (mut open, mut seen) = (vec![(vec![0; threads.len()], start)], HashSet::new());
    while let Some((done, state)) = open.pop() {
        let next = || (0..threads.len()).filter_map(|id| Some((id, threads[id].get(done[id])?)));
        let Some(first_return) = next().map(|(_, call)| call.returned).min() else {
            if state == *end {
                return true;
            }
            continue;
        };
        for (id, call) in next().filter(|it| cfg!(reclaim_loom) || it.1.began < first_return) {
            let mut done = done.clone();
            done[id] += 1;
            let step = call.after(&state).map(|state| (done, state));
            open.extend(step.filter(|step| seen.insert(step.clone())));
        }
    }
    false
}

/// Inserts the `initial` keys, and races one thread for each script.
pub fn run(map: &dyn Ordered, initial: &[u64], scripts: &[impl AsRef<[Op]>]) {
    initial.iter().for_each(|&key| assert_eq!(map.apply(Op::Insert(key), 0), []));
    map.settle();

    let (clock, threads) = (Cell::new(1), RefCell::new(Vec::new()));
    let tick = || clock.replace(clock.get() + 1);
    race_each(scripts, |script| {
        let calls = Vec::from_iter(script.as_ref().iter().map(|&op| {
            let began = tick();
            Call { op, value: began, answer: map.apply(op, began), began, returned: tick() }
        }));
        threads.borrow_mut().push(calls);
    });
    // Before any further search, which would unlink what the calls have left behind.
    map.settle();

    let mut threads: Vec<Vec<Call>> = threads.take();
    let calls = || threads.iter().flatten();
    for Call { answer, .. } in calls().filter(|call| call.is_scan()) {
        assert!(answer.is_sorted_by(|a, b| a.0 < b.0), "a scan is out of order: {answer:?}");
        for &key in initial.iter().filter(|&&key| !calls().any(|call| call.has_removed(key))) {
            assert!(answer.iter().any(|entry| entry.0 == key), "{answer:?} lacks the key {key}");
        }
    }
    // These fit anywhere, and would only multiply the orders to try.
    threads.iter_mut().for_each(|own| own.retain(|call| !call.is_scan() && call.op != Op::Flush));

    let entries = map.apply(Op::Scan, 0);
    assert_eq!(entries.len(), Payload::live(), "a key is there twice: {entries:?}");
    entries.iter().for_each(|&entry| assert_eq!(map.apply(Op::Get(entry.0), 0), [entry]));
    let (start, end) = (initial.iter().map(|&key| (key, 0)).collect(), State::from_iter(entries));
    assert!(is_explained(&threads, start, &end), "no order explains {threads:?} and {end:?}");
    map.settle();
}
