//! The atomic updates.

use super::keyed::{MapCursor, has_key};
use super::{Change, Entry, FlatMap, OccupiedError, Ref};
use crate::update::{Editor, Place, Seek, Stored, impl_updates};
use equivalent::Equivalent;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use reclaim_core::{Owned, Reclaimer};
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

impl_updates!(
    FlatMap,
    [impl<K: Hash + Eq + Send + 'static, V: Send + 'static, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S>],
    where [Q: Hash + Equivalent<K>]
);

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S> {
    #[inline(always)]
    fn editor<Q: Hash + ?Sized>(&self, key: &Q) -> MapCursor<'_, K, V, R> {
        self.cursor(self.tag_of(key))
    }
}

#[cold]
fn take_apart<K, V, R: Reclaimer>(
    node: Owned<'_, Counted<Entry<K, V>>, R>,
) -> (Carried<K>, Carried<V>) {
    let Entry { key, value } = Counted::into_inner(node);
    (Carried::new(key), Carried::new(value))
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer> Place for MapCursor<'a, K, V, R> {
    type Entry = Entry<K, V>;
    type Ref = Ref<'a, K, V, R>;

    #[inline(always)]
    fn entry(&self) -> &Entry<K, V> {
        self.found()
    }

    #[inline(always)]
    fn remove(&mut self) -> bool {
        self.remove_found()
    }

    #[inline(always)]
    fn finish(self, has_found: bool) -> Option<Self::Ref> {
        let found = self.into_found();
        // SAFETY: the last search has found an entry.
        has_found.then(|| unsafe { Ref::new(found) })
    }
}

impl<K: Eq + Send + 'static, V: Send + 'static, R: Reclaimer> Editor for MapCursor<'_, K, V, R> {
    type Key = K;
    type Value = V;

    #[inline(always)]
    fn parts(entry: &Entry<K, V>) -> (&K, &V) {
        (&entry.key, &entry.value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(&mut self, key: K, value: V) -> Stored<Self> {
        let mut node = self.alloc(Entry { key, value });
        // SAFETY: it is used only if the node gets published.
        let new = unsafe { self.guard_new(&node) };
        while let Err(refused) = self.add_node(node) {
            node = refused;
            if self.seek_again(has_key(&node.key)) {
                drop(new);
                return Err(take_apart(node));
            }
        }
        // SAFETY: the guard was aimed at the entry before that was published.
        Ok(unsafe { Ref::new(new) })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn replace(&mut self, key: K, value: V) -> Stored<Self> {
        let node = self.alloc(Entry { key, value });
        // SAFETY: it is used only if the node gets published.
        let new = unsafe { self.guard_new(&node) };
        if let Err(refused) = self.replace_found(node) {
            drop(new);
            return Err(take_apart(refused));
        }
        // SAFETY: the guard was aimed at the entry before that was published.
        Ok(unsafe { Ref::new(new) })
    }
}

impl<K: Eq + Send + 'static, V: Send + 'static, R: Reclaimer, Q> Seek<Q> for MapCursor<'_, K, V, R>
where
    Q: Equivalent<K> + ?Sized,
{
    #[inline(always)]
    fn seek(&mut self, key: &Q) -> bool {
        self.seek_where(has_key(key))
    }
}
