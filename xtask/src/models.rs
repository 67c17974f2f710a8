//! `cargo xtask loom` and `cargo xtask shuttle`.

use crate::cargo::{Outcome, cargo, executable, root, target_dir};
use clap::{Args, value_parser};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A model checker. Its test program in `verify` has its name, and its `cfg` is `reclaim_NAME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Checker {
    Loom,
    Shuttle,
}

/// What a checker's test program is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The models that the user has asked for.
    Run,
    /// A few models, on one of many deliberate faults. The build is silent.
    Fault,
}

// The environment variables in which the models get their bounds.
const PREEMPTIONS: &str = "LOOM_MAX_PREEMPTIONS";
const CAP: &str = "MODEL_PREEMPTION_CAP";
const ITERATIONS: &str = "MODEL_ITERATIONS";
const SEED: &str = "MODEL_SEED";

/// How the checkers' own packages are built.
const SPEED: [&str; 4] =
    ["opt-level=3", "codegen-units=1", "debug-assertions=false", "overflow-checks=false"];

#[derive(Debug, Args)]
struct Selection {
    /// Run only the models whose name contains one of these. The run stops at the first failure
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Leave out the models whose name contains one of these
    #[arg(long, value_name = "FILTERS", value_delimiter = ',')]
    skip: Vec<String>,
    /// Name the models, and run none
    #[arg(long)]
    list: bool,
}

#[derive(Debug, Args)]
pub struct Loom {
    /// The most preemptions in one execution [default: each model's own, up to 3]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=255))]
    preemptions: Option<u64>,
    /// Lower the models' own bounds to at most this many preemptions, for a quick run
    #[arg(long, value_name = "N", conflicts_with = "preemptions")]
    at_most: Option<u64>,
    #[command(flatten)]
    models: Selection,
}

#[derive(Debug, Args)]
pub struct Shuttle {
    /// Schedules per container and scheme; all else scales along [default: 200]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=10_000_000))]
    iterations: Option<u64>,
    /// Decides the scripts and their schedules [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    models: Selection,
}

impl Loom {
    pub fn run(self) -> Outcome {
        self.models.run(Checker::Loom, &[(PREEMPTIONS, self.preemptions), (CAP, self.at_most)])
    }
}

impl Shuttle {
    pub fn run(self) -> Outcome {
        self.models.run(Checker::Shuttle, &[(ITERATIONS, self.iterations), (SEED, self.seed)])
    }
}

impl Checker {
    pub fn name(self) -> &'static str {
        match self {
            Self::Loom => "loom",
            Self::Shuttle => "shuttle",
        }
    }

    /// The checker's own packages, where much of the time goes.
    fn hot_packages(self) -> &'static [&'static str] {
        match self {
            Self::Loom => &["loom", "generator"],
            Self::Shuttle => &["shuttle-engine", "shuttle-schedulers", "shuttle-std"],
        }
    }

    /// Builds the test program of the workspace at `workspace`, and returns its path.
    pub fn build(
        self,
        workspace: &Path,
        target: &Path,
        purpose: Purpose,
    ) -> Result<PathBuf, String> {
        let name = self.name();
        let mut command = cargo();
        command
            .current_dir(workspace)
            .env_remove("CARGO_ENCODED_RUSTFLAGS")
            .env("RUSTFLAGS", format!("--cfg reclaim_{name}"))
            .args(["test", "--no-run", "--package", "verify", "--test", name])
            .args(["--message-format", "json-render-diagnostics", "--target-dir"])
            .arg(target)
            .args(["--config", "profile.dev.debug=false"])
            .stderr(if purpose == Purpose::Fault { Stdio::piped() } else { Stdio::inherit() });
        // Only loom's full run is long enough to pay for optimising the models.
        if (self, purpose) == (Self::Loom, Purpose::Run) {
            command.args(["--config", "profile.dev.opt-level=1"]);
        }
        if purpose == Purpose::Fault {
            command.args(["--profile", "faults"]);
        }
        for package in self.hot_packages() {
            for setting in SPEED {
                command.arg("--config").arg(format!("profile.dev.package.{package}.{setting}"));
            }
        }
        let output = command.output().map_err(|error| format!("cannot run cargo: {error}"))?;
        let program = executable(&String::from_utf8_lossy(&output.stdout), "test");
        program.filter(|_| output.status.success()).ok_or_else(|| {
            let messages = String::from_utf8_lossy(&output.stderr);
            format!("the {name} models do not compile\n{messages}").trim_end().to_owned()
        })
    }

    /// A command that runs `program` within the default bounds, whatever the environment says.
    pub fn command(program: &Path) -> Command {
        let mut command = Command::new(program);
        for variable in [PREEMPTIONS, CAP, ITERATIONS, SEED] {
            command.env_remove(variable);
        }
        command
    }
}

impl Selection {
    fn run(self, checker: Checker, bounds: &[(&str, Option<u64>)]) -> Outcome {
        let Self { filters, skip, list } = self;
        let program = checker.build(root(), &target_dir(checker.name()), Purpose::Run)?;
        let cannot_run = |error| format!("cannot run {}: {error}", program.display());

        let listing = Command::new(&program).arg("--list").output().map_err(cannot_run)?;
        let listing = String::from_utf8_lossy(&listing.stdout);
        let models = || listing.lines().filter_map(|line| line.strip_suffix(": test"));
        if models().next().is_none() {
            return Err(format!("{} holds no model", program.display()));
        }
        if let Some(filter) =
            filters.iter().chain(&skip).find(|&f| !models().any(|model| model.contains(f)))
        {
            return Err(format!("no model's name contains `{filter}`; `--list` shows the names"));
        }

        let mut command = Checker::command(&program);
        command.args(list.then_some("--list")).args(filters);
        command.args(skip.iter().map(|filter| format!("--skip={filter}")));
        command.envs(bounds.iter().filter_map(|&(name, value)| Some((name, value?.to_string()))));
        let status = command.status().map_err(cannot_run)?;
        if status.success() { Ok(()) } else { Err(format!("a model has failed ({status})")) }
    }
}

#[cfg(test)]
mod tests {
    use super::executable;
    use crate::{Task, parse};

    #[test]
    fn flags_and_filters_mix_and_the_last_value_counts() {
        let line = "shuttle --seed 1 --seed 7 queue --iterations=3 map --list";
        let Task::Shuttle(flags) = parse(line).unwrap() else { panic!("another task") };
        assert_eq!(flags.models.filters, ["queue", "map"]);
        assert_eq!((flags.seed, flags.iterations, flags.models.list), (Some(7), Some(3), true));
    }

    #[test]
    fn the_test_program_is_told_from_a_binary_in_either_order() {
        let test = r#"{"target": {"kind": ["test"]}, "executable": "a \"b\",\\loom-1"}"#;
        let binary = r#"{"target":{"kind":["bin"]},"executable":"stress","fresh":true}"#;
        let warning = r#"{"target":{"kind":["test"]},"reason":"compiler-message"}"#;
        for messages in [[warning, test, binary], [binary, "not JSON", test]] {
            assert_eq!(executable(&messages.join("\n"), "test"), Some(r#"a "b",\loom-1"#.into()));
        }
    }
}
