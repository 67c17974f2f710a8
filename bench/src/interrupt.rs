//! Ctrl-C, and the other signals that ask a run to end.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use signal_hook::{consts, flag};

/// The exit status of a process that SIGINT ended.
pub const EXIT_STATUS: u8 = 130;

const SIGNALS: &[c_int] = &[
    consts::SIGINT,
    consts::SIGTERM,
    #[cfg(unix)]
    consts::SIGHUP,
];

/// Returns a flag that the first of these signals sets. A second one ends the process without
/// waiting for the report, since the trials are on disk already.
///
/// A signal that the process was started to ignore, as by `nohup`, stays ignored.
pub fn listen() -> Result<Arc<AtomicBool>> {
    let interrupted = Arc::default();
    for &signal in SIGNALS.iter().filter(|&&signal| !is_ignored(signal)) {
        flag::register_conditional_shutdown(signal, EXIT_STATUS.into(), Arc::clone(&interrupted))
            .and_then(|_| flag::register(signal, Arc::clone(&interrupted)))
            .with_context(|| format!("cannot listen for signal {signal}"))?;
    }
    Ok(interrupted)
}

#[cfg(unix)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn is_ignored(_: c_int) -> bool {
    false
}
