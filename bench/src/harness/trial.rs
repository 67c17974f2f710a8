//! One trial: start the threads, let them work until time is up, and watch.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};
use std::sync::{RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use core_affinity::CoreId;
use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;
use reclaim_stampit::Iterations;

use super::Fixture;
use crate::case::{Case, PAPER_REGION, Workload};
use crate::results::{Measured, Metric};
use crate::workloads::{Tally, Tracked, Worker};

/// Samples of the garbage in one trial, as in the paper.
pub const SAMPLES: u32 = 50;
/// The length of a trial of [`Workload::Replace`].
const REPLACEMENTS: u64 = 1_000_000;
/// The longest that Ctrl-C or a passed memory cap goes unnoticed.
const POLL: Duration = Duration::from_millis(50);

/// What a trial records besides the time per operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    Nothing,
    /// The garbage, [`SAMPLES`] times.
    Garbage,
    /// The time of each operation.
    Latency,
}

/// How to run one trial.
#[derive(Clone, Copy, Debug)]
pub struct Trial<'a> {
    pub length: Duration,
    pub watch: Watch,
    pub seed: u64,
    /// The hardware threads of the machine.
    pub cores: u32,
    /// Workers are pinned to these in turn, if there are any.
    pub pins: &'a [CoreId],
    /// The trial ends early once it has more garbage than this.
    pub garbage_cap: u64,
    /// Set by Ctrl-C.
    pub interrupted: &'a AtomicBool,
}

#[derive(Clone, Copy)]
enum Phase {
    Waiting,
    WarmingUp,
    Timed,
    Over,
}

/// Tells the workers what to do. It carries no data, so every access is relaxed.
#[derive(Default)]
struct Signal(CachePadded<AtomicU8>);

impl Signal {
    fn set(&self, phase: Phase) {
        self.0.store(phase as u8, Relaxed);
    }

    fn is(&self, phase: Phase) -> bool {
        self.0.load(Relaxed) == phase as u8
    }
}

/// Ends the trial on every way out of the scope, which would otherwise wait for ever.
struct EndOnDrop<'a>(&'a Signal);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        self.0.set(Phase::Over);
    }
}

/// What one worker did while it was timed.
struct Shift {
    operations: u64,
    start: Instant,
    end: Instant,
    latencies: Option<Histogram<u64>>,
    tally: Tally,
}

/// Operations between two looks at the signal: enough to hide the `dyn` call, and few enough to
/// stop soon.
fn batch(case: &Case) -> u32 {
    match case.workload {
        Workload::Hashmap => 1,
        Workload::List if case.elements > 25 => PAPER_REGION,
        Workload::Guard | Workload::Cell => 40 * PAPER_REGION,
        _ => 5 * PAPER_REGION,
    }
}

impl Fixture {
    /// Runs one trial. Returns `None` if Ctrl-C cut it short.
    pub fn run(&mut self, trial: &Trial<'_>) -> Result<Option<Measured>> {
        let mut seeds = fastrand::Rng::with_seed(trial.seed);
        let mut hire = |count: u32| -> Vec<Worker> {
            let worker = |_| {
                self.workers += 1;
                Worker { id: self.workers, rng: seeds.fork(), tally: Tally::default() }
            };
            (0..count).map(worker).collect()
        };
        let (active, idle) = (hire(self.case.threads), hire(self.case.idle_threads));
        let iterations_before = self.domain.iterations();
        let (mut measured, shifts, tallies) = self.run_threads(trial, active, idle)?;

        for tally in shifts.iter().map(|shift| &shift.tally).chain(&tallies) {
            self.total.merge(tally);
        }
        record_times(&mut measured, &shifts, trial.cores);
        record_latencies(&mut measured, &shifts)?;
        if let Some((before, after)) = iterations_before.zip(self.domain.iterations()) {
            record_iterations(&mut measured, &before, &after);
        }
        Ok((!trial.interrupted.load(Relaxed)).then_some(measured))
    }

    /// Returns what was watched, the workers' shifts, and the tallies of the sleeping threads.
    fn run_threads(
        &self,
        trial: &Trial<'_>,
        active: Vec<Worker>,
        idle: Vec<Worker>,
    ) -> Result<(Measured, Vec<Shift>, Vec<Tally>)> {
        let (signal, gate) = (&Signal::default(), &RwLock::new(()));
        thread::scope(|scope| {
            let _end = EndOnDrop(signal);
            let closed = gate.write();
            // Each thread drops its sender once it is in place, or by panicking.
            let (arriving, all_arrived) = mpsc::channel::<()>();

            let mut sleepers = Vec::new();
            for mut worker in idle {
                let arriving = arriving.clone();
                sleepers.push(self.ledger.spawn(scope, move || {
                    self.job.run(&mut worker, batch(&self.case).min(PAPER_REGION));
                    self.domain.offline();
                    drop(arriving);
                    drop(gate.read());
                    worker.tally
                })?);
            }
            if self.case.stalled {
                let mut arriving = Some(arriving.clone());
                sleepers.push(self.ledger.spawn(scope, move || {
                    self.domain.hold_guard(Tracked(0), &mut || {
                        drop(arriving.take());
                        drop(gate.read());
                    });
                    let mut tally = Tally::default();
                    tally.created = 1;
                    tally
                })?);
            }
            let mut workers = Vec::new();
            for (index, worker) in active.into_iter().enumerate() {
                let arriving = arriving.clone();
                let core = trial.pins.iter().cycle().nth(index).copied();
                workers.push(self.ledger.spawn(scope, move || {
                    let pinned = core.is_none_or(core_affinity::set_for_current);
                    drop(arriving);
                    ensure!(pinned, "the system refused to pin a thread; run without --pin");
                    self.work(worker, signal, trial.watch)
                })?);
            }
            drop(arriving);
            let _ = all_arrived.recv();

            let measured = self.watch(trial, signal);
            signal.set(Phase::Over);
            let shifts: Vec<_> = workers.into_iter().map(|worker| worker.join()?).collect();
            drop(closed);
            let tallies: Result<_> = sleepers.into_iter().map(|sleeper| sleeper.join()).collect();
            Ok((measured, shifts.into_iter().collect::<Result<_>>()?, tallies?))
        })
    }

    fn work(&self, mut worker: Worker, signal: &Signal, watch: Watch) -> Result<Shift> {
        // A worker that is done, or has panicked, ends the trial for all.
        let _end = EndOnDrop(signal);
        let batch = batch(&self.case);
        let quota = if self.case.workload == Workload::Replace { REPLACEMENTS } else { u64::MAX };
        let mut latencies = match watch {
            Watch::Latency => Some(Histogram::new_with_max(3_600_000_000_000, 2)?),
            Watch::Nothing | Watch::Garbage => None,
        };
        while signal.is(Phase::Waiting) {
            thread::yield_now();
        }
        while signal.is(Phase::WarmingUp) {
            self.job.run(&mut worker, batch);
        }
        let (start, mut operations) = (Instant::now(), 0);
        loop {
            match &mut latencies {
                None => self.job.run(&mut worker, batch),
                Some(latencies) => {
                    for _ in 0..batch {
                        let before = Instant::now();
                        self.job.run(&mut worker, 1);
                        latencies.saturating_record(before.elapsed().as_nanos() as u64);
                    }
                }
            }
            operations += u64::from(batch);
            if operations >= quota || signal.is(Phase::Over) {
                let end = Instant::now();
                return Ok(Shift { operations, start, end, latencies, tally: worker.tally });
            }
        }
    }

    /// Leads the workers through the phases, asleep except to take a sample.
    fn watch(&self, trial: &Trial<'_>, signal: &Signal) -> Measured {
        let advance = |phase: Phase| signal.0.fetch_max(phase as u8, Relaxed);
        let until_quota = self.case.workload == Workload::Replace;
        if trial.watch != Watch::Garbage && !until_quota {
            advance(Phase::WarmingUp);
            thread::sleep((trial.length / 8).min(POLL));
        }
        advance(Phase::Timed);
        let start = Instant::now();
        let (ticks, period) = match trial.watch {
            _ if until_quota => (u32::MAX, Duration::from_millis(1)),
            Watch::Garbage => (SAMPLES, trial.length / SAMPLES),
            Watch::Nothing | Watch::Latency => (1, trial.length),
        };
        let (mut samples, mut capped) = (Vec::new(), false);
        for tick in 1..=ticks {
            let (mut garbage, mut over);
            loop {
                thread::sleep((period * tick).saturating_sub(start.elapsed()).min(POLL));
                over = signal.is(Phase::Over) || trial.interrupted.load(Relaxed);
                garbage = self.garbage();
                capped |= garbage > Some(trial.garbage_cap);
                if over || capped || start.elapsed() >= period * tick {
                    break;
                }
            }
            samples.extend(garbage);
            if over || capped {
                break;
            }
        }

        let mut measured = Measured::default();

        measured.set(Metric::Capped, f64::from(capped));
        if let (Watch::Garbage, Some(&peak)) = (trial.watch, samples.iter().max()) {
            let mean = samples.iter().sum::<u64>() as f64 / samples.len() as f64;
            measured.set(Metric::GarbageMean, mean);
            measured.set(Metric::GarbagePeak, peak as f64);
            if !until_quota {
                measured.samples = samples;
            }
        }
        measured
    }
}

fn record_times(measured: &mut Measured, shifts: &[Shift], cores: u32) {
    let threads = shifts.len() as f64;
    let operations = shifts.iter().map(|shift| shift.operations).sum::<u64>() as f64;
    let first = shifts.iter().map(|shift| shift.start).min();
    let last = shifts.iter().map(|shift| shift.end).max();
    let wall_ns = first.zip(last).map_or(0.0, |(first, last)| (last - first).as_nanos() as f64);
    let per_operation = if shifts.len() > cores as usize {
        // A thread that the scheduler starves, or starts late, would decide a mean over threads.
        wall_ns * threads / operations
    } else {
        let own_mean =
            |shift: &Shift| (shift.end - shift.start).as_nanos() as f64 / shift.operations as f64;
        shifts.iter().map(own_mean).sum::<f64>() / threads
    };
    measured.set(Metric::ElapsedMs, wall_ns / 1e6);
    measured.set(Metric::NsPerOp, per_operation);
    measured.set(Metric::Operations, operations);
}

fn record_latencies(measured: &mut Measured, shifts: &[Shift]) -> Result<()> {
    let mut histograms = shifts.iter().filter_map(|shift| shift.latencies.as_ref());
    let Some(mut all) = histograms.next().cloned() else { return Ok(()) };
    histograms.try_for_each(|other| all.add(other)).context("cannot merge the latencies")?;
    let quantiles =
        [(Metric::P50, 0.5), (Metric::P99, 0.99), (Metric::P999, 0.999), (Metric::Max, 1.0)];
    for (metric, quantile) in quantiles {
        measured.set(metric, all.value_at_quantile(quantile) as f64);
    }
    Ok(())
}

fn record_iterations(measured: &mut Measured, before: &Iterations, after: &Iterations) {
    let (pushes, removes) = (after.pushes - before.pushes, after.removes - before.removes);
    for (metric, steps, calls) in [
        (Metric::PushIterations, after.push_steps - before.push_steps, pushes),
        (Metric::UnlinkIterations, after.unlink_steps - before.unlink_steps, removes),
        (Metric::HintIterations, after.hint_steps - before.hint_steps, removes),
    ] {
        if calls > 0 {
            measured.set(metric, steps as f64 / calls as f64);
        }
    }
}
