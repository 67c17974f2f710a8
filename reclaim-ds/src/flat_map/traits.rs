//! The standard traits.

use super::FlatMap;
use crate::traits::impl_hash_map;
use reclaim_core::Reclaimer;
use std::hash::{BuildHasher, Hash};

impl_hash_map!(FlatMap);

impl<K, V, R: Reclaimer, S: BuildHasher + Clone> Clone for FlatMap<K, V, R, S>
where
    K: Clone + Hash + Eq + Send + 'static,
    V: Clone + Send + 'static,
{
    /// A map in the same domain, with the entries that [`iter`](Self::iter) yields.
    fn clone(&self) -> Self {
        let copy = Self::with_hasher_in(self.hasher.clone(), self.domain().clone());
        copy.trie.reserve(self.len());
        for entry in self {
            copy.insert(entry.key().clone(), entry.value().clone());
        }
        copy
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> PartialEq for FlatMap<K, V, R, S>
where
    K: Hash + Eq + Send + 'static,
    V: PartialEq + Send + 'static,
{
    /// Whether both have the same entries. The answer is exact while neither is written to.
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self.iter().all(|ours| other.get(ours.key()).as_deref() == Some(&*ours))
    }
}

impl<K, V: Eq, R: Reclaimer, S> Eq for FlatMap<K, V, R, S> where Self: PartialEq {}

impl<K, V, R: Reclaimer, const N: usize> From<[(K, V); N]> for FlatMap<K, V, R>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
{
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}
