//! Draws the scene into a texture that egui can show. All the viewer's drawing of volumes is here.

use std::sync::Arc;
use std::time::{Duration, Instant};

use volpage::glam::{UVec2, Vec3};
use volpage::policy::BuiltIn;
use volpage::{BrickSource, Canvas, Detail, LensStyle, Pager, PagerOptions, RenderError, Renderer, View, wgpu};

use super::cast::Cast;
use super::state::monitor::Monitor;
use super::state::scene::{Kind, Scene};
use crate::develop::Developer;
use crate::failure::render_failure;
use crate::gpu::Gpu;

/// egui takes textures that hold sRGB and do not say so.
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// A pager's page table is sized once, for its first GPU budget. A budget this many times off gets a new pager.
const MAX_BUDGET_RATIO: u64 = 8;

pub struct Stage {
    gpu: Gpu,
    renderer: Renderer,
    first_gpu_bytes: u64,
    cast: Cast,
    policy: BuiltIn,
    pub canvas: Canvas,
    pub picture: wgpu::TextureView,
    /// With whether it tone maps, and its background.
    developer: (Developer, (bool, Vec3)),
}

impl Stage {
    /// Fails where the scene as the flags give it cannot be drawn.
    pub fn new(gpu: Gpu, source: Arc<dyn BrickSource>, scene: &Scene) -> anyhow::Result<Self> {
        let (renderer, cast) = start(&gpu, source, scene).map_err(render_failure)?;
        let (canvas, picture) = targets(&gpu, UVec2::ONE)?;
        let developer = developer(&gpu, scene);
        let first_gpu_bytes = scene.budgets.gpu_bytes;
        let policy = scene.policy;
        Ok(Self { gpu, renderer, first_gpu_bytes, cast, policy, canvas, picture, developer })
    }

    /// Whether it has more to show even if the pager has nothing to do.
    pub fn is_waiting(&self) -> bool {
        self.cast.is_waiting()
    }

    /// Brings the pager into line with the scene, and updates it. What goes wrong is told to the monitor, and budgets
    /// that are refused are put back.
    pub fn update(&mut self, scene: &mut Scene, size: UVec2, elapsed: Duration, monitor: &mut Monitor) {
        if std::mem::replace(&mut self.policy, scene.policy) != scene.policy {
            self.renderer.pager_mut().set_policy(scene.policy.create());
        }
        if self.renderer.pager().budgets() != scene.budgets {
            self.set_budgets(scene).unwrap_or_else(|error| monitor.complain(error));
            scene.budgets = self.renderer.pager().budgets();
        }
        // The timeline puts the play heads where they belong. This tells the pager how fast pictures come.
        self.renderer.pager_mut().advance(elapsed);
        let view = self.view(scene, size, 1);
        self.cast.follow(scene, &view, &mut self.renderer).into_iter().for_each(|error| monitor.complain(error));
        // Players lose their detail if nobody sees them, and not every update is followed by a picture.
        self.renderer.watch_players(&view).unwrap_or_else(|error| monitor.complain(error));
        self.renderer.update();

        self.renderer.pager_mut().take_events().for_each(|event| monitor.complain(event));
        monitor.record(self.renderer.pager().stats(), self.cast.showing(&self.renderer));
    }

    /// Draws a picture with a pixel for each `coarsening` of `size`, and returns how long that took.
    pub fn draw(&mut self, scene: &Scene, size: UVec2, coarsening: u32) -> Result<Duration, RenderError> {
        let start = Instant::now();
        self.paint(scene, &self.view(scene, size, coarsening)).map(|()| start.elapsed())
    }

    fn view(&self, scene: &Scene, size: UVec2, coarsening: u32) -> View {
        let most = self.gpu.device.limits().max_texture_dimension_2d.min(View::MAX_SIDE);
        let mut view = scene.view((size / coarsening).clamp(UVec2::ONE, UVec2::splat(most)));
        // A coarse picture keeps the levels of a fine one, so that moving does not change what is paged.
        if let Detail::PixelsPerVoxel(pixels) = &mut view.detail {
            *pixels *= f64::from(view.size.y) / f64::from(size.y);
        }
        view
    }

    fn set_budgets(&mut self, scene: &Scene) -> Result<(), RenderError> {
        let first = self.first_gpu_bytes;
        let wanted = scene.budgets.gpu_bytes;
        if first.max(wanted) / MAX_BUDGET_RATIO <= first.min(wanted) {
            return Ok(self.renderer.pager_mut().set_budgets(scene.budgets)?);
        }
        (self.renderer, self.cast) = start(&self.gpu, self.cast.source.clone(), scene)?;
        self.first_gpu_bytes = wanted;
        Ok(())
    }

    fn paint(&mut self, scene: &Scene, view: &View) -> Result<(), RenderError> {
        if UVec2::new(self.picture.texture().width(), self.picture.texture().height()) != view.size {
            (self.canvas, self.picture) = targets(&self.gpu, view.size)?;
        }
        if self.developer.1 != (scene.is_fire(), scene.background) {
            self.developer = developer(&self.gpu, scene);
        }
        let renderer = &mut self.renderer;
        let cast = &self.cast;
        let behind_surfaces = &self.canvas.media_target();
        let wholes = cast.wholes(scene);
        let mut surfaces = vec![renderer.prepare_surfaces(&wholes, view, Canvas::TARGET)?];
        for id in cast.probes(Kind::Slice) {
            surfaces.push(renderer.prepare_probe(id, view, LensStyle::RayCast, Canvas::TARGET)?);
        }
        let mut media = vec![renderer.prepare_media(&wholes, view, behind_surfaces)?];
        for id in cast.probes(Kind::Lens) {
            media.push(renderer.prepare_probe(id, view, LensStyle::RayCast, behind_surfaces)?);
        }
        // Last, or a dense volume would hide them.
        for id in cast.volumes().filter(|_| !scene.outlines.is_empty()) {
            media.push(renderer.prepare_outlines(id, view, &scene.outlines, behind_surfaces)?);
        }
        self.canvas.draw_scene(view, &surfaces, &media)?;
        self.developer.0.develop(&self.gpu, &self.canvas, &self.picture);
        Ok(())
    }
}

fn start(gpu: &Gpu, source: Arc<dyn BrickSource>, scene: &Scene) -> Result<(Renderer, Cast), RenderError> {
    let pager = Pager::new(PagerOptions::default().with_budgets(scene.budgets).with_policy(scene.policy.create()))?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, pager)?;
    let mut cast = Cast::new(source);
    cast.follow(scene, &scene.view(UVec2::ONE), &mut renderer).into_iter().next().map_or(Ok((renderer, cast)), Err)
}

fn developer(gpu: &Gpu, scene: &Scene) -> (Developer, (bool, Vec3)) {
    (Developer::new(&gpu.device, FORMAT, scene.is_fire(), scene.background), (scene.is_fire(), scene.background))
}

fn targets(gpu: &Gpu, size: UVec2) -> Result<(Canvas, wgpu::TextureView), RenderError> {
    Ok((Canvas::new(&gpu.device, &gpu.queue, size)?, picture_texture(gpu, size)))
}

pub fn picture_texture(gpu: &Gpu, size: UVec2) -> wgpu::TextureView {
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
