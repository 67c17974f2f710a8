//! `cargo xtask loom` and `cargo xtask shuttle`.

use crate::cargo::{Outcome, cargo, root, target_dir};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A model checker. Its name is also that of its `cfg` and of its test program in `verify`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Checker {
    Loom,
    Shuttle,
}

/// A flag that takes a number, and passes it to the models in an environment variable.
struct Bound {
    flag: &'static str,
    variable: &'static str,
    least: u64,
    most: u64,
    about: &'static str,
}

const LOOM_BOUNDS: &[Bound] = &[Bound {
    flag: "--preemptions",
    variable: "LOOM_MAX_PREEMPTIONS",
    least: 1,
    most: u8::MAX as u64,
    about: "the most preemptions in one execution [default: each model's own, up to 3]",
}];

const SHUTTLE_BOUNDS: &[Bound] = &[
    Bound {
        flag: "--iterations",
        variable: "MODEL_ITERATIONS",
        least: 1,
        most: 10_000_000,
        about: "schedules per container and scheme; all else scales along [default: 200]",
    },
    Bound {
        flag: "--seed",
        variable: "MODEL_SEED",
        least: 0,
        most: u64::MAX,
        about: "decides the scripts and their schedules [default: 0]",
    },
];

impl Checker {
    pub fn name(self) -> &'static str {
        match self {
            Self::Loom => "loom",
            Self::Shuttle => "shuttle",
        }
    }

    fn bounds(self) -> &'static [Bound] {
        match self {
            Self::Loom => LOOM_BOUNDS,
            Self::Shuttle => SHUTTLE_BOUNDS,
        }
    }

    /// Where the time goes. Optimising anything else, above all the models, which are compiled once
    /// per scheme, costs more than it saves.
    fn hot_packages(self) -> &'static [&'static str] {
        match self {
            Self::Loom => &["loom", "generator"],
            Self::Shuttle => &["shuttle-engine", "shuttle-schedulers", "shuttle-std"],
        }
    }

    fn usage(self) -> String {
        let line =
            |bound: &Bound| format!("\n  {:<17}{}", format!("{} N", bound.flag), bound.about);
        let flags: String = self.bounds().iter().map(line).collect();
        format!(
            "Usage: cargo xtask {} [FLAGS] [FILTER]...\n\n\
             Runs the models whose name contains a FILTER, or all. It stops at the first failure.\n\n\
             Flags:{flags}\n  --list           name the models, and run none",
            self.name()
        )
    }

    /// Builds the test program of the workspace at `workspace`, and returns its path.
    pub fn build(self, workspace: &Path, target: &Path, quiet: bool) -> Result<PathBuf, String> {
        let name = self.name();
        let mut command = cargo();
        command
            .current_dir(workspace)
            .env_remove("CARGO_ENCODED_RUSTFLAGS")
            .env("RUSTFLAGS", format!("--cfg {name}"))
            .args(["test", "--no-run", "--package", "verify", "--test", name])
            .args(["--message-format", "json-render-diagnostics", "--target-dir"])
            .arg(target)
            .args(["--config", "profile.dev.debug=false"])
            .stderr(if quiet { Stdio::piped() } else { Stdio::inherit() });
        for package in self.hot_packages() {
            for setting in ["opt-level=2", "debug-assertions=false"] {
                command.arg("--config").arg(format!("profile.dev.package.{package}.{setting}"));
            }
        }
        let output = command.output().map_err(|error| format!("cannot run cargo: {error}"))?;
        let program = executable(&String::from_utf8_lossy(&output.stdout));
        program.filter(|_| output.status.success()).ok_or_else(|| {
            let messages = String::from_utf8_lossy(&output.stderr);
            format!("the {name} models do not compile\n{messages}").trim_end().to_owned()
        })
    }

    /// A command that runs `program` within the default bounds, whatever the environment says.
    pub fn command(self, program: &Path) -> Command {
        let mut command = Command::new(program);
        for bound in self.bounds() {
            command.env_remove(bound.variable);
        }
        command
    }
}

/// The test program that cargo's JSON messages name. They name the package's binaries too, in any
/// order.
fn executable(messages: &str) -> Option<PathBuf> {
    let message = messages.lines().rfind(|line| line.contains(r#""kind":["test"]"#))?;
    let (_, rest) = message.rsplit_once(r#""executable":""#)?;
    Some(rest.split_once("\",")?.0.replace(r"\\", r"\").into())
}

#[derive(Debug, Default, PartialEq)]
struct Request {
    filters: Vec<String>,
    variables: Vec<(&'static str, String)>,
    list: bool,
}

fn parse(checker: Checker, args: &[String]) -> Result<Request, String> {
    let mut request = Request::default();
    let mut args = args.iter().map(String::as_str);
    while let Some(arg) = args.next() {
        if arg == "--list" {
            request.list = true;
        } else if arg.starts_with('-') {
            let (flag, value) = arg.split_once('=').map_or((arg, None), |(f, v)| (f, Some(v)));
            let bound = checker.bounds().iter().find(|bound| bound.flag == flag);
            let Bound { variable, least, most, .. } = *bound
                .ok_or_else(|| format!("there is no flag `{flag}`\n\n{}", checker.usage()))?;
            let number = value.or_else(|| args.next()).and_then(|value| value.parse().ok());
            let number = number
                .filter(|number| (least..=most).contains(number))
                .ok_or_else(|| format!("`{flag}` takes a whole number from {least} to {most}"))?;
            request.variables.push((variable, number.to_string()));
        } else {
            request.filters.push(arg.to_owned());
        }
    }
    Ok(request)
}

fn task(checker: Checker, args: &[String]) -> Outcome {
    if args.iter().any(|arg| arg == "--help" || arg == "-h") {
        println!("{}", checker.usage());
        return Ok(());
    }
    let Request { filters, variables, list } = parse(checker, args)?;
    let program = checker.build(root(), &target_dir(checker.name()), false)?;
    let cannot_run = |error| format!("cannot run {}: {error}", program.display());

    let listing = Command::new(&program).arg("--list").output().map_err(cannot_run)?;
    let listing = String::from_utf8_lossy(&listing.stdout);
    let models = || listing.lines().filter_map(|line| line.strip_suffix(": test"));
    if models().next().is_none() {
        return Err(format!("{} holds no model", program.display()));
    }
    if let Some(filter) = filters.iter().find(|&f| !models().any(|model| model.contains(f))) {
        return Err(format!("no model's name contains `{filter}`; `--list` shows the names"));
    }

    let mut command = checker.command(&program);
    command.args(list.then_some("--list")).args(filters).envs(variables);
    let status = command.status().map_err(cannot_run)?;
    if status.success() { Ok(()) } else { Err(format!("a model has failed ({status})")) }
}

pub fn loom(args: &[String]) -> Outcome {
    task(Checker::Loom, args)
}

pub fn shuttle(args: &[String]) -> Outcome {
    task(Checker::Shuttle, args)
}

#[cfg(test)]
mod tests {
    use super::{Checker, Request, executable, parse};

    fn parsed(checker: Checker, line: &str) -> Result<Request, String> {
        parse(checker, &Vec::from_iter(line.split(' ').map(String::from)))
    }

    #[test]
    fn flags_and_filters_mix() {
        let request = parsed(Checker::Shuttle, "--seed 7 queue --iterations=3").unwrap();
        assert_eq!(request.filters, ["queue"]);
        assert_eq!(
            request.variables,
            [("MODEL_SEED", "7".into()), ("MODEL_ITERATIONS", "3".into())]
        );
    }

    #[test]
    fn the_test_program_is_told_from_a_binary_in_either_order() {
        let test = r#"{"target":{"kind":["test"]},"executable":"deps/loom-1","fresh":true}"#;
        let binary = r#"{"target":{"kind":["bin"]},"executable":"stress","fresh":true}"#;
        for messages in [[test, binary], [binary, test]] {
            assert_eq!(executable(&messages.join("\n")), Some("deps/loom-1".into()));
        }
    }

    #[test]
    fn a_bad_flag_is_named() {
        for line in ["--preemptions", "--preemptions 0", "--preemptions many", "--seed 1"] {
            let flag = line.split(' ').next().unwrap();
            assert!(parsed(Checker::Loom, line).unwrap_err().contains(&format!("`{flag}`")));
        }
    }
}
