//! Where an entry stands in the map's one list.
//!
//! Shalev and Shavit sort entries by their hash with its bits reversed. This map takes the bucket
//! from the *high* bits of the hash instead, which gives the same order with no reversal: doubling
//! the buckets splits each run of the list in two, and moves nothing.

use crate::list::{Boundary, Goal};
use crate::mixer::Mixer;
use crate::turn::Turn;
use std::borrow::Borrow;

/// An entry's hash, as the list is sorted by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Order(usize);

impl Order {
    pub(super) const FIRST: Self = Self(0);
    /// The highest that an entry can have. It is below [`Boundary::END`].
    pub(super) const LAST: Self = Self(!7);

    #[inline]
    pub(super) fn of_hash(mixer: Mixer, hash: u64) -> Self {
        Self((mixer.mix(hash) >> (u64::BITS - usize::BITS)) as usize & Self::LAST.0)
    }

    /// The start of this order's bucket, when buckets are told apart by the bits in `mask`.
    #[inline]
    pub(super) fn bucket(self, mask: usize) -> Boundary {
        Boundary(self.0 & mask)
    }

    /// Whether an entry of this order comes after `boundary`.
    #[inline]
    pub(super) fn is_beyond(self, boundary: Boundary) -> bool {
        self.0 >= boundary.0
    }

    /// The order of the first entries after a bucket's start.
    pub(super) fn at(bucket: Boundary) -> Self {
        Self(bucket.0)
    }
}

/// An entry's place in the list, which a replacement inherits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub(super) order: Order,
    pub(super) turn: Turn,
}

impl Position {
    /// The position of an entry that is alone in its `order`.
    #[inline]
    pub(super) fn first(order: Order) -> Self {
        Self { order, turn: Turn::FIRST }
    }
}

#[repr(C)]
pub(crate) struct Entry<K, V> {
    pub(super) position: Position,
    pub(super) key: K,
    pub(super) value: V,
}

impl<K, V> Goal<Entry<K, V>> for Position {
    #[inline]
    fn is_after(&self, entry: &Entry<K, V>) -> bool {
        *self > entry.position
    }

    #[inline]
    fn is(&self, entry: &Entry<K, V>) -> bool {
        *self == entry.position
    }
}

/// The goal of finding a key. If it is not there, a search stops after the entries of its order.
pub(super) struct Key<'q, Q: ?Sized>(pub(super) Order, pub(super) &'q Q);

impl<K: Borrow<Q>, V, Q: Eq + ?Sized> Goal<Entry<K, V>> for Key<'_, Q> {
    #[inline]
    fn is_after(&self, entry: &Entry<K, V>) -> bool {
        let Self(order, key) = *self;
        if entry.position.order == order {
            entry.key.borrow() != key
        } else {
            entry.position.order < order
        }
    }

    #[inline]
    fn is(&self, entry: &Entry<K, V>) -> bool {
        entry.position.order == self.0
    }
}
