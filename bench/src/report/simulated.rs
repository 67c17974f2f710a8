//! What a report says about a simulated run, in place of advice and winners.

use std::collections::BTreeMap;

use super::number;
use super::tables::Table;
use crate::case::{Case, Parameter};
use crate::metric::Metric;
use crate::results::{Row, Run};
use crate::subjects::Subject;

pub const NOTICE: &str = "Every figure of this run is simulated. The shipped code ran on virtual \
    cores, under a small model of cache coherence. It shows what scales and why, and not how fast \
    any machine is. docs/simulation.md says how far to trust it.";

pub const ABOUT_HOT_LINES: &str = "The most contended cache lines of each case at its most \
    threads, each named by the line of source that writes it.";

/// A line that takes less than this share of an operation's time is not worth a row.
const SMALLEST_SHARE: f64 = 0.05;
const LINES_PER_SCHEME: usize = 2;

/// The lines that threads waited longest for, in the first trial of each case at its most threads.
pub fn hot_lines(run: &Run) -> Table {
    let mut most = BTreeMap::<Case, BTreeMap<_, &Row>>::new();
    for row in run.rows.iter().filter(|row| row.trial == 1) {
        let schemes = most.entry(row.case.with(Parameter::Threads, 0)).or_default();
        let kept = schemes.entry((Subject::position(&row.scheme), &row.scheme)).or_insert(row);
        if row.case.threads > kept.case.threads {
            *kept = row;
        }
    }
    let (mut rows, mut heading) = (Vec::new(), None);
    for row in most.values().flat_map(BTreeMap::values) {
        let time = row.measured.get(Metric::NsPerOp).unwrap_or(f64::INFINITY);
        let lines = row.measured.hot_lines.iter().take(LINES_PER_SCHEME);
        for line in lines.filter(|line| line.waited_ns / time >= SMALLEST_SHARE) {
            if heading.replace(row.case) != Some(row.case) {
                rows.push(vec![row.case.to_string()]);
            }
            let share = format!("{:.0}", 100.0 * line.waited_ns / time);
            rows.push(vec![row.scheme.clone(), line.source.clone(), number(line.waited_ns), share]);
        }
    }
    Table::new(&["Scheme", "Written at", "Simulated wait, ns per operation", "% of the time"], rows)
}
