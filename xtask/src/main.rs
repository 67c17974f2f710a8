//! The workspace's commands. Run `cargo xtask` for the list.
//!
//! A task is a module with a struct of its flags, and a variant of [`Task`].

mod bench;
mod cargo;
mod compat;
mod cross;
mod miri;
mod models;
mod msrv;
mod mutants;
mod release;
mod sanitize;
mod stress;
mod suite;
mod toolchain;
mod valgrind;
mod wine;

use cargo::Outcome;
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

#[derive(Debug, Parser)]
#[command(
    bin_name = "cargo xtask",
    subcommand_value_name = "TASK",
    subcommand_help_heading = "Tasks"
)]
#[command(args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    task: Option<Task>,
}

#[derive(Debug, Subcommand)]
enum Task {
    /// Compare the schemes on this machine
    Bench(bench::Forwarded),
    /// Redraw the report from saved results
    Report(bench::Forwarded),
    /// Run the schemes on up to hundreds of virtual cores
    Simulate(bench::Forwarded),
    /// Check the models exhaustively, within bounds
    Loom(models::Loom),
    /// Run deep random schedules and freeze threads
    Shuttle(models::Shuttle),
    /// Run the tests under AddressSanitizer
    ///
    /// Runs the conformance suite on every scheme with leak detection, with default settings and
    /// with the most eager ones. Then come the memory tests and a few seconds of stress.
    Sanitize(sanitize::Address),
    /// Run the tests under ThreadSanitizer
    ///
    /// First shows that the sanitizer catches a deliberate race. Then runs the conformance suite
    /// and a stress run, with no suppressions.
    Tsan(sanitize::Thread),
    /// Run the conformance suite, scaled down, under Miri
    ///
    /// MIRIFLAGS is passed on. Each scheme takes minutes, so `--scheme` is worth using.
    Miri(miri::Flags),
    /// Check that Valgrind is quiet about a sound program, and sees a use after free
    Valgrind,
    /// Run the tests on other processors and under Wine, and check the types for other systems
    Cross(cross::Flags),
    /// Check that the libraries build on the oldest Rust that they claim
    Msrv,
    /// Compare the public interface with that of each release, with cargo-semver-checks
    Semver,
    /// Run the examples, tests and third-party scheme of each release on today's libraries
    Released,
    /// Run all containers on all schemes for a while
    Stress(stress::Flags),
    /// Show that the checks catch deliberate faults
    ///
    /// Applies each fault to a copy of the workspace, and names the model that catches it. The
    /// faults are in xtask/src/mutants/faults, where every .txt file is read.
    Mutants(mutants::Flags),
    /// Test or measure the stand-in for crossbeam-epoch
    ///
    /// Runs the tests of compat/crossbeam-epoch on each scheme, and then those of crossbeam-deque and
    /// crossbeam-skiplist, which it takes from the registry and patches as a user would.
    Compat(compat::Flags),
}

impl Task {
    fn run(self) -> Outcome {
        match self {
            Self::Bench(flags) => flags.pass_to("run"),
            Self::Report(flags) => flags.pass_to("report"),
            Self::Simulate(flags) => flags.simulate(),
            Self::Loom(flags) => flags.run(),
            Self::Shuttle(flags) => flags.run(),
            Self::Sanitize(flags) => flags.run(),
            Self::Tsan(flags) => flags.run(),
            Self::Miri(flags) => flags.run(),
            Self::Semver => release::check_interface(),
            Self::Released => release::run_programs(),
            Self::Valgrind => valgrind::run(),
            Self::Cross(flags) => flags.run(),
            Self::Msrv => msrv::run(),
            Self::Stress(flags) => stress::run(flags),
            Self::Mutants(flags) => flags.run(),
            Self::Compat(flags) => flags.run(),
        }
    }
}

fn main() -> ExitCode {
    let list_tasks = || Cli::command().print_help().map_err(|error| error.to_string());
    match Cli::parse().task.map_or_else(list_tasks, Task::run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("error: {cause}");
            ExitCode::FAILURE
        }
    }
}

/// Parses what follows `cargo xtask`.
#[cfg(test)]
fn parse(line: &str) -> Result<Task, String> {
    let cli = Cli::try_parse_from(["xtask"].into_iter().chain(line.split(' ')));
    Ok(cli.map_err(|error| error.to_string())?.task.expect("the line names a task"))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_bad_flag_or_task_is_named() {
        let lines = [
            "loom --preemptions",
            "loom --preemptions 0",
            "loom --preemptions 256",
            "loom --preemptions many",
            "loom --seed 1",
            "shuttle --iterations 0",
            "sanitize --list",
            "tsan --scheme hazard",
            "cross --target mips",
            "mutants --all",
            "compat --scheme eras",
            "compat --measure --examples",
        ];
        for line in lines {
            assert!(parse(line).unwrap_err().contains(line.split(' ').nth(1).unwrap()), "{line}");
        }
        assert!(parse("stress --seconds 0").unwrap().run().unwrap_err().contains("--seconds"));
        assert!(parse("lume").unwrap_err().contains("lume"));
    }
}
