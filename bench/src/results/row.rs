//! One trial, as a row of `results.csv`.

use super::FORMAT_VERSION;
use crate::case::Case;
use crate::metric::{HotLine, Measured, Metric};
use crate::plan::Experiment;

/// Separates the samples in their cell. No spreadsheet takes it for part of a number.
pub const SAMPLE_SEPARATOR: &str = "|";
pub const SAMPLES_COLUMN: &str = "garbage_samples";
/// It follows the samples. Its cells have the same separator, between entries like `file:line=ns`.
pub const HOT_LINES_COLUMN: &str = "hot_lines";

/// The columns that stand before the samples. Any others follow them, so that no column ever moves.
const BEFORE_SAMPLES: usize = 27;

/// The columns that say which trial a row is.
pub const KEY_COLUMNS: [&str; 11] = [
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
        let mut names: Vec<_> = KEY_COLUMNS.into_iter().chain(metrics).collect();
        names.splice(BEFORE_SAMPLES..BEFORE_SAMPLES, [SAMPLES_COLUMN, HOT_LINES_COLUMN]);
        names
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
        let hot_line = |line: &HotLine| format!("{}={}", line.source, line.waited_ns);
        let lists = [samples, self.measured.hot_lines.iter().map(hot_line).collect()];
        cells.splice(BEFORE_SAMPLES..BEFORE_SAMPLES, lists.map(|list| list.join(SAMPLE_SEPARATOR)));
        cells
    }

    /// Whether the trial ran on virtual threads.
    pub fn is_simulated(&self) -> bool {
        self.measured.get(Metric::Simulated) == Some(1.0)
    }

    /// Differs between any two rows of a run.
    pub fn key(&self) -> (Experiment, Case, String, u32) {
        (self.experiment, self.case, self.scheme.clone(), self.trial)
    }
}
