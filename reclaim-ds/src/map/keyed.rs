//! The map's operations on one key.

use super::buckets::Stretch;
use super::order::{Entry, Key, Order, Position};
use super::{HashMap, OccupiedError, OwnedRef, Ref};
use crate::held::OwnedHeld;
use crate::list::{self, Cursor, Deleted, Goal, OwnedNode};
use crate::rerun::{Reruns, note_change};
use crate::turn::Turn;
use reclaim_core::Reclaimer;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

type MapCursor<'a, K, V, R> = Cursor<'a, Entry<K, V>, R>;
type MapNode<'a, K, V, R> = OwnedNode<'a, Entry<K, V>, R>;

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> HashMap<K, V, R, S> {
    /// Links `node` in where a search for its key has stopped, unless the list has changed there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_link<'a>(
        &'a self,
        cursor: &MapCursor<'a, K, V, R>,
        mut node: MapNode<'a, K, V, R>,
    ) -> Result<(), MapNode<'a, K, V, R>> {
        let (position, writer) = (&mut node.entry.position, cursor.writer());
        let is_alone = cursor.previous().is_none_or(|entry| entry.position.order != position.order);
        position.turn = if is_alone { Turn::FIRST } else { self.turns.draw() };
        let due = self.count.insert(writer);
        cursor.insert(node).inspect_err(|_| self.count.remove(writer))?;
        if let Some(insertions) = due {
            self.make_room(self.count.at_least());
            // Twice the rate at which buckets are added, so that all are ready well before the next.
            self.buckets.link_ahead(2 * Self::BUCKETS_PER_ENTRY * insertions, &self.domain);
        }
        Ok(())
    }

    /// Unlinks the entry that `cursor` has deleted or replaced, and returns it.
    #[inline(always)]
    fn unlink<'a>(
        &self,
        cursor: MapCursor<'a, K, V, R>,
        deleted: Deleted<'a, Entry<K, V>, R>,
        route: Stretch<'a, K, V, R>,
    ) -> Ref<'a, K, V, R> {
        note_change(&cursor.found().entry);
        let position = cursor.found().entry.position;
        Ref(cursor.unlink(&self.domain, deleted, route, &position))
    }

    /// Removes the entry that `goal` wants, if `condition` holds for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn remove_where(
        &self,
        order: Order,
        goal: &impl Goal<Entry<K, V>>,
        mut condition: impl FnMut(&Entry<K, V>) -> bool,
    ) -> Option<Ref<'_, K, V, R>> {
        let route = self.buckets.lookup_route(order, &self.domain)?;
        let mut cursor = Cursor::new(self.domain.guard());
        let mut reruns = Reruns::default();
        let mut holds = |entry: &Entry<K, V>| reruns.run(Some(entry), || condition(entry));
        while cursor.seek(route, goal) && holds(&cursor.found().entry) {
            if let Some(deleted) = cursor.delete() {
                self.count.remove(cursor.writer());
                return Some(self.unlink(cursor, deleted, route));
            }
        }
        cursor.end();
        None
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> HashMap<K, V, R, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
{
    #[inline]
    fn order_of<Q: Hash + ?Sized>(&self, key: &Q) -> Order {
        Order::of_hash(self.mixer, self.hasher.hash_one(key))
    }

    /// The entry of `key`.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        let order = self.order_of(key);
        let route = self.buckets.lookup_route(order, &self.domain)?;
        list::find(self.domain.guard(), route, Key(order, key)).map(Ref)
    }

    /// The entry of `key`, as a reference that can move between threads.
    ///
    /// ```
    /// # use reclaim_ds::HashMap;
    /// let names: HashMap<u32, &str, reclaim_epoch::Epoch> = HashMap::from_iter([(1, "one")]);
    /// let one = names.get_owned(&1).unwrap();
    /// names.clear();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(*one, "one"));
    /// });
    /// ```
    #[inline]
    pub fn get_owned<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<OwnedRef<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        OwnedHeld::find(self.domain(), || Some(self.get(key)?.0)).map(OwnedRef)
    }

    /// Whether the map has an entry of `key`.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let order = self.order_of(key);
        let Some(route) = self.buckets.lookup_route(order, &self.domain) else { return false };
        list::contains(self.domain.guard(), route, Key(order, key))
    }

    /// Adds an entry, and returns the one that it has replaced, key and all. A reader finds the old
    /// entry or the new one, never neither.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V, R>> {
        let order = self.order_of(&key);
        let mut cursor = Cursor::new(self.domain.guard());
        let mut node = cursor.alloc(Entry { position: Position::first(order), key, value });
        let route = self.buckets.route(order, &self.domain);
        loop {
            if cursor.seek(route, &Key(order, &node.entry.key)) {
                node.entry.position = cursor.found().entry.position;
                match cursor.replace(node) {
                    Ok(deleted) => return Some(self.unlink(cursor, deleted, route)),
                    Err(refused) => node = refused,
                }
            } else {
                let Err(refused) = self.try_link(&cursor, node) else { break };
                node = refused;
            }
        }
        cursor.end();
        None
    }

    /// Adds an entry and returns it, unless the key is there.
    ///
    /// ```
    /// # use reclaim_ds::HashMap;
    /// let owners: HashMap<u32, &str, reclaim_epoch::Epoch> = HashMap::new();
    /// assert!(owners.try_insert(1, "first").is_ok());
    ///
    /// let error = owners.try_insert(1, "second").unwrap_err();
    /// assert_eq!((*error.current, error.value), ("first", "second"));
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the entry that is there, and gives `key` and `value` back.
    #[inline]
    pub fn try_insert(
        &self,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        self.try_insert_at(self.order_of(&key), key, value)
    }

    #[inline]
    fn try_insert_at(
        &self,
        order: Order,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        let mut entry = Carried::new(Entry { position: Position::first(order), key, value });
        let mut cursor = Cursor::new(self.domain.guard());
        let route = self.buckets.route(order, &self.domain);
        while !cursor.seek(route, &Key(order, &entry.key)) {
            let node = cursor.alloc(entry.into_inner());
            // SAFETY: it is used only if the node gets linked.
            let new = unsafe { cursor.hold_new(&node) };
            let Err(refused) = self.try_link(&cursor, node) else {
                drop(cursor);
                return Ok(Ref(new));
            };
            entry = Carried::new(Counted::into_inner(refused).entry);
        }
        let current = Ref(cursor.into_found());
        let Entry { key, value, .. } = entry.into_inner();
        Err(OccupiedError { current, key, value })
    }

    /// The entry of `key`, added with the value of `make` if there is none.
    ///
    /// Racing calls may each run `make`, which holds nothing back meanwhile. One value is inserted,
    /// and all of them return that one.
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Ref<'_, K, V, R> {
        let order = self.order_of(&key);
        let (key, make) = (Carried::new(key), Carried::new(make));
        let guard = self.domain.guard();
        let route = self.buckets.route(order, &self.domain);
        if let Some(current) = list::find(guard, route, Key(order, &*key)) {
            drop((key, make));
            return Ref(current);
        }
        let value = make.into_inner()();
        self.try_insert_at(order, key.into_inner(), value).unwrap_or_else(
            |OccupiedError { current, key, value }| {
                drop((Carried::new(key), Carried::new(value)));
                current
            },
        )
    }

    /// Replaces the value of `key` with `f` of it, in one atomic step, and returns the new entry.
    /// Returns `None` if the key is not there.
    ///
    /// If another thread replaces the entry meanwhile, `f` is called again with that one.
    pub fn update<Q: Hash + Eq + ?Sized>(
        &self,
        key: &Q,
        f: impl FnMut(&V) -> V,
    ) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q> + Clone,
    {
        let (order, mut f) = (self.order_of(key), Carried::new(f));
        let route = self.buckets.lookup_route(order, &self.domain)?;
        let mut cursor = Cursor::new(self.domain.guard());
        let mut reruns = Reruns::default();
        while cursor.seek(route, &Key(order, key)) {
            let old = &cursor.found().entry;
            let node = cursor.alloc(Entry {
                position: old.position,
                key: old.key.clone(),
                value: reruns.run(Some(old), || f(&old.value)),
            });
            // SAFETY: it is used only if the node gets linked.
            let new = unsafe { cursor.hold_new(&node) };
            let replaced = cursor.replace(node).ok();
            if let Some(deleted) = replaced {
                drop((self.unlink(cursor, deleted, route), f));
                return Some(Ref(new));
            }
        }
        None
    }

    /// Removes the entry of `key` and returns it.
    #[inline]
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        self.remove_if(key, |_, _| true)
    }

    /// Removes the entry of `key` and returns it, if `condition` holds for that very entry.
    ///
    /// If another thread replaces the entry meanwhile, `condition` is called again with that one.
    #[inline]
    pub fn remove_if<Q: Hash + Eq + ?Sized>(
        &self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        let (order, mut condition) = (self.order_of(key), Carried::new(condition));
        let removed =
            self.remove_where(order, &Key(order, key), |entry| condition(&entry.key, &entry.value));
        drop(condition);
        removed
    }
}
