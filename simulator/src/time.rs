//! Virtual time.

use std::ops::{Add, AddAssign, Mul, Sub};
use std::time::Duration;

/// A time or a span, in 64ths of a nanosecond. Whole numbers add up alike on every host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticks(pub u64);

impl Ticks {
    const PER_NS: u64 = 64;
    /// Later than any simulation gets, and far from overflowing.
    pub const NEVER: Self = Self(1 << 62);

    pub fn from_ns(ns: f64) -> Self {
        Self((ns * Self::PER_NS as f64).round() as u64)
    }
}

impl From<Duration> for Ticks {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos() as u64 * Self::PER_NS)
    }
}

impl From<Ticks> for Duration {
    fn from(ticks: Ticks) -> Self {
        Self::from_nanos(ticks.0 / Ticks::PER_NS)
    }
}

impl Add for Ticks {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Ticks {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Ticks {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<u64> for Ticks {
    type Output = Self;

    fn mul(self, times: u64) -> Self {
        Self(self.0 * times)
    }
}
