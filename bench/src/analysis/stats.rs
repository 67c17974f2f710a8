//! Order statistics, which a few disturbed trials cannot move.

use std::collections::BTreeMap;

/// The chance that a ratio's interval may miss its true median.
const RISK: f64 = 0.05;
/// The placement of code alone moves a tight loop by this much.
pub const SMALLEST_DIFFERENCE: f64 = 0.02;
/// With fewer rounds, nothing is known about the noise.
const FEWEST_ROUNDS: usize = 3;

/// The median and the quartiles of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    /// `values` is not empty.
    pub fn of(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let position = share * (values.len() - 1) as f64;
            let (below, above) =
                (values[position.floor() as usize], values[position.ceil() as usize]);
            below + (above - below) * position.fract()
        };
        Self { low: quantile(0.25), median: quantile(0.5), high: quantile(0.75) }
    }
}

/// One subject's value in each round of one case.
#[derive(Clone, Debug)]
pub struct Series<'a> {
    pub name: &'a str,
    pub median: f64,
    rounds: BTreeMap<u32, f64>,
}

impl<'a> Series<'a> {
    pub fn new(name: &'a str, rounds: BTreeMap<u32, f64>) -> Self {
        Self { name, median: Spread::of(rounds.values().copied().collect()).median, rounds }
    }

    pub fn rounds(&self) -> usize {
        self.rounds.len()
    }

    /// This series over `other` in the rounds that both have. Values below `floor` count as it.
    pub fn over(&self, other: &Self, floor: f64) -> Option<Ratio> {
        let ratio = |(round, value): (_, &f64)| {
            Some(value.max(floor) / other.rounds.get(round)?.max(floor))
        };
        let mut ratios: Vec<f64> = self.rounds.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        let (rounds, trimmed) = (ratios.len(), trimmable(ratios.len()));
        Some(Ratio {
            low: *ratios.get(trimmed)?,
            high: ratios[rounds - 1 - trimmed],
            median: Spread::of(ratios).median,
            rounds,
        })
    }
}

/// The median of round-by-round ratios, and its confidence interval from the sign test.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    pub low: f64,
    pub median: f64,
    pub high: f64,
    pub rounds: usize,
}

impl Ratio {
    /// Whether the ratio differs from one by more than the noise.
    pub fn is_clear(&self) -> bool {
        self.rounds >= FEWEST_ROUNDS
            && (self.low > 1.0 || self.high < 1.0)
            && (self.median - 1.0).abs() > SMALLEST_DIFFERENCE
    }
}

/// How many of `count` sorted values can go from each end, with the rest still spanning the true
/// median. Below six values even their whole range is less sure than [`RISK`] asks.
fn trimmable(count: usize) -> usize {
    // The binomial terms are kept as logarithms, since 2 to the power of -count underflows.
    let mut term = -(count as f64) * 2_f64.ln();
    let (mut tail, mut trimmed) = (term.exp(), 0);
    while 2 * (trimmed + 1) < count {
        term += ((count - trimmed) as f64 / (trimmed + 1) as f64).ln();
        tail += term.exp();
        if 2.0 * tail > RISK {
            break;
        }
        trimmed += 1;
    }
    trimmed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_has_the_ranks_of_the_sign_tests_tables() {
        assert_eq!([0, 1, 5, 9, 21, 30, 100].map(trimmable), [0, 0, 0, 1, 5, 9, 39]);
    }

    #[test]
    fn quartiles_interpolate() {
        let spread = Spread::of(vec![4.0, 1.0, 3.0, 2.0]);
        assert_eq!(spread, Spread { low: 1.75, median: 2.5, high: 3.25 });
    }
}
