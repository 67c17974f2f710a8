//! The standard traits.

use super::{Iter, Ref, SkipMap};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::fmt;
use std::iter::FusedIterator;

impl<K, V, R: Reclaimer> Default for SkipMap<K, V, R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V, R: Reclaimer> fmt::Debug for SkipMap<K, V, R>
where
    K: fmt::Debug + Ord + Send + 'static,
    V: fmt::Debug + Send + 'static,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = f.debug_map();
        self.iter().for_each(|entry| _ = entries.entry(entry.key(), entry.value()));
        entries.finish()
    }
}

impl<K, V, R: Reclaimer> Clone for SkipMap<K, V, R>
where
    K: Clone + Ord + Send + 'static,
    V: Clone + Send + 'static,
{
    /// A map in the same domain, with the entries that [`iter`](Self::iter) yields.
    fn clone(&self) -> Self {
        let copy = Self::new_in(self.domain().clone());
        self.iter().for_each(|entry| drop(copy.insert(entry.key().clone(), entry.value().clone())));
        copy
    }
}

impl<K, V, R: Reclaimer> PartialEq for SkipMap<K, V, R>
where
    K: Ord + Send + 'static,
    V: PartialEq + Send + 'static,
{
    /// Whether both have the same entries. The answer is exact while neither is written to.
    fn eq(&self, other: &Self) -> bool {
        // Two scans side by side would keep each other from ever leaving a domain that they share.
        self.len() == other.len()
            && self.iter().all(|ours| other.get(ours.key()).is_some_and(|theirs| *ours == *theirs))
    }
}

impl<K: Ord + Send + 'static, V: Eq + Send + 'static, R: Reclaimer> Eq for SkipMap<K, V, R> {}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Extend<(K, V)>
    for &SkipMap<K, V, R>
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        let mut entries = Carried::new(entries.into_iter());
        entries.by_ref().for_each(|(key, value)| drop(self.insert(key, value)));
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Extend<(K, V)> for SkipMap<K, V, R> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        (&*self).extend(entries);
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> FromIterator<(K, V)>
    for SkipMap<K, V, R>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer, const N: usize> From<[(K, V); N]>
    for SkipMap<K, V, R>
{
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<'a, K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> IntoIterator
    for &'a SkipMap<K, V, R>
{
    type Item = Ref<'a, K, V, R>;
    type IntoIter = Iter<'a, K, V, R>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// Moves the keys and values out of a [`SkipMap`], in ascending order.
pub struct IntoIter<K, V, R: Reclaimer>(SkipMap<K, V, R>);

impl<K, V, R: Reclaimer> Iterator for IntoIter<K, V, R> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.list.take_first()
    }
}

impl<K, V, R: Reclaimer> FusedIterator for IntoIter<K, V, R> {}

impl<K, V, R: Reclaimer> fmt::Debug for IntoIter<K, V, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}

impl<K, V, R: Reclaimer> IntoIterator for SkipMap<K, V, R> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, R>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}
