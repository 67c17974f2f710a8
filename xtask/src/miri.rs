//! `cargo xtask miri`: the conformance suite, scaled down, under the user's Miri.

use crate::cargo::{self, Outcome};
use crate::suite::{Selection, expect_tests};
use crate::toolchain::rustup_toolchains;
use std::env;
use std::process::{Command, Stdio};

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    suite: Selection,
}

/// `cargo miri` of the current toolchain, or else of the first of rustup's that has it.
fn find() -> Result<impl Fn() -> Command, String> {
    let miri = |toolchain: Option<&str>| {
        let mut command = toolchain.map_or_else(cargo::cargo, |name| {
            let mut rustup = Command::new("rustup");
            rustup.args(["run", name, "cargo"]).env_remove("CARGO");
            rustup
        });
        command.current_dir(cargo::root()).arg("miri");
        command
    };
    let mut candidates = [None].into_iter().chain(rustup_toolchains().into_iter().map(Some));
    let found =
        candidates.find(|name| cargo::output(miri(name.as_deref()).arg("--version")).is_ok());
    let found = found.ok_or(
        "Miri is missing. `rustup toolchain install nightly --component miri,rust-src` brings it",
    )?;
    Ok(move || miri(found.as_deref()))
}

impl Flags {
    pub fn run(self) -> Outcome {
        let miri = find()?;
        // Miri interprets the test harness too, which is slow to start with thousands of tests.
        self.suite.by_scheme().iter().try_for_each(|part| run(&miri, part))
    }
}

fn run(miri: &dyn Fn() -> Command, part: &Selection) -> Outcome {
    // Miri compiles the test program itself, so its flags can choose the schemes.
    let inherited = env::var("MIRIFLAGS").unwrap_or_default();
    let flags = format!("{} {inherited}", part.cfgs().join(" "));
    let suite = |mode: &str| {
        let mut command = miri();
        command.env("MIRIFLAGS", format!("{mode} {flags}"));
        command.args(["test", "--package=verify", "--no-default-features"]);
        command.args(part.programs().iter().map(|name| format!("--test={name}")));
        command.arg("--").args(&part.filters);
        command
    };
    if !part.filters.is_empty() {
        let listing = cargo::output(suite("").arg("--list").stderr(Stdio::inherit()))?;
        expect_tests(&listing, &part.filters)?;
    }
    cargo::run(&mut suite("-Zmiri-strict-provenance"))?;
    // These are the checks that leak on purpose, or wait for a lock of parking_lot's.
    cargo::run(suite("-Zmiri-ignore-leaks -Zmiri-permissive-provenance").arg("--ignored"))
}
