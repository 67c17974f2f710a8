//! The containers, as they answer a [`Call`].

use super::{Answer, Call, Kind, Verb};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Ledger, Probe};
use reclaim_ds::conformance::key::{Hashing, Key};
use reclaim_ds::flat_map::{Change, Computed};
use reclaim_ds::{FlatMap, HashMap, ListSet, Queue, RcuCell, SegmentQueue, SkipMap};

/// A container of any kind on any scheme.
pub trait Container: Send + Sync {
    /// Makes the call. Panics if the verb is not one of the container's kind.
    fn apply(&self, call: Call) -> Answer;

    /// The keys and values, ascending by key. A queue's keys are positions.
    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)>;
}

pub(super) fn new<R: Reclaimer>(kind: Kind, domain: R, ledger: &Ledger) -> Box<dyn Container> {
    let ledger = ledger.clone();
    match kind {
        Kind::Queue => Box::new(Adapter(Queue::new_in(domain), ledger)),
        Kind::SegmentQueue => Box::new(Adapter(SegmentQueue::new_in(domain), ledger)),
        Kind::Set => Box::new(Adapter(ListSet::new_in(domain), ledger)),
        Kind::Map | Kind::CollidingMap => {
            let hashing = if kind == Kind::Map { Hashing::Spread } else { Hashing::Constant };
            Box::new(Adapter(HashMap::with_hasher_in(hashing, domain), ledger))
        }
        Kind::FlatMap | Kind::RestlessFlatMap => {
            let hashing = if kind == Kind::FlatMap { Hashing::Spread } else { Hashing::Three };
            Box::new(Adapter(FlatMap::with_hasher_in(hashing, domain), ledger))
        }
        Kind::OrderedMap => Box::new(Adapter(SkipMap::new_in(domain), ledger)),
        Kind::Cell => Box::new(Adapter(RcuCell::new_in(ledger.probe(0), domain), ledger)),
    }
}

struct Adapter<C>(C, Ledger);

/// So large that a segment holds only a few, and short runs cross many segments.
#[repr(C)]
struct Bulky(Probe, [u8; 800]);

macro_rules! impl_queue {
    ($queue:ident, $item:ty, $wrap:expr, $id:expr) => {
        impl<R: Reclaimer> Container for Adapter<$queue<$item, R>> {
            fn apply(&self, call: Call) -> Answer {
                match call.verb {
                    Verb::Push => {
                        self.0.push($wrap(self.1.probe(call.value)));
                        None
                    }
                    Verb::Pop => self.0.pop().map($id),
                    Verb::IsEmpty => Some(self.0.is_empty().into()),
                    verb => panic!("a queue cannot {verb:?}"),
                }
            }

            fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
                self.0.into_iter().map($id).enumerate().collect()
            }
        }
    };
}

impl_queue!(Queue, Probe, std::convert::identity, |probe| probe.id());
impl_queue!(SegmentQueue, Bulky, |probe| Bulky(probe, [0; 800]), |bulky| bulky.0.id());

impl<R: Reclaimer> Container for Adapter<ListSet<Key, R>> {
    fn apply(&self, Call { verb, key, .. }: Call) -> Answer {
        let Self(set, ledger) = self;
        match verb {
            Verb::TryInsert => (!set.insert(Key::new(ledger, key))).then_some(key),
            Verb::Remove => set.remove(&key).then_some(key),
            Verb::Contains => set.contains(&key).then_some(key),
            Verb::IsEmpty => Some(set.is_empty().into()),
            Verb::Sum => Some(set.iter().fold(0, |sum, member| sum + member.id())),
            verb => panic!("a set cannot {verb:?}"),
        }
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        self.0.into_iter().map(|member| (member.id(), member.id())).collect()
    }
}

macro_rules! impl_hash_map {
    ($map:ident, $other_verbs:expr) => {
        impl<R: Reclaimer> Container for Adapter<$map<usize, Probe, R, Hashing>> {
            fn apply(&self, call: Call) -> Answer {
                let (Self(map, ledger), Call { verb, key, value }) = (self, call);
                let is_even = |_: &usize, value: &Probe| value.id().is_multiple_of(2);
                let entry = match verb {
                    Verb::Get => map.get(&key),
                    Verb::Insert => map.insert(key, ledger.probe(value)),
                    Verb::TryInsert => {
                        map.try_insert(key, ledger.probe(value)).err().map(|e| e.current)
                    }
                    Verb::GetOrInsert => Some(map.get_or_insert_with(key, || ledger.probe(value))),
                    Verb::Increment => map.update(&key, Probe::successor),
                    Verb::Remove => map.remove(&key),
                    Verb::RemoveIfEven => map.remove_if(&key, is_even),
                    Verb::RetainEven => {
                        map.retain(is_even);
                        None
                    }
                    Verb::Clear => {
                        map.clear();
                        None
                    }
                    Verb::Contains => return map.contains_key(&key).then_some(key),
                    Verb::IsEmpty => return Some(map.is_empty().into()),
                    Verb::Len => return Some(map.len()),
                    Verb::Sum => {
                        return Some(map.iter().fold(0, |sum, entry| entry.id().wrapping_add(sum)));
                    }
                    _ => return $other_verbs(map, ledger, call),
                }?;
                assert_eq!(*entry.key(), key, "{verb:?} returned another key's entry");
                Some(entry.id())
            }

            fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
                let len = self.0.len();
                let mut entries: Vec<_> =
                    self.0.into_iter().map(|(key, value)| (key, value.id())).collect();
                assert_eq!(len, entries.len(), "`len` is wrong on a map at rest");
                entries.sort_unstable();
                entries
            }
        }
    };
}

impl_hash_map!(HashMap, |_, _, call: Call| panic!("a map cannot {:?}", call.verb));
impl_hash_map!(FlatMap, apply_flat);

/// The verbs that `FlatMap` has beyond those of `HashMap`.
fn apply_flat<R: Reclaimer>(
    map: &FlatMap<usize, Probe, R, Hashing>,
    ledger: &Ledger,
    Call { verb, key, value }: Call,
) -> Answer {
    let make = || ledger.probe(value);
    let toggle =
        |old: Option<&Probe>| old.map_or_else(|| Change::Insert(make()), |_| Change::Remove);
    match verb {
        Verb::GetOwned => map.get_owned(&key).map(|entry| entry.id()),
        Verb::IncrementOrInsert => {
            Some(map.update_or_insert_with(key, Probe::successor, make).id())
        }
        Verb::Toggle => match map.compute(key, toggle) {
            Computed::Removed(old) => Some(old.id()),
            Computed::Inserted(_) => None,
            other => panic!("a toggle has led to {other:?}"),
        },
        Verb::Reshape => {
            map.shrink_to_fit();
            // Enough for a branch above the next table that is built.
            map.reserve(value % 2 * 7000);
            None
        }
        verb => panic!("a flat map cannot {verb:?}"),
    }
}

impl<R: Reclaimer> Container for Adapter<SkipMap<usize, Probe, R>> {
    fn apply(&self, Call { verb, key, value }: Call) -> Answer {
        let Self(map, ledger) = self;
        let sum_from = |start, is_from_both_ends: bool| {
            let (mut entries, mut sum) = (map.range(start..), 0);
            for is_back in [false, is_from_both_ends].into_iter().cycle() {
                let entry = if is_back { entries.next_back() } else { entries.next() };
                let Some(entry) = entry else { break };
                sum = entry.id().wrapping_add(sum);
            }
            Some(sum)
        };
        let entry = match verb {
            Verb::Get => map.get(&key),
            Verb::Insert => map.insert(key, ledger.probe(value)),
            Verb::TryInsert => map.try_insert(key, ledger.probe(value)).err().map(|e| e.current),
            Verb::GetOrInsert => Some(map.get_or_insert_with(key, || ledger.probe(value))),
            Verb::Remove => map.remove(&key),
            Verb::First => map.first(),
            Verb::Last => map.last(),
            Verb::PopFirst => map.pop_first(),
            Verb::PopLast => map.pop_last(),
            Verb::Clear => {
                map.clear();
                None
            }
            Verb::Contains => return map.contains_key(&key).then_some(key),
            Verb::IsEmpty => return Some(map.is_empty().into()),
            Verb::Len => return Some(map.len()),
            Verb::Sum => return sum_from(0, false),
            Verb::SumFrom => return sum_from(key, true),
            verb => panic!("an ordered map cannot {verb:?}"),
        };
        entry.map(|entry| entry.id())
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        let len = self.0.len();
        let entries = Vec::from_iter(self.0.into_iter().map(|(key, value)| (key, value.id())));
        assert_eq!(len, entries.len(), "`len` is wrong on an ordered map at rest");
        entries
    }
}

impl<R: Reclaimer> Container for Adapter<RcuCell<Probe, R>> {
    fn apply(&self, Call { verb, value, .. }: Call) -> Answer {
        let Self(cell, ledger) = self;
        match verb {
            Verb::Get => Some(cell.load().id()),
            Verb::Insert => Some(cell.swap(ledger.probe(value)).id()),
            Verb::Increment => Some(cell.update(Probe::successor).id()),
            Verb::Store => {
                cell.store(ledger.probe(value));
                None
            }
            verb => panic!("a cell cannot {verb:?}"),
        }
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        vec![(0, self.0.into_inner().id())]
    }
}
