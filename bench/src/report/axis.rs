//! An axis for `plotters` whose scale is chosen at run time, with round ticks and short labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// The most ticks that fit a plot.
const TICKS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// The logarithm of one more than the value, for counts that may be zero.
    LogFromZero,
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.max(0.01).ln(),
            Self::LogFromZero => value.ln_1p(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub scale: Scale,
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis for measurements from `low` to `high`. Values that lie within a factor of four go
    /// on a linear scale from zero, where small differences look small.
    pub fn for_values(scale: Scale, low: f64, high: f64) -> Self {
        if scale == Scale::Linear || high <= 4.0 * low.max(1.0) {
            return Self::linear(if high > 0.0 { high } else { 1.0 });
        }
        let round = |multiples: &[f64]| -> Vec<f64> {
            let least = if scale == Scale::Log { -2 } else { 0 };
            let all =
                (least..19).flat_map(|power| multiples.iter().map(move |m| m * 10_f64.powi(power)));
            let zero = (scale == Scale::LogFromZero).then_some(0.0);
            zero.into_iter().chain(all).collect()
        };
        let fine = round(&[1.0, 2.0, 5.0]);
        let low = fine.iter().copied().rfind(|tick| *tick <= low).unwrap_or(fine[0]);
        let high = fine.iter().copied().find(|tick| *tick >= high).unwrap_or(high);
        let within = |ticks: Vec<f64>| -> Vec<f64> {
            ticks.into_iter().filter(|tick| (low..=high).contains(tick)).collect()
        };
        let mut ticks = within(fine);
        if ticks.len() > TICKS + 1 {
            ticks = within(round(&[1.0]));
        }
        let ticks = ticks.into_iter().map(|tick| (tick, short(tick))).collect();
        Self { scale, low, high, ticks }.thinned()
    }

    /// Labels the ticks as so many nanoseconds.
    pub fn of_times(mut self) -> Self {
        for (tick, label) in &mut self.ticks {
            let (size, unit) = super::unit_of_time(*tick);
            *label = if *tick == 0.0 {
                "0".to_owned()
            } else {
                format!("{}{unit}", short(*tick / size))
            };
        }
        self.thinned_to(0.17)
    }

    /// An axis from zero to at least `high`.
    pub fn linear(high: f64) -> Self {
        let power = 10_f64.powf((high / 5.0).log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|multiple| multiple * power);
        let step = steps.find(|step| high / step <= 6.0).unwrap_or(10.0 * power);
        let count = (high / step).ceil() as u32;
        let ticks =
            (0..=count).map(|index| f64::from(index) * step).map(|tick| (tick, short(tick)));
        Self {
            scale: Scale::Linear,
            low: 0.0,
            high: f64::from(count) * step,
            ticks: ticks.collect(),
        }
    }

    /// An axis with a tick at each of these positions, which are in order.
    pub fn at(scale: Scale, ticks: Vec<(f64, String)>) -> Self {
        let (low, high) = (ticks[0].0, ticks[ticks.len() - 1].0);
        Self { scale, low, high, ticks }
    }

    /// Drops the ticks whose labels would run into their neighbours'.
    pub fn thinned(self) -> Self {
        self.thinned_to(0.085)
    }

    /// Leaves more than this share of the axis between two ticks.
    fn thinned_to(mut self, gap: f64) -> Self {
        let mut last = f64::NEG_INFINITY;
        let ticks = std::mem::take(&mut self.ticks).into_iter().filter(|(tick, _)| {
            let share = self.share(*tick);
            let fits = share - last > gap;
            last = if fits { share } else { last };
            fits
        });
        Self { ticks: ticks.collect(), ..self }
    }

    /// How far along the axis `value` is, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        let [low, value, high] = [self.low, value, self.high].map(|v| self.scale.apply(v));
        if high > low { (value - low) / (high - low) } else { 0.5 }
    }
}

/// `1500000` as `1.5M`.
pub fn short(value: f64) -> String {
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, suffix) = units.into_iter().find(|(unit, _)| value >= *unit).unwrap_or((1.0, ""));
    format!("{}{suffix}", (value / unit * 1e3).round() / 1e3)
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        // The margins keep the markers at both ends off the frame.
        let share = (0.04 + 0.92 * self.share(*value)).clamp(0.0, 1.0);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().map(|(tick, _)| *tick);
        ticks.filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(tick, _)| tick == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}
