//! On one thread, every container answers as a standard collection does.

#![cfg(all(feature = "checkers", not(any(reclaim_loom, reclaim_shuttle))))]

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult};
use reclaim_core::conformance::kit::Ledger;
use verify::driver::{Call, Kind, Reference, Verb, schemes};

/// Calls of the verbs of `kind`. Some series only add, so that maps grow and queues get long.
fn calls(kind: Kind) -> impl Strategy<Value = Vec<Call>> {
    let all = [kind.linearizable_verbs().repeat(4), kind.weak_verbs().to_vec()].concat();
    let mut adding = all.clone();
    adding.retain(|verb| {
        matches!(verb, Verb::Push | Verb::PushFront | Verb::TryInsert | Verb::Insert)
    });
    let series = |verbs: Vec<Verb>, keys: usize| {
        let call = (prop::sample::select(verbs), 0..keys, 0..100_usize)
            .prop_map(move |(verb, key, value)| kind.call(verb, key, value));
        prop::collection::vec(call, 0..60)
    };
    let any = prop_oneof![series(all.clone(), 4), series(all, 64), series(adding, 64)];
    prop::collection::vec(any, 1..5).prop_map(|series| series.concat())
}

fn agrees(kind: Kind, calls: &[Call], eager: bool) -> TestCaseResult {
    for scheme in schemes() {
        let (name, ledger) = (scheme.name, Ledger::default());
        let domain = if eager { (scheme.eager)() } else { (scheme.isolated)() };
        let (container, mut reference) = (domain.container(kind, &ledger), Reference::new(kind));
        for &call in calls {
            prop_assert_eq!(container.apply(call), reference.apply(call), "{}: {:?}", name, call);
        }
        let expected = reference.into_entries();
        domain.flush();
        let held = if kind.is_accountable() { expected.len() } else { 0 };
        prop_assert_eq!(ledger.alive(), held, "{}: live values", name);
        prop_assert_eq!(container.into_entries(), expected, "{}", name);
        prop_assert_eq!(ledger.alive(), 0, "{}: live values", name);
    }
    Ok(())
}

/// A fixed seed, unless `PROPTEST_RNG_SEED` gives another. `PROPTEST_CASES` works too.
fn config() -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = 64;
    }
    config
}

macro_rules! properties {
    ($($name:ident: $kind:ident,)+) => {
        proptest! {
            #![proptest_config(config())]
            $(#[test]
            fn $name(calls in calls(Kind::$kind), eager in any::<bool>()) {
                agrees(Kind::$kind, &calls, eager)?;
            })+
        }
    };
}

properties! {
    queue: Queue,
    segment_queue: SegmentQueue,
    set: Set,
    map: Map,
    map_with_one_hash: CollidingMap,
    flat_map: FlatMap,
    flat_map_that_keeps_rebuilding: RestlessFlatMap,
    ordered_map: OrderedMap,
    lock_map: LockMap,
    cell: Cell,
    shared_cell: SharedCell,
    safe_stack: SafeStack,
    safe_queue: SafeQueue,
    safe_list: SafeList,
}
