//! The map's operations on all entries.

use super::buckets::Stretch;
use super::order::{Entry, Order, Position};
use super::{HashMap, OwnedRef, Ref};
use crate::held::OwnedHeld;
use crate::list::{self, HeldNode, Skipping, Taken};
use crate::turn::Turn;
use reclaim_core::Reclaimer;
use reclaim_core::unwind::{Carried, drop_all};
use std::hash::RandomState;
use std::iter::{self, FusedIterator};
use std::{fmt, ptr};

/// A bulk operation lets go of its guards after this many entries, so that its garbage can go.
const ENTRIES_PER_STAY: usize = 32;

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> HashMap<K, V, R, S> {
    /// The entries, in no particular order.
    ///
    /// It yields exactly once each key that is present throughout, however often that is replaced
    /// and however the map grows. A key that comes or goes meanwhile may be missed, or be yielded
    /// once for each time that it is inserted anew.
    pub fn iter(&self) -> Iter<'_, K, V, R, S> {
        Iter { map: Some(self), last: None, passed: None, last_turn: self.turns.latest() }
    }

    /// As [`iter`](Self::iter), where the iterator and its items can move between threads.
    ///
    /// The iterator holds no guard itself, and searches afresh for each entry.
    ///
    /// ```
    /// # use reclaim_ds::HashMap;
    /// let squares: HashMap<u32, u32, reclaim_epoch::Epoch> = (1..=3).map(|n| (n, n * n)).collect();
    /// let entries = squares.iter_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(entries.map(|entry| *entry).sum::<u32>(), 14));
    /// });
    /// ```
    pub fn iter_owned(&self) -> OwnedIter<'_, K, V, R, S> {
        OwnedIter { map: Some(self), passed: None, last_turn: self.turns.latest() }
    }

    /// The route to the entries after `passed`.
    fn route_after(&self, passed: Option<Position>) -> Option<Stretch<'_, K, V, R>> {
        Some(self.buckets.existing_route(passed.map_or(Order::FIRST, |it| it.order))?.onwards())
    }

    /// Removes the entries for which `keep` is false, visiting them as [`iter`](Self::iter) does.
    ///
    /// If another thread replaces a rejected entry before it is removed, `keep` is called again
    /// with the new one.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        let (mut keep, mut entries) = (Carried::new(keep), self.iter());
        for visited in 1.. {
            let Some(seen) = entries.next() else { return };
            if !keep(seen.key(), seen.value()) {
                let position = seen.0.entry.position;
                self.remove_where(position.order, &position, |entry| {
                    ptr::eq(entry, &seen.0.entry) || !keep(&entry.key, &entry.value)
                });
            }
            if visited % ENTRIES_PER_STAY == 0 {
                entries.last = None;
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
        unsafe { list::take_first(&*self.domain, self.buckets.everything()?) }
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
    /// The position of the last item, from which it goes on if `last` is lost.
    passed: Option<Position>,
    last_turn: Turn,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator for Iter<'a, K, V, R, S> {
    type Item = Ref<'a, K, V, R>;

    fn next(&mut self) -> Option<Self::Item> {
        let map = self.map?;
        let node = loop {
            let done = |entry: &Entry<K, V>, _: Option<&_>| Some(entry.position) <= self.passed;
            let node = (map.route_after(self.passed))
                .and_then(|route| list::next_after(map.domain(), &mut self.last, route, done));
            self.passed = node.as_ref().map(|node| node.entry.position);
            if self.passed.is_none_or(|position| position.turn <= self.last_turn) {
                break node;
            }
        };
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

/// The entries of a [`HashMap`], as references that can move between threads. It holds no guard.
#[must_use = "iterators are lazy"]
pub struct OwnedIter<'a, K, V, R: Reclaimer, S = RandomState> {
    /// `None` at the end.
    map: Option<&'a HashMap<K, V, R, S>>,
    passed: Option<Position>,
    last_turn: Turn,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator
    for OwnedIter<'a, K, V, R, S>
{
    type Item = OwnedRef<'a, K, V, R>;

    fn next(&mut self) -> Option<Self::Item> {
        let map = self.map?;
        let goal = Skipping(|entry: &Entry<K, V>| {
            Some(entry.position) <= self.passed || entry.position.turn > self.last_turn
        });
        let node = (map.route_after(self.passed)).and_then(|route| {
            OwnedHeld::find(map.domain(), || list::find(map.domain.guard(), route, goal))
        });
        self.passed = node.as_ref().map(|node| node.entry.position);
        self.map = node.is_some().then_some(map);
        node.map(OwnedRef)
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> FusedIterator
    for OwnedIter<'_, K, V, R, S>
{
}

impl<K, V, R: Reclaimer, S> fmt::Debug for OwnedIter<'_, K, V, R, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedIter").finish_non_exhaustive()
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
