//! What happens inside a virtual thread: each access moves its clock on, and may make it wait.
//!
//! A thread asks for a transfer only when its clock is the earliest, so transfers are served in the
//! order of virtual time. To switch threads at every hit as well would be slow, and is not needed: a
//! transfer that is yet to be requested takes a while to arrive. So on lines with none under way, a
//! thread runs ahead of the others by up to that while.

use crate::arena;
use crate::cache::LineId;
use crate::coherence::{Core, Intent, LINE_BYTES, Memory};
use crate::counts::{Counter, Work};
use crate::model::Prices;
use crate::time::Ticks;
use corosensei::Yielder;
use reclaim_core::sync::Serial;
use reclaim_core::sync::simulated::{Access, Machine, Site};
use std::cell::{Cell, RefCell, RefMut};
use std::ptr;
use std::time::{Duration, Instant};

/// A transfer takes the host about as long as this many hits.
const EFFORT_OF_A_TRANSFER: u64 = 16;

/// Why a thread gives way.
#[derive(Clone, Copy, Debug)]
pub enum Pause {
    /// Until its clock is the earliest.
    Behind,
    /// Until the simulation is over.
    Parked,
}

/// The thread that is running.
#[derive(Clone, Copy, Debug)]
pub struct Running {
    pub core: Core,
    pub clock: Ticks,
    pub work: Work,
    /// How much of [`State::interruptions`] it has paid, or slept through.
    interrupted: Ticks,
}

impl Running {
    pub fn new(core: Core, clock: Ticks, interrupted: Ticks) -> Self {
        Self { core, clock, work: Work::default(), interrupted }
    }
}

#[derive(Debug)]
pub struct State {
    pub running: Running,
    /// The earliest clock of any other thread, or the time at which the scheduler wants to look.
    pub rival: Ticks,
    /// Whether each thread now runs to its end in one go, and all its accesses hit.
    pub is_over: bool,
    /// A measure of the host's work, in accesses.
    pub effort: u64,
    /// What barriers have taken from a thread that was awake throughout.
    pub interruptions: Ticks,
    pub memory: Memory,
    pub counter: Counter,
    pub random: fastrand::Rng,
    pub serials: Vec<(*const Serial, usize)>,
}

#[derive(Debug)]
pub struct Processor {
    pub state: RefCell<State>,
    pub prices: Prices,
    pub lookahead: Ticks,
    pub arena_start: usize,
    /// Virtual time zero. Only differences from it matter.
    pub origin: Instant,
    /// The running coroutine's.
    pub yielder: Cell<*const Yielder<(), Pause>>,
}

thread_local! {
    /// That of the simulation that this real thread is running, if any.
    pub static PROCESSOR: Cell<*const Processor> = const { Cell::new(ptr::null()) };
}

fn with_processor<U>(work: impl FnOnce(&Processor) -> U) -> U {
    // SAFETY: `simulate` clears the pointer before the processor goes.
    work(unsafe { PROCESSOR.get().as_ref() }.expect("the caller is a virtual thread"))
}

/// Counts one operation of the calling virtual thread.
pub fn count_operation() {
    with_processor(|processor| processor.state.borrow_mut().running.work.operations += 1);
}

/// Whether the calling virtual thread should finish.
pub fn is_over() -> bool {
    with_processor(|processor| processor.state.borrow().is_over)
}

/// Suspends the calling virtual thread for some virtual time.
pub fn sleep(time: Duration) {
    with_processor(|processor| {
        let mut state = processor.state.borrow_mut();
        state.running.clock += time.into();
        state.running.work.asleep += time;
        let mut state = processor.pause(state, Pause::Behind);
        state.running.interrupted = state.interruptions;
    });
}

/// Suspends the calling virtual thread until [`is_over`].
pub fn park() {
    with_processor(|processor| _ = processor.pause(processor.state.borrow_mut(), Pause::Parked));
}

impl Processor {
    #[inline]
    fn pause<'s>(&'s self, state: RefMut<'s, State>, why: Pause) -> RefMut<'s, State> {
        if state.is_over {
            return state;
        }
        drop(state);
        let yielder = self.yielder.get();
        // SAFETY: it is the running coroutine's, and lives on that coroutine's stack.
        unsafe { yielder.as_ref() }.expect("the caller is a virtual thread").suspend(why);
        self.yielder.set(yielder);
        self.state.borrow_mut()
    }

    /// Returns when the running thread is the earliest.
    #[inline]
    fn take_turn<'s>(&'s self, state: RefMut<'s, State>) -> RefMut<'s, State> {
        if state.running.clock > state.rival { self.pause(state, Pause::Behind) } else { state }
    }

    #[inline]
    fn charge(&self, time: Ticks) -> RefMut<'_, State> {
        let mut state = self.state.borrow_mut();
        let interrupted = state.interruptions - state.running.interrupted;
        state.running.interrupted = state.interruptions;
        state.running.clock += time + interrupted;
        state.effort += 1;
        state
    }

    /// The line of `address`, unless that is on a stack or in a `static`.
    #[inline]
    fn line_of(&self, address: usize) -> Option<LineId> {
        let offset = address.wrapping_sub(self.arena_start);
        (offset < arena::BYTES).then_some(LineId((offset / LINE_BYTES) as u32))
    }

    #[inline]
    fn touch<'s>(&'s self, mut state: RefMut<'s, State>, line: LineId, intent: Intent) {
        let (Running { core, clock, .. }, rival) = (state.running, state.rival);
        if clock > rival
            && (clock > rival + self.lookahead || state.memory.settled_at(line) >= rival)
        {
            state = self.pause(state, Pause::Behind);
        }
        if !state.memory.hit(core, line, intent) {
            self.miss(state, line, intent);
        }
    }

    #[inline(never)]
    fn miss<'s>(&'s self, mut state: RefMut<'s, State>, line: LineId, intent: Intent) {
        let core = state.running.core;
        let needs_transfer = |state: &mut State| {
            state.memory.needs_transfer(core, line, intent, state.running.clock)
        };
        if needs_transfer(&mut state) {
            state = self.take_turn(state);
        }
        if !needs_transfer(&mut state) {
            state.memory.fetch(core, line, intent);
            state.running.clock += self.prices.near;
            return;
        }
        let now = state.running.clock;
        let transfer = state.memory.request(core, line, intent, now);
        state.counter.count(transfer, now);
        state.effort += EFFORT_OF_A_TRANSFER;
        state.running.clock = transfer.arrival;
        self.take_turn(state).memory.arrive(core, line, intent);
    }

    /// The lines of a node after its first. They travel together, so each costs only an access.
    #[inline(never)]
    fn write_rest(&self, address: usize, bytes: usize, site: Site) {
        let last = address + bytes.saturating_sub(1);
        for number in address / LINE_BYTES + 1..=last / LINE_BYTES {
            let Some(line) = self.line_of(number * LINE_BYTES) else { return };
            let mut state = self.charge(self.prices.access);
            let core = state.running.core;
            if !state.is_over {
                state.memory.fetch(core, line, Intent::Write(site));
            }
        }
    }
}

impl Machine for Processor {
    fn access(&self, address: usize, access: Access, site: Site) {
        let (time, intent) = match access {
            Access::Load => (self.prices.access, Intent::Read),
            Access::Store => (self.prices.access, Intent::Write(site)),
            Access::Modify => (self.prices.locked, Intent::Write(site)),
            Access::PlainRead => (Ticks(0), Intent::Read),
            Access::PlainWrite(_) => (Ticks(0), Intent::Write(site)),
        };
        let state = self.charge(time);
        let Some(line) = self.line_of(address).filter(|_| !state.is_over) else { return };
        self.touch(state, line, intent);
        if let Access::PlainWrite(bytes) = access {
            self.write_rest(address, bytes, site);
        }
    }

    fn exchange_failed(&self) {
        self.state.borrow_mut().counter.failed_exchanges += 1;
    }

    fn fence(&self) {
        self.charge(self.prices.locked);
    }

    fn fence_all_threads(&self) {
        let mut state = self.take_turn(self.charge(Ticks(0)));
        state.running.clock += self.prices.barrier;
        state.counter.barriers += 1;
        state.interruptions += self.prices.interruption;
        state.running.interrupted = state.interruptions;
    }

    fn spin(&self, rounds: u32) {
        self.state.borrow_mut().running.clock += self.prices.spin * rounds.into();
    }

    fn now(&self) -> Instant {
        self.origin + self.charge(self.prices.locked).running.clock.into()
    }

    fn random(&self) -> u64 {
        self.state.borrow_mut().random.u64(..)
    }

    fn draw(&self, serial: &'static Serial) -> usize {
        let serials = &mut self.state.borrow_mut().serials;
        let place = serials.iter().position(|&(known, _)| ptr::eq(known, serial));
        let place = place.unwrap_or_else(|| {
            serials.push((serial, 0));
            serials.len() - 1
        });
        serials[place].1 += 1;
        serials[place].1 - 1
    }
}
