type Map = HashMap<u8, u8, R>;

fn allowed(map: &Map) -> map::Ref<'_, u8, u8, R> {
    map.iter().next().unwrap_or_else(|| map.get(&0).unwrap())
}

// A reference lives no longer than its guard protects the value.

fn past_guard(guard: Guard<'static, u8, R>) -> Option<&'static u8> { guard.as_ref() } //~ E0515

fn past_reset(mut guard: Guard<'_, u8, R>) {
    let value = guard.as_ref();
    guard.reset(); //~ E0502
    drop(value);
}

unsafe fn past_acquire(mut guard: Guard<'_, u8, R>, link: &Atomic<u8, R>) {
    let value = guard.as_ref();
    guard.acquire(link); //~ E0502
    drop(value);
}

fn past_swap<'d>(mut guard: Guard<'d, u8, R>, mut other: Guard<'d, u8, R>) {
    let value = guard.as_ref();
    other.swap(&mut guard); //~ E0502
    drop(value);
}

fn past_map_ref(map: &Map) -> &u8 { &*map.get(&0).unwrap() } //~ E0515
fn key_past_ref(map: &Map) -> &u8 { map.get(&0).unwrap().key() } //~ E0515
fn value_past_ref(map: &Map) -> &u8 { map.remove(&0).unwrap().value() } //~ E0515
fn past_set_ref(set: &ListSet<u8, R>) -> &u8 { &*set.iter().next().unwrap() } //~ E0515
fn past_cell_ref(cell: &RcuCell<u8, R>) -> &u8 { &*cell.load() } //~ E0515

fn out_of_update<'a>(map: &'a Map, mut kept: &'a u8) {
    map.update(&0, |value| { kept = value; 0 }); //~ E0521
}

fn out_of_retain<'a>(map: &'a Map, mut kept: &'a u8) {
    map.retain(|key, _| { kept = key; true }); //~ E0521
}

fn out_of_cell_update<'a>(cell: &'a RcuCell<u8, R>, mut kept: &'a u8) {
    cell.update(|value| { kept = value; 0 }); //~ E0521
}

// A `Ref` or an iterator lives no longer than its container.

fn ref_past_map(map: Map) { let _entry = map.get(&0); drop(map) } //~ E0505
fn iter_past_map(map: Map) { let _entries = map.iter(); drop(map) } //~ E0505
fn iter_past_set(set: ListSet<u8, R>) { let _members = set.iter(); drop(set) } //~ E0505
fn ref_past_cell(cell: RcuCell<u8, R>) { let _value = cell.load(); cell.into_inner(); } //~ E0505

// Nothing lives longer than the handle to its domain.

fn guard_past_domain(domain: R) { let _guard = domain.guard::<u8>(); drop(domain) } //~ E0505
fn region_past_domain(domain: R) { let _region = domain.region(); drop(domain) } //~ E0505
fn node_past_domain(domain: R) { let _node = domain.alloc(0); drop(domain) } //~ E0505

fn sibling_past_domain(domain: R) {
    let _sibling = domain.guard::<u8>().sibling::<u8>();
    drop(domain); //~ E0505
}

fn guards_node_past_domain(domain: R) {
    let _node = domain.guard::<u8>().alloc(0);
    drop(domain); //~ E0505
}

// A container drops its values, so what they borrow must outlive it.

fn dropped_after_its_borrow() {
    let _cell;
    let text = String::new();
    _cell = RcuCell::<_, R>::new(&text); //~ E0597
}

// The same for the ordered map.

type Ordered = SkipMap<u8, u8, R>;

fn allowed_past_range(map: &Ordered) -> Option<skip_map::Ref<'_, u8, u8, R>> { map.range(1..).next_back() }
fn past_ordered_ref(map: &Ordered) -> &u8 { map.pop_first().unwrap().key() } //~ E0515
fn ref_past_ordered(map: Ordered) { let _entry = map.last(); drop(map) } //~ E0505
fn range_past_ordered(map: Ordered) { let _entries = map.range(1..); map.into_iter(); } //~ E0505

// Renewing ends a guard's protection, and an exchange ends the ownership of a node.

fn past_renew(mut guard: Guard<'_, u8, R>) {
    let value = guard.as_ref();
    guard.renew(); //~ E0502
    drop(value);
}

fn past_exchange(link: Atomic<u8, R>, node: Owned<'_, u8, R>, order: std::sync::atomic::Ordering) {
    link.compare_exchange_owned(MarkedPtr::null(), node, order, order);
    drop(node); //~ E0382
}

// The same for the flat map and set. An owned reference still borrows its container.

type Flat = FlatMap<u8, u8, R>;

fn allowed_past_iter(map: &Flat) -> Option<flat_map::OwnedRef<'_, u8, u8, R>> { map.iter_owned().next() }
fn past_flat_ref(map: &Flat) -> &u8 { map.get(&0).unwrap().value() } //~ E0515
fn past_flat_key(map: &Flat) -> &u8 { &*map.keys().next().unwrap() } //~ E0515
fn past_flat_set_ref(set: &FlatSet<u8, R>) -> &u8 { &*set.get(&0).unwrap() } //~ E0515
fn past_owned_ref(map: &Flat) -> &u8 { map.get_owned(&0).unwrap().key() } //~ E0515
fn ref_past_flat(map: Flat) { let _entry = map.get(&0); drop(map) } //~ E0505
fn iter_past_flat(map: Flat) { let _entries = map.iter(); map.into_iter(); } //~ E0505
fn owned_past_flat(map: Flat) { let _entry = map.get_owned(&0); drop(map) } //~ E0505
fn owned_past_map(map: Map) { let _entry = map.get_owned(&0); drop(map) } //~ E0505
fn owned_past_cell(cell: RcuCell<u8, R>) { let _value = cell.load_owned(); drop(cell) } //~ E0505
fn owned_iter_past_flat(map: Flat) { let mut entries = map.iter_owned(); drop(map); entries.next(); } //~ E0505
fn owned_iter_past_map(map: Map) { let mut entries = map.iter_owned(); drop(map); entries.next(); } //~ E0505

fn out_of_compute<'a>(map: &'a Flat, mut kept: Option<&'a u8>) {
    map.compute(0, |value| { kept = value; flat_map::Change::Keep }); //~ E0521
}

// The same for parts of values, locked entries and snapshots.

type Locking = LockMap<u8, u8, R>;

fn part_past_flat(map: Flat) { let _part = flat_map::Ref::map(map.get(&0).unwrap(), |it| it); drop(map) } //~ E0505
fn made_owned_past_flat(map: Flat) { let _entry = map.get(&0).map(flat_map::Ref::into_owned); drop(map) } //~ E0505
fn out_of_map<'a>(entry: flat_map::Ref<'a, u8, u8, R>, mut kept: &'a u8) {
    flat_map::Ref::map(entry, |value| { kept = value; value }); //~ E0521
}
fn owned_range_past_ordered(map: Ordered) { let _entries = map.range_owned(1..); drop(map) } //~ E0505
fn past_lock(map: &Locking) -> &mut u8 { &mut *map.get_mut(&0).unwrap() } //~ E0515
fn lock_past_map(map: Locking) { let _entry = map.entry(0); drop(map) } //~ E0505
fn write_under_read_lock(map: &Locking) { *map.get(&0).unwrap() = 1 } //~ E0594
fn allowed_past_link(link: AtomicShared<u8, R>) -> Snapshot<u8, R> { link.load() }
fn past_snapshot(link: &AtomicShared<u8, R>) -> Option<&u8> { link.load().as_ref() } //~ E0515

fn part_of_a_part_past_its_borrow(cell: &RcuCell<u8, R>) -> MappedRef<'_, u8, R> {
    let local = 0;
    let short = &local;
    MappedRef::map(cell::Ref::map(cell.load(), |_| &*Box::leak(Box::new(short))), |it| *it) //~ E0515
}

fn owned_part_of_a_part_past_its_borrow(cell: &RcuCell<u8, R>) -> OwnedMappedRef<'_, u8, R> {
    let local = 0;
    let short = &local;
    OwnedMappedRef::map(cell::OwnedRef::map(cell.load_owned(), |_| &*Box::leak(Box::new(short))), |it| *it) //~ E0515
}
