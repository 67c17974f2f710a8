//! The one list of everything that is measured. A new scheme is one more line in [`SUBJECTS`].

#[cfg(not(reclaim_sim))]
mod libraries;
#[cfg(not(reclaim_sim))]
mod on_peer;
mod ours;

use reclaim_core::Reclaimer;
use reclaim_epoch::{Debra, Epoch, NewEpoch};
use reclaim_era::Eras;
use reclaim_hp::HazardPointers;
use reclaim_lfrc::{Lfrc, SharedListLfrc, UnpaddedLfrc, UnpaddedSharedListLfrc};
use reclaim_qsr::Qsr;
use reclaim_stampit::{RelaxedStampIt, StampIt};

use crate::case::{Case, Kind};
#[cfg(not(reclaim_sim))]
use crate::peers::{Crossbeam, Haphazard, Sdd, Seize};
use crate::workloads::{Built, Order};

/// What kind of thing a subject is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// One of the LFRC variants that only the paper's appendix compares.
    LfrcVariant,
    /// One of the paper's six schemes.
    Paper,
    /// One of our schemes that came after the paper.
    Newer,
    /// Another reclamation library, running our algorithms.
    Peer,
    /// No reclamation scheme at all.
    Baseline,
    /// A container from another library.
    Library,
}

/// A scheme, a peer or a container library.
#[derive(Debug)]
pub struct Subject {
    /// The name in flags, files and plots.
    pub name: &'static str,
    pub family: Family,
    /// Whether it is a scheme of ours that goes on freeing while a thread sleeps or a reader stalls.
    pub forgiving: bool,
    containers: &'static [Kind],
    /// Beyond those that it shares with others of its family.
    more_containers: &'static [Kind],
    build: fn(&Order) -> Built,
}

/// The scheme that the manual recommends, whose figures are therefore the ones to quote.
pub const RECOMMENDED: &str = "biased-eras";

/// Stamp-it with our thresholds and without lingering, which is the paper's algorithm.
pub const PAPER_STAMP_IT: &str = "stamp-it-paper";

const PAPERS: &[Kind] = &[Kind::Node, Kind::Queue, Kind::List, Kind::Cache];
const MAPS: &[Kind] = &[Kind::Map, Kind::FlatMap];
const CELLS: &[Kind] = &[Kind::Cell, Kind::HeldCell, Kind::LargeCell];

/// A new domain of `$scheme`: with `$paper` if the order asks for the paper's thresholds.
macro_rules! domain {
    ($order:ident, $scheme:ty, $paper:expr) => {
        if $order.paper_thresholds { <$scheme>::with_config($paper) } else { <$scheme>::isolated() }
    };
}

/// The list of both groups of subjects. A simulation has only ours.
macro_rules! subjects {
    ([$($ours:expr,)*], [$($others:expr,)*]) => {
        &[$($ours,)* $(#[cfg(not(reclaim_sim))] $others,)*]
    };
}

/// Every subject. The position in this list picks its colour and marker in the report.
#[rustfmt::skip]
pub static SUBJECTS: &[Subject] = subjects!([
    variant("lfrc-unpadded", |o| ours::paper_container(o, UnpaddedSharedListLfrc::isolated())),
    variant("lfrc-unpadded-20", |o| ours::paper_container(o, UnpaddedLfrc::isolated())),
    variant("lfrc-padded", |o| ours::paper_container(o, SharedListLfrc::isolated())),
    paper("lfrc", |o| ours::container(o, Lfrc::isolated())).forgiving(),
    paper("hp", |o| ours::container(o, domain!(o, HazardPointers, reclaim_hp::Config::paper()))).forgiving(),
    paper("epoch", |o| ours::container(o, domain!(o, Epoch, reclaim_epoch::Config::paper()))),
    paper("new-epoch", |o| ours::container(o, domain!(o, NewEpoch, reclaim_epoch::Config::paper()))),
    paper("qsr", |o| ours::container(o, domain!(o, Qsr, reclaim_qsr::Config::paper()))),
    paper("stamp-it", |o| stamp_it(o, true)),
    paper(PAPER_STAMP_IT, |o| stamp_it(o, false)),
    newer("debra", |o| ours::container(o, domain!(o, Debra, reclaim_epoch::Config::paper()))),
    newer("stamp-it-relaxed", |o| ours::container(o, RelaxedStampIt::isolated())),
    newer("eras", |o| ours::container(o, Eras::isolated())).forgiving(),
    newer(RECOMMENDED, ours::recommended::container).forgiving().with(ours::recommended::MORE_CONTAINERS),
], [
    peer("crossbeam-epoch", |o| on_peer::container(o, Crossbeam)),
    peer("seize", |o| on_peer::container(o, Seize::default())),
    peer("seize-batched", |o| on_peer::container(o, Seize::batched())),
    peer("sdd", sdd).with(&[Kind::SafeStack]),
    peer("haphazard", |o| on_peer::container(o, Haphazard::default())),
    Subject { family: Family::Baseline, ..peer("unprotected", on_peer::unprotected) },
    library("papaya", MAPS, libraries::papaya).with(&[Kind::OwnedMap, Kind::StringMap]),
    library("dashmap", MAPS, libraries::dashmap).with(&[Kind::StringMap, Kind::CounterMap]),
    library("scc", MAPS, libraries::scc),
    library("scc-index", MAPS, libraries::scc_index).with(&[Kind::StringMap]),
    library("crossbeam-skiplist", &[Kind::OrderedMap], libraries::crossbeam_skiplist),
    library("rwlock-btree", &[Kind::OrderedMap], libraries::rwlock_btree),
    library("seg-queue", &[Kind::Queue, Kind::SegmentQueue], libraries::seg_queue),
    library("arc-swap", CELLS, libraries::arc_swap).with(&[Kind::OwnedCell, Kind::OwnedLink]),
    library("arc-swap-cache", &[Kind::Cell], libraries::arc_swap_cache),
    library("kovan", CELLS, libraries::kovan),
    library("circ", &[Kind::SafeStack, Kind::SafeQueue], libraries::circ),
    library("mutex", libraries::UNDER_A_MUTEX, libraries::mutex),
]);

fn stamp_it(order: &Order, linger: bool) -> Built {
    use reclaim_stampit::{Config, CountingStampIt};
    let mut config = if order.paper_thresholds { Config::paper() } else { Config::default() };
    config.linger &= linger;
    if order.count_iterations {
        ours::paper_container(order, CountingStampIt::with_config(config))
    } else {
        ours::container(order, StampIt::with_config(config))
    }
}

#[cfg(not(reclaim_sim))]
fn sdd(order: &Order) -> Built {
    match order.case.facts().container {
        Kind::SafeStack => libraries::sdd_stack(order),
        _ => on_peer::container(order, Sdd),
    }
}

const fn paper(name: &'static str, build: fn(&Order) -> Built) -> Subject {
    Subject { family: Family::Paper, ..library(name, ours::CONTAINERS, build) }
}

const fn newer(name: &'static str, build: fn(&Order) -> Built) -> Subject {
    Subject { family: Family::Newer, ..paper(name, build) }
}

#[cfg(not(reclaim_sim))]
const fn peer(name: &'static str, build: fn(&Order) -> Built) -> Subject {
    Subject { family: Family::Peer, ..library(name, on_peer::CONTAINERS, build) }
}

const fn variant(name: &'static str, build: fn(&Order) -> Built) -> Subject {
    Subject { family: Family::LfrcVariant, ..library(name, PAPERS, build) }
}

const fn library(
    name: &'static str,
    containers: &'static [Kind],
    build: fn(&Order) -> Built,
) -> Subject {
    Subject {
        name,
        family: Family::Library,
        forgiving: false,
        containers,
        more_containers: &[],
        build,
    }
}

impl Subject {
    const fn forgiving(self) -> Self {
        Self { forgiving: true, ..self }
    }

    const fn with(self, more_containers: &'static [Kind]) -> Self {
        Self { more_containers, ..self }
    }

    /// The subject of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Some(&SUBJECTS[Self::position(name)?])
    }

    /// Where the subject of this name is in [`SUBJECTS`].
    pub fn position(name: &str) -> Option<usize> {
        SUBJECTS.iter().position(|subject| subject.name == name)
    }

    /// Whether this is one of the workspace's schemes.
    pub fn is_ours(&self) -> bool {
        matches!(self.family, Family::Paper | Family::Newer)
    }

    /// Whether the subject has the case's container, and can run it soundly.
    pub fn supports(&self, case: &Case) -> bool {
        #[cfg(not(reclaim_sim))]
        if self.family == Family::Baseline && !on_peer::needs_no_protection(case) {
            return false;
        }
        self.containers
            .iter()
            .chain(self.more_containers)
            .any(|&kind| kind == case.facts().container)
    }

    /// Builds the container on the calling thread.
    pub fn build(&self, order: &Order) -> Built {
        assert!(self.supports(&order.case), "{} cannot run {}", self.name, order.case);
        (self.build)(order)
    }
}
