//! One trial: start the threads, let them work until time is up, and watch.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use core_affinity::CoreId;

use super::shift::{Role, Shift};
use super::signal::{Phase, Signal};
use super::{Fixture, record};
use crate::case::{Company, Method, PAPER_REGION};
use crate::metric::{Measured, Metric, SAMPLES};
use crate::workloads::{Tally, Tracked, Worker};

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

impl Fixture {
    /// Runs one trial. Returns `None` if Ctrl-C cut it short.
    pub fn run(&mut self, trial: &Trial<'_>) -> Result<Option<Measured>> {
        let (case, turn) = (self.case, &Mutex::new(()));
        let role = match (case.facts().method, trial.watch) {
            (Method::Bursts { sleep }, _) => Role::Bursts { turn, sleep },
            (_, Watch::Latency) => Role::TimingEach,
            _ => Role::Steady,
        };
        let (gone, writer) = match case.facts().company {
            Company::None => (0, None),
            Company::Gone(count) => (count, None),
            Company::Writer { every } => (0, Some(Role::Writer { every })),
        };
        let mut seeds = fastrand::Rng::with_seed(trial.seed);
        let mut hire = || {
            self.workers += 1;
            Worker::new(self.workers, seeds.fork())
        };
        let roles = (0..case.threads).map(|_| role).chain(writer);
        let active = roles.map(|role| (hire(), role)).collect();
        let [idle, gone] =
            [case.idle_threads, gone].map(|count| (0..count).map(|_| hire()).collect());

        let iterations_before = self.domain.iterations();
        let ((), departed) = self.beside_sleepers(gone, false, || Ok(()))?;
        let ((mut measured, mut shifts), sleepers) =
            self.beside_sleepers(idle, case.stalled, || self.run_threads(trial, active))?;
        for tally in shifts.iter().map(|shift| &shift.tally).chain([&departed, &sleepers]) {
            self.total.merge(tally);
        }

        if let Some(writer) = writer.and_then(|_| shifts.pop()) {
            measured.set(Metric::WriterNs, writer.ns_per_operation());
        }
        record::times(&mut measured, &shifts, trial.cores);
        if case.facts().method == Method::Charged {
            // Some libraries free what a thread leaves while it exits.
            let exits = shifts.iter().map(|shift| shift.end.elapsed()).min().unwrap_or_default();
            record::charge(&mut measured, exits + self.destroy_garbage()?);
        }
        record::latencies(&mut measured, &shifts)?;
        if let Some((before, after)) = iterations_before.zip(self.domain.iterations()) {
            record::iterations(&mut measured, &before, &after);
        }
        Ok((!trial.interrupted.load(Relaxed)).then_some(measured))
    }

    /// Runs `work` while the `idle` threads, which have used the container, are parked, and while
    /// a `stalled` one holds a guard. Then they all exit, and their tally is returned.
    fn beside_sleepers<T>(
        &self,
        idle: Vec<Worker>,
        stalled: bool,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<(T, Tally)> {
        let gate = &RwLock::new(());
        thread::scope(|scope| {
            let closed = gate.write();
            // Each thread drops its sender once it is in place, or by panicking.
            let (arriving, all_arrived) = mpsc::channel::<()>();
            let (mut sleepers, mut total) = (Vec::new(), Tally::default());
            for mut worker in idle {
                let arriving = arriving.clone();
                sleepers.push(self.ledger.spawn(scope, move || {
                    self.job.run(&mut worker, self.case.batch().min(PAPER_REGION));
                    self.domain.before_sleep();
                    drop(arriving);
                    drop(gate.read());
                    worker.tally
                })?);
            }
            if stalled {
                let mut arriving = Some(arriving.clone());
                total.created += 1;
                sleepers.push(self.ledger.spawn(scope, move || {
                    self.domain.hold_guard(Tracked(0), &mut || {
                        drop(arriving.take());
                        drop(gate.read());
                    });
                    Tally::default()
                })?);
            }
            drop(arriving);
            let _ = all_arrived.recv();

            let outcome = work();
            drop(closed);
            let tallies: Vec<_> = sleepers.into_iter().map(|sleeper| sleeper.join()).collect();
            for tally in tallies {
                total.merge(&tally?);
            }
            Ok((outcome?, total))
        })
    }

    /// Returns what was watched, and the shifts of the `active` threads in their order.
    fn run_threads(
        &self,
        trial: &Trial<'_>,
        active: Vec<(Worker, Role<'_>)>,
    ) -> Result<(Measured, Vec<Shift>)> {
        let signal = &Signal::default();
        thread::scope(|scope| {
            let end = signal.end_on_drop();
            let (arriving, all_arrived) = mpsc::channel::<()>();
            let mut threads = Vec::new();
            for (index, (worker, role)) in active.into_iter().enumerate() {
                let arriving = arriving.clone();
                // Those who take turns share a core, and leave the next to the writer.
                let index = match self.case.facts().method {
                    Method::Bursts { .. } => usize::from(matches!(role, Role::Writer { .. })),
                    _ => index,
                };
                let core = trial.pins.iter().cycle().nth(index).copied();
                threads.push(self.ledger.spawn(scope, move || {
                    let pinned = core.is_none_or(core_affinity::set_for_current);
                    drop(arriving);
                    ensure!(pinned, "the system refused to pin a thread; run without --pin");
                    self.work(worker, role, signal)
                })?);
            }
            drop(arriving);
            let _ = all_arrived.recv();

            let measured = self.watch(trial, signal);
            drop(end);
            let shifts: Vec<_> = threads.into_iter().map(|thread| thread.join()?).collect();
            Ok((measured, shifts.into_iter().collect::<Result<_>>()?))
        })
    }

    /// Leads the workers through the phases, asleep except to take a sample.
    fn watch(&self, trial: &Trial<'_>, signal: &Signal) -> Measured {
        let method = self.case.facts().method;
        let until_quota = matches!(method, Method::Quota(_));
        // A trial must not be charged for the garbage of operations that it does not count.
        if trial.watch != Watch::Garbage && !until_quota && method != Method::Charged {
            signal.enter(Phase::WarmingUp);
            thread::sleep((trial.length / 8).min(POLL));
        }
        signal.enter(Phase::Timed);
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
        if trial.watch == Watch::Garbage {
            measured.samples = samples;
            record::garbage(&mut measured);
            if until_quota {
                measured.samples.clear();
            }
        }
        measured
    }
}
