//! The virtual threads. Each is a coroutine, and the one with the earliest clock runs.

use crate::arena::{Arena, Heap};
use crate::coherence::{Core, Memory};
use crate::counts::{Counter, Counts, Work};
use crate::model::{Model, Prices};
use crate::processor::{PROCESSOR, Pause, Processor, Running, State};
use crate::time::Ticks;
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult};
use reclaim_core::sync::exit_thread;
use reclaim_core::sync::simulated::VirtualThread;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::marker::PhantomData;
use std::num::NonZeroU16;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};
use std::time::{Duration, Instant};
use std::{io, mem};

/// Ample for code that does not recurse, and for the report of a panic.
const STACK_BYTES: usize = 256 * 1024;
/// A thread that has no rival still gives way this often, so that a [`Limit`] is noticed.
const SLICE: Duration = Duration::from_micros(1);

/// A simulated machine with its memory.
#[derive(Debug)]
pub struct Simulation {
    processor: Processor,
    cores: Cell<u16>,
    /// Last, since the rest may have allocated in it.
    arena: Arena,
}

/// Makes a machine, and gives it to `main`. With the same arguments, it does the same every time.
///
/// It fails if the system refuses the addresses for the machine's memory. Simulations on different
/// real threads wait for each other, and one cannot run inside another.
pub fn simulate<T>(model: &Model, seed: u64, main: impl FnOnce(&Simulation) -> T) -> io::Result<T> {
    struct Forget;
    impl Drop for Forget {
        fn drop(&mut self) {
            PROCESSOR.set(ptr::null());
        }
    }

    assert!(PROCESSOR.get().is_null(), "a simulation cannot run inside another");
    let (arena, prices) = (Arena::open()?, Prices::from(model));
    let mut random = fastrand::Rng::with_seed(seed);
    let memory = Memory::new(model.sockets, prices, random.fork())?;
    let processor = Processor {
        prices,
        lookahead: memory.quickest_transfer(),
        arena_start: arena.start(),
        origin: Instant::now(),
        yielder: Cell::new(ptr::null()),
        state: RefCell::new(State {
            running: Running::new(Core(NonZeroU16::MIN), Ticks(0), Ticks(0)),
            rival: Ticks::NEVER,
            is_over: true,
            effort: 0,
            interruptions: Ticks(0),
            memory,
            counter: Counter::default(),
            random,
            serials: Vec::new(),
        }),
    };
    let simulation = Simulation { processor, cores: Cell::new(0), arena };
    PROCESSOR.set(&simulation.processor);
    let _forget = Forget;
    Ok(main(&simulation))
}

impl Simulation {
    /// Runs `work` on a virtual thread that then exits, and leaves nothing in any cache.
    ///
    /// What threads share has to be allocated by a virtual thread, such as this one. The simulator
    /// takes every access to other memory for a hit.
    pub fn alone<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut result = None;
        self.run(|threads| _ = threads.spawn(|| result = Some(work())));
        result.expect("`run` finishes every thread")
    }

    /// Lets `direct` start threads and advance time. Afterwards [`is_over`](crate::is_over) is true,
    /// and each thread in turn runs to its end, which it must reach without the others' help.
    pub fn run<'env, T>(&'env self, direct: impl FnOnce(&mut Threads<'env>) -> T) -> T {
        let now = {
            let mut state = self.processor.state.borrow_mut();
            assert!(mem::take(&mut state.is_over), "one run cannot start inside another");
            state.running.clock
        };
        let mut threads = Threads {
            simulation: self,
            all: Vec::new(),
            ready: BinaryHeap::new(),
            now,
            panic: None,
            borrows: PhantomData,
        };
        // Also after a panic, or the threads would be unwound with no thread-locals of their own.
        let result = panic::catch_unwind(AssertUnwindSafe(|| direct(&mut threads)));
        self.processor.state.borrow_mut().is_over = true;
        (0..threads.all.len()).for_each(|index| _ = threads.resume(index));
        match (threads.panic.take(), result) {
            (Some(panic), _) | (None, Err(panic)) => panic::resume_unwind(panic),
            (None, Ok(result)) => result,
        }
    }
}

type Panic = Box<dyn Any + Send>;

struct Thread {
    /// `None` once it has ended.
    coroutine: Option<Coroutine<(), Pause, Option<Panic>>>,
    running: Running,
    identity: VirtualThread,
    heap: Heap,
}

/// A thread's clock above its index, so that one comparison orders two threads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u64);

impl Turn {
    #[inline]
    fn new(clock: Ticks, index: usize) -> Reverse<Self> {
        assert!(clock.0 < 1 << 48, "a simulation cannot last longer than an hour");
        Reverse(Self(clock.0 << 16 | index as u64))
    }

    #[inline]
    fn clock(self) -> Ticks {
        Ticks(self.0 >> 16)
    }

    #[inline]
    fn index(self) -> usize {
        usize::from(self.0 as u16)
    }
}

/// One of the [`Threads`].
#[derive(Clone, Copy, Debug)]
pub struct ThreadId(usize);

/// How far to advance.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// Until this virtual time.
    Time(Duration),
    /// Until [`Threads::effort`] has reached this.
    Effort(u64),
    /// Until every thread is parked or has ended.
    Quiet,
}

/// The threads of one [run](Simulation::run).
pub struct Threads<'env> {
    simulation: &'env Simulation,
    all: Vec<Thread>,
    ready: BinaryHeap<Reverse<Turn>>,
    now: Ticks,
    panic: Option<Panic>,
    /// Invariant, so that a thread cannot borrow what ends before the run does.
    borrows: PhantomData<&'env mut &'env ()>,
}

impl std::fmt::Debug for Threads<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Threads").field("now", &self.now()).finish_non_exhaustive()
    }
}

impl<'env> Threads<'env> {
    /// Starts a thread now, on a new core.
    pub fn spawn(&mut self, work: impl FnOnce() + 'env) -> ThreadId {
        let Simulation { processor, cores, .. } = self.simulation;
        cores.set(cores.get().checked_add(1).expect("a simulation has at most 65,535 threads"));
        let core = Core(NonZeroU16::new(cores.get()).expect("one was added"));
        processor.state.borrow_mut().memory.add_core();

        let stack = DefaultStack::new(STACK_BYTES).expect("the system has room for another stack");
        let body = move |yielder: &_, ()| {
            processor.yielder.set(yielder);
            let outcome = panic::catch_unwind(AssertUnwindSafe(work));
            exit_thread();
            outcome.err()
        };
        let index = self.all.len();
        self.all.push(Thread {
            // SAFETY: `run` brings every coroutine to its end before `'env` is over.
            coroutine: Some(unsafe { Coroutine::with_stack_unchecked(stack, body) }),
            running: Running::new(core, self.now, processor.state.borrow().interruptions),
            // SAFETY: the simulation outlives its threads.
            identity: unsafe { VirtualThread::new(NonNull::from(processor)) },
            heap: Heap::default(),
        });
        self.ready.push(Turn::new(self.now, index));
        ThreadId(index)
    }

    /// Runs the threads up to `limit`, or until none can run or one has panicked.
    pub fn advance(&mut self, limit: Limit) {
        let (deadline, effort) = match limit {
            Limit::Time(time) => (time.into(), u64::MAX),
            Limit::Effort(effort) => (Ticks::NEVER, effort),
            Limit::Quiet => (Ticks::NEVER, u64::MAX),
        };
        let state = &self.simulation.processor.state;
        while let Some(&Reverse(turn)) = self.ready.peek() {
            self.now = self.now.max(turn.clock().min(deadline));
            if turn.clock() >= deadline || self.effort() >= effort || self.panic.is_some() {
                return;
            }
            // The second earliest is a child of the heap's root.
            let rivals = self.ready.as_slice().iter().skip(1).take(2).map(|turn| turn.0.clock());
            state.borrow_mut().rival = rivals.fold(turn.clock() + SLICE.into(), Ticks::min);
            match self.resume(turn.index()) {
                Some(clock) => {
                    *self.ready.peek_mut().expect("it ran") = Turn::new(clock, turn.index())
                }
                None => _ = self.ready.pop(),
            }
        }
    }

    /// Runs a thread until it gives way, and returns the time at which it can go on, if any.
    #[inline]
    fn resume(&mut self, index: usize) -> Option<Ticks> {
        let Simulation { processor, arena, .. } = self.simulation;
        let Thread { coroutine, running, identity, heap } = &mut self.all[index];
        let live = coroutine.as_mut()?;
        processor.state.borrow_mut().running = *running;
        let result = arena.serve(heap, || identity.run(|| live.resume(())));
        processor.yielder.set(ptr::null());
        *running = processor.state.borrow().running;
        match result {
            CoroutineResult::Yield(Pause::Behind) => Some(running.clock),
            CoroutineResult::Yield(Pause::Parked) => None,
            CoroutineResult::Return(panic) => {
                *coroutine = None;
                self.panic = self.panic.take().or(panic);
                None
            }
        }
    }

    /// The virtual time since the simulation began.
    pub fn now(&self) -> Duration {
        self.now.into()
    }

    /// A measure of the host's work so far, in accesses. A transfer counts as several.
    pub fn effort(&self) -> u64 {
        self.simulation.processor.state.borrow().effort
    }

    /// What a thread has done since it started.
    pub fn work(&self, thread: ThreadId) -> Work {
        self.all[thread.0].running.work
    }

    /// What all threads have done since the last call.
    pub fn take_counts(&mut self) -> Counts {
        mem::take(&mut self.simulation.processor.state.borrow_mut().counter).finish()
    }
}
