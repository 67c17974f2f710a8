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

        impl<T, R: Reclaimer> std::fmt::Debug for IntoIter<T, R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct("IntoIter").finish_non_exhaustive()
            }
        }

        impl<T, R: Reclaimer> IntoIterator for $name<T, R> {
            type Item = T;
            type IntoIter = IntoIter<T, R>;

            fn into_iter(self) -> IntoIter<T, R> {
                IntoIter(self)
            }
        }
    };
}

/// `Deref`, `Debug` and `Display` for a `Ref` whose `$get` is a `&$target`.
macro_rules! impl_ref {
    ($name:ident<$($param:ident),+> => $target:ident, |$this:ident| $get:expr) => {
        impl<$($param,)+ R: Reclaimer> std::ops::Deref for $name<'_, $($param,)+ R> {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                let $this = self;
                $get
            }
        }

        impl<$($param,)+ R: Reclaimer> std::fmt::Debug for $name<'_, $($param,)+ R>
        where
            $target: std::fmt::Debug,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<$($param,)+ R: Reclaimer> std::fmt::Display for $name<'_, $($param,)+ R>
        where
            $target: std::fmt::Display,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    };
}

pub(crate) use {impl_collection, impl_owning, impl_ref};
