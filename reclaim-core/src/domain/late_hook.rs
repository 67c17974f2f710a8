//! A second exit hook, for a thread whose first call comes from the destructor of a pthread key.
//!
//! Where the C library has `__cxa_thread_atexit_impl`, the standard library registers `thread_local!`
//! destructors with that: with glibc on Linux and Hurd, and on Fuchsia, Redox, NetBSD and DragonFly. They then
//! run once, before those of the thread's keys, and one that is registered later never runs. So the thread
//! also sets a key of ours, and the ordinary hook clears it again. Other systems run `thread_local!`
//! destructors from a key, and need none of this.
//!
//! The key is set only while the ordinary hook is registered, so a library that stays loaded for that one
//! stays for the key's destructor too.

cfg_if::cfg_if! {
    if #[cfg(all(
        any(
            all(unix, target_env = "gnu"),
            target_os = "fuchsia",
            target_os = "redox",
            target_os = "netbsd",
            target_os = "dragonfly",
        ),
        not(any(reclaim_loom, reclaim_shuttle, reclaim_sim)),
    ))] {
        use libc::{c_void, pthread_key_create, pthread_key_delete, pthread_key_t, pthread_setspecific};
        use std::ptr;
        use std::sync::atomic::AtomicUsize;
        use std::sync::atomic::Ordering::{AcqRel, Acquire};

        const NO_KEY: usize = usize::MAX;
        static KEY: AtomicUsize = AtomicUsize::new(NO_KEY);

        extern "C" fn hook(_: *mut c_void) {
            crate::domain::membership::exit_thread();
        }

        fn key() -> Option<pthread_key_t> {
            // Pairs with the exchange in `create_key`.
            Some(KEY.load(Acquire)).filter(|&key| key != NO_KEY).map(|key| key as pthread_key_t)
        }

        /// `None` if the process has used up its keys.
        fn create_key() -> Option<pthread_key_t> {
            let mut mine = 0;
            // SAFETY: the call writes one key.
            if unsafe { pthread_key_create(&mut mine, Some(hook)) } != 0 {
                return None;
            }
            // Release pairs with `key`; Acquire pairs with the winner's exchange.
            if KEY.compare_exchange(NO_KEY, mine as usize, AcqRel, Acquire).is_err() {
                // SAFETY: no thread has seen this key.
                unsafe { pthread_key_delete(mine) };
            }
            key()
        }

        fn set(key: Option<pthread_key_t>, value: *const c_void) {
            if let Some(key) = key {
                // SAFETY: a published key is never deleted, and nothing reads through its value.
                unsafe { pthread_setspecific(key, value) };
            }
        }

        pub(super) fn arm() {
            set(key().or_else(create_key), ptr::dangling());
        }

        pub(super) fn disarm() {
            set(key(), ptr::null());
        }
    } else {
        pub(super) fn arm() {}

        pub(super) fn disarm() {}
    }
}
