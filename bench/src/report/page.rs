//! The report as one HTML file. All text reaches it through `escape` or through `plotters`, which
//! escapes too.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use html_escape::encode_text as escape;

use super::charts::{Along, Chart, charts};
use super::opening::opening;
use super::tables::{self, Table};
use super::{picture, plot, simulated};
use crate::analysis::{Cases, by_experiment};
use crate::case::Parameter;
use crate::plan::Experiment;
use crate::results::Run;

const STYLE: &str = include_str!("style.css");

const HOW_WINNERS_ARE_FOUND: &str = "Lower is better everywhere. A ratio is the median of the \
    ratios within each round of interleaved trials. It is a tie if it is within 2% of 1, or if its \
    95% interval includes 1; below six rounds, that interval is the range of all the ratios. \
    Garbage is the mean number of nodes that are retired and not yet destroyed, counted as at \
    least one in a ratio. <code>lfrc</code> destroys values at once, but keeps their memory for \
    reuse until its domain ends. <code>unprotected</code> frees at once: it shows the limit, and \
    cannot win. Other work on the machine slows trials on all cores, and raises their garbage.";

const HOW_TO_READ_PLOTS: &str = "A marker is the median of the trials, and its bar or band spans \
    their middle half. Each scheme keeps its colour and marker throughout; the workspace's own \
    are solid. Where a figure has many lines, its panels share them out on the same axes, with the \
    rest in grey. Time per operation is as one thread sees it, so a flat line up to the number of \
    cores is perfect scaling.";

/// A run, and the name that tells it from the others in the report.
struct Shown<'a> {
    run: &'a Run,
    /// Missing if there is only one run.
    name: Option<String>,
    experiments: BTreeMap<Experiment, Cases<'a>>,
}

impl Shown<'_> {
    fn warnings(&self) -> String {
        let warnings = [self.run.warnings.clone(), tables::warnings(self.run)].concat();
        warnings.iter().map(|text| format!("<p class=\"warning\">{}</p>\n", escape(text))).collect()
    }

    fn heading(&self) -> String {
        self.name.as_ref().map(|name| format!("<h3>{}</h3>\n", escape(name))).unwrap_or_default()
    }
}

/// The report of one run, or of several side by side.
pub fn html(runs: &[Run]) -> Result<String> {
    let shown = |(index, run): (usize, _)| {
        let run: &Run = run;
        let folder = run.folder.file_name().unwrap_or_default().to_string_lossy();
        let mark = if run.is_simulated() { " (simulated)" } else { "" };
        let name = (runs.len() > 1).then(|| format!("Run {}: {folder}{mark}", index + 1));
        Shown { run, name, experiments: by_experiment(&run.rows) }
    };
    let runs: Vec<_> = runs.iter().enumerate().map(shown).collect();
    let experiments: BTreeSet<_> =
        runs.iter().flat_map(|run| run.experiments.keys().copied()).collect();

    let (simulations, real): (Vec<_>, Vec<_>) = runs.iter().partition(|it| it.run.is_simulated());
    let title = if real.is_empty() { "reclaim, simulated" } else { "reclaim benchmarks" };
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <h1>{title}</h1>\n<nav><a href=\"#machine\">machine</a>"
    );
    page.extend(experiments.iter().map(|e| format!(" <a href=\"#{0}\">{0}</a>", e.name())));
    page += "</nav>\n";
    page.extend(simulations.into_iter().map(simulation_summary));
    if !real.is_empty() {
        page += &advice_and_winners(&real)?;
    }
    page +=
        &format!("<h2 id=\"machine\">Machine and command</h2>\n{}", table(&facts(&runs), "facts"));
    page += &format!("<h2>Reading the plots</h2>\n<p>{HOW_TO_READ_PLOTS}</p>\n");
    for experiment in experiments {
        page += &section(experiment, &runs)?;
    }
    Ok(page + "</body>\n</html>\n")
}

fn advice_and_winners(runs: &[&Shown<'_>]) -> Result<String> {
    let mut html = String::new();
    for shown in runs {
        let advice = opening(&tables::main_timed_cases(shown.run));
        html += &format!("{}<p class=\"advice\">{}</p>\n", shown.heading(), escape(&advice));
        html.extend(picture(shown.run)?);
    }
    html += "<h2>What won on this machine</h2>\n";
    for shown in runs {
        html += &(shown.heading() + &shown.warnings());
        html.extend(tables::headline(shown.run).iter().map(|verdicts| table(verdicts, "verdicts")));
    }
    Ok(html + &format!("<p class=\"note\">{HOW_WINNERS_ARE_FOUND}</p>\n"))
}

fn simulation_summary(shown: &Shown<'_>) -> String {
    format!(
        "{}<p class=\"advice\">{}</p>\n{}<details><summary>{}</summary>\n{}</details>\n",
        shown.heading(),
        simulated::NOTICE,
        shown.warnings(),
        simulated::ABOUT_HOT_LINES,
        table(&simulated::hot_lines(shown.run), "verdicts")
    )
}

/// A row per fact, and a column per run.
fn facts(runs: &[Shown<'_>]) -> Table {
    let columns: Vec<_> = runs.iter().map(|shown| shown.run.about.facts()).collect();
    let row = |(index, (name, _)): (usize, &(&str, String))| {
        let cells = columns.iter().map(|facts| facts[index].1.clone());
        [(*name).to_owned()].into_iter().chain(cells).collect()
    };
    let headings = runs.iter().map(|shown| shown.name.clone().unwrap_or_default());
    Table {
        header: [String::new()].into_iter().chain(headings).collect(),
        rows: columns[0].iter().enumerate().map(row).collect(),
    }
}

fn section(experiment: Experiment, runs: &[Shown<'_>]) -> Result<String> {
    let mut html = format!(
        "<h2 id=\"{0}\">{0}</h2>\n<p>{1}.{2}</p>\n",
        experiment.name(),
        escape(&experiment.description()),
        remark(experiment)
    );
    let mut figures = BTreeMap::<_, Vec<_>>::new();
    let mut winners = String::new();
    for shown in runs {
        let Some(cases) = shown.experiments.get(&experiment) else { continue };
        if experiment == Experiment::Targets {
            let (targets, summary) = tables::targets(shown.run, cases);
            html += &format!(
                "{}<p>{}</p>\n{}",
                shown.heading(),
                escape(&summary),
                table(&targets, "targets")
            );
        }
        if !shown.run.is_simulated() {
            winners += &shown.heading();
            for verdicts in [tables::fastest, tables::leanest] {
                winners += &table(&verdicts(cases, shown.run.cores()), "verdicts");
            }
        }
        for chart in charts(experiment, cases) {
            figures.entry(chart.key).or_default().push((shown, chart));
        }
    }
    html += "<div class=\"figures\">\n";
    for charts in figures.values() {
        html += &figure(charts)?;
    }
    html += "</div>\n";
    if !winners.is_empty() {
        html +=
            &format!("<details><summary>The winner of each case</summary>\n{winners}</details>\n");
    }
    Ok(html)
}

/// What a reader needs to know about an experiment's method.
fn remark(experiment: Experiment) -> &'static str {
    match experiment {
        Experiment::Memory => {
            " The five trials share a container, and each starts new threads. A point pools ten samples."
        }
        Experiment::Stalled => {
            " A point pools two samples. A line that ends early reached the cap."
        }
        Experiment::Latency => {
            " Each time includes one reading of the clock, and the maximum any preemption."
        }
        Experiment::MapScale => {
            " Keys and values have eight bytes each. Bytes are the growth of resident memory."
        }
        Experiment::Promptness => {
            " After the stall, the reader lets go, loads 20,000 times and stores 2,000 times. The \
             peak counts the value in the cell and the one on its way there."
        }
        Experiment::Containers => " All maps use foldhash. A region spans 100 operations.",
        _ => "",
    }
}

/// One chart from each run that has it, on the same value axis.
fn figure(charts: &[(&Shown<'_>, Chart<'_>)]) -> Result<String> {
    let values = plot::value_axis(&charts.iter().map(|(_, chart)| chart).collect::<Vec<_>>());
    let mut body = String::new();
    for (shown, chart) in charts {
        let mut notes: Vec<String> = shown.name.iter().cloned().collect();
        let mut case = chart.key.case;
        // A chart with one position has no axis to show it on.
        if let (Along::Parameter(parameter), &[x]) = (chart.along, &chart.positions()[..]) {
            notes.push(format!("{}: {x}", chart.along.label()));
            case = case.with(parameter, x);
        }
        if shown.run.cores().is_some_and(|cores| case.get(Parameter::Threads) > cores) {
            notes.push("more threads than cores".to_owned());
        }
        let panels = plot::panels(chart, &values, shown.run.cores())?.concat();
        let notes = escape(&notes.join("; ")).into_owned();
        body += &format!(
            "<div><p class=\"note\">{notes}</p><div class=\"panels\">{panels}</div></div>\n"
        );
    }
    let title = escape(&charts[0].1.title);
    Ok(format!(
        "<figure><figcaption>{title}</figcaption><div class=\"runs\">\n{body}</div></figure>\n"
    ))
}

fn table(table: &Table, class: &str) -> String {
    if table.rows.is_empty() {
        return String::new();
    }
    let cells = |tag: &str, row: &[String]| -> String {
        row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect()
    };
    let mut html = format!("<table class=\"{class}\">\n");
    if table.header.iter().any(|name| !name.is_empty()) {
        html += &format!("<tr>{}</tr>\n", cells("th", &table.header));
    }
    for row in &table.rows {
        html += &match &row[..] {
            [heading] => format!(
                "<tr><th colspan=\"{}\">{}</th></tr>\n",
                table.header.len(),
                escape(heading)
            ),
            _ => format!("<tr>{}</tr>\n", cells("td", row)),
        };
    }
    html + "</table>\n"
}
