//! Makes exact pictures of a scene on the GPU, or of a plain volume on the CPU.

use std::ops::Range;

use anyhow::anyhow;
use volpage::glam::{UVec2, Vec4};
use volpage::{
    Budgets, ClipLook, ConvergeOptions, CpuRenderError, CpuRenderer, DepthImage, Image, Layer, Pager, PagerOptions,
    Renderer, View,
};

use crate::canvas::SceneCanvas;
use crate::failure::{classified, render_failure, wrong_call};
use crate::gpu::GpuHandle;
use crate::report::notice;
use crate::scene::{LoadedScene, PlayerUse, SceneInstances};

/// Boxes are drawn in tiles of up to this many pixels a side, so that a picture may be larger than a texture.
const TILE_SIDE: u32 = 2048;

/// What to draw with.
#[derive(Clone, Copy, PartialEq)]
pub enum DeviceChoice {
    /// The GPU, or for a plain volume the CPU where there is no GPU.
    Gpu,
    /// The same, with packed bricks unpacked before they are uploaded.
    GpuWithoutBlocks,
    /// The CPU marcher.
    Cpu,
}

enum ExactBackend<'a> {
    Gpu(Box<GpuBackend>),
    Cpu(Box<CpuRenderer<'a>>, Budgets),
}

struct GpuBackend {
    renderer: Renderer,
    instances: SceneInstances,
    /// The canvas for one tile of boxes, if the scene has boxes.
    box_canvas: Option<SceneCanvas>,
}

/// Draws the pictures that a scene has with every brick resident, whatever the budgets.
pub struct ExactRenderer<'a> {
    backend: ExactBackend<'a>,
    scene: &'a LoadedScene,
    frame: u32,
    /// The adapter's name, or "CPU".
    pub adapter: String,
}

impl<'a> ExactRenderer<'a> {
    /// A renderer of `scene` at `frame` of its clock.
    pub fn new(scene: &'a LoadedScene, frame: u32, budgets: Budgets, choice: DeviceChoice) -> anyhow::Result<Self> {
        let gpu = (choice != DeviceChoice::Cpu).then(|| GpuHandle::open(choice == DeviceChoice::GpuWithoutBlocks));
        match (gpu, &scene.scene_file) {
            (Some(Ok(gpu)), _) => {
                let backend = ExactBackend::Gpu(GpuBackend::new(&gpu, scene, frame, budgets)?.into());
                return Ok(Self { backend, scene, frame, adapter: gpu.adapter });
            }
            (Some(Err(error)), Some(name)) => return Err(anyhow!("{name}: a scene file needs a GPU, and {error}")),
            (Some(Err(error)), None) => notice(format_args!("note: drawing on the CPU, since {error}")),
            (None, Some(name)) => return Err(wrong_call(format_args!("{name}: --cpu draws no scene files"))),
            (None, None) => {}
        }
        Ok(Self { backend: on_cpu(scene, frame, budgets)?, scene, frame, adapter: "CPU".to_owned() })
    }

    /// Moves the scene's clock to `frame`.
    pub fn seek(&mut self, frame: u32) -> anyhow::Result<()> {
        if std::mem::replace(&mut self.frame, frame) == frame {
            return Ok(());
        }
        match &mut self.backend {
            ExactBackend::Cpu(_, budgets) => self.backend = on_cpu(self.scene, frame, *budgets)?,
            ExactBackend::Gpu(gpu) => {
                gpu.instances.seek(&mut gpu.renderer, self.scene, frame.into()).map_err(render_failure)?;
            }
        }
        Ok(())
    }

    /// Draws the scene, and tells `progress` the share that is done.
    pub fn draw(&mut self, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        self.draw_some(None, view, progress)
    }

    /// As [`draw`](Self::draw), with `only` the volume of one index if that is given.
    pub fn draw_some(&mut self, only: Option<usize>, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        let drawn = only.map_or(0..self.scene.volumes.len(), |index| index..index + 1);
        let renderer = match &mut self.backend {
            ExactBackend::Gpu(gpu) => return gpu.draw(self.scene, drawn, view, progress),
            ExactBackend::Cpu(renderer, _) => renderer,
        };
        let mut channels = Vec::new();
        for volume in &self.scene.volumes[drawn] {
            match &volume.look {
                // A plain volume has one fire look, or only transfer functions.
                ClipLook::Fire(look) => return renderer.render_fire(view, look, progress).map_err(cpu_failure),
                ClipLook::Transfer(channel, look) => channels.push((*channel, look.clone())),
                other => unreachable!("no flag gives {other:?}"),
            }
        }
        renderer.render_channels(view, &channels, progress).map_err(cpu_failure)
    }

    /// The pager's statistics. `None` on the CPU.
    pub fn stats(&self) -> Option<volpage::Stats> {
        match &self.backend {
            ExactBackend::Gpu(gpu) => Some(gpu.renderer.pager().stats()),
            ExactBackend::Cpu(..) => None,
        }
    }
}

impl GpuBackend {
    fn new(gpu: &GpuHandle, scene: &LoadedScene, frame: u32, budgets: Budgets) -> anyhow::Result<Self> {
        let pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, pager).map_err(render_failure)?;
        let instances =
            SceneInstances::add(&mut renderer, scene, PlayerUse::WhereNeeded, frame.into()).map_err(render_failure)?;
        let box_canvas =
            (!scene.boxes.is_empty()).then(|| SceneCanvas::new(gpu, &scene.boxes, UVec2::ONE)).transpose()?;
        Ok(Self { renderer, instances, box_canvas })
    }

    fn draw(
        &mut self,
        scene: &LoadedScene,
        drawn: Range<usize>,
        view: &View,
        progress: impl FnMut(f64),
    ) -> anyhow::Result<Image> {
        let instances = &self.instances.instances()[drawn];
        let converge = |options: ConvergeOptions| {
            let converged = self.renderer.converge_with(instances, view, options, progress);
            converged.map(|converged| converged.image).map_err(render_failure)
        };
        let Some(canvas) = &mut self.box_canvas else { return converge(ConvergeOptions::default()) };

        let box_view = scene.with_box_depth(*view);
        let starts = |side: u32| (0..side).step_by(TILE_SIDE as usize);
        let tiles =
            Vec::from_iter(starts(view.size.y).flat_map(|y| starts(view.size.x).map(move |x| UVec2::new(x, y))));
        canvas.resize(view.size.min(UVec2::splat(TILE_SIDE)))?;
        let mut distances = DepthImage::new(view.size);
        for &origin in &tiles {
            canvas.draw_boxes(&box_view, origin)?;
            canvas.read_distances(&box_view, origin, &mut distances)?;
        }
        let mut image = converge(ConvergeOptions::default().stopping_at(&distances))?;
        // Drawing the tiles again costs less than the memory of a second picture. The last one is still on the canvas.
        for (age, &origin) in tiles.iter().rev().enumerate() {
            if age > 0 {
                canvas.draw_boxes(&box_view, origin)?;
            }
            composite_behind(&mut image, &canvas.read()?, origin);
        }
        Ok(image)
    }
}

/// Blends `tile` behind the pixels of `image` from `origin` on. The tile may reach past the picture.
fn composite_behind(image: &mut Image, tile: &Image, origin: UVec2) {
    for (y, tile_y) in (origin.y..image.size().y).zip(0..tile.size().y) {
        for (front, &back) in image.row_mut(y)[origin.x as usize..].iter_mut().zip(tile.row(tile_y)) {
            *front = (Vec4::from(*front) + Vec4::from(back) * (1.0 - front[3])).into();
        }
    }
}

fn on_cpu(scene: &LoadedScene, frame: u32, budgets: Budgets) -> anyhow::Result<ExactBackend<'_>> {
    let layer = Layer::new(frame % scene.frames(), 0);
    let renderer = CpuRenderer::new(&*scene.files[0], layer, budgets.ram_bytes).map_err(cpu_failure)?;
    Ok(ExactBackend::Cpu(renderer.into(), budgets))
}

fn cpu_failure(error: CpuRenderError) -> anyhow::Error {
    match error {
        CpuRenderError::Budget { .. } => wrong_call(format_args!("--ram: {error}")),
        _ => classified(matches!(error, CpuRenderError::View(_)), error),
    }
}
