//! The map's operations on all entries.

use super::slot::{Found, Locked, Refusal, Slot, State, Wanted, let_go};
use super::{LockMap, Ref, RefMut};
use crate::flat_map::{self, Tag};
use crate::traits::impl_opaque_debug;
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::fmt;
use std::hash::RandomState;
use std::iter::FusedIterator;

/// The entries that have a value. It holds nothing between two steps.
struct Entries<'a, K, V, R: Reclaimer, S>(flat_map::OwnedIter<'a, K, Slot<V>, R, S>, &'a R);

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Entries<'a, K, V, R, S> {
    fn next(&mut self) -> Option<Found<'a, K, V, R>> {
        loop {
            let found = self.0.next_guarded()?;
            if found.is(State::Present) {
                return Some(found);
            }
            let_go(found);
        }
    }

    fn next_locked<const EXCLUSIVE: bool>(&mut self) -> Option<Locked<'a, K, V, R, EXCLUSIVE>> {
        loop {
            if let Some(locked) = Locked::with_value(self.next()?, self.1) {
                return Some(locked);
            }
        }
    }

    fn last_tag(&self) -> Tag {
        self.0.last_tag()
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> LockMap<K, V, R, S> {
    fn walk(&self) -> Entries<'_, K, V, R, S> {
        Entries(self.entries.iter_owned(), self.domain())
    }

    /// The entries, in no particular order. Each is locked for reading until its item is dropped.
    ///
    /// It yields exactly once each key that is present throughout. A key that comes or goes meanwhile
    /// may be missed, or be yielded once for each time that it is inserted anew.
    pub fn iter(&self) -> Iter<'_, K, V, R, S> {
        Iter(self.walk())
    }

    /// As [`iter`](Self::iter), with each entry locked for writing.
    ///
    /// ```
    /// let stock = reclaim_ds::LockMap::<_, _, reclaim_era::BiasedEras>::from([("tea", 2), ("rum", 5)]);
    /// stock.iter_mut().for_each(|mut count| *count -= 2);
    /// stock.retain(|_, count| *count > 0);
    /// assert!(stock.into_iter().eq([("rum", 3)]));
    /// ```
    pub fn iter_mut(&self) -> IterMut<'_, K, V, R, S> {
        IterMut(self.walk())
    }

    /// Removes the entries for which `keep` is false. It visits them as [`iter_mut`](Self::iter_mut) does,
    /// and drops each removed value once its entry is unlocked.
    pub fn retain(&self, keep: impl FnMut(&K, &mut V) -> bool) {
        let (mut keep, mut entries) = (Carried::new(keep), self.walk());
        while let Some(mut entry) = entries.next_locked().map(RefMut) {
            let (key, value) = entry.pair_mut();
            if !keep(key, value) {
                self.remove_locked(entries.last_tag(), entry.0);
            }
        }
    }

    /// Removes all entries, one by one. Those that are inserted meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }

    /// Notes which entries there are now, and then locks each for reading. One that has gone by then is `None`.
    #[cfg(feature = "serde")]
    pub(crate) fn lock_in_turn(&self) -> impl ExactSizeIterator<Item = Option<Ref<'_, K, V, R>>> {
        let mut entries = self.walk();
        let all = Vec::from_iter(std::iter::from_fn(|| entries.next()));
        all.into_iter().map(|found| Locked::with_value(found, self.domain()).map(Ref))
    }
}

impl<K, V, R: Reclaimer, S> fmt::Debug for LockMap<K, V, R, S>
where
    K: fmt::Debug + Send + 'static,
    V: fmt::Debug + Send + 'static,
{
    /// It never waits, and shows `<locked>` for a value that is locked for writing.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut map, mut entries) = (f.debug_map(), self.walk());
        while let Some(found) = entries.next() {
            match Locked::<_, _, _, false>::try_new(&found, self.domain(), Wanted::Value) {
                Ok(locked) => _ = locked.value().map(|value| map.entry(found.key(), value)),
                Err(Refusal::Busy) => _ = map.entry(found.key(), &format_args!("<locked>")),
                Err(Refusal::Gone) => {}
            }
        }
        map.finish()
    }
}

macro_rules! locking_iterator {
    ($(#[$doc:meta])* $name:ident => $item:ident) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<'a, K, V, R: Reclaimer, S = RandomState>(Entries<'a, K, V, R, S>);

        impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator for $name<'a, K, V, R, S> {
            type Item = $item<'a, K, V, R>;

            fn next(&mut self) -> Option<Self::Item> {
                self.0.next_locked().map($item)
            }
        }

        impl<K, V, R: Reclaimer, S> FusedIterator for $name<'_, K, V, R, S> where Self: Iterator {}

        impl_opaque_debug!($name<'_, K, V, R, S>);
    };
}

locking_iterator! {
    /// The entries of a [`LockMap`], each locked for reading. The iterator itself holds no lock.
    Iter => Ref
}

locking_iterator! {
    /// The entries of a [`LockMap`], each locked for writing. The iterator itself holds no lock.
    IterMut => RefMut
}

/// Moves the keys and values out of a [`LockMap`], in no particular order.
pub struct IntoIter<K, V, R: Reclaimer, S = RandomState> {
    entries: flat_map::IntoIter<K, Slot<V>, R, S>,
    left: usize,
}

impl<K, V, R: Reclaimer, S> Iterator for IntoIter<K, V, R, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let entry = self.entries.find_map(|(key, slot)| Some((key, slot.into_value()?)))?;
        self.left -= 1;
        Some(entry)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<K, V, R: Reclaimer, S> ExactSizeIterator for IntoIter<K, V, R, S> {}
impl<K, V, R: Reclaimer, S> FusedIterator for IntoIter<K, V, R, S> {}
impl_opaque_debug!(IntoIter<K, V, R, S>);

impl<K, V, R: Reclaimer, S> IntoIterator for LockMap<K, V, R, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter { left: self.len(), entries: self.entries.into_iter() }
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> IntoIterator
    for &'a LockMap<K, V, R, S>
{
    type Item = Ref<'a, K, V, R>;
    type IntoIter = Iter<'a, K, V, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
