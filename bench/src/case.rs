//! A workload and its parameters: everything about a measurement except its subject.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// The operations that the paper's List and Queue run in one region.
pub const PAPER_REGION: u32 = 100;

/// What the threads of a trial do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// The paper's GuardPtr: protect one shared node and let go
    Guard,
    /// The paper's Queue: push or pop at even odds on a Michael-Scott queue
    Queue,
    /// The paper's List: look up, insert and remove in a Harris-Michael list
    List,
    /// The paper's HashMap: simulations that hold 1,000 cached results each
    Hashmap,
    /// Look up, insert and remove in a growing map
    Map,
    /// Push or pop at even odds on a queue of array segments
    SegmentQueue,
    /// Read or replace one shared value
    Cell,
    /// Replace the value of one key of a map a million times
    Replace,
    /// Fill a map from empty, look up every key, and drop it
    Grow,
}

impl Workload {
    /// The name in flags and files.
    pub fn name(self) -> String {
        value_name(&self)
    }

    /// Whether the case's `elements` mean anything.
    pub fn has_elements(self) -> bool {
        use Workload::*;
        matches!(self, Queue | List | Map | SegmentQueue | Grow)
    }

    /// Whether the case's `updates` mean anything.
    pub fn has_updates(self) -> bool {
        matches!(self, Self::List | Self::Map | Self::Cell)
    }

    fn title(self) -> &'static str {
        match self {
            Self::Guard => "GuardPtr",
            Self::Queue => "Queue",
            Self::List => "List",
            Self::Hashmap => "HashMap",
            Self::Map => "Map",
            Self::SegmentQueue => "Segment queue",
            Self::Cell => "Cell",
            Self::Replace => "Replacing one key",
            Self::Grow => "Growing map",
        }
    }
}

/// The name by which the command line knows `value`.
pub fn value_name(value: &impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no variant is skipped");
    value.get_name().to_owned()
}

/// A parameter of a case that an experiment can vary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    Threads,
    Elements,
    Updates,
    IdleThreads,
}

/// A workload with its parameters. Those that the workload does not have are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Case {
    pub workload: Workload,
    /// The size of the container at the start.
    pub elements: u32,
    /// The percentage of operations that write.
    pub updates: u32,
    /// Operations per region, or zero for no regions.
    pub region: u32,
    /// Threads that run the workload.
    pub threads: u32,
    /// Threads that have used the domain and are parked.
    pub idle_threads: u32,
    /// Whether one more thread sleeps holding a guard.
    pub stalled: bool,
}

impl Case {
    /// The workload on one thread, with the paper's size and regions where the paper has it.
    pub fn new(workload: Workload) -> Self {
        let in_regions = matches!(workload, Workload::Queue | Workload::List);
        Self {
            workload,
            elements: if workload.has_elements() { 10 } else { 0 },
            updates: 0,
            region: if in_regions { PAPER_REGION } else { 0 },
            threads: 1,
            idle_threads: 0,
            stalled: false,
        }
    }

    /// The paper's list of ten elements.
    pub fn list(updates: u32) -> Self {
        Self::new(Workload::List).with(Parameter::Updates, updates)
    }

    /// A growing map that holds about `elements` keys.
    pub fn map(elements: u32, updates: u32) -> Self {
        Self { elements, updates, ..Self::new(Workload::Map) }
    }

    /// The value of one parameter.
    pub fn get(mut self, parameter: Parameter) -> u32 {
        *self.field(parameter)
    }

    /// This case with one parameter changed.
    pub fn with(mut self, parameter: Parameter, value: u32) -> Self {
        *self.field(parameter) = value;
        self
    }

    /// Whether the workload has this parameter.
    pub fn has(self, parameter: Parameter) -> bool {
        match parameter {
            Parameter::Elements => self.workload.has_elements(),
            Parameter::Updates => self.workload.has_updates(),
            Parameter::Threads | Parameter::IdleThreads => true,
        }
    }

    fn field(&mut self, parameter: Parameter) -> &mut u32 {
        match parameter {
            Parameter::Threads => &mut self.threads,
            Parameter::Elements => &mut self.elements,
            Parameter::Updates => &mut self.updates,
            Parameter::IdleThreads => &mut self.idle_threads,
        }
    }

    /// Whether no operation retires anything.
    pub fn is_read_only(self) -> bool {
        self.workload == Workload::Guard || (self.workload.has_updates() && self.updates == 0)
    }

    /// The case in words, leaving out the parameter that a plot has on its axis.
    pub fn describe(self, without: Option<Parameter>) -> String {
        let shows = |parameter| self.has(parameter) && without != Some(parameter);
        let mut text = self.workload.title().to_owned();
        if shows(Parameter::Elements) {
            text += &format!(" of {}", grouped(self.elements.into()));
        }
        if shows(Parameter::Updates) {
            text += &format!(", {}% updates", self.updates);
        }
        if self.region != Self::new(self.workload).region {
            text += if self.region == 0 { ", no regions" } else { ", in regions" };
        }
        if shows(Parameter::Threads) {
            let plural = if self.threads == 1 { "" } else { "s" };
            text += &format!(", {} thread{plural}", self.threads);
        }
        if shows(Parameter::IdleThreads) && self.idle_threads > 0 {
            text += &format!(", {} parked", grouped(self.idle_threads.into()));
        }
        if self.stalled {
            text += ", a stalled reader";
        }
        text
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.describe(None))
    }
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
