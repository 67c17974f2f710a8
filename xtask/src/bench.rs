//! `cargo xtask bench`, `report` and `simulate`.

use crate::cargo::{Outcome, cargo, exec, target_dir};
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
    /// A program has one global allocator, so each has a package.
    fn package(&self) -> &'static str {
        let apart = self.flags.windows(2).any(|pair| pair == ["--allocator", "mimalloc"]);
        let joined = self.flags.iter().any(|flag| flag == "--allocator=mimalloc");
        if apart || joined { "bench-mimalloc" } else { "bench" }
    }

    /// Builds the benchmark in release mode and runs one of its subcommands.
    pub fn pass_to(self, subcommand: &str) -> Outcome {
        let run = ["run", "--release", "--package", self.package(), "--", subcommand];
        exec(cargo().args(run).args(self.flags))
    }

    /// Builds the benchmark on the simulator's atomics, and runs it.
    pub fn simulate(self) -> Outcome {
        let mut command = cargo();
        command.env_remove("CARGO_ENCODED_RUSTFLAGS").env("RUSTFLAGS", "--cfg reclaim_sim");
        command.args(["run", "--profile", "simulate", "--package", "bench", "--target-dir"]);
        exec(command.arg(target_dir("simulate")).args(["--", "run"]).args(self.flags))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Task, parse};

    #[test]
    fn the_allocator_picks_the_package() {
        for (flags, package) in [
            ("--pin --allocator mimalloc", "bench-mimalloc"),
            ("--allocator=mimalloc", "bench-mimalloc"),
            ("--allocator system --out mimalloc", "bench"),
        ] {
            let flags = flags.split(' ').map(Into::into).collect();
            assert_eq!(super::Forwarded { flags }.package(), package);
        }
    }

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
