//! Small programs for the tools that watch memory: one that they must pass, and two with a deliberate
//! fault, which show that a tool's silence means something. `cargo xtask` builds and starts them.

use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
use reclaim_ds::{FlatMap, HashMap, Queue, RcuCell, SkipMap};
use reclaim_stampit::StampIt;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::{env, hint, thread};

/// Uses the process-wide domain, and drops all that it has made. It does not flush, so the domain
/// still has garbage and cached nodes when the process ends.
fn tidy<R: Reclaimer>() {
    let maps = (HashMap::<_, _, R>::new(), FlatMap::<_, _, R>::new(), SkipMap::<_, _, R>::new());
    let all = Arc::new((maps, Queue::<_, R>::new(), RcuCell::<_, R>::new(String::new())));
    let theirs = all.clone();
    let work = move || {
        let ((map, flat, ordered), queue, cell) = &*theirs;
        for key in 0..150_u32 {
            map.insert(key % 20, key.to_string());
            flat.insert(key % 20, key.to_string());
            ordered.insert(key % 20, key.to_string());
            queue.push(key.to_string());
            cell.store(queue.pop().expect("each pop follows a push"));
        }
    };
    let _stall = all.2.load();
    // `thread::scope` would have the standard library leak a handle of the main thread.
    thread::spawn(work.clone()).join().expect("the thread does not panic");
    work();
}

/// Reads a node without a guard, after it is freed.
fn use_after_free() {
    let domain = StampIt::isolated();
    let node = domain.alloc(1_u64).into_ptr::<0>();
    // SAFETY: the node was never shared.
    unsafe { domain.retire(node) };
    domain.flush();
    // SAFETY: none. This is the fault.
    hint::black_box(unsafe { node.as_ptr().read_volatile() });
}

/// Destroys a node while another thread reads it without a guard.
fn race() {
    struct Wiped(u64);
    impl Drop for Wiped {
        fn drop(&mut self) {
            self.0 = 0;
        }
    }
    let domain = StampIt::isolated();
    let link: Atomic<Wiped, StampIt> = Atomic::new(domain.alloc(Wiped(1)).into_ptr());
    let (has_read, is_over) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            // SAFETY: none. This is the fault.
            hint::black_box(unsafe { (*link.load(Acquire).as_ptr()).0 });
            has_read.store(true, Relaxed);
            // ThreadSanitizer can miss the race if this thread is exiting, or spinning, meanwhile.
            while !is_over.load(Relaxed) {
                thread::park();
            }
        });
        while !has_read.load(Relaxed) {
            thread::yield_now();
        }
        // SAFETY: the swap unlinked it.
        unsafe { domain.retire(link.swap(MarkedPtr::null(), Relaxed)) };
        domain.flush();
        is_over.store(true, Relaxed);
        reader.thread().unpark();
    });
}

fn main() -> ExitCode {
    macro_rules! tidy {
        ($name:ident, $scheme:ty) => {
            tidy::<$scheme>()
        };
    }
    match env::args().nth(1).as_deref() {
        Some("tidy") => {
            verify::for_each_scheme!(tidy);
        }
        Some("use-after-free") => use_after_free(),
        Some("race") => race(),
        _ => {
            eprintln!("Usage: specimen tidy|use-after-free|race");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
