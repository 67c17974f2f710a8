//! The speed and the memory that the project sets itself, mostly as ratios to someone else's.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::settings::admits;
use crate::case::{Case, Parameter, Workload, vary};
use crate::metric::Metric;
use crate::subjects::{PAPER_STAMP_IT, RECOMMENDED, SUBJECTS};
use crate::workloads::large::VALUE_BYTES;

type Names = &'static [&'static str];

const OUR_BEST: Names = &["epoch", "new-epoch", "qsr", "stamp-it"];
/// The schemes on which our containers are fastest. A million keys on all would take too long.
const CONTENDERS: Names = &["new-epoch", "qsr"];
const BEST_PEER: Names = &["crossbeam-epoch", "seize", "seize-batched", "sdd"];
const MILLION: u32 = 1_000_000;

/// A part of the targets that can be measured alone. The comments are what `--list` prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    /// The recommended scheme against the peers, Qsr and Eras
    BiasedEras,
    /// FlatMap and LockMap against dashmap, papaya and HashIndex, and FlatMap's memory
    FlatMap,
    /// SkipMap against crossbeam-skiplist
    SkipMap,
    /// Every scheme after a stall, and with large values
    Promptness,
    /// Every scheme beside threads that are parked or gone
    Idle,
    /// The other schemes against the peers
    Schemes,
    /// The cell, the segment queue and HashMap on the other schemes, against other libraries
    Containers,
    /// From one thread to 128, for `cargo xtask simulate`
    Scaling,
    /// StampIt against the peers, NewEpoch and the paper's form of it
    StampIt,
    /// References that are owned, or kept in large numbers
    References,
    /// Counted pointers against the raw interface and other libraries
    Counted,
}

impl Part {
    fn targets(self) -> Vec<Target> {
        match self {
            Self::BiasedEras => biased_eras(),
            Self::FlatMap => flat_map(),
            Self::SkipMap => skip_map(),
            Self::Promptness => promptness(),
            Self::Idle => idle(),
            Self::Schemes => schemes(),
            Self::Containers => containers(),
            Self::Scaling => scaling(),
            Self::StampIt => stamp_it(),
            Self::References => references(),
            Self::Counted => counted(),
        }
    }

    /// Whether its targets are for simulated trials, and not for real ones.
    pub fn is_simulated(self) -> bool {
        self == Self::Scaling
    }
}

/// The best of some subjects in one case.
#[derive(Clone, Debug, PartialEq)]
pub struct Side {
    pub case: Case,
    pub subjects: Vec<&'static str>,
}

/// A bound on one side's measurement over another's or, with no other side, on the measurement.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub title: &'static str,
    pub metric: Metric,
    pub ours: Side,
    pub theirs: Option<Side>,
    /// Subjects that are measured in the same cases, to be shown and not judged.
    beside: Names,
    /// The most that meets the target.
    pub limit: f64,
}

impl Target {
    /// The case by which its cells are grouped with those of other targets.
    pub fn baseline(&self) -> Case {
        self.theirs.as_ref().unwrap_or(&self.ours).case
    }

    /// Each case that it runs with the name of each subject, perhaps more than once.
    pub fn cells(&self) -> impl Iterator<Item = (Case, &'static str)> {
        [Some(&self.ours), self.theirs.as_ref()]
            .into_iter()
            .flatten()
            .flat_map(|side| side.subjects.iter().chain(self.beside).map(|&name| (side.case, name)))
    }
}

/// Targets that are being written down: one for each of some cases.
struct Draft(Vec<Target>);

/// A bound on the time of the best of `ours`, in each of `cases`.
fn of(title: &'static str, ours: &[&'static str], cases: &[Case]) -> Draft {
    let target = |&case| Target {
        title,
        metric: Metric::NsPerOp,
        ours: Side { case, subjects: ours.to_vec() },
        theirs: None,
        beside: &[],
        limit: 0.0,
    };
    Draft(cases.iter().map(target).collect())
}

/// The same for every one of `schemes` on its own.
fn of_each(title: &'static str, schemes: &[&'static str], case: Case) -> Draft {
    Draft(schemes.iter().flat_map(|&scheme| of(title, &[scheme], &[case]).0).collect())
}

impl Draft {
    fn change(mut self, change: impl FnMut(&mut Target)) -> Self {
        self.0.iter_mut().for_each(change);
        self
    }

    fn measuring(self, metric: Metric) -> Self {
        self.change(|target| target.metric = metric)
    }

    /// Over the best of `theirs` in the same case.
    fn over(self, theirs: Names) -> Self {
        self.change(|t| t.theirs = Some(Side { case: t.ours.case, subjects: theirs.to_vec() }))
    }

    /// Over the same subjects in another case, on as many threads as ours.
    fn over_own_in(self, case: Case) -> Self {
        self.change(|target| {
            let case = Case { threads: target.ours.case.threads, ..case };
            target.theirs = Some(Side { case, ..target.ours.clone() });
        })
    }

    /// Over the same subjects in another case.
    fn over_own(self, case: Case) -> Self {
        self.change(|target| target.theirs = Some(Side { case, ..target.ours.clone() }))
    }

    fn beside(self, others: Names) -> Self {
        self.change(|target| target.beside = others)
    }

    fn at_most(self, limit: f64) -> Vec<Target> {
        self.change(|target| target.limit = limit).0
    }

    /// A limit for each case, in their order.
    fn each_at_most(self, limits: &[f64]) -> Vec<Target> {
        assert_eq!(self.0.len(), limits.len(), "a limit for each case");
        self.0.into_iter().zip(limits).map(|(target, &limit)| Target { limit, ..target }).collect()
    }
}

fn on(threads: &[u32], cases: &[Case]) -> Vec<Case> {
    vary(cases.to_vec(), Parameter::Threads, threads)
}

/// A map of 10,000 and of a million keys, at each usual share of updates.
fn small_and_large(workload: Workload) -> Vec<Case> {
    vary(Case::usual(workload), Parameter::Elements, &[10_000, MILLION])
}

fn beside_parked_threads() -> Case {
    Case { idle_threads: 1000, ..Case::new(Workload::Queue) }
}

/// The targets of `parts`, or all if it is empty: those for `simulated` trials, or else for real ones.
pub fn targets(parts: &[Part], simulated: bool) -> Vec<Target> {
    let chosen = Part::value_variants().iter().filter(|part| admits(parts, *part));
    chosen.filter(|part| part.is_simulated() == simulated).flat_map(|part| part.targets()).collect()
}

fn biased_eras() -> Vec<Target> {
    use Workload::*;
    let ours = |title, cases: &[Case]| of(title, &[RECOMMENDED], cases);
    let papers = [Case::new(Guard), Case::list(20), Case::list(80), Case::new(Queue)];
    let no_regions = Vec::from_iter(papers[1..].iter().map(|&case| Case { region: 0, ..case }));
    let best = |cases: &[Case]| ours("BiasedEras against the best peer", cases).over(BEST_PEER);
    let cell = |title| ours(title, &on(&[1, 2], &[Case::new(Cell)]));
    let pool = |title| ours(title, &on(Pool.facts().usual_threads.as_slice(), &Case::usual(Pool)));
    [
        best(&papers).each_at_most(&[0.5, 1.0, 1.0, 0.65]),
        best(&on(&[2], &papers)).each_at_most(&[0.5, 1.0, 1.0, 1.0]),
        best(&on(&[1, 2], &no_regions)).at_most(1.0),
        best(&on(&[1, 2], &[Case::new(HashmapAlike)])).beside(&["new-epoch"]).at_most(1.15),
        cell("BiasedEras: RcuCell::load against kovan").over(&["kovan"]).at_most(1.0),
        cell("BiasedEras: RcuCell::load against arc-swap's Cache")
            .over(&["arc-swap-cache"])
            .beside(&["arc-swap"])
            .at_most(2.0),
        ours("BiasedEras: SegmentQueue against SegQueue", &on(&[1, 2], &[Case::new(SegmentQueue)]))
            .over(&["seg-queue"])
            .at_most(1.0),
        ours(
            "BiasedEras against Qsr",
            &[Map, FlatMap].map(|map| Case::new(map).with(Parameter::Updates, 2)),
        )
        .over(&["qsr"])
        .at_most(1.2),
        ours("BiasedEras beside parked threads, against none", &[beside_parked_threads()])
            .over_own(Case::new(Queue))
            .at_most(1.15),
        ours(
            "BiasedEras: a cell that is replaced, against one that is not",
            &[Case::new(CellTicking)],
        )
        .over_own(Case::new(Cell))
        .at_most(1.1),
        pool("BiasedEras against Eras: a pool's workers").over(&["eras"]).at_most(1.1),
        pool("BiasedEras against Eras: the writer beside that pool")
            .measuring(Metric::WriterNs)
            .over(&["eras"])
            .at_most(1.1),
    ]
    .concat()
}

fn schemes() -> Vec<Target> {
    let (guard, queue) = (Case::new(Workload::Guard), Case::new(Workload::Queue));
    let columns = &[guard, Case::list(0), Case::list(20), Case::list(80), queue];
    let best = |cases| of("Our best against the best peer", OUR_BEST, cases).over(BEST_PEER);
    let relaxed = |cases| of("RelaxedStampIt", &["stamp-it-relaxed"], cases);
    [
        best(columns).each_at_most(&[0.60, 0.95, 0.90, 0.85, 0.50]),
        best(&on(&[2], columns)).at_most(1.0),
        of("Our best against no protection", OUR_BEST, &columns[1..])
            .over(&["unprotected"])
            .at_most(1.15),
        of("StampIt against the best peer", &["stamp-it"], &columns[1..])
            .over(BEST_PEER)
            .at_most(1.0),
        of("HazardPointers against haphazard", &["hp"], columns).over(&["haphazard"]).at_most(0.85),
        relaxed(&[guard]).over(&["crossbeam-epoch"]).at_most(1.25),
        relaxed(&on(&[2], &[guard])).over(&[PAPER_STAMP_IT]).at_most(0.5),
        of("Eras", &["eras"], &[Case::list(20)]).over(BEST_PEER).at_most(1.15),
    ]
    .concat()
}

fn containers() -> Vec<Target> {
    let ours = |title, cases: &[Case]| of(title, CONTENDERS, &on(&[1, 2], cases));
    let maps = small_and_large(Workload::Map);
    let read_mostly = Vec::from_iter(maps.iter().copied().filter(|case| case.updates == 2));
    [
        ours("RcuCell::load", &[Case::new(Workload::Cell)])
            .over(&["arc-swap", "arc-swap-cache", "kovan"])
            .at_most(1.0),
        ours("SegmentQueue", &[Case::new(Workload::SegmentQueue)])
            .over(&["seg-queue"])
            .at_most(1.0),
        ours("HashMap against papaya", &maps).over(&["papaya"]).at_most(1.0),
        of("HashMap against dashmap", CONTENDERS, &on(&[2], &read_mostly))
            .over(&["dashmap"])
            .at_most(1.0),
    ]
    .concat()
}

fn our_schemes() -> Vec<&'static str> {
    SUBJECTS.iter().filter(|subject| subject.is_ours()).map(|subject| subject.name).collect()
}

fn idle() -> Vec<Target> {
    let against_none = |title, schemes: &[_], case| {
        of_each(title, schemes, case)
            .over_own(Case::new(Workload::Queue))
            .beside(&["crossbeam-epoch"])
    };
    let parked =
        |schemes| against_none("Parked threads against none", schemes, beside_parked_threads());
    let stricter = |name: &&str| {
        matches!(*name, "stamp-it" | PAPER_STAMP_IT | "stamp-it-relaxed" | "biased-eras")
    };
    let (strict, rest): (Vec<_>, Vec<_>) = our_schemes().into_iter().partition(stricter);
    let gone = Case::new(Workload::QueueGone);
    [
        parked(&strict).at_most(1.15),
        parked(&rest).at_most(1.25),
        against_none("Threads that have gone against none", &our_schemes(), gone).at_most(1.25),
    ]
    .concat()
}

fn promptness() -> Vec<Target> {
    let all = &our_schemes();
    let [stall, large] = [Workload::Backlog, Workload::LargeValues].map(Case::new);
    let replacing = Case { stalled: true, ..Case::new(Workload::Replace) };
    let peers = &["crossbeam-epoch", "seize", "sdd", "haphazard", "arc-swap", "kovan"];
    [
        of_each(
            "Objects waiting during a million replacements",
            &["eras", "biased-eras"],
            replacing,
        )
        .measuring(Metric::GarbagePeak)
        .at_most(1999.0),
        of_each("Most destructors in one call after a stall", all, stall)
            .measuring(Metric::MostDrops)
            .beside(peers)
            .at_most(256.0),
        of_each("Backlog left after 20,000 loads", all, stall)
            .measuring(Metric::GarbageLeft)
            .at_most(0.0),
        of_each("Peak bytes with large values", all, large)
            .measuring(Metric::PeakBytes)
            .beside(peers)
            .at_most((8 * VALUE_BYTES) as f64),
    ]
    .concat()
}

fn flat_map() -> Vec<Target> {
    use Workload::*;
    let ours = |title, cases: &[Case]| of(title, &[RECOMMENDED], cases);
    let mixes = on(&[1, 2], &small_and_large(FlatMap));
    let mut strings = on(&[1, 2], &small_and_large(FlatStrings));
    strings.retain(|case| case.updates == 2);
    let all = [&mixes[..], &strings].concat();
    let read_mostly = Vec::from_iter(all.iter().copied().filter(|case| case.updates == 2));
    let customary =
        on(&[1, 2], &[FlatZipf, ReadHeavy, Exchange, RapidGrowth].map(Case::usual).concat());
    let small = on(&[1, 2], &Case::usual(FlatMap));
    let grown = |title, metric| ours(title, &[Case::sized(FlatGrow, MILLION)]).measuring(metric);
    let mut shrinking = our_schemes();
    // It keeps the memory of nodes until its domain ends.
    shrinking.retain(|&name| name != "lfrc");
    [
        ours("FlatMap against dashmap", &mixes)
            .over(&["dashmap"])
            .beside(&["scc-index"])
            .each_at_most(&[1.1, 0.7, 1.4, 1.0, 1.35, 0.75, 1.6, 0.9]),
        ours("FlatMap against dashmap", &strings)
            .over(&["dashmap"])
            .each_at_most(&[1.0, 0.8, 1.0, 0.8]),
        ours("FlatMap against papaya", &all).over(&["papaya"]).at_most(0.8),
        ours("FlatMap against papaya", &customary)
            .over(&["papaya"])
            .beside(&["dashmap", "scc-index"])
            .at_most(1.0),
        ours("FlatMap against HashIndex", &read_mostly).over(&["scc-index"]).at_most(1.0),
        of("FlatMap on HazardPointers against BiasedEras", &["hp"], &small)
            .over(&[RECOMMENDED])
            .at_most(1.5),
        ours("LockMap against dashmap", &on(&[1, 2], &[Case::new(Counters)]))
            .over(&["dashmap"])
            .each_at_most(&[1.6, 1.0]),
        grown("Filling it, against papaya", Metric::NsPerOp).over(&["papaya"]).at_most(0.7),
        grown("Iterating, against papaya", Metric::IterateNs).over(&["papaya"]).at_most(1.25),
        grown("Dropping it, against papaya", Metric::DropNs).over(&["papaya"]).at_most(1.0),
        grown("Bytes per entry", Metric::BytesPerEntry).beside(&["dashmap"]).at_most(56.0),
        ours("Slowest insert", &[Case::sized(FlatPause, 10 * MILLION)])
            .measuring(Metric::Max)
            .at_most(1e6),
        of_each("Bytes left with ten keys", &shrinking, Case::sized(FlatShrink, 600_000))
            .measuring(Metric::BytesLeft)
            .at_most(1024.0 * 1024.0),
    ]
    .concat()
}

fn stamp_it() -> Vec<Target> {
    use Workload::*;
    let ours = |title, cases: &[Case]| of(title, &["stamp-it"], &on(&[1, 2], cases));
    let without_regions =
        [vec![Case { region: 0, ..Case::new(Queue) }], Case::usual(FlatMap)].concat();
    [
        ours("StampIt's guard against the best peer", &[Case::new(Guard)])
            .over(BEST_PEER)
            .at_most(1.0),
        ours("StampIt against NewEpoch", &without_regions)
            .over(&["new-epoch"])
            .each_at_most(&[1.2, 1.2, 1.35, 1.35, 1.2, 1.2]),
        ours(
            "StampIt in regions, against the paper's form",
            &[Case::list(20), Case::list(80), Case::new(Queue)],
        )
        .over(&[PAPER_STAMP_IT])
        .at_most(1.05),
        of(
            "StampIt beside parked threads, against none",
            &["stamp-it"],
            &[beside_parked_threads()],
        )
        .over_own(Case::new(Queue))
        .at_most(1.15),
    ]
    .concat()
}

fn references() -> Vec<Target> {
    use Workload::*;
    let ours = |title, case| of(title, &[RECOMMENDED], &[case]);
    let keeping = |title, metric| ours(title, Case::new(KeptReferences)).measuring(metric);
    [
        ours("get_owned against papaya's pin_owned().get", Case::new(FlatOwned))
            .over(&["papaya"])
            .at_most(2.0),
        of(
            "load_owned against arc-swap's load_full",
            &[RECOMMENDED],
            &on(&[1, 2], &[Case::new(CellOwned)]),
        )
        .over(&["arc-swap"])
        .at_most(1.25),
        keeping("An insert beside or after them, against one before", Metric::KeptRatio)
            .at_most(2.0),
        keeping(
            "A load beside the values that they keep, against one before",
            Metric::WaitingRatio,
        )
        .at_most(1.25),
        keeping("A lookup beside an old Ref, against one before", Metric::HeldRatio).at_most(1.5),
        keeping("Bytes that stay once they are dropped", Metric::BytesLeft).at_most(100_000.0),
        // The larger map also misses the cache.
        ours("Keeping a million removals, against 64,000", Case::sized(KeptRemovals, MILLION))
            .over_own(Case::sized(KeptRemovals, 64_000))
            .at_most(3.0),
    ]
    .concat()
}

fn counted() -> Vec<Target> {
    use Workload::*;
    let ours = |title, case| of(title, &[RECOMMENDED], &on(&[1, 2], &[case]));
    [
        ours("AtomicShared::load against RcuCell::load", Case::new(Link))
            .over_own_in(Case::new(Cell))
            .at_most(1.1),
        ours("load_shared against arc-swap's load_full", Case::new(LinkOwned))
            .over(&["arc-swap"])
            .at_most(1.0),
        ours("The safe list against ListSet", Case::usual(SafeList)[0])
            .over_own_in(Case { region: 0, ..Case::list(20) })
            .at_most(1.3),
        ours("The safe stack against sdd and circ", Case::new(SafeStack))
            .over(&["sdd", "circ"])
            .at_most(1.0),
        ours("The safe queue against circ", Case::new(SafeQueue)).over(&["circ"]).at_most(1.0),
    ]
    .concat()
}

fn skip_map() -> Vec<Target> {
    let ours = |title, workload| {
        of(title, &["new-epoch"], &on(&[1, 2], &small_and_large(workload)))
            .over(&["crossbeam-skiplist"])
            .beside(&["biased-eras", "rwlock-btree"])
    };
    [
        ours("SkipMap against crossbeam-skiplist", Workload::SkipMap).at_most(0.9),
        ours("SkipMap's range scans against crossbeam-skiplist", Workload::SkipScan).at_most(0.5),
    ]
    .concat()
}

fn scaling() -> Vec<Target> {
    use Workload::*;
    const THREADS: u32 = 128;
    let crowded = |case: Case| case.with(Parameter::Threads, THREADS);
    let updating = |workload, percent| Case::new(workload).with(Parameter::Updates, percent);
    let mut readers = our_schemes();
    readers.retain(|name| !matches!(*name, "lfrc" | PAPER_STAMP_IT | "stamp-it-relaxed"));
    let reads = [Cell, Map, FlatMap, SkipMap].map(Case::new).map(|case| {
        of_each("Simulated reads, against one thread", &readers, crowded(case))
            .over_own(case)
            .at_most(1.1)
    });
    let retiring = [updating(Map, 2), updating(Map, 50), Case::list(80), Case::new(Queue)];
    let transfers = retiring.map(|case| {
        let title = "Simulated line transfers that reclamation adds to a retire";
        of_each(title, &["biased-eras", "new-epoch"], crowded(case))
            .measuring(Metric::RetireTransfers)
            .at_most(8.0)
    });
    let garbage = [updating(Map, 50), Case::new(Queue)].map(|case| {
        of_each("Simulated peak garbage of all threads", &our_schemes(), crowded(case))
            .measuring(Metric::GarbagePeak)
            .at_most(f64::from(1000 * THREADS - 1))
    });
    let (large, queue) =
        (Case { elements: MILLION, ..updating(FlatMap, 2) }, Case::new(SegmentQueue));
    let papers = [Case::list(20), Case::new(Queue), Case::new(Hashmap), updating(Map, 2)];
    let papers = papers.map(|case| Case { region: 0, ..case });
    let times = [
        of("Simulated FlatMap, against one thread", &[RECOMMENDED], &[crowded(large)])
            .over_own(large)
            .at_most(1.5),
        // Sixteen times the threads with half the throughput.
        of_each(
            "Simulated SegmentQueue, against 8 threads",
            &["biased-eras", "new-epoch"],
            crowded(queue),
        )
        .over_own(queue.with(Parameter::Threads, 8))
        .at_most(32.0),
        of("Simulated StampIt, against one thread", &["stamp-it"], &[crowded(Case::new(Guard))])
            .over_own(Case::new(Guard))
            .at_most(1.25),
        of("Simulated StampIt, against NewEpoch", &["stamp-it"], &papers.map(crowded))
            .over(&["new-epoch"])
            .at_most(1.1),
    ];
    [&reads[..], &times, &transfers, &garbage].concat().concat()
}
