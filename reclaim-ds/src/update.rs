//! The atomic updates of `FlatMap` and `SkipMap`, written once on an [`Editor`] of either.

use crate::rerun::Reruns;
use reclaim_core::unwind::Carried;

/// What the closure of a map's `compute` wants for its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change<V> {
    /// Give the key this value, whether or not it has one.
    Insert(V),
    /// Remove the key, if it is there.
    Remove,
    /// Leave the map as it is.
    Keep,
}

/// A call's place in a map. The methods that speak of *the entry* are for after a search that found one.
pub(crate) trait Place {
    /// What a node holds. Writers tell [`note_change`](crate::rerun::note_change) its address.
    type Entry;
    type Ref;

    fn entry(&self) -> &Self::Entry;

    /// Removes the entry, and returns false if it has gone already.
    fn remove(&mut self) -> bool;

    /// Ends the call, and returns the entry if the last search `has_found` one.
    fn finish(self, has_found: bool) -> Option<Self::Ref>;
}

/// A place where entries can also be stored, which takes comparing keys.
pub(crate) trait Editor: Place {
    type Key;
    type Value;

    fn parts(entry: &Self::Entry) -> (&Self::Key, &Self::Value);

    /// Adds an entry after a search that found none. If another call adds the key first, it gives both
    /// parts back, and has found that call's entry.
    fn add(&mut self, key: Self::Key, value: Self::Value) -> Stored<Self>;

    /// Replaces the entry, or gives both parts back if that has gone.
    fn replace(&mut self, key: Self::Key, value: Self::Value) -> Stored<Self>;
}

/// The new entry, or what it was to be made of.
pub(crate) type Stored<E> =
    Result<<E as Place>::Ref, (Carried<<E as Editor>::Key>, Carried<<E as Editor>::Value>)>;

/// An editor that can search for a `Q`.
pub(crate) trait Seek<Q: ?Sized>: Editor {
    fn seek(&mut self, key: &Q) -> bool;
}

/// The entries before and after one step, and whether it has removed the first.
pub(crate) struct Step<Ref> {
    pub(crate) old: Option<Ref>,
    pub(crate) new: Option<Ref>,
    pub(crate) is_removed: bool,
}

/// `decide` also gets the last value that it gave an absent key, if another call added the key first.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn compute<K, V, E: Editor<Key = K, Value = V> + Seek<K>>(
    key: K,
    editor: impl FnOnce(&K) -> E,
    decide: impl FnMut(Option<&V>, &mut Option<V>) -> Change<V>,
) -> Step<E::Ref> {
    let (mut key, mut decide) = (Carried::new(key), Carried::new(decide));
    let (mut refused, mut reruns) = (Carried::new(None), Reruns::default());
    let mut editor = editor(&key);
    let mut is_there = editor.seek(&key);
    // The key stays here unless the new entry has taken it.
    let (is_removed, new, key) = loop {
        let entry = is_there.then(|| editor.entry());
        match reruns.run(entry, || decide(entry.map(|it| E::parts(it).1), &mut refused)) {
            Change::Remove if is_there => {
                if editor.remove() {
                    break (true, None, Some(key));
                }
            }
            Change::Remove | Change::Keep => break (false, None, Some(key)),
            Change::Insert(value) => {
                let moved = key.into_inner();
                let stored =
                    if is_there { editor.replace(moved, value) } else { editor.add(moved, value) };
                let value;
                (key, value) = match stored {
                    Ok(new) => break (false, Some(new), None),
                    Err(parts) => parts,
                };
                if !is_there {
                    (refused, is_there) = (Carried::new(Some(value.into_inner())), true);
                    continue;
                }
            }
        }
        is_there = editor.seek(&key);
    };
    let old = editor.finish(is_there);
    drop((key, decide, refused));
    Step { old, new, is_removed }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn update<Q: ?Sized, E: Seek<Q, Key: Clone>>(
    key: &Q,
    editor: impl FnOnce(&Q) -> E,
    f: impl FnMut(&E::Value) -> E::Value,
) -> Option<E::Ref> {
    let (mut f, mut reruns) = (Carried::new(f), Reruns::default());
    let mut editor = editor(key);
    while editor.seek(key) {
        let (key, value) = E::parts(editor.entry());
        let (key, value) = (key.clone(), reruns.run(Some(editor.entry()), || f(value)));
        let replaced = editor.replace(key, value).ok();
        if replaced.is_some() {
            drop((editor, f));
            return replaced;
        }
    }
    None
}

/// Removes the entry that `seek` finds, if `condition` holds for it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn remove_where<E: Place>(
    mut editor: E,
    seek: impl Fn(&mut E) -> bool,
    mut condition: impl FnMut(&E::Entry) -> bool,
) -> Option<E::Ref> {
    let mut reruns = Reruns::default();
    while seek(&mut editor) && reruns.run(Some(editor.entry()), || condition(editor.entry())) {
        if editor.remove() {
            return editor.finish(true);
        }
    }
    None
}

/// The `Computed` of a `$map`, and its updates. The map has an `editor` for a key, and `find` and
/// `try_insert_at` for a key and its `tag_of`. `$lookup` says which `Q` can stand for a key, and `$header` begins the `impl`.
macro_rules! impl_updates {
    ($map:ident, [$($header:tt)+], where [$($lookup:tt)+]) => {
        #[doc = concat!("What [`", stringify!($map), "::compute`] has done.")]
        pub enum Computed<'a, K, V, R: Reclaimer> {
            /// The key was absent, and now has this entry.
            Inserted(Ref<'a, K, V, R>),
            /// One entry has taken the place of another.
            Replaced {
                /// The entry that the closure saw.
                old: Ref<'a, K, V, R>,
                /// The entry with the value that it returned.
                new: Ref<'a, K, V, R>,
            },
            /// This entry was removed.
            Removed(Ref<'a, K, V, R>),
            /// Nothing. This is the entry that the closure saw, if there was one.
            Unchanged(Option<Ref<'a, K, V, R>>),
        }

        impl<'a, K, V, R: Reclaimer> Computed<'a, K, V, R> {
            /// The entry that the step has left the key with, if any.
            #[inline]
            pub fn into_current(self) -> Option<Ref<'a, K, V, R>> {
                let (gone, current) = match self {
                    Self::Inserted(new) => (None, Some(new)),
                    Self::Replaced { old, new } => (Some(old), Some(new)),
                    Self::Removed(old) => (Some(old), None),
                    Self::Unchanged(current) => (None, current),
                };
                drop(gone);
                current
            }
        }

        impl<K, V: std::fmt::Debug, R: Reclaimer> std::fmt::Debug for Computed<'_, K, V, R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self {
                    Self::Inserted(new) => f.debug_tuple("Inserted").field(new).finish(),
                    Self::Replaced { old, new } => {
                        f.debug_struct("Replaced").field("old", old).field("new", new).finish()
                    }
                    Self::Removed(old) => f.debug_tuple("Removed").field(old).finish(),
                    Self::Unchanged(current) => f.debug_tuple("Unchanged").field(current).finish(),
                }
            }
        }

        $($header)+ {
            /// Shows `decide` the value of `key`, if it has one, and makes the change that it returns,
            /// all in one atomic step.
            ///
            /// If another thread changes the key's entry meanwhile, `decide` is called again, and only
            /// its last answer counts. So it should have no effects of its own.
            ///
            /// ```
            #[doc = concat!("# type Map<K, V> = reclaim_ds::", stringify!($map), "<K, V, reclaim_era::BiasedEras>;")]
            /// # use reclaim_ds::flat_map::Change;
            /// let users = Map::from([("lobby", 2)]);
            /// let leave = |count: Option<&u32>| match count {
            ///     None => Change::Keep,
            ///     Some(1) => Change::Remove,
            ///     Some(count) => Change::Insert(count - 1),
            /// };
            /// assert_eq!(*users.compute("lobby", leave).into_current().unwrap(), 1);
            /// assert!(users.compute("lobby", leave).into_current().is_none());
            /// ```
            ///
            /// # Panics
            ///
            /// If the closure itself changes the key's entry each time, and so could never succeed. That
            /// holds for every method whose closure may be called again.
            pub fn compute(
                &self,
                key: K,
                mut decide: impl FnMut(Option<&V>) -> Change<V>,
            ) -> Computed<'_, K, V, R> {
                let editor = |key: &K| self.editor(key);
                let step = $crate::update::compute(key, editor, move |value, _| decide(value));
                match (step.old, step.new) {
                    (None, Some(new)) => Computed::Inserted(new),
                    (Some(old), Some(new)) => Computed::Replaced { old, new },
                    (Some(old), None) if step.is_removed => Computed::Removed(old),
                    (old, None) => Computed::Unchanged(old),
                }
            }

            /// Replaces the value of `key` with `update` of it, or adds the value of `make` if there is
            /// none, in one atomic step. Returns the new entry.
            ///
            /// If another thread changes the key's entry meanwhile, `update` is called with the new value.
            ///
            /// ```
            #[doc = concat!("# type Map<K, V> = reclaim_ds::", stringify!($map), "<K, V, reclaim_era::BiasedEras>;")]
            /// let counts = Map::new();
            /// for letter in "hello".chars() {
            ///     counts.update_or_insert_with(letter, |count| count + 1, || 1);
            /// }
            /// assert_eq!(*counts.get(&'l').unwrap(), 2);
            /// ```
            pub fn update_or_insert_with(
                &self,
                key: K,
                mut update: impl FnMut(&V) -> V,
                make: impl FnOnce() -> V,
            ) -> Ref<'_, K, V, R> {
                let (mut make, editor) = (Some(make), |key: &K| self.editor(key));
                let step = $crate::update::compute(key, editor, move |current, refused| {
                    Change::Insert(match (current, make.take_if(|_| current.is_none())) {
                        (Some(value), _) => update(value),
                        (None, Some(make)) => make(),
                        (None, None) => refused.take().expect("what `make` made has been refused"),
                    })
                });
                drop(step.old);
                step.new.expect("every answer inserts")
            }

            /// Replaces the value of `key` with `f` of it, in one atomic step, and returns the new entry.
            /// Returns `None` if the key is not there.
            ///
            /// If another thread replaces the entry meanwhile, `f` is called again with that one.
            ///
            /// ```
            #[doc = concat!("# type Map<K, V> = reclaim_ds::", stringify!($map), "<K, V, reclaim_era::BiasedEras>;")]
            /// let stock = Map::from([("tea", 2)]);
            /// assert_eq!(*stock.update("tea", |count| count * 2).unwrap(), 4);
            /// assert!(stock.update("rum", |count| count * 2).is_none());
            /// ```
            pub fn update<Q>(&self, key: &Q, f: impl FnMut(&V) -> V) -> Option<Ref<'_, K, V, R>>
            where
                Q: ?Sized,
                K: Clone,
                $($lookup)+
            {
                $crate::update::update(key, |key| self.editor(key), f)
            }

            /// Removes the entry of `key` and returns it, if `condition` holds for that very entry.
            ///
            /// If another thread replaces the entry meanwhile, `condition` is called again with that one.
            #[inline]
            pub fn remove_if<Q>(
                &self,
                key: &Q,
                condition: impl FnMut(&K, &V) -> bool,
            ) -> Option<Ref<'_, K, V, R>>
            where
                Q: ?Sized,
                $($lookup)+
            {
                let mut condition = Carried::new(condition);
                let removed = $crate::update::remove_where(
                    self.editor(key),
                    |editor| $crate::update::Seek::seek(editor, key),
                    |entry| condition(&entry.key, &entry.value),
                );
                drop(condition);
                removed
            }

            /// The entry of `key`, added with the value of `make` if there is none.
            ///
            /// Racing calls may each run `make`, which holds nothing back meanwhile. One value is
            /// inserted, and all of them return that one. A [`LockMap`](crate::LockMap) runs it once.
            pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Ref<'_, K, V, R> {
                let Ok(entry) = self.get_or_try_insert_with(key, || Ok::<_, Infallible>(make()));
                entry
            }

            /// As [`get_or_insert_with`](Self::get_or_insert_with), where `make` may fail.
            ///
            /// ```
            #[doc = concat!("# type Map<K, V> = reclaim_ds::", stringify!($map), "<K, V, reclaim_era::BiasedEras>;")]
            /// let ports: Map<&str, u16> = Map::new();
            /// assert!(ports.get_or_try_insert_with("http", || "eighty".parse()).is_err());
            /// assert_eq!(*ports.get_or_try_insert_with("http", || "80".parse()).unwrap(), 80);
            /// ```
            ///
            /// # Errors
            ///
            /// Returns the error of `make`, and inserts nothing.
            pub fn get_or_try_insert_with<E>(
                &self,
                key: K,
                make: impl FnOnce() -> Result<V, E>,
            ) -> Result<Ref<'_, K, V, R>, E> {
                let (tag, key, make) = (self.tag_of(&key), Carried::new(key), Carried::new(make));
                if let Some(current) = self.find::<K>(tag, &key) {
                    drop((key, make));
                    return Ok(current);
                }
                match make.into_inner()() {
                    Ok(value) => Ok(Self::winner(self.try_insert_at(tag, key.into_inner(), value))),
                    Err(error) => {
                        drop(key);
                        Err(error)
                    }
                }
            }

            /// As [`get_or_insert_with`](Self::get_or_insert_with), by a borrowed key that is copied
            /// only to insert it.
            ///
            /// ```
            #[doc = concat!("# type Map<K, V> = reclaim_ds::", stringify!($map), "<K, V, reclaim_era::BiasedEras>;")]
            /// let lengths: Map<String, usize> = Map::new();
            /// assert_eq!(*lengths.get_or_insert_borrowed("word", || 4), 4);
            /// assert_eq!(*lengths.get_or_insert_borrowed("word", || unreachable!()), 4);
            /// ```
            pub fn get_or_insert_borrowed<Q>(&self, key: &Q, make: impl FnOnce() -> V) -> Ref<'_, K, V, R>
            where
                Q: ToOwned<Owned = K> + ?Sized,
                $($lookup)+
            {
                let (tag, make) = (self.tag_of(key), Carried::new(make));
                if let Some(current) = self.find(tag, key) {
                    drop(make);
                    return current;
                }
                let value = make.into_inner()();
                Self::winner(self.try_insert_at(tag, key.to_owned(), value))
            }

            /// The new entry, or the one that another call has added first.
            pub(crate) fn winner<'a>(
                outcome: Result<Ref<'a, K, V, R>, OccupiedError<'a, K, V, R>>,
            ) -> Ref<'a, K, V, R> {
                outcome.unwrap_or_else(|lost| {
                    drop((Carried::new(lost.key), Carried::new(lost.value)));
                    lost.current
                })
            }
        }
    };
}

pub(crate) use impl_updates;
