//! Makes exact pictures on the GPU, or on the CPU where there is none.

use std::sync::Arc;

use volpage::{
    Budgets, Clip, ClipLook, Content, CpuRenderError, CpuRenderer, Image, Instance, Layer, Pager, PagerError,
    PagerOptions, PlayerId, RenderError, Renderer, View, Volume, VpgFile,
};

use crate::failure::{classified, render_failure, wrong_call};
use crate::gpu::GpuHandle;
use crate::report::notice;

/// What to draw with.
#[derive(Clone, Copy, PartialEq)]
pub enum DeviceChoice {
    Gpu,
    /// With packed bricks unpacked first.
    GpuWithoutBlocks,
    Cpu,
}

enum ExactBackend<'a> {
    Gpu(Box<Renderer>, Vec<Instance>),
    Cpu(Box<CpuRenderer<'a>>, Budgets),
}

pub struct ExactRenderer<'a> {
    backend: ExactBackend<'a>,
    file: &'a Arc<VpgFile>,
    looks: Vec<ClipLook>,
    frame: u32,
    pub adapter: String,
}

impl<'a> ExactRenderer<'a> {
    /// `looks` are one fire, or any number of channels.
    pub fn new(
        file: &'a Arc<VpgFile>,
        frame: u32,
        looks: Vec<ClipLook>,
        budgets: Budgets,
        choice: DeviceChoice,
    ) -> anyhow::Result<Self> {
        let no_gpu = |error: &_| notice(format_args!("note: drawing on the CPU, since {error}"));
        let gpu = if choice == DeviceChoice::Cpu {
            None
        } else {
            GpuHandle::open(choice == DeviceChoice::GpuWithoutBlocks).inspect_err(no_gpu).ok()
        };
        let Some(GpuHandle { device, queue, adapter }) = gpu else {
            return Ok(Self { backend: on_cpu(file, frame, budgets)?, file, looks, frame, adapter: "CPU".to_owned() });
        };
        let pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
        let mut renderer = Renderer::new(&device, &queue, pager).map_err(render_failure)?;
        let instances = looks.iter().map(|look| add(&mut renderer, file, frame, look));
        let instances = instances.collect::<Result<_, _>>().map_err(render_failure)?;
        Ok(Self { backend: ExactBackend::Gpu(Box::new(renderer), instances), file, looks, frame, adapter })
    }

    /// Later pictures are of this frame.
    pub fn seek(&mut self, frame: u32) -> anyhow::Result<()> {
        if std::mem::replace(&mut self.frame, frame) == frame {
            return Ok(());
        }
        match &mut self.backend {
            ExactBackend::Cpu(_, budgets) => self.backend = on_cpu(self.file, frame, *budgets)?,
            ExactBackend::Gpu(renderer, instances) => {
                for (instance, look) in instances.iter_mut().zip(&self.looks) {
                    match instance.content {
                        Content::Player(id) => pause_at(renderer, id, frame),
                        Content::Volume(id) => {
                            renderer.remove(id);
                            add(renderer, self.file, frame, look).map(|next| *instance = next)
                        }
                        other => unreachable!("no look gives {other:?}"),
                    }
                    .map_err(render_failure)?;
                }
            }
        }
        Ok(())
    }

    pub fn draw(&mut self, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        self.draw_some(None, view, progress)
    }

    /// Draws the look at one index, or all.
    pub fn draw_some(&mut self, only: Option<usize>, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        let drawn = only.map_or(0..self.looks.len(), |index| index..index + 1);
        match &mut self.backend {
            ExactBackend::Gpu(renderer, instances) => match &instances[drawn] {
                &[only] => renderer.converge_with_progress(only, view, progress).map_err(render_failure),
                several => renderer.converge_scene(several, view).map_err(render_failure),
            },
            ExactBackend::Cpu(renderer, _) => {
                let looks = &self.looks[drawn];
                if let [ClipLook::Fire(look)] = looks {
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
            ExactBackend::Gpu(renderer, _) => Some(renderer.pager().stats()),
            ExactBackend::Cpu(..) => None,
        }
    }
}

fn on_cpu(file: &VpgFile, frame: u32, budgets: Budgets) -> anyhow::Result<ExactBackend<'_>> {
    let renderer = CpuRenderer::new(file, Layer::new(frame, 0), budgets.ram_bytes).map_err(cpu_failure)?;
    Ok(ExactBackend::Cpu(renderer.into(), budgets))
}

/// One channel is a volume, whose rays ask only for what they reach. Fire takes a player that stands at the frame.
fn add(renderer: &mut Renderer, file: &Arc<VpgFile>, frame: u32, look: &ClipLook) -> Result<Instance, RenderError> {
    if let ClipLook::Transfer(channel, look) = look {
        let volume = Volume::from_layer(file.clone(), Layer::new(frame, *channel))?;
        return renderer.add(volume, look.clone()).map(Instance::from);
    }
    let clip = renderer.add_clip(Clip::new(file.clone())?, look.clone())?;
    let id = renderer.pager_mut().add_player(clip)?;
    pause_at(renderer, id, frame).map(|()| id.into())
}

fn pause_at(renderer: &mut Renderer, id: PlayerId, frame: u32) -> Result<(), RenderError> {
    let playhead = &mut renderer.pager_mut().player_mut(id).ok_or(PagerError::UnknownPlayer(id))?.playhead;
    playhead.seek_frame(frame.into());
    playhead.set_speed(0.0);
    Ok(())
}

fn cpu_failure(error: CpuRenderError) -> anyhow::Error {
    match error {
        CpuRenderError::Budget { .. } => wrong_call(format_args!("--ram: {error}")),
        _ => classified(matches!(error, CpuRenderError::View(_)), error),
    }
}
