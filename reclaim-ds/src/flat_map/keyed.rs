//! The map's operations on one key.

use super::trie::{Cursor, Tag};
use super::{Entry, FlatMap, OccupiedError, OwnedRef, Ref};
use crate::held::OwnedHeld;
use equivalent::Equivalent;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use reclaim_core::{Guard, Owned, Reclaimer};
use std::hash::{BuildHasher, Hash};

type MapCursor<'a, K, V, R> = Cursor<'a, Entry<K, V>, R>;
type Node<'a, K, V, R> = Owned<'a, Counted<Entry<K, V>>, R>;

/// The test for the entry of `key`.
#[inline(always)]
pub(super) fn has_key<K, V, Q>(key: &Q) -> impl Fn(&Entry<K, V>) -> bool
where
    Q: Equivalent<K> + ?Sized,
{
    move |entry| key.equivalent(&entry.key)
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> FlatMap<K, V, R, S> {
    #[inline(always)]
    fn guard(&self) -> Guard<'_, Counted<Entry<K, V>>, R> {
        self.domain().guard()
    }

    #[inline(always)]
    pub(super) fn cursor(&self, tag: Tag) -> MapCursor<'_, K, V, R> {
        // SAFETY: the guard and the type of entry are the trie's.
        unsafe { Cursor::new(&self.trie, self.domain().guard(), tag) }
    }

    /// A cursor for a call whose first attempt has failed. It takes over from that one's `guard`.
    #[inline]
    fn cursor_after<'a>(&'a self, guard: Guard<'a, (), R>, tag: Tag) -> MapCursor<'a, K, V, R> {
        // SAFETY: the guard and the type of entry are the trie's.
        let cursor = unsafe { Cursor::new(&self.trie, guard.sibling(), tag) };
        drop(guard);
        cursor
    }

    /// Removes the entry that `seek` finds, if `condition` holds for it.
    #[inline(always)]
    pub(super) fn remove_where<'a>(
        mut cursor: MapCursor<'a, K, V, R>,
        seek: impl Fn(&mut MapCursor<'a, K, V, R>) -> bool,
        mut condition: impl FnMut(&Entry<K, V>) -> bool,
    ) -> Option<Ref<'a, K, V, R>> {
        while seek(&mut cursor) && condition(cursor.found()) {
            if cursor.remove() {
                // SAFETY: the search has found an entry.
                return Some(unsafe { Ref::new(cursor.into_found()) });
            }
        }
        None
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
{
    #[inline(always)]
    pub(super) fn tag_of<Q: Hash + ?Sized>(&self, key: &Q) -> Tag {
        self.mixer.tag(self.hasher.hash_one(key))
    }

    #[inline(always)]
    fn find<Q: Equivalent<K> + ?Sized>(&self, tag: Tag, key: &Q) -> Option<Ref<'_, K, V, R>> {
        let mut guard = self.guard();
        // SAFETY: the guard and the type of entry are the trie's. It is read only if it has found one.
        unsafe {
            match self.trie.spot(&mut guard, tag).map(|spot| spot.is_filled()) {
                Some(true) => Some(Ref::new(guard)).filter(|found| key.equivalent(found.key())),
                Some(false) => None,
                // Taking the result apart lets that of the first attempt stay in registers.
                None => Some(Ref::new(self.find_slowly(guard.erase(), tag, key)?.cast())),
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn find_slowly<'a, Q: Equivalent<K> + ?Sized>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        key: &Q,
    ) -> Option<Guard<'a, Counted<Entry<K, V>>, R>> {
        let mut cursor = self.cursor_after(guard, tag);
        cursor.seek(has_key(key)).then(|| cursor.into_found())
    }

    /// Adds `node` after a search that has not found its key, and returns it.
    ///
    /// If another call adds the key first, gives the entry back. The cursor has then found that one.
    #[inline(always)]
    pub(super) fn add<'a>(
        cursor: &mut MapCursor<'a, K, V, R>,
        mut node: Node<'a, K, V, R>,
    ) -> Result<Ref<'a, K, V, R>, Node<'a, K, V, R>> {
        // SAFETY: it is used only if the node gets published.
        let new = unsafe { cursor.guard_new(&node) };
        while let Err(refused) = cursor.add(node) {
            node = refused;
            if cursor.seek_again(has_key(&node.key)) {
                drop(new);
                return Err(node);
            }
        }
        // SAFETY: the guard was aimed at the entry before that was published.
        Ok(unsafe { Ref::new(new) })
    }

    /// Puts `node` in the place of the entry that was found, and returns it. Gives it back if that
    /// entry has gone.
    #[inline(always)]
    pub(super) fn replace<'a>(
        cursor: &mut MapCursor<'a, K, V, R>,
        node: Node<'a, K, V, R>,
    ) -> Result<Ref<'a, K, V, R>, Node<'a, K, V, R>> {
        // SAFETY: it is used only if the node gets published.
        let new = unsafe { cursor.guard_new(&node) };
        if let Err(refused) = cursor.replace(node) {
            drop(new);
            return Err(refused);
        }
        // SAFETY: the guard was aimed at the entry before that was published.
        Ok(unsafe { Ref::new(new) })
    }

    /// The entry of `key`.
    ///
    /// The key may be a borrowed form of the map's, or any type that hashes alike and is
    /// [`Equivalent`] to it.
    ///
    /// ```
    /// use reclaim_ds::{Equivalent, FlatMap};
    ///
    /// #[derive(Hash)]
    /// struct Address<'a>(&'a str, u16);
    ///
    /// impl Equivalent<(String, u16)> for Address<'_> {
    ///     fn equivalent(&self, (host, port): &(String, u16)) -> bool {
    ///         (self.0, self.1) == (host, *port)
    ///     }
    /// }
    ///
    /// let load: FlatMap<(String, u16), u32, reclaim_era::BiasedEras> = FlatMap::new();
    /// load.insert(("db".to_owned(), 5432), 7);
    /// assert_eq!(load.get(&Address("db", 5432)).as_deref(), Some(&7));
    /// ```
    #[inline(always)]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        self.find(self.tag_of(key), key)
    }

    /// The entry of `key`, as a reference that can cross an `.await` or move between threads.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let names: FlatMap<u32, &str, reclaim_era::BiasedEras> = FlatMap::from([(1, "one")]);
    /// let one = names.get_owned(&1).unwrap();
    /// names.clear();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(*one, "one"));
    /// });
    /// ```
    #[inline]
    pub fn get_owned<Q>(&self, key: &Q) -> Option<OwnedRef<'_, K, V, R>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        OwnedHeld::find(self.domain(), || Some(self.get(key)?.0)).map(OwnedRef)
    }

    /// Whether the map has an entry of `key`.
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.get(key).is_some()
    }

    /// Adds an entry, and returns the one that it has replaced, key and all. A reader finds the old
    /// entry or the new one, never neither.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V, R>> {
        let (tag, entry) = (self.tag_of(&key), Carried::new(Entry { key, value }));
        let mut guard = self.guard();
        // SAFETY: the guard and the type of entry are the trie's. It is read only if it has found one.
        let refused = unsafe {
            // The search comes first, so that the processor allocates while it waits for the table.
            let spot = self.trie.spot(&mut guard, tag);
            let node = Counted::alloc(&guard, entry.into_inner());
            match spot {
                Some(spot) if !spot.is_filled() => spot.add(node).err()?,
                Some(spot) if node.key == guard.as_ref().unwrap_unchecked().key => {
                    let Err(refused) = spot.replace(&guard, node) else {
                        drop(spot);
                        return Some(Ref::new(guard));
                    };
                    refused
                }
                _ => node,
            }
        };
        self.insert_slowly(guard.erase(), tag, refused)
    }

    #[cold]
    #[inline(never)]
    fn insert_slowly<'a>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        mut node: Node<'a, K, V, R>,
    ) -> Option<Ref<'a, K, V, R>> {
        let mut cursor = self.cursor_after(guard, tag);
        loop {
            node = if cursor.seek_again(has_key(&node.key)) {
                match cursor.replace(node) {
                    // SAFETY: the search has found an entry.
                    Ok(()) => return Some(unsafe { Ref::new(cursor.into_found()) }),
                    Err(refused) => refused,
                }
            } else {
                cursor.add(node).err()?
            };
        }
    }

    /// Adds an entry and returns it, unless the key is there.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let seats: FlatMap<u32, &str, reclaim_era::BiasedEras> = FlatMap::new();
    /// assert!(seats.try_insert(12, "Ada").is_ok());
    ///
    /// let taken = seats.try_insert(12, "Alan").unwrap_err();
    /// assert_eq!((*taken.current, taken.value), ("Ada", "Alan"));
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
        self.try_insert_at(self.tag_of(&key), Entry { key, value })
    }

    #[inline(always)]
    fn try_insert_at(
        &self,
        tag: Tag,
        entry: Entry<K, V>,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        let (mut entry, mut cursor) = (Carried::new(entry), self.cursor(tag));
        if !cursor.seek(has_key(&entry.key)) {
            let node = cursor.alloc(entry.into_inner());
            match Self::add(&mut cursor, node) {
                Ok(new) => {
                    drop(cursor);
                    return Ok(new);
                }
                Err(refused) => entry = Carried::new(Counted::into_inner(refused)),
            }
        }
        // SAFETY: the last search has found an entry.
        let current = unsafe { Ref::new(cursor.into_found()) };
        let Entry { key, value } = entry.into_inner();
        Err(OccupiedError { current, key, value })
    }

    /// The entry of `key`, added with the value of `make` if there is none.
    ///
    /// Racing calls may each run `make`, which holds nothing back meanwhile. One value is inserted,
    /// and all of them return that one.
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Ref<'_, K, V, R> {
        let tag = self.tag_of(&key);
        let (key, make) = (Carried::new(key), Carried::new(make));
        if let Some(current) = self.find(tag, &*key) {
            drop((key, make));
            return current;
        }
        let value = make.into_inner()();
        self.try_insert_at(tag, Entry { key: key.into_inner(), value }).unwrap_or_else(|lost| {
            drop((Carried::new(lost.key), Carried::new(lost.value)));
            lost.current
        })
    }

    /// Replaces the value of `key` with `f` of it, in one atomic step, and returns the new entry.
    /// Returns `None` if the key is not there.
    ///
    /// If another thread replaces the entry meanwhile, `f` is called again with that one.
    pub fn update<Q>(&self, key: &Q, f: impl FnMut(&V) -> V) -> Option<Ref<'_, K, V, R>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        let (mut f, mut cursor) = (Carried::new(f), self.cursor(self.tag_of(key)));
        while cursor.seek(has_key(key)) {
            let old = cursor.found();
            let node = cursor.alloc(Entry { key: old.key.clone(), value: f(&old.value) });
            let replaced = Self::replace(&mut cursor, node).ok();
            if replaced.is_some() {
                drop((cursor, f));
                return replaced;
            }
        }
        None
    }

    /// Removes the entry of `key` and returns it.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        let (tag, mut guard) = (self.tag_of(key), self.guard());
        // SAFETY: the guard and the type of entry are the trie's. It is read only if it has found one.
        unsafe {
            if let Some(spot) = self.trie.spot(&mut guard, tag) {
                if !spot.is_filled() || !key.equivalent(&guard.as_ref().unwrap_unchecked().key) {
                    return None;
                }
                if spot.remove(&guard) {
                    drop(spot);
                    return Some(Ref::new(guard));
                }
            }
        }
        self.remove_slowly(guard.erase(), tag, key)
    }

    #[cold]
    #[inline(never)]
    fn remove_slowly<'a, Q: Equivalent<K> + ?Sized>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        key: &Q,
    ) -> Option<Ref<'a, K, V, R>> {
        Self::remove_where(self.cursor_after(guard, tag), |it| it.seek_again(has_key(key)), |_| true)
    }

    /// Removes the entry of `key` and returns it, if `condition` holds for that very entry.
    ///
    /// If another thread replaces the entry meanwhile, `condition` is called again with that one.
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<Ref<'_, K, V, R>> {
        let mut condition = Carried::new(condition);
        let removed = Self::remove_where(
            self.cursor(self.tag_of(key)),
            #[inline(always)]
            |cursor| cursor.seek(has_key(key)),
            |entry| condition(&entry.key, &entry.value),
        );
        drop(condition);
        removed
    }
}
