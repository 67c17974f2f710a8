//! The map workload with keys of type `String`.

use super::map::{Map, mixed};
use super::{Container, Mix, Regions, Tracked};
use crate::case::Case;

/// A map from strings to numbers. The calls answer as those of [`Map`] do.
pub trait ByName: Send + Sync + 'static {
    fn get(&self, name: &str) -> Option<u64>;
    fn insert(&self, name: String, value: Tracked) -> bool;
    fn remove(&self, name: &str) -> bool;
}

/// Fills `map` for `case`.
pub fn job<C: ByName>(case: &Case, map: C) -> Container {
    // The digits make it unique, and the number also picks its length.
    let name =
        |key: u64| format!("{key:x<0$}", 8 + (key.wrapping_mul(0x9e37_79b9) >> 8) as usize % 33);
    mixed(case, Named { map, names: (0..Mix::new(case).keys).map(name).collect() })
}

/// Gives each number a name of 8 to 40 bytes.
struct Named<C> {
    map: C,
    names: Box<[String]>,
}

impl<C: ByName> Regions for Named<C> {
    type Region<'a> = ();

    fn region(&self) {}
}

impl<C: ByName> Map for Named<C> {
    #[inline(always)]
    fn get(&self, _: Option<&()>, key: u64) -> Option<u64> {
        self.map.get(&self.names[key as usize])
    }

    #[inline(always)]
    fn insert(&self, _: Option<&()>, key: u64, value: Tracked) -> bool {
        self.map.insert(self.names[key as usize].clone(), value)
    }

    #[inline(always)]
    fn remove(&self, _: Option<&()>, key: u64) -> bool {
        self.map.remove(&self.names[key as usize])
    }
}
