//! `cargo xtask bench` and `cargo xtask report`.

use crate::cargo::{Outcome, cargo, exec};
use std::ffi::OsString;

// The benchmark parses its own flags, and answers `--help` itself.
#[derive(Debug, clap::Args)]
#[command(disable_help_flag = true)]
pub struct Forwarded {
    /// Passed to the benchmark, whose `--help` lists them
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    flags: Vec<OsString>,
}

impl Forwarded {
    /// Builds the benchmark in release mode and runs one of its subcommands.
    pub fn pass_to(self, subcommand: &str) -> Outcome {
        let run = ["run", "--release", "--package", "bench", "--", subcommand];
        exec(cargo().args(run).args(self.flags))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Task, parse};

    #[test]
    fn every_flag_reaches_the_benchmark() {
        for flags in ["--help", "-h", "--threads 1,2 --out=x --list"] {
            let Ok(Task::Bench(bench)) = parse(&format!("bench {flags}")) else {
                panic!("{flags}")
            };
            assert_eq!(bench.flags, Vec::from_iter(flags.split(' ')));
        }
    }
}
