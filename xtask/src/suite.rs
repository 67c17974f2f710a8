//! The native checks in a special build: under a sanitizer, or for another machine.

use crate::cargo::{self, Outcome};
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A part of the conformance suite.
#[derive(Debug, clap::Args)]
pub struct Selection {
    /// Run only the conformance tests whose names contain one of these, such as `hp::eager`
    #[arg(value_name = "FILTER")]
    pub filters: Vec<String>,
    /// Run the conformance suite on these schemes only, such as `hp,stamp_it`. That saves most of
    /// the time to compile it
    #[arg(long = "scheme", value_name = "NAMES", value_delimiter = ',', value_parser = scheme_name)]
    schemes: Vec<String>,
}

impl Selection {
    /// The same tests, a scheme at a time. A filter may name a scheme, and so prevents that.
    pub fn by_scheme(self) -> Vec<Self> {
        let alone = |name: &str| Self { filters: Vec::new(), schemes: vec![name.to_owned()] };
        match (&self.filters[..], &self.schemes[..]) {
            ([], []) => all_schemes().into_iter().map(alone).collect(),
            ([], chosen) => chosen.iter().map(|name| alone(name)).collect(),
            _ => vec![self],
        }
    }

    /// The test programs that run on the chosen schemes. A filter applies to the first alone.
    pub fn programs(&self) -> &'static [&'static str] {
        if self.filters.is_empty() { &["conformance", "counted"] } else { &["conformance"] }
    }

    /// The compiler's flags that leave the other schemes out.
    pub fn cfgs(&self) -> Vec<String> {
        let switch = (!self.schemes.is_empty()).then_some("chosen_schemes");
        let names = switch.into_iter().chain(self.schemes.iter().map(String::as_str));
        names.map(|name| format!("--cfg={name}")).collect()
    }
}

fn all_schemes() -> Vec<&'static str> {
    let list = include_str!("../../verify/src/schemes.rs").split("$callback!(").skip(1);
    let names = list.filter_map(|entry| Some(entry.split_once(", reclaim_")?.0));
    names.filter(|name| !name.contains(' ')).collect()
}

fn scheme_name(name: &str) -> Result<String, String> {
    let (name, names) = (name.replace('-', "_"), all_schemes());
    if names.contains(&&*name) {
        Ok(name)
    } else {
        Err(format!("choose from {}", names.join(", ")))
    }
}

/// Beside a test, the dependencies are built as they are for the suite, and so not a second time.
const SMALL_TEST: &str = "--test=sources";

/// A way to build the programs of `verify`, and to start them.
pub struct Build<'a> {
    /// Cargo with the build's environment and this subcommand.
    pub cargo: &'a dyn Fn(&str) -> Command,
    /// What starts the program at this path.
    pub launch: &'a dyn Fn(PathBuf) -> Command,
}

impl Build<'_> {
    /// Has cargo build the one program of this `kind` that `flags` name, and returns the command
    /// that runs it.
    fn program(&self, verb: &str, kind: &str, flags: &[&str]) -> Result<Command, String> {
        let mut command = (self.cargo)(verb);
        command.args(["--package=verify", "--no-default-features", "--features=specimen"]);
        command.arg("--message-format=json-render-diagnostics").args(flags);
        let messages = cargo::output(command.stderr(Stdio::inherit()))?;
        let path = cargo::executable(&messages, kind).ok_or(format!("cargo names no {kind}"))?;
        let mut program = (self.launch)(path);
        program.current_dir(cargo::root().join("verify"));
        Ok(program)
    }

    pub fn example(&self, name: &str) -> Result<Command, String> {
        self.program("build", "example", &["--example", name, SMALL_TEST])
    }

    pub fn test(&self, name: &str) -> Outcome {
        cargo::run(self.program("build", "test", &["--test", name])?.arg("--quiet"))
    }

    pub fn conformance(&self, selection: &Selection) -> Outcome {
        let (cfgs, filters) = (selection.cfgs(), &selection.filters);
        // With `cargo rustc`, a change of schemes compiles this one program again and no other.
        let program = |name| {
            let flags = ["--test", name, "--"].into_iter().chain(cfgs.iter().map(String::as_str));
            self.program("rustc", "test", &Vec::from_iter(flags))
        };
        if !filters.is_empty() {
            expect_tests(
                &cargo::output(program("conformance")?.arg("--list").args(filters))?,
                filters,
            )?;
        }
        selection
            .programs()
            .iter()
            .try_for_each(|name| cargo::run(program(name)?.arg("--quiet").args(filters)))
    }

    pub fn stress(&self, seconds: u64) -> Outcome {
        let flags = ["--bin=stress", SMALL_TEST];
        cargo::run(self.program("build", "bin", &flags)?.arg(format!("--seconds={seconds}")))
    }
}

/// A test program passes if it runs nothing, so this checks its `--list` first.
pub fn expect_tests(listing: &str, filters: &[String]) -> Outcome {
    if listing.contains(": test") {
        return Ok(());
    }
    Err(format!("no test's name contains `{}`", filters.join("` or `")))
}

/// Runs a program with a deliberate fault, which must fail with `report` in its messages.
pub fn expect_report(control: &mut Command, report: &str) -> Outcome {
    match cargo::output(control) {
        Err(failure) if failure.contains(report) => {
            println!("the control is caught: {report}");
            Ok(())
        }
        Err(failure) => Err(format!("the control did not report `{report}`: {failure}")),
        Ok(_) => Err(format!("the control was not caught: {control:?} passed")),
    }
}
