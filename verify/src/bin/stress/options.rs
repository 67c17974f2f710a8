//! The command line. `xtask` compiles this file too, to refuse bad flags before it builds anything.

use std::hash::{BuildHasher, RandomState};

pub const USAGE: &str = "\
Usage: cargo xtask stress [--seconds N] [--seed S]

Runs all containers on all schemes with 2 to 256 threads that start and stop, and checks their
contents and drop counts after each round. Every scheme gets at least one round.

  --seconds N  how long to go on, from 1 to 1000000 (default: 10)
  --seed S     repeats the rounds and calls of an earlier run, though not its thread schedule";

#[derive(Debug, PartialEq)]
pub struct Options {
    pub seconds: u64,
    pub seed: u64,
}

impl Options {
    /// Returns `None` if help is asked for.
    pub fn parse(mut args: impl Iterator<Item = String>) -> Result<Option<Self>, String> {
        let mut options = Self { seconds: 10, seed: RandomState::new().hash_one(0) };
        while let Some(arg) = args.next() {
            let (flag, attached) = arg.split_once('=').map_or((&*arg, None), |(f, v)| (f, Some(v)));
            let (field, range) = match flag {
                "--help" | "-h" => return Ok(None),
                "--seconds" => (&mut options.seconds, 1..=1_000_000),
                "--seed" => (&mut options.seed, 0..=u64::MAX),
                _ => return Err(format!("there is no flag `{flag}`")),
            };
            let value = attached.map(str::to_owned).or_else(|| args.next());
            let value = value.ok_or_else(|| format!("`{flag}` needs a number"))?;
            *field =
                value.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
                    let (low, high) = range.into_inner();
                    format!("`{flag}` takes a whole number from {low} to {high}, not `{value}`")
                })?;
        }
        Ok(Some(options))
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
