//! Calls on containers, as data.

use reclaim_core::conformance::kit::Random;

/// A type of container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `Queue`.
    Queue,
    /// `SegmentQueue`, with segments of a few values.
    SegmentQueue,
    /// `ListSet`. A member counts as a key whose value is itself.
    Set,
    /// `HashMap`.
    Map,
    /// `HashMap` with one hash for all keys.
    CollidingMap,
    /// `FlatMap`.
    FlatMap,
    /// `FlatMap` whose keys share three hashes, and whose tables keep splitting and merging.
    RestlessFlatMap,
    /// `SkipMap`.
    OrderedMap,
    /// `LockMap`, whose keys share three hashes.
    LockMap,
    /// `RcuCell`. It counts as a map whose one key, 0, starts with the value 0.
    Cell,
    /// `AtomicShared`, as such a cell.
    SharedCell,
    /// The stack of the safe examples.
    SafeStack,
    /// Their queue.
    SafeQueue,
    /// Their list, as a `Set`.
    SafeList,
}

/// A method, and what it answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// Nothing.
    Push,
    /// A stack's `push`: nothing.
    PushFront,
    /// The value.
    Pop,
    /// 1 if so, else 0.
    IsEmpty,
    /// The value.
    Get,
    /// The key, if it is there.
    Contains,
    /// The replaced value. It is the cell's `swap`.
    Insert,
    /// The value that was in the way. It is the set's `insert`.
    TryInsert,
    /// The value that the key has now.
    GetOrInsert,
    /// The same, by `get_or_insert_borrowed`.
    GetOrInsertBorrowed,
    /// `update` by adding one: the new value.
    Increment,
    /// The removed value.
    Remove,
    /// `remove_if` the value is even: the removed value.
    RemoveIfEven,
    /// The value, by `get_owned`.
    GetOwned,
    /// `update_or_insert_with`, by adding one: the new value.
    IncrementOrInsert,
    /// `compute`, which removes a key that is there and inserts one that is not: the removed value.
    Toggle,
    /// `shrink_to_fit`, and for an odd value then `reserve`: nothing.
    Reshape,
    /// The value of the smallest key.
    First,
    /// The value of the largest key.
    Last,
    /// The removed value.
    PopFirst,
    /// The removed value.
    PopLast,
    /// Nothing.
    Store,
    /// The number of entries.
    Len,
    /// `iter`: the wrapping sum of the values.
    Sum,
    /// `range` from the key on, taken from both ends in turn: the wrapping sum of the values.
    SumFrom,
    /// `remove_range` from the key on: the number of entries removed.
    RemoveFrom,
    /// `retain` the even values: nothing.
    RetainEven,
    /// Nothing.
    Clear,
}

/// A call. Its verb ignores the arguments that it does not need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Call {
    pub verb: Verb,
    pub key: usize,
    pub value: usize,
}

/// What a call returns; see [`Verb`].
pub type Answer = Option<usize>;

impl Kind {
    /// All kinds.
    pub const ALL: [Self; 14] = [
        Self::Queue,
        Self::SegmentQueue,
        Self::Set,
        Self::Map,
        Self::CollidingMap,
        Self::FlatMap,
        Self::RestlessFlatMap,
        Self::OrderedMap,
        Self::LockMap,
        Self::Cell,
        Self::SharedCell,
        Self::SafeStack,
        Self::SafeQueue,
        Self::SafeList,
    ];

    /// Whether it is in the domain that it is made in, and its values in the ledger that it is given.
    /// Those on counted pointers are not.
    pub fn is_accountable(self) -> bool {
        !matches!(self, Self::SharedCell | Self::SafeStack | Self::SafeQueue | Self::SafeList)
    }

    /// The verbs that take effect at one instant. Those to be drawn more often are repeated.
    pub fn linearizable_verbs(self) -> &'static [Verb] {
        use Verb::*;
        /// A `LockMap` has those from the fourth on.
        static FLAT: [Verb; 13] = [
            Reshape,
            TryInsert,
            GetOrInsertBorrowed,
            Get,
            GetOwned,
            Contains,
            Insert,
            GetOrInsert,
            Increment,
            IncrementOrInsert,
            Toggle,
            Remove,
            RemoveIfEven,
        ];
        match self {
            Self::Queue | Self::SegmentQueue => &[Push, Push, Pop, Pop, Pop, IsEmpty],
            Self::SafeStack => &[PushFront, PushFront, Pop, Pop, Pop, Pop],
            Self::SafeQueue => &[Push, Push, Pop, Pop, Pop],
            Self::Set => &[TryInsert, Remove, Contains, IsEmpty],
            Self::SafeList => &[TryInsert, Remove, Contains],
            Self::LockMap => &FLAT[3..],
            Self::Map | Self::CollidingMap => {
                &[Get, Contains, Insert, TryInsert, GetOrInsert, Increment, Remove, RemoveIfEven]
            }
            Self::FlatMap => &FLAT[1..],
            Self::RestlessFlatMap => &FLAT,
            Self::OrderedMap => &[
                Get,
                Contains,
                Insert,
                Insert,
                Insert,
                TryInsert,
                GetOrInsert,
                GetOrInsertBorrowed,
                GetOwned,
                Increment,
                IncrementOrInsert,
                Toggle,
                Remove,
                RemoveIfEven,
                First,
                Last,
                PopFirst,
                PopLast,
            ],
            Self::Cell | Self::SharedCell => &[Get, GetOwned, Insert, Store, Increment],
        }
    }

    /// The other verbs.
    pub fn weak_verbs(self) -> &'static [Verb] {
        use Verb::*;
        match self {
            Self::Set => &[Sum],
            Self::OrderedMap => &[IsEmpty, Len, Sum, SumFrom, RemoveFrom, RetainEven, Clear],
            Self::Map
            | Self::CollidingMap
            | Self::FlatMap
            | Self::RestlessFlatMap
            | Self::LockMap => &[IsEmpty, Len, Sum, RetainEven, Clear],
            _ => &[],
        }
    }

    /// A call with these arguments, as far as this kind of container can tell them apart.
    pub fn call(self, verb: Verb, key: usize, value: usize) -> Call {
        match self {
            Self::Set | Self::SafeList => Call { verb, key, value: key },
            Self::Cell | Self::SharedCell => Call { verb, key: 0, value },
            _ => Call { verb, key, value },
        }
    }

    /// A call of one of `verbs` with a key below `keys`. The value is all but sure to be unique.
    pub fn random_call(self, verbs: &[Verb], keys: usize, random: &mut Random) -> Call {
        let verb = verbs[random.below(verbs.len())];
        self.call(verb, random.below(keys), random.below(usize::MAX / 2))
    }
}
