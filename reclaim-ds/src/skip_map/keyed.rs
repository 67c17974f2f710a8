//! The map's operations on one entry.

use super::cursor::Cursor;
use super::node::HeldNode;
use super::{OccupiedError, OwnedRef, Ref, SkipMap};
use crate::held::OwnedHeld;
use crate::update::{Editor, Place, Seek, remove_where};
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;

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

    /// The entry of `key`, as a reference that can cross an `.await` or move between threads.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let names: SkipMap<_, _, Epoch> = SkipMap::from([(1, "one")]);
    /// let one = names.get_owned(&1).unwrap();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(*one, "one"));
    /// });
    /// ```
    #[inline]
    pub fn get_owned<Q: Ord + ?Sized>(&self, key: &Q) -> Option<OwnedRef<'_, K, V, R>>
    where
        K: Borrow<Q>,
    {
        OwnedHeld::find(self.domain(), || Some(self.get(key)?.0)).map(OwnedRef)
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
        let (mut key, mut value) = (Carried::new(key), Carried::new(value));
        let mut editor = self.editor(&*key);
        let mut is_there = editor.seek(&*key);
        loop {
            let parts = (key.into_inner(), value.into_inner());
            let stored = if is_there {
                editor.replace(parts.0, parts.1)
            } else {
                editor.add(parts.0, parts.1)
            };
            let Err(refused) = stored.map(drop) else { return editor.finish(is_there) };
            (key, value) = refused;
            is_there = !is_there || editor.seek_again(&key);
        }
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
        let mut editor = self.editor(&*key);
        if !editor.seek(&*key) {
            (key, value) = match editor.add(key.into_inner(), value.into_inner()) {
                Ok(new) => {
                    drop(editor);
                    return Ok(new);
                }
                Err(refused) => refused,
            };
        }
        let current = editor.finish(true).expect("the search has found a node");
        Err(OccupiedError { current, key: key.into_inner(), value: value.into_inner() })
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
        remove_where(self.editor(key), |editor| editor.seek(key), |_| true)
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
