//! Compares subjects: who won a case, and whether each target is met.
//!
//! Two subjects are compared round by round, because a machine's speed drifts between rounds far
//! more than within one.

mod advice;
mod stats;
mod targets;

use std::collections::BTreeMap;

pub use advice::Advice;
pub use stats::{Ratio, SMALLEST_DIFFERENCE, Series, Spread};
pub use targets::{Outcome, outcomes};

use crate::case::Case;
use crate::metric::Metric;
use crate::plan::Experiment;
use crate::results::Row;
use crate::subjects::{Family, RECOMMENDED, Subject};

/// The rows of one experiment, by case.
pub type Cases<'a> = BTreeMap<Case, Vec<&'a Row>>;

/// Sorts rows into their experiments and cases.
pub fn by_experiment(rows: &[Row]) -> BTreeMap<Experiment, Cases<'_>> {
    let mut experiments = BTreeMap::<_, Cases<'_>>::new();
    for row in rows {
        experiments.entry(row.experiment).or_default().entry(row.case).or_default().push(row);
    }
    experiments
}

/// Whether any of the trials ran on virtual threads.
pub fn is_simulated(cases: &Cases<'_>) -> bool {
    cases.values().flatten().any(|row| row.is_simulated())
}

/// The trials of each subject that has `metric` in one case, lowest median first.
pub fn ranking<'a>(rows: &[&'a Row], metric: Metric) -> Vec<Series<'a>> {
    let mut trials = BTreeMap::<&str, BTreeMap<u32, f64>>::new();
    for row in rows {
        if let Some(value) = row.measured.get(metric) {
            trials.entry(&row.scheme).or_default().insert(row.trial, value);
        }
    }
    let mut ranking: Vec<_> =
        trials.into_iter().map(|(name, trials)| Series::new(name, trials)).collect();
    ranking.sort_by(|a, b| a.median.total_cmp(&b.median));
    ranking
}

/// Who has the least of a metric in one case.
#[derive(Debug)]
pub struct Verdict<'a> {
    pub best: Series<'a>,
    /// Those whom the trials cannot tell from the best.
    pub tied: Vec<&'a str>,
    /// The first that is clearly behind, with its value over the best's.
    pub next: Option<(Series<'a>, Ratio)>,
    /// The recommended scheme or else our best, the best from another library, and the first's
    /// value over the other's.
    pub against_others: Option<(&'a str, &'a str, Ratio)>,
}

impl<'a> Verdict<'a> {
    /// Judges the rows of one case. No protection is a limit and not a choice, so it cannot win.
    pub fn of(rows: &[&'a Row], metric: Metric) -> Option<Self> {
        let family =
            |series: &Series<'_>| Subject::named(series.name).map(|subject| subject.family);
        let mut ranking = ranking(rows, metric);
        ranking.retain(|series| family(series) != Some(Family::Baseline));
        let (best, rest) = ranking.split_first()?;
        // Garbage is often zero, and one node more or less is no difference.
        let floor = if metric == Metric::NsPerOp { 0.0 } else { 1.0 };

        let (mut tied, mut next) = (Vec::new(), None);
        for series in rest {
            match series.over(best, floor) {
                Some(ratio) if ratio.is_clear() && ratio.median > 1.0 => {
                    next = next.or(Some((series.clone(), ratio)));
                }
                _ => tied.push(series.name),
            }
        }
        let first_of = |families: [Family; 2]| {
            ranking
                .iter()
                .find(|series| family(series).is_some_and(|family| families.contains(&family)))
        };
        let against_others = (ranking.iter().find(|series| series.name == RECOMMENDED))
            .or(first_of([Family::Paper, Family::Newer]))
            .zip(first_of([Family::Peer, Family::Library]))
            .and_then(|(ours, other)| Some((ours.name, other.name, ours.over(other, floor)?)));
        Some(Self { best: best.clone(), tied, next, against_others })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::metric::Measured;

    /// Rows with these times for each subject.
    pub fn timed(experiment: Experiment, case: Case, subjects: &[(&str, &[f64])]) -> Vec<Row> {
        let mut rows = Vec::new();
        for (name, times) in subjects {
            for (trial, &time) in (1..).zip(*times) {
                let mut measured = Measured::default();
                measured.set(Metric::NsPerOp, time);
                rows.push(Row { experiment, case, scheme: (*name).to_owned(), trial, measured });
            }
        }
        rows
    }

    #[test]
    fn a_steady_lead_wins_through_drift_and_an_unsteady_one_ties() {
        let rows = timed(
            Experiment::Overview,
            Case::list(20),
            &[
                ("unprotected", &[1.0, 1.0, 1.0, 1.0, 1.0]),
                ("qsr", &[10.0, 20.0, 40.0, 10.0, 20.0]),
                ("epoch", &[9.0, 24.0, 38.0, 12.0, 21.0]),
                ("seize", &[12.5, 25.0, 50.0, 12.5, 25.0]),
            ],
        );
        let verdict = Verdict::of(&rows.iter().collect::<Vec<_>>(), Metric::NsPerOp).unwrap();
        assert_eq!((verdict.best.name, verdict.tied), ("qsr", vec!["epoch"]));
        let (next, ratio) = verdict.next.unwrap();
        assert_eq!((next.name, ratio.median), ("seize", 1.25));
        let (ours, other, ratio) = verdict.against_others.unwrap();
        assert_eq!((ours, other, ratio.median), ("qsr", "seize", 0.8));
    }

    #[test]
    fn the_recommended_scheme_stands_for_us_even_if_another_is_faster() {
        let times: &[(&str, &[f64])] = &[("qsr", &[1.0]), ("sdd", &[2.0]), (RECOMMENDED, &[3.0])];
        let rows = timed(Experiment::Overview, Case::list(20), times);
        let verdict = Verdict::of(&Vec::from_iter(&rows), Metric::NsPerOp).unwrap();
        let (ours, _, ratio) = verdict.against_others.unwrap();
        assert_eq!((verdict.best.name, ours, ratio.median), ("qsr", RECOMMENDED, 1.5));
    }
}
