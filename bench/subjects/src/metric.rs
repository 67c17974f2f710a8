//! The numbers that a trial can yield.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Samples of the garbage in one trial, as in the paper.
pub const SAMPLES: u32 = 50;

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

            /// Whether it is in nanoseconds.
            pub fn is_time(self) -> bool {
                self == Self::NsPerOp || self.column().ends_with("_ns")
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
    Max "max_ns" "ns for the slowest call",
    PushIterations "push_iterations" "iterations per push",
    UnlinkIterations "unlink_iterations" "iterations per unlink, true direction",
    HintIterations "hint_iterations" "iterations per unlink, hint direction",
    LookupNs "lookup_ns" "ns per lookup",
    DropNs "drop_ns" "ns per key dropped",
    BytesPerEntry "bytes_per_entry" "bytes per entry",
    IterateNs "iterate_ns" "ns per entry iterated",
    WriterNs "writer_ns" "ns per operation of the writer",
    MostDrops "most_drops" "values dropped by one call at most",
    GarbageLeft "garbage_left" "values still waiting after 20,000 loads",
    PeakBytes "peak_bytes" "bytes of values at the peak",
    BytesLeft "bytes_left" "bytes still allocated",
    CleanupNs "cleanup_ns" "ns per operation for the garbage left",
    Simulated "simulated" "simulated",
    Transfers "transfers" "line transfers per operation",
    FailedExchanges "failed_exchanges" "failed exchanges per operation",
    RetireTransfers "retire_transfers" "transfers added per retire",
    KeptRatio "kept_ratio" "times as long to write beside or after the owned references",
    HeldRatio "held_ratio" "times as long to look up beside an old reference",
    WaitingRatio "waiting_ratio" "times as long to load beside values that references keep",
}

/// A line of source that writes a contended cache line, in a simulated trial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HotLine {
    /// As `file:line`.
    pub source: String,
    /// The time per operation that threads wait for the transfers that it causes.
    pub waited_ns: f64,
}

impl HotLine {
    pub fn new(source: String, waited_ns: f64) -> Self {
        Self { source, waited_ns: as_in_the_file(waited_ns) }
    }
}

/// Keeps the four decimals that the file does, so that a redrawn report is the same report.
fn as_in_the_file(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

/// What a trial yielded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    values: BTreeMap<Metric, f64>,
    /// The garbage at even intervals.
    pub samples: Vec<u64>,
    /// The longest waited for first.
    pub hot_lines: Vec<HotLine>,
}

impl Measured {
    pub fn get(&self, metric: Metric) -> Option<f64> {
        self.values.get(&metric).copied()
    }

    /// Takes from `other` the values that this one lacks.
    pub fn fill_from(&mut self, other: Self) {
        for (metric, value) in other.values {
            self.values.entry(metric).or_insert(value);
        }
    }

    pub fn set(&mut self, metric: Metric, value: f64) {
        self.values.insert(metric, as_in_the_file(value));
    }
}
