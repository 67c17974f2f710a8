//! Presents runs: as one HTML file that needs nothing else, as text for the terminal, and as the
//! tables of the manual.
//!
//! `charts`, `tables` and `figures` decide what is shown. `page`, `plot`, `terminal` and `refill`
//! draw it.

mod axis;
mod charts;
mod figures;
mod look;
mod opening;
mod page;
mod picture;
mod plot;
mod refill;
mod simulated;
mod tables;
mod terminal;

pub use page::html;
pub use picture::{PICTURE_FILE, picture};
pub use refill::refill;
pub use terminal::{printable, text};

use crate::case::grouped;
use crate::metric::Metric;

/// A measurement to three significant digits, or to the unit if it has more before the point.
fn number(value: f64) -> String {
    match value {
        99.95.. => grouped(value.round() as u64),
        9.995.. => format!("{value:.1}"),
        0.0 => "0".to_owned(),
        _ => format!("{value:.2}"),
    }
}

/// The unit that keeps a time of `ns` short, and its length in nanoseconds.
fn unit_of_time(ns: f64) -> (f64, &'static str) {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    units.into_iter().find(|(size, _)| ns >= 0.9995 * size).unwrap_or((1.0, "ns"))
}

/// A time with that unit. The space between them does not break.
fn time(ns: f64) -> String {
    let (size, unit) = unit_of_time(ns);
    format!("{}\u{a0}{unit}", number(ns / size))
}

/// A measurement of `metric`, with its unit if it is a time.
fn figure(metric: Metric, value: f64) -> String {
    if metric.is_time() { time(value) } else { number(value) }
}

#[test]
fn a_long_time_is_given_in_a_larger_unit() {
    let times =
        [2.5, 999.0, 999.6, 45_300.0, 1_408_283.0].map(|ns| time(ns).replace('\u{a0}', " "));
    assert_eq!(times, ["2.50 ns", "999 ns", "1.00 µs", "45.3 µs", "1.41 ms"]);
}
