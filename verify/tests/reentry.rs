//! Guarantee 6: the global allocator may use the domain that is calling it, as a heap profiler does.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{at_thread_exit, in_parallel, on_another_thread, stop_clock};
use reclaim_ds::{FlatMap, HashMap, RcuCell, SegmentQueue};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use verify::Eager;

type Hook = &'static (dyn Fn() + Sync);

// It has no destructor, so the hook also runs while the thread's other thread-locals are destroyed.
thread_local!(static HOOK: Cell<Option<Hook>> = const { Cell::new(None) });

/// Calls the thread's hook at every allocation and free, except for the hook's own.
struct Reentering;

#[global_allocator]
static ALLOCATOR: Reentering = Reentering;

fn call_hook() {
    if let Some(hook) = HOOK.take() {
        hook();
        HOOK.set(Some(hook));
    }
}

// SAFETY: it is the system's allocator, and the hooks do not unwind unless the test has failed.
unsafe impl GlobalAlloc for Reentering {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        call_hook();
        // SAFETY: the caller's condition.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's condition.
        unsafe { System.dealloc(block, layout) };
        call_hook();
    }
}

/// Counts itself while it lives. It owns no memory, so dropping it does not call the allocator. The
/// padding keeps it out of the node cache, so freeing its node does.
struct Counted(&'static AtomicUsize, #[allow(dead_code)] [u8; 128]);

impl Counted {
    fn new(alive: &'static AtomicUsize) -> Self {
        alive.fetch_add(1, Relaxed);
        Self(alive, [0; 128])
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        assert!(self.0.fetch_sub(1, Relaxed) > 0, "a value was dropped twice");
    }
}

/// Leaks `value`, where the leak checker can still reach it.
fn forever<T: Sync>(value: T) -> &'static T {
    static ALL: Mutex<Vec<&'static dyn Sync>> = Mutex::new(Vec::new());
    let value = &*Box::leak(Box::new(value));
    ALL.lock().unwrap().push(value);
    value
}

/// What the program and the allocator both use.
struct Shared<R: Reclaimer> {
    domain: R,
    cell: RcuCell<Counted, R>,
    map: HashMap<usize, Counted, R>,
    flat: FlatMap<usize, Counted, R>,
    queue: SegmentQueue<Counted, R>,
    alive: &'static AtomicUsize,
    calls: AtomicUsize,
}

trait Program: Sync {
    /// One of the things that a user may do, each in turn.
    fn step(&self, number: usize);
    /// Retires while a guard keeps everything waiting, so that lists overflow and slots run out.
    fn stall(&self);
    fn calls(&self) -> &AtomicUsize;
    fn assert_settles(&self);
}

impl<R: Reclaimer> Program for Shared<R> {
    fn step(&self, number: usize) {
        let value = || Counted::new(self.alive);
        match number % 12 {
            0 | 1 => self.cell.store(value()),
            2 => drop((
                self.map.insert(number % 64, value()),
                self.flat.insert(number % 64, value()),
            )),
            3 => {
                drop((self.map.remove(&(number % 64)), self.flat.remove(&((number + 31) % 64))));
                // The allocator then meets tables that its own thread has frozen.
                self.flat.shrink_to_fit();
            }
            4 => self.queue.push(value()),
            5 => drop(self.queue.pop()),
            6 => drop([(); 6].map(|()| self.cell.swap(value()))),
            7 => drop(self.cell.load_owned()),
            8 if number.is_multiple_of(5) => self.domain.flush(),
            9 if number.is_multiple_of(5) => self.domain.collect(),
            11 => drop([(); 6].map(|()| self.cell.load())),
            _ => self.domain.alloc(value()).retire(),
        }
    }

    fn stall(&self) {
        let swap = |_| self.cell.swap(Counted::new(self.alive));
        let held = Vec::from_iter((0..300).map(swap));
        assert!(held.iter().all(|value| std::ptr::eq(value.0, self.alive)));
    }

    fn calls(&self) -> &AtomicUsize {
        &self.calls
    }

    fn assert_settles(&self) {
        self.map.clear();
        self.flat.clear();
        while self.queue.pop().is_some() {}
        self.domain.flush();
        assert_eq!((self.alive.load(Relaxed), self.domain.stats().pending()), (1, 0));
    }
}

fn program<R: Reclaimer>(domain: R) -> &'static dyn Program {
    let alive = forever(AtomicUsize::new(0));
    let cell = RcuCell::new_in(Counted::new(alive), domain.clone());
    domain.offline();
    let (map, queue) = (HashMap::new_in(domain.clone()), SegmentQueue::new_in(domain.clone()));
    let flat = FlatMap::new_in(domain.clone());
    forever(Shared { domain, cell, map, flat, queue, alive, calls: AtomicUsize::new(0) })
}

/// Runs the program on threads whose allocator takes the step that `choose` makes of its count of
/// calls, from before their first use of the domain until they are gone.
fn run(program: &'static dyn Program, choose: fn(usize) -> usize) {
    let hook: Hook = forever(move || program.step(choose(program.calls().fetch_add(1, Relaxed))));
    // The first use of the domain is the program's, whose allocations then bring the allocator in.
    on_another_thread(&mut || {
        stop_clock();
        HOOK.set(Some(hook));
        program.stall();
        (0..200).for_each(|number| program.step(number));
    });
    in_parallel(3, &|index| {
        if index == 0 {
            at_thread_exit(Box::new(|| (0..22).for_each(|number| program.step(number))));
        }
        HOOK.set(Some(hook));
        drop(Arc::new(index));
        (0..200).for_each(|number| program.step(number));
    });
    // `Lfrc` reuses its nodes, and so calls the allocator least.
    let calls = program.calls().load(Relaxed);
    assert!(calls > 100, "the allocator came in only {calls} times");
    program.assert_settles();
}

fn check<R: Eager>() {
    for domain in [R::isolated, R::eager] {
        run(program(domain()), |_| 10);
        // More than one retire for each free would make the garbage grow with every flush.
        run(program(domain()), |call| if call % 8 == 0 { 6 } else { 11 });
        run(program(domain()), |call| call);
    }
}

macro_rules! tests {
    ($name:ident, $scheme:ty) => {
        #[test]
        fn $name() {
            check::<$scheme>();
        }
    };
}

verify::for_each_scheme!(tests);
