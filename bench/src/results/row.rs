//! One trial, as a row of `results.csv`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::FORMAT_VERSION;
use crate::case::Case;
use crate::plan::Experiment;

/// Separates the samples in their cell. No spreadsheet takes it for part of a number.
pub const SAMPLE_SEPARATOR: &str = "|";
pub const SAMPLES_COLUMN: &str = "garbage_samples";

/// The columns that say which trial a row is.
const KEY_COLUMNS: [&str; 11] = [
    "format_version",
    "experiment",
    "workload",
    "scheme",
    "threads",
    "elements",
    "updates",
    "region",
    "idle_threads",
    "stalled",
    "trial",
];

macro_rules! metrics {
    ($($metric:ident $column:literal $label:literal,)*) => {
        /// A number that a trial can yield.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Metric {
            $($metric,)*
        }

        impl Metric {
            pub const ALL: &[Self] = &[$(Self::$metric,)*];

            /// The name of its column.
            pub fn column(self) -> &'static str {
                match self {
                    $(Self::$metric => $column,)*
                }
            }

            /// What it is, with its unit.
            pub fn label(self) -> &'static str {
                match self {
                    $(Self::$metric => $label,)*
                }
            }
        }
    };
}

metrics! {
    NsPerOp "ns_per_op" "ns per operation",
    Operations "operations" "operations",
    ElapsedMs "elapsed_ms" "ms",
    Capped "capped" "ended by the memory cap",
    GarbageMean "garbage_mean" "mean unreclaimed nodes",
    GarbagePeak "garbage_peak" "peak unreclaimed nodes",
    P50 "p50_ns" "p50",
    P99 "p99_ns" "p99",
    P999 "p999_ns" "p99.9",
    Max "max_ns" "ns for the slowest operation",
    PushIterations "push_iterations" "iterations per push",
    UnlinkIterations "unlink_iterations" "iterations per unlink, true direction",
    HintIterations "hint_iterations" "iterations per unlink, hint direction",
    LookupNs "lookup_ns" "ns per lookup",
    DropNs "drop_ns" "ns per key dropped",
    BytesPerEntry "bytes_per_entry" "bytes per entry",
}

/// What a trial yielded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measured {
    values: BTreeMap<Metric, f64>,
    /// The garbage at even intervals.
    pub samples: Vec<u64>,
}

impl Measured {
    pub fn get(&self, metric: Metric) -> Option<f64> {
        self.values.get(&metric).copied()
    }

    /// Keeps the four decimals that the file does, so that a redrawn report is the same report.
    pub fn set(&mut self, metric: Metric, value: f64) {
        self.values.insert(metric, (value * 1e4).round() / 1e4);
    }
}

/// One trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub experiment: Experiment,
    pub case: Case,
    /// Any name: the file may come from a build with other subjects.
    pub scheme: String,
    /// From one. Trials with the same number ran in the same round.
    pub trial: u32,
    pub measured: Measured,
}

impl Row {
    pub(super) fn header() -> Vec<&'static str> {
        let metrics = Metric::ALL.iter().map(|metric| metric.column());
        KEY_COLUMNS.into_iter().chain(metrics).chain([SAMPLES_COLUMN]).collect()
    }

    pub(super) fn record(&self) -> Vec<String> {
        let Case { workload, elements, updates, region, threads, idle_threads, stalled } =
            self.case;
        let mut cells = vec![
            FORMAT_VERSION.to_string(),
            self.experiment.name(),
            workload.name(),
            self.scheme.clone(),
        ];
        let counts = [threads, elements, updates, region, idle_threads, stalled.into(), self.trial];
        cells.extend(counts.map(|count| count.to_string()));
        let values = Metric::ALL.iter().map(|&metric| self.measured.get(metric));
        cells.extend(values.map(|value| value.map(|value| value.to_string()).unwrap_or_default()));
        let samples: Vec<_> = self.measured.samples.iter().map(u64::to_string).collect();
        cells.push(samples.join(SAMPLE_SEPARATOR));
        cells
    }

    /// Differs between any two rows of a run.
    pub fn key(&self) -> (Experiment, Case, String, u32) {
        (self.experiment, self.case, self.scheme.clone(), self.trial)
    }
}
