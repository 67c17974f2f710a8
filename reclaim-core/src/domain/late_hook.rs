//! A second exit hook, for a thread whose first call comes from the destructor of a pthread key.
//!
//! glibc runs a thread's `thread_local!` destructors once, before those of its keys, and never runs
//! one that is registered later. So the thread also sets a key of ours, and the ordinary hook clears
//! it again. Other C libraries run `thread_local!` destructors from a key, and need none of this.
//!
//! The key's destructor cannot outlive our code, even in a library that is unloaded: it runs only if
//! the ordinary hook has not, and glibc keeps a library loaded while it has such a hook registered.

pub(super) use implementation::{arm, disarm};

#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(any(reclaim_loom, reclaim_shuttle, reclaim_sim))
))]
mod implementation {
    use std::ffi::{c_int, c_uint, c_void};
    use std::ptr;
    use std::sync::atomic::AtomicU32;
    use std::sync::atomic::Ordering::{AcqRel, Acquire};

    unsafe extern "C" {
        fn pthread_key_create(key: *mut c_uint, end: extern "C" fn(*mut c_void)) -> c_int;
        fn pthread_key_delete(key: c_uint) -> c_int;
        fn pthread_setspecific(key: c_uint, value: *const c_void) -> c_int;
    }

    const NO_KEY: c_uint = c_uint::MAX;
    static KEY: AtomicU32 = AtomicU32::new(NO_KEY);

    extern "C" fn hook(_: *mut c_void) {
        crate::domain::membership::exit_thread();
    }

    fn key() -> Option<c_uint> {
        // Pairs with the exchange in `create_key`.
        Some(KEY.load(Acquire)).filter(|&key| key != NO_KEY)
    }

    /// `None` if the process has used up its keys.
    fn create_key() -> Option<c_uint> {
        let mut mine = NO_KEY;
        // SAFETY: the call writes one key.
        if unsafe { pthread_key_create(&mut mine, hook) } != 0 {
            return None;
        }
        // Release pairs with `key`; Acquire pairs with the winner's exchange.
        let Err(theirs) = KEY.compare_exchange(NO_KEY, mine, AcqRel, Acquire) else {
            return Some(mine);
        };
        // SAFETY: no thread has seen this key.
        unsafe { pthread_key_delete(mine) };
        Some(theirs)
    }

    fn set(key: Option<c_uint>, value: *const c_void) {
        if let Some(key) = key {
            // SAFETY: a published key is never deleted, and nothing reads through its value.
            unsafe { pthread_setspecific(key, value) };
        }
    }

    pub(crate) fn arm() {
        set(key().or_else(create_key), ptr::dangling());
    }

    pub(crate) fn disarm() {
        set(key(), ptr::null());
    }
}

#[cfg(not(all(
    target_os = "linux",
    target_env = "gnu",
    not(any(reclaim_loom, reclaim_shuttle, reclaim_sim))
)))]
mod implementation {
    pub(crate) fn arm() {}

    pub(crate) fn disarm() {}
}
