//! The standard traits that several containers implement in the same way.

/// `Default`, `FromIterator` and `Extend` for a container of `T` whose `$add` takes one.
macro_rules! impl_collection {
    ($name:ident, $add:ident $(, $bound:path)?) => {
        impl<T, R: Reclaimer> Default for $name<T, R> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> Extend<T> for &$name<T, R> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                for value in &mut *reclaim_core::unwind::Carried::new(values.into_iter()) {
                    self.$add(value);
                }
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> Extend<T> for $name<T, R> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                (&*self).extend(values);
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> FromIterator<T> for $name<T, R> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut container = Self::new();
                container.extend(values);
                container
            }
        }
    };
}

/// `IntoIterator` and its `IntoIter`, for a container whose `take_first` moves a `T` out.
macro_rules! impl_owning {
    ($name:ident) => {
        #[doc = concat!("Moves the values out of a [`", stringify!($name), "`], in order.")]
        pub struct IntoIter<T, R: Reclaimer>($name<T, R>);

        impl<T, R: Reclaimer> Iterator for IntoIter<T, R> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.take_first()
            }
        }

        impl<T, R: Reclaimer> std::iter::FusedIterator for IntoIter<T, R> {}

        $crate::traits::impl_opaque_debug!(IntoIter<T, R>);

        impl<T, R: Reclaimer> IntoIterator for $name<T, R> {
            type Item = T;
            type IntoIter = IntoIter<T, R>;

            fn into_iter(self) -> IntoIter<T, R> {
                IntoIter(self)
            }
        }
    };
}

/// A `Debug` that shows only the name, and so asks nothing of the parameters.
macro_rules! impl_opaque_debug {
    ($name:ident<$($life:lifetime,)? $($param:ident),+>) => {
        impl<$($param),+> std::fmt::Debug for $name<$($life,)? $($param),+>
        where
            R: Reclaimer,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// The `OccupiedError` of a map, around the `Ref` that is in scope.
macro_rules! occupied_error {
    ($map:ident) => {
        #[doc = concat!(
            "The key was already in the map. From [`try_insert`](super::",
            stringify!($map),
            "::try_insert).\n\n",
            "Its `Debug` shows neither key nor value, so that `unwrap` asks nothing of their types."
        )]
        #[non_exhaustive]
        pub struct OccupiedError<'a, K, V, R: Reclaimer> {
            /// The key that was not inserted.
            pub key: K,
            /// The value that was not inserted.
            pub value: V,
            // Dropped last. It may run a retired value's destructor, and only the panic of such a one
            // gives way to an earlier panic instead of aborting.
            /// The entry that is in the map.
            pub current: Ref<'a, K, V, R>,
        }

        $crate::traits::impl_opaque_debug!(OccupiedError<'_, K, V, R>);

        impl<K, V, R: Reclaimer> std::fmt::Display for OccupiedError<'_, K, V, R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("the key is already in the map")
            }
        }

        impl<K, V, R: Reclaimer> std::error::Error for OccupiedError<'_, K, V, R> {}
    };
}

/// `Default`, `Debug`, `Extend` and `FromIterator` for a hash map.
macro_rules! impl_hash_map {
    ($name:ident) => {
        impl<K, V, R: Reclaimer, S: Default> Default for $name<K, V, R, S> {
            fn default() -> Self {
                Self::with_hasher(S::default())
            }
        }

        impl<K, V, R: Reclaimer, S> std::fmt::Debug for $name<K, V, R, S>
        where
            K: std::fmt::Debug + Send + 'static,
            V: std::fmt::Debug + Send + 'static,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut map = f.debug_map();
                for entry in self {
                    map.entry(entry.key(), entry.value());
                }
                map.finish()
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher> Extend<(K, V)> for &$name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                for (key, value) in &mut *reclaim_core::unwind::Carried::new(entries.into_iter()) {
                    self.insert(key, value);
                }
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher> Extend<(K, V)> for $name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher + Default> FromIterator<(K, V)>
            for $name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
                let mut map = Self::default();
                map.extend(entries);
                map
            }
        }
    };
}

pub(crate) use {impl_collection, impl_hash_map, impl_opaque_debug, impl_owning, occupied_error};
