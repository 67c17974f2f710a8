//! `cargo xtask sanitize` and `cargo xtask tsan`: the native checks under the two sanitizers.

use crate::cargo::{self, Outcome};
use crate::suite::{Build, Selection, expect_report};
use crate::toolchain::{Toolchain, host_triple};
use std::env;
use std::process::Command;

/// Reports have line numbers unless the user sets this, as to `false` for a quicker build.
const DEBUG_INFO: &str = "CARGO_PROFILE_DEV_DEBUG";

#[derive(Debug, clap::Args)]
pub struct Address {
    #[command(flatten)]
    suite: Selection,
}

#[derive(Debug, clap::Args)]
pub struct Thread {
    #[command(flatten)]
    suite: Selection,
    /// How long the stress run goes on. Every scheme gets at least one round
    #[arg(long, value_name = "N", default_value_t = 20)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seconds: u64,
}

/// Adds a subcommand to `cargo`. The explicit target keeps the sanitizer out of build scripts.
fn sanitized(mut cargo: Command, sanitizer: &str, subcommand: &str, host: &str) -> Command {
    cargo::add_unstable_flags(&mut cargo, &format!("-Zsanitizer={sanitizer}"));
    cargo.env(DEBUG_INFO, env::var_os(DEBUG_INFO).unwrap_or_else(|| "line-tables-only".into()));
    cargo.args([subcommand, "--target", host]);
    cargo
}

/// A program with the sanitizer's `options` in `variable`. The user's own win.
fn with_options(mut program: Command, variable: &str, options: &str) -> Command {
    program.env(variable, format!("{options}:{}", env::var(variable).unwrap_or_default()));
    program
}

impl Address {
    pub fn run(self) -> Outcome {
        let (toolchain, host) = (Toolchain::own(), host_triple()?);
        // Fake stacks make each of the many short threads slow to start.
        let options = "detect_leaks=1:detect_stack_use_after_return=0";
        let build = Build {
            cargo: &|verb| sanitized(toolchain.cargo("sanitize"), "address", verb, &host),
            launch: &|path| with_options(Command::new(path), "ASAN_OPTIONS", options),
        };
        build.conformance(&self.suite)?;
        if self.suite.filters.is_empty() {
            build.test("memory")?;
            build.stress(5)?;
        }
        Ok(())
    }
}

impl Thread {
    pub fn run(self) -> Outcome {
        let (toolchain, host) = (Toolchain::with_source()?, host_triple()?);
        toolchain.provide_runtime("tsan", &host)?;
        let build = Build {
            cargo: &|verb| {
                let mut cargo = sanitized(toolchain.cargo("tsan"), "thread", verb, &host);
                // The sanitizer must see the standard library's own synchronisation.
                cargo.arg("-Zbuild-std");
                cargo
            },
            launch: &|path| with_options(Command::new(path), "TSAN_OPTIONS", "halt_on_error=1"),
        };
        expect_report(build.example("unsound")?.arg("race"), "data race")?;
        build.conformance(&self.suite)?;
        if self.suite.filters.is_empty() { build.stress(self.seconds) } else { Ok(()) }
    }
}
