//! Ways to run threads.
//!
//! Each joins its threads, so their thread-local destructors have run when it returns. Threads wait
//! on channels, so one that panics releases the others instead of hanging them.

use std::cell::RefCell;
use std::panic;
use std::sync::{Barrier, mpsc};
use std::thread::{self, Builder, ScopedJoinHandle};

fn join_all(threads: Vec<ScopedJoinHandle<'_, ()>>) {
    let outcomes: Vec<_> = threads.into_iter().map(ScopedJoinHandle::join).collect();
    if let Some(payload) = outcomes.into_iter().find_map(Result::err) {
        panic::resume_unwind(payload);
    }
}

/// Runs `work(index)` on `count` threads that start together.
pub fn in_parallel(count: usize, work: &(dyn Fn(usize) + Sync)) {
    let start = &Barrier::new(count);
    thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                work(index);
            })
        };
        join_all((0..count).map(spawn).collect());
    });
}

pub fn on_another_thread(work: &mut (dyn FnMut() + Send)) {
    thread::scope(|scope| join_all(vec![scope.spawn(work)]));
}

/// Runs `work` on a stack that a recursion some hundred calls deep overflows.
pub fn on_small_stack(work: &mut (dyn FnMut() + Send)) {
    thread::scope(|scope| {
        let thread = Builder::new().stack_size(128 << 10).spawn_scoped(scope, work);
        join_all(vec![thread.expect("a thread can be started")]);
    });
}

/// Runs `other(pause)` on a new thread, and `meanwhile` on this one while that is inside its first
/// call of `pause`. Later calls return at once.
pub fn while_paused(other: &mut (dyn FnMut(&dyn Fn()) + Send), meanwhile: &mut dyn FnMut()) {
    thread::scope(|scope| {
        let (paused, has_paused) = mpsc::channel();
        let (resume, resumed) = mpsc::channel();
        let thread = scope.spawn(move || {
            other(&|| {
                let _ = paused.send(());
                let _: Result<(), _> = resumed.recv();
            });
        });
        let did_pause = has_paused.recv().is_ok();
        if did_pause {
            meanwhile();
        }
        drop(resume);
        join_all(vec![thread]);
        assert!(did_pause, "the other thread never paused");
    });
}

/// The body of a thread of [`in_turns`].
type Player<'a> = dyn Fn(usize, &mut dyn FnMut() -> bool) + Sync + 'a;

/// Runs `work(index, next_turn)` on `count` threads, of which one runs at a time.
///
/// Each loops on `while next_turn()`, which lets all others have a turn first, and is true `turns`
/// times. The threads also finish one after the other.
pub fn in_turns(count: usize, turns: usize, work: &Player<'_>) {
    let (mut batons, waits): (Vec<_>, Vec<_>) = (0..count).map(|_| mpsc::channel()).unzip();
    batons[0].send(()).expect("the receiver is alive");
    batons.rotate_left(1);
    thread::scope(|scope| {
        let players = batons.into_iter().zip(waits).enumerate().map(|(index, (baton, wait))| {
            scope.spawn(move || {
                let mut taken = 0;
                work(index, &mut || {
                    if taken > 0 {
                        let _ = baton.send(());
                    }
                    taken += 1;
                    wait.recv().is_ok() && taken <= turns
                });
            })
        });
        join_all(players.collect());
    });
}

/// Runs `action` in a thread-local destructor of this thread. The first call initialises the
/// thread-local, and so fixes its place in the order of destruction.
pub fn at_thread_exit(action: Box<dyn FnOnce()>) {
    struct Actions(RefCell<Vec<Box<dyn FnOnce()>>>);
    impl Drop for Actions {
        fn drop(&mut self) {
            self.0.take().into_iter().for_each(|action| action());
        }
    }
    thread_local!(static ACTIONS: Actions = const { Actions(RefCell::new(Vec::new())) });
    ACTIONS.with(|actions| actions.0.borrow_mut().push(action));
}
