use std::fmt::Write;
use std::io;
use std::path::Path;

use volpage_paging_policy::{BuiltIn, DemandPolicy, PagingPolicy};
use volpage_scene::Proceed;
use volpage_store::OutputFile;

use crate::plot::{LinePlot, PlotSeries};
use crate::{Lab, LabError, Optimum, Outcome};

/// The name of `demand` with Belady's discard decision.
const BELADY: &str = "demand+belady";

/// A policy to compare.
pub struct Contender {
    name: String,
    create: Box<dyn Fn() -> Box<dyn PagingPolicy> + Send + Sync>,
}

impl Contender {
    /// Names a policy to compare. `create` makes a fresh policy for each run.
    pub fn new<P: PagingPolicy + 'static>(
        name: impl Into<String>,
        create: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), create: Box::new(move || Box::new(create())) }
    }

    /// The policies that come with volpage.
    pub fn built_in() -> Vec<Self> {
        BuiltIn::ALL.iter().map(|&policy| Self::new(policy.name(), move || policy.create())).collect()
    }
}

/// One policy at one GPU budget.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The contender's name.
    pub policy: String,
    /// The GPU budget.
    pub gpu_bytes: u64,
    /// The result of the replay.
    pub outcome: Outcome,
    /// The fewest uploads, besides those of roots, that could show every frame's target whole in this budget, by
    /// Belady's rule. A policy with fewer uploads has fallen short.
    pub fewest_uploads: u64,
}

/// Several policies on one trace, at several GPU budgets.
#[derive(Clone, Debug)]
pub struct Comparison {
    rows: Vec<Row>,
    /// The lab's own budget, for which shortfall is plotted over time.
    gpu_bytes: u64,
}

impl Lab {
    /// Runs each contender, and `demand` with Belady's discard decision, at the lab's GPU budget and at each of
    /// `other_gpu_bytes`. `progress` gets the share that is done.
    pub fn compare<P: Proceed>(
        &self,
        contenders: &[Contender],
        other_gpu_bytes: &[u64],
        mut progress: impl FnMut(f64) -> P,
    ) -> Result<Comparison, LabError> {
        let mut sizes = [other_gpu_bytes, &[self.budgets.gpu_bytes]].concat();
        sizes.sort_unstable();
        sizes.dedup();
        let mut rows = Vec::new();
        for &gpu_bytes in &sizes {
            let lab = self.clone().with_budgets(self.budgets.with_gpu_bytes(gpu_bytes));
            let (optimum, slots) = lab.optimum()?;
            let fewest_uploads = optimum.fewest_uploads(slots);
            let belady = Contender::new(BELADY, move || optimum.discarding_for(DemandPolicy::default()));
            for Contender { name, create } in contenders.iter().chain([&belady]) {
                rows.push(Row { policy: name.clone(), gpu_bytes, outcome: lab.run(create())?, fewest_uploads });
                if !progress(rows.len() as f64 / (sizes.len() * (contenders.len() + 1)) as f64).proceeds() {
                    return Err(LabError::Cancelled);
                }
            }
        }
        Ok(Comparison { rows, gpu_bytes: self.budgets.gpu_bytes })
    }

    /// The offline optimum for the targets of all frames, and the most slots that the pager had for them.
    pub fn optimum(&self) -> Result<(Optimum, usize), LabError> {
        // Only the targets are wanted, so nothing need arrive.
        let lab = self.clone().with_disk(crate::SimulatedDisk::new(1, std::time::Duration::ZERO));
        let (mut replay, mut pager) = lab.start(DemandPolicy::default())?;
        let mut needs = Vec::new();
        let mut slots = 0;
        while replay.feed(&mut pager)? {
            pager.update();
            slots = slots.max(replay.measure(&mut pager).stats.slots.saturating_sub(pager.cache().volumes().len()));
            let mut needed = Vec::new();
            for &key in replay.target() {
                let is_root = pager.volume(key.volume).is_some_and(|volume| volume.octree().root() == key.brick);
                needed.extend((!is_root && pager.needs_voxels(key)?).then_some(key));
            }
            needs.push(needed);
        }
        Ok((Optimum::new(needs), slots))
    }
}

impl Comparison {
    /// The results, by GPU budget and then in the order of the contenders.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// A table in Markdown, which also reads well in a terminal.
    pub fn table(&self) -> String {
        let width = self.rows.iter().map(|row| row.policy.chars().count()).max().unwrap_or(0).max(6);
        let mut table = format!(
            "| GPU MiB | {:width$} | shortfall | holes | uploads | fewest | read MiB | update ms |\n",
            "policy"
        );
        _ = writeln!(
            table,
            "| ------: | {:-<width$} | --------: | ----: | ------: | -----: | -------: | --------: |",
            ""
        );
        for Row { policy, gpu_bytes, outcome, fewest_uploads } in &self.rows {
            let size = mebibytes(*gpu_bytes);
            let read = mebibytes(outcome.bytes_read);
            let shortfall = outcome.shortfall();
            let holes = outcome.holes();
            let uploads = outcome.last_stats().total_uploads;
            let update = outcome.update_time(0.5).as_secs_f64() * 1e3;
            _ = writeln!(
                table,
                "| {size:7.1} | {policy:width$} | {shortfall:9.4} | {holes:5} | {uploads:7} | {fewest_uploads:6} | {read:8.1} | {update:9.2} |"
            );
        }
        table
    }

    /// The summary as CSV, with a line for each row.
    pub fn summary_csv(&self) -> String {
        let mut csv =
            "policy,gpu_bytes,shortfall,holes,uploads,fewest_uploads,bytes_read,median_update_seconds\n".to_owned();
        for Row { policy, gpu_bytes, outcome, fewest_uploads } in &self.rows {
            let shortfall = outcome.shortfall();
            let holes = outcome.holes();
            let uploads = outcome.last_stats().total_uploads;
            let read = outcome.bytes_read;
            let update = outcome.update_time(0.5).as_secs_f64();
            _ = writeln!(
                csv,
                "{},{gpu_bytes},{shortfall},{holes},{uploads},{fewest_uploads},{read},{update}",
                quoted(policy)
            );
        }
        csv
    }

    /// The frames as CSV, with a line for each frame of each row.
    pub fn frames_csv(&self) -> String {
        let mut csv = "policy,gpu_bytes,frame,shortfall,holes,target_bricks,upload_bytes\n".to_owned();
        for Row { policy, gpu_bytes, outcome, .. } in &self.rows {
            for (frame, record) in outcome.frames.iter().enumerate() {
                let shortfall = record.shortfall;
                let holes = record.holes;
                let bricks = record.target_bricks;
                _ = writeln!(
                    csv,
                    "{},{gpu_bytes},{frame},{shortfall},{holes},{bricks},{}",
                    quoted(policy),
                    record.stats.upload_bytes
                );
            }
        }
        csv
    }

    /// An SVG of each frame's shortfall after the warm-up, at the lab's own GPU budget.
    pub fn plot_over_time(&self) -> String {
        let series =
            self.rows.iter().filter(|row| row.gpu_bytes == self.gpu_bytes).map(|Row { policy, outcome, .. }| {
                let points = outcome
                    .frames
                    .iter()
                    .enumerate()
                    .skip(outcome.warm_up_frames())
                    .map(|(frame, record)| [frame as f64, record.shortfall]);
                PlotSeries { name: policy, points: points.collect() }
            });
        let title = format!("Shortfall over time, with {} MiB on the GPU", mebibytes(self.gpu_bytes) as f32);
        LinePlot { title: &title, x_label: "frame", series: series.collect() }.to_svg()
    }

    /// An SVG of the mean shortfall at each GPU budget. A larger budget also has a finer target.
    pub fn plot_against_cache(&self) -> String {
        let contenders = self.rows.iter().take_while(|row| row.gpu_bytes == self.rows[0].gpu_bytes).count();
        let series = (0..contenders).map(|first| {
            let rows = self.rows[first..].iter().step_by(contenders);
            let points = rows.map(|row| [mebibytes(row.gpu_bytes), row.outcome.shortfall()]);
            PlotSeries { name: &self.rows[first].policy, points: points.collect() }
        });
        LinePlot { title: "Shortfall against cache size", x_label: "GPU budget in MiB", series: series.collect() }
            .to_svg()
    }

    /// Writes `table.md`, `summary.csv`, `frames.csv`, `over-time.svg` and `against-cache.svg` into a folder, which it
    /// makes if need be.
    pub fn write(&self, folder: impl AsRef<Path>) -> io::Result<()> {
        std::fs::create_dir_all(&folder)?;
        let files = [
            ("table.md", self.table()),
            ("summary.csv", self.summary_csv()),
            ("frames.csv", self.frames_csv()),
            ("over-time.svg", self.plot_over_time()),
            ("against-cache.svg", self.plot_against_cache()),
        ];
        let write = |(name, text): (&str, String)| {
            let output = OutputFile::create(folder.as_ref().join(name))?;
            io::Write::write_all(&mut output.file(), text.as_bytes()).map(|()| output)
        };
        files.into_iter().map(write).collect::<io::Result<Vec<_>>>()?.into_iter().try_for_each(OutputFile::commit)
    }
}

fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
