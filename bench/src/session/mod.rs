//! Runs a plan, group by group. Within a group every round has one trial of each cell, in a new
//! random order, so that whatever the machine does over time reaches all cells alike.

mod progress;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result};
use core_affinity::CoreId;

use crate::case::{Case, Method, grouped};
use crate::harness::{Fixture, Trial, Watch, run_scripts};
use crate::metric::{Measured, Metric};
use crate::plan::{Cell, Experiment, Extra, Group, Settings};
use crate::results::{Folder, Row};
use crate::workloads::Order;
use progress::{Progress, roughly};

/// The memory cap's guess at a node with its header, its allocator's and its retire record.
const NODE_BYTES: u64 = 64;

/// A run in progress.
pub struct Session<'a> {
    folder: &'a mut Folder,
    settings: Settings,
    cores: u32,
    pins: Vec<CoreId>,
    interrupted: &'a AtomicBool,
    /// The trials that were in the folder at the start.
    done: BTreeSet<(Experiment, Case, String, u32)>,
}

/// A cell of the group that is running.
struct Entrant {
    cell: Cell,
    /// A container that lives across trials.
    fixture: Option<Fixture>,
    failed: bool,
}

impl<'a> Session<'a> {
    pub fn new(folder: &'a mut Folder, interrupted: &'a AtomicBool) -> Result<Self> {
        let settings = folder.info.settings.clone();
        let pins = match settings.pin {
            true => {
                core_affinity::get_core_ids().context("--pin: this system cannot pin threads")?
            }
            false => Vec::new(),
        };
        let done = folder.rows().iter().map(Row::key).collect();
        Ok(Self { cores: folder.info.machine.cores, folder, settings, pins, interrupted, done })
    }

    /// Runs the trials that the folder lacks, until Ctrl-C.
    pub fn run(&mut self, groups: &[Group]) -> Result<()> {
        let (mut count, mut total) = (0, Duration::ZERO);
        for group in groups {
            for cell in &group.cells {
                let missing = self.missing(group, cell);
                count += u64::from(missing);
                total += group.estimate(cell) * missing;
            }
        }
        eprintln!(
            "Running {} trials, which will take about {}. Results go to {}\n\
             Ctrl-C keeps the finished trials, and --resume continues from there.",
            grouped(count),
            roughly(total),
            self.folder.path().display()
        );
        let mut progress = Progress::new(total);
        for group in groups {
            let unfinished = group.cells.iter().any(|cell| self.missing(group, cell) > 0);
            if unfinished && !self.is_interrupted() {
                progress.begin(format!("{}: {}", group.experiment.name(), group.case));
                self.run_group(group, &mut progress)?;
            }
        }
        Ok(())
    }

    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    fn is_done(&self, group: &Group, cell: &Cell, trial: u32) -> bool {
        self.done.contains(&(group.experiment, cell.case, cell.subject.name.to_owned(), trial))
    }

    fn missing(&self, group: &Group, cell: &Cell) -> u32 {
        (1..=group.trials).filter(|&trial| !self.is_done(group, cell, trial)).count() as u32
    }

    fn run_group(&mut self, group: &Group, progress: &mut Progress) -> Result<()> {
        let entrant = |&cell| Entrant { cell, fixture: None, failed: false };
        let mut entrants: Vec<_> = group.cells.iter().map(entrant).collect();
        let mut order = fastrand::Rng::with_seed(self.settings.seed);
        // Round zero is the warm-up.
        for round in u32::from(group.warm_up().is_none())..=group.trials {
            order.shuffle(&mut entrants);
            for entrant in &mut entrants {
                let cell = entrant.cell;
                if self.is_interrupted() || self.is_done(group, &cell, round) {
                    continue;
                }
                if !entrant.failed {
                    #[cfg(reclaim_sim)]
                    let outcome = self.simulate_trial(group, &cell, round);
                    #[cfg(not(reclaim_sim))]
                    let outcome = self.run_trial(group, entrant, round);
                    match outcome {
                        Ok(Some(measured)) if round > 0 => self.folder.append(Row {
                            experiment: group.experiment,
                            case: cell.case,
                            scheme: cell.subject.name.to_owned(),
                            trial: round,
                            measured,
                        })?,
                        Ok(_) => {}
                        Err(error) => self.fail(group, entrant, &error, progress)?,
                    }
                }
                if round > 0 {
                    progress.advance(group.estimate(&cell));
                }
            }
        }
        for entrant in &mut entrants {
            if let Some(Err(error)) = entrant.fixture.take().map(Fixture::check) {
                self.fail(group, entrant, &error, progress)?;
            }
        }
        Ok(())
    }

    /// Every cell of a round is given the same operations.
    fn seed(&self, round: u32) -> u64 {
        self.settings.seed.rotate_left(32) ^ u64::from(round)
    }

    fn garbage_cap(&self, cell: &Cell) -> u64 {
        let result_bytes =
            if cell.case.facts().holds_results { self.settings.result_bytes } else { 0 };
        (u64::from(self.settings.memory_cap_mib) << 20) / (NODE_BYTES + u64::from(result_bytes))
    }

    /// Returns `None` if Ctrl-C cut the trial short.
    #[cfg(reclaim_sim)]
    fn simulate_trial(&self, group: &Group, cell: &Cell, round: u32) -> Result<Option<Measured>> {
        use crate::harness::simulated::{Length, SimulatedTrial};
        let crate::plan::Simulation { effort, model } = self.settings.simulation;
        let trial = SimulatedTrial {
            case: cell.case,
            model,
            length: match self.settings.trial_ms {
                Some(_) => Length::Time(group.trial_length),
                None => Length::Effort(effort.unwrap_or(group.usual_effort())),
            },
            seed: self.seed(round),
            garbage_cap: self.garbage_cap(cell),
            interrupted: self.interrupted,
        };
        let order = self.order(group, cell, Watch::Garbage);
        trial.run(&|| cell.subject.build(&order))
    }

    /// Returns `None` if Ctrl-C cut the trial short.
    fn run_trial(
        &self,
        group: &Group,
        entrant: &mut Entrant,
        round: u32,
    ) -> Result<Option<Measured>> {
        let cell = entrant.cell;
        if let Method::Scripts(scripts) = cell.case.facts().method {
            // Ctrl-C at a terminal also ends the child process, which is no failure of the subject.
            let measured =
                run_scripts(scripts, cell.subject, &self.order(group, &cell, Watch::Nothing));
            return if self.is_interrupted() { Ok(measured.ok()) } else { measured.map(Some) };
        }
        let trial = Trial {
            length: group.warm_up().filter(|_| round == 0).unwrap_or(group.trial_length),
            watch: match group.extra {
                Extra::Nothing | Extra::GarbageAfterwards => Watch::Nothing,
                Extra::Garbage => Watch::Garbage,
                Extra::Latency => Watch::Latency,
            },
            seed: self.seed(round),
            cores: self.cores,
            pins: &self.pins,
            garbage_cap: self.garbage_cap(&cell),
            interrupted: self.interrupted,
        };
        let mut fixture = match entrant.fixture.take() {
            Some(fixture) => fixture,
            None => self.build(group, &cell, trial.watch)?,
        };
        let measured = fixture.run(&trial)?;
        let lifespan = group.trials_per_container();
        if lifespan > 1 && (round == 0 || !round.is_multiple_of(lifespan)) {
            entrant.fixture = Some(fixture);
            return Ok(measured);
        }
        fixture.check()?;
        match measured {
            Some(measured) if group.extra == Extra::GarbageAfterwards && round > 0 => {
                self.add_garbage(group, &cell, &trial, measured)
            }
            _ => Ok(measured),
        }
    }

    /// Runs the cell again for a quarter of the time, with its garbage counted.
    fn add_garbage(
        &self,
        group: &Group,
        cell: &Cell,
        timed: &Trial<'_>,
        mut measured: Measured,
    ) -> Result<Option<Measured>> {
        let trial = Trial { length: timed.length / 4, watch: Watch::Garbage, ..*timed };
        let mut fixture = self.build(group, cell, trial.watch)?;
        let watched = fixture.run(&trial)?;
        fixture.check()?;
        let Some(watched) = watched else { return Ok(None) };
        for metric in [Metric::GarbageMean, Metric::GarbagePeak] {
            watched.get(metric).into_iter().for_each(|value| measured.set(metric, value));
        }
        Ok(Some(measured))
    }

    fn build(&self, group: &Group, cell: &Cell, watch: Watch) -> Result<Fixture> {
        let order = self.order(group, cell, watch);
        Fixture::new(cell.case, &|| cell.subject.build(&order))
    }

    fn order(&self, group: &Group, cell: &Cell, watch: Watch) -> Order {
        Order {
            case: cell.case,
            paper_thresholds: group.paper_thresholds,
            metered: watch == Watch::Garbage,
            count_iterations: group.experiment == Experiment::StampIterations,
            result_bytes: self.settings.result_bytes,
        }
    }

    /// Takes a cell out of the run, with its earlier trials: a broken subject must not look fast.
    fn fail(
        &mut self,
        group: &Group,
        entrant: &mut Entrant,
        error: &anyhow::Error,
        progress: &Progress,
    ) -> Result<()> {
        entrant.failed = true;
        let Cell { case, subject } = entrant.cell;
        let failure =
            format!("{} failed in {} ({case}): {error:#}", subject.name, group.experiment.name());
        progress.note(&failure);
        self.folder.fail(failure, |row| {
            (row.experiment, row.case, &*row.scheme) == (group.experiment, case, subject.name)
        })
    }
}
