//! The primitives under `--cfg reclaim_sim`, which tell a simulated [`Machine`] what they do.
//!
//! The machine is in the workspace's `simulator` crate, so the libraries depend on nothing more for
//! it. It runs many [`VirtualThread`]s on one real thread, and may switch between them in any call.
//! Outside a virtual thread, everything here works as it does in a normal build. Real or virtual, a
//! thread has to end with [`exit_thread`](super::exit_thread).

mod atomics;
mod local;

pub use atomics::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence};
pub use local::LocalKey;

use super::Serial;
use local::Locals;
use std::cell::Cell;
use std::panic::Location;
use std::ptr::NonNull;
use std::time::Instant;

/// The line of source that makes an access.
pub type Site = &'static Location<'static>;

/// What an access does to the word at its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An atomic load.
    Load,
    /// An atomic store.
    Store,
    /// A read-modify-write, which needs the cache line for itself even if it fails.
    Modify,
    /// A read that is not atomic.
    PlainRead,
    /// A write that is not atomic, of this many bytes.
    PlainWrite(usize),
}

/// Charges the running virtual thread for what it does.
pub trait Machine {
    /// Returns at the moment when the access takes effect.
    fn access(&self, address: usize, access: Access, site: Site);
    /// The last access was a compare-and-swap that found another value.
    fn exchange_failed(&self);
    /// A `SeqCst` fence.
    fn fence(&self);
    /// A fence on every running thread.
    fn fence_all_threads(&self);
    /// So many rounds of a spin loop.
    fn spin(&self, rounds: u32);
    /// The running thread's virtual time.
    fn now(&self) -> Instant;
    /// A number that follows from the simulation's seed.
    fn random(&self) -> u64;
    /// How often this simulation has drawn from `serial` before.
    fn draw(&self, serial: &'static Serial) -> usize;
}

/// What the libraries know of a virtual thread. Dropping it drops its thread-locals.
#[derive(Debug)]
pub struct VirtualThread {
    machine: NonNull<dyn Machine>,
    locals: Locals,
}

thread_local! {
    static RUNNING: Cell<Option<NonNull<VirtualThread>>> = const { Cell::new(None) };
}

impl VirtualThread {
    /// # Safety
    ///
    /// `machine` outlives the thread.
    pub unsafe fn new(machine: NonNull<dyn Machine>) -> Self {
        Self { machine, locals: Locals::default() }
    }

    /// Makes this the running thread during `work`.
    #[inline]
    pub fn run<U>(&self, work: impl FnOnce() -> U) -> U {
        struct Restore(Option<NonNull<VirtualThread>>);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                RUNNING.set(self.0);
            }
        }
        let _restore = Restore(RUNNING.replace(Some(self.into())));
        work()
    }
}

/// Calls `work` with the machine, if a virtual thread is running.
#[inline]
pub fn with_machine<U>(work: impl FnOnce(&dyn Machine) -> U) -> Option<U> {
    // SAFETY: `run` borrows the thread while it is the running one, and the machine outlives it.
    RUNNING.get().map(|thread| work(unsafe { thread.as_ref().machine.as_ref() }))
}

#[inline]
#[track_caller]
pub(super) fn charge<T>(place: *const T, access: Access) {
    let site = Location::caller();
    with_machine(|machine| machine.access(place.addr(), access, site));
}

/// One round of a spin loop.
#[inline]
pub fn spin_loop() {
    with_machine(|machine| machine.spin(1));
}

/// Spins for as many rounds as crossbeam's `Backoff`: 1, 2, 4 and so on, up to 64.
#[derive(Debug, Default)]
pub struct Backoff(Cell<u32>);

#[allow(missing_docs)]
impl Backoff {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn spin(&self) {
        let power = self.0.replace(6.min(self.0.get() + 1));
        with_machine(|machine| machine.spin(1 << power));
    }
}
