use std::sync::Arc;

use super::pipelines::{DrawKey, Pipelines};
use super::{RenderError, Renderer, Target, wgpu};

/// Pipelines that a renderer will need, to be compiled on any thread while it goes on drawing.
#[must_use = "nothing is compiled until it is run"]
#[doc(alias("precompile", "PSO", "shader stutter"))]
pub struct WarmUp {
    pipelines: Arc<Pipelines>,
    keys: Vec<DrawKey>,
}

impl WarmUp {
    /// Compiles the pipelines, and returns when all are ready. The renderer takes each as soon as it is.
    pub fn run(self) {
        let _span = tracing::info_span!("WarmUp::run", pipelines = self.keys.len()).entered();
        self.keys.iter().for_each(|key| self.pipelines.compile(key));
    }
}

impl std::fmt::Debug for WarmUp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WarmUp").field("pipelines", &self.keys.len()).finish()
    }
}

impl Renderer {
    /// Lists every pipeline that draws into `targets` can need for the present assets, their looks and their probes.
    /// It needs no update and no player first.
    ///
    /// Once the warm-up has [run](WarmUp::run), nothing compiles for a new player or instance, an overlap, a view, or an
    /// edit of a look's numbers, transfer function, clip planes or regions. Such a draw may take a more general pipeline
    /// than the best, which another warm-up then replaces. A new asset, a new style and the turning on or off of
    /// lighting, smoke, shadows, flame or glow need another warm-up. Overlaps of different looks are covered only if
    /// the device can bind all pools at once, which is six with wgpu's default limits.
    pub fn warm_up(&mut self, targets: &[Target]) -> Result<WarmUp, RenderError> {
        if self.gpu.is_lost {
            return Err(RenderError::DeviceLost);
        }
        let mut keys = Vec::new();
        for target in targets {
            for pipeline in self.planner.warm_up(&self.pager, &target.for_planner()?) {
                keys.extend([false, true].map(|is_reversed| DrawKey::new(&pipeline, target.attachments, is_reversed)));
            }
        }
        keys.dedup();
        keys.retain(|key| !self.gpu.pipelines.is_compiled(key));
        Ok(WarmUp { pipelines: self.gpu.pipelines.clone(), keys })
    }

    /// Compiles every later pipeline through a cache of the host's, which it can save for the next run. The cache is
    /// one of the present device's, and is dropped by [`set_device`](Self::set_device).
    pub fn set_pipeline_cache(&mut self, cache: &wgpu::PipelineCache) {
        *self.gpu.pipelines.cache() = Some(cache.clone());
    }
}
