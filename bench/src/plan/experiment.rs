//! The experiments: what each measures, on whom, and for how long.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::SIMULATING;
use crate::case::{Case, Kind, PAPER_REGION, Parameter, ROUNDS, Workload, value_name, vary};
use crate::subjects::{Family, PAPER_STAMP_IT, Subject};

/// A question, and the cases that answer it. The comments are what `--list` prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Experiment {
    /// Time and garbage of the paper's four workloads, FlatMap and the cell at a few thread counts
    Overview,
    /// One thread: GuardPtr, List reads, List writes and Queue
    BaseCost,
    /// Queue, List at 20% and 80% updates, and HashMap, over thread counts
    Threads,
    /// List of 1 and of 25 elements, from 0 to 100% updates
    Workload,
    /// List of 0 to 1,000 elements, at 0 and 50% updates
    Length,
    /// Unreclaimed nodes over five trials of 50 samples, and the time of each trial
    Memory,
    /// LFRC with and without padding and local free lists
    Lfrc,
    /// Mean iterations of Stamp-it's push and of both halves of its remove
    StampIterations,
    /// The cost of retiring and reclaiming beside 0 to 1,024 parked threads
    IdleThreads,
    /// Garbage over time while one reader sleeps holding a guard, under a memory cap
    Stalled,
    /// Time and peak garbage at up to 32 threads per core
    Oversubscribed,
    /// Median, 99th and 99.9th percentile and maximum time of one operation
    Latency,
    /// Our map, queues and cell beside other libraries', with and without regions
    Containers,
    /// Time and bytes per key, and the slowest insert, of maps of 100,000 to 10 million keys
    MapScale,
    /// The longest call after a stall, and peak bytes with large values
    Promptness,
    /// Reads and updates of each kind of container over thread counts; the default of a simulation
    Scaling,
    /// Each of the project's speed targets beside the ratio measured
    Targets,
    /// Every experiment but overview and scaling, which the others cover
    All,
}

/// How long an experiment runs unless flags say otherwise.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub trials: u32,
    pub trial_ms: u32,
}

/// Trials of `memory` that share one container, as in the paper.
pub const MEMORY_SERIES: u32 = 5;

impl Experiment {
    /// The name in flags and files.
    pub fn name(self) -> String {
        value_name(&self)
    }

    /// What it measures, in one line.
    pub fn description(self) -> String {
        let help = self.to_possible_value().and_then(|value| value.get_help().cloned());
        help.unwrap_or_default().to_string()
    }

    /// Whether it repeats an experiment of the paper.
    pub fn is_from_paper(self) -> bool {
        use Experiment::*;
        matches!(self, BaseCost | Threads | Workload | Length | Memory | Lfrc | StampIterations)
    }

    /// The cases on one thread. `overview` and `scaling` take any workloads that are `asked` for.
    pub(super) fn cases(self, asked: &[Workload]) -> Vec<Case> {
        use Parameter::{Elements, IdleThreads, Updates};
        let [guard, queue, hashmap] =
            [Workload::Guard, Workload::Queue, Workload::Hashmap].map(Case::new);
        let shared = vec![queue, Case::list(20), Case::list(80), hashmap];
        let retiring = vec![queue, Case::list(80)];
        let usual =
            |workloads: &[Workload]| workloads.iter().copied().flat_map(Case::usual).collect();
        let list = vec![Case::list(0)];
        match self {
            Self::Overview | Self::Scaling if !asked.is_empty() => {
                let mut cases: Vec<_> = usual(asked);
                cases.sort();
                cases
            }
            Self::Overview => {
                let [alike, map, cell] =
                    [Workload::HashmapAlike, Workload::FlatMap, Workload::Cell].map(Case::new);
                vec![
                    guard,
                    queue,
                    Case::list(20),
                    Case::list(80),
                    alike,
                    cell,
                    map.with(Updates, 2),
                ]
            }
            Self::Scaling => {
                let maps = usual(&[
                    Workload::Map,
                    Workload::FlatMap,
                    Workload::FlatZipf,
                    Workload::SegmentQueue,
                ]);
                [vec![guard, queue, Case::list(20), Case::new(Workload::Cell)], maps].concat()
            }
            Self::StampIterations => [vec![guard], shared].concat(),
            Self::BaseCost => vec![guard, Case::list(0), Case::list(100), queue],
            Self::Threads | Self::Memory | Self::Lfrc => shared,
            Self::Workload => {
                vary(vary(list, Elements, &[1, 25]), Updates, &[0, 20, 40, 60, 80, 100])
            }
            Self::Length => {
                vary(vary(list, Updates, &[0, 50]), Elements, &[0, 1, 5, 25, 100, 1000])
            }
            Self::IdleThreads => vary(vec![queue], IdleThreads, &[0, 16, 64, 256, 1024]),
            Self::Stalled => retiring.iter().map(|&case| Case { stalled: true, ..case }).collect(),
            Self::Oversubscribed => retiring,
            // In a region of many operations, the pause at its end would belong to none of them.
            Self::Latency => retiring.iter().map(|&case| Case { region: 0, ..case }).collect(),
            Self::Containers => {
                use Workload::*;
                let in_regions = |case| Case { region: PAPER_REGION, ..case };
                let both: Vec<_> = usual(&[Queue, Map, SegmentQueue, Cell, FlatMap]);
                let both = both
                    .into_iter()
                    .flat_map(|case| [Case { region: 0, ..case }, in_regions(case)]);
                let maps = usual(&[
                    FlatOwned,
                    FlatStrings,
                    FlatZipf,
                    ReadHeavy,
                    Exchange,
                    RapidGrowth,
                    Counters,
                ]);
                let rest = usual(&[SkipMap, SkipScan, CellOwned, LinkOwned, SafeStack, SafeQueue]);
                both.chain(maps).chain(rest).collect()
            }
            Self::MapScale => {
                let maps = usual(&[Workload::Grow, Workload::FlatGrow, Workload::FlatPause]);
                vary(maps, Elements, &[100_000, 1_000_000, 10_000_000])
            }
            Self::Promptness => usual(&[Workload::Backlog, Workload::LargeValues]),
            Self::Targets | Self::All => Vec::new(),
        }
    }

    /// The thread counts on a machine with `cores` hardware threads.
    pub(super) fn thread_counts(self, cores: u32) -> Vec<u32> {
        let doubling = (0..u32::BITS).map(|power| 1 << power).take_while(|count| *count < cores);
        let mut counts = match self {
            Self::Overview => vec![1, cores.min(2), (cores / 4).max(1), cores],
            Self::Scaling => {
                let counts = [1, 2, 8, 32, 128].into_iter().filter(|&count| count < cores);
                counts.chain([cores]).collect()
            }
            Self::Threads | Self::Lfrc | Self::StampIterations if SIMULATING => {
                doubling.chain([cores]).collect()
            }
            Self::Threads | Self::Lfrc | Self::StampIterations => {
                doubling.chain([cores, 2 * cores]).collect()
            }
            Self::Workload | Self::Length => vec![1, cores.min(32)],
            Self::Memory => vec![cores],
            Self::Oversubscribed => vec![cores, 4 * cores, 32 * cores],
            Self::Latency | Self::Containers => vec![1, cores],
            _ => vec![1],
        };
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    pub(super) fn effort(self, cores: u32) -> Effort {
        let (trials, trial_ms) = match self {
            // The plain command takes as long on a large machine as on a small one.
            Self::Overview => (9, 60 / self.thread_counts(cores).len() as u32),
            Self::BaseCost => (11, 15),
            Self::Threads | Self::Lfrc | Self::StampIterations | Self::Scaling => (7, 20),
            Self::Workload | Self::Length | Self::Containers => (5, 10),
            Self::Memory => (2 * MEMORY_SERIES, 50),
            Self::IdleThreads | Self::Latency => (5, 25),
            Self::Stalled => (3, 100),
            Self::Oversubscribed => (5, 80),
            Self::MapScale | Self::Promptness => (3, 1),
            Self::Targets | Self::All => (ROUNDS, 15),
        };
        Effort { trials, trial_ms }
    }

    /// Whether `subject` takes part in `case`: by default, or because `--scheme` has `named` it.
    pub(super) fn includes(self, subject: &Subject, case: &Case, named: bool) -> bool {
        let is_library = subject.family == Family::Library;
        match self {
            Self::Lfrc => subject.family == Family::LfrcVariant || subject.name == "lfrc",
            Self::StampIterations => matches!(subject.name, "stamp-it" | PAPER_STAMP_IT),
            // Beyond the paper's queue, the libraries are what our containers are compared with.
            Self::Overview if is_library => named || case.facts().container != Kind::Queue,
            Self::MapScale => named || matches!(subject.name, "biased-eras" | "papaya" | "dashmap"),
            Self::Promptness => true,
            Self::Containers => {
                named || subject.is_ours() || is_library || case.workload == Workload::SafeStack
            }
            // The libraries have no garbage that could be counted, and no guard to stall on.
            Self::Memory | Self::Stalled => !is_library && (named || is_scheme(subject)),
            _ => named || is_scheme(subject),
        }
    }
}

fn is_scheme(subject: &Subject) -> bool {
    !matches!(subject.family, Family::Library | Family::LfrcVariant)
}
