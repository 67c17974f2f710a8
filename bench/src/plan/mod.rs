//! Turns the flags into the groups of cells that a run measures.

mod experiment;
mod settings;
mod simulated;
mod spelling;
pub mod targets;
mod unused;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use clap::ValueEnum;

use crate::case::{Case, Company, Method, Parameter, grouped, vary};
use crate::subjects::{PAPER_STAMP_IT, SUBJECTS, Subject};
use experiment::Effort;
pub use experiment::{Experiment, MEMORY_SERIES};
use settings::admits;
pub use settings::{Preset, Settings};
use simulated::obstacle;
pub use simulated::{COMMAND, SIMULATING};
#[cfg(reclaim_sim)]
pub use simulated::{Simulation, VIRTUAL_CORES};
pub use unused::unused;

/// A case on a subject.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub case: Case,
    pub subject: &'static Subject,
}

/// What the trials of a group record besides time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extra {
    Nothing,
    /// Garbage, sampled during the trial.
    Garbage,
    /// Garbage, sampled in a short second run, so that the peers are timed without their meters.
    GarbageAfterwards,
    Latency,
}

/// Cells whose trials are interleaved, and can be compared round by round.
#[derive(Clone, Debug)]
pub struct Group {
    pub experiment: Experiment,
    /// The case of the cells, or the one that those with another case are compared with.
    pub case: Case,
    pub cells: Vec<Cell>,
    pub trials: u32,
    pub trial_length: Duration,
    pub extra: Extra,
    pub paper_thresholds: bool,
}

impl Group {
    /// How many trials run on one container before it is checked and replaced. A new container
    /// for each trial keeps one lucky layout in memory from deciding all rounds.
    pub fn trials_per_container(&self) -> u32 {
        let case = self.case;
        if self.experiment == Experiment::Memory {
            MEMORY_SERIES
        } else if case.facts().holds_results || case.keys() > 20_000 {
            self.trials
        } else {
            1
        }
    }

    /// The length of the round that comes first and is not recorded, if there is one. Garbage is
    /// watched from a cold start, as in the paper.
    pub fn warm_up(&self) -> Option<Duration> {
        let case = self.case;
        let cold = matches!(self.experiment, Experiment::Memory | Experiment::Oversubscribed)
            || SIMULATING
            || case.stalled
            || matches!(case.facts().method, Method::Scripts(_));
        (!cold).then(|| self.trial_length.min(Duration::from_millis(50)))
    }

    /// A guess at the wall time of one trial of `cell`, with its share of the overheads.
    pub fn estimate(&self, cell: &Cell) -> Duration {
        if SIMULATING {
            return self.simulation_estimate(&cell.case);
        }
        let (case, length) = (cell.case, self.trial_length);
        let facts = case.facts();
        let filling =
            Duration::from_nanos(facts.size.map_or(0, |size| size.ns_each).into()) * case.elements;
        let work = match facts.method {
            Method::Scripts(_) => return filling + Duration::from_millis(3),
            Method::Quota(operations) => Duration::from_nanos(60) * operations,
            _ if self.extra == Extra::GarbageAfterwards => length + length / 4,
            _ => length,
        };
        let warm_ups = (length / 8).min(Duration::from_millis(50))
            + self.warm_up().unwrap_or_default() / self.trials;
        let gone = if let Company::Gone(count) = facts.company { count } else { 0 };
        let threads = Duration::from_micros(80) * (case.threads + case.idle_threads + gone + 25);
        work + warm_ups + filling / self.trials_per_container() + threads
    }
}

/// The groups that `settings` ask for on a machine with `cores` hardware threads.
pub fn plan(settings: &Settings, cores: u32) -> Result<Vec<Group>> {
    let mut groups = Vec::new();
    for experiment in experiments(settings) {
        let cells = match experiment {
            Experiment::Targets => target_cells(settings),
            _ => experiment_cells(experiment, settings, cores)?,
        };
        groups.extend(
            cells.into_iter().map(|(case, cells)| group(experiment, case, cells, settings, cores)),
        );
    }
    if groups.is_empty() {
        if let Some(sentence) = simulated::impossible(settings).first() {
            bail!("nothing to measure: {sentence}");
        }
        let names: Vec<_> = experiments(settings).into_iter().map(Experiment::name).collect();
        bail!(
            "nothing to measure: {} has no case that fits --workload, --scheme, --threads, \
             --elements and --updates together; --list shows what runs where",
            names.join(", ")
        );
    }
    Ok(groups)
}

fn experiments(settings: &Settings) -> Vec<Experiment> {
    let asked = &settings.experiment;
    let chosen = |experiment: &Experiment| match experiment {
        Experiment::All => false,
        _ if asked.contains(experiment) => true,
        Experiment::Targets if !settings.targets.is_empty() => true,
        _ if !asked.is_empty() => {
            asked.contains(&Experiment::All)
                && !matches!(experiment, Experiment::Overview | Experiment::Scaling)
        }
        _ if !settings.targets.is_empty() => false,
        _ if settings.preset == Preset::Paper => experiment.is_from_paper(),
        _ if SIMULATING => *experiment == Experiment::Scaling,
        _ => *experiment == Experiment::Overview,
    };
    Experiment::value_variants().iter().copied().filter(chosen).collect()
}

/// Flags replace an experiment's thread counts, sizes and shares of updates.
fn experiment_cells(
    experiment: Experiment,
    settings: &Settings,
    cores: u32,
) -> Result<Vec<(Case, Vec<Cell>)>> {
    let mut cases = experiment.cases(&settings.workload);
    cases.retain(|case| admits(&settings.workload, &case.workload));
    cases.retain(|case| obstacle(experiment, case).is_none());
    cases = vary(cases, Parameter::Elements, &settings.elements);
    cases = vary(cases, Parameter::Updates, &settings.updates);

    let mut seen = BTreeSet::new();
    let mut groups = Vec::new();
    for case in cases {
        let facts = case.facts();
        if let Some(size) = facts.size {
            let (elements, workload) = (case.elements, case.workload.name());
            ensure!(
                elements <= size.most,
                "--elements {elements} is too many for the {workload} workload, which takes at most {}",
                grouped(size.most.into())
            );
            ensure!(
                elements >= size.least,
                "--elements {elements} leaves the {workload} workload nothing to do"
            );
        }
        let threads = match facts.usual_threads {
            _ if experiment == Experiment::BaseCost || facts.is_fixed_work() => vec![1],
            _ if !settings.threads.is_empty() => settings.threads.clone(),
            Some(threads) => vec![threads],
            None => experiment.thread_counts(cores),
        };
        for case in vary(vec![case], Parameter::Threads, &threads) {
            let cells: Vec<_> = (SUBJECTS.iter())
                .filter(|subject| {
                    // With the paper's thresholds, `stamp-it` is the paper's algorithm already.
                    let is_double =
                        subject.name == PAPER_STAMP_IT && settings.preset == Preset::Paper;
                    admits(&settings.scheme, &subject.name)
                        && !(is_double && settings.scheme.is_empty())
                        && subject.supports(&case)
                        && experiment.includes(subject, &case, !settings.scheme.is_empty())
                })
                .map(|subject| Cell { case, subject })
                .collect();
            if !cells.is_empty() && seen.insert(case) {
                groups.push((case, cells));
            }
        }
    }
    Ok(groups)
}

/// A target is tied to its case, so here flags only choose among them.
fn target_cells(settings: &Settings) -> Vec<(Case, Vec<Cell>)> {
    let mut groups = BTreeMap::<Case, Vec<Cell>>::new();
    for target in targets::targets(&settings.targets, SIMULATING) {
        let case = target.ours.case;
        let fits =
            |parameter, choices| !case.has(parameter) || admits(choices, &case.get(parameter));
        if !(admits(&settings.workload, &case.workload)
            && fits(Parameter::Threads, &settings.threads)
            && fits(Parameter::Elements, &settings.elements)
            && fits(Parameter::Updates, &settings.updates))
        {
            continue;
        }
        for (case, name) in target.cells().filter(|(_, name)| admits(&settings.scheme, name)) {
            let subject = Subject::named(name).expect("a target names only subjects");
            let cells = groups.entry(target.baseline()).or_default();
            if !cells.iter().any(|cell| (cell.case, cell.subject.name) == (case, name)) {
                cells.push(Cell { case, subject });
            }
        }
    }
    groups.into_iter().collect()
}

fn group(
    experiment: Experiment,
    case: Case,
    cells: Vec<Cell>,
    settings: &Settings,
    cores: u32,
) -> Group {
    let as_in_paper = settings.preset == Preset::Paper
        && !matches!(
            experiment,
            Experiment::Targets | Experiment::MapScale | Experiment::Promptness
        );
    let effort = match experiment {
        // The same seed gives the same result.
        _ if SIMULATING => Effort { trials: 1, trial_ms: 1 },
        // The paper runs its series of five trials twenty times.
        Experiment::Memory if as_in_paper => Effort { trials: 20 * MEMORY_SERIES, trial_ms: 8000 },
        _ if as_in_paper => Effort { trials: 30, trial_ms: 8000 },
        Experiment::Targets => {
            Effort { trials: case.facts().rounds, trial_ms: case.facts().trial_ms }
        }
        _ => experiment.effort(cores),
    };
    let mut group = Group {
        experiment,
        case,
        cells,
        trials: settings.trials.unwrap_or(effort.trials),
        trial_length: Duration::from_millis(settings.trial_ms.unwrap_or(effort.trial_ms).into()),
        extra: Extra::Nothing,
        paper_thresholds: as_in_paper,
    };
    group.extra = match experiment {
        Experiment::Latency => Extra::Latency,
        Experiment::Memory | Experiment::Oversubscribed => Extra::Garbage,
        _ if case.stalled => Extra::Garbage,
        Experiment::Overview if case.is_read_only() => Extra::Nothing,
        // Two containers of one peer would mix their garbage in its process-wide domain.
        Experiment::Overview if group.trials_per_container() > 1 => Extra::Garbage,
        Experiment::Overview => Extra::GarbageAfterwards,
        _ => Extra::Nothing,
    };
    group
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(flags: &str) -> Settings {
        Settings::from_flags(flags.split_whitespace())
    }

    fn planned(flags: &str, cores: u32) -> Vec<Group> {
        plan(&settings(flags), cores).unwrap()
    }

    #[test]
    fn a_name_may_be_spelled_as_its_type_is() {
        let typed = settings(
            "--scheme NewEpoch,HazardPointers,reclaim_stampit::RelaxedStampIt,UnpaddedLfrc,stamp_it,QSR,DashMap \
             --workload SegmentQueue,GuardPtr,RcuCell --experiment base_cost",
        );
        let schemes = "new-epoch hp stamp-it-relaxed lfrc-unpadded-20 stamp-it qsr dashmap";
        assert_eq!(typed.scheme.join(" "), schemes);
        assert_eq!(
            Vec::from_iter(typed.workload.iter().map(|w| w.name())),
            ["segment-queue", "guard", "cell"]
        );
        assert_eq!(typed.experiment, [Experiment::BaseCost]);
    }

    #[test]
    fn a_flag_without_effect_is_named() {
        let warnings = |flags| unused(&settings(flags), &planned(flags, 2));
        for (flags, expected) in [
            ("--experiment base-cost --threads 8", "--threads 8 has no effect on base-cost"),
            (
                "--experiment base-cost,threads --threads 8",
                "--threads 8 has no effect on base-cost",
            ),
            ("--workload list,grow --threads 8", "--threads has no effect on grow"),
            ("--experiment targets --threads 2,8", "--threads 8 has no effect on targets"),
            ("--workload guard --elements 5", "--elements 5 has no effect"),
            ("--workload queue --updates 5", "--updates 5 has no effect"),
            ("--workload grow --trial-ms 5", "--trial-ms has no effect"),
            ("--workload list --result-bytes 64", "--result-bytes has no effect"),
            ("--experiment targets --preset paper", "--preset paper has no effect"),
            ("--workload list --scheme hp,papaya", "--scheme papaya is left out"),
        ] {
            let warnings = warnings(flags);
            assert!(warnings.len() == 1 && warnings[0].starts_with(expected), "{warnings:?}");
        }
        for flags in ["", "--preset paper", "--threads 1,8 --elements 5 --updates 5 --trial-ms 5"] {
            assert_eq!(warnings(flags), [""; 0]);
        }
    }

    #[test]
    fn the_plain_command_is_planned_well_within_three_minutes_on_any_machine() {
        for cores in [1, 2, 8, 256] {
            let groups = planned("", cores);
            let of_group = |group: &Group| {
                group.cells.iter().map(|cell| group.estimate(cell)).sum::<Duration>() * group.trials
            };
            assert!(groups.iter().map(of_group).sum::<Duration>() < Duration::from_secs(130));
            assert_eq!(groups.iter().map(|group| group.case.threads).max(), Some(cores));
        }
    }

    #[test]
    fn the_paper_preset_has_the_papers_protocol_and_leaves_the_targets_alone() {
        let groups = planned("--preset paper", 256);
        let experiments: BTreeSet<_> = groups.iter().map(|group| group.experiment).collect();
        assert_eq!(experiments.len(), 7);
        for group in &groups {
            assert!(group.paper_thresholds && group.trial_length == Duration::from_secs(8));
            assert_eq!(group.trials, if group.experiment == Experiment::Memory { 100 } else { 30 });
        }
        let targets = planned("--preset paper --experiment targets", 2);
        assert!(targets.iter().all(|group| !group.paper_thresholds && group.trials <= 21));
    }

    #[test]
    fn both_sides_of_every_target_are_in_one_group() {
        let groups = planned("--experiment targets", 2);
        for target in targets::targets(&[], false) {
            let has_all = |group: &Group| {
                target.cells().all(|(case, name)| {
                    group.cells.iter().any(|cell| {
                        (cell.case, cell.subject.name) == (case, name)
                            && cell.subject.supports(&case)
                    })
                })
            };
            assert!(groups.iter().any(has_all), "{target:?}");
        }
    }

    #[test]
    fn the_parts_of_the_targets_run_alone_and_add_up_to_all() {
        let cells = |flags: &str| -> BTreeSet<_> {
            let groups = planned(flags, 2);
            assert!(groups.iter().all(|group| group.experiment == Experiment::Targets));
            groups
                .iter()
                .flat_map(|g| &g.cells)
                .map(|cell| (cell.case, cell.subject.name))
                .collect()
        };
        let (all, mut together) = (cells("--experiment targets"), BTreeSet::new());
        for part in targets::Part::value_variants().iter().filter(|part| !part.is_simulated()) {
            let alone = cells(&format!("--targets {}", crate::case::value_name(part)));
            assert!(alone.len() < all.len());
            together.extend(alone);
        }
        assert_eq!(together, all);
    }

    #[test]
    fn flags_replace_an_experiments_values_and_repeats_count_once() {
        let groups =
            planned("--workload list --scheme hp --threads 3,3 --elements 7 --updates 5", 2);
        assert_eq!(groups.len(), 1);
        assert_eq!(groups[0].case, Case { threads: 3, elements: 7, ..Case::list(5) });
        assert_eq!(groups[0].cells.len(), 1);
    }
}
