//! The report as text.

use std::collections::BTreeMap;

use super::charts::{Along, Chart, Key, charts};
use super::opening::opening;
use super::tables::{self, Table};
use super::{number, simulated};
use crate::analysis::{Spread, by_experiment};
use crate::case::{Parameter, grouped};
use crate::plan::Experiment;
use crate::results::Run;
use crate::subjects::Subject;

/// The medians of each experiment, then the winners, then the targets.
pub fn text(runs: &[Run]) -> String {
    let mut text = String::new();
    for run in runs {
        if runs.len() > 1 {
            text += &format!("\n=== {} ===\n", run.folder.display());
        }
        let experiments = by_experiment(&run.rows);
        for (&experiment, cases) in &experiments {
            text += &medians(experiment, &charts(experiment, cases));
        }
        if run.is_simulated() {
            let lines = simulated::hot_lines(run);
            if !lines.rows.is_empty() {
                text += &format!("\n{}\n{}", simulated::ABOUT_HOT_LINES, aligned(&lines));
            }
            text += &format!("\n{}\n", simulated::NOTICE);
        } else if experiments.keys().any(|&experiment| experiment != Experiment::Targets) {
            text.extend(tables::headline(run).iter().map(|table| format!("\n{}", aligned(table))));
            text += &format!("\n{}\n", opening(&tables::main_timed_cases(run)));
        }
        if let Some(cases) = experiments.get(&Experiment::Targets) {
            let (table, summary) = tables::targets(run, cases);
            text += &format!("\n{}\n{summary}\n", aligned(&table));
        }
        text.extend(tables::warnings(run).iter().map(|warning| format!("\nwarning: {warning}\n")));
    }
    printable(&text)
}

/// A name from a file must not send commands to the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "?")
}

/// A table per chart, with a row per subject. Charts that differ only in threads share a table.
fn medians(experiment: Experiment, charts: &[Chart<'_>]) -> String {
    type Columns<'a> = BTreeMap<(usize, &'a str), BTreeMap<u32, f64>>;
    let mut merged = BTreeMap::<Key, (String, Along, Columns<'_>)>::new();
    for chart in charts.iter().filter(|chart| !matches!(chart.along, Along::Samples(_))) {
        let (mut key, case) = (chart.key, chart.key.case);
        let by_threads = chart.along == Along::Nothing;
        let (title, along) = match by_threads {
            true => {
                let threads = Parameter::Threads;
                key.case = case.with(threads, 0);
                (case.describe(Some(threads)), Along::Parameter(threads))
            }
            false => (chart.title.clone(), chart.along),
        };
        let title = format!("{}: {title}; median {}", experiment.name(), chart.unit);
        let (.., subjects) = merged.entry(key).or_insert((title, along, Columns::new()));
        for line in &chart.lines {
            let cells =
                subjects.entry((Subject::position(line.name).unwrap_or(usize::MAX), line.name));
            let cell = |(&x, spread): (_, &Spread)| {
                (if by_threads { case.threads } else { x }, spread.median)
            };
            cells.or_default().extend(line.points.iter().map(cell));
        }
    }
    let mut text = String::new();
    for (title, along, subjects) in merged.into_values() {
        let mut positions: Vec<u32> =
            subjects.values().flat_map(|cells| cells.keys().copied()).collect();
        positions.sort_unstable();
        positions.dedup();
        let heading = |&x: &u32| along.name_of(x).map_or_else(|| grouped(x.into()), str::to_owned);
        let header =
            [along.label().to_owned()].into_iter().chain(positions.iter().map(heading)).collect();
        let row = |((_, name), cells): (&(usize, &str), &BTreeMap<u32, f64>)| {
            let values = positions
                .iter()
                .map(|x| cells.get(x).map_or("-".to_owned(), |value| number(*value)));
            [(*name).to_owned()].into_iter().chain(values).collect()
        };
        text += &format!(
            "\n{title}\n{}",
            aligned(&Table { header, rows: subjects.iter().map(row).collect() })
        );
    }
    text
}

/// Columns of numbers are aligned to the right. A row of one cell is a heading.
fn aligned(table: &Table) -> String {
    if table.rows.is_empty() {
        return String::new();
    }
    let body = || table.rows.iter().filter(|row| row.len() > 1);
    let column = |index: usize| {
        let width = body().chain([&table.header]).map(|row| row[index].chars().count()).max();
        let numeric =
            body().all(|row| row[index].chars().all(|c| c.is_ascii_digit() || ",.-".contains(c)));
        (width.unwrap_or(0), numeric)
    };
    let columns: Vec<_> = (0..table.header.len()).map(column).collect();
    let mut text = String::new();
    for row in [&table.header].into_iter().chain(&table.rows) {
        let cell = |(cell, &(width, numeric)): (&String, _)| match numeric {
            _ if row.len() == 1 => cell.clone(),
            true => format!("  {cell:>width$}"),
            false => format!("  {cell:<width$}"),
        };
        text += row.iter().zip(&columns).map(cell).collect::<String>().trim_end();
        text.push('\n');
    }
    text
}
