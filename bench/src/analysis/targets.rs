//! Sets each target beside what was measured.

use super::{Cases, Ratio, Series, is_simulated, ranking};
use crate::plan::targets::{Part, Side, Target, targets};

/// A target for which the run has both sides.
#[derive(Debug)]
pub struct Outcome<'a> {
    pub target: Target,
    pub ours: Series<'a>,
    /// The other side, and our value over its value.
    pub theirs: Option<(Series<'a>, Ratio)>,
    /// Whether all subjects of both sides ran, for enough rounds.
    pub settled: bool,
}

impl Outcome<'_> {
    /// The number that the target limits.
    pub fn value(&self) -> f64 {
        self.theirs.as_ref().map_or(self.ours.median, |(_, ratio)| ratio.median)
    }

    pub fn is_met(&self) -> bool {
        self.value() <= self.target.limit
    }
}

/// The outcome of each target of `parts` that the cases of the `targets` experiment cover.
pub fn outcomes<'a>(cases: &Cases<'a>, parts: &[Part]) -> Vec<Outcome<'a>> {
    let simulated = is_simulated(cases);
    // The best subject of a side, and whether the whole side was measured.
    let best = |side: &Side, metric| {
        let mut ranking = ranking(cases.get(&side.case)?, metric);
        ranking.retain(|series| side.subjects.contains(&series.name));
        let rounds = if simulated { 1 } else { side.case.facts().rounds as usize };
        let in_full = ranking.iter().filter(|series| series.rounds() >= rounds).count();
        Some((ranking.into_iter().next()?, in_full == side.subjects.len()))
    };
    let outcome = |target: Target| {
        let (ours, all_ours) = best(&target.ours, target.metric)?;
        let Some(other_side) = &target.theirs else {
            return Some(Outcome { target, ours, theirs: None, settled: all_ours });
        };
        let (theirs, all_theirs) = best(other_side, target.metric)?;
        let ratio = ours.over(&theirs, 0.0)?;
        Some(Outcome {
            target,
            ours,
            theirs: Some((theirs, ratio)),
            settled: all_ours && all_theirs,
        })
    };
    targets(parts, simulated).into_iter().filter_map(outcome).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{by_experiment, tests::timed};
    use crate::case::{Case, Workload};
    use crate::plan::Experiment;

    #[test]
    fn a_target_takes_the_best_of_each_side_and_only_those_it_names() {
        let times: &[(&str, &[f64])] = &[
            ("debra", &[1.0; 21]),
            ("epoch", &[4.0; 21]),
            ("qsr", &[3.0; 21]),
            ("sdd", &[8.0; 21]),
            ("seize", &[6.0; 21]),
            ("hp", &[9.0; 21]),
            ("haphazard", &[10.0; 21]),
        ];
        let rows = timed(Experiment::Targets, Case::new(Workload::Guard), times);
        let cases = &by_experiment(&rows)[&Experiment::Targets];
        assert!(outcomes(cases, &[Part::Idle]).is_empty());
        let outcomes = outcomes(cases, &[]);
        let summary: Vec<_> =
            outcomes.iter().map(|o| (o.ours.name, o.value(), o.is_met(), o.settled)).collect();
        assert_eq!(summary, [("qsr", 0.5, true, false), ("hp", 0.9, false, true)]);
    }
}
