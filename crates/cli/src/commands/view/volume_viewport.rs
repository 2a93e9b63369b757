//! Draws the scene into a texture that egui can show. All the viewer's drawing of volumes is here.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use volpage::glam::UVec2;
use volpage::policy::BuiltIn;
use volpage::{BrickSource, Detail, LensStyle, Pager, PagerOptions, RenderError, Renderer, Showing, View, wgpu};
use volpage_headless::canvas::SceneCanvas;
use volpage_headless::failure::render_failure;
use volpage_headless::gpu::GpuHandle;

use super::input::OpenScene;
use super::paged_assets::PagedAssets;
use super::scene_assets::SceneAssets;
use super::state::scene::{ToolKind, ViewerScene};
use super::state::status::ViewerStatus;
use crate::tone_map_pass::ToneMapPass;

/// egui takes textures that hold sRGB and do not say so.
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// A pager's page table is sized once, for its first GPU budget. A budget this many times off gets a new pager.
const MAX_BUDGET_RATIO: u64 = 8;

/// An input that goes through a pager.
pub enum PagedInput {
    Volume(Arc<dyn BrickSource>),
    Scene(Arc<OpenScene>),
}

/// What the pager holds of the input.
enum ViewportAssets {
    Volume(PagedAssets),
    Scene(SceneAssets),
}

pub struct VolumeViewport {
    gpu: GpuHandle,
    input: PagedInput,
    renderer: Renderer,
    first_gpu_bytes: u64,
    assets: ViewportAssets,
    policy: BuiltIn,
    /// What each player showed after the latest update.
    showings: Vec<Option<Showing>>,
    pub canvas: SceneCanvas,
    pub picture: wgpu::TextureView,
    tone_map: ToneMapPass,
    /// The threads that compile pipelines ahead of need, one for each renderer that there has been.
    warm_ups: Vec<JoinHandle<()>>,
}

impl VolumeViewport {
    /// Fails where the scene as the flags give it cannot be drawn.
    pub fn new(gpu: GpuHandle, input: PagedInput, scene: &ViewerScene) -> anyhow::Result<Self> {
        let (renderer, assets) = start(&gpu, &input, scene).map_err(render_failure)?;
        let boxes = if let PagedInput::Scene(file) = &input { &file.loaded.boxes[..] } else { &[] };
        Ok(Self {
            canvas: SceneCanvas::new(&gpu, boxes, UVec2::ONE)?,
            picture: picture_texture(&gpu, UVec2::ONE),
            tone_map: ToneMapPass::new(&gpu.device, FORMAT, scene.tone_mapping()),
            first_gpu_bytes: scene.budgets.gpu_bytes,
            policy: scene.policy,
            showings: Vec::new(),
            warm_ups: Vec::new(),
            gpu,
            input,
            renderer,
            assets,
        })
    }

    /// Compiles on another thread what edits and overlaps can need. Pictures do not wait for it.
    pub fn start_warm_up(&mut self) -> anyhow::Result<()> {
        let warm_up = self.renderer.warm_up(&[SceneCanvas::SURFACE_TARGET, self.canvas.media_target()])?;
        let thread = std::thread::Builder::new().name("volpage warm-up".to_owned());
        self.warm_ups.push(thread.spawn(move || warm_up.run())?);
        Ok(())
    }

    /// Whether another frame or channel is still to be shown, even if the pager is idle.
    pub fn is_waiting(&self) -> bool {
        matches!(&self.assets, ViewportAssets::Volume(assets) if assets.is_waiting())
    }

    /// Brings the pager into line with the scene, and updates it. Errors go to `status`, and refused budgets are put
    /// back. Returns whether any player shows something new.
    pub fn update(
        &mut self,
        scene: &mut ViewerScene,
        size: UVec2,
        elapsed: Duration,
        status: &mut ViewerStatus,
    ) -> bool {
        if std::mem::replace(&mut self.policy, scene.policy) != scene.policy {
            self.renderer.pager_mut().set_policy(scene.policy.create());
        }
        if self.renderer.pager().budgets() != scene.budgets {
            self.set_budgets(scene).unwrap_or_else(|error| status.log_error(error));
            scene.budgets = self.renderer.pager().budgets();
        }
        // The timeline puts the play heads where they belong. This tells the pager how fast pictures come.
        self.renderer.pager_mut().advance(elapsed);
        let view = self.view(scene, size, 1);
        self.assets.sync(scene, &view, &mut self.renderer).into_iter().for_each(|error| status.log_error(error));
        // Players lose their detail if nobody sees them, and not every update is followed by a picture.
        self.renderer.watch_players(&view).unwrap_or_else(|error| status.log_error(error));
        self.renderer.update();

        self.renderer.pager_mut().take_events().for_each(|event| status.log_error(event));
        let showings = Vec::from_iter(self.renderer.pager().players().map(|(_, player)| player.showing()));
        status.record(self.renderer.pager().stats(), showings.first().copied().flatten());
        std::mem::replace(&mut self.showings, showings) != self.showings
    }

    /// Draws a picture of `size / downsampling` pixels, and returns how long that took.
    pub fn draw(&mut self, scene: &ViewerScene, size: UVec2, downsampling: u32) -> anyhow::Result<Duration> {
        let start = Instant::now();
        self.draw_view(scene, &self.view(scene, size, downsampling)).map(|()| start.elapsed())
    }

    fn view(&self, scene: &ViewerScene, size: UVec2, downsampling: u32) -> View {
        let max_side = self.gpu.device.limits().max_texture_dimension_2d.min(View::MAX_SIDE);
        let mut view = scene.view((size / downsampling).clamp(UVec2::ONE, UVec2::splat(max_side)));
        // A coarse picture keeps the levels of a fine one, so that moving does not change what is paged.
        if let Detail::PixelsPerVoxel(pixels) = &mut view.detail {
            *pixels *= f64::from(view.size.y) / f64::from(size.y);
        }
        if let PagedInput::Scene(file) = &self.input { file.loaded.with_box_depth(view) } else { view }
    }

    fn set_budgets(&mut self, scene: &ViewerScene) -> anyhow::Result<()> {
        let first = self.first_gpu_bytes;
        let wanted = scene.budgets.gpu_bytes;
        if first.max(wanted) / MAX_BUDGET_RATIO <= first.min(wanted) {
            return Ok(self.renderer.pager_mut().set_budgets(scene.budgets)?);
        }
        (self.renderer, self.assets) = start(&self.gpu, &self.input, scene)?;
        self.first_gpu_bytes = wanted;
        if self.warm_ups.is_empty() { Ok(()) } else { self.start_warm_up() }
    }

    fn draw_view(&mut self, scene: &ViewerScene, view: &View) -> anyhow::Result<()> {
        if self.canvas.size() != view.size {
            self.canvas.resize(view.size)?;
            self.picture = picture_texture(&self.gpu, view.size);
        }
        if self.tone_map.mapping != scene.tone_mapping() {
            self.tone_map = ToneMapPass::new(&self.gpu.device, FORMAT, scene.tone_mapping());
        }
        let renderer = &mut self.renderer;
        let behind_surfaces = &self.canvas.media_target();
        let instances = match &self.assets {
            ViewportAssets::Volume(assets) => assets.whole_instances(scene),
            ViewportAssets::Scene(assets) => assets.shown_instances(scene),
        };
        let mut surfaces = vec![renderer.prepare_surfaces(&instances, view, SceneCanvas::SURFACE_TARGET)?];
        let mut media = vec![renderer.prepare_media(&instances, view, behind_surfaces)?];
        if let ViewportAssets::Volume(assets) = &self.assets {
            for id in assets.probes(ToolKind::Slice) {
                surfaces.push(renderer.prepare_probe(id, view, LensStyle::RayCast, SceneCanvas::SURFACE_TARGET)?);
            }
            for id in assets.probes(ToolKind::Lens) {
                media.push(renderer.prepare_probe(id, view, LensStyle::RayCast, behind_surfaces)?);
            }
            // Outlines come last, or a dense volume would hide them.
            for id in assets.volumes().filter(|_| !scene.outlines.is_empty()) {
                media.push(renderer.prepare_outlines(id, view, &scene.outlines, behind_surfaces)?);
            }
        }
        self.canvas.draw(view, &surfaces, &media)?;
        self.tone_map.run(&self.gpu, &self.canvas, &self.picture);
        Ok(())
    }
}

impl Drop for VolumeViewport {
    /// A driver may crash if the process ends while it compiles.
    fn drop(&mut self) {
        self.warm_ups.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl ViewportAssets {
    /// Goes on after a failure, and returns the errors.
    fn sync(&mut self, scene: &ViewerScene, view: &View, renderer: &mut Renderer) -> Vec<RenderError> {
        match self {
            Self::Volume(assets) => assets.sync(scene, view, renderer),
            Self::Scene(assets) => Vec::from_iter(assets.sync(scene, renderer).err()),
        }
    }
}

fn start(gpu: &GpuHandle, input: &PagedInput, scene: &ViewerScene) -> Result<(Renderer, ViewportAssets), RenderError> {
    let pager = Pager::new(PagerOptions::default().with_budgets(scene.budgets).with_policy(scene.policy.create()))?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, pager)?;
    let mut assets = match input {
        PagedInput::Volume(source) => ViewportAssets::Volume(PagedAssets::new(source.clone())),
        PagedInput::Scene(file) => ViewportAssets::Scene(SceneAssets::new(file.clone(), &mut renderer)?),
    };
    assets.sync(scene, &scene.view(UVec2::ONE), &mut renderer).into_iter().next().map_or(Ok((renderer, assets)), Err)
}

pub fn picture_texture(gpu: &GpuHandle, size: UVec2) -> wgpu::TextureView {
    use wgpu::TextureUsages as Usages;
    let picture = gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: Some("volpage picture"),
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: Usages::RENDER_ATTACHMENT | Usages::TEXTURE_BINDING | Usages::COPY_DST,
        view_formats: &[],
    });
    picture.create_view(&Default::default())
}
