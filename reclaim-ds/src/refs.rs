//! What the references of all containers have in common, and the references to a part of a value.

use crate::held::{HeldPart, OwnedHeld};
use reclaim_core::Reclaimer;

/// `Deref`, `Debug`, `Display`, `clone` and `map` for one type of reference. Its field dereferences to
/// a `$node`, of which `$get` is the `&$target`. `map` gives a `$mapped`.
macro_rules! impl_ref {
    ($name:ident<$($param:ident $(: ?$sized:ident)?),+> => $target:ident, $mapped:ident, |$node:ident| $get:expr) => {
        // None takes `self`, since a method would hide the value's own.
        #[allow(clippy::should_implement_trait)]
        impl<'a, $($param $(: ?$sized)?,)+ R: Reclaimer> $name<'a, $($param,)+ R> {
            #[doc = concat!("A second reference to the same value. Write `", stringify!($name), "::clone(&it)`,")]
            /// since `it.clone()` clones the value.
            #[inline]
            pub fn clone(this: &Self) -> Self {
                Self(Clone::clone(&this.0))
            }

            /// A reference to a part of the value. [`MappedRef`](crate::MappedRef) has an example.
            #[inline]
            pub fn map<U: ?Sized>(
                this: Self,
                part: impl FnOnce(&$target) -> &U,
            ) -> $crate::$mapped<'a, U, R> {
                $crate::$mapped(this.0.map(|$node| part($get)))
            }
        }

        impl<$($param $(: ?$sized)?,)+ R: Reclaimer> std::ops::Deref for $name<'_, $($param,)+ R> {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                let $node = &*self.0;
                $get
            }
        }

        impl<$($param $(: ?$sized)?,)+ R: Reclaimer> std::fmt::Debug for $name<'_, $($param,)+ R>
        where
            $target: std::fmt::Debug,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<$($param $(: ?$sized)?,)+ R: Reclaimer> std::fmt::Display for $name<'_, $($param,)+ R>
        where
            $target: std::fmt::Display,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    };
}

/// [`impl_ref`] for a reference and its owned form, and the step from one to the other.
macro_rules! impl_refs {
    ($name:ident, $owned:ident<$($param:ident $(: ?$sized:ident)?),+> => $target:ident, |$node:ident| $get:expr) => {
        $crate::refs::impl_ref!($name<$($param $(: ?$sized)?),+> => $target, MappedRef, |$node| $get);
        $crate::refs::impl_ref!($owned<$($param $(: ?$sized)?),+> => $target, OwnedMappedRef, |$node| $get);

        impl<'a, $($param $(: ?$sized)?,)+ R: Reclaimer> $name<'a, $($param,)+ R> {
            /// A reference that can move between threads and holds nothing else back, even if the
            /// value has been removed. [`MappedRef`](crate::MappedRef) has an example.
            #[inline]
            pub fn into_owned(this: Self) -> $owned<'a, $($param,)+ R> {
                $owned(this.0.into_owned())
            }
        }
    };
}

/// `PartialEq` and `Eq` for references, by the `$target` that they dereference to.
macro_rules! impl_ref_eq {
    ($($name:ident<$($param:ident $(: ?$sized:ident)?),+> => $target:ident),+) => {$(
        impl<$($param $(: ?$sized)?,)+ R: Reclaimer> PartialEq for $name<'_, $($param,)+ R>
        where
            $target: PartialEq,
        {
            fn eq(&self, other: &Self) -> bool {
                **self == **other
            }
        }

        impl<$($param $(: ?$sized)?,)+ R: Reclaimer> Eq for $name<'_, $($param,)+ R> where $target: Eq {}
    )+};
}

/// The `Ref`, `OwnedRef` and `OccupiedError` of a `$map`. Its nodes are of type `$node`, and `$entry` is
/// the part of one that has the fields `key` and `value`.
macro_rules! entry_refs {
    ($map:ident, $type:ty, |$node:ident| $entry:expr) => {
        #[doc = concat!("An entry that a [`", stringify!($map), "`](super::", stringify!($map), ") holds or once held.")]
        /// It dereferences to the value.
        ///
        /// The entry stays alive and unchanged for as long as this does, even if it is replaced or removed.
        /// It blocks no other operation, but it is a guard, and so may delay the domain's garbage. It is not
        /// `Send`; an [`OwnedRef`] is. If the value has a `key` or `value` method too, call that on `*entry`.
        pub struct Ref<'a, K, V, R: Reclaimer>(pub(crate) $crate::held::Held<'a, $type, R>);

        /// A [`Ref`] that is `Send` and `Sync`, so that it can cross an `.await`. It keeps its own entry
        /// and nothing else, and slows no call however long it is kept.
        pub struct OwnedRef<'a, K, V, R: Reclaimer>(pub(crate) $crate::held::OwnedHeld<'a, $type, R>);

        $crate::refs::entry_refs!(@parts Ref, |$node| $entry);
        $crate::refs::entry_refs!(@parts OwnedRef, |$node| $entry);
        $crate::refs::impl_refs!(Ref, OwnedRef<K, V> => V, |$node| &$entry.value);
        $crate::traits::occupied_error!($map);
    };
    (@parts $name:ident, |$node:ident| $entry:expr) => {
        impl<K, V, R: Reclaimer> $name<'_, K, V, R> {
            /// The entry's key.
            #[inline]
            pub fn key(&self) -> &K {
                let $node = &*self.0;
                &$entry.key
            }

            /// The entry's value.
            #[inline]
            pub fn value(&self) -> &V {
                self
            }
        }
    };
}

pub(crate) use {entry_refs, impl_ref, impl_ref_eq, impl_refs};

/// A part of a value in any container, from `Ref::map`. It holds what that `Ref` did.
///
/// ```
/// use reclaim_ds::flat_map::{FlatMap, Ref};
/// use reclaim_ds::MappedRef;
/// use reclaim_era::BiasedEras;
///
/// let users: FlatMap<u32, (String, u8), BiasedEras> = FlatMap::from([(1, ("Ada".to_owned(), 36))]);
/// let user = users.remove(&1).unwrap();
/// let name: MappedRef<'_, str, BiasedEras> = Ref::map(Ref::clone(&user), |user| user.0.as_str());
/// assert_eq!(&*name, "Ada");
///
/// let user = Ref::into_owned(user);
/// std::thread::scope(|scope| {
///     scope.spawn(move || assert_eq!(user.1, 36));
/// });
/// ```
// Without `T: 'a`, a second `map` could lead to what a shorter lifetime in `T` has borrowed, and forget that.
pub struct MappedRef<'a, T: ?Sized + 'a, R: Reclaimer>(pub(crate) HeldPart<'a, T, R>);

/// A [`MappedRef`] that is `Send` and `Sync`. It keeps the value that it is part of, and nothing else.
pub struct OwnedMappedRef<'a, T: ?Sized + 'a, R: Reclaimer>(pub(crate) OwnedHeld<'a, T, R>);

impl_refs!(MappedRef, OwnedMappedRef<T: ?Sized> => T, |part| part);
impl_ref_eq!(MappedRef<T: ?Sized> => T, OwnedMappedRef<T: ?Sized> => T);
