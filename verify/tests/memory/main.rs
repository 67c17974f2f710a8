//! What the schemes and containers take from the allocator, and that they give it back.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

mod account;

use account::Account;
use reclaim_core::clock::{self, Clock};
use reclaim_core::conformance::kit::{
    Ledger, Random, at_thread_exit, in_parallel, on_another_thread, while_paused,
};
use reclaim_core::{Atomic, Reclaimer};
use reclaim_ds::{FlatMap, HashMap};
use reclaim_epoch::Epoch;
use std::array;
use std::panic::{AssertUnwindSafe, catch_unwind};
use verify::driver::{Container, Domain, Kind, Verb, schemes};

/// What a running thread may keep for domains that have ended: a few entries of its table.
const TABLE_BYTES: usize = 2048;

fn churn(container: &dyn Container, kind: Kind, calls: usize) {
    let mut random = Random(0);
    for _ in 0..calls {
        container.apply(kind.random_call(kind.linearizable_verbs(), 16, &mut random));
    }
}

fn use_all_containers(domain: &dyn Domain, calls: usize) {
    for kind in Kind::ALL.into_iter().filter(|kind| kind.is_accountable()) {
        churn(&*domain.container(kind, &Ledger::default()), kind, calls);
    }
}

#[test]
fn the_account_sees_a_block_until_another_thread_frees_it() {
    let account = Account::open();
    let mut block = Some(account.charge(|| vec![0_u8; 1000]));
    assert_eq!((account.bytes(), account.allocations()), (1000, 1));
    on_another_thread(&mut || block = None);
    assert_eq!(account.bytes(), 0);
}

#[test]
fn a_domain_returns_every_byte() {
    for scheme in schemes() {
        let account = Account::open();
        on_another_thread(&mut || {
            let domain = account.charge(scheme.isolated);
            domain.in_region(&mut || {
                in_parallel(3, &|_| account.charge(|| use_all_containers(&*domain, 300)));
            });
            account.charge(|| use_all_containers(&*domain, 300));
        });
        assert_eq!(account.bytes(), 0, "{}", scheme.name);
    }
}

#[test]
fn a_domain_that_is_used_during_thread_exit_returns_every_byte() {
    for scheme in schemes() {
        let account = Account::open();
        on_another_thread(&mut || {
            let domain = account.charge(scheme.isolated);
            at_thread_exit(Box::new(move || account.charge(|| use_all_containers(&*domain, 50))));
            account.charge(|| use_all_containers(&*(scheme.isolated)(), 50));
        });
        assert_eq!(account.bytes(), 0, "{}", scheme.name);
    }
}

#[test]
fn a_parked_thread_keeps_next_to_nothing_of_a_domain() {
    for scheme in schemes() {
        let account = Account::open();
        let domain = account.charge(scheme.isolated);
        let mut container =
            Some(account.charge(|| domain.container(Kind::Map, &Ledger::default())));
        let mut domain = Some(domain);
        while_paused(
            &mut |pause| {
                account.charge(|| churn(&*container.take().unwrap(), Kind::Map, 2000));
                pause();
            },
            &mut || {
                assert!(account.bytes() > TABLE_BYTES, "the domain is too small to tell");
                domain = None;
                assert!(account.bytes() < 512, "{}: {} bytes", scheme.name, account.bytes());
            },
        );
    }
}

#[test]
fn thousands_of_domains_leave_nothing_on_a_thread_that_outlives_them() {
    for scheme in schemes() {
        let account = Account::open();
        on_another_thread(&mut || {
            // Another thread ends each, so this one is not told.
            for _ in 0..500 {
                let mut domains = Some(account.charge(|| [(); 4].map(|()| (scheme.isolated)())));
                for domain in domains.iter().flatten() {
                    account.charge(|| domain.offline());
                }
                on_another_thread(&mut || domains = None);
            }
            assert!(account.bytes() < TABLE_BYTES, "{}: {} bytes", scheme.name, account.bytes());
        });
        assert_eq!(account.bytes(), 0, "{}", scheme.name);
    }
}

#[test]
fn memory_plateaus_under_churn() {
    // With a clock, the batches and so the plateau would follow the load on the machine.
    clock::replace(Clock::Missing);
    for scheme in schemes() {
        for kind in Kind::ALL.into_iter().filter(|kind| kind.is_accountable()) {
            let (account, ledger) = (Account::open(), Ledger::default());
            let container = account.charge(|| (scheme.isolated)().container(kind, &ledger));
            let peaks = [(); 2].map(|()| {
                let bytes_after_churn = |_| {
                    account.charge(|| churn(&*container, kind, 97));
                    account.bytes()
                };
                (0..50).map(bytes_after_churn).max().unwrap()
            });
            assert!(4 * peaks[1] <= 5 * peaks[0], "{} {kind:?}: {peaks:?}", scheme.name);
        }
    }
}

#[test]
fn reading_a_container_allocates_nothing() {
    for scheme in schemes() {
        for kind in Kind::ALL.into_iter().filter(|kind| kind.is_accountable()) {
            let account = Account::open();
            let domain = (scheme.isolated)();
            let container = domain.container(kind, &Ledger::default());
            churn(&*container, kind, 100);
            domain.flush();
            let mut verbs = [kind.linearizable_verbs(), kind.weak_verbs()].concat();
            verbs.retain(|verb| {
                matches!(verb, Verb::Get | Verb::Contains | Verb::IsEmpty | Verb::Len | Verb::Sum)
            });
            let read = |calls| {
                let mut random = Random(0);
                for _ in 0..calls {
                    container.apply(kind.random_call(&verbs, 16, &mut random));
                }
            };
            read(300);
            account.charge(|| read(1000));
            assert_eq!(account.allocations(), 0, "{} {kind:?}", scheme.name);
        }
    }
}

#[test]
fn misses_on_a_large_empty_map_allocate_nothing() {
    let (account, map) = (Account::open(), HashMap::<u64, u64, Epoch>::with_capacity(1 << 24));
    let flat = FlatMap::<u64, u64, Epoch>::with_capacity(1 << 24);
    assert!(map.insert(u64::MAX, 0).is_none() && flat.insert(u64::MAX, 0).is_none());
    let misses = |key| map.get(&key).is_none() && flat.get(&key).is_none();
    account.charge(|| assert!((0..10_000).all(misses)));
    assert_eq!(account.allocations(), 0);
}

#[test]
fn a_flat_map_gives_its_memory_back_as_its_keys_go() {
    let (account, map) = (Account::open(), FlatMap::new_in(Epoch::isolated()));
    let [full, left] = [true, false].map(|is_filling| {
        account.charge(|| {
            for key in 10..20_000_u64 {
                drop(if is_filling { map.insert(key, key) } else { map.remove(&key) });
            }
            map.domain().flush();
        });
        account.bytes()
    });
    assert!(full < 20_000 * 60 && left < full / 20, "{full} bytes, then {left}");
}

#[test]
fn a_size_that_cannot_be_had_panics_in_the_call_that_is_given_it() {
    type Map = HashMap<u64, u64, Epoch>;
    for size in [usize::MAX, usize::MAX / 4] {
        let map = Map::new();
        assert!(catch_unwind(|| Map::with_capacity(size)).is_err());
        assert!(catch_unwind(|| Map::new().fixed_buckets(size)).is_err());
        assert!(catch_unwind(AssertUnwindSafe(|| map.reserve(size))).is_err());
        map.insert(1, 2);
        assert_eq!(map.get(&1).as_deref(), Some(&2));
    }
}

#[test]
fn the_map_takes_the_same_bytes_per_entry_at_any_size() {
    for scheme in schemes() {
        let (account, ledger) = (Account::open(), Ledger::default());
        let map = (scheme.isolated)().container(Kind::Map, &ledger);
        let [small, large] = [0..1500, 1500..24_000].map(|keys| {
            let len = keys.end;
            account.charge(|| {
                keys.for_each(|key| _ = map.apply(Kind::Map.call(Verb::Insert, key, 0)))
            });
            account.bytes() / len
        });
        assert!(10 * large <= 11 * small, "{}: {small}, then {large}", scheme.name);
    }
}

fn guards_allocate_nothing_in_the_steady_state<R: Reclaimer>() {
    let (account, domain) = (Account::open(), R::isolated());
    let node = domain.alloc(7_u32);
    let link: Atomic<u32, R> = Atomic::new(node.as_ptr());
    let read = || {
        let _region = domain.region();
        for mut guard in array::from_fn::<_, 40, _>(|_| domain.guard()) {
            // SAFETY: the link is a root, and its node outlives the guard.
            unsafe { guard.acquire(&link) };
            assert_eq!(guard.as_ref(), Some(&7));
        }
    };
    read();
    account.charge(|| (0..1000).for_each(|_| read()));
    assert_eq!(account.allocations(), 0);
}

fn an_empty_map_takes_under_512_bytes<R: Reclaimer>() {
    let (account, domain) = (Account::open(), R::isolated());
    // The thread's record and its slots belong to the domain.
    assert!(!HashMap::<u64, u64, R>::new_in(domain.clone()).contains_key(&1));
    let map = account.charge(|| Box::new(HashMap::<u64, u64, R>::new_in(domain)));
    assert!(account.charge(|| !map.contains_key(&1) && map.is_empty()));
    assert!(account.bytes() < 512, "{} bytes", account.bytes());

    drop(map.domain().guard::<u8>());
    let account = Account::open();
    let flat = account.charge(|| Box::new(FlatMap::<u64, u64, R>::new_in(map.domain().clone())));
    assert!(account.charge(|| !flat.contains_key(&1) && flat.is_empty()));
    assert!(account.bytes() < 512, "{} bytes", account.bytes());
}

macro_rules! typed_tests {
    ($name:ident, $scheme:ty) => {
        mod $name {
            #[test]
            fn guards_allocate_nothing_in_the_steady_state() {
                super::guards_allocate_nothing_in_the_steady_state::<$scheme>();
            }

            #[test]
            fn an_empty_map_takes_under_512_bytes() {
                super::an_empty_map_takes_under_512_bytes::<$scheme>();
            }
        }
    };
}

verify::for_each_scheme!(typed_tests);
