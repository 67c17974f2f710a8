//! The figures of each experiment, as data.

use std::collections::BTreeMap;

use clap::ValueEnum;

use super::axis::Scale;
use crate::analysis::{Cases, Spread, is_simulated};
use crate::case::{Case, Facts, Parameter, Workload};
use crate::metric::{Metric, SAMPLES};
use crate::plan::{Experiment, MEMORY_SERIES};
use crate::results::Row;
use crate::subjects::Subject;

const PERCENTILES: [(Metric, &str); 4] =
    [(Metric::P50, "p50"), (Metric::P99, "p99"), (Metric::P999, "p99.9"), (Metric::Max, "max")];

/// What a simulated run plots beside each time.
const SIMULATED_FIGURES: [Metric; 4] =
    [Metric::Transfers, Metric::FailedExchanges, Metric::RetireTransfers, Metric::GarbageMean];

/// What runs along the horizontal axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Along {
    /// Nothing: each subject has one value.
    Nothing,
    Parameter(Parameter),
    /// The place of a trial among those that share a container.
    Trial,
    /// The samples of this many consecutive trials.
    Samples(u32),
    Percentile,
}

impl Along {
    pub fn label(self) -> &'static str {
        match self {
            Self::Nothing => "",
            Self::Parameter(Parameter::Threads) => "threads",
            Self::Parameter(Parameter::Elements) => "elements",
            Self::Parameter(Parameter::Updates) => "updates (%)",
            Self::Parameter(Parameter::IdleThreads) => "parked threads",
            Self::Trial => "trial",
            Self::Samples(1) => "sample (50 in the trial)",
            Self::Samples(_) => "sample (50 per trial)",
            Self::Percentile => "percentile",
        }
    }

    pub fn scale(self) -> Scale {
        match self {
            Self::Parameter(Parameter::Threads) => Scale::Log,
            Self::Parameter(Parameter::Elements | Parameter::IdleThreads) => Scale::LogFromZero,
            _ => Scale::Linear,
        }
    }

    /// The name of a position, if it is not just its number.
    pub fn name_of(self, x: u32) -> Option<&'static str> {
        PERCENTILES.get(x as usize).filter(|_| self == Self::Percentile).map(|(_, name)| *name)
    }

    fn parameter(self) -> Option<Parameter> {
        match self {
            Self::Parameter(parameter) => Some(parameter),
            _ => None,
        }
    }

    /// The points that one trial adds to a chart of `metric`.
    fn points(self, row: &Row, metric: Metric) -> Vec<(u32, f64)> {
        let at = |x, metric| row.measured.get(metric).map(|value| (x, value));
        match self {
            Self::Nothing => at(0, metric).into_iter().collect(),
            Self::Parameter(parameter) => at(row.case.get(parameter), metric).into_iter().collect(),
            Self::Trial => at((row.trial - 1) % MEMORY_SERIES + 1, metric).into_iter().collect(),
            Self::Samples(trials) => {
                // Single samples jump too much to be read, so a point stands for several.
                let (first, pooled) = ((row.trial - 1) % trials * SAMPLES + 1, 2 * trials);
                (first..)
                    .zip(&row.measured.samples)
                    .map(|(x, &garbage)| (x.next_multiple_of(pooled), garbage as f64))
                    .collect()
            }
            Self::Percentile => {
                (0..).zip(PERCENTILES).filter_map(|(x, (metric, _))| at(x, metric)).collect()
            }
        }
    }
}

/// One subject in a chart.
#[derive(Debug)]
pub struct Line<'a> {
    pub name: &'a str,
    pub points: BTreeMap<u32, Spread>,
}

/// A chart's place in its experiment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// Charts of one section stand together, case by case.
    section: usize,
    /// With zero for the parameter on the axis.
    pub case: Case,
    figure: usize,
}

/// One figure of one run.
#[derive(Debug)]
pub struct Chart<'a> {
    /// Equal for the charts of several runs that belong side by side, and sorts charts for reading.
    pub key: Key,
    pub title: String,
    pub metric: Metric,
    pub unit: String,
    pub along: Along,
    pub scale: Scale,
    /// In the order of the list of subjects.
    pub lines: Vec<Line<'a>>,
}

impl Chart<'_> {
    /// The positions that some line has, in order.
    pub fn positions(&self) -> Vec<u32> {
        let mut all: Vec<_> =
            self.lines.iter().flat_map(|line| line.points.keys().copied()).collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}

/// What an experiment plots against what, given the `findings` of its workloads.
fn figures(experiment: Experiment, findings: &[Metric]) -> Vec<(Along, Metric)> {
    use Metric::*;
    let over = |parameter, metrics: &[Metric]| {
        metrics.iter().map(|&metric| (Along::Parameter(parameter), metric)).collect()
    };
    let with_findings = |along, metrics: &[Metric]| {
        metrics.iter().chain(findings).map(|&metric| (along, metric)).collect()
    };
    match experiment {
        Experiment::Overview => with_findings(Along::Nothing, &[NsPerOp, GarbageMean]),
        Experiment::Threads | Experiment::Lfrc => over(Parameter::Threads, &[NsPerOp]),
        Experiment::Scaling => over(Parameter::Threads, &[NsPerOp, GarbageMean]),
        Experiment::Workload => over(Parameter::Updates, &[NsPerOp]),
        Experiment::Length => over(Parameter::Elements, &[NsPerOp]),
        Experiment::Memory => {
            vec![(Along::Samples(MEMORY_SERIES), GarbageMean), (Along::Trial, NsPerOp)]
        }
        Experiment::StampIterations => {
            over(Parameter::Threads, &[PushIterations, UnlinkIterations, HintIterations])
        }
        Experiment::IdleThreads => over(Parameter::IdleThreads, &[NsPerOp]),
        Experiment::Stalled => {
            vec![(Along::Samples(1), GarbageMean), (Along::Nothing, GarbagePeak)]
        }
        Experiment::Oversubscribed => over(Parameter::Threads, &[NsPerOp, GarbagePeak]),
        Experiment::Latency => vec![(Along::Percentile, Max)],
        Experiment::MapScale => with_findings(Along::Parameter(Parameter::Elements), &[NsPerOp]),
        Experiment::BaseCost
        | Experiment::Containers
        | Experiment::Promptness
        | Experiment::Targets
        | Experiment::All => with_findings(Along::Nothing, &[NsPerOp]),
    }
}

/// The charts of one experiment.
pub fn charts<'a>(experiment: Experiment, cases: &Cases<'a>) -> Vec<Chart<'a>> {
    let mut charts = Vec::new();
    // Those of all workloads, so that a figure has the same place in every run.
    let is_finding = |metric: &Metric| {
        Workload::value_variants().iter().any(|workload| workload.facts().findings.contains(metric))
    };
    let findings = Vec::from_iter(Metric::ALL.iter().copied().filter(is_finding));
    let (mut figures, simulated) = (figures(experiment, &findings), is_simulated(cases));
    if let Some(&(along, _)) = figures.iter().find(|(_, metric)| *metric == Metric::NsPerOp) {
        let more = SIMULATED_FIGURES.map(|metric| (along, metric)).into_iter();
        figures.extend(Vec::from_iter(more.filter(|it| simulated && !figures.contains(it))));
    }
    let mark = if simulated { "simulated " } else { "" };
    for (figure, (along, metric)) in figures.into_iter().enumerate() {
        // The paper has the three counts of a workload in one figure.
        let section = if experiment == Experiment::StampIterations { 0 } else { figure };
        // By case, then by subject, then by position.
        let mut values = BTreeMap::<Case, BTreeMap<_, BTreeMap<u32, Vec<f64>>>>::new();
        for row in cases.values().flatten() {
            let case = along.parameter().map_or(row.case, |parameter| row.case.with(parameter, 0));
            let subject =
                (Subject::position(&row.scheme).unwrap_or(usize::MAX), row.scheme.as_str());
            for (x, value) in along.points(row, metric) {
                let lines = values.entry(case).or_default();
                lines.entry(subject).or_default().entry(x).or_default().push(value);
            }
        }
        for (case, subjects) in values {
            let line = |((_, name), points): (_, BTreeMap<_, _>)| Line {
                name,
                points: points.into_iter().map(|(x, values)| (x, Spread::of(values))).collect(),
            };
            charts.push(Chart {
                key: Key { section, case, figure },
                title: case.describe(along.parameter()),
                unit: format!("{mark}{}", unit(along, metric, case.facts())),
                metric,
                along,
                scale: scale(metric),
                lines: subjects.into_iter().map(line).collect(),
            });
        }
    }
    charts
}

fn unit(along: Along, metric: Metric, Facts { operation, .. }: &Facts) -> String {
    match (along, metric) {
        (Along::Samples(_), _) => "unreclaimed nodes".to_owned(),
        (Along::Percentile, _) => format!("ns for one {operation}"),
        (_, Metric::NsPerOp) => format!("ns per {operation}"),
        _ => metric.label().to_owned(),
    }
}

fn scale(metric: Metric) -> Scale {
    use Metric::*;
    match metric {
        GarbageMean | GarbagePeak | MostDrops | GarbageLeft | BytesLeft => Scale::LogFromZero,
        PushIterations | UnlinkIterations | HintIterations | BytesPerEntry => Scale::Linear,
        Transfers | FailedExchanges | RetireTransfers => Scale::LogFromZero,
        _ => Scale::Log,
    }
}
