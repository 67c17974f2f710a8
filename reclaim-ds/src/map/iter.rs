//! The map's operations on all entries.

use super::order::{Entry, Order};
use super::{HashMap, Ref};
use crate::list::{self, HeldNode, Taken};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::drop_all;
use std::hash::RandomState;
use std::iter::{self, FusedIterator};
use std::{fmt, ptr};

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> HashMap<K, V, R, S> {
    /// The entries, in no particular order.
    ///
    /// It yields exactly once each key that is present throughout, however often that is replaced
    /// and however the map grows. A key that comes or goes meanwhile may be missed, or be yielded
    /// once for each time that it is inserted anew.
    pub fn iter(&self) -> Iter<'_, K, V, R, S> {
        Iter { map: Some(self), last: None }
    }

    /// Removes the entries for which `keep` is false, visiting them as [`iter`](Self::iter) does.
    ///
    /// If another thread replaces a rejected entry before it is removed, `keep` is called again
    /// with the new one.
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        for seen in self {
            if !keep(seen.key(), seen.value()) {
                let position = seen.0.entry.position;
                self.remove_where(position.order, &position, |entry| {
                    ptr::eq(entry, &seen.0.entry) || !keep(&entry.key, &entry.value)
                });
            }
        }
    }

    /// Removes all entries, one by one. Those that are inserted meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }
}

impl<K, V, R: Reclaimer, S> HashMap<K, V, R, S> {
    /// Leaves the buckets dangling, so the map is only fit to be emptied and dropped afterwards.
    fn take_node(&mut self) -> Option<Taken<Entry<K, V>>> {
        // SAFETY: `&mut self` shuts out all others.
        unsafe { list::take_first(&self.domain, self.buckets.everything()?) }
    }
}

impl<K, V, R: Reclaimer, S> Drop for HashMap<K, V, R, S> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_node()));
    }
}

/// The entries of a [`HashMap`]. It holds a guard from its first item to its end.
#[must_use = "iterators are lazy"]
pub struct Iter<'a, K, V, R: Reclaimer, S = RandomState> {
    /// `None` at the end.
    map: Option<&'a HashMap<K, V, R, S>>,
    last: Option<HeldNode<'a, Entry<K, V>, R>>,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator for Iter<'a, K, V, R, S> {
    type Item = Ref<'a, K, V, R>;

    fn next(&mut self) -> Option<Self::Item> {
        let map = self.map?;
        let from = self.last.as_ref().map_or(Order::FIRST, |last| last.entry.position.order);
        let is_past = |entry: &Entry<K, V>, last: &Entry<K, V>| entry.position > last.position;
        let node =
            list::next_after(&map.domain, &mut self.last, map.route(from).onwards(), is_past);
        self.map = node.is_some().then_some(map);
        node.map(Ref)
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> FusedIterator for Iter<'_, K, V, R, S> {}

impl<K, V, R: Reclaimer, S> fmt::Debug for Iter<'_, K, V, R, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> IntoIterator
    for &'a HashMap<K, V, R, S>
{
    type Item = Ref<'a, K, V, R>;
    type IntoIter = Iter<'a, K, V, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// Moves the keys and values out of a [`HashMap`], in no particular order.
pub struct IntoIter<K, V, R: Reclaimer, S = RandomState>(HashMap<K, V, R, S>);

impl<K, V, R: Reclaimer, S> Iterator for IntoIter<K, V, R, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let entry = iter::from_fn(|| self.0.take_node()).find_map(Taken::present)?;
        Some((entry.key, entry.value))
    }
}

impl<K, V, R: Reclaimer, S> FusedIterator for IntoIter<K, V, R, S> {}

impl<K, V, R: Reclaimer, S> fmt::Debug for IntoIter<K, V, R, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}

impl<K, V, R: Reclaimer, S> IntoIterator for HashMap<K, V, R, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}
