//! The progress of a run: a bar on a terminal, and a line per group elsewhere.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// Compares the time that trials take with their estimates, to tell how long the rest will take.
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    total: Duration,
    done: Duration,
}

impl Progress {
    /// Starts a run whose trials are estimated at `total`.
    pub fn new(total: Duration) -> Self {
        let style =
            ProgressStyle::with_template("{bar:24} {percent:>3}%  {prefix} left  {wide_msg}")
                .expect("the template is valid");
        let bar = ProgressBar::new(total.as_millis() as u64).with_style(style);
        Self {
            bar: bar.with_prefix(roughly(total)),
            started: Instant::now(),
            total,
            done: Duration::ZERO,
        }
    }

    /// Names what is being measured.
    pub fn begin(&self, what: String) {
        if self.bar.is_hidden() {
            let percent = 100.0 * self.done.div_duration_f64(self.total);
            eprintln!("{percent:3.0}%  {} left  {what}", roughly(self.left()));
        }
        self.bar.set_message(what);
    }

    /// Counts a trial with this estimate as done. The bar is drawn only here, between trials.
    pub fn advance(&mut self, estimate: Duration) {
        self.done += estimate;
        self.bar.set_prefix(roughly(self.left()));
        self.bar.set_position(self.done.as_millis() as u64);
    }

    /// Prints a line above the bar.
    pub fn note(&self, line: &str) {
        self.bar.suspend(|| eprintln!("{line}"));
    }

    fn left(&self) -> Duration {
        // The first seconds say little about the pace.
        let prior = Duration::from_secs(5);
        let pace = (self.started.elapsed() + prior).div_duration_f64(self.done + prior);
        self.total.saturating_sub(self.done).mul_f64(pace)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// A duration in its two largest units.
pub fn roughly(duration: Duration) -> String {
    let seconds = duration.as_secs_f64().ceil() as u64;
    let (minutes, hours) = (seconds / 60, seconds / 3600);
    match (hours, minutes) {
        (0, 0) => format!("{seconds} s"),
        (0, _) => format!("{minutes} min {} s", seconds % 60),
        (1..48, _) => format!("{hours} h {} min", minutes % 60),
        _ => format!("{} days {} h", hours / 24, hours % 24),
    }
}
