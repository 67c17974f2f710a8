//! The command line.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, ensure};
use clap::{Args, Parser, ValueEnum};

use crate::case::{Case, Workload, value_name};
use crate::harness::{ScriptArgs, serve_script};
pub use crate::heap::Allocator;
use crate::interrupt;
use crate::plan::{self, COMMAND, Experiment, Settings};
use crate::report;
use crate::results::{Folder, Machine, REPORT_FILE, Run, RunInfo, new_folder, replace_file};
use crate::session::Session;
use crate::subjects::SUBJECTS;

#[derive(Debug, Parser)]
enum Command {
    /// Measures the reclamation schemes and their peers, and writes results.csv and report.html
    #[command(bin_name = COMMAND, override_usage = format!("{COMMAND} [OPTIONS]"))]
    #[cfg_attr(
        reclaim_sim,
        command(
            about = "Runs our schemes on virtual cores, and writes results.csv and report.html"
        )
    )]
    #[command(allow_negative_numbers = true)]
    Run(Box<RunArgs>),
    /// Draws the report again from saved results, or sets several runs side by side
    #[command(override_usage = "cargo xtask report [OPTIONS] <DIR>...")]
    Report(ReportArgs),
    #[command(hide = true)]
    Script(ScriptArgs),
}

#[derive(Debug, Args)]
struct RunArgs {
    #[command(flatten)]
    settings: Settings,

    /// Folder for the results, which must hold no earlier ones [default: new, in bench-results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Continue the interrupted run in this folder, with the flags that it was started with
    #[arg(long, value_name = "DIR", conflicts_with_all = ["Settings", "out", "list"])]
    #[cfg_attr(reclaim_sim, arg(conflicts_with = "Model"))]
    resume: Option<PathBuf>,

    /// The allocator of all schemes, peers and libraries [default: system]
    #[arg(long, value_name = "NAME")]
    allocator: Option<Allocator>,

    /// Describe the experiments, workloads and schemes
    #[arg(long)]
    list: bool,

    #[cfg(reclaim_sim)]
    #[command(flatten)]
    simulation: plan::Simulation,
}

#[derive(Debug, Args)]
struct ReportArgs {
    /// The folder of a run, or its results.csv
    #[arg(value_name = "DIR", required = true)]
    runs: Vec<PathBuf>,

    /// The .html file to write [default: report.html in the run's folder, NAME.html for NAME.csv, or
    /// report.html in a new folder for several runs]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Draw no report, and put the figures into the marked tables of docs/benchmarks.md or a copy
    #[arg(long, value_name = "PAGE", conflicts_with = "out")]
    refill: Option<PathBuf>,
}

/// Runs the command that the process was started with.
pub fn main() -> Result<ExitCode> {
    dispatch(Allocator::System)
}

/// The same in a program whose global allocator is `allocator`. It prints any error.
pub fn main_on(allocator: Allocator) -> ExitCode {
    dispatch(allocator).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn dispatch(allocator: Allocator) -> Result<ExitCode> {
    match Command::parse() {
        Command::Run(args) if args.list => print(&list()),
        Command::Run(args) => return run(*args, allocator),
        Command::Report(args) => redraw(&args)?,
        Command::Script(args) => serve_script(&args)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn run(args: RunArgs, allocator: Allocator) -> Result<ExitCode> {
    ensure!(
        args.allocator.is_none_or(|asked| asked == allocator),
        "--allocator: this program is built with {}; `cargo xtask bench` picks the right one",
        value_name(&allocator)
    );
    #[cfg(reclaim_sim)]
    let args =
        RunArgs { settings: Settings { simulation: args.simulation, ..args.settings }, ..args };
    let interrupted = interrupt::listen()?;
    let machine = Machine::detect(allocator);
    let (mut folder, groups) = match &args.resume {
        Some(path) => {
            let same_machine =
                |info: &RunInfo| expect_same(&info.machine, &machine.running(&info.settings));
            let mut folder = Folder::resume(path, same_machine).context("--resume")?;
            // A cell that failed has no rows, so it runs again.
            folder.info.failures.clear();
            let groups = plan::plan(&folder.info.settings, folder.info.machine.cores)?;
            (folder, groups)
        }
        None => {
            let machine = machine.running(&args.settings);
            let groups = plan::plan(&args.settings, machine.cores)?;
            for warning in plan::unused(&args.settings, &groups) {
                eprintln!("warning: {warning}");
            }
            (Folder::create(args.out.as_deref(), RunInfo::new(args.settings, machine))?, groups)
        }
    };
    Session::new(&mut folder, &interrupted)?.run(&groups)?;

    let interrupted = interrupted.load(Relaxed);
    let failures = folder.info.failures.clone();
    let run = folder.close(!interrupted)?;
    let path = run.folder.clone();
    publish(&[run], &path.join(REPORT_FILE))?;
    print(&format!("Results: {}\n", path.display()));
    ensure!(failures.is_empty(), "some checks failed:\n{}", failures.join("\n"));
    if interrupted {
        let flag = if allocator == Allocator::Mimalloc { " --allocator mimalloc" } else { "" };
        eprintln!("Interrupted. To continue: {COMMAND}{flag} --resume {}", path.display());
        return Ok(ExitCode::from(interrupt::EXIT_STATUS));
    }
    Ok(ExitCode::SUCCESS)
}

/// Trials from two machines or two builds must not end up in one run.
fn expect_same(then: &Machine, now: &Machine) -> Result<()> {
    for ((name, then), (_, now)) in then.facts().into_iter().zip(now.facts()) {
        // The reboot that interrupted a run may well have brought a new kernel.
        let or = if name == "Allocator" { "give the same --allocator, or " } else { "" };
        ensure!(
            then == now || name == "OS",
            "the run was started with {name} `{then}`, and this is `{now}`; {or}start a new run"
        );
    }
    Ok(())
}

fn redraw(args: &ReportArgs) -> Result<()> {
    let runs = args.runs.iter().map(|path| Run::load(path)).collect::<Result<Vec<_>>>()?;
    for (run, path) in runs.iter().zip(&args.runs) {
        for warning in &run.warnings {
            eprintln!("warning: {}: {}", path.display(), report::printable(warning));
        }
        ensure!(!run.rows.is_empty(), "{} has a header but no trials", path.display());
    }
    if let Some(page) = &args.refill {
        return refill(page, &runs).with_context(|| format!("--refill {}", page.display()));
    }
    let out = match (&args.out, &runs[..]) {
        (Some(out), _) => {
            let is_html = out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("html"));
            ensure!(is_html, "--out: {} does not end in .html", out.display());
            out.clone()
        }
        (None, [run]) => run.report.clone(),
        (None, _) => new_folder()?.join(REPORT_FILE),
    };
    publish(&runs, &out)
}

fn refill(page: &Path, runs: &[Run]) -> Result<()> {
    let old = std::fs::read_to_string(page)?;
    let (new, stale) = report::refill(&old, runs)?;
    for name in stale {
        eprintln!(
            "warning: the runs lack the figures of the table `{name}`, which stays as it was"
        );
    }
    if old.contains(&format!("]({})", report::PICTURE_FILE)) {
        match report::picture(&runs[0])? {
            Some(image) => {
                replace_file(&page.with_file_name(report::PICTURE_FILE), image.as_bytes())?
            }
            None => eprintln!(
                "warning: the first run lacks the figures of the picture, which stays as it was"
            ),
        }
    }
    replace_file(page, new.as_bytes())
}

fn publish(runs: &[Run], out: &Path) -> Result<()> {
    replace_file(out, report::html(runs)?.as_bytes())?;
    print(&format!("{}\nReport: {}\n", report::text(runs), out.display()));
    Ok(())
}

/// Prints without a panic when the reader of a pipe has gone.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

fn list() -> String {
    fn described<T: ValueEnum>() -> String {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let line = |value: clap::builder::PossibleValue| {
            format!("  {:<20}{}\n", value.get_name(), value.get_help().cloned().unwrap_or_default())
        };
        values.map(line).collect()
    }
    let mut text = format!(
        "Experiments (--experiment); base-cost to stamp-iterations are the paper's:\n{}\n\
         Parts of the targets (--targets):\n{}\n\
         Workloads (--workload):\n{}\nSchemes, peers and libraries (--scheme), and what they run:\n",
        described::<Experiment>(),
        described::<plan::targets::Part>(),
        described::<Workload>()
    );
    for subject in SUBJECTS {
        let runs = |workload: &&Workload| subject.supports(&Case::new(**workload));
        let workloads: Vec<_> =
            Workload::value_variants().iter().filter(runs).map(|w| w.name()).collect();
        text += &format!("  {:<20}{}\n", subject.name, workloads.join(", "));
    }
    text
}
