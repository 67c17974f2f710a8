//! Finds what the flags ask for and the plan does not do.

use super::{Cell, Group, Preset, Settings, experiments};
use crate::case::Parameter;

/// A sentence for each flag or value that has no effect, in the whole run or in a part of it.
pub fn unused(settings: &Settings, groups: &[Group]) -> Vec<String> {
    let mut sentences = super::simulated::impossible(settings);
    for sentence in left_out(settings, groups) {
        let what = sentence.split(':').next();
        if sentences.iter().all(|known| known.split(':').next() != what) {
            sentences.push(sentence);
        }
    }
    for groups in groups.chunk_by(|a, b| a.experiment == b.experiment) {
        sentences.extend(values_not_taken(settings, groups));
    }
    let facts = || cells(groups).map(|cell| cell.case.facts());
    let idle_flags = [
        (
            settings.trial_ms.is_some() && facts().all(|facts| facts.is_fixed_work()),
            "--trial-ms has no effect: these workloads do a set amount of work",
        ),
        (
            settings.result_bytes != Settings::default().result_bytes
                && !facts().any(|facts| facts.holds_results),
            "--result-bytes has no effect: none of these workloads has results",
        ),
        (
            settings.preset == Preset::Paper && !groups.iter().any(|group| group.paper_thresholds),
            "--preset paper has no effect: these experiments always use the library's defaults",
        ),
    ];
    sentences.extend(idle_flags.iter().filter(|(idle, _)| *idle).map(|(_, why)| (*why).to_owned()));
    sentences
}

fn cells(groups: &[Group]) -> impl Iterator<Item = &Cell> {
    groups.iter().flat_map(|group| &group.cells)
}

/// The experiments, workloads and schemes that have no cell.
fn left_out(settings: &Settings, groups: &[Group]) -> Vec<String> {
    let experiments = experiments(settings)
        .into_iter()
        .filter(|&experiment| groups.iter().all(|group| group.experiment != experiment))
        .map(|experiment| format!("--experiment {}", experiment.name()));
    let workloads = (settings.workload.iter())
        .filter(|&&workload| cells(groups).all(|cell| cell.case.workload != workload))
        .map(|workload| format!("--workload {}", workload.name()));
    let schemes = (settings.scheme.iter())
        .filter(|&name| cells(groups).all(|cell| cell.subject.name != name))
        .map(|name| format!("--scheme {name}"));
    let flags = experiments.chain(workloads).chain(schemes);
    flags
        .map(|flag| format!("{flag} is left out: it fits no case that the other flags allow"))
        .collect()
}

/// The numbers that the `groups` of one experiment do not run with.
fn values_not_taken(settings: &Settings, groups: &[Group]) -> Vec<String> {
    let experiment = groups[0].experiment.name();
    let cases = || cells(groups).map(|cell| cell.case);
    let mut sentences = Vec::new();
    for (flag, parameter, values) in [
        ("--threads", Parameter::Threads, &settings.threads),
        ("--elements", Parameter::Elements, &settings.elements),
        ("--updates", Parameter::Updates, &settings.updates),
    ] {
        let mut taken =
            Vec::from_iter(cases().filter(|c| c.has(parameter)).map(|c| c.get(parameter)));
        taken.sort_unstable();
        taken.dedup();
        let why = match Vec::from_iter(taken.iter().map(u32::to_string)).join(",") {
            none if none.is_empty() => "its workloads have no such parameter".to_owned(),
            taken => format!("it runs with {flag} {taken}"),
        };
        for value in values.iter().filter(|value| !taken.contains(value)) {
            sentences.push(format!("{flag} {value} has no effect on {experiment}: {why}"));
        }
    }
    if cases().any(|case| case.threads > 1) && !settings.threads.is_empty() {
        let mut alone = Vec::from_iter(
            cases()
                .filter(|case| !settings.threads.contains(&case.threads))
                .map(|case| case.workload),
        );
        alone.dedup();
        sentences.extend(alone.into_iter().map(|workload| {
            format!(
                "--threads has no effect on {} in {experiment}: it has one thread",
                workload.name()
            )
        }));
    }
    sentences
}
