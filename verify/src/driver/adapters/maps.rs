//! The maps, as they answer a [`Call`].

use super::{Adapter, Container};
use crate::driver::inside::{Values, add_item, is_even};
use crate::driver::{Answer, Call, Verb};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::Probe;
use reclaim_ds::conformance::key::Hashing;
use reclaim_ds::flat_map::Change;
use reclaim_ds::lock_map::Entry;
use reclaim_ds::{FlatMap, HashMap, LockMap, SkipMap, flat_map, skip_map};

/// Sorted by key, unless they are ordered already.
fn entries(
    len: usize,
    is_ordered: bool,
    all: &mut dyn Iterator<Item = (usize, Probe)>,
) -> Vec<(usize, usize)> {
    let mut entries = Vec::from_iter(all.map(|(key, value)| (key, value.id())));
    assert_eq!(len, entries.len(), "`len` is wrong on a map at rest");
    if !is_ordered {
        entries.sort_unstable();
    }
    entries
}

/// The verbs of all lock-free maps. `$other_verbs` answers the rest.
macro_rules! impl_map {
    ($map:ty, ordered: $is_ordered:literal, $other_verbs:expr $(, $more:item)?) => {
        impl<R: Reclaimer> Container for Adapter<$map> {
            fn apply(&self, call: Call) -> Answer {
                let (Self(map, values), Call { verb, key, value }) = (self, call);
                let entry = match verb {
                    Verb::Get => map.get(&key),
                    Verb::Insert => map.insert(key, values.of(value)),
                    Verb::TryInsert => return map.try_insert(key, values.of(value)).err().map(|it| it.current.id()),
                    Verb::GetOrInsert => Some(map.get_or_insert_with(key, || values.in_closure(value))),
                    Verb::Increment => map.update(&key, |old| values.successor(old)),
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
                    Verb::GetOwned => return map.get_owned(&key).map(|entry| entry.id()),
                    Verb::Contains => return map.contains_key(&key).then_some(key),
                    Verb::IsEmpty => return Some(map.is_empty().into()),
                    Verb::Len => return Some(map.len()),
                    Verb::Sum => {
                        return Some(map.iter().fold(0, |sum, it| add_item(sum, *it.key(), it.id())));
                    }
                    _ => return $other_verbs(map, values, call),
                }?;
                assert_eq!(*entry.key(), key, "{verb:?} returned another key's entry");
                Some(entry.id())
            }

            $($more)?

            fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
                entries(self.0.len(), $is_ordered, &mut self.0.into_iter())
            }
        }
    };
}

type Listed<R> = HashMap<usize, Probe, R, Hashing>;
type Flat<R> = FlatMap<usize, Probe, R, Hashing>;
type Ordered<R> = SkipMap<usize, Probe, R>;

impl_map!(Listed<R>, ordered: false, |_, _, call: Call| panic!("a map cannot {:?}", call.verb));
impl_map!(Ordered<R>, ordered: true, apply_ordered);
impl_map!(Flat<R>, ordered: false, apply_flat, fn reserve(&self, additional: usize) -> Option<usize> {
    if additional > 0 {
        self.0.reserve(additional);
    }
    Some(self.0.capacity())
});

/// The verbs that `FlatMap` and `SkipMap` have beyond those of `HashMap`.
macro_rules! apply_update {
    ($module:ident, $map:ident, $values:ident, $call:ident) => {{
        let make = || $values.in_closure($call.value);
        let toggle =
            |old: Option<&Probe>| old.map_or_else(|| Change::Insert(make()), |_| Change::Remove);
        match $call.verb {
            Verb::GetOrInsertBorrowed => Some($map.get_or_insert_borrowed(&$call.key, make).id()),
            Verb::IncrementOrInsert => {
                Some($map.update_or_insert_with($call.key, |old| $values.successor(old), make).id())
            }
            Verb::Toggle => match $map.compute($call.key, toggle) {
                $module::Computed::Removed(old) => Some(old.id()),
                $module::Computed::Inserted(_) => None,
                other => panic!("a toggle has led to {other:?}"),
            },
            verb => panic!("this map cannot {verb:?}"),
        }
    }};
}

fn apply_flat<R: Reclaimer>(map: &Flat<R>, values: &Values, call: Call) -> Answer {
    if call.verb != Verb::Reshape {
        return apply_update!(flat_map, map, values, call);
    }
    map.shrink_to_fit();
    // Enough for a branch above the next table that is built.
    map.reserve(call.value % 2 * 7000);
    None
}

fn sum_from_both_ends(entries: &mut dyn DoubleEndedIterator<Item = (usize, usize)>) -> Answer {
    let mut sum = 0;
    for is_back in [false, true].into_iter().cycle() {
        let Some((key, value)) = (if is_back { entries.next_back() } else { entries.next() })
        else {
            break;
        };
        sum = add_item(sum, key, value);
    }
    Some(sum)
}

fn apply_ordered<R: Reclaimer>(map: &Ordered<R>, values: &Values, call: Call) -> Answer {
    let entry = match call.verb {
        Verb::First => map.first(),
        Verb::Last => map.last(),
        Verb::PopFirst => map.pop_first(),
        Verb::PopLast => map.pop_last(),
        Verb::RemoveFrom => return Some(map.remove_range(call.key..)),
        Verb::SumFrom if call.value.is_multiple_of(2) => {
            return sum_from_both_ends(&mut map.range(call.key..).map(|it| (*it.key(), it.id())));
        }
        Verb::SumFrom => {
            return sum_from_both_ends(
                &mut map.range_owned(call.key..).map(|it| (*it.key(), it.id())),
            );
        }
        _ => return apply_update!(skip_map, map, values, call),
    };
    entry.map(|entry| entry.id())
}

impl<R: Reclaimer> Container for Adapter<LockMap<usize, Probe, R, Hashing>> {
    fn apply(&self, Call { verb, key, value }: Call) -> Answer {
        let Self(map, values) = self;
        let id = |probe: Probe| probe.id();
        // The old value is dropped once the entry is unlocked.
        let increment = |entry: &mut Probe, old: &mut Option<Probe>| {
            *old = Some(std::mem::replace(entry, values.successor(entry)));
        };
        let mut old = None;
        match verb {
            Verb::Get => map.get(&key).map(|entry| entry.id()),
            Verb::Contains => map.contains_key(&key).then_some(key),
            Verb::Insert => map.insert(key, values.of(value)).map(id),
            Verb::GetOrInsert => {
                Some(map.entry(key).or_insert_with(|| values.in_closure(value)).id())
            }
            Verb::Increment => map.get_mut(&key).map(|mut entry| {
                increment(&mut entry, &mut old);
                entry.id()
            }),
            Verb::IncrementOrInsert => {
                let entry = map.entry(key).and_modify(|entry| increment(entry, &mut old));
                Some(entry.or_insert_with(|| values.in_closure(value)).id())
            }
            // An entry that stays vacant must leave no trace.
            Verb::GetOwned => {
                map.entry(key).or_try_insert_with(|| Err(())).ok().map(|entry| entry.id())
            }
            Verb::Toggle => match map.entry(key) {
                Entry::Occupied(entry) => Some(id(entry.remove())),
                Entry::Vacant(entry) => {
                    drop(entry.insert(values.in_closure(value)));
                    None
                }
            },
            Verb::Remove => map.remove(&key).map(id),
            Verb::RemoveIfEven => map.remove_if(&key, is_even).map(id),
            Verb::RetainEven => {
                map.retain(|_, value| value.id().is_multiple_of(2));
                None
            }
            Verb::Clear => {
                map.clear();
                None
            }
            Verb::IsEmpty => Some(map.is_empty().into()),
            Verb::Len => Some(map.len()),
            Verb::Sum => {
                let items = map.iter().map(|entry| (*entry.key(), entry.id()));
                Some(items.fold(0, |sum, (key, value)| add_item(sum, key, value)))
            }
            verb => panic!("a lock map cannot {verb:?}"),
        }
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        entries(self.0.len(), false, &mut self.0.into_iter())
    }
}
