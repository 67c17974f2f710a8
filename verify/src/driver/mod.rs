//! Every container on every scheme behind trait objects, and the standard collections to match.
//!
//! The checks that make random calls share this, so each combination is compiled once.

mod adapters;
mod call;
mod inside;
mod reference;

pub use adapters::Container;
pub use call::{Answer, Call, Kind, Verb};
pub use inside::{Moment, act_inside};
pub use reference::Reference;

use crate::Eager;
use reclaim_core::conformance::kit::Ledger;
use reclaim_core::{Reclaimer, Stats};

/// A scheme, chosen at run time.
#[derive(Clone, Copy, Debug)]
pub struct Scheme {
    /// Its name in [`for_each_scheme!`](crate::for_each_scheme).
    pub name: &'static str,
    /// Makes a domain with default settings.
    pub isolated: fn() -> Box<dyn Domain>,
    /// Makes an [`Eager`] domain.
    pub eager: fn() -> Box<dyn Domain>,
}

/// All schemes.
pub fn schemes() -> Vec<Scheme> {
    let mut schemes = Vec::new();
    macro_rules! add {
        ($name:ident, $scheme:ty) => {
            schemes.extend([Scheme {
                name: stringify!($name),
                isolated: || Box::new(Handle(<$scheme>::isolated())),
                eager: || Box::new(Handle(<$scheme>::eager())),
            }])
        };
    }
    crate::for_each_scheme!(add);
    schemes
}

/// A handle to a domain of any scheme.
pub trait Domain: Send + Sync {
    /// A new container in this domain, whose values are probes of `ledger`.
    fn container(&self, kind: Kind, ledger: &Ledger) -> Box<dyn Container>;
    /// Runs `work` inside a [`Reclaimer::region`].
    fn in_region(&self, work: &mut dyn FnMut());
    /// [`Reclaimer::flush`].
    fn flush(&self);
    /// [`Reclaimer::offline`].
    fn offline(&self);
    /// [`Reclaimer::stats`].
    fn stats(&self) -> Stats;
}

struct Handle<R>(R);

impl<R: Reclaimer> Domain for Handle<R> {
    fn container(&self, kind: Kind, ledger: &Ledger) -> Box<dyn Container> {
        adapters::new(kind, self.0.clone(), ledger)
    }

    fn in_region(&self, work: &mut dyn FnMut()) {
        let _region = self.0.region();
        work();
    }

    fn flush(&self) {
        self.0.flush();
    }

    fn offline(&self) {
        self.0.offline();
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }
}
