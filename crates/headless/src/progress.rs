//! The progress bar.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const STEPS: u64 = 1000;
/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(300);

/// A progress bar on standard error, if that is a terminal. Dropping the meter wipes the bar.
pub struct ProgressMeter {
    label: &'static str,
    start: Instant,
    bar: Option<ProgressBar>,
}

impl ProgressMeter {
    /// Starts the clock. `label` names the work.
    pub fn new(label: &'static str) -> Self {
        Self { label, start: Instant::now(), bar: None }
    }

    /// Shows the share of the work that is done, from 0 to 1.
    pub fn set(&mut self, share: f64) {
        if self.start.elapsed() < DELAY {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {msg} {wide_bar} {percent:>3}% {elapsed}");
            let bar = ProgressBar::new(STEPS).with_message(self.label).with_elapsed(self.start.elapsed());
            bar.with_style(style.expect("the template is valid"))
        });
        bar.set_position((share * STEPS as f64) as u64);
        bar.tick();
    }
}

impl Drop for ProgressMeter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
