//! One trial on virtual threads. `docs/simulation.md` describes the machine.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use simulator::{Contention, Counts, Limit, Model, ThreadId, Threads, Work, is_over, park, sleep};

use super::{Fixture, record};
use crate::case::{Case, Company, Method, PAPER_REGION};
use crate::metric::{HotLine, Measured, Metric, SAMPLES};
use crate::workloads::ledger::Ledger;
use crate::workloads::{Built, Container, Domain, Garbage, Job, Tally, Tracked, Worker};

/// A trial is led in steps: these to warm up, and then one for each sample of the garbage.
const WARM_UP_STEPS: u32 = SAMPLES / 2;
/// The most effort that goes by between the starts of two workers.
const EFFORT_TO_START: u64 = 20_000;
/// How many lines of source a trial names.
const HOT_LINES: usize = 5;

/// How long a trial lasts.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    /// This much virtual time, after half as much to warm up.
    Time(Duration),
    /// Thousands of accesses per thread, of which a third are to warm up.
    Effort(u32),
}

/// How to simulate one trial.
#[derive(Clone, Copy, Debug)]
pub struct SimulatedTrial<'a> {
    pub case: Case,
    pub model: Model,
    pub length: Length,
    pub seed: u64,
    /// The trial ends early once it has more garbage than this.
    pub garbage_cap: u64,
    /// Set by Ctrl-C.
    pub interrupted: &'a AtomicBool,
}

impl SimulatedTrial<'_> {
    /// Runs the trial on a new container, and checks that. Returns `None` if Ctrl-C cut it short.
    pub fn run(&self, build: &(dyn Fn() -> Built + Sync)) -> Result<Option<Measured>> {
        let (case, ledger) = (self.case, Ledger::default());
        let simulate = || {
            simulator::simulate(&self.model, self.seed, |simulation| {
                let (Container::Filled((job, filling)), domain) = simulation.alone(build) else {
                    bail!("{case} is not a workload for timed trials");
                };
                let crew = Crew { case, job: &*job, domain: &*domain, total: filling.into() };
                let measured = self.direct(simulation, &crew);
                let total = crew.total.into_inner();
                Ok((measured, job, domain, total))
            })
        };
        let (measured, job, domain, total) =
            ledger.run(simulate)?.context("cannot reserve the simulated machine's memory")??;
        Fixture { case, job, domain, ledger, total, workers: 0 }.check()?;
        if self.interrupted.load(Relaxed) { Ok(None) } else { measured.map(Some) }
    }

    fn direct(&self, simulation: &simulator::Simulation, crew: &Crew<'_>) -> Result<Measured> {
        let (case, mut seeds) = (self.case, fastrand::Rng::with_seed(self.seed));
        let mut recruits = (1..).map(|id| Worker::new(id, seeds.fork()));
        if let Company::Gone(count) = case.facts().company {
            simulation.run(|threads| crew.park(threads, recruits.by_ref().take(count as usize)));
        }
        simulation.run(|threads| {
            if case.stalled {
                crew.total.borrow_mut().created += 1;
                threads.spawn(|| crew.domain.hold_guard(Tracked(0), &mut park));
            }
            crew.park(threads, recruits.by_ref().take(case.idle_threads as usize));
            let workers = recruits.by_ref().take(case.threads as usize);
            let workers = Vec::from_iter(workers.map(|worker| {
                let worker = crew.hire(threads, worker, Crew::work);
                let_start(threads, worker);
                worker
            }));
            let has_writer = matches!(case.facts().company, Company::Writer { .. });
            let writer = recruits.next().filter(|_| has_writer);
            let writer = writer.map(|writer| crew.hire(threads, writer, Crew::write));
            self.watch(threads, crew.domain, &workers, writer)
        })
    }

    /// Leads the threads through the warm-up and the timed part.
    fn watch(
        &self,
        threads: &mut Threads<'_>,
        domain: &dyn Domain,
        workers: &[ThreadId],
        writer: Option<ThreadId>,
    ) -> Result<Measured> {
        let (start, effort) = (threads.now(), threads.effort());
        let end_of = |step: u32| match self.length {
            Length::Time(time) => Limit::Time(start + time * step / SAMPLES),
            Length::Effort(thousands) => {
                let all = 1000 * u64::from(thousands) * workers.len() as u64;
                Limit::Effort(effort + all * u64::from(step) / u64::from(WARM_UP_STEPS + SAMPLES))
            }
        };
        let reading = |threads: &Threads<'_>| Reading {
            time: threads.now(),
            workers: workers.iter().map(|&worker| threads.work(worker)).collect(),
            writer: writer.iter().map(|&writer| threads.work(writer)).collect(),
            retired: domain.retired(),
        };
        let (mut before, mut iterations) = (reading(threads), domain.iterations());
        let (mut measured, mut capped) = (Measured::default(), false);
        for step in 1..=WARM_UP_STEPS + SAMPLES {
            threads.advance(end_of(step));
            let Garbage::Known(garbage) = domain.garbage() else { bail!("it counts no garbage") };
            capped = garbage > self.garbage_cap;
            if step > WARM_UP_STEPS || capped {
                measured.samples.push(garbage);
            }
            if capped || self.interrupted.load(Relaxed) {
                break;
            }
            if step == WARM_UP_STEPS {
                (before, iterations) = (reading(threads), domain.iterations());
                threads.take_counts();
            }
        }
        measured.set(Metric::Capped, f64::from(capped));
        record::garbage(&mut measured);
        if let Some((before, after)) = iterations.zip(domain.iterations()) {
            record::iterations(&mut measured, &before, &after);
        }
        record_between(&mut measured, &before, &reading(threads), &threads.take_counts())?;
        Ok(measured)
    }
}

/// Gives a new `worker` some time for its first operation. Real threads never start all at once,
/// and the pile-up of those that do can outlast the trial.
fn let_start(threads: &mut Threads<'_>, worker: ThreadId) {
    let limit = threads.effort() + EFFORT_TO_START;
    while threads.work(worker).operations == 0 && threads.effort() < limit {
        let before = threads.effort();
        threads.advance(Limit::Effort(before + EFFORT_TO_START / 100));
        if threads.effort() == before {
            return;
        }
    }
}

/// The virtual threads of a trial.
struct Crew<'a> {
    case: Case,
    job: &'a dyn Job,
    domain: &'a dyn Domain,
    /// Of the threads that have ended.
    total: RefCell<Tally>,
}

impl Crew<'_> {
    /// Starts a thread that repeats `step` until the trial is over.
    fn hire<'env>(
        &'env self,
        threads: &mut Threads<'env>,
        mut worker: Worker,
        step: fn(&Self, &mut Worker),
    ) -> ThreadId {
        threads.spawn(move || {
            while !is_over() {
                step(self, &mut worker);
            }
            self.total.borrow_mut().merge(&worker.tally);
        })
    }

    /// Has each of `idle` use the container and then park, and returns when all threads are parked.
    fn park<'env>(&'env self, threads: &mut Threads<'env>, idle: impl Iterator<Item = Worker>) {
        for worker in idle {
            self.hire(threads, worker, |crew, worker| {
                crew.job.run(worker, crew.case.batch().min(PAPER_REGION));
                crew.domain.before_sleep();
                park();
            });
            threads.advance(Limit::Quiet);
        }
        threads.advance(Limit::Quiet);
    }

    fn work(&self, worker: &mut Worker) {
        if let Method::Bursts { sleep: pause } = self.case.facts().method {
            self.job.run(worker, self.case.elements);
            self.domain.before_sleep();
            return sleep(pause);
        }
        self.job.run(worker, self.case.batch().min(PAPER_REGION));
    }

    fn write(&self, worker: &mut Worker) {
        if let Company::Writer { every: Some(period) } = self.case.facts().company {
            self.job.write(worker, 1);
            self.domain.before_sleep();
            return sleep(period);
        }
        self.job.write(worker, PAPER_REGION);
    }
}

/// How far a trial has got.
struct Reading {
    time: Duration,
    workers: Vec<Work>,
    /// One or none.
    writer: Vec<Work>,
    retired: u64,
}

/// The operations of some threads in the `time` between two readings, and their time for each.
fn pace(before: &[Work], after: &[Work], time: Duration) -> Option<(f64, f64)> {
    let (mut operations, mut awake) = (0, Duration::ZERO);
    for (before, after) in before.iter().zip(after) {
        operations += after.operations - before.operations;
        awake += time.saturating_sub(after.asleep - before.asleep);
    }
    let ns_each = awake.as_nanos() as f64 / operations as f64;
    (operations > 0 && ns_each > 0.0).then_some((operations as f64, ns_each))
}

fn record_between(
    measured: &mut Measured,
    before: &Reading,
    after: &Reading,
    counts: &Counts,
) -> Result<()> {
    let time = after.time - before.time;
    let paced = pace(&before.workers, &after.workers, time);
    ensure!(paced.is_some(), "no operation was completed; raise --effort or --trial-ms");
    let (operations, ns_each) = paced.unwrap_or_default();
    measured.set(Metric::Simulated, 1.0);
    measured.set(Metric::NsPerOp, ns_each);
    measured.set(Metric::Operations, operations);
    measured.set(Metric::ElapsedMs, time.as_secs_f64() * 1e3);
    if let Some((_, ns_each)) = pace(&before.writer, &after.writer, time) {
        measured.set(Metric::WriterNs, ns_each);
    }
    measured.set(Metric::Transfers, counts.transfers as f64 / operations);
    measured.set(Metric::FailedExchanges, counts.failed_exchanges as f64 / operations);
    if after.retired > before.retired {
        let causes = counts.contention.iter().filter(|cause| is_reclamation(cause));
        let transfers: u64 = causes.map(|cause| cause.transfers).sum();
        let retires = after.retired - before.retired;
        measured.set(Metric::RetireTransfers, transfers as f64 / retires as f64);
    }
    let hot_line = |cause: &Contention| {
        let source = format!("{}:{}", cause.file.replace('\\', "/"), cause.line);
        HotLine::new(source, cause.waited.as_nanos() as f64 / operations)
    };
    measured.hot_lines = counts.contention.iter().take(HOT_LINES).map(hot_line).collect();
    Ok(())
}

/// Whether a container would be spared this write if it never freed anything. It would still have
/// to fill its new nodes, which `owned.rs` does.
fn is_reclamation(cause: &Contention) -> bool {
    let is_containers = ["reclaim-ds", "bench"].iter().any(|name| cause.file.starts_with(name));
    !(is_containers || cause.file.ends_with("owned.rs"))
}
