//! Two deliberate faults, which show that the silence of Valgrind and of ThreadSanitizer means something.
//! `cargo xtask` builds and starts them.

use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
use reclaim_stampit::StampIt;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::{env, hint, thread};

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
    match env::args().nth(1).as_deref() {
        Some("use-after-free") => use_after_free(),
        Some("race") => race(),
        _ => {
            eprintln!("Usage: unsound use-after-free|race");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
