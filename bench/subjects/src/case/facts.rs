//! The terms in which a workload is described.

use std::time::Duration;

use clap::ValueEnum;

use super::{Case, PAPER_REGION};
use crate::metric::Metric;

/// The rounds that settle a target on time, unless a workload's trials are too long for that.
pub const ROUNDS: u32 = 21;

/// All that is known about a workload besides its loop.
#[derive(Debug)]
pub struct Facts {
    /// Its name in the report.
    pub title: &'static str,
    pub container: Kind,
    pub method: Method,
    pub company: Company,
    /// What the case's `elements` are, if it has them.
    pub size: Option<Size>,
    /// The keys in the container, where the `elements` count something else.
    pub fixed_keys: Option<u32>,
    /// The usual percentages of updates, or none if it lacks that parameter.
    pub updates: &'static [u32],
    /// The usual operations per region, or zero for no regions.
    pub region: u32,
    /// The usual number of workers, if that does not follow the machine.
    pub usual_threads: Option<u32>,
    /// Whether nothing is ever retired, whatever the parameters.
    pub read_only: bool,
    /// Whether it caches results of `--result-bytes`, in a container that takes a while to warm.
    pub holds_results: bool,
    /// Operations between two looks at the harness's signal: enough to hide the `dyn` call, and few
    /// enough to stop soon.
    pub batch: fn(&Case) -> u32,
    /// What one operation is called.
    pub operation: &'static str,
    /// What it always measures besides the time per operation.
    pub findings: &'static [Metric],
    /// The fewest rounds that settle a target.
    pub rounds: u32,
    /// The length of a trial in those rounds.
    pub trial_ms: u32,
}

impl Facts {
    /// A workload with no parameters, whose threads work alone until time is up.
    pub(super) const fn new(title: &'static str, container: Kind) -> Self {
        Self {
            title,
            container,
            method: Method::Steady,
            company: Company::None,
            size: None,
            fixed_keys: None,
            updates: &[],
            region: 0,
            usual_threads: None,
            read_only: false,
            holds_results: false,
            batch: |_| 5 * PAPER_REGION,
            operation: "operation",
            findings: &[],
            rounds: ROUNDS,
            trial_ms: 15,
        }
    }

    /// Whether a trial is one thread's set amount of work, whatever the flags say.
    pub fn is_fixed_work(&self) -> bool {
        matches!(self.method, Method::Quota(_) | Method::Scripts(_))
    }
}

/// The container that a workload needs. A subject lists those that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One node that is never replaced.
    Node,
    Queue,
    List,
    /// A map of fixed buckets with a queue of its keys. Ours is `HashMap`.
    Cache,
    /// The same, where everyone's map is an array of lists.
    ListCache,
    /// A growing hash map. Ours is `HashMap`.
    Map,
    /// A growing hash map. Ours is `FlatMap`.
    FlatMap,
    /// A hash map whose references may move between threads.
    OwnedMap,
    OrderedMap,
    SegmentQueue,
    Cell,
    /// A cell whose value can be held while it is replaced.
    HeldCell,
    /// A cell of large values.
    LargeCell,
    /// A hash map with keys of type `String`.
    StringMap,
    /// A hash map whose values change in place. Ours is `LockMap`.
    CounterMap,
    /// A `FlatMap` and a cell, of which many references are kept.
    KeptReferences,
    /// A cell whose references may move between threads.
    OwnedCell,
    /// A link of counted pointers that is read by snapshots.
    Link,
    /// The same, read by handles.
    OwnedLink,
    /// Structures on counted pointers.
    SafeList,
    SafeStack,
    SafeQueue,
}

/// How a trial goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The workers run until time is up.
    Steady,
    /// The same, and the time that it takes to destroy the garbage that they leave is added.
    Charged,
    /// One worker runs this many operations.
    Quota(u32),
    /// The workers take turns at a burst of the case's `elements`, and sleep after each. Each has
    /// been busy before the first.
    Bursts { sleep: Duration },
    /// Each script runs once, in a process of its own.
    Scripts(&'static [Script]),
}

/// A series of steps on a new container, which takes its own measurements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Script {
    /// Fill a map, look up every key, iterate and drop it.
    Stages,
    /// Fill a map, reading the clock so often that it would spoil the other figures.
    SlowestInsert,
    Shrink,
    Backlog,
    LargeValues,
    KeepReferences,
    CollectRemoved,
}

/// The threads that a workload has besides its workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Company {
    None,
    /// This many use the domain at once, and exit before the workers start.
    Gone(u32),
    /// One thread writes: at intervals, or else without a break.
    Writer {
        every: Option<Duration>,
    },
}

/// The `elements` of a workload.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// Not empty.
    pub usual: &'static [u32],
    pub least: u32,
    pub most: u32,
    /// What comes before and after the number in a title.
    pub words: (&'static str, &'static str),
    /// A guess at what each one adds to the time of making and checking a container.
    pub ns_each: u32,
}

impl Size {
    /// Any number of elements in a container.
    pub(super) const fn elements(usual: &'static [u32]) -> Self {
        Self { usual, least: 0, most: u32::MAX, words: (" of ", ""), ns_each: 700 }
    }
}
