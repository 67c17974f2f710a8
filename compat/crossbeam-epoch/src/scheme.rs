//! The scheme that the features choose, and what it lacks of crossbeam's behaviour.

use reclaim_core::Reclaimer;
use std::sync::atomic::{Ordering::SeqCst, fence};

cfg_if::cfg_if! {
    if #[cfg(feature = "debra")] {
        pub(crate) use reclaim_epoch::Debra as Scheme;
    } else if #[cfg(feature = "qsr")] {
        pub(crate) use reclaim_qsr::Qsr as Scheme;
    } else if #[cfg(feature = "stamp-it")] {
        pub(crate) use reclaim_stampit::StampIt as Scheme;
    } else if #[cfg(feature = "stamp-it-relaxed")] {
        pub(crate) use reclaim_stampit::RelaxedStampIt as Scheme;
    } else {
        pub(crate) use reclaim_epoch::NewEpoch as Scheme;
    }
}

const _: () = {
    let chosen = cfg!(feature = "debra") as u8
        + cfg!(feature = "qsr") as u8
        + cfg!(feature = "stamp-it") as u8
        + cfg!(feature = "stamp-it-relaxed") as u8;
    assert!(
        chosen <= 1,
        "turn on at most one of the features `debra`, `qsr`, `stamp-it` and `stamp-it-relaxed`"
    );
};

/// The thread has been pinned.
///
/// Callers count on a first pin being a `SeqCst` fence: crossbeam-deque's `steal` leaves out its own
/// unless `is_pinned`. The other schemes have that fence in their entry.
#[inline(always)]
pub(crate) fn after_pinning() {
    if cfg!(any(feature = "qsr", feature = "stamp-it", feature = "stamp-it-relaxed")) {
        // Pairs with the caller's own fences.
        fence(SeqCst);
    }
}

/// The thread may have been unpinned.
///
/// On `Qsr` it would go on holding back all garbage until it went offline, which code that was written
/// for crossbeam never does. One sleeping rayon worker would then stop all reclamation.
#[inline(always)]
pub(crate) fn after_unpinning<'d>(domain: impl FnOnce() -> &'d Scheme) {
    if cfg!(feature = "qsr") {
        domain().offline();
    }
}
