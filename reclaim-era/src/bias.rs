//! Entering without a fence, after biased locking (Kawachiya, Koseki and Onodera, 2002).
//!
//! A thread that has paid enough fences earns a *bias*: its current slot stays published between its
//! operations. While the era lasts, the fence that published the slot serves for each guard, as if the
//! thread had never left. It still counts its guards in the slot, but without a fence, so others cannot
//! rely on what they read there.
//!
//! A bias whose thread has gone to sleep is *revoked*. The collector reads the era, which it has moved
//! past the bias, issues the heavy half of a [`SplitFence`], and publishes that era as `trusted_below`.
//! From then on, scans ignore every slot below it that counts no guard:
//!
//! | the biased thread | the revoker |
//! | --- | --- |
//! | counts a guard | reads a later era |
//! | light barrier | heavy barrier |
//! | loads a link, and checks that the era is still its own | reads the count |
//!
//! If the light half comes first, the count is seen. If the heavy half does, the check fails, and the
//! guard makes a reservation with a fence before it reads anything. If the barrier fails,
//! `trusted_below` stays where it is, and the bias goes on holding its era's nodes.

use crate::Config;
use crate::barrier::SplitFence;
use crate::eras::{Entering, HazardEras};
use crate::reserve::{Reserved, Users, withdraw};
use reclaim_core::scheme::{Stamp, Thread, Urgency};
use reclaim_core::sync::Ordering::{Acquire, Release};
use reclaim_core::sync::{AtomicWord, Cell, MODEL, spin_loop};

/// A bias that was revoked is this many times harder to earn again.
const PENALTY: u64 = 4;
/// A bias is stale once this many of one thread's collections have gone by without an entry. It has
/// held back at most twice as many batches by then.
const STALE_AFTER: u32 = if MODEL { 1 } else { 4 };
/// How often an urgent collection looks again, in all, for busy threads to move to the new era by
/// themselves. That takes a fraction of the barrier's time.
const SECOND_LOOKS: u32 = if MODEL { 0 } else { 48 };

#[derive(Debug, Default)]
pub struct Biased {
    barrier: SplitFence,
    /// The fences that earn a thread's first bias.
    threshold: u64,
    /// A barrier has followed this reading of the era.
    trusted_below: AtomicWord<Stamp>,
}

#[derive(Debug)]
pub struct Account {
    /// The fences that the thread has yet to pay before it has a right to a bias.
    to_earn: Cell<u64>,
    /// Collections until the next look for stale biases, and the era at the last look.
    next_look: Cell<(u32, Stamp)>,
}

type BiasedThread = Thread<HazardEras<Biased>>;

impl Biased {
    /// Revokes the biases below `stale_below` that no guard seems to use.
    #[inline(never)]
    fn revoke(thread: &BiasedThread, stale_below: Stamp, mut second_looks: u32) {
        let this = &thread.scheme().entering;
        let stale = this.trusted_below.hint()..stale_below;
        let is_stale = |slot: &Reserved| {
            stale.contains(&slot.era.get()) && slot.users().standing() == Users::BIAS
        };
        let is_idle = |slot: &Reserved| {
            while second_looks > 0 && is_stale(slot) {
                second_looks -= 1;
                spin_loop();
            }
            // A guard would hold the same era without the bias.
            is_stale(slot) && slot.users() == Users::BIAS
        };
        if !stale.is_empty() && thread.active_announcements().flat_map(|it| it.iter()).any(is_idle)
        {
            let era = thread.scheme().era();
            if this.barrier.heavy() {
                // Pairs with `trusted_below`, and passes on the counts that the barrier has made visible.
                this.trusted_below.fetch_max(era, Release);
            }
        }
    }
}

impl Entering for Biased {
    type Local = Account;

    const SELDOM_FENCES: bool = true;

    fn new(config: &Config) -> Self {
        let barrier =
            if config.process_barrier { SplitFence::register() } else { SplitFence::default() };
        Self { barrier, threshold: config.bias_threshold.into(), ..Self::default() }
    }

    fn new_local(&self) -> Account {
        let next_look = Cell::new((STALE_AFTER, Stamp::ZERO));
        Account { to_earn: Cell::new(self.threshold), next_look }
    }

    #[inline]
    fn grants_bias(thread: &BiasedThread) -> bool {
        let (this, local) = (&thread.scheme().entering, thread.local());
        let to_earn = &local.entering.to_earn;
        if local.reservations.standing() == Users::BIAS && !is_biased(thread) {
            to_earn.set(PENALTY * this.threshold);
        }
        if let Some(fewer) = to_earn.get().checked_sub(1) {
            to_earn.set(fewer);
            return false;
        }
        let is_granted =
            this.barrier.works() && (this.threshold == 0 || this.barrier.is_affordable());
        if !is_granted {
            to_earn.set(this.threshold);
        }
        is_granted
    }

    #[inline(always)]
    fn after_counting(&self) {
        self.barrier.light();
    }

    #[inline]
    fn trusted_below(&self) -> Stamp {
        // Pairs with `revoke`.
        self.trusted_below.load(Acquire)
    }

    #[inline]
    fn before_scan(thread: &BiasedThread, era: Stamp, urgency: Urgency) {
        if thread.local().reservations.published() < era {
            withdraw(thread, Users::BIAS);
        }
        let next_look = &thread.local().entering.next_look;
        match next_look.get() {
            _ if urgency >= Urgency::Now => Self::revoke(thread, era, SECOND_LOOKS),
            (..=1, last_look) => {
                next_look.set((STALE_AFTER, era));
                Self::revoke(thread, last_look, 0);
            }
            (collections, last_look) => next_look.set((collections - 1, last_look)),
        }
    }
}

/// Whether the thread's next entry would need no fence, if the era stayed.
#[inline]
pub(crate) fn is_biased(thread: &BiasedThread) -> bool {
    let own = &thread.local().reservations;
    own.standing() == Users::BIAS
        && own.published() >= thread.scheme().entering.trusted_below.hint()
}
