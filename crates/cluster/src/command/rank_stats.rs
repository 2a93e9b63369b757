//! What each rank has done, for the leader's report.

use std::time::Duration;

use serde_json::{Value, json};
use volpage_cluster::{ClusterError, Compositor, Mpi, Transport};
use volpage_headless::exact::ExactRenderer;
use volpage_headless::render_job::RenderJob;
use volpage_headless::report::CommandReport;

/// The statistics of one rank that its compositor does not keep.
#[derive(Default)]
pub struct RankStats {
    pub draw_time: Duration,
}

/// Every rank's statistics as JSON, by rank.
pub struct JobStats(Vec<Value>);

impl RankStats {
    /// Sends this rank's statistics to the leader. The leader gets all of them, and the other ranks `None`.
    pub fn gather(
        &self,
        compositor: &Compositor<&Mpi>,
        job: &RenderJob,
        renderer: &ExactRenderer,
    ) -> anyhow::Result<Option<JobStats>> {
        let mpi = compositor.transport();
        let part = compositor.part();
        let stats = compositor.stats();
        let pager = renderer.stats();
        let own = json!({
            "host": mpi.host(),
            "adapter": renderer.adapter,
            "part": [part.min.to_array(), part.max.to_array()],
            "bytes_read": job.scene.bytes_read(),
            "bricks_loaded": pager.map(|stats| stats.total_loads),
            "bricks_uploaded": pager.map(|stats| stats.total_uploads),
            "gpu_bytes": pager.map(|stats| stats.gpu_bytes),
            "footprint_pixels": stats.footprint_pixels,
            "blended_pixels": stats.blended_pixels,
            "bytes_sent": stats.exchanged_bytes + stats.gathered_bytes,
            "bytes_gathered": stats.gathered_bytes,
            "draw_seconds": self.draw_time.as_secs_f64(),
            "pack_seconds": stats.pack_time.as_secs_f64(),
            "exchange_seconds": stats.exchange_time.as_secs_f64(),
            "blend_seconds": stats.blend_time.as_secs_f64(),
            "gather_seconds": stats.gather_time.as_secs_f64(),
        });
        let Some(all) = mpi.gather(own.to_string().into_bytes())? else { return Ok(None) };
        let read =
            |(rank, text): (usize, &Vec<u8>)| serde_json::from_slice(text).map_err(|_| ClusterError::Garbled(rank));
        Ok(Some(JobStats(all.iter().enumerate().map(read).collect::<Result<_, _>>()?)))
    }
}

impl JobStats {
    /// Makes the leader's own report one of the whole job.
    pub fn added_to(self, report: CommandReport) -> CommandReport {
        let sum = |field| (field, self.0.iter().map(|rank| rank[field].as_u64()).sum::<Option<u64>>().into());
        let sums = ["bytes_sent", "bytes_read", "bricks_loaded", "bricks_uploaded", "gpu_bytes"].map(sum);
        let more =
            if self.0.len() == 1 { ", with 1 rank".to_owned() } else { format!(", with {} ranks", self.0.len()) };
        report.extended(sums.into_iter().chain([("ranks", self.0.into())]), &more)
    }
}
