//! Every subject passes the checks, and a subject with a fault does not.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::ValueEnum;

use super::script::run_here;
use super::*;
use crate::case::{Company, Method, Parameter, Script, Workload};
use crate::metric::{Measured, Metric};
use crate::subjects::{Family, SUBJECTS, Subject};
use crate::workloads::queue::{self, Fifo};
use crate::workloads::{Filled, Load, Order, Regions, Set, Tracked, cell, set};

static NOT_INTERRUPTED: AtomicBool = AtomicBool::new(false);

fn trial(watch: Watch) -> Trial<'static> {
    Trial {
        length: Duration::from_millis(2),
        watch,
        seed: 1,
        cores: 2,
        pins: &[],
        garbage_cap: u64::MAX,
        interrupted: &NOT_INTERRUPTED,
    }
}

fn run_checked(subject: &Subject, case: Case, trial: &Trial<'_>) -> Measured {
    let metered = trial.watch == Watch::Garbage;
    let order = Order { paper_thresholds: metered, metered, ..Order::plain(case) };
    let mut fixture = Fixture::new(case, &|| subject.build(&order)).unwrap();
    let measured = fixture.run(trial).unwrap().unwrap();
    fixture.check().unwrap_or_else(|error| panic!("{} on {case}: {error}", subject.name));
    measured
}

#[test]
fn the_papers_schemes_pass_the_checks_of_every_workload() {
    check_every_workload(is_the_papers);
}

/// One test, because some of them share a process-wide domain.
#[test]
fn the_other_subjects_pass_the_checks_of_every_workload() {
    check_every_workload(|subject| !is_the_papers(subject));
}

fn is_the_papers(subject: &Subject) -> bool {
    matches!(subject.family, Family::Paper | Family::LfrcVariant)
}

fn check_every_workload(is_chosen: fn(&Subject) -> bool) {
    for &workload in Workload::value_variants() {
        let (facts, alone) = (workload.facts(), Case::new(workload));
        let updates = if alone.has(Parameter::Updates) { 50 } else { 0 };
        let alone = Case { updates, elements: alone.elements.min(150), ..alone };
        let crowded = Case { threads: 3, idle_threads: 2, stalled: true, ..alone };
        let subjects = |case| SUBJECTS.iter().filter(move |it| is_chosen(it) && it.supports(&case));
        match facts.method {
            // These take too long without optimisation. Their loops are those of other workloads.
            Method::Quota(_) => {}
            _ if matches!(facts.company, Company::Gone(_)) => {}
            Method::Scripts(scripts) => {
                let case = Case { elements: 20, ..alone };
                for (subject, &script) in
                    subjects(case).flat_map(|s| scripts.iter().map(move |x| (s, x)))
                {
                    assert!(scripted(subject, script, case).get(Metric::NsPerOp) > Some(0.0));
                }
            }
            _ => {
                for (case, watch) in [(alone, Watch::Nothing), (crowded, Watch::Garbage)] {
                    for subject in subjects(case) {
                        let measured = run_checked(subject, case, &trial(watch));
                        assert!(measured.get(Metric::Operations) >= Some(case.threads.into()));
                        assert!(facts.findings.iter().all(|&found| measured.get(found).is_some()));
                    }
                }
            }
        }
    }
}

fn scripted(subject: &Subject, script: Script, case: Case) -> Measured {
    run_here(script, case, &|| subject.build(&Order::plain(case)))
        .unwrap_or_else(|error| panic!("{} on {case}: {error}", subject.name))
}

#[test]
fn the_scripts_tell_a_library_that_frees_at_once_from_one_that_waits() {
    let run = |name, script, case| scripted(Subject::named(name).unwrap(), script, case);
    let large = Case::sized(Workload::LargeValues, 10);
    let peak = |name| run(name, Script::LargeValues, large).get(Metric::PeakBytes);
    // seize frees nothing before it has a batch of at least 32.
    assert_eq!([peak("mutex"), peak("seize")], [2, 11].map(|mib| Some(f64::from(mib << 20))));

    let stall = Case::sized(Workload::Backlog, 10_000);
    let counted = run("arc-swap", Script::Backlog, stall);
    assert_eq!(
        [Metric::MostDrops, Metric::GarbageLeft].map(|m| counted.get(m)),
        [Some(1.0), Some(0.0)]
    );
    // Its reader frees the whole pile as it lets go.
    assert!(run("seize", Script::Backlog, stall).get(Metric::MostDrops) > Some(5000.0));
}

#[test]
fn threads_that_have_gone_have_all_used_the_container() {
    let case = Case::new(Workload::QueueGone);
    let build = || Subject::named("qsr").unwrap().build(&Order::plain(case));
    let mut fixture = Fixture::new(case, &build).unwrap();
    let timed = fixture.run(&trial(Watch::Nothing)).unwrap().unwrap().get(Metric::Operations);
    // Half of all operations push, and each of the thousand threads runs a hundred.
    assert!(fixture.total.created as f64 > 0.45 * (timed.unwrap() + 100_000.0));
    fixture.check().unwrap();
}

#[test]
fn a_stalled_reader_runs_an_epoch_scheme_into_the_cap() {
    let case = Case { stalled: true, ..Case::new(Workload::Queue) };
    let trial =
        Trial { length: Duration::from_secs(3600), garbage_cap: 5000, ..trial(Watch::Garbage) };
    let measured = run_checked(Subject::named("epoch").unwrap(), case, &trial);
    assert_eq!(measured.get(Metric::Capped), Some(1.0));
    assert!(measured.get(Metric::GarbagePeak) > Some(5000.0));
}

#[test]
fn a_charged_trial_leaves_no_garbage_and_pays_for_that() {
    for (workload, charged) in [(Workload::Hashmap, false), (Workload::HashmapAlike, true)] {
        // The stalled reader makes sure that there is garbage, once the cache is full.
        let case = Case { stalled: true, ..Case::new(workload) };
        let build = || Subject::named("new-epoch").unwrap().build(&Order::plain(case));
        let mut fixture = Fixture::new(case, &build).unwrap();
        let until_capped =
            Trial { length: Duration::from_secs(3600), garbage_cap: 500, ..trial(Watch::Garbage) };
        let measured = fixture.run(&until_capped).unwrap().unwrap();
        let get = |metric| measured.get(metric).unwrap_or_default();
        let own_time = get(Metric::ElapsedMs) * 1e6 / get(Metric::Operations);
        assert!((get(Metric::NsPerOp) - own_time - get(Metric::CleanupNs)).abs() < 100.0);
        assert_eq!(get(Metric::CleanupNs) > 0.0, charged);
        assert!(!charged || fixture.garbage() == Some(0));
        fixture.check().unwrap();
    }
}

#[test]
fn no_protection_is_offered_only_where_it_is_sound() {
    let unprotected = Subject::named("unprotected").unwrap();
    assert!(unprotected.supports(&Case::list(80)));
    assert!(!unprotected.supports(&Case::new(Workload::QueueGone)));
    assert!(!unprotected.supports(&Case::new(Workload::Backlog)));
    assert!(unprotected.supports(&Case { threads: 2, ..Case::list(0) }));
    assert!(!unprotected.supports(&Case { threads: 2, ..Case::list(1) }));
    assert!(!unprotected.supports(&Case { idle_threads: 2, ..Case::new(Workload::Queue) }));
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Leaks,
    DropsTwice,
    LosesElements,
    Reorders,
    Panics,
}

struct Faulty<C>(Mutex<C>, Fault);

impl<C: Send + 'static> Regions for Faulty<C> {
    type Region<'a> = ();

    fn region(&self) {}
}

impl Set for Faulty<BTreeSet<Tracked>> {
    fn insert(&self, key: Tracked) -> bool {
        // The even keys are those of the filling.
        assert!(self.1 != Fault::Panics || key.0.is_multiple_of(2));
        (self.1 == Fault::LosesElements && key.0 == 4) || self.0.lock().unwrap().insert(key)
    }

    fn remove(&self, key: u64) -> bool {
        let Some(taken) = self.0.lock().unwrap().take(&key) else { return false };
        match self.1 {
            Fault::Leaks => std::mem::forget(taken),
            Fault::DropsTwice => drop(Tracked(key)),
            _ => {}
        }
        true
    }

    fn contains(&self, key: u64) -> bool {
        self.0.lock().unwrap().contains(&key)
    }
}

impl Fifo for Faulty<VecDeque<Tracked>> {
    fn push(&self, _: Option<&Self::Region<'_>>, value: Tracked) {
        self.0.lock().unwrap().push_back(value);
    }

    fn pop(&self, _: Option<&Self::Region<'_>>) -> Option<Tracked> {
        let mut queue = self.0.lock().unwrap();
        if self.1 == Fault::Reorders { queue.pop_back() } else { queue.pop_front() }
    }
}

impl Load for Faulty<Tracked> {
    fn load(&self) -> u64 {
        0
    }
}

struct NoDomain;

impl Domain for NoDomain {
    fn flush(&self) {}
}

fn outcome(case: Case, job: impl Fn() -> Filled + Sync) -> String {
    let mut fixture =
        Fixture::new(case, &|| (Container::Filled(job()), Box::new(NoDomain))).unwrap();
    let checked = fixture.run(&trial(Watch::Nothing)).and_then(|_| fixture.check());
    checked.map_or_else(|error| error.to_string(), |()| "passed".to_owned())
}

#[test]
fn a_broken_set_fails() {
    let case = Case::list(80);
    for (fault, expected) in [
        (Fault::None, "passed"),
        (Fault::Leaks, "were dropped"),
        (Fault::DropsTwice, "were dropped"),
        (Fault::LosesElements, "its operations add up to"),
        (Fault::Panics, "panicked"),
    ] {
        let outcome = outcome(case, || set::job(&case, Faulty(Mutex::new(BTreeSet::new()), fault)));
        assert!(outcome.contains(expected), "{outcome}");
    }
}

#[test]
fn a_queue_that_reorders_fails() {
    let case = Case { elements: 100_000, ..Case::new(Workload::Queue) };
    for (fault, expected) in [(Fault::None, "passed"), (Fault::Reorders, "out of order")] {
        let outcome =
            outcome(case, || queue::job(&case, Faulty(Mutex::new(VecDeque::new()), fault)));
        assert!(outcome.contains(expected), "{outcome}");
    }
}

#[test]
fn a_guard_that_reads_something_else_fails() {
    let case = Case::new(Workload::Guard);
    let outcome =
        outcome(case, || cell::reading(&case, |value| Faulty(Mutex::new(value), Fault::None)));
    assert!(outcome.contains("never written"), "{outcome}");
}
