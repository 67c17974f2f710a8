//! Draws charts as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Scale, short};
use super::charts::{Along, Chart, Line};
use super::figure;
use super::look::Look;
use crate::analysis::Spread;
use crate::case::Parameter;
use crate::subjects::{Family, Subject};

const WIDTH: u32 = 384;
/// More lines than this in one panel cannot be told apart.
const MOST_LINES: usize = 7;
const GRID: RGBColor = RGBColor(232, 232, 232);
const FAINT: RGBColor = RGBColor(212, 212, 212);
const INK: RGBColor = RGBColor(50, 50, 50);

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Pixel = (i32, i32);

/// The axis for the values of charts that stand side by side.
pub fn value_axis(charts: &[&Chart<'_>]) -> Axis {
    let spreads =
        || charts.iter().flat_map(|chart| &chart.lines).flat_map(|line| line.points.values());
    let low = spreads().map(|spread| spread.low).fold(f64::INFINITY, f64::min);
    let high = spreads().map(|spread| spread.high).fold(0.0, f64::max);
    let axis = Axis::for_values(charts[0].scale, low, high);
    if charts[0].metric.is_time() { axis.of_times() } else { axis }
}

/// The panels of a chart. Many lines are split by family, over the others in grey.
pub fn panels(chart: &Chart<'_>, values: &Axis, cores: Option<u32>) -> Result<Vec<String>> {
    if chart.positions().len() == 1 {
        return Ok(vec![ranked_dots(chart, values)?]);
    }
    let family = |line: &Line<'_>| match Subject::named(line.name).map(|subject| subject.family) {
        _ if chart.lines.len() <= MOST_LINES => 0,
        Some(Family::Paper) => 0,
        Some(Family::Newer | Family::LfrcVariant) => 1,
        Some(Family::Peer | Family::Baseline) => 2,
        Some(Family::Library) | None => 3,
    };
    let lines: Vec<_> = chart.lines.iter().collect();
    let families = lines.chunk_by(|a, b| family(a) == family(b));
    families.map(|shown| lines_panel(chart, shown, values, cores)).collect()
}

fn svg(height: u32, draw: impl FnOnce(&Canvas<'_>) -> Result<()>) -> Result<String> {
    svg_of_size((WIDTH, height), draw)
}

pub fn svg_of_size(
    size: (u32, u32),
    draw: impl FnOnce(&Canvas<'_>) -> Result<()>,
) -> Result<String> {
    let mut text = String::new();
    let canvas = SVGBackend::with_string(&mut text, size).into_drawing_area();
    draw(&canvas)?;
    canvas.present()?;
    drop(canvas);
    Ok(text)
}

fn font() -> TextStyle<'static> {
    ("sans-serif", 15).into_font().color(&INK)
}

pub fn label(canvas: &Canvas<'_>, text: &str, at: Pixel, side: HPos) -> Result<()> {
    Ok(canvas.draw_text(text, &font().pos(Pos::new(side, VPos::Center)), at)?)
}

fn marker(canvas: &Canvas<'_>, look: Look, (x, y): Pixel) -> Result<()> {
    let mut outline: Vec<_> = look.shape.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
    canvas.draw(&Polygon::new(outline.clone(), if look.solid { look.colour } else { WHITE }))?;
    if !look.solid {
        outline.extend([outline[0], outline[1]]);
        canvas.draw(&PathElement::new(outline, look.colour.stroke_width(2)))?;
    }
    Ok(())
}

fn with_scale(chart: &Chart<'_>, axis: &Axis) -> String {
    // The ticks of a time have their own units.
    let unit = if chart.metric.is_time() {
        chart.unit.replacen("ns ", "time ", 1)
    } else {
        chart.unit.clone()
    };
    if axis.scale == Scale::Linear { unit } else { format!("{unit} (log scale)") }
}

/// One row per subject, best first, with its median and quartiles.
fn ranked_dots(chart: &Chart<'_>, values: &Axis) -> Result<String> {
    let mut rows: Vec<(&str, Spread)> = chart
        .lines
        .iter()
        .flat_map(|line| line.points.values().map(|spread| (line.name, *spread)))
        .collect();
    rows.sort_by(|a, b| b.1.median.total_cmp(&a.1.median));
    let places = (0..rows.len()).map(|place| (place as f64, String::new())).collect();
    // Room for the longest name, in the widest of the usual sans-serif fonts.
    let longest = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let names_end = (7 * longest.min(24) + 4) as i32;
    svg(60 + 19 * rows.len() as u32, |canvas| {
        let mut plot = ChartBuilder::on(canvas)
            .margin_top(6)
            .margin_left(names_end + 6)
            .margin_right(66)
            .x_label_area_size(42)
            .build_cartesian_2d(values.clone(), Axis::at(Scale::Linear, places))?;
        (plot.configure_mesh().bold_line_style(GRID).axis_style(FAINT).label_style(font()))
            .x_desc(with_scale(chart, values))
            .draw()?;
        for (place, (name, spread)) in rows.iter().enumerate() {
            let look = Look::of(name);
            let at = |value| plot.backend_coord(&(value, place as f64));
            let (x, y) = at(spread.median);
            canvas.draw(&PathElement::new(
                [at(spread.low), at(spread.high)],
                look.colour.stroke_width(2),
            ))?;
            marker(canvas, look, (x, y))?;
            label(canvas, name, (names_end, y), HPos::Right)?;
            label(
                canvas,
                &figure(chart.metric, spread.median),
                (WIDTH as i32 - 64, y),
                HPos::Left,
            )?;
        }
        Ok(())
    })
}

fn position_axis(chart: &Chart<'_>) -> Axis {
    let positions = chart.positions();
    if let Along::Samples(_) = chart.along {
        return Axis::linear(positions[positions.len() - 1].into());
    }
    let tick = |&x: &u32| match chart.along.name_of(x) {
        Some(name) => (x.into(), name.to_owned()),
        None if x < 10_000 => (x.into(), x.to_string()),
        None => (x.into(), short(x.into())),
    };
    Axis::at(chart.along.scale(), positions.iter().map(tick).collect()).thinned()
}

fn lines_panel(
    chart: &Chart<'_>,
    shown: &[&Line<'_>],
    values: &Axis,
    cores: Option<u32>,
) -> Result<String> {
    let legend_rows = shown.len().div_ceil(3).max(2) as u32;
    svg(262 + 17 * legend_rows, |canvas| {
        let mut plot = ChartBuilder::on(canvas)
            .margin_top(10 + 17 * legend_rows)
            .margin_right(10)
            .x_label_area_size(42)
            .y_label_area_size(68)
            .build_cartesian_2d(position_axis(chart), values.clone())?;
        (plot.configure_mesh().bold_line_style(GRID).axis_style(FAINT).label_style(font()))
            .x_desc(chart.along.label())
            .y_desc(with_scale(chart, values))
            .draw()?;
        let at = |x: u32, value| plot.backend_coord(&(f64::from(x), value));
        let path = |line: &Line<'_>, part: fn(&Spread) -> f64| -> Vec<Pixel> {
            line.points.iter().map(|(&x, spread)| at(x, part(spread))).collect()
        };

        let beyond = |cores: &u32| chart.positions().iter().any(|threads| threads > cores);
        if let (Along::Parameter(Parameter::Threads), Some(cores)) =
            (chart.along, cores.filter(beyond))
        {
            let (across, down) = plot.plotting_area().get_pixel_range();
            let corners = [(at(cores, 0.0).0, down.start), (across.end, down.end)];
            canvas.draw(&Rectangle::new(corners, BLACK.mix(0.06).filled()))?;
            let note = format!("more threads than the {cores} cores");
            label(canvas, &note, (across.end - 4, down.end - 9), HPos::Right)?;
        }
        for other in chart.lines.iter().filter(|line| shown.iter().all(|own| own.name != line.name))
        {
            canvas.draw(&PathElement::new(path(other, |spread| spread.median), FAINT))?;
        }
        for (index, line) in shown.iter().enumerate() {
            let look = Look::of(line.name);
            let mut band = path(line, |spread| spread.low);
            band.extend(path(line, |spread| spread.high).into_iter().rev());
            canvas.draw(&Polygon::new(band, look.colour.mix(0.16)))?;

            let medians = path(line, |spread| spread.median);
            // The markers of a long series take turns with the others'.
            let stride = if matches!(chart.along, Along::Samples(_)) { 6 } else { 1 };
            canvas.draw(&PathElement::new(medians.clone(), look.colour.stroke_width(2)))?;
            for &point in medians.iter().skip(index * stride / shown.len()).step_by(stride) {
                marker(canvas, look, point)?;
            }
            let (x, y) = (22 + 124 * (index % 3) as i32, 10 + 17 * (index / 3) as i32);
            marker(canvas, look, (x, y))?;
            label(canvas, line.name, (x + 10, y), HPos::Left)?;
        }
        Ok(())
    })
}
