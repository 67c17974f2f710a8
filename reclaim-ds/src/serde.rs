//! `Serialize` and `Deserialize`, in the form of the standard map and set.
//!
//! Some formats write the length first, and `len` need not agree with an iteration while others
//! write. So serializing takes a `Ref` of each entry before it starts.

use crate::{FlatMap, FlatSet};
use reclaim_core::Reclaimer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::hash::{BuildHasher, Hash};

impl<K, V, R: Reclaimer, S> Serialize for FlatMap<K, V, R, S>
where
    K: Serialize + Send + 'static,
    V: Serialize + Send + 'static,
{
    /// Writes the entries that [`iter`](Self::iter) yields, and holds them all meanwhile.
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let entries = Vec::from_iter(self);
        serializer.collect_map(entries.iter().map(|entry| (entry.key(), entry.value())))
    }
}

impl<T: Serialize + Send + 'static, R: Reclaimer, S> Serialize for FlatSet<T, R, S> {
    /// Writes the values that [`iter`](Self::iter) yields, and holds them all meanwhile.
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let values = Vec::from_iter(self);
        serializer.collect_seq(values.iter().map(|value| &**value))
    }
}

/// Adds what it visits to a container. It reserves nothing, since the input may lie about its length.
struct Filling<C>(C);

impl<'de, K, V, R: Reclaimer, S: BuildHasher> Visitor<'de> for Filling<FlatMap<K, V, R, S>>
where
    K: Deserialize<'de> + Hash + Eq + Send + 'static,
    V: Deserialize<'de> + Send + 'static,
{
    type Value = FlatMap<K, V, R, S>;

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

impl<'de, K, V, R: Reclaimer, S: BuildHasher + Default> Deserialize<'de> for FlatMap<K, V, R, S>
where
    K: Deserialize<'de> + Hash + Eq + Send + 'static,
    V: Deserialize<'de> + Send + 'static,
{
    /// A map in the scheme's process-wide domain. Of two entries with one key, the later stays.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Filling(Self::default()))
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
