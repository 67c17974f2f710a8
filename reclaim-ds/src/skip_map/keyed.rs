//! The map's operations on one entry.

use super::cursor::Cursor;
use super::node::{HeldNode, Node};
use super::{OccupiedError, Ref, SkipMap};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Cursor<'_, K, V, R> {
    /// Moves to the place of `key`, and says whether the node there has it.
    #[inline(always)]
    fn seek_key<Q: Ord + ?Sized>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.seek(|other| other.borrow() < key);
        self.current().is_some_and(|node| node.head.key.borrow().cmp(key).is_eq())
    }

    /// The same after a lost race, out of line.
    #[cold]
    #[inline(never)]
    fn seek_key_again(&mut self, key: &K) -> bool {
        self.seek_key(key)
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R> {
    /// Runs `work` on a new cursor, and drops that before it returns the node.
    #[inline(always)]
    fn with_cursor<'a>(
        &'a self,
        work: impl FnOnce(&mut Cursor<'a, K, V, R>) -> Option<HeldNode<'a, K, V, R>>,
    ) -> Option<Ref<'a, K, V, R>> {
        let mut cursor = self.list.cursor();
        let node = work(&mut cursor);
        drop(cursor);
        node.map(Ref)
    }

    /// The entry of `key`.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let ports: SkipMap<String, u16, Epoch> = SkipMap::from([("http".to_owned(), 80)]);
    /// assert_eq!(ports.get("http").as_deref(), Some(&80));
    /// assert!(ports.get("ftp").is_none());
    /// ```
    #[inline]
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        let node = self.list.lookup(|other| other.borrow().cmp(key))?;
        node.head.key.borrow().cmp(key).is_eq().then_some(Ref(node))
    }

    /// Whether the map has an entry of `key`.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(1, "one")]);
    /// assert!(map.contains_key(&1) && !map.contains_key(&2));
    /// ```
    #[inline]
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// Adds an entry, and returns the one that it has replaced, key and all. A reader finds the old
    /// entry or the new one, never neither.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::new();
    /// assert!(map.insert(1, "first").is_none());
    /// assert_eq!(*map.insert(1, "second").unwrap(), "first");
    /// assert_eq!(*map.get(&1).unwrap(), "second");
    /// ```
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V, R>> {
        let (key, value) = (Carried::new(key), Carried::new(value));
        self.with_cursor(|cursor| {
            let mut is_present = cursor.seek_key(&*key);
            let mut node = cursor.alloc(key.into_inner(), value.into_inner(), is_present);
            loop {
                node = if is_present {
                    match cursor.replace(node) {
                        Ok(old) => return Some(old),
                        Err(refused) => refused,
                    }
                } else {
                    cursor.insert(node).err()?
                };
                is_present = cursor.seek_key_again(&node.head.key);
            }
        })
    }

    /// Adds an entry and returns it, unless the key is there.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let owners: SkipMap<u32, &str, Epoch> = SkipMap::new();
    /// assert!(owners.try_insert(1, "first").is_ok());
    ///
    /// let error = owners.try_insert(1, "second").unwrap_err();
    /// assert_eq!((*error.current, error.value), ("first", "second"));
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the entry that is there, and gives `key` and `value` back.
    pub fn try_insert(
        &self,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        let (mut key, mut value) = (Carried::new(key), Carried::new(value));
        let mut cursor = self.list.cursor();
        while !cursor.seek_key(&*key) {
            let node = cursor.alloc(key.into_inner(), value.into_inner(), false);
            let entry = match cursor.insert(node) {
                Ok(new) => {
                    drop(cursor);
                    return Ok(Ref(new));
                }
                Err(refused) => Node::into_head(refused),
            };
            (key, value) = (Carried::new(entry.key), Carried::new(entry.value));
        }
        let current = Ref(cursor.take_current().expect("the search has found a node"));
        drop(cursor);
        Err(OccupiedError { current, key: key.into_inner(), value: value.into_inner() })
    }

    /// The entry of `key`, added with the value of `make` if there is none.
    ///
    /// Racing calls may each run `make`, which holds nothing back meanwhile. One value is inserted,
    /// and all of them return that one.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::new();
    /// assert_eq!(*map.get_or_insert_with(1, || "first"), "first");
    /// assert_eq!(*map.get_or_insert_with(1, || "second"), "first");
    /// ```
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Ref<'_, K, V, R> {
        let (key, make) = (Carried::new(key), Carried::new(make));
        if let Some(current) = self.get(&*key) {
            drop((key, make));
            return current;
        }
        let value = make.into_inner()();
        self.try_insert(key.into_inner(), value).unwrap_or_else(|refused| {
            let OccupiedError { current, key, value } = refused;
            drop((Carried::new(key), Carried::new(value)));
            current
        })
    }

    /// Removes the entry of `key` and returns it.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(1, "one")]);
    /// assert_eq!(*map.remove(&1).unwrap(), "one");
    /// assert!(map.remove(&1).is_none());
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        self.with_cursor(|cursor| {
            while cursor.seek_key(key) {
                if let Some(removed) = cursor.remove() {
                    return Some(removed);
                }
            }
            None
        })
    }

    /// The entry with the smallest key.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(2, "two"), (1, "one")]);
    /// assert_eq!(*map.first().unwrap(), "one");
    /// ```
    pub fn first(&self) -> Option<Ref<'_, K, V, R>> {
        self.with_cursor(|cursor| {
            cursor.seek_first();
            cursor.take_current()
        })
    }

    /// The entry with the largest key.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(2, "two"), (1, "one")]);
    /// assert_eq!(*map.last().unwrap(), "two");
    /// ```
    pub fn last(&self) -> Option<Ref<'_, K, V, R>> {
        self.list.last_within(|_| true).map(Ref)
    }

    /// Removes the entry with the smallest key and returns it. No smaller key is in the map at the
    /// instant of the removal, so the map can serve as a priority queue.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let timers: SkipMap<_, _, Epoch> = SkipMap::from([(30, "later"), (10, "soon")]);
    /// assert_eq!(*timers.pop_first().unwrap(), "soon");
    /// assert_eq!(*timers.pop_first().unwrap(), "later");
    /// assert!(timers.pop_first().is_none());
    /// ```
    pub fn pop_first(&self) -> Option<Ref<'_, K, V, R>> {
        self.with_cursor(Cursor::pop_first)
    }

    /// Removes the entry with the largest key and returns it. No larger key is in the map at the
    /// instant of the removal.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let bids: SkipMap<_, _, Epoch> = SkipMap::from([(30, "high"), (10, "low")]);
    /// assert_eq!(*bids.pop_last().unwrap(), "high");
    /// assert_eq!(bids.len(), 1);
    /// ```
    pub fn pop_last(&self) -> Option<Ref<'_, K, V, R>> {
        self.with_cursor(Cursor::pop_last)
    }
}
