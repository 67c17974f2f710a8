//! A round: one domain, one container of each kind, and threads that come and go.
//!
//! Each thread adds up what its calls put in and take out, and the sum over all threads must be
//! what the containers hold in the end. A value that is lost, doubled or torn breaks that.

use crate::options::Options;
use reclaim_core::conformance::kit::{Ledger, Random, in_parallel, on_another_thread, scaled};
use std::num::Wrapping;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};
use verify::driver::{Answer, Call, Container, Domain, Kind, Reference, Scheme, Verb, schemes};

const CALLS_PER_ROUND: usize = scaled(100_000);
/// Calls come in batches, between which a thread may flush, go offline or yield.
const BATCH: usize = 16;

#[derive(Debug)]
struct Plan {
    seed: u64,
    eager: bool,
    /// The most threads that make calls at once.
    threads: usize,
    /// How many threads follow each other in each of those places.
    generations: usize,
    keys: usize,
    /// Whether to make calls that remove values without returning them, which spoils their sums.
    blind_calls: bool,
    /// Whether a flush or the end of the domain destroys the last garbage.
    final_flush: bool,
}

impl Plan {
    fn draw(random: &mut Random) -> Self {
        Self {
            seed: random.word(),
            eager: random.below(2) == 0,
            threads: 2 << random.below(8),
            generations: 1 + random.below(4),
            keys: 1 << random.below(13),
            blind_calls: random.below(4) == 0,
            final_flush: random.below(2) == 0,
        }
    }
}

fn is_blind(verb: Verb) -> bool {
    matches!(verb, Verb::Store | Verb::RemoveFrom | Verb::RetainEven | Verb::Clear)
}

/// A number of values and their sum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Tally(Wrapping<usize>, Wrapping<usize>);

impl Tally {
    fn add(&mut self, count: usize, sum: usize) {
        self.0 += count;
        self.1 += sum;
    }

    fn of(entries: &[(usize, usize)]) -> Self {
        Self(Wrapping(entries.len()), entries.iter().map(|entry| Wrapping(entry.1)).sum())
    }

    fn record(&mut self, Call { verb, value, .. }: Call, answer: Answer) {
        let (added, removed) = match verb {
            Verb::Push | Verb::PushFront | Verb::Insert => (Some(value), answer),
            Verb::TryInsert => (answer.is_none().then_some(value), None),
            Verb::GetOrInsert | Verb::GetOrInsertBorrowed => {
                (answer.filter(|&current| current == value), None)
            }
            Verb::Increment => (answer, answer.map(|new| new - 1)),
            Verb::Pop | Verb::Remove | Verb::RemoveIfEven => (None, answer),
            Verb::IncrementOrInsert => {
                (answer, answer.filter(|&new| new != value).map(|new| new - 1))
            }
            Verb::Toggle => (answer.is_none().then_some(value), answer),
            Verb::PopFirst | Verb::PopLast => (None, answer),
            _ => (None, None),
        };
        added.inspect(|&value| self.add(1, value));
        removed.inspect(|value| self.add(usize::MAX, value.wrapping_neg()));
    }
}

struct Target {
    kind: Kind,
    container: Box<dyn Container>,
    common_verbs: Vec<Verb>,
    /// These may visit every entry.
    rare_verbs: Vec<Verb>,
    keys: usize,
    tally: Mutex<Tally>,
}

impl Target {
    fn new(kind: Kind, domain: &dyn Domain, ledger: &Ledger, plan: &Plan) -> Self {
        let allowed = |verbs: &[Verb]| {
            verbs.iter().copied().filter(|&verb| plan.blind_calls || !is_blind(verb)).collect()
        };
        Self {
            kind,
            container: domain.container(kind, ledger),
            common_verbs: allowed(kind.linearizable_verbs()),
            rare_verbs: allowed(&[kind.linearizable_verbs(), kind.weak_verbs()].concat()),
            // The others take time linear in their size.
            keys: if matches!(kind, Kind::Map | Kind::FlatMap | Kind::OrderedMap) {
                plan.keys
            } else {
                plan.keys.min(32)
            },
            tally: Mutex::new(Tally::of(&Reference::new(kind).into_entries())),
        }
    }

    /// Checks the contents, and returns how many values of the round's ledger there were.
    fn finish(self) -> usize {
        let Self { kind, .. } = self;
        let entries = self.container.into_entries();
        assert!(entries.is_sorted_by(|a, b| a.0 < b.0), "{kind:?} has keys twice or out of order");
        if !self.rare_verbs.into_iter().any(is_blind) {
            let expected = self.tally.into_inner().unwrap();
            assert_eq!(Tally::of(&entries), expected, "{kind:?} disagrees with its answers");
        }
        if kind.is_accountable() { entries.len() } else { 0 }
    }
}

/// The life of one thread.
fn work(domain: &dyn Domain, targets: &[Target], batches: usize, random: &mut Random) {
    let mut tallies = vec![Tally::default(); targets.len()];
    for _ in 0..batches {
        let (index, chance) = (random.below(targets.len()), random.below(64));
        let target = &targets[index];
        let verbs = if random.below(32) == 0 { &target.rare_verbs } else { &target.common_verbs };
        let mut batch = || {
            for _ in 0..BATCH {
                let call = target.kind.random_call(verbs, target.keys, random);
                tallies[index].record(call, target.container.apply(call));
            }
            if chance < 2 {
                thread::yield_now();
            }
        };
        if chance % 4 == 0 {
            domain.in_region(&mut batch)
        } else {
            batch()
        }
        match chance {
            2 => domain.flush(),
            3 | 4 => domain.offline(),
            _ => {}
        }
    }
    for (target, tally) in targets.iter().zip(tallies) {
        target.tally.lock().unwrap().add(tally.0.0, tally.1.0);
    }
}

fn run(scheme: Scheme, plan: &Plan) {
    let domain = if plan.eager { (scheme.eager)() } else { (scheme.isolated)() };
    let ledger = Ledger::default();
    let targets = Kind::ALL.map(|kind| Target::new(kind, &*domain, &ledger, plan));
    domain.offline();
    let batches = CALLS_PER_ROUND / BATCH / plan.threads / plan.generations;
    in_parallel(plan.threads, &|index| {
        let mut random = Random(plan.seed ^ index as u64);
        for _ in 0..plan.generations {
            let batches = 1 + random.below(2 * batches);
            on_another_thread(&mut || work(&*domain, &targets, batches, &mut random));
        }
    });

    let alive_after_flush = plan.final_flush.then(|| {
        domain.flush();
        assert_eq!(domain.stats().pending(), 0, "garbage outlived a flush");
        ledger.alive()
    });
    drop(domain);
    let held: usize = targets.into_iter().map(Target::finish).sum();
    assert_eq!(alive_after_flush.unwrap_or(held), held, "removed values outlived a flush");
    assert_eq!(ledger.alive(), 0, "values outlived their domain");
}

/// Gives each scheme a round in turn until the time is up. Panics at the first failure.
pub fn run_all(&Options { seconds, seed }: &Options) {
    struct Blame<'a>(&'a str, &'a Plan, u64);
    impl Drop for Blame<'_> {
        fn drop(&mut self) {
            if thread::panicking() {
                eprintln!("FAILED on {} with --seed {}: {:?}", self.0, self.2, self.1);
            }
        }
    }

    println!("stress: --seconds {seconds} --seed {seed}");
    let (start, mut random, schemes) = (Instant::now(), Random(seed), schemes());
    let (mut rounds, mut threads, mut next_report) = (0, 0, 10);
    while start.elapsed() < Duration::from_secs(seconds) {
        for &scheme in &schemes {
            let plan = Plan::draw(&mut random);
            let _blame = Blame(scheme.name, &plan, seed);
            run(scheme, &plan);
            rounds += 1;
            threads += plan.threads * plan.generations;
        }
        let elapsed = start.elapsed().as_secs();
        if elapsed >= next_report && elapsed < seconds {
            println!("{elapsed} s: {rounds} rounds");
            next_report = elapsed + 10.max(seconds / 20);
        }
    }
    let calls = rounds * CALLS_PER_ROUND;
    println!("passed: {rounds} rounds, {threads} threads, about {calls} calls, seed {seed}");
}
