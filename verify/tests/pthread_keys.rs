//! Guarantee 5 for a thread whose first call comes from the destructor of a pthread key, as when a C
//! library cleans up through a callback into Rust.

#![cfg(all(target_os = "linux", not(any(reclaim_loom, reclaim_shuttle))))]

use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Ledger, on_another_thread};
use reclaim_qsr::Qsr;
use std::ffi::c_void;

type Action = Box<dyn FnOnce()>;

#[derive(Clone, Copy)]
struct Key(libc::pthread_key_t);

impl Key {
    fn new() -> Self {
        unsafe extern "C" fn run(action: *mut c_void) {
            // SAFETY: `at_exit` boxed it, and the system passes each value once.
            unsafe { Box::from_raw(action.cast::<Action>())() }
        }
        let mut key = 0;
        // SAFETY: the call writes one key.
        assert_eq!(unsafe { libc::pthread_key_create(&mut key, Some(run)) }, 0);
        Self(key)
    }

    /// Runs `action` when this thread exits, after that many further rounds of destructors.
    fn at_exit(self, rounds: usize, action: Action) {
        let action: Action = match rounds {
            0 => action,
            _ => Box::new(move || self.at_exit(rounds - 1, action)),
        };
        let value = Box::into_raw(Box::new(action));
        // SAFETY: the key is never deleted.
        assert_eq!(unsafe { libc::pthread_setspecific(self.0, value.cast()) }, 0);
    }
}

/// With `Qsr`, a thread that keeps its record stalls the domain for good.
#[test]
fn a_thread_gives_up_a_record_that_it_took_in_a_keys_destructor() {
    // Keys are destroyed in the order of their making, and the library makes its own between these.
    let early = Key::new();
    let (domain, ledger) = (Qsr::isolated(), Ledger::default());
    drop(domain.region());
    let late = Key::new();

    for (key, rounds) in [(early, 0), (late, 0), (early, 1), (late, 1)] {
        for is_first_use in [true, false] {
            on_another_thread(&mut || {
                if !is_first_use {
                    drop(domain.region());
                }
                let (handle, probe) = (domain.clone(), ledger.probe(0));
                key.at_exit(rounds, Box::new(move || handle.alloc(probe).retire()));
            });
            domain.alloc(ledger.probe(1)).retire();
            domain.flush();
            assert_eq!(ledger.alive(), 0, "a thread that is gone holds values back");
        }
    }
    // SAFETY: it only reads.
    assert_eq!(unsafe { domain.raw_domain().inspect(|thread| thread.announcements().count()) }, 2);
}
