//! One execution of a model, and its threads.

use super::{Freed, Payload, memory};
use reclaim_core::sync::exit_thread;
use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Once;
use std::{mem, panic, process};

#[cfg(reclaim_loom)]
use loom::thread;
#[cfg(reclaim_shuttle)]
use shuttle::thread;

const STACK_SIZE: usize = 1 << 17;

/// What may differ between the executions of one model, besides the schedule.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// Whether a race starts its actors from the last to the first.
    pub reversed: bool,
    /// What becomes of freed memory.
    pub freed: Freed,
}

thread_local! {
    static REVERSED: Cell<bool> = const { Cell::new(false) };
    static GOAL: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Runs `model` once, inside a checker, and checks that it has dropped every [`Payload`].
pub fn execute(setting: Setting, model: &dyn Fn()) {
    exit_on_panic();
    REVERSED.set(setting.reversed);
    let body = || {
        memory::with(setting.freed, model);
        assert_eq!(Payload::live(), 0, "values have leaked");
    };
    if cfg!(reclaim_loom) {
        // The stack of loom's main thread is too small, and cannot be set.
        on_threads(&[&body], || {});
    } else {
        body();
        exit_thread();
    }
}

/// Runs the actors at the same time, and waits for them.
///
/// Each has a thread of its own, which exits afterwards. Under loom, where threads are scarce, the
/// calling thread plays the one that starts.
pub fn race(actors: &[&dyn Fn()]) {
    let mut actors = actors.to_vec();
    if REVERSED.get() {
        actors.reverse();
    }
    let (own, others) = actors.split_at(usize::from(cfg!(reclaim_loom)));
    on_threads(others, || own.iter().for_each(|actor| actor()));
}

/// A [`race`] with one actor for each part.
pub fn race_each<T>(parts: &[T], actor: impl Fn(&T)) {
    let actors: Vec<_> = parts.iter().map(|part| || actor(part)).collect();
    race(&actors.iter().map(|actor| actor as &dyn Fn()).collect::<Vec<_>>());
}

fn on_threads(actors: &[&dyn Fn()], meanwhile: impl FnOnce()) {
    struct Actor(&'static dyn Fn());
    // SAFETY: the threads of a model take turns on one system thread.
    unsafe impl Send for Actor {}
    impl Actor {
        fn play(self) {
            (self.0)();
            exit_thread();
        }
    }

    let spawn = |&actor: &&dyn Fn()| {
        // SAFETY: the thread is joined below, and a panic ends the process before it can unwind.
        let actor = Actor(unsafe { mem::transmute::<&dyn Fn(), &'static dyn Fn()>(actor) });
        thread::Builder::new().stack_size(STACK_SIZE).spawn(|| actor.play()).unwrap()
    };
    let threads: Vec<_> = actors.iter().map(spawn).collect();
    meanwhile();
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

/// Reports whether this execution got to the case that the model is about. Some execution must.
pub fn reached_goal(reached: bool) {
    GOAL.set(Some(reached || GOAL.get() == Some(true)));
}

/// Whether any execution since the last call has [reached its goal](reached_goal), if it has one.
pub fn take_goal() -> Option<bool> {
    GOAL.take()
}

/// Unwinding from a failed model would run destructors on broken state. They tend to abort, and
/// the test harness then loses the message.
fn exit_on_panic() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|panic| {
            // loom ends each of its threads with a panic that has no message.
            if panic.payload_as_str().is_none() {
                return;
            }
            let test = std::thread::current();
            // Not `eprintln!`, which the harness captures.
            let _ = writeln!(io::stderr(), "\nmodel {} {panic}", test.name().unwrap_or_default());
            memory::stop();
            process::exit(101);
        }));
    });
}
