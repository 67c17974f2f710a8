//! Who holds which cache line, and how long it takes to get one.
//!
//! Any number of cores may hold a line for reading, or one for writing. A core that lacks the line
//! gets it in one of two ways:
//!
//! - A *fetch*, if no other core stands in the way. It takes the `near` time, and waits for nothing.
//! - A *transfer*, if it reads what another core has written and still holds, or writes what another
//!   core holds. It takes the `near` time within a socket and the `far` time between two. The
//!   transfers of one line take turns, except that a socket serves any number of readers at once.
//!
//! A transfer is [requested](Memory::request), and [arrives](Memory::arrive) later. Until then the
//! old holders go on using the line.

use crate::arena;
use crate::cache::{Cache, LineId, Version};
use crate::model::Prices;
use crate::time::Ticks;
use memmap2::MmapMut;
use reclaim_core::sync::simulated::Site;
use std::io;
use std::num::NonZeroU16;

pub const LINE_BYTES: usize = 64;
const LINES: usize = arena::BYTES / LINE_BYTES;

/// A core, counted from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Core(pub NonZeroU16);

impl Core {
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0.get()) - 1
    }
}

/// What a core wants to do with a line.
#[derive(Clone, Copy, Debug)]
pub enum Intent {
    Read,
    Write(Site),
}

/// All zeros are a line that nobody has touched.
#[derive(Debug)]
struct Line {
    // As it is now:
    version: Version,
    /// The core that may write without asking.
    owner: Option<Core>,

    // As it will be when all requested transfers have arrived:
    settled_at: Ticks,
    /// The sockets that have a copy, one bit each.
    sockets: u32,
    /// The core that has a copy, if there is just one.
    sole: Option<Core>,
    last_write: Option<Core>,
    site: Option<Site>,
}

/// A transfer that is under way.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub arrival: Ticks,
    /// The write that makes it necessary.
    pub cause: Site,
}

/// The lines of the arena, and the cores' caches.
#[derive(Debug)]
pub struct Memory {
    lines: MmapMut,
    caches: Vec<Cache>,
    sockets: usize,
    prices: Prices,
    /// Varies the time of each transfer by up to an eighth, or threads would march in step.
    jitter: fastrand::Rng,
}

#[inline]
fn line_in(lines: &mut MmapMut, id: LineId) -> &mut Line {
    // SAFETY: the map is page-aligned and has room for this many lines, and zeros are a valid one.
    let lines: &mut [Line; LINES] = unsafe { &mut *lines.as_mut_ptr().cast() };
    &mut lines[id.0 as usize]
}

impl Memory {
    pub fn new(sockets: u8, prices: Prices, jitter: fastrand::Rng) -> io::Result<Self> {
        let lines = arena::reserve(LINES * size_of::<Line>())?;
        Ok(Self { lines, caches: Vec::new(), sockets: sockets.into(), prices, jitter })
    }

    /// No transfer arrives sooner than this after its request.
    pub fn quickest_transfer(&self) -> Ticks {
        Ticks(self.prices.near.min(self.prices.far).0 / 8 * 7)
    }

    pub fn add_core(&mut self) {
        self.caches.push(Cache::default());
    }

    /// When the last of the line's requested transfers arrives.
    #[inline]
    pub fn settled_at(&mut self, id: LineId) -> Ticks {
        line_in(&mut self.lines, id).settled_at
    }

    /// Makes the access if the core holds the line as it needs to, and says whether it did.
    #[inline]
    pub fn hit(&mut self, core: Core, id: LineId, intent: Intent) -> bool {
        let line = line_in(&mut self.lines, id);
        let is_held = self.caches[core.index()].hit(id, line.version);
        let Intent::Write(site) = intent else { return is_held };
        let may_write = is_held && line.owner == Some(core);
        if may_write && line.sole == Some(core) {
            (line.last_write, line.site) = (Some(core), Some(site));
        }
        may_write
    }

    /// Whether a core that has missed the line needs a transfer at `now`, and not just a fetch.
    #[inline]
    pub fn needs_transfer(&mut self, core: Core, id: LineId, intent: Intent, now: Ticks) -> bool {
        let line = line_in(&mut self.lines, id);
        let holds = |other: Core| other != core && self.caches[other.index()].has(id);
        line.settled_at > now
            || match (intent, line.sole) {
                (Intent::Read, _) => line.last_write.is_some_and(holds),
                (Intent::Write(_), Some(sole)) => holds(sole),
                // Nobody knows which of several readers have dropped their copy.
                (Intent::Write(_), None) => line.sockets != 0,
            }
    }

    /// Gives the core the line at once, for the price of a fetch.
    #[inline]
    pub fn fetch(&mut self, core: Core, id: LineId, intent: Intent) {
        self.book(core, id, intent);
        self.arrive(core, id, intent);
        let line = line_in(&mut self.lines, id);
        line.owner = line.sole;
    }

    /// Puts the core in the line's queue.
    pub fn request(&mut self, core: Core, id: LineId, intent: Intent, now: Ticks) -> Transfer {
        let socket = self.socket_of(core);
        let line = line_in(&mut self.lines, id);
        let (is_near, takes_a_turn, cause) = match intent {
            Intent::Write(site) => (line.sockets & !socket == 0, true, Some(site)),
            Intent::Read => {
                let is_near = line.sockets & socket != 0;
                (is_near, !is_near || line.sole.is_some(), line.site)
            }
        };
        let usual = if is_near { self.prices.near } else { self.prices.far };
        let time = Ticks(usual.0 / 8 * 7 + self.jitter.u64(..=usual.0 / 4));
        let arrival = line.settled_at.max(now) + time;
        if takes_a_turn {
            line.settled_at = arrival;
        }
        self.book(core, id, intent);
        Transfer { arrival, cause: cause.expect("only a line that was written is transferred") }
    }

    /// Notes who will have the line once the core has.
    #[inline]
    fn book(&mut self, core: Core, id: LineId, intent: Intent) {
        let socket = self.socket_of(core);
        let line = line_in(&mut self.lines, id);
        if let Intent::Write(site) = intent {
            (line.last_write, line.site, line.sockets) = (Some(core), Some(site), 0);
        }
        line.sole = (line.sockets == 0 || line.sole == Some(core)).then_some(core);
        line.sockets |= socket;
    }

    #[inline]
    pub fn arrive(&mut self, core: Core, id: LineId, intent: Intent) {
        let line = line_in(&mut self.lines, id);
        match intent {
            Intent::Write(_) => {
                (line.owner, line.version) = (Some(core), Version(line.version.0.wrapping_add(1)));
            }
            Intent::Read => line.owner = None,
        }
        self.caches[core.index()].insert(id, line.version);
    }

    #[inline]
    fn socket_of(&self, core: Core) -> u32 {
        1 << (core.index() % self.sockets)
    }
}
