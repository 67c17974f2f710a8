//! Every workload, with all that the plan, the harness and the report know about it.
//!
//! A new workload is an entry here, and its loop in `workloads` if none there fits. It then runs on
//! every subject that has its [`Kind`] of container.

use std::time::Duration;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::facts::{Company, Facts, Kind, Method, Script, Size};
use super::{PAPER_REGION, value_name};
use crate::metric::Metric::*;

macro_rules! workloads {
    ($($(#[doc = $about:literal])+ $name:ident => $facts:expr,)*) => {
        /// What the threads of a trial do. The comments are what `--list` prints.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[derive(ValueEnum, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum Workload {
            $($(#[doc = $about])+ $name,)*
        }

        impl Workload {
            /// All that is known about it besides its loop.
            pub fn facts(self) -> &'static Facts {
                match self {
                    $(Self::$name => const { &$facts },)*
                }
            }
        }
    };
}

impl Workload {
    /// The name in flags and files.
    pub fn name(self) -> String {
        value_name(&self)
    }
}

/// The operations of a batch where each takes only a nanosecond or two.
const MANY: u32 = 40 * PAPER_REGION;

const QUEUE: Facts = Facts {
    size: Some(Size::elements(&[10])),
    region: PAPER_REGION,
    ..Facts::new("Queue", Kind::Queue)
};

const SIMULATION: Facts = Facts {
    operation: "simulation",
    batch: |_| 1,
    holds_results: true,
    // Shorter trials end before a library that frees late has built up its usual garbage.
    rounds: 11,
    trial_ms: 150,
    ..Facts::new("HashMap", Kind::Cache)
};

const fn mix(title: &'static str, container: Kind, ns_each: u32) -> Facts {
    Facts {
        size: Some(Size { ns_each, ..Size::elements(&[10_000]) }),
        updates: &[2, 50],
        ..Facts::new(title, container)
    }
}

const fn shares(title: &'static str, usual: &'static [u32]) -> Facts {
    Facts { size: Some(Size::elements(usual)), ..Facts::new(title, Kind::FlatMap) }
}

const fn reads(title: &'static str, container: Kind) -> Facts {
    Facts { read_only: true, batch: |_| MANY, ..Facts::new(title, container) }
}

const fn growth(title: &'static str, container: Kind, scripts: &'static [Script]) -> Facts {
    Facts {
        method: Method::Scripts(scripts),
        size: Some(Size { least: 1, ns_each: 900, ..Size::elements(&[100_000]) }),
        operation: "insert",
        rounds: 3,
        ..Facts::new(title, container)
    }
}

workloads! {
    /// The paper's GuardPtr: protect one shared node and let go
    Guard => reads("GuardPtr", Kind::Node),
    /// The paper's Queue: push or pop at even odds on a Michael-Scott queue
    Queue => QUEUE,
    /// The paper's List: look up, insert and remove in a Harris-Michael list
    List => Facts {
        // Beyond this, the hundred operations of one region outlast any sensible trial.
        size: Some(Size { most: 100_000, ..Size::elements(&[10]) }),
        updates: &[20, 80],
        region: PAPER_REGION,
        batch: |case| if case.elements > 25 { PAPER_REGION } else { 5 * PAPER_REGION },
        ..Facts::new("List", Kind::List)
    },
    /// The paper's HashMap: simulations that hold 1,000 cached results each
    Hashmap => SIMULATION,
    /// The same on one map for all, and with a trial charged for the garbage that it leaves
    HashmapAlike => Facts {
        title: "HashMap, like for like",
        container: Kind::ListCache,
        method: Method::Charged,
        ..SIMULATION
    },
    /// Look up, insert and remove in a growing map; ours is HashMap
    Map => mix("Map", Kind::Map, 700),
    /// Push or pop at even odds on a queue of array segments
    SegmentQueue => Facts { size: QUEUE.size, ..Facts::new("Segment queue", Kind::SegmentQueue) },
    /// Read or replace one shared value
    Cell => Facts { updates: &[0, 2], batch: |_| MANY, ..Facts::new("Cell", Kind::Cell) },
    /// Replace the value of one key of a map a million times
    Replace => Facts {
        method: Method::Quota(1_000_000),
        ..Facts::new("Replacing one key", Kind::Map)
    },
    /// Fill a map from empty, look up every key, iterate, and drop it; ours is HashMap
    Grow => Facts {
        findings: &[LookupNs, IterateNs, DropNs, Max, BytesPerEntry],
        ..growth("Growing map", Kind::Map, &[Script::Stages, Script::SlowestInsert])
    },
    /// The queue workload, after 1,000 threads have been in the domain at once and have gone
    QueueGone => Facts {
        company: Company::Gone(1000),
        size: Some(Size { words: (" of ", " after 1,000 threads"), ..Size::elements(&[10]) }),
        ..QUEUE
    },
    /// Read one shared value, which one more thread replaces 1,000 times a second
    CellTicking => Facts {
        company: Company::Writer { every: Some(Duration::from_millis(1)) },
        batch: |_| MANY,
        ..Facts::new("Cell replaced 1,000 times a second", Kind::Cell)
    },
    /// Four workers take turns at a burst of lookups in a map, and sleep, beside a busy writer
    Pool => Facts {
        method: Method::Bursts { sleep: Duration::from_micros(200) },
        company: Company::Writer { every: None },
        usual_threads: Some(4),
        size: Some(Size {
            words: (" with bursts of ", ""),
            least: 1,
            most: 1_000_000,
            ns_each: 100,
            ..Size::elements(&[10, 100, 1000, 10_000, 100_000])
        }),
        fixed_keys: Some(10_000),
        findings: &[WriterNs],
        rounds: 11,
        trial_ms: 60,
        ..Facts::new("Pool", Kind::Map)
    },
    /// Hold a cell's value through a million stores, let go, and time each of the next calls
    Backlog => Facts {
        method: Method::Scripts(&[Script::Backlog]),
        size: Some(Size {
            words: (" of ", " stores"),
            least: 1,
            most: 10_000_000,
            ns_each: 100,
            ..Size::elements(&[1_000_000])
        }),
        operation: "store",
        findings: &[Max, MostDrops, GarbageLeft],
        rounds: 3,
        ..Facts::new("After a stall", Kind::HeldCell)
    },
    /// Store values of 1 MiB in a cell, and find the most bytes that are alive at once
    LargeValues => Facts {
        method: Method::Scripts(&[Script::LargeValues]),
        size: Some(Size {
            words: (", ", " stores"),
            least: 1,
            most: 4096,
            ns_each: 300_000,
            ..Size::elements(&[256])
        }),
        operation: "store",
        findings: &[PeakBytes],
        rounds: 3,
        ..Facts::new("Values of 1 MiB", Kind::LargeCell)
    },
    /// Look up, insert and remove in a growing map; ours is FlatMap
    FlatMap => mix("FlatMap", Kind::FlatMap, 700),
    /// Look up keys of a FlatMap with references that may cross an .await
    FlatOwned => Facts {
        updates: &[],
        read_only: true,
        ..mix("Owned lookups in a FlatMap", Kind::OwnedMap, 700)
    },
    /// Fill a FlatMap from empty, look up every key, iterate, and drop it
    FlatGrow => Facts {
        findings: &[LookupNs, IterateNs, DropNs, BytesPerEntry],
        rounds: 5,
        ..growth("Growing FlatMap", Kind::FlatMap, &[Script::Stages])
    },
    /// Fill a FlatMap from empty, and find the slowest insert
    FlatPause => Facts {
        findings: &[Max],
        ..growth("Pauses on the way to a FlatMap", Kind::FlatMap, &[Script::SlowestInsert])
    },
    /// Fill a FlatMap, remove all keys but ten, flush, and find the memory that it still has
    FlatShrink => Facts {
        operation: "removal",
        findings: &[BytesLeft],
        ..growth("Emptying a FlatMap", Kind::FlatMap, &[Script::Shrink])
    },
    /// Look up, insert and remove in an ordered map; ours is SkipMap
    SkipMap => mix("SkipMap", Kind::OrderedMap, 2000),
    /// Read 100 neighbouring entries of an ordered map, from a random key on
    SkipScan => Facts {
        updates: &[],
        read_only: true,
        operation: "scan",
        batch: |_| PAPER_REGION,
        ..mix("Range scans of a SkipMap", Kind::OrderedMap, 2000)
    },
    /// As flat-map, with keys that are strings of 8 to 40 bytes
    FlatStrings => mix("FlatMap with string keys", Kind::StringMap, 1200),
    /// As flat-map, with keys drawn by Zipf's law with exponent 0.99
    FlatZipf => mix("FlatMap with Zipf keys", Kind::FlatMap, 900),
    /// bustle's read-heavy mix: 98% lookups that hit, 1% new keys and 1% removals
    ReadHeavy => shares("Read-heavy FlatMap", &[100_000]),
    /// bustle's exchange: 10% lookups, 40% new keys, 40% removals and 10% replacements
    Exchange => shares("Exchange in a FlatMap", &[100_000]),
    /// bustle's rapid growth: 5% lookups, 80% new keys, 5% removals and 10% replacements
    RapidGrowth => shares("Rapid growth from a FlatMap", &[0]),
    /// Add one to the counter of a random key, in place; ours is LockMap
    Counters => Facts {
        size: Some(Size { least: 1, ..Size::elements(&[10_000]) }),
        ..Facts::new("Counters in a LockMap", Kind::CounterMap)
    },
    /// Time writes and reads before, while and after references are kept
    KeptReferences => Facts {
        operation: "reference",
        size: Some(Size { least: 1, words: (" ", " references"), ns_each: 3000, ..Size::elements(&[100_000]) }),
        findings: &[KeptRatio, HeldRatio, WaitingRatio, BytesLeft],
        rounds: 7,
        ..growth("Keeping", Kind::KeptReferences, &[Script::KeepReferences])
    },
    /// Remove every key of a FlatMap, and keep what each removal returns
    KeptRemovals => Facts {
        operation: "removal",
        rounds: 5,
        ..growth("Keeping the removals from a FlatMap", Kind::KeptReferences, &[Script::CollectRemoved])
    },
    /// Read one shared value with a reference that may cross an .await
    CellOwned => reads("Owned loads of a cell", Kind::OwnedCell),
    /// Take a snapshot of an AtomicShared
    Link => reads("Snapshots of a link", Kind::Link),
    /// Take a counted handle from an AtomicShared
    LinkOwned => reads("Handles from a link", Kind::OwnedLink),
    /// The list workload, with no regions, on the list that is written without unsafe
    SafeList => Facts {
        size: Some(Size { most: 100_000, ..Size::elements(&[10]) }),
        updates: &[20],
        ..Facts::new("Safe list", Kind::SafeList)
    },
    /// Push or pop at even odds on a Treiber stack of counted pointers
    SafeStack => Facts { size: QUEUE.size, ..Facts::new("Safe stack", Kind::SafeStack) },
    /// Push or pop at even odds on a Michael-Scott queue of counted pointers
    SafeQueue => Facts { size: QUEUE.size, ..Facts::new("Safe queue", Kind::SafeQueue) },
}
