//! A cursor that stands at one key, and the atomic updates.

use super::cursor::Cursor;
use super::node::{Entry, HeldNode, Node, OwnedNode};
use super::{Change, OccupiedError, Ref, SkipMap};
use crate::update::{Editor, Place, Seek, Stored, impl_updates};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;
use std::convert::Infallible;

impl_updates!(
    SkipMap,
    [impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R>],
    where [Q: Ord, K: Borrow<Q>]
);

pub(super) struct AtKey<'a, K, V, R: Reclaimer> {
    cursor: Cursor<'a, K, V, R>,
    found: Option<HeldNode<'a, K, V, R>>,
}

/// All that two searches for one key could share: nothing, where a hash map has the key's tag.
#[derive(Clone, Copy)]
struct NoTag;

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R> {
    #[inline(always)]
    pub(super) fn editor<Q: ?Sized>(&self, _key: &Q) -> AtKey<'_, K, V, R> {
        AtKey { cursor: self.list.cursor(), found: None }
    }

    fn tag_of<Q: ?Sized>(&self, _key: &Q) -> NoTag {
        NoTag
    }

    fn find<Q: Ord + ?Sized>(&self, _: NoTag, key: &Q) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        self.get(key)
    }

    fn try_insert_at(
        &self,
        _: NoTag,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        self.try_insert(key, value)
    }
}

#[cold]
fn take_apart<K, V, R: Reclaimer>(node: OwnedNode<'_, K, V, R>) -> (Carried<K>, Carried<V>) {
    let Entry { key, value, .. } = Node::into_head(node);
    (Carried::new(key), Carried::new(value))
}

impl<'a, K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Place for AtKey<'a, K, V, R> {
    type Entry = Entry<K, V>;
    type Ref = Ref<'a, K, V, R>;

    #[inline(always)]
    fn entry(&self) -> &Entry<K, V> {
        &self.found.as_ref().expect("the search has found a node").head
    }

    #[inline(always)]
    fn remove(&mut self) -> bool {
        self.found.as_ref().is_some_and(|node| self.cursor.remove(node))
    }

    #[inline(always)]
    fn finish(self, _: bool) -> Option<Self::Ref> {
        drop(self.cursor);
        self.found.map(Ref)
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Editor for AtKey<'_, K, V, R> {
    type Key = K;
    type Value = V;

    #[inline(always)]
    fn parts(entry: &Entry<K, V>) -> (&K, &V) {
        (&entry.key, &entry.value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(&mut self, key: K, value: V) -> Stored<Self> {
        let mut node = self.cursor.alloc(key, value, None);
        loop {
            node = match self.cursor.insert(node) {
                Ok(new) => return Ok(Ref(new)),
                Err(refused) => refused,
            };
            if self.seek_again(&node.head.key) {
                return Err(take_apart(node));
            }
        }
    }

    #[inline(always)]
    fn replace(&mut self, key: K, value: V) -> Stored<Self> {
        let old = self.found.as_ref().expect("the search has found a node");
        let node = self.cursor.alloc(key, value, Some(old));
        self.cursor.replace(old, node).map(Ref).map_err(take_apart)
    }
}

impl<K, V: Send + 'static, R: Reclaimer, Q: Ord + ?Sized> Seek<Q> for AtKey<'_, K, V, R>
where
    K: Borrow<Q> + Ord + Send + 'static,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn seek(&mut self, key: &Q) -> bool {
        self.found = None;
        self.cursor.seek(|other| other.borrow().cmp(key).is_lt());
        if self.cursor.current().is_some_and(|node| node.head.key.borrow().cmp(key).is_eq()) {
            self.found = self.cursor.take_current();
        }
        self.found.is_some()
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> AtKey<'_, K, V, R> {
    /// A search after a lost race, out of line.
    #[cold]
    #[inline(never)]
    pub(super) fn seek_again(&mut self, key: &K) -> bool {
        self.seek(key)
    }
}
