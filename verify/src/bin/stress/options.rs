//! The command line. `xtask` compiles this file too, to refuse bad flags before it builds anything.
//!
//! The program is built again for each sanitizer and target, so it has a parser that is quick to build.

use lexopt::Arg::{Long, Short};
use lexopt::{Error, Parser, ValueExt};
use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::ops::RangeInclusive;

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
    pub fn parse(args: impl Iterator<Item = impl Into<OsString>>) -> Result<Option<Self>, Error> {
        let mut parser = Parser::from_args(args);
        let mut options = Self { seconds: 10, seed: RandomState::new().hash_one(0) };
        while let Some(arg) = parser.next()? {
            match arg {
                Long("seconds") => {
                    options.seconds = number(&mut parser, "--seconds", 1..=1_000_000)?
                }
                Long("seed") => options.seed = number(&mut parser, "--seed", 0..=u64::MAX)?,
                Long("help") | Short('h') => return Ok(None),
                _ => return Err(arg.unexpected()),
            }
        }
        Ok(Some(options))
    }
}

/// The value of `flag`, which the parser has just read.
fn number(parser: &mut Parser, flag: &str, range: RangeInclusive<u64>) -> Result<u64, Error> {
    let (value, (least, most)) = (parser.value()?, range.clone().into_inner());
    let number = value.parse().ok().filter(|number| range.contains(number));
    Ok(number.ok_or(format!("{flag} takes a number from {least} to {most}, not {value:?}"))?)
}

#[cfg(test)]
mod tests {
    use super::Options;

    fn parse(line: &str) -> Result<Option<Options>, String> {
        Options::parse(line.split(' ')).map_err(|error| error.to_string())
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
