//! Makes exact pictures on the GPU, or on the CPU where there is none.

use std::sync::Arc;

use volpage::{
    Budgets, Clip, ClipLook, CpuRenderError, CpuRenderer, Image, Layer, Pager, PagerOptions, RenderError, Renderer,
    View, Volume, VolumeId, VpgFile,
};

use crate::failure::{classified, render_failure, wrong_call};
use crate::gpu::Gpu;
use crate::report::notice;

/// What to draw with.
#[derive(Clone, Copy, PartialEq)]
pub enum Brush {
    Gpu,
    /// With packed bricks unpacked first.
    GpuWithoutBlocks,
    Cpu,
}

enum Backend<'a> {
    /// With no volume, it has a player.
    Gpu(Box<Renderer>, Option<VolumeId>),
    Cpu(Box<CpuRenderer<'a>>, ClipLook),
}

pub struct Painter<'a> {
    backend: Backend<'a>,
    pub adapter: String,
}

impl<'a> Painter<'a> {
    pub fn new(
        file: &'a Arc<VpgFile>,
        layer: Layer,
        look: ClipLook,
        budgets: Budgets,
        brush: Brush,
    ) -> anyhow::Result<Self> {
        let no_gpu = |error: &_| notice(format_args!("note: drawing on the CPU, since {error}"));
        let gpu = if brush == Brush::Cpu {
            None
        } else {
            Gpu::open(brush == Brush::GpuWithoutBlocks).inspect_err(no_gpu).ok()
        };
        let Some(Gpu { device, queue, adapter }) = gpu else {
            let renderer = CpuRenderer::new(&**file, layer, budgets.ram_bytes).map_err(cpu_failure)?;
            return Ok(Self { backend: Backend::Cpu(renderer.into(), look), adapter: "CPU".to_owned() });
        };
        let pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
        let mut renderer = Renderer::new(&device, &queue, pager).map_err(render_failure)?;
        let id = add(&mut renderer, file, layer, look).map_err(render_failure)?;
        Ok(Self { backend: Backend::Gpu(Box::new(renderer), id), adapter })
    }

    pub fn paint(&mut self, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        match &mut self.backend {
            Backend::Gpu(renderer, Some(id)) => {
                renderer.converge_with_progress(*id, view, progress).map_err(render_failure)
            }
            Backend::Gpu(renderer, None) => renderer.converge_players(view).map_err(render_failure),
            Backend::Cpu(renderer, ClipLook::Transfer(_, look)) => {
                renderer.render_with_progress(view, look, progress).map_err(cpu_failure)
            }
            Backend::Cpu(renderer, ClipLook::Fire(look)) => {
                renderer.render_fire(view, look, progress).map_err(cpu_failure)
            }
            Backend::Cpu(_, other) => unreachable!("no flag gives {other:?}"),
        }
    }

    /// The pager's, if it is on the GPU.
    pub fn stats(&self) -> Option<volpage::Stats> {
        match &self.backend {
            Backend::Gpu(renderer, _) => Some(renderer.pager().stats()),
            Backend::Cpu(..) => None,
        }
    }
}

/// One channel is a volume, whose rays ask only for what they reach. Fire takes a player that stands at the frame.
fn add(
    renderer: &mut Renderer,
    file: &Arc<VpgFile>,
    layer: Layer,
    look: ClipLook,
) -> Result<Option<VolumeId>, RenderError> {
    if let ClipLook::Transfer(_, look) = look {
        return renderer.add(Volume::from_layer(file.clone(), layer)?, look).map(Some);
    }
    let clip = renderer.add_clip(Clip::new(file.clone())?, look)?;
    let id = renderer.pager_mut().add_player(clip)?;
    let playhead = &mut renderer.pager_mut().player_mut(id).ok_or(RenderError::UnknownPlayer(id))?.playhead;
    playhead.seek_frame(layer.frame.into());
    playhead.set_speed(0.0);
    Ok(None)
}

fn cpu_failure(error: CpuRenderError) -> anyhow::Error {
    match error {
        CpuRenderError::Budget { .. } => wrong_call(format_args!("--ram: {error}")),
        _ => classified(matches!(error, CpuRenderError::View(_)), error),
    }
}
