//! What is different about the plan of `cargo xtask simulate`.

use std::time::Duration;

use super::{Experiment, Group, Settings};
use crate::case::{Case, Method, value_name};

/// Whether this is the program behind `cargo xtask simulate`.
pub const SIMULATING: bool = cfg!(reclaim_sim);

/// The command that runs this program.
pub const COMMAND: &str = if SIMULATING { "cargo xtask simulate" } else { "cargo xtask bench" };

/// The most threads that an experiment simulates, unless flags ask for more.
#[cfg(reclaim_sim)]
pub const VIRTUAL_CORES: u32 = 256;

/// The flags that only a simulation has.
#[cfg(reclaim_sim)]
#[derive(Clone, Copy, Debug, Default, clap::Args, serde::Serialize, serde::Deserialize)]
pub struct Simulation {
    /// Length of one trial in thousands of accesses per thread, where a transfer counts as 17; or
    /// give --trial-ms, in virtual time [default: 200, and 1500 for hashmap and some targets]
    #[arg(long, value_name = "N", conflicts_with_all = ["trial_ms", "resume"])]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub effort: Option<u32>,

    #[command(flatten)]
    pub model: simulator::Model,
}

/// Why `case` cannot be simulated in `experiment`, if this program simulates and it cannot.
pub(super) fn obstacle(experiment: Experiment, case: &Case) -> Option<&'static str> {
    let obstacle = match (experiment, case.facts().method) {
        (Experiment::Oversubscribed, _) => "each virtual thread has a core to itself",
        (Experiment::Latency, _) => "a simulation does not time single operations",
        (Experiment::Memory, _) => "every simulated trial samples its garbage, on a new container",
        (_, Method::Steady | Method::Bursts { .. }) => return None,
        (_, Method::Charged | Method::Quota(_) | Method::Scripts(_)) => {
            "only workloads that run until time is up can be simulated"
        }
    };
    SIMULATING.then_some(obstacle)
}

impl Group {
    /// The usual length of a simulated trial, in thousands of accesses per thread.
    pub fn usual_effort(&self) -> u32 {
        // Garbage and batch sizes take many retires to settle, and a simulation has 1,000 lookups.
        let is_retiring_target =
            self.experiment == Experiment::Targets && !self.case.is_read_only();
        if is_retiring_target || self.case.facts().holds_results { 1500 } else { 200 }
    }

    /// A guess at the wall time of one simulated trial of `case`.
    pub(super) fn simulation_estimate(&self, case: &Case) -> Duration {
        Duration::from_micros(10) * self.usual_effort() * case.threads
            + Duration::from_micros(2) * case.keys()
            + Duration::from_millis(5)
    }
}

/// A sentence for each thing that the flags ask for, and that only the other program can do.
pub(super) fn impossible(settings: &Settings) -> Vec<String> {
    let mut sentences = Vec::new();
    for &experiment in &settings.experiment {
        let cases = experiment.cases(&[]);
        let obstacles: Option<Vec<_>> = cases.iter().map(|c| obstacle(experiment, c)).collect();
        if let Some(why) = obstacles.and_then(|mut all| all.pop()) {
            sentences.push(format!("--experiment {} is left out: {why}", experiment.name()));
        }
    }
    for &workload in &settings.workload {
        if let Some(why) = obstacle(Experiment::Scaling, &Case::new(workload)) {
            sentences.push(format!("--workload {} is left out: {why}", workload.name()));
        }
    }
    for part in settings.targets.iter().filter(|part| part.is_simulated() != SIMULATING) {
        let other = if SIMULATING { "bench" } else { "simulate" };
        sentences.push(format!(
            "--targets {} is left out: `cargo xtask {other}` runs it",
            value_name(part)
        ));
    }
    if SIMULATING && settings.pin {
        sentences.push("--pin has no effect: a virtual thread never leaves its core".to_owned());
    }
    sentences
}
