//! What the answers should be.

use super::{Answer, Call, Kind, Verb};
use std::collections::{BTreeMap, VecDeque};

/// The sequential specification of all containers, in the standard collections.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reference {
    queue: VecDeque<usize>,
    map: BTreeMap<usize, usize>,
}

impl Reference {
    /// The state of a new container of `kind`.
    pub fn new(kind: Kind) -> Self {
        Self {
            queue: VecDeque::new(),
            map: matches!(kind, Kind::Cell | Kind::SharedCell)
                .then_some((0, 0))
                .into_iter()
                .collect(),
        }
    }

    /// Makes the call.
    pub fn apply(&mut self, Call { verb, key, value }: Call) -> Answer {
        let Self { queue, map } = self;
        let current = map.get(&key).copied();
        match verb {
            Verb::Pop => return queue.pop_front(),
            Verb::IsEmpty => return Some(usize::from(queue.is_empty() && map.is_empty())),
            Verb::Get | Verb::GetOwned => return current,
            Verb::Contains => return current.and(Some(key)),
            Verb::Insert => return map.insert(key, value),
            Verb::TryInsert => return current.or_else(|| map.insert(key, value)),
            Verb::GetOrInsert | Verb::GetOrInsertBorrowed => {
                return Some(*map.entry(key).or_insert(value));
            }
            Verb::Increment => return map.insert(key, current? + 1).map(|old| old + 1),
            Verb::IncrementOrInsert => {
                return Some(*map.entry(key).and_modify(|old| *old += 1).or_insert(value));
            }
            Verb::Toggle => return map.remove(&key).or_else(|| map.insert(key, value)),
            Verb::Remove => return map.remove(&key),
            Verb::RemoveIfEven if current? % 2 == 0 => return map.remove(&key),
            Verb::First => return map.values().next().copied(),
            Verb::Last => return map.values().next_back().copied(),
            Verb::PopFirst => return map.pop_first().map(|entry| entry.1),
            Verb::PopLast => return map.pop_last().map(|entry| entry.1),
            Verb::SumFrom => {
                return Some(map.range(key..).fold(0, |sum, entry| entry.1.wrapping_add(sum)));
            }
            Verb::RemoveFrom => return Some(map.split_off(&key).len()),
            Verb::Len => return Some(map.len()),
            Verb::Sum => return Some(map.values().copied().fold(0, usize::wrapping_add)),
            Verb::RemoveIfEven | Verb::Reshape => {}
            Verb::Push => queue.push_back(value),
            Verb::PushFront => queue.push_front(value),
            Verb::Store => _ = map.insert(key, value),
            Verb::RetainEven => map.retain(|_, value| *value % 2 == 0),
            Verb::Clear => map.clear(),
        }
        None
    }

    /// As [`Container::into_entries`](super::Container::into_entries).
    pub fn into_entries(self) -> Vec<(usize, usize)> {
        self.queue.into_iter().enumerate().chain(self.map).collect()
    }
}
