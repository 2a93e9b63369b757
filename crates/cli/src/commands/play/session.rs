//! A scene's players on one device, and the statistics of their playback.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;
use volpage::lab::MeteredStorage;
use volpage::{ClipId, Event, Pager, PagerOptions, Player, Playhead, Renderer, Showing, Storage, View};
use volpage_headless::canvas::SceneCanvas;
use volpage_headless::failure::render_failure;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::report::{CommandReport, notice};
use volpage_headless::scene::{ClipTiming, LoadedScene, PlayerUse, SceneInstances};

use super::PlayArgs;

/// Only so many damaged frames are named.
const MAX_WARNINGS: usize = 10;

/// What is to be played.
pub struct PlayInput {
    pub scene: LoadedScene,
    /// The storage of each of the scene's files.
    pub storages: Vec<Arc<MeteredStorage<Arc<dyn Storage>>>>,
    pub view: View,
}

pub struct PlaySession {
    pub input: PlayInput,
    renderer: Renderer,
    instances: SceneInstances,
    adapter: String,
    start: Instant,
    pub pictures: u32,
    /// The frames of the scene's clock that were due and never shown.
    pub dropped: u64,
    coarse_pictures: u32,
    damaged: BTreeSet<(u32, ClipId)>,
    upload_time: Duration,
    draw_time: Duration,
    pub write_time: Duration,
}

impl PlaySession {
    pub fn new(args: &PlayArgs, input: PlayInput, gpu: &GpuHandle) -> anyhow::Result<Self> {
        let scene = &input.scene;
        let has_blocks = gpu.device.features().contains(volpage::wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D);
        let options = PagerOptions::default().with_budgets(args.budgets(scene, has_blocks)?);
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, Pager::new(options)?).map_err(render_failure)?;
        let clock = args.first_frame(scene).into();
        let instances = SceneInstances::add(&mut renderer, scene, PlayerUse::Always, clock).map_err(render_failure)?;
        instances.set_speed(renderer.pager_mut(), scene, args.speed);
        Ok(Self {
            input,
            renderer,
            instances,
            adapter: gpu.adapter.clone(),
            start: Instant::now(),
            pictures: 0,
            dropped: 0,
            coarse_pictures: 0,
            damaged: BTreeSet::new(),
            upload_time: Duration::ZERO,
            draw_time: Duration::ZERO,
            write_time: Duration::ZERO,
        })
    }

    /// The player of the first sequence, or else of the first volume.
    pub fn lead_player(&self) -> Option<&Player> {
        self.renderer.pager().player(self.instances.player(self.input.scene.first_sequence().unwrap_or(0))?)
    }

    /// Calls `change` with each play head, and with the timing that the scene gave it.
    pub fn change_playheads(&mut self, mut change: impl FnMut(&mut Playhead, &ClipTiming)) {
        let volumes = &self.input.scene.volumes;
        self.instances.change_playheads(self.renderer.pager_mut(), |index, head| change(head, &volumes[index].timing));
    }

    /// Moves every player to a time of the scene's clock, in frames.
    pub fn seek(&mut self, clock: f64) -> anyhow::Result<()> {
        self.instances.seek(&mut self.renderer, &self.input.scene, clock).map_err(render_failure)
    }

    /// Whether a player shows nothing yet, or another frame than the one that is due.
    pub fn is_held(&self) -> bool {
        self.showings().any(|showing| showing.is_none_or(|showing| showing.is_held))
    }

    fn showings(&self) -> impl Iterator<Item = Option<Showing>> {
        self.renderer.pager().players().map(|(_, player)| player.showing())
    }

    pub fn advance(&mut self, elapsed: Duration) {
        self.renderer.pager_mut().advance(elapsed);
    }

    /// Compiles every pipeline that the scene can need and loads the first frame, before the clock starts to count.
    pub fn warm_up(&mut self, canvas: Option<&SceneCanvas>) -> anyhow::Result<()> {
        if let Some(canvas) = canvas {
            self.renderer.warm_up(&[SceneCanvas::SURFACE_TARGET, canvas.media_target()]).map_err(render_failure)?.run();
        }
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
        self.renderer.wait_for_instances(self.instances.instances(), &self.input.view).map_err(render_failure)?;
        self.upload_time += start.elapsed().saturating_sub(self.renderer.pager().stats().total_wait_time - waited);
        Ok(())
    }

    pub fn update(&mut self) {
        let start = Instant::now();
        self.renderer.update();
        self.upload_time += start.elapsed();
    }

    /// Draws a picture. With no canvas, this only tells the pager what the picture would see.
    pub fn draw(&mut self, canvas: Option<&SceneCanvas>) -> anyhow::Result<()> {
        let start = Instant::now();
        if let Some(canvas) = canvas {
            let view = &self.input.scene.with_box_depth(self.input.view);
            let instances = self.instances.instances();
            let surfaces =
                self.renderer.prepare_surfaces(instances, view, SceneCanvas::SURFACE_TARGET).map_err(render_failure)?;
            let media = self.renderer.prepare_media(instances, view, canvas.media_target()).map_err(render_failure)?;
            canvas.draw(view, &[surfaces], &[media])?;
            self.draw_time += start.elapsed();
        } else {
            self.renderer.watch_players(&self.input.view).map_err(render_failure)?;
        }
        self.pictures += 1;
        let is_coarse = self.showings().flatten().any(|showing| showing.finest_level > 0);
        self.coarse_pictures += u32::from(is_coarse);
        for event in self.renderer.pager_mut().take_events() {
            if let Event::FrameFailed { clip, frame, error, .. } = event
                && self.damaged.insert((frame, clip))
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
        let storages = &self.input.storages;
        let read_time = storages.iter().map(|storage| storage.busy_time()).sum();
        let seconds = self.start.elapsed().as_secs_f64();
        let decode_time =
            stats.total_load_time.saturating_sub(storages.iter().map(|storage| storage.waited_time()).sum());
        let times = [read_time, decode_time, self.upload_time, self.draw_time, self.write_time];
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
            "damaged_frames": BTreeSet::from_iter(self.damaged.iter().map(|(frame, _)| frame)),
            "stage_ms": { "read": read, "decode": decode, "upload": upload, "draw": draw, "write": write },
            "bytes_read": self.input.scene.bytes_read(),
            "bytes_uploaded": stats.total_upload_bytes,
            "gpu_bytes": stats.gpu_bytes,
        });
        CommandReport::message(json, text)
    }
}
