use std::cell::Cell;
use std::hash::RandomState;

/// `Send`, and not `Sync`.
type Unshared = Cell<u8>;
/// `Sync`, and not `Send`.
type Pinned = std::sync::MutexGuard<'static, u8>;

fn send<T: Send>() {}
fn sync<T: Sync>() {}
fn both<T: Send + Sync>() {}

fn allowed() {
    both::<(R, Stats, Atomic<u8, R>, Owned<'_, u8, R>)>();
    both::<(ListSet<u8, R>, HashMap<u8, u8, R>, RcuCell<u8, R>)>();
    // A queue only moves its values.
    both::<(Queue<Unshared, R>, SegmentQueue<Unshared, R>)>();
    send::<(ListSet<Unshared, R>, HashMap<Unshared, Unshared, R>, RcuCell<Unshared, R>)>();
    send::<(Owned<'_, Unshared, R>, map::IntoIter<u8, Unshared, R>, set::IntoIter<Unshared, R>)>();
}

fn values_that_stay_on_their_thread() {
    send::<Atomic<Pinned, R>>(); //~ cannot be sent
    sync::<Atomic<Pinned, R>>(); //~ cannot be sent
    send::<Owned<'_, Pinned, R>>(); //~ cannot be sent
    send::<Queue<Pinned, R>>(); //~ cannot be sent
    sync::<Queue<Pinned, R>>(); //~ cannot be sent
    send::<SegmentQueue<Pinned, R>>(); //~ cannot be sent
    sync::<SegmentQueue<Pinned, R>>(); //~ cannot be sent
    send::<ListSet<Pinned, R>>(); //~ cannot be sent
    sync::<ListSet<Pinned, R>>(); //~ cannot be sent
    send::<HashMap<Pinned, u8, R>>(); //~ cannot be sent
    sync::<HashMap<Pinned, u8, R>>(); //~ cannot be sent
    send::<HashMap<u8, Pinned, R>>(); //~ cannot be sent
    sync::<HashMap<u8, Pinned, R>>(); //~ cannot be sent
    send::<HashMap<u8, u8, R, Pinned>>(); //~ cannot be sent
    send::<RcuCell<Pinned, R>>(); //~ cannot be sent
    sync::<RcuCell<Pinned, R>>(); //~ cannot be sent
    send::<queue::IntoIter<Pinned, R>>(); //~ cannot be sent
    send::<map::IntoIter<u8, Pinned, R>>(); //~ cannot be sent
}

fn values_that_cannot_be_shared() {
    send::<Atomic<Unshared, R>>(); //~ cannot be shared
    sync::<Atomic<Unshared, R>>(); //~ cannot be shared
    sync::<Owned<'_, Unshared, R>>(); //~ cannot be shared
    sync::<ListSet<Unshared, R>>(); //~ cannot be shared
    sync::<HashMap<Unshared, u8, R>>(); //~ cannot be shared
    sync::<HashMap<u8, Unshared, R>>(); //~ cannot be shared
    sync::<HashMap<u8, u8, R, Unshared>>(); //~ cannot be shared
    sync::<RcuCell<Unshared, R>>(); //~ cannot be shared
}

// A guard stays on its thread, and so does all that holds one.
fn guard() { send::<Guard<'_, u8, R>>() } //~ between threads safely
fn shared_guard() { sync::<Guard<'_, u8, R>>() } //~ between threads safely
fn region() { send::<Region<'_, R>>() } //~ between threads safely
fn map_ref() { send::<map::Ref<'_, u8, u8, R>>() } //~ between threads safely
fn set_ref() { send::<set::Ref<'_, u8, R>>() } //~ between threads safely
fn cell_ref() { send::<cell::Ref<'_, u8, R>>() } //~ between threads safely
fn shared_ref() { sync::<cell::Ref<'_, Unshared, R>>() } //~ between threads safely
fn map_iter() { send::<map::Iter<'_, u8, u8, R, RandomState>>() } //~ between threads safely
fn set_iter() { send::<set::Iter<'_, u8, R>>() } //~ between threads safely

fn ordered_map() {
    both::<SkipMap<u8, u8, R>>();
    send::<(SkipMap<Unshared, Unshared, R>, skip_map::IntoIter<u8, Unshared, R>)>();
    send::<SkipMap<Pinned, u8, R>>(); //~ cannot be sent
    sync::<SkipMap<Pinned, u8, R>>(); //~ cannot be sent
    send::<SkipMap<u8, Pinned, R>>(); //~ cannot be sent
    sync::<SkipMap<u8, Pinned, R>>(); //~ cannot be sent
    send::<skip_map::IntoIter<u8, Pinned, R>>(); //~ cannot be sent
    sync::<SkipMap<Unshared, u8, R>>(); //~ cannot be shared
    sync::<SkipMap<u8, Unshared, R>>(); //~ cannot be shared
}
fn ordered_ref() { send::<skip_map::Ref<'_, u8, u8, R>>() } //~ between threads safely
fn ordered_iter() { send::<skip_map::Iter<'_, u8, u8, R>>() } //~ between threads safely

fn flat_map() {
    both::<(FlatMap<u8, u8, R>, FlatSet<u8, R>, flat_map::IntoIter<u8, u8, R>)>();
    send::<(FlatMap<Unshared, Unshared, R>, flat_set::IntoIter<Unshared, R>)>();
    send::<FlatMap<Pinned, u8, R>>(); //~ cannot be sent
    sync::<FlatMap<Pinned, u8, R>>(); //~ cannot be sent
    send::<FlatMap<u8, Pinned, R>>(); //~ cannot be sent
    sync::<FlatMap<u8, Pinned, R>>(); //~ cannot be sent
    send::<FlatMap<u8, u8, R, Pinned>>(); //~ cannot be sent
    send::<FlatSet<Pinned, R>>(); //~ cannot be sent
    send::<flat_map::IntoIter<u8, Pinned, R>>(); //~ cannot be sent
    sync::<FlatMap<Unshared, u8, R>>(); //~ cannot be shared
    sync::<FlatMap<u8, Unshared, R>>(); //~ cannot be shared
    sync::<FlatMap<u8, u8, R, Unshared>>(); //~ cannot be shared
    sync::<FlatSet<Unshared, R>>(); //~ cannot be shared
}
fn flat_ref() { send::<flat_map::Ref<'_, u8, u8, R>>() } //~ a `Ref` cannot be sent
fn flat_iter() { send::<flat_map::Iter<'_, u8, u8, R>>() } //~ between threads safely
fn flat_set_ref() { send::<flat_set::Ref<'_, u8, R>>() } //~ between threads safely

// An owned reference moves between threads as a `&T` does.
fn owned() {
    both::<(map::OwnedRef<'_, u8, u8, R>, map::OwnedIter<'_, u8, u8, R>, cell::OwnedRef<'_, u8, R>)>();
    both::<(flat_map::OwnedRef<'_, u8, u8, R>, flat_map::OwnedIter<'_, u8, u8, R>)>();
    both::<(flat_set::OwnedRef<'_, u8, R>, flat_set::OwnedIter<'_, u8, R>)>();
    send::<map::OwnedRef<'_, u8, Unshared, R>>(); //~ cannot be shared
    sync::<map::OwnedRef<'_, Unshared, u8, R>>(); //~ cannot be shared
    send::<map::OwnedIter<'_, u8, Unshared, R>>(); //~ cannot be shared
    send::<flat_map::OwnedRef<'_, u8, Unshared, R>>(); //~ cannot be shared
    sync::<flat_map::OwnedRef<'_, Unshared, u8, R>>(); //~ cannot be shared
    send::<flat_map::OwnedIter<'_, u8, Unshared, R>>(); //~ cannot be shared
    send::<cell::OwnedRef<'_, Unshared, R>>(); //~ cannot be shared
    sync::<cell::OwnedRef<'_, Unshared, R>>(); //~ cannot be shared
}

fn owned_parts_and_ranges() {
    both::<(OwnedMappedRef<'_, str, R>, skip_map::OwnedRef<'_, u8, u8, R>, set::OwnedRef<'_, u8, R>)>();
    send::<skip_map::OwnedRange<'_, u8, u8, R, u8, std::ops::Range<u8>>>();
    send::<OwnedMappedRef<'_, Unshared, R>>(); //~ cannot be shared
    send::<skip_map::OwnedRef<'_, u8, Unshared, R>>(); //~ cannot be shared
    send::<skip_map::OwnedIter<'_, Unshared, u8, R>>(); //~ cannot be shared
}
fn mapped_ref() { send::<MappedRef<'_, u8, R>>() } //~ a `Ref` cannot be sent

fn lock_map() {
    both::<(LockMap<u8, u8, R>, lock_map::IntoIter<u8, u8, R>)>();
    send::<LockMap<Unshared, Unshared, R>>();
    send::<LockMap<u8, Pinned, R>>(); //~ cannot be sent
    sync::<LockMap<u8, Pinned, R>>(); //~ cannot be sent
    sync::<LockMap<u8, Unshared, R>>(); //~ cannot be shared
    sync::<LockMap<Unshared, u8, R>>(); //~ cannot be shared
}
fn read_lock() { send::<lock_map::Ref<'_, u8, u8, R>>() } //~ between threads safely
fn write_lock() { send::<lock_map::RefMut<'_, u8, u8, R>>() } //~ between threads safely
fn shared_lock() { sync::<lock_map::Ref<'_, u8, Unshared, R>>() } //~ cannot be shared

fn counted() {
    both::<(Shared<u8, R>, AtomicShared<u8, R>, AtomicShared<u8, R, 1>)>();
    send::<Shared<Unshared, R>>(); //~ cannot be shared
    sync::<Shared<Pinned, R>>(); //~ cannot be sent
    send::<AtomicShared<Unshared, R>>(); //~ cannot be shared
    sync::<AtomicShared<Unshared, R>>(); //~ cannot be shared
    sync::<AtomicShared<Pinned, R>>(); //~ cannot be sent
}
fn snapshot() { send::<Snapshot<u8, R>>() } //~ between threads safely
