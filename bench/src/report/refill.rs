//! Refills the tables of a page of the manual, so that no figure is copied by hand.
//!
//! A table stands between the lines `<!-- figures: NAME -->` and `<!-- end -->`.

use anyhow::{Context, Result, bail, ensure};

use super::figures::{Sources, table_named};
use super::tables::Table;
use crate::results::Run;

const START: &str = "<!-- figures: ";
const END: &str = "<!-- end -->";

/// `page` with each table drawn from `runs`, and the names of the tables for which they have
/// nothing, which stay as they were.
pub fn refill<'p>(page: &'p str, runs: &[Run]) -> Result<(String, Vec<&'p str>)> {
    let sources = Sources::new(runs)?;
    let (mut text, mut stale, mut rest) = (String::new(), Vec::new(), page);
    ensure!(page.contains(START), "it has no line `{START}NAME -->` that a table could follow");
    while let Some((before, after)) = rest.split_once(START) {
        let (name, after) = after.split_once(" -->").context("a table's name has no ` -->`")?;
        let Some((old, after)) = after.split_once(END).filter(|(old, _)| !old.contains(START))
        else {
            bail!("the table `{name}` has no line `{END}`");
        };
        let table = table_named(name, &sources)?;
        let new = if table.rows.is_empty() {
            stale.push(name);
            old.to_owned()
        } else {
            format!("\n\n{}\n", markdown(&table))
        };
        text += &format!("{before}{START}{name} -->{new}{END}");
        rest = after;
    }
    Ok((text + rest, stale))
}

/// A row of one cell is a heading. Columns of numbers are aligned to the right.
fn markdown(Table { header, rows }: &Table) -> String {
    let line = |cells: &[String]| {
        let cell = |index| cells.get(index).map_or(String::new(), |c: &String| c.replace('|', "/"));
        format!("| {} |\n", Vec::from_iter((0..header.len()).map(cell)).join(" | "))
    };
    let rule = |index| {
        let mut cells = rows.iter().filter_map(|row| row.get(index));
        let has_words =
            cells.any(|cell: &String| cell.starts_with(|c| matches!(c, '`' | 'A'..='z')));
        if has_words { "---" } else { "---:" }.to_owned()
    };
    let body = rows.iter().map(|row| match &row[..] {
        [heading] => line(&[format!("*{heading}*")]),
        _ => line(row),
    });
    line(header) + &line(&Vec::from_iter((0..header.len()).map(rule))) + &String::from_iter(body)
}
