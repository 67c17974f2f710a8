//! What a user of the standard collections expects to work.

mod limits;

use reclaim::hash_map::{Change, Computed};
use reclaim::{HashMap, HashSet, LockMap, RcuCell, SkipMap};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{fs, iter, panic, thread};

#[test]
fn maps_clone_and_compare_by_their_entries() {
    let map = HashMap::from([(1, "a"), (2, "b")]);
    let copy = map.clone();
    assert_eq!(map, copy);
    assert_eq!((map.get(&1), map.get(&3)), (copy.get(&1), None));
    assert_ne!(map.get(&1), map.get(&2));
    for other in [[(1, "a"), (2, "c")], [(1, "a"), (3, "b")], [(1, "a"), (1, "a")]] {
        let other = HashMap::from(other);
        assert_ne!(map, other);
        assert_ne!(other, map);
    }
    copy.clear();
    assert_eq!(BTreeMap::from_iter(map), BTreeMap::from([(1, "a"), (2, "b")]));
}

#[test]
fn keys_and_values_come_in_the_same_order() {
    let map: HashMap<u32, u32> = (0..10_000).map(|key| (key, 2 * key)).collect();
    map.retain(|key, _| key % 500 == 0);
    let doubled = Vec::from_iter(map.keys().map(|key| 2 * *key));
    assert_eq!(doubled, Vec::from_iter(map.values().map(|value| *value)));
    assert_eq!((doubled.len(), map.into_iter().len()), (20, 20));
}

#[test]
fn compute_says_what_it_has_done() {
    let map = HashMap::new();
    let step = |change| format!("{:?}", map.compute('k', |_| change));
    assert_eq!(step(Change::Remove), "Unchanged(None)");
    assert_eq!(step(Change::Insert(1)), "Inserted(1)");
    assert_eq!(step(Change::Keep), "Unchanged(Some(1))");
    assert_eq!(step(Change::Insert(2)), "Replaced { old: 1, new: 2 }");
    assert_eq!(step(Change::Remove), "Removed(2)");
    assert!(matches!(map.compute('k', |_| Change::Keep), Computed::Unchanged(None)));
}

#[test]
fn a_set_keeps_the_first_of_equal_values() {
    let mut set = HashSet::from(["a".to_owned(), "b".to_owned()]);
    let first = set.get("a").unwrap().as_ptr();
    set.extend(["a".to_owned(), "c".to_owned()]);
    assert_eq!(set.get_owned("a").unwrap().as_ptr(), first);
    assert_eq!((set.len(), set.iter().count(), set.iter_owned().count()), (3, 3, 3));
    assert_eq!(set, set.clone());
    assert_eq!((set.take("b").unwrap().as_str(), set.remove("b")), ("b", false));
    set.retain(|value| value != "a");
    assert_eq!(format!("{set:?}"), r#"{"c"}"#);
    assert_eq!(Vec::from_iter(set), ["c"]);
}

#[test]
fn a_size_that_no_map_can_have_fails_in_the_call_that_is_given_it() {
    assert!(panic::catch_unwind(|| HashMap::<u8, u8>::with_capacity(usize::MAX)).is_err());
    let map = HashMap::from([(1, 1)]);
    assert!(panic::catch_unwind(|| map.reserve(usize::MAX)).is_err());
    let error = map.try_reserve(usize::MAX / 2).unwrap_err();
    assert!(error.to_string().starts_with("capacity overflow"));
    assert!(map.insert(2, 2).is_none() && map.capacity() < 100);
}

#[test]
fn serde_uses_the_forms_of_the_standard_containers() {
    let map: HashMap<String, u32> = serde_json::from_str(r#"{"a":1,"b":2,"a":3}"#).unwrap();
    assert_eq!(serde_json::to_value(&map).unwrap(), serde_json::json!({"a": 3, "b": 2}));
    let set: HashSet<u32> = serde_json::from_str("[7,7]").unwrap();
    assert_eq!(serde_json::to_string(&set).unwrap(), "[7]");
    let error = serde_json::from_str::<HashMap<String, u32>>("[]").unwrap_err();
    assert!(error.to_string().contains("expected a map"), "{error}");
}

#[test]
fn the_other_containers_have_serde_too() {
    let ordered: SkipMap<u32, u32> = serde_json::from_str(r#"{"2":4,"1":1}"#).unwrap();
    assert_eq!(serde_json::to_string(&ordered).unwrap(), r#"{"1":1,"2":4}"#);
    let locking: LockMap<String, u32> = serde_json::from_str(r#"{"a":1,"a":3}"#).unwrap();
    assert_eq!(serde_json::to_string(&locking).unwrap(), r#"{"a":3}"#);
    let cell: RcuCell<Vec<u8>> = serde_json::from_str("[1,2]").unwrap();
    assert_eq!(serde_json::to_string(&cell).unwrap(), "[1,2]");
}

#[test]
fn a_lock_map_has_the_standard_traits_and_shows_a_locked_value_without_waiting() {
    let map = LockMap::from([(1, 'a')]);
    let copy = map.clone();
    let compare = || [(&map, &copy), (&copy, &map), (&map, &map)].map(|(one, other)| one == other);
    assert_eq!(compare(), [true; 3]);
    let mut entry = map.get_mut(&1).unwrap();
    assert_eq!(format!("{map:?} {copy:?}"), "{1: <locked>} {1: 'a'}");
    *entry = 'b';
    drop(entry);
    assert_eq!(compare(), [false, false, true]);
}

#[test]
fn lock_maps_may_be_compared_in_both_orders_beside_writers() {
    let maps = &[(); 2].map(|()| LockMap::from([(0, 0)]));
    thread::scope(|scope| {
        for (one, other) in [(&maps[0], &maps[1]), (&maps[1], &maps[0])] {
            scope.spawn(move || assert!((0..50_000).all(|_| one == other)));
            scope.spawn(move || (0..50_000).for_each(|_| *one.get_mut(&0).unwrap() = 0));
        }
    });
}

#[test]
fn a_lock_map_is_serialized_beside_a_writer_that_locks_two_keys() {
    let (map, is_done) =
        (LockMap::<_, _>::from_iter((0..10_000).map(|key| (key, 0))), AtomicBool::new(false));
    let order = Vec::from_iter(map.iter().map(|entry| *entry.key()));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                drop((map.get_mut(&order[9999]), map.get_mut(&order[0]), map.remove(&order[9998])));
                map.insert(order[9998], 0);
            }
        });
        let written = [(); 3].map(|()| serde_json::to_value(&map));
        is_done.store(true, Relaxed);
        assert!(written.into_iter().all(|json| json.unwrap().as_object().unwrap().len() >= 9999));
    });
}

#[test]
fn a_lock_map_that_has_announced_its_length_fails_rather_than_write_fewer_entries() {
    use serde_test::{Configure, Token, assert_ser_tokens, assert_ser_tokens_error};
    struct Spoiler(std::sync::Weak<LockMap<u8, Spoiler>>, u8);
    impl serde::Serialize for Spoiler {
        fn serialize<Z: serde::Serializer>(&self, out: Z) -> Result<Z::Ok, Z::Error> {
            self.0.upgrade().unwrap().remove(&self.1);
            out.serialize_unit()
        }
    }
    let map = std::sync::Arc::new(LockMap::new());
    (0..2).for_each(|key| drop(map.insert(key, Spoiler(std::sync::Arc::downgrade(&map), 1 - key))));
    let first = Token::U8(*map.iter().next().unwrap().key());
    let (map, cause) = ((&*map).compact(), "a key was removed while its map was being serialized");
    assert_ser_tokens_error(&map, &[Token::Map { len: Some(2) }, first, Token::Unit], cause);
    assert_ser_tokens(&map, &[Token::Map { len: Some(1) }, first, Token::Unit, Token::MapEnd]);
}

#[test]
fn a_call_that_waits_for_a_key_is_not_starved_by_its_removals() {
    let (map, is_done, rounds) =
        (LockMap::<u8, ()>::new(), AtomicBool::new(false), AtomicUsize::new(0));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                let fail = || {
                    rounds.fetch_add(1, Relaxed);
                    thread::sleep(Duration::from_millis(1));
                    Err(())
                };
                assert!(map.entry(0).or_try_insert_with(fail).is_err());
            }
        });
        for turn in 1..=20 {
            while rounds.load(Relaxed) < turn {
                thread::yield_now();
            }
            drop(map.entry(0));
        }
        is_done.store(true, Relaxed);
    });
    assert!(map.is_empty());
}

#[test]
fn a_slow_update_of_a_lock_map_runs_once_among_fast_ones() {
    let (map, is_done) = (LockMap::new(), AtomicBool::new(false));
    thread::scope(|scope| {
        let fast = || {
            iter::from_fn(|| (!is_done.load(Relaxed)).then(|| *map.entry(0).or_insert(0) += 1))
                .count()
        };
        let others = [(); 3].map(|()| scope.spawn(fast));
        for _ in 0..20 {
            let mut count = map.entry(0).or_insert(0);
            thread::sleep(Duration::from_millis(1));
            *count += 1;
        }
        is_done.store(true, Relaxed);
        let fast_ones: usize = others.into_iter().map(|it| it.join().unwrap()).sum();
        assert_eq!(map.remove(&0), Some(fast_ones + 20));
    });
}

#[test]
fn a_borrowed_key_is_copied_only_to_insert_it() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
    struct Name(u32);
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    impl Clone for Name {
        fn clone(&self) -> Self {
            COPIES.fetch_add(1, Relaxed);
            Self(self.0)
        }
    }
    let (hashed, ordered) = (HashMap::new(), SkipMap::new());
    for value in 0..3 {
        assert_eq!(*hashed.get_or_insert_borrowed(&Name(1), || value), 0);
        assert_eq!(*ordered.get_or_insert_borrowed(&Name(1), || value), 0);
    }
    assert_eq!(COPIES.load(Relaxed), 2);
}

/// The types that a folder or file of `reclaim-ds` has for its users.
fn public_types(source: &str) -> BTreeSet<&str> {
    let statements = source.split("\npub ").skip(1).filter_map(|rest| rest.split_once(' '));
    let names = statements.flat_map(|(kind, rest)| match kind {
        "use" => Vec::from_iter(words(rest.split(';').next().unwrap())),
        "struct" | "enum" | "type" => Vec::from_iter(words(rest).next()),
        _ => Vec::new(),
    });
    let made_by_macros =
        [("impl_owning!(", "IntoIter"), ("iterator! {", "Iter"), ("=> OwnedRef", "OwnedIter")];
    let made = made_by_macros.into_iter().filter(|(call, _)| source.contains(call)).map(|it| it.1);
    names.chain(made).filter(|name| name.starts_with(char::is_uppercase)).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

#[test]
fn every_type_that_a_container_takes_or_returns_has_a_name_here() {
    let read =
        |path: &str| fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let ours = read("src/lib.rs");
    for (module, container, theirs) in [
        ("hash_map", "FlatMap", "flat_map/mod.rs"),
        ("hash_set", "FlatSet", "flat_set.rs"),
        ("lock_map", "LockMap", "lock_map/mod.rs"),
        ("skip_map", "SkipMap", "skip_map/mod.rs"),
        ("queue", "SegmentQueue", "segment_queue/mod.rs"),
        ("cell", "RcuCell", "cell.rs"),
    ] {
        let theirs = read(&format!("../reclaim-ds/src/{theirs}"));
        let named = ours
            .split(&format!("pub mod {module} {{"))
            .nth(1)
            .unwrap()
            .split("\n}")
            .next()
            .unwrap();
        let (mut wanted, named) = (public_types(&theirs), BTreeSet::from_iter(words(named)));
        assert!(wanted.remove(container) && !wanted.is_empty(), "found {wanted:?} for {module}");
        wanted.retain(|name| !named.contains(name));
        assert!(wanted.is_empty(), "`{module}` lacks {wanted:?}");
    }
    let (root, papers) = (read("../reclaim-ds/src/lib.rs"), ["ListMap", "LinkedQueue", "ListSet"]);
    let code = String::from_iter(ours.lines().filter(|line| line.starts_with("pub ")));
    let mut wanted = public_types(&root);
    wanted.retain(|name| !papers.contains(name) && !words(&code).any(|word| word == *name));
    assert!(wanted.is_empty(), "the crate lacks {wanted:?}");
}
