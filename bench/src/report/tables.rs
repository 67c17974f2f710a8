//! The verdicts and the targets, as tables of words.

use std::collections::BTreeMap;

use super::{figure, number};
use crate::analysis::{Cases, Outcome, Ratio, Verdict, by_experiment, is_simulated, outcomes};
use crate::case::Case;
use crate::metric::Metric;
use crate::plan::Experiment;
use crate::results::{Row, Run};

/// Beyond this many names, a tie is given as a count.
const MOST_TIED: usize = 4;

/// Plain text, which the drawing code escapes.
#[derive(Debug)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self { header: header.iter().map(|&name| name.to_owned()).collect(), rows }
    }
}

/// What a reader has to know before trusting a run's figures.
pub fn warnings(run: &Run) -> Vec<String> {
    let mut warnings = Vec::new();
    let failures = run.about.failures();
    warnings.extend(failures.iter().map(|failure| format!("{failure}. Its trials are left out.")));
    if run.about.was_interrupted() {
        warnings.push("The run was interrupted, so some trials are missing.".to_owned());
    }
    let capped =
        run.rows.iter().filter(|row| row.measured.get(Metric::Capped) == Some(1.0)).count();
    if capped > 0 {
        warnings.push(format!("{capped} trials reached the memory cap and ended early."));
    }
    if !run.is_simulated() && run.rows.iter().all(|row| row.trial < 3) {
        warnings.push(
            "With fewer than three trials the noise is unknown, so everything is a tie.".to_owned(),
        );
    }
    warnings
}

/// The winners in time and in memory of a run's main cases.
pub fn headline(run: &Run) -> [Table; 2] {
    use Experiment::*;
    let sampled = main_cases(run, Metric::GarbageMean, &[Memory, Overview, Stalled]);
    [fastest(&main_timed_cases(run), run.cores()), leanest(&sampled, run.cores())]
}

/// The cases by which a run is judged on time.
pub fn main_timed_cases(run: &Run) -> Cases<'_> {
    use Experiment::*;
    main_cases(run, Metric::NsPerOp, &[Overview, BaseCost, Threads, Containers])
}

/// The cases of the `preferred` experiments that have `metric`, on one thread and on all cores.
/// Without any, those of the first experiment that has it.
fn main_cases<'a>(run: &'a Run, metric: Metric, preferred: &[Experiment]) -> Cases<'a> {
    let experiments = by_experiment(&run.rows);
    let measured = |rows: &[&Row]| rows.iter().any(|row| row.measured.get(metric).is_some());
    let mut chosen = Cases::new();
    let main = preferred.iter().filter_map(|experiment| experiments.get(experiment));
    for (case, rows) in main.flatten().filter(|(_, rows)| measured(rows)) {
        // The containers' figures with regions are further down, with the plots.
        if case.region == case.facts().region {
            chosen.entry(*case).or_insert_with(|| rows.clone());
        }
    }
    if chosen.is_empty() {
        let first = experiments.values().find(|cases| cases.values().any(|rows| measured(rows)));
        return first.cloned().unwrap_or_default();
    }
    let counts = || chosen.keys().map(|case| case.threads);
    let all_cores =
        counts().filter(|&threads| run.cores().is_none_or(|cores| threads <= cores)).max();
    let kept = [counts().min(), all_cores.or(counts().max())];
    chosen.retain(|case, _| kept.contains(&Some(case.threads)));
    chosen
}

/// The winner in time of each case.
pub fn fastest(cases: &Cases<'_>, cores: Option<u32>) -> Table {
    let header =
        ["Case", "Fastest", "Time", "First clearly behind", "Ours over other libraries' best"];
    Table::new(&header, verdicts(cases, cores, Metric::NsPerOp))
}

/// The winner in memory of each case whose garbage was sampled.
pub fn leanest(cases: &Cases<'_>, cores: Option<u32>) -> Table {
    let header = [
        "Case",
        "Least garbage",
        "Nodes",
        "First clearly behind",
        "Ours over other libraries' best",
    ];
    Table::new(&header, verdicts(cases, cores, Metric::GarbageMean))
}

fn verdicts(cases: &Cases<'_>, cores: Option<u32>, metric: Metric) -> Vec<Vec<String>> {
    let row = |(case, rows): (&Case, &Vec<&Row>)| {
        let Verdict { best, tied, next, against_others } = Verdict::of(rows, metric)?;
        let winners = match tied.len() {
            0 => best.name.to_owned(),
            1..MOST_TIED => format!("tie: {}, {}", best.name, tied.join(", ")),
            more => format!("tie: {}, {} and {} more", best.name, tied[..2].join(", "), more - 2),
        };
        let next = next.map(|(series, ratio)| format!("{}, {}", series.name, times(&ratio)));
        let against = against_others
            .map(|(ours, other, ratio)| format!("{ours} / {other}: {}", times(&ratio)));
        let crowded = cores.is_some_and(|cores| case.threads > cores);
        let case = format!("{case}{}", if crowded { " (more than the cores)" } else { "" });
        Some(vec![
            case,
            winners,
            figure(metric, best.median),
            next.unwrap_or_default(),
            against.unwrap_or_default(),
        ])
    };
    cases.iter().filter_map(row).collect()
}

fn times(ratio: &Ratio) -> String {
    match ratio.median {
        _ if !ratio.is_clear() => "tie".to_owned(),
        ..0.1 => format!("1/{}", number(ratio.median.recip())),
        median => format!("{}×", number(median)),
    }
}

/// Each target beside its measurement, and a sentence that sums them up.
pub fn targets(run: &Run, cases: &Cases<'_>) -> (Table, String) {
    let outcomes = outcomes(cases, &run.about.target_parts());
    let met = outcomes.iter().filter(|outcome| outcome.is_met()).count();
    let (how, how_in_header) =
        if is_simulated(cases) { ("simulated", "Simulated") } else { ("measured", "Measured") };
    let mut summary = format!("{met} of the {} targets {how} are met.", outcomes.len());
    if outcomes.is_empty() {
        summary += " A target needs a scheme from each of its two sides.";
    } else if outcomes.iter().any(|outcome| !outcome.settled) {
        summary += " A result with * lacks some of its schemes or some of its rounds.";
    }
    let mut sections = BTreeMap::<usize, Vec<Vec<String>>>::new();
    for outcome in &outcomes {
        let title = outcome.target.title;
        let first =
            outcomes.iter().position(|other| other.target.title == title).unwrap_or_default();
        sections
            .entry(first)
            .or_insert_with(|| vec![vec![title.to_owned()]])
            .push(target_row(outcome));
    }
    let header = ["Case", "Ours", "Theirs", how_in_header, "95% interval", "Target", "Result"];
    (Table::new(&header, sections.into_values().flatten().collect()), summary)
}

fn target_row(outcome: &Outcome<'_>) -> Vec<String> {
    let Outcome { target, ours, theirs, settled } = outcome;
    let result = format!(
        "{}{}",
        if outcome.is_met() { "met" } else { "MISSED" },
        if *settled { "" } else { "*" }
    );
    let middle = match theirs {
        Some((theirs, ratio)) => [
            format!("{} {}", ours.name, figure(target.metric, ours.median)),
            format!("{} {}", theirs.name, figure(target.metric, theirs.median)),
            format!("{:.3}", ratio.median),
            format!("{:.2} to {:.2}", ratio.low, ratio.high),
            format!("≤ {:.2}", target.limit),
        ],
        None => {
            let limit = format!("≤ {}", figure(target.metric, target.limit));
            [
                ours.name.to_owned(),
                String::new(),
                figure(target.metric, ours.median),
                String::new(),
                limit,
            ]
        }
    };
    [target.ours.case.to_string()].into_iter().chain(middle).chain([result]).collect()
}
