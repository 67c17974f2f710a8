//! The map's operations on all entries.

use super::trie::{Remains, Scan, Tag, Viewpoint};
use super::{Entry, FlatMap, KeyRef, OwnedRef, Ref};
use crate::held::OwnedHeld;
use crate::traits::impl_opaque_debug;
use crate::update::remove_where;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::{Carried, drop_all};
use reclaim_core::{Owned, Reclaimer};
use std::hash::RandomState;
use std::iter::{self, FusedIterator};
use std::ptr;

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> FlatMap<K, V, R, S> {
    /// The entries, in no particular order.
    ///
    /// It yields exactly once each key that is present throughout, however often that is replaced
    /// and however the map grows or shrinks. A key that comes or goes meanwhile may be missed, or be
    /// yielded once for each time that it is inserted anew.
    #[inline]
    pub fn iter(&self) -> Iter<'_, K, V, R, S> {
        Iter { map: self, scan: Scan::new(), viewpoint: Viewpoint::default() }
    }

    /// The keys, as [`iter`](Self::iter) finds them.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let stock: FlatMap<u32, u32, reclaim_era::BiasedEras> = FlatMap::from([(1, 10), (2, 20)]);
    /// assert_eq!(stock.keys().map(|key| *key).max(), Some(2));
    /// assert_eq!(stock.values().map(|value| *value).sum::<u32>(), 30);
    /// ```
    #[inline]
    pub fn keys(&self) -> Keys<'_, K, V, R, S> {
        Keys(self.iter())
    }

    /// The values. This is [`iter`](Self::iter), since an entry dereferences to its value.
    #[inline]
    pub fn values(&self) -> Iter<'_, K, V, R, S> {
        self.iter()
    }

    /// As [`iter`](Self::iter), where the iterator and its items can cross an `.await` or move
    /// between threads. Only the items hold anything back.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let cubes: FlatMap<u32, u32, reclaim_era::BiasedEras> = FlatMap::from([(2, 8), (3, 27)]);
    /// let entries = cubes.iter_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(entries.map(|entry| *entry).sum::<u32>(), 35));
    /// });
    /// ```
    pub fn iter_owned(&self) -> OwnedIter<'_, K, V, R, S> {
        OwnedIter { map: self, scan: Scan::new() }
    }

    /// Removes the entries for which `keep` is false, visiting them as [`iter`](Self::iter) does.
    ///
    /// If another thread replaces a rejected entry before it is removed, `keep` is called again
    /// with the new one.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        let (mut keep, mut entries) = (Carried::new(keep), self.iter());
        while let Some(seen) = entries.next() {
            if !keep(seen.key(), seen.value()) {
                let (tag, turn) = entries.scan.last();
                remove_where(
                    self.cursor(tag),
                    |cursor| cursor.seek_from(turn, |_, _| true) == Some(turn),
                    |entry| ptr::eq(entry, &**seen.0) || !keep(&entry.key, &entry.value),
                );
            }
        }
    }

    /// Removes all entries, one by one. Those that are inserted meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }
}

impl<K, V, R: Reclaimer, S> FlatMap<K, V, R, S> {
    /// # Safety
    ///
    /// They are the remains of this map's trie.
    #[inline]
    unsafe fn take_entry(
        &self,
        remains: &mut Remains,
    ) -> Option<Owned<'_, Counted<Entry<K, V>>, R>> {
        // SAFETY: the caller's condition.
        unsafe { remains.take(self.domain()) }
    }

    /// # Safety
    ///
    /// As for [`take_entry`](Self::take_entry).
    unsafe fn drop_entries(&self, remains: &mut Remains) {
        // SAFETY: the caller's condition.
        drop_all(iter::from_fn(|| unsafe { self.take_entry(remains) }));
    }
}

impl<K, V, R: Reclaimer, S> Drop for FlatMap<K, V, R, S> {
    fn drop(&mut self) {
        let mut remains = self.trie.dismantle();
        // SAFETY: they are this map's.
        unsafe { self.drop_entries(&mut remains) };
    }
}

/// The entries of a [`FlatMap`]. Between its first item and its end it may hold a guard, which it
/// renews every few dozen items.
#[must_use = "iterators are lazy"]
pub struct Iter<'a, K, V, R: Reclaimer, S = RandomState> {
    map: &'a FlatMap<K, V, R, S>,
    scan: Scan,
    viewpoint: Viewpoint<'a, R>,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator for Iter<'a, K, V, R, S> {
    type Item = Ref<'a, K, V, R>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: all steps are taken here, with the trie's type of entry. Each guard has found one.
        unsafe { self.scan.next(&self.map.trie, &mut self.viewpoint).map(|found| Ref::new(found)) }
    }
}

/// The keys of a [`FlatMap`]. It holds what an [`Iter`] does.
#[must_use = "iterators are lazy"]
pub struct Keys<'a, K, V, R: Reclaimer, S = RandomState>(Iter<'a, K, V, R, S>);

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator for Keys<'a, K, V, R, S> {
    type Item = KeyRef<'a, K, V, R>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|entry| KeyRef(entry.0))
    }
}

/// The entries of a [`FlatMap`], as references that can move between threads. It holds no guard.
#[must_use = "iterators are lazy"]
pub struct OwnedIter<'a, K, V, R: Reclaimer, S = RandomState> {
    map: &'a FlatMap<K, V, R, S>,
    scan: Scan,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> OwnedIter<'a, K, V, R, S> {
    /// The next entry, in a guard of this thread.
    pub(crate) fn next_guarded(&mut self) -> Option<Ref<'a, K, V, R>> {
        let Self { map, scan } = self;
        // SAFETY: the guard and the type of entry are the trie's, and what it returns is found.
        unsafe { scan.search(&map.trie, map.domain().guard(), None).map(|found| Ref::new(found)) }
    }

    /// The tag of the entry that was yielded last.
    pub(crate) fn last_tag(&self) -> Tag {
        self.scan.last().0
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Iterator
    for OwnedIter<'a, K, V, R, S>
{
    type Item = OwnedRef<'a, K, V, R>;

    fn next(&mut self) -> Option<Self::Item> {
        OwnedHeld::find(self.map.domain(), || Some(self.next_guarded()?.0)).map(OwnedRef)
    }
}

/// Moves the keys and values out of a [`FlatMap`], in no particular order.
pub struct IntoIter<K, V, R: Reclaimer, S = RandomState> {
    map: FlatMap<K, V, R, S>,
    /// All that the map held.
    remains: Remains,
}

impl<K, V, R: Reclaimer, S> Iterator for IntoIter<K, V, R, S> {
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        // SAFETY: they are the map's.
        let Entry { key, value } =
            Counted::into_inner(unsafe { self.map.take_entry(&mut self.remains) }?);
        Some((key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remains.len(), Some(self.remains.len()))
    }
}

impl<K, V, R: Reclaimer, S> Drop for IntoIter<K, V, R, S> {
    fn drop(&mut self) {
        // SAFETY: they are the map's.
        unsafe { self.map.drop_entries(&mut self.remains) };
    }
}

impl<K, V, R: Reclaimer, S> IntoIterator for FlatMap<K, V, R, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, R, S>;

    fn into_iter(mut self) -> Self::IntoIter {
        IntoIter { remains: self.trie.dismantle(), map: self }
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> IntoIterator
    for &'a FlatMap<K, V, R, S>
{
    type Item = Ref<'a, K, V, R>;
    type IntoIter = Iter<'a, K, V, R, S>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V, R: Reclaimer, S> ExactSizeIterator for IntoIter<K, V, R, S> {}
impl<K, V, R: Reclaimer, S> FusedIterator for IntoIter<K, V, R, S> {}
impl<K, V, R: Reclaimer, S> FusedIterator for Iter<'_, K, V, R, S> where Self: Iterator {}
impl<K, V, R: Reclaimer, S> FusedIterator for Keys<'_, K, V, R, S> where Self: Iterator {}
impl<K, V, R: Reclaimer, S> FusedIterator for OwnedIter<'_, K, V, R, S> where Self: Iterator {}

impl_opaque_debug!(IntoIter<K, V, R, S>);
impl_opaque_debug!(Iter<'_, K, V, R, S>);
impl_opaque_debug!(Keys<'_, K, V, R, S>);
impl_opaque_debug!(OwnedIter<'_, K, V, R, S>);
