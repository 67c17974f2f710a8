//! Keeps the stacks of loom's threads from one execution to the next.
//!
//! loom maps a stack for each thread of each execution, and has no switch for that. It would spend a third
//! of its time in the kernel, where models that run at once also wait for each other. So the models' program
//! brings its own `mmap` and `munmap`, which the linker prefers to the C library's.

use libc::{MAP_FAILED, MAP_STACK, SYS_mmap, SYS_munmap, c_int, c_void, off_t, syscall};
use std::cell::Cell;
use std::ptr;

#[derive(Clone, Copy, PartialEq)]
enum Stack {
    Missing,
    InUse(*mut c_void, usize),
    /// It still has its guard page, where the next user will want one.
    Spare(*mut c_void, usize),
}

thread_local! {
    /// More than a model has threads. It has no destructor, so it works while a thread exits.
    static STACKS: [Cell<Stack>; 16] = const { [const { Cell::new(Stack::Missing) }; 16] };
}

/// Replaces the first stack for which `change` has a new state, and returns that.
fn change_one(change: impl Fn(Stack) -> Option<Stack>) -> Option<Stack> {
    STACKS.with(|stacks| stacks.iter().find_map(|it| change(it.get()).inspect(|&new| it.set(new))))
}

/// # Safety
///
/// As for the C library's. A stack need not be zeroed.
#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    address: *mut c_void,
    len: usize,
    protection: c_int,
    flags: c_int,
    file: c_int,
    offset: off_t,
) -> *mut c_void {
    let is_stack = flags & MAP_STACK != 0 && address.is_null();
    let reuse = |stack| match stack {
        Stack::Spare(start, size) if is_stack && size == len => Some(Stack::InUse(start, size)),
        _ => None,
    };
    if let Some(Stack::InUse(start, _)) = change_one(reuse) {
        return start;
    }
    let [protection, flags, file] = [protection, flags, file].map(i64::from);
    // SAFETY: the caller's condition.
    let start = unsafe { syscall(SYS_mmap, address, len, protection, flags, file, offset) };
    let start = ptr::with_exposed_provenance_mut(start as usize);
    if is_stack && start != MAP_FAILED {
        change_one(|stack| (stack == Stack::Missing).then_some(Stack::InUse(start, len)));
    }
    start
}

/// # Safety
///
/// As for the C library's.
#[unsafe(no_mangle)]
unsafe extern "C" fn munmap(start: *mut c_void, len: usize) -> c_int {
    let keep = |stack| (stack == Stack::InUse(start, len)).then_some(Stack::Spare(start, len));
    // SAFETY: the caller's condition.
    if change_one(keep).is_some() { 0 } else { unsafe { syscall(SYS_munmap, start, len) as c_int } }
}
