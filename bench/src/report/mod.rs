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
mod plot;
mod refill;
mod simulated;
mod tables;
mod terminal;

pub use page::html;
pub use refill::refill;
pub use terminal::{printable, text};

use crate::case::grouped;

/// A measurement to three significant digits, or to the unit if it has more before the point.
fn number(value: f64) -> String {
    match value {
        99.95.. => grouped(value.round() as u64),
        9.995.. => format!("{value:.1}"),
        0.0 => "0".to_owned(),
        _ => format!("{value:.2}"),
    }
}
