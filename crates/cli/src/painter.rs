//! Makes exact pictures on the GPU, or on the CPU where there is none.

use std::sync::Arc;

use volpage::{
    Budgets, Clip, ClipLook, CpuRenderError, CpuRenderer, Image, Instance, Layer, Pager, PagerOptions, RenderError,
    Renderer, View, Volume, VpgFile,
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
    Gpu(Box<Renderer>, Vec<Instance>),
    Cpu(Box<CpuRenderer<'a>>, Vec<ClipLook>),
}

pub struct Painter<'a> {
    backend: Backend<'a>,
    pub adapter: String,
}

impl<'a> Painter<'a> {
    /// `looks` are one fire, or any number of channels.
    pub fn new(
        file: &'a Arc<VpgFile>,
        layer: Layer,
        looks: Vec<ClipLook>,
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
            return Ok(Self { backend: Backend::Cpu(renderer.into(), looks), adapter: "CPU".to_owned() });
        };
        let pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
        let mut renderer = Renderer::new(&device, &queue, pager).map_err(render_failure)?;
        let instances = looks.into_iter().map(|look| add(&mut renderer, file, layer.frame, look));
        let instances = instances.collect::<Result<_, _>>().map_err(render_failure)?;
        Ok(Self { backend: Backend::Gpu(Box::new(renderer), instances), adapter })
    }

    pub fn paint(&mut self, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        match &mut self.backend {
            Backend::Gpu(renderer, instances) => match instances[..] {
                [only] => renderer.converge_with_progress(only, view, progress).map_err(render_failure),
                _ => renderer.converge_scene(instances, view).map_err(render_failure),
            },
            Backend::Cpu(renderer, looks) => {
                if let [ClipLook::Fire(look)] = &looks[..] {
                    return renderer.render_fire(view, look, progress).map_err(cpu_failure);
                }
                let channels = looks.iter().map(|look| match look {
                    ClipLook::Transfer(channel, look) => (*channel, look.clone()),
                    other => unreachable!("no flag gives {other:?} beside another look"),
                });
                renderer.render_channels(view, &channels.collect::<Vec<_>>(), progress).map_err(cpu_failure)
            }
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
fn add(renderer: &mut Renderer, file: &Arc<VpgFile>, frame: u32, look: ClipLook) -> Result<Instance, RenderError> {
    if let ClipLook::Transfer(channel, look) = look {
        return renderer.add(Volume::from_layer(file.clone(), Layer::new(frame, channel))?, look).map(Instance::from);
    }
    let clip = renderer.add_clip(Clip::new(file.clone())?, look)?;
    let id = renderer.pager_mut().add_player(clip)?;
    let playhead = &mut renderer.pager_mut().player_mut(id).ok_or(RenderError::UnknownPlayer(id))?.playhead;
    playhead.seek_frame(frame.into());
    playhead.set_speed(0.0);
    Ok(id.into())
}

fn cpu_failure(error: CpuRenderError) -> anyhow::Error {
    match error {
        CpuRenderError::Budget { .. } => wrong_call(format_args!("--ram: {error}")),
        _ => classified(matches!(error, CpuRenderError::View(_)), error),
    }
}
