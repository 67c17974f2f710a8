//! The speed that the project sets itself, as ratios of our time to someone else's.

use crate::case::{Case, Workload};
use crate::subjects::SUBJECTS;

/// The fewest rounds that settle a target.
pub const ROUNDS: u32 = 21;

const OUR_BEST: &[&str] = &["epoch", "new-epoch", "qsr", "stamp-it"];
const BEST_PEER: &[&str] = &["crossbeam-epoch", "seize", "sdd"];

/// The fastest of some subjects in one case.
#[derive(Clone, Debug)]
pub struct Side {
    pub case: Case,
    pub subjects: Vec<&'static str>,
}

/// A bound on one side's time over another's or, with no other side, on its peak garbage.
#[derive(Clone, Debug)]
pub struct Target {
    pub title: &'static str,
    pub ours: Side,
    pub theirs: Option<Side>,
    pub limit: f64,
}

/// Every target.
pub fn targets() -> Vec<Target> {
    let side = |case, subjects: &[&'static str]| Side { case, subjects: subjects.to_vec() };
    let on_two = |case| Case { threads: 2, ..case };
    let (guard, queue) = (Case::new(Workload::Guard), Case::new(Workload::Queue));
    let columns = [guard, Case::list(0), Case::list(20), Case::list(80), queue];
    let any_of_ours: Vec<_> = SUBJECTS.iter().filter(|s| s.is_ours()).map(|s| s.name).collect();

    let mut all = Vec::new();
    let mut add = |title, ours: &[&'static str], theirs: &[&'static str], cases: &[Case], limit| {
        all.extend(cases.iter().map(|&case| Target {
            title,
            ours: side(case, ours),
            theirs: Some(side(case, theirs)),
            limit,
        }));
    };
    for (case, limit) in columns.into_iter().zip([0.60, 0.95, 0.90, 0.85, 0.50]) {
        add("Our best against the best peer", OUR_BEST, BEST_PEER, &[case], limit);
    }
    add("Our best against the best peer", OUR_BEST, BEST_PEER, &columns.map(on_two), 1.0);
    add("Our best against no protection", OUR_BEST, &["unprotected"], &columns[1..], 1.15);
    add("StampIt against the best peer", &["stamp-it"], BEST_PEER, &columns[1..], 1.0);
    add("HazardPointers against haphazard", &["hp"], &["haphazard"], &columns, 0.85);

    let relaxed = &["stamp-it-relaxed"];
    add("RelaxedStampIt", relaxed, &["crossbeam-epoch"], &[guard], 1.25);
    add("RelaxedStampIt", relaxed, &["stamp-it"], &[on_two(guard)], 0.5);
    add("Eras", &["eras"], BEST_PEER, &[Case::list(20)], 1.15);

    let both = |case| [case, on_two(case)];
    let (cell, segments) = (Case::new(Workload::Cell), Case::new(Workload::SegmentQueue));
    add("RcuCell::load", &any_of_ours, &["arc-swap", "kovan"], &both(cell), 1.0);
    add("SegmentQueue", &any_of_ours, &["seg-queue"], &both(segments), 1.0);
    let sizes = [10_000, 1_000_000];
    for map in sizes.into_iter().flat_map(|keys| [Case::map(keys, 2), Case::map(keys, 50)]) {
        add("HashMap against papaya", &any_of_ours, &["papaya"], &both(map), 1.0);
    }
    let read_mostly = sizes.map(|keys| on_two(Case::map(keys, 2)));
    add("HashMap against dashmap", &any_of_ours, &["dashmap"], &read_mostly, 1.0);

    all.extend(["stamp-it", "stamp-it-relaxed"].map(|scheme| Target {
        title: "Parked threads against none",
        ours: side(Case { idle_threads: 1000, ..queue }, &[scheme]),
        theirs: Some(side(queue, &[scheme])),
        limit: 1.15,
    }));
    all.push(Target {
        title: "Objects waiting after a million replacements",
        ours: side(Case { stalled: true, ..Case::new(Workload::Replace) }, &["eras"]),
        theirs: None,
        limit: 2000.0,
    });
    all
}
