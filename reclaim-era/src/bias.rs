//! Entering without a fence, after biased locking (Kawachiya, Koseki and Onodera, 2002).
//!
//! A thread that has entered often enough earns a *bias*: a reservation that stays published between
//! its operations. While the era lasts, the fence that published the bias serves for each entry, as
//! if the thread had never left. It still stores its base on entering and clears it on leaving, but
//! without a fence, so others cannot rely on what they read there.
//!
//! A bias whose thread has gone to sleep is *revoked*. The collector reads the era, which it has moved
//! past the bias, issues the heavy half of a [`SplitFence`], and publishes that era as `trusted_below`.
//! From then on, scans ignore every bias below it, and read the bases instead:
//!
//! | the biased thread | the revoker |
//! | --- | --- |
//! | stores its base | reads a later era |
//! | light barrier | heavy barrier |
//! | loads a link, and checks that the era is still its own | reads the base |
//!
//! If the light half comes first, the base is seen. If the heavy half does, the check fails, and the
//! guard makes a reservation with a fence before it reads anything. If the barrier fails,
//! `trusted_below` stays where it is, and the bias goes on holding its era's nodes.

use crate::Config;
use crate::barrier::SplitFence;
use crate::eras::{Entering, HazardEras};
use crate::reserve::publish;
use reclaim_core::scheme::{Reservation, Stamp, Thread, Urgency};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicBool, AtomicWord, Cell, MODEL, rarely, spin_loop};

/// A bias has paid for its revocation once it has lasted this many times the threshold.
const PAYING_TERMS: u64 = 16;
/// Each bias that has not paid makes the next this many times harder to earn, up to a limit.
const PENALTY: u64 = 4;
const MAX_PENALTY: u64 = 256;
/// A bias is stale once this many of one thread's collections have gone by without an entry. It has
/// held back at most twice as many batches by then.
const PATIENCE: u32 = if MODEL { 1 } else { 4 };
/// How often an urgent collection looks again, in all, for busy threads to move to the new era by
/// themselves. That takes a fraction of the barrier's time.
const SECOND_LOOKS: u32 = if MODEL { 0 } else { 48 };

#[derive(Debug, Default)]
pub struct Biased {
    barrier: SplitFence,
    /// The entries that earn a thread's first bias.
    threshold: u64,
    /// A barrier has followed this reading of the era.
    trusted_below: AtomicWord<Stamp>,
}

/// The part of a thread's bias that others see.
#[derive(Debug, Default)]
pub struct Bias {
    era: Reservation,
    /// Tells the thread to earn it again. Nothing's safety depends on this.
    revoked: AtomicBool,
}

#[derive(Debug)]
pub struct Account {
    /// The era of the bias, or [`Stamp::NEVER`].
    era: Cell<Stamp>,
    /// The thread has a right to a bias from this count of leaves on.
    earned_at: Cell<u64>,
    /// How many times the threshold it took to earn that.
    penalty: Cell<u64>,
    /// Collections until the next look for stale biases, and the era at the last look.
    next_look: Cell<(u32, Stamp)>,
}

type BiasedThread = Thread<HazardEras<Biased>>;

impl Biased {
    /// Enters with a fence, which also publishes the thread's bias if it has a right to one.
    fn enter_new_era(thread: &BiasedThread, era: Stamp) {
        if thread.leaves() >= thread.local().entering.earned_at.get() {
            Self::renew(thread, era);
        }
        publish(thread, &thread.announcement().reservations.base, era);
    }

    fn renew(thread: &BiasedThread, era: Stamp) {
        let (this, account) = (&thread.scheme().entering, &thread.local().entering);
        let bias = &thread.announcement().entering;
        if !this.barrier.works() {
            Self::withdraw(thread);
            account.earned_at.set(u64::MAX);
        } else if bias.revoked.load(Relaxed) {
            Self::withdraw(thread);
            bias.revoked.store(false, Relaxed);
            let has_paid =
                thread.leaves() - account.earned_at.get() >= PAYING_TERMS * this.threshold;
            let penalty = account.penalty.get();
            let penalty = if has_paid { penalty / PENALTY } else { penalty * PENALTY };
            account.penalty.set(penalty.clamp(1, MAX_PENALTY));
            account.earned_at.set(thread.leaves() + account.penalty.get() * this.threshold);
        } else {
            bias.era.set(era);
            account.era.set(era);
        }
    }

    /// Revokes the biases below `stale_below` of threads that seem to be outside.
    #[inline(never)]
    fn revoke(thread: &BiasedThread, stale_below: Stamp, mut second_looks: u32) {
        let this = &thread.scheme().entering;
        let stale = this.trusted_below.load(Relaxed)..stale_below;
        let mut has_found_one = false;
        for other in thread.active_announcements() {
            let is_stale = || stale.contains(&other.entering.era.get());
            while second_looks > 0 && is_stale() {
                second_looks -= 1;
                spin_loop();
            }
            // A thread that is inside would hold the same era without its bias.
            if is_stale() && other.reservations.base.get() == Stamp::NEVER {
                other.entering.revoked.store(true, Relaxed);
                has_found_one = true;
            }
        }
        let era = thread.scheme().era();
        if has_found_one && this.barrier.heavy() {
            // Pairs with `standing_era`, and passes on the bases that the barrier has made visible.
            this.trusted_below.fetch_max(era, Release);
        }
    }
}

impl Entering for Biased {
    type Announcement = Bias;
    type Local = Account;

    fn new(config: &Config) -> Self {
        let barrier =
            if config.process_barrier { SplitFence::register() } else { SplitFence::default() };
        Self { barrier, threshold: config.bias_threshold.into(), ..Self::default() }
    }

    fn new_local(&self) -> Account {
        Account {
            era: Cell::new(Stamp::NEVER),
            earned_at: Cell::new(self.threshold),
            penalty: Cell::new(1),
            next_look: Cell::new((PATIENCE, Stamp::ZERO)),
        }
    }

    #[inline(always)]
    fn enter(thread: &BiasedThread, era: Stamp) {
        if era == thread.local().entering.era.get() {
            thread.announcement().reservations.base.set(era);
            thread.scheme().entering.barrier.light();
        } else {
            rarely(move || Self::enter_new_era(thread, era));
        }
    }

    /// The thread keeps its right to a bias. If it is inside, a scan that sees the bias gone also
    /// sees the base, which was stored before.
    #[inline]
    fn withdraw(thread: &BiasedThread) {
        if thread.local().entering.era.replace(Stamp::NEVER) != Stamp::NEVER {
            thread.announcement().entering.era.clear();
        }
    }

    #[inline]
    fn standing_era(&self, bias: &Bias) -> Stamp {
        let era = bias.era.get();
        // Pairs with `revoke`.
        if era != Stamp::NEVER && era < self.trusted_below.load(Acquire) {
            Stamp::NEVER
        } else {
            era
        }
    }

    #[inline]
    fn before_scan(thread: &BiasedThread, era: Stamp, urgency: Urgency) {
        Self::withdraw(thread);
        let next_look = &thread.local().entering.next_look;
        match next_look.get() {
            _ if urgency >= Urgency::Now => Self::revoke(thread, era, SECOND_LOOKS),
            (..=1, last_look) => {
                next_look.set((PATIENCE, era));
                Self::revoke(thread, last_look, 0);
            }
            (collections, last_look) => next_look.set((collections - 1, last_look)),
        }
    }
}

/// Whether the thread's next entry would need no fence, if the era stayed.
pub(crate) fn is_biased(thread: &BiasedThread) -> bool {
    thread.scheme().entering.standing_era(&thread.announcement().entering) != Stamp::NEVER
}
