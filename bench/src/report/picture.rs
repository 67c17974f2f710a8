//! The picture that a report opens with: every scheme over the fastest other library, case by case.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::plot::{label, svg_of_size};
use super::{number, tables};
use crate::analysis::ranking;
use crate::metric::Metric;
use crate::results::Run;
use crate::subjects::{Family, SUBJECTS, Subject};

/// What `--refill` calls the picture, if the page shows one.
pub const PICTURE_FILE: &str = "schemes.svg";

/// In pixels.
const CASES_WIDTH: i32 = 280;
const OTHERS_WIDTH: i32 = 150;
const CELL: (i32, i32) = (62, 24);
const HEADER: i32 = 62;

/// Blue for faster and orange for slower, at their deepest from a factor of four on.
fn shade(ratio: f64) -> RGBColor {
    let (red, green, blue) = if ratio < 1.0 { (86.0, 180.0, 233.0) } else { (240.0, 140.0, 60.0) };
    let depth = (ratio.log2().abs() / 2.0).min(1.0).powf(0.7);
    let mix = |full: f64| (250.0 + (full - 250.0) * depth) as u8;
    RGBColor(mix(red), mix(green), mix(blue))
}

/// It is `None` unless some of the run's main cases have both one of our schemes and another library.
pub fn picture(run: &Run) -> Result<Option<String>> {
    let is_other = |name| {
        Subject::named(name).is_some_and(|it| matches!(it.family, Family::Peer | Family::Library))
    };
    let ours = || SUBJECTS.iter().filter(|subject| subject.is_ours()).map(|subject| subject.name);
    let mut rows = Vec::new();
    for (case, trials) in tables::main_timed_cases(run) {
        let ranking = ranking(&trials, Metric::NsPerOp);
        let Some(other) = ranking.iter().find(|series| is_other(series.name)) else { continue };
        let ratio = |name| {
            Some(ranking.iter().find(|series| series.name == name)?.over(other, 0.0)?.median)
        };
        rows.push((case, other.name, Vec::from_iter(ours().map(ratio))));
    }
    let columns = Vec::from_iter(
        ours().enumerate().filter(|&(index, _)| rows.iter().any(|row| row.2[index].is_some())),
    );
    if columns.is_empty() {
        return Ok(None);
    }

    let left = |column: usize| CASES_WIDTH + CELL.0 * column as i32;
    let top = |row: usize| HEADER + CELL.1 * row as i32;
    let size = ((left(columns.len()) + OTHERS_WIDTH).max(720) as u32, top(rows.len()) as u32 + 4);
    let image = svg_of_size(size, |canvas| {
        canvas.fill(&WHITE)?;
        let title = "Time over the fastest other library's. Below 1, in blue, we are faster.";
        label(canvas, title, (4, 12), HPos::Left)?;
        label(canvas, "over", (left(columns.len()) + 10, HEADER - 10), HPos::Left)?;
        for (column, &(_, name)) in columns.iter().enumerate() {
            let (first, last) =
                name.rsplit_once('-').filter(|_| name.len() > 8).unwrap_or(("", name));
            for (line, y) in [(first, HEADER - 25), (last, HEADER - 10)] {
                label(canvas, line, (left(column) + CELL.0 / 2, y), HPos::Center)?;
            }
        }
        for (row, (case, other, ratios)) in rows.iter().enumerate() {
            let middle = top(row) + CELL.1 / 2;
            label(canvas, &case.to_string(), (CASES_WIDTH - 8, middle), HPos::Right)?;
            label(canvas, other, (left(columns.len()) + 10, middle), HPos::Left)?;
            for (column, &(index, _)) in columns.iter().enumerate() {
                let Some(ratio) = ratios[index] else { continue };
                let corners = [(left(column), top(row)), (left(column + 1) - 2, top(row + 1) - 2)];
                canvas.draw(&Rectangle::new(corners, shade(ratio).filled()))?;
                label(canvas, &number(ratio), (left(column) + CELL.0 / 2, middle), HPos::Center)?;
            }
        }
        Ok(())
    });
    image.map(Some)
}
