//! `cargo xtask bench` and `cargo xtask report`.

use crate::cargo::{Outcome, cargo, exec};

/// Builds the benchmark in release mode and runs one of its subcommands.
pub fn task(subcommand: &str, args: &[String]) -> Outcome {
    exec(cargo().args(["run", "--release", "--package", "bench", "--", subcommand]).args(args))
}
