//! The tables of `docs/benchmarks.md`, each under the name that the page knows it by.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};
use clap::ValueEnum;

use super::number;
use super::tables::Table;
use crate::analysis::{Cases, Outcome, by_experiment, outcomes, ranking};
use crate::case::{Case, Parameter, Workload, vary};
use crate::metric::Metric;
use crate::plan::Experiment::{self, Latency, Overview, Stalled, Targets};
use crate::plan::targets::{Part, Target};
use crate::results::{Row, Run};
use crate::subjects::{RECOMMENDED, SUBJECTS};

/// Runs of one machine. Where several on one allocator have a figure, the first one's counts.
pub struct Sources<'a>(Vec<Source<'a>>);

struct Source<'a> {
    run: &'a Run,
    allocator: String,
    experiments: BTreeMap<Experiment, Cases<'a>>,
}

fn fact(run: &Run, name: &str) -> String {
    let facts = run.about.facts().into_iter();
    facts.filter(|(known, _)| *known == name).map(|(_, words)| words).collect()
}

impl<'a> Sources<'a> {
    /// `runs` is not empty.
    pub fn new(runs: &'a [Run]) -> Result<Self> {
        let source = |run: &'a Run| {
            ensure!(
                !run.is_simulated(),
                "{} is simulated, and the tables are not",
                run.folder.display()
            );
            let [first, own] = [&runs[0], run].map(|run| fact(run, "CPU"));
            ensure!(first == own, "one page cannot mix runs on `{first}` and on `{own}`");
            let (allocator, experiments) = (fact(run, "Allocator"), by_experiment(&run.rows));
            Ok(Source { run, allocator, experiments })
        };
        runs.iter().map(source).collect::<Result<_>>().map(Self)
    }

    fn machine(&self) -> Table {
        let names = ["CPU", "Cores", "OS", "Compiler", "Commit"];
        Table::new(&names, vec![names.map(|name| fact(self.0[0].run, name)).into()])
    }

    /// Each allocator that has outcomes of `parts`, with those outcomes.
    fn outcomes(&self, parts: &[Part]) -> Vec<(&str, Vec<Outcome<'a>>)> {
        let mut columns: Vec<(&str, Vec<Outcome<'_>>)> = Vec::new();
        for Source { run, allocator, experiments } in &self.0 {
            let asked = run.about.target_parts();
            let mut parts = parts.to_vec();
            parts.retain(|part| asked.is_empty() || asked.contains(part));
            let cases = experiments.get(&Targets).filter(|_| !parts.is_empty());
            for outcome in cases.map(|cases| outcomes(cases, &parts)).unwrap_or_default() {
                match columns.iter_mut().find(|(name, _)| name == allocator) {
                    Some((_, all)) if all.iter().any(|known| known.target == outcome.target) => {}
                    Some((_, all)) => all.push(outcome),
                    None => columns.push((allocator, vec![outcome])),
                }
            }
        }
        columns
    }

    /// The targets of `parts` that are `shown`, with a column for each allocator.
    fn targets(&self, parts: &[Part], shown: fn(&Outcome<'_>) -> bool) -> Table {
        let columns = self.outcomes(parts);
        let (mut rows, mut title) = (Vec::new(), "");
        for first in columns.iter().take(1).flat_map(|(_, all)| all).filter(|first| shown(first)) {
            let Outcome { target, ours, theirs, .. } = first;
            if title != target.title {
                title = target.title;
                rows.push(vec![title.to_owned()]);
            }
            let compared = match theirs {
                Some((theirs, _)) => format!(
                    "`{}` {}, `{}` {}",
                    ours.name,
                    number(ours.median),
                    theirs.name,
                    number(theirs.median)
                ),
                None => format!("`{}`", ours.name),
            };
            let mut row = vec![target.ours.case.to_string(), compared];
            row.extend(columns.iter().map(|(_, outcomes)| result(outcomes, target)));
            row.push(number(target.limit));
            rows.push(row);
        }
        if rows.is_empty() && !columns.is_empty() {
            rows.push(vec!["None".to_owned()]);
        }
        let allocators = columns.iter().map(|(allocator, _)| *allocator);
        let header = ["case", "compared, in ns"].into_iter().chain(allocators).chain(["target"]);
        Table::new(&Vec::from_iter(header), rows)
    }

    /// The trials of `case` in `experiment`, on the first run's allocator.
    fn trials(&self, experiment: Experiment, case: Case) -> Option<&[&'a Row]> {
        let mut sources = self.0.iter().filter(|one| one.allocator == self.0[0].allocator);
        sources.find_map(|one| one.experiments.get(&experiment)?.get(&case)).map(Vec::as_slice)
    }

    /// The recommended scheme's time over that of `other`, on one thread and on two.
    fn ratios(&self, case: Case, other: &str) -> Option<String> {
        let ratio = |threads| {
            let ranking = ranking(self.trials(Targets, Case { threads, ..case })?, Metric::NsPerOp);
            let named = |name| ranking.iter().find(|series| series.name == name);
            Some(number(named(RECOMMENDED)?.over(named(other)?, 0.0)?.median))
        };
        let ratios = Vec::from_iter([1, 2].into_iter().map_while(ratio));
        (!ratios.is_empty()).then(|| ratios.join(", "))
    }

    /// A row for each of `cases`, with its ratios over each of `others`.
    fn over_each(&self, cases: &[Case], others: &[&str]) -> Table {
        let row = |&case: &Case| {
            let ratios: Option<Vec<_>> =
                others.iter().map(|other| self.ratios(case, other)).collect();
            Some([vec![case.describe(Some(Parameter::Threads))], ratios?].concat())
        };
        let header = ["case".to_owned()]
            .into_iter()
            .chain(others.iter().map(|other| format!("over `{other}`")));
        Table {
            header: header.collect(),
            rows: cases.iter().map(row).collect::<Option<_>>().unwrap_or_default(),
        }
    }

    /// A row for each case and library.
    fn over_one(&self, pairs: &[(Case, &str)]) -> Table {
        let row = |&(case, other): &(Case, &str)| {
            Some(vec![
                case.describe(Some(Parameter::Threads)),
                format!("`{other}`"),
                self.ratios(case, other)?,
            ])
        };
        Table::new(
            &["case", "over", "ratio"],
            pairs.iter().map(row).collect::<Option<_>>().unwrap_or_default(),
        )
    }

    /// The medians of each subject on the first run's allocator, unless some column has none at all.
    fn medians(&self, columns: &[Column]) -> Table {
        let values = |column: &Column| {
            let ranking =
                ranking(self.trials(column.experiment, column.case)?, column.metric).into_iter();
            Some(BTreeMap::from_iter(ranking.map(|one| (one.name, one.median / column.unit))))
        };
        let values: Vec<_> = columns.iter().map(values).collect::<Option<_>>().unwrap_or_default();
        let row = |name| {
            let cell = |column: &BTreeMap<_, f64>| column.get(name).map(|&value| short(value));
            let cells = values.iter().map(|column| cell(column).unwrap_or_default());
            [format!("`{name}`")].into_iter().chain(cells).collect()
        };
        let names = SUBJECTS.iter().map(|subject| subject.name);
        let rows = names.filter(|name| values.iter().any(|column| column.contains_key(name)));
        let header = [""].into_iter().chain(columns.iter().map(|column| column.heading));
        Table::new(&Vec::from_iter(header), rows.map(row).collect())
    }
}

/// A count has no decimals.
fn short(value: f64) -> String {
    if value < 100.0 && value.fract() == 0.0 { value.to_string() } else { number(value) }
}

/// What was measured for `target`, in bold if that is a miss.
fn result(outcomes: &[Outcome<'_>], target: &Target) -> String {
    let Some(outcome) = outcomes.iter().find(|outcome| outcome.target == *target) else {
        return String::new();
    };
    let bold = if outcome.is_met() { "" } else { "**" };
    let doubt = if outcome.settled { "" } else { "†" };
    format!("{bold}{}{bold}{doubt}", number(outcome.value()))
}

/// A column of a table that has a row for each subject.
struct Column {
    heading: &'static str,
    experiment: Experiment,
    case: Case,
    metric: Metric,
    /// The unit of the heading, in those of the metric.
    unit: f64,
}

fn column(heading: &'static str, experiment: Experiment, case: Case, metric: Metric) -> Column {
    Column { heading, experiment, case, metric, unit: 1.0 }
}

impl Column {
    fn in_units_of(self, unit: f64) -> Self {
        Self { unit, ..self }
    }
}

/// The table of this name. It has no rows if the runs lack its figures.
pub fn table_named(name: &str, sources: &Sources<'_>) -> Result<Table> {
    use Metric::*;
    use Workload::*;
    let [guard, queue, alike, cell, stall, large] =
        [Guard, Queue, HashmapAlike, Cell, Backlog, LargeValues].map(Case::new);
    let map = Case::new(FlatMap).with(Parameter::Updates, 2);
    let two = |case| Case { threads: 2, ..case };
    let time = |heading, case| column(heading, Overview, case, NsPerOp);
    Ok(match name {
        "machine" => sources.machine(),
        "maps" => {
            let sizes =
                |workload| vary(Case::usual(workload), Parameter::Elements, &[10_000, 1_000_000]);
            let mut cases = [sizes(FlatMap), sizes(FlatStrings)].concat();
            cases.retain(|case| case.workload == FlatMap || case.updates == 2);
            cases.sort();
            cases.extend(
                [FlatZipf, ReadHeavy, Exchange, RapidGrowth].into_iter().flat_map(Case::usual),
            );
            sources.over_each(&cases, &["dashmap", "papaya", "scc-index"])
        }
        "other-containers" => {
            let [ordered, scan] = [SkipMap, SkipScan].map(Case::usual);
            sources.over_one(&[
                (Case::new(Counters), "dashmap"),
                (Case::new(FlatOwned), "papaya"),
                (ordered[0], "crossbeam-skiplist"),
                (ordered[1], "crossbeam-skiplist"),
                (scan[0], "crossbeam-skiplist"),
                (ordered[0], "rwlock-btree"),
                (ordered[1], "rwlock-btree"),
                (scan[0], "rwlock-btree"),
                (Case::new(SegmentQueue), "seg-queue"),
                (cell, "arc-swap"),
                (cell, "arc-swap-cache"),
                (Case::new(CellOwned), "arc-swap"),
                (Case::new(LinkOwned), "arc-swap"),
                (Case::new(SafeStack), "sdd"),
                (Case::new(SafeStack), "circ"),
                (Case::new(SafeQueue), "circ"),
            ])
        }
        "schemes" => sources.medians(&[
            time("guard", guard),
            time("list, 20% updates", Case::list(20)),
            time("list, 80% updates", Case::list(80)),
            time("queue", queue),
            time("list, 20%, two threads", two(Case::list(20))),
            time("queue, two threads", two(queue)),
            time("cache in µs, two threads", two(alike)).in_units_of(1e3),
        ]),
        "containers" => sources.medians(&[
            time("map", map),
            time("map, two threads", two(map)),
            time("cell", cell),
            time("cell, two threads", two(cell)),
        ]),
        "garbage" => sources.medians(&[
            column("queue, two threads: mean", Overview, two(queue), GarbageMean),
            column("cache, two threads: mean", Overview, two(alike), GarbageMean),
            column(
                "queue beside a stalled reader: peak",
                Stalled,
                Case { stalled: true, ..queue },
                GarbagePeak,
            ),
            column("large values: peak MiB", Targets, large, PeakBytes)
                .in_units_of(1024.0 * 1024.0),
        ]),
        "pauses" => sources.medians(&[
            column("queue: 99.9th percentile in ns", Latency, Case { region: 0, ..queue }, P999),
            column("after a stall: longest call in µs", Targets, stall, Max).in_units_of(1e3),
            column("most values dropped by one call", Targets, stall, MostDrops),
            column("values left after 20,000 loads", Targets, stall, GarbageLeft),
        ]),
        "other-misses" => {
            let parts = [Part::Promptness, Part::Idle, Part::Schemes, Part::Containers];
            sources.targets(&parts, |outcome| !outcome.is_met())
        }
        _ => {
            let unknown = |_| anyhow!("there is no table named `{name}`");
            sources.targets(&[Part::from_str(name, false).map_err(unknown)?], |_| true)
        }
    })
}
