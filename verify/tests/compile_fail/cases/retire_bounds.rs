// A retired value is dropped at any later time, on any thread.

use std::rc::Rc;

fn allowed(domain: R, text: &str) {
    drop(domain.alloc((text, Rc::new(0))));
    domain.alloc("static").retire();
}

fn owned(domain: R, text: &str) { domain.alloc(text).retire() } //~ E0521
fn queue<'a>(queue: Queue<&'a str, R>, text: &'a str) { queue.push(text) } //~ E0521
fn segments<'a>(queue: SegmentQueue<&'a str, R>, text: &'a str) { queue.push(text) } //~ E0521
fn set<'a>(set: ListSet<&'a str, R>, text: &'a str) { set.insert(text); } //~ E0521
fn key<'a>(map: HashMap<&'a str, u8, R>, text: &'a str) { map.insert(text, 0); } //~ E0521
fn value<'a>(map: HashMap<u8, &'a str, R>, text: &'a str) { map.insert(0, text); } //~ E0521
fn cell<'a>(cell: RcuCell<&'a str, R>, text: &'a str) { cell.store(text) } //~ E0521
unsafe fn raw(domain: R, node: MarkedPtr<&str>) { domain.retire(node) } //~ E0521
unsafe fn guard(guard: Guard<'_, &str, R>) { guard.retire() } //~ E0521
unsafe fn deleter(domain: R, node: MarkedPtr<u8>, text: &str) {
    domain.retire_with(node, move |_| drop(text)) //~ E0521
}

fn local_owned(domain: R) { domain.alloc(Rc::new(0)).retire() } //~ cannot be sent
fn local_queue(queue: Queue<Rc<u8>, R>) { Queue::push(&queue, Rc::new(0)) } //~ cannot be sent
fn local_segments(queue: SegmentQueue<Rc<u8>, R>) { SegmentQueue::push(&queue, Rc::new(0)) } //~ cannot be sent
fn local_set(set: ListSet<Rc<u8>, R>) { ListSet::insert(&set, Rc::new(0)); } //~ cannot be sent
fn local_key(map: HashMap<Rc<u8>, u8, R>) { HashMap::insert(&map, Rc::new(0), 0); } //~ cannot be sent
fn local_value(map: HashMap<u8, Rc<u8>, R>) { HashMap::insert(&map, 0, Rc::new(0)); } //~ cannot be sent
fn local_cell(cell: RcuCell<Rc<u8>, R>) { RcuCell::store(&cell, Rc::new(0)) } //~ cannot be sent
unsafe fn local_raw(domain: R, node: MarkedPtr<Rc<u8>>) { domain.retire(node) } //~ cannot be sent
unsafe fn local_deleter(domain: R, node: MarkedPtr<u8>, count: Rc<u8>) {
    domain.retire_with(node, move |_| drop(count)) //~ cannot be sent
}

fn ordered_key<'a>(map: SkipMap<&'a str, u8, R>, text: &'a str) { map.insert(text, 0); } //~ E0521
fn ordered_value<'a>(map: SkipMap<u8, &'a str, R>, text: &'a str) { map.insert(0, text); } //~ E0521
fn local_ordered_key(map: SkipMap<Rc<u8>, u8, R>) { SkipMap::pop_first(&map); } //~ cannot be sent
fn local_ordered_value(map: SkipMap<u8, Rc<u8>, R>) { SkipMap::iter(&map); } //~ cannot be sent

fn deferred(guard: Guard<'_, u8, R>, text: &str) { guard.defer(move || drop(text)) } //~ E0521
unsafe fn boxed(guard: Guard<'_, u8, R>, boxed: *mut &str) { guard.retire_box(boxed) } //~ E0521
fn local_deferred(guard: Guard<'_, u8, R>, count: Rc<u8>) { guard.defer(move || drop(count)) } //~ cannot be sent
unsafe fn local_box(guard: Guard<'_, u8, R>, boxed: *mut Rc<u8>) { guard.retire_box(boxed) } //~ cannot be sent
unsafe fn allowed_unchecked(guard: Guard<'_, u8, R>, boxed: *mut (&str, Rc<u8>)) {
    guard.retire_box_unchecked(boxed);
    guard.defer_unchecked(move || drop(boxed));
}

fn flat_key<'a>(map: FlatMap<&'a str, u8, R>, text: &'a str) { map.insert(text, 0); } //~ E0521
fn flat_value<'a>(map: FlatMap<u8, &'a str, R>, text: &'a str) { map.insert(0, text); } //~ E0521
fn local_flat_key(map: FlatMap<Rc<u8>, u8, R>) { FlatMap::insert(&map, Rc::new(0), 0); } //~ cannot be sent
fn local_flat_value(map: FlatMap<u8, Rc<u8>, R>) { FlatMap::clear(&map); } //~ cannot be sent

fn shared(text: &str) { Shared::<_, R>::new(text); } //~ E0521
fn local_shared() { Shared::<_, R>::new(Rc::new(0)); } //~ cannot be sent
fn locked<'a>(map: LockMap<&'a str, u8, R>, text: &'a str) { map.insert(text, 0); } //~ E0521
