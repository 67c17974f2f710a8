//! The command line. `xtask` compiles this file too, to refuse bad flags before it builds anything.

use clap::{Parser, error::ErrorKind, value_parser};
use std::hash::{BuildHasher, RandomState};

pub const USAGE: &str = "\
Usage: cargo xtask stress [--seconds N] [--seed S]

Runs all containers on all schemes with 2 to 256 threads that start and stop, and checks their
contents and drop counts after each round. Every scheme gets at least one round.

  --seconds N  how long to go on, from 1 to 1000000 (default: 10)
  --seed S     repeats the rounds and calls of an earlier run, though not its thread schedule";

#[derive(Debug, PartialEq, Parser)]
#[command(override_help = USAGE, no_binary_name = true, args_override_self = true)]
pub struct Options {
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub seconds: u64,
    #[arg(long, default_value_t = RandomState::new().hash_one(0), allow_negative_numbers = true)]
    pub seed: u64,
}

impl Options {
    /// Returns `None` if help is asked for.
    pub fn parse(args: impl Iterator<Item = String>) -> Result<Option<Self>, String> {
        match Self::try_parse_from(args) {
            Ok(options) => Ok(Some(options)),
            Err(error) if error.kind() == ErrorKind::DisplayHelp => Ok(None),
            Err(error) => {
                let message = error.to_string();
                let cause = message.lines().next().unwrap_or_default();
                Err(cause.trim_start_matches("error: ").to_owned())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Options;

    fn parse(line: &str) -> Result<Option<Options>, String> {
        Options::parse(line.split(' ').map(str::to_owned))
    }

    #[test]
    fn values_follow_a_space_or_an_equals_sign() {
        assert_eq!(parse("--seconds 3 --seed=0"), Ok(Some(Options { seconds: 3, seed: 0 })));
        assert_eq!(parse("--seed 1 --help"), Ok(None));
    }

    #[test]
    fn an_error_names_the_flag() {
        for line in ["--seconds 0", "--seconds 1000001", "--seconds", "--seed -1", "--secs 1"] {
            assert!(parse(line).unwrap_err().contains(line.split(' ').next().unwrap()), "{line}");
        }
    }
}
