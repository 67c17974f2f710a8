//! Random programs on one thread, which make calls from inside iterations, closures and destructors.
//!
//! An inner call overlaps the outer one, so the standard collections must explain the history as they do
//! that of several threads. Every program must end within a limit on steps, and drop each value once.

use crate::{History, operation};
use reclaim_core::conformance::kit::{Ledger, Random, panics, planned_panic};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use verify::driver::{Call, Container, Kind, Moment, Scheme, Verb, act_inside, schemes};

const CALLS: usize = 40;
/// The inner calls that one outer call may have, beyond those that put an item back.
const INNER_CALLS: usize = 4;
/// The moments of user code that one outer call may have.
const STEP_LIMIT: usize = 2000;

struct Program {
    kind: Kind,
    container: Box<dyn Container>,
    keys: usize,
    random: RefCell<Random>,
    /// Whether iterations remove each key that they yield, and insert it again.
    puts_items_back: bool,
    /// Whether destructors may panic. That leaves the outcome of a call unknown.
    has_bombs: Cell<bool>,
    clock: Cell<i64>,
    history: RefCell<History>,
    /// The calls that are under way, outermost first.
    open: RefCell<Vec<Call>>,
    /// For the current outer call: what it may still do, and what it has done.
    inner_calls_left: Cell<usize>,
    steps: Cell<usize>,
    yielded: RefCell<Vec<usize>>,
    touched: RefCell<BTreeSet<usize>>,
}

impl Program {
    fn below(&self, limit: usize) -> usize {
        self.random.borrow_mut().below(limit)
    }

    fn draw(&self, verbs: &[Verb]) -> Call {
        self.kind.random_call(verbs, self.keys, &mut self.random.borrow_mut())
    }

    fn make(&self, call: Call) {
        let (tick, depth) = (|| self.clock.replace(self.clock.get() + 1), self.open.borrow().len());
        self.open.borrow_mut().push(call);
        let (start, mut answer) = (tick(), None);
        panics(|| answer = self.container.apply(call));
        self.open.borrow_mut().truncate(depth);
        if self.kind.linearizable_verbs().contains(&call.verb) {
            self.history.borrow_mut().push(operation((self.kind, call, answer), start, tick()));
        }
    }

    fn make_inside(&self, call: Call) {
        // A thread that locks one key twice deadlocks.
        if self.kind == Kind::LockMap
            && self.open.borrow().iter().any(|outer| outer.key == call.key)
        {
            return;
        }
        let pops = matches!(call.verb, Verb::PopFirst | Verb::PopLast);
        self.touched.borrow_mut().extend(if pops { 0..self.keys } else { call.key..call.key + 1 });
        self.make(call);
    }

    fn act(&self, moment: Moment) {
        let step = self.steps.replace(self.steps.get() + 1);
        assert!(step != STEP_LIMIT, "{:?} does not end", self.open.borrow());
        if step > STEP_LIMIT {
            return;
        }
        match moment {
            Moment::Item(key) => {
                self.yielded.borrow_mut().push(key);
                if self.puts_items_back {
                    [Verb::Remove, Verb::TryInsert, Verb::GetOrInsert]
                        .into_iter()
                        .filter(|verb| self.kind.linearizable_verbs().contains(verb))
                        .for_each(|verb| self.make_inside(self.kind.call(verb, key, step)));
                }
            }
            Moment::Destructor if self.has_bombs.get() && self.below(4) == 0 => planned_panic(),
            _ => {}
        }
        if self.inner_calls_left.get() > 0 && self.below(2) == 0 {
            self.inner_calls_left.set(self.inner_calls_left.get() - 1);
            self.make_inside(self.draw(self.kind.linearizable_verbs()));
        }
    }

    /// Makes an outer call, and returns the keys that it has yielded.
    fn make_outer(&self, call: Call, inner_calls: usize) -> Vec<usize> {
        self.inner_calls_left.set(inner_calls);
        self.steps.set(0);
        self.touched.take();
        self.make(call);
        self.yielded.take()
    }

    /// An iteration yields once each key that is there throughout.
    fn iterate(&self) {
        let all = Call { verb: Verb::Sum, key: usize::MAX, value: 0 };
        let before = self.make_outer(all, 0);
        let (yielded, touched) = (self.make_outer(all, INNER_CALLS), self.touched.take());
        for key in before.iter().filter(|key| !touched.contains(key)) {
            assert_eq!(yielded.iter().filter(|it| *it == key).count(), 1, "{key} in {yielded:?}");
        }
    }
}

fn run(scheme: Scheme, kind: Kind, seed: u64) {
    let (mut random, ledger) = (Random(seed), Ledger::default());
    let domain = if random.below(2) == 0 { (scheme.eager)() } else { (scheme.isolated)() };
    let program = Rc::new(Program {
        kind,
        container: domain.container(kind, &ledger),
        keys: 1 << random.below(6),
        puts_items_back: random.below(2) == 0,
        random: RefCell::new(random),
        has_bombs: Cell::new(false),
        clock: Cell::new(0),
        history: RefCell::default(),
        open: RefCell::default(),
        inner_calls_left: Cell::new(0),
        steps: Cell::new(0),
        yielded: RefCell::default(),
        touched: RefCell::default(),
    });
    let reserved = if kind == Kind::FlatMap { 100 << program.below(8) } else { 0 };
    program.container.reserve(reserved);
    let actor = Rc::clone(&program);
    act_inside(Some(Rc::new(move |moment| actor.act(moment))));

    for _ in 0..CALLS {
        if kind.weak_verbs().contains(&Verb::Sum) && program.below(10) == 0 {
            program.iterate();
        }
        program.make_outer(program.draw(kind.linearizable_verbs()), INNER_CALLS);
    }
    let history = program.history.take();
    assert!(porcupine_rs::check_operations(&history), "{history:?}");

    program.has_bombs.set(true);
    let all_verbs = [kind.linearizable_verbs(), kind.weak_verbs()].concat();
    for _ in 0..CALLS {
        program.make_outer(program.draw(&all_verbs), INNER_CALLS);
    }
    act_inside(None);
    domain.flush();
    let (alive, container) = (ledger.alive(), Rc::into_inner(program).expect("the last").container);
    assert!(
        container.reserve(0).is_none_or(|capacity| capacity >= reserved),
        "a reservation has lapsed"
    );
    assert_eq!(alive, container.into_entries().len(), "values have leaked");
    assert_eq!(ledger.alive(), 0);
}

/// `PROGRAM_SEEDS` asks for more than the usual few.
#[test]
fn calls_from_inside_calls_end_and_answer_as_the_standard_collections_do() {
    struct Blame(&'static str, Kind, u64);
    impl Drop for Blame {
        fn drop(&mut self) {
            if std::thread::panicking() {
                act_inside(None);
                eprintln!("FAILED on {}, {:?}, seed {}", self.0, self.1, self.2);
            }
        }
    }
    let seeds = std::env::var("PROGRAM_SEEDS").map_or(8, |seeds| seeds.parse().expect("a number"));
    for (index, scheme) in (0..).zip(schemes()) {
        for kind in Kind::ALL.into_iter().filter(|kind| kind.is_accountable()) {
            for seed in (0..seeds).map(|seed| seed << 8 | index) {
                let _blame = Blame(scheme.name, kind, seed);
                run(scheme, kind, seed);
            }
        }
    }
}
