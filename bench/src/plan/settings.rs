//! The flags that decide what is measured. `run.json` keeps them, so that a run can be resumed.

use clap::builder::{EnumValueParser, PossibleValuesParser, RangedI64ValueParser};
use clap::{Args, Command, FromArgMatches, ValueEnum, value_parser};
use serde::{Deserialize, Serialize};

use super::Experiment;
use super::spelling::AnySpelling;
use super::targets::Part;
use crate::case::Workload;
use crate::subjects::SUBJECTS;

/// A set of defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// Many short trials, with the library's default thresholds
    Quick,
    /// The paper's 30 trials of 8 s and its thresholds; without --experiment, its seven experiments
    Paper,
}

/// An empty list or a missing number leaves the choice to each experiment.
#[derive(Clone, Debug, Args, Serialize, Deserialize)]
pub struct Settings {
    /// Experiments to run, which --list describes [default: overview]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', hide_possible_values = true)]
    #[arg(value_parser = AnySpelling(EnumValueParser::<Experiment>::new()))]
    pub experiment: Vec<Experiment>,

    /// Measure these parts of the project's targets, which --list describes
    #[arg(long, value_name = "PART,...", value_delimiter = ',', hide_possible_values = true)]
    #[arg(value_parser = AnySpelling(EnumValueParser::<Part>::new()))]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<Part>,

    /// Run only these workloads, which --list describes
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', hide_possible_values = true)]
    #[arg(value_parser = AnySpelling(EnumValueParser::<Workload>::new()))]
    pub workload: Vec<Workload>,

    /// Run only these schemes, peers and libraries, which --list names; type names work too
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', hide_possible_values = true)]
    #[arg(value_parser = AnySpelling(PossibleValuesParser::new(SUBJECTS.iter().map(|s| s.name))))]
    pub scheme: Vec<String>,

    /// Numbers of working threads [default: follows the machine]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = between(1, 16_384))]
    pub threads: Vec<u32>,

    /// Elements in the list, queue or map at the start
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = between(0, 100_000_000))]
    pub elements: Vec<u32>,

    /// Percentages of the operations on a list, map or cell that write
    #[arg(long, value_name = "PERCENT,...", value_delimiter = ',', value_parser = between(0, 100))]
    pub updates: Vec<u32>,

    /// Trials of each scheme in each case
    #[arg(long, value_name = "N", value_parser = between(1, 10_000))]
    pub trials: Option<u32>,

    /// Length of one trial in milliseconds
    #[arg(long, value_name = "MS", value_parser = between(1, 600_000))]
    pub trial_ms: Option<u32>,

    /// Defaults for the experiments, trials and thresholds
    #[arg(long, value_name = "NAME", default_value = "quick")]
    pub preset: Preset,

    /// Seed of the random operations, and of the order of trials
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,

    /// Pin each working thread to a hardware thread, in the system's order
    #[arg(long)]
    pub pin: bool,

    /// Size of one result in the hashmap workload
    #[arg(long, value_name = "BYTES", default_value_t = 1024, value_parser = between(8, 65_536))]
    pub result_bytes: u32,

    /// End a trial early when its garbage takes about this much memory
    #[arg(long, value_name = "MIB", default_value_t = 1024, value_parser = between(1, 16 << 20))]
    pub memory_cap_mib: u32,

    #[cfg(reclaim_sim)]
    #[arg(skip)]
    #[serde(default)]
    pub simulation: super::Simulation,
}

impl Settings {
    /// Parses flags that are known to be valid.
    pub(super) fn from_flags<'a>(flags: impl IntoIterator<Item = &'a str>) -> Self {
        let command = Self::augment_args(Command::new("bench").no_binary_name(true));
        (command.try_get_matches_from(flags).and_then(|matches| Self::from_arg_matches(&matches)))
            .expect("the flags are valid")
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::from_flags([])
    }
}

fn between(least: i64, most: i64) -> RangedI64ValueParser<u32> {
    value_parser!(u32).range(least..=most)
}

/// Whether a list of choices admits `value`. An empty list admits everything.
pub fn admits<T: PartialEq<U>, U>(choices: &[T], value: &U) -> bool {
    choices.is_empty() || choices.iter().any(|choice| choice == value)
}
