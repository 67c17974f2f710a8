//! Which of our schemes to pick, by the trials of one run.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cases, Ratio, Series, ranking};
use crate::case::Case;
use crate::metric::Metric;
use crate::subjects::{Family, Subject};

/// The scheme to pick, and how it compares. Each mean is a geometric one, over the cases.
#[derive(Debug)]
pub struct Advice<'a> {
    /// The fastest of the forgiving schemes, or of all if the run has none of those.
    pub pick: &'static Subject,
    /// The cases that have all of the run's schemes.
    pub cases: usize,
    /// The fastest of our other schemes, and its mean time over the pick's.
    pub rival: (&'static Subject, f64),
    /// For each case that has another library: the fastest one, and the pick's time over its time.
    pub against_others: Vec<(Case, &'a str, Ratio)>,
}

impl<'a> Advice<'a> {
    /// Returns `None` unless some cases compare at least two of our schemes.
    pub fn of(cases: &Cases<'a>) -> Option<Self> {
        let mut rankings: Vec<_> =
            cases.iter().map(|(&case, rows)| (case, ranking(rows, Metric::NsPerOp))).collect();
        let is_ours = |name: &&str| Subject::named(name).is_some_and(Subject::is_ours);
        let names = rankings.iter().flat_map(|(_, ranking)| ranking).map(|series| series.name);
        let ours = BTreeSet::from_iter(names.filter(is_ours));
        rankings.retain(|(_, ranking)| ours.iter().all(|name| find(ranking, name).is_some()));

        // Each scheme is set against one and the same, round by round.
        let mut times = BTreeMap::new();
        for &name in &ours {
            let over_first = |(_, ranking): &(_, Vec<_>)| {
                Some(find(ranking, name)?.over(find(ranking, ours.first()?)?, 0.0)?.median)
            };
            times.insert(name, mean(rankings.iter().filter_map(over_first))?);
        }
        let mut by_speed = Vec::from_iter(ours.iter().filter_map(|name| Subject::named(name)));
        by_speed.sort_by(|a, b| times[a.name].total_cmp(&times[b.name]));
        let pick = *by_speed.iter().find(|scheme| scheme.forgiving).or(by_speed.first())?;
        let rival = *by_speed.iter().find(|scheme| scheme.name != pick.name)?;

        let against_best_other = |(case, ranking): &(Case, Vec<Series<'a>>)| {
            let other = ranking.iter().find(|series| {
                Subject::named(series.name)
                    .is_some_and(|other| matches!(other.family, Family::Peer | Family::Library))
            })?;
            Some((*case, other.name, find(ranking, pick.name)?.over(other, 0.0)?))
        };
        Some(Self {
            pick,
            cases: rankings.len(),
            rival: (rival, times[rival.name] / times[pick.name]),
            against_others: rankings.iter().filter_map(against_best_other).collect(),
        })
    }
}

fn find<'r, 'a>(ranking: &'r [Series<'a>], name: &str) -> Option<&'r Series<'a>> {
    ranking.iter().find(|series| series.name == name)
}

fn mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms = Vec::from_iter(ratios.map(f64::ln));
    (!logarithms.is_empty())
        .then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}
