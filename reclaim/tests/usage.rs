//! What a user of the standard map and set expects to work.

use reclaim::hash_map::{Change, Computed};
use reclaim::{HashMap, HashSet};
use std::collections::BTreeMap;
use std::panic;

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
