//! Draws the scene into a texture that egui can show. All the viewer's drawing of volumes is here.

use std::sync::Arc;
use std::time::{Duration, Instant};

use volpage::glam::{UVec2, Vec3};
use volpage::policy::BuiltIn;
use volpage::{BrickSource, Canvas, Detail, LensStyle, Pager, PagerOptions, RenderError, Renderer, View, wgpu};

use super::paged_assets::PagedAssets;
use super::state::scene::{ToolKind, ViewerScene};
use super::state::status::ViewerStatus;
use crate::tone_map_pass::ToneMapPass;
use volpage_headless::failure::render_failure;
use volpage_headless::gpu::GpuHandle;

/// egui takes textures that hold sRGB and do not say so.
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// A pager's page table is sized once, for its first GPU budget. A budget this many times off gets a new pager.
const MAX_BUDGET_RATIO: u64 = 8;

pub struct VolumeViewport {
    gpu: GpuHandle,
    renderer: Renderer,
    first_gpu_bytes: u64,
    assets: PagedAssets,
    policy: BuiltIn,
    pub canvas: Canvas,
    pub picture: wgpu::TextureView,
    /// The pass, with the settings that it was compiled for: whether it tone maps, and the background.
    tone_map: (ToneMapPass, (bool, Vec3)),
}

impl VolumeViewport {
    /// Fails where the scene as the flags give it cannot be drawn.
    pub fn new(gpu: GpuHandle, source: Arc<dyn BrickSource>, scene: &ViewerScene) -> anyhow::Result<Self> {
        let (renderer, assets) = start(&gpu, source, scene).map_err(render_failure)?;
        let (canvas, picture) = targets(&gpu, UVec2::ONE)?;
        let tone_map = tone_map(&gpu, scene);
        let first_gpu_bytes = scene.budgets.gpu_bytes;
        let policy = scene.policy;
        Ok(Self { gpu, renderer, first_gpu_bytes, assets, policy, canvas, picture, tone_map })
    }

    /// Whether another frame or channel is still to be shown, even if the pager is idle.
    pub fn is_waiting(&self) -> bool {
        self.assets.is_waiting()
    }

    /// Brings the pager into line with the scene, and updates it. Errors go to `status`, and refused budgets are put
    /// back.
    pub fn update(&mut self, scene: &mut ViewerScene, size: UVec2, elapsed: Duration, status: &mut ViewerStatus) {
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
        status.record(self.renderer.pager().stats(), self.assets.showing(&self.renderer));
    }

    /// Draws a picture of `size / downsampling` pixels, and returns how long that took.
    pub fn draw(&mut self, scene: &ViewerScene, size: UVec2, downsampling: u32) -> Result<Duration, RenderError> {
        let start = Instant::now();
        self.paint(scene, &self.view(scene, size, downsampling)).map(|()| start.elapsed())
    }

    fn view(&self, scene: &ViewerScene, size: UVec2, downsampling: u32) -> View {
        let most = self.gpu.device.limits().max_texture_dimension_2d.min(View::MAX_SIDE);
        let mut view = scene.view((size / downsampling).clamp(UVec2::ONE, UVec2::splat(most)));
        // A coarse picture keeps the levels of a fine one, so that moving does not change what is paged.
        if let Detail::PixelsPerVoxel(pixels) = &mut view.detail {
            *pixels *= f64::from(view.size.y) / f64::from(size.y);
        }
        view
    }

    fn set_budgets(&mut self, scene: &ViewerScene) -> Result<(), RenderError> {
        let first = self.first_gpu_bytes;
        let wanted = scene.budgets.gpu_bytes;
        if first.max(wanted) / MAX_BUDGET_RATIO <= first.min(wanted) {
            return Ok(self.renderer.pager_mut().set_budgets(scene.budgets)?);
        }
        (self.renderer, self.assets) = start(&self.gpu, self.assets.source.clone(), scene)?;
        self.first_gpu_bytes = wanted;
        Ok(())
    }

    fn paint(&mut self, scene: &ViewerScene, view: &View) -> Result<(), RenderError> {
        if UVec2::new(self.picture.texture().width(), self.picture.texture().height()) != view.size {
            (self.canvas, self.picture) = targets(&self.gpu, view.size)?;
        }
        if self.tone_map.1 != (scene.is_fire(), scene.background) {
            self.tone_map = tone_map(&self.gpu, scene);
        }
        let renderer = &mut self.renderer;
        let assets = &self.assets;
        let behind_surfaces = &self.canvas.media_target();
        let whole_instances = assets.whole_instances(scene);
        let mut surfaces = vec![renderer.prepare_surfaces(&whole_instances, view, Canvas::TARGET)?];
        for id in assets.probes(ToolKind::Slice) {
            surfaces.push(renderer.prepare_probe(id, view, LensStyle::RayCast, Canvas::TARGET)?);
        }
        let mut media = vec![renderer.prepare_media(&whole_instances, view, behind_surfaces)?];
        for id in assets.probes(ToolKind::Lens) {
            media.push(renderer.prepare_probe(id, view, LensStyle::RayCast, behind_surfaces)?);
        }
        // Last, or a dense volume would hide them.
        for id in assets.volumes().filter(|_| !scene.outlines.is_empty()) {
            media.push(renderer.prepare_outlines(id, view, &scene.outlines, behind_surfaces)?);
        }
        self.canvas.draw_scene(view, &surfaces, &media)?;
        self.tone_map.0.run(&self.gpu, &self.canvas, &self.picture);
        Ok(())
    }
}

fn start(
    gpu: &GpuHandle,
    source: Arc<dyn BrickSource>,
    scene: &ViewerScene,
) -> Result<(Renderer, PagedAssets), RenderError> {
    let pager = Pager::new(PagerOptions::default().with_budgets(scene.budgets).with_policy(scene.policy.create()))?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, pager)?;
    let mut assets = PagedAssets::new(source);
    assets.sync(scene, &scene.view(UVec2::ONE), &mut renderer).into_iter().next().map_or(Ok((renderer, assets)), Err)
}

fn tone_map(gpu: &GpuHandle, scene: &ViewerScene) -> (ToneMapPass, (bool, Vec3)) {
    (ToneMapPass::new(&gpu.device, FORMAT, scene.is_fire(), scene.background), (scene.is_fire(), scene.background))
}

fn targets(gpu: &GpuHandle, size: UVec2) -> Result<(Canvas, wgpu::TextureView), RenderError> {
    Ok((Canvas::new(&gpu.device, &gpu.queue, size)?, picture_texture(gpu, size)))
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
