//! A workload and its parameters: everything about a measurement except its subject.

mod facts;
mod workload;

use std::fmt;

use clap::ValueEnum;

pub use facts::{Company, Facts, Kind, Method, ROUNDS, Script};
pub use workload::Workload;

/// The operations that the paper's List and Queue run in one region.
pub const PAPER_REGION: u32 = 100;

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
    /// The workload on one thread and without updates, with its usual size and regions.
    pub fn new(workload: Workload) -> Self {
        let facts = workload.facts();
        Self {
            workload,
            elements: facts.size.map_or(0, |size| size.usual[0]),
            updates: 0,
            region: facts.region,
            threads: 1,
            idle_threads: 0,
            stalled: false,
        }
    }

    /// The paper's list of ten elements.
    pub fn list(updates: u32) -> Self {
        Self::new(Workload::List).with(Parameter::Updates, updates)
    }

    /// The workload on one thread, at each of its usual sizes and shares of updates.
    pub fn usual(workload: Workload) -> Vec<Self> {
        let facts = workload.facts();
        let sizes = facts.size.map_or(&[][..], |size| size.usual);
        let cases = vary(vec![Self::new(workload)], Parameter::Elements, sizes);
        vary(cases, Parameter::Updates, facts.updates)
    }

    /// The workload on one thread, with this size.
    pub fn sized(workload: Workload, elements: u32) -> Self {
        Self { elements, ..Self::new(workload) }
    }

    /// All that is known about the workload.
    pub fn facts(self) -> &'static Facts {
        self.workload.facts()
    }

    /// The keys in the container at the start.
    pub fn keys(self) -> u32 {
        self.facts().fixed_keys.unwrap_or(self.elements)
    }

    /// The operations between two looks at the harness's signal.
    pub fn batch(self) -> u32 {
        (self.facts().batch)(&self)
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
            Parameter::Elements => self.facts().size.is_some(),
            Parameter::Updates => !self.facts().updates.is_empty(),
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
        self.facts().read_only || (self.has(Parameter::Updates) && self.updates == 0)
    }

    /// The case in words, leaving out the parameter that a plot has on its axis.
    pub fn describe(self, without: Option<Parameter>) -> String {
        let shows = |parameter| self.has(parameter) && without != Some(parameter);
        let mut text = self.facts().title.to_owned();
        if let Some(size) = self.facts().size.filter(|_| shows(Parameter::Elements)) {
            let (before, after) = size.words;
            text += &format!("{before}{}{after}", grouped(self.elements.into()));
        }
        if shows(Parameter::Updates) {
            text += &format!(", {}% updates", self.updates);
        }
        if self.region != self.facts().region {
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

/// Each case with each of `values`. A case without that parameter, or no values, changes nothing.
pub fn vary(cases: Vec<Case>, parameter: Parameter, values: &[u32]) -> Vec<Case> {
    let variants = |case: Case| match case.has(parameter) && !values.is_empty() {
        true => values.iter().map(|&value| case.with(parameter, value)).collect(),
        false => vec![case],
    };
    cases.into_iter().flat_map(variants).collect()
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
