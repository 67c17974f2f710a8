// What can be written through `&self` is invariant. Otherwise a container of a supertype could
// be given a value that its owner reads as the subtype. Both types here are `'static`.

type Sub = for<'a> fn(&'a u8);
type Super = fn(&'static u8);

fn allowed(x: &Vec<Sub>) -> &Vec<Super> { x }
fn owned_is_a_box(x: Owned<'_, Sub, R>) -> Owned<'_, Super, R> { x }

fn atomic(x: Atomic<Sub, R>) -> Atomic<Super, R> { x } //~ E0308
fn atomic_back(x: Atomic<Super, R>) -> Atomic<Sub, R> { x } //~ E0308
fn pointer(x: MarkedPtr<Sub>) -> MarkedPtr<Super> { x } //~ E0308
fn pointer_back(x: MarkedPtr<Super>) -> MarkedPtr<Sub> { x } //~ E0308
fn guard(x: Guard<'static, Sub, R>) -> Guard<'static, Super, R> { x } //~ E0308
fn guard_back(x: Guard<'static, Super, R>) -> Guard<'static, Sub, R> { x } //~ E0308
fn queue(x: Queue<Sub, R>) -> Queue<Super, R> { x } //~ E0308
fn queue_back(x: Queue<Super, R>) -> Queue<Sub, R> { x } //~ E0308
fn segments(x: SegmentQueue<Sub, R>) -> SegmentQueue<Super, R> { x } //~ E0308
fn segments_back(x: SegmentQueue<Super, R>) -> SegmentQueue<Sub, R> { x } //~ E0308
fn set(x: ListSet<Sub, R>) -> ListSet<Super, R> { x } //~ E0308
fn set_back(x: ListSet<Super, R>) -> ListSet<Sub, R> { x } //~ E0308
fn key(x: HashMap<Sub, u8, R>) -> HashMap<Super, u8, R> { x } //~ E0308
fn key_back(x: HashMap<Super, u8, R>) -> HashMap<Sub, u8, R> { x } //~ E0308
fn value(x: HashMap<u8, Sub, R>) -> HashMap<u8, Super, R> { x } //~ E0308
fn value_back(x: HashMap<u8, Super, R>) -> HashMap<u8, Sub, R> { x } //~ E0308
fn cell(x: RcuCell<Sub, R>) -> RcuCell<Super, R> { x } //~ E0308
fn cell_back(x: RcuCell<Super, R>) -> RcuCell<Sub, R> { x } //~ E0308
fn ordered_key(x: SkipMap<Sub, u8, R>) -> SkipMap<Super, u8, R> { x } //~ E0308
fn ordered_key_back(x: SkipMap<Super, u8, R>) -> SkipMap<Sub, u8, R> { x } //~ E0308
fn ordered_value(x: SkipMap<u8, Sub, R>) -> SkipMap<u8, Super, R> { x } //~ E0308
fn ordered_value_back(x: SkipMap<u8, Super, R>) -> SkipMap<u8, Sub, R> { x } //~ E0308
fn flat_key(x: FlatMap<Sub, u8, R>) -> FlatMap<Super, u8, R> { x } //~ E0308
fn flat_key_back(x: FlatMap<Super, u8, R>) -> FlatMap<Sub, u8, R> { x } //~ E0308
fn flat_value(x: FlatMap<u8, Sub, R>) -> FlatMap<u8, Super, R> { x } //~ E0308
fn flat_value_back(x: FlatMap<u8, Super, R>) -> FlatMap<u8, Sub, R> { x } //~ E0308
fn locked_value(x: LockMap<u8, Sub, R>) -> LockMap<u8, Super, R> { x } //~ E0308
fn locked_key(x: LockMap<Sub, u8, R>) -> LockMap<Super, u8, R> { x } //~ E0308
fn lock(x: lock_map::RefMut<'_, u8, Sub, R>) -> lock_map::RefMut<'_, u8, Super, R> { x } //~ E0308
fn link(x: AtomicShared<Sub, R>) -> AtomicShared<Super, R> { x } //~ E0308
fn link_back(x: AtomicShared<Super, R>) -> AtomicShared<Sub, R> { x } //~ E0308
fn handle(x: Shared<Sub, R>) -> Shared<Super, R> { x } //~ E0308
fn snapshot(x: Snapshot<Sub, R>) -> Snapshot<Super, R> { x } //~ E0308
