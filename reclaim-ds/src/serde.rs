//! `Serialize` and `Deserialize`, in the form of the standard maps and set.
//!
//! Some formats write the length first, and `len` need not agree with an iteration while others
//! write. So serializing takes a reference to each entry before it starts.

use crate::{FlatMap, FlatSet, LockMap, RcuCell, SkipMap};
use reclaim_core::Reclaimer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::ser::{Error, SerializeMap};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::hash::{BuildHasher, Hash};

/// Adds what it visits to a container. It reserves nothing, since the input may lie about its length.
struct Filling<C>(C);

/// Both traits for a map. `$read` is what a key needs to be iterated over, and `$write` what it needs to be
/// inserted.
macro_rules! map {
    (
        $(#[$doc:meta])* $name:ident<$($hasher:ident)?>, [$($read:tt)*], [$($write:tt)+],
        |$this:ident, $serializer:ident| $serialize:expr
    ) => {
        impl<K, V, R: Reclaimer $(, $hasher)?> Serialize for $name<K, V, R $(, $hasher)?>
        where
            K: Serialize + Send + 'static + $($read)*,
            V: Serialize + Send + 'static,
        {
            $(#[$doc])*
            fn serialize<Z: Serializer>(&self, $serializer: Z) -> Result<Z::Ok, Z::Error> {
                let $this = self;
                $serialize
            }
        }

        impl<'de, K, V, R: Reclaimer $(, $hasher: BuildHasher)?> Visitor<'de>
            for Filling<$name<K, V, R $(, $hasher)?>>
        where
            K: Deserialize<'de> + Send + 'static + $($write)+,
            V: Deserialize<'de> + Send + 'static,
        {
            type Value = $name<K, V, R $(, $hasher)?>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
                while let Some((key, value)) = input.next_entry()? {
                    self.0.insert(key, value);
                }
                Ok(self.0)
            }
        }

        impl<'de, K, V, R: Reclaimer $(, $hasher: BuildHasher + Default)?> Deserialize<'de>
            for $name<K, V, R $(, $hasher)?>
        where
            K: Deserialize<'de> + Send + 'static + $($write)+,
            V: Deserialize<'de> + Send + 'static,
        {
            /// A map in the scheme's process-wide domain. Of two entries with one key, the later stays.
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_map(Filling(Self::default()))
            }
        }
    };
}

map! {
    /// Writes the entries that [`iter`](Self::iter) yields, and holds them all meanwhile.
    FlatMap<S>, [], [Hash + Eq], |map, out| {
        out.collect_map(Vec::from_iter(map).iter().map(|entry| (entry.key(), entry.value())))
    }
}

map! {
    /// Writes the entries that [`iter`](Self::iter) yields, and holds them all meanwhile.
    SkipMap<>, [Ord], [Ord], |map, out| {
        out.collect_map(Vec::from_iter(map.iter_owned()).iter().map(|entry| (entry.key(), entry.value())))
    }
}

map! {
    /// Writes the entries that [`iter`](Self::iter) would yield, and locks one at a time for reading.
    ///
    /// A format that is not [for humans](Serializer::is_human_readable) gets the length first. If a key is
    /// removed after that and before its turn, this fails, since its value has gone to the remover.
    LockMap<S>, [], [Hash + Eq], |map, out| {
        let entries = map.lock_in_turn();
        let length = (!out.is_human_readable()).then_some(entries.len());
        let mut out = out.serialize_map(length)?;
        for entry in entries {
            match entry {
                Some(entry) => out.serialize_entry(entry.key(), entry.value())?,
                None if length.is_none() => {}
                None => return Err(Z::Error::custom("a key was removed while its map was being serialized")),
            }
        }
        out.end()
    }
}

impl<T: Serialize + Send + 'static, R: Reclaimer, S> Serialize for FlatSet<T, R, S> {
    /// Writes the values that [`iter`](Self::iter) yields, and holds them all meanwhile.
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let values = Vec::from_iter(self);
        serializer.collect_seq(values.iter().map(|value| &**value))
    }
}

impl<'de, T, R: Reclaimer, S: BuildHasher> Visitor<'de> for Filling<FlatSet<T, R, S>>
where
    T: Deserialize<'de> + Hash + Eq + Send + 'static,
{
    type Value = FlatSet<T, R, S>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        while let Some(value) = input.next_element()? {
            self.0.insert(value);
        }
        Ok(self.0)
    }
}

impl<'de, T, R: Reclaimer, S: BuildHasher + Default> Deserialize<'de> for FlatSet<T, R, S>
where
    T: Deserialize<'de> + Hash + Eq + Send + 'static,
{
    /// A set in the scheme's process-wide domain.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Filling(Self::default()))
    }
}

impl<T: Serialize, R: Reclaimer> Serialize for RcuCell<T, R> {
    /// Writes the current value, with nothing around it.
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        T::serialize(&self.load_owned(), serializer)
    }
}

impl<'de, T: Deserialize<'de>, R: Reclaimer> Deserialize<'de> for RcuCell<T, R> {
    /// A cell in the scheme's process-wide domain.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}
