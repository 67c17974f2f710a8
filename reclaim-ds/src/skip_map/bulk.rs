//! What is built on scans.

use super::{Iter, KeyRef, Ref, SkipMap};
use crate::traits::impl_opaque_debug;
use crate::update::{Seek, remove_where};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;
use std::iter::FusedIterator;
use std::ops::RangeBounds;
use std::ptr;

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R> {
    /// The keys, as [`iter`](Self::iter) finds them.
    pub fn keys(&self) -> Keys<'_, K, V, R> {
        Keys(self.iter())
    }

    /// The values. This is [`iter`](Self::iter), since an entry dereferences to its value.
    pub fn values(&self) -> Iter<'_, K, V, R> {
        self.iter()
    }

    /// Removes the entries for which `keep` is false, in ascending order, up to the key that is the
    /// largest at the start.
    ///
    /// If another thread replaces a rejected entry before it is removed, `keep` is called again with
    /// the new one.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let squares: SkipMap<u32, u32, Epoch> = (0..6).map(|n| (n, n * n)).collect();
    /// squares.retain(|_, square| square % 2 == 0);
    /// assert!(squares.keys().map(|key| *key).eq([0, 2, 4]));
    /// ```
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        let mut keep = Carried::new(keep);
        let Some(last) = self.iter_owned().next_back() else { return };
        for seen in self.range::<K, _>(..=last.key()) {
            if !keep(seen.key(), seen.value()) {
                remove_where(
                    self.editor(seen.key()),
                    |editor| editor.seek(seen.key()),
                    |entry| ptr::eq(entry, &seen.0.head) || !keep(&entry.key, &entry.value),
                );
            }
        }
    }

    /// Removes the entries whose keys are within `bounds`, one by one, and returns how many. Those that
    /// are inserted meanwhile may stay.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let log: SkipMap<u32, (), Epoch> = (0..10).map(|time| (time, ())).collect();
    /// assert_eq!(log.remove_range(..7), 7);
    /// assert_eq!(*log.first().unwrap().key(), 7);
    /// ```
    pub fn remove_range<Q: Ord + ?Sized>(&self, bounds: impl RangeBounds<Q>) -> usize
    where
        K: Borrow<Q>,
    {
        let mut entries = self.range(bounds);
        let remove = |entry: Ref<'_, K, V, R>| usize::from(self.remove::<K>(entry.key()).is_some());
        // Taking the last entry first ends the scan there, however fast larger keys arrive.
        entries.next_back().map_or(0, remove) + entries.map(remove).sum::<usize>()
    }

    /// Removes all entries, one by one. Those that are inserted meanwhile may stay.
    pub fn clear(&self) {
        self.remove_range::<K>(..);
    }
}

/// The keys of a [`SkipMap`]. It holds what an [`Iter`] does.
#[must_use = "iterators are lazy"]
pub struct Keys<'a, K, V, R: Reclaimer>(Iter<'a, K, V, R>);

impl<'a, K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Iterator for Keys<'a, K, V, R> {
    type Item = KeyRef<'a, K, V, R>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|entry| KeyRef(entry.0))
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> DoubleEndedIterator
    for Keys<'_, K, V, R>
{
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(|entry| KeyRef(entry.0))
    }
}

impl<K, V, R: Reclaimer> FusedIterator for Keys<'_, K, V, R> where Self: Iterator {}

impl_opaque_debug!(Keys<'_, K, V, R>);
