//! One player on one device, and the account of how it went.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;
use volpage::lab::MeteredStorage;
use volpage::{
    Canvas, Clip, ClipLook, Event, Pager, PagerOptions, PlayerId, Playhead, Renderer, Showing, Storage, View,
};

use super::PlayArgs;
use volpage_headless::failure::render_failure;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::report::{CommandReport, notice};

/// Only so many damaged frames are named.
const MAX_WARNINGS: usize = 10;

/// What is to be played.
pub struct PlayInput {
    pub clip: Clip,
    pub look: ClipLook,
    pub storage: Arc<MeteredStorage<Arc<dyn Storage>>>,
    pub view: View,
}

pub struct PlaySession {
    pub input: PlayInput,
    renderer: Renderer,
    player: PlayerId,
    adapter: String,
    start: Instant,
    pub pictures: u32,
    /// The clip's frames that were due and never shown.
    pub dropped: u64,
    coarse_pictures: u32,
    damaged: BTreeSet<u32>,
    upload_time: Duration,
    draw_time: Duration,
    pub write_time: Duration,
}

impl PlaySession {
    pub fn new(args: &PlayArgs, input: PlayInput, gpu: &GpuHandle) -> anyhow::Result<Self> {
        let has_blocks = gpu.device.features().contains(volpage::wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D);
        let options = PagerOptions::default().with_budgets(args.budgets(
            &input.clip,
            input.look.visible_values().len(),
            has_blocks,
        ));
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, Pager::new(options)?).map_err(render_failure)?;
        let clip = renderer.add_clip(input.clip.clone(), input.look.clone()).map_err(render_failure)?;
        let player = renderer.pager_mut().add_player(clip).map_err(volpage_headless::failure::budget_failure)?;
        let (pictures, dropped, coarse_pictures, damaged, upload_time, draw_time, write_time) = Default::default();
        let adapter = gpu.adapter.clone();
        let start = Instant::now();
        let clip = input.clip.clone();
        let mut session = Self {
            input,
            renderer,
            player,
            adapter,
            start,
            pictures,
            dropped,
            coarse_pictures,
            damaged,
            upload_time,
            draw_time,
            write_time,
        };
        args.start_playhead(&clip, session.playhead());
        Ok(session)
    }

    pub fn playhead(&mut self) -> &mut Playhead {
        &mut self.renderer.pager_mut().player_mut(self.player).expect("the player is never removed").playhead
    }

    pub fn showing(&self) -> Option<Showing> {
        self.renderer.pager().player(self.player)?.showing()
    }

    pub fn advance(&mut self, elapsed: Duration) {
        self.renderer.pager_mut().advance(elapsed);
    }

    /// Loads the first frame and compiles what draws it, before the clock starts to count.
    pub fn warm_up(&mut self, canvas: Option<&Canvas>) -> anyhow::Result<()> {
        self.wait()?;
        self.draw(canvas)?;
        self.pictures = 0;
        self.coarse_pictures = 0;
        self.draw_time = Duration::ZERO;
        self.start = Instant::now();
        Ok(())
    }

    /// Waits for the frame that is due.
    pub fn wait(&mut self) -> anyhow::Result<()> {
        let waited = self.renderer.pager().stats().total_wait_time;
        let start = Instant::now();
        self.renderer.wait_for_players(&self.input.view).map_err(render_failure)?;
        self.upload_time += start.elapsed().saturating_sub(self.renderer.pager().stats().total_wait_time - waited);
        Ok(())
    }

    pub fn update(&mut self) {
        let start = Instant::now();
        self.renderer.update();
        self.upload_time += start.elapsed();
    }

    /// With no canvas it only has the GPU take the uploads.
    pub fn draw(&mut self, canvas: Option<&Canvas>) -> anyhow::Result<()> {
        let start = Instant::now();
        if let Some(canvas) = canvas {
            let draw = self.renderer.prepare_players(&self.input.view, Canvas::TARGET).map_err(render_failure)?;
            canvas.draw(&self.input.view, &[draw])?;
            self.draw_time += start.elapsed();
        } else {
            self.renderer.watch_players(&self.input.view).map_err(render_failure)?;
        }
        self.pictures += 1;
        self.coarse_pictures += u32::from(self.showing().is_some_and(|showing| showing.finest_level > 0));
        for event in self.renderer.pager_mut().take_events() {
            if let Event::FrameFailed { frame, error, .. } = event
                && self.damaged.insert(frame)
                && self.damaged.len() <= MAX_WARNINGS
            {
                notice(format_args!("warning: {error}; the last good frame, or else a coarser level, takes its place"));
            }
        }
        Ok(())
    }

    /// Counts time that went into uploads elsewhere.
    pub fn add_upload_time(&mut self, time: Duration) {
        self.upload_time += time;
    }

    pub fn report(&self, output: Option<String>) -> CommandReport {
        let stats = self.renderer.pager().stats();
        let storage = &self.input.storage;
        let seconds = self.start.elapsed().as_secs_f64();
        let decode_time = stats.total_load_time.saturating_sub(storage.waited_time());
        let times = [storage.busy_time(), decode_time, self.upload_time, self.draw_time, self.write_time];
        let [read, decode, upload, draw, write] =
            times.map(|time| 1e3 * time.as_secs_f64() / f64::from(self.pictures.max(1)));
        let Self { pictures, dropped, coarse_pictures, adapter, .. } = self;
        let rate = f64::from(self.pictures) / seconds;
        let text = format!(
            "{}{pictures} pictures at {rate:.1} a second on {adapter}: {dropped} frames dropped, {coarse_pictures} pictures with less detail\n\
             ms a picture: read {read:.2}, decode {decode:.2}, upload {upload:.2}, draw {draw:.2}, write {write:.2}",
            output.as_ref().map_or("played ".to_owned(), |output| format!("wrote {output}: "))
        );
        let json = json!({
            "output": output,
            "adapter": adapter,
            "frames": pictures,
            "seconds": seconds,
            "frames_per_second": rate,
            "dropped_frames": dropped,
            "coarse_frames": coarse_pictures,
            "damaged_frames": self.damaged,
            "stage_ms": { "read": read, "decode": decode, "upload": upload, "draw": draw, "write": write },
            "bytes_read": self.input.clip.source().bytes_read(),
            "bytes_uploaded": stats.total_upload_bytes,
            "gpu_bytes": stats.gpu_bytes,
        });
        CommandReport::message(json, text)
    }
}
