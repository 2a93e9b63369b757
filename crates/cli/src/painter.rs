//! Makes exact pictures on the GPU, or on the CPU where there is none.

use std::sync::Arc;

use volpage::{
    Budgets, CpuRenderError, CpuRenderer, Image, Layer, Look, Pager, PagerOptions, RenderError, Renderer, View, Volume,
    VolumeId, VpgFile,
};

use crate::failure::{budget_failure, classified, wrong_call};
use crate::gpu;
use crate::report::notice;

enum Backend<'a> {
    Gpu(Box<Renderer>, VolumeId),
    Cpu(CpuRenderer<'a>, Look),
}

pub struct Painter<'a> {
    backend: Backend<'a>,
    pub adapter: String,
}

impl<'a> Painter<'a> {
    pub fn new(
        file: &'a Arc<VpgFile>,
        layer: Layer,
        look: Look,
        budgets: Budgets,
        on_cpu: bool,
    ) -> anyhow::Result<Self> {
        let no_gpu = |error: &_| notice(format_args!("note: drawing on the CPU, since {error}"));
        let gpu = if on_cpu { None } else { gpu::open().inspect_err(no_gpu).ok() };
        let Some((device, queue, adapter)) = gpu else {
            let renderer = CpuRenderer::new(&**file, layer, budgets.ram_bytes).map_err(cpu_failure)?;
            return Ok(Self { backend: Backend::Cpu(renderer, look), adapter: "CPU".to_owned() });
        };
        let pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
        let mut renderer = Renderer::new(&device, &queue, pager).map_err(gpu_failure)?;
        let id = renderer.add(Volume::from_layer(file.clone(), layer)?, look).map_err(gpu_failure)?;
        Ok(Self { backend: Backend::Gpu(Box::new(renderer), id), adapter })
    }

    pub fn paint(&mut self, view: &View, progress: impl FnMut(f64)) -> anyhow::Result<Image> {
        match &mut self.backend {
            Backend::Gpu(renderer, id) => renderer.converge_with_progress(*id, view, progress).map_err(gpu_failure),
            Backend::Cpu(renderer, look) => renderer.render_with_progress(view, look, progress).map_err(cpu_failure),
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

fn gpu_failure(error: RenderError) -> anyhow::Error {
    match error {
        RenderError::Pager(error) => budget_failure(error),
        _ => classified(matches!(error, RenderError::View(_)), error),
    }
}

fn cpu_failure(error: CpuRenderError) -> anyhow::Error {
    match error {
        CpuRenderError::Budget { .. } => wrong_call(format_args!("--ram: {error}")),
        _ => classified(matches!(error, CpuRenderError::View(_)), error),
    }
}
