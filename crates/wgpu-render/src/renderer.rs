use volpage_brick_cache::policy::PoolId;
use volpage_brick_cache::{Pager, Plan};
use volpage_shaders::Planner;

use super::device::{gpu_limits, profile};
use super::gpu::Gpu;
use super::{RenderError, wgpu};

/// Draws a pager's volumes and players on the host's device.
///
/// Each frame, call [`update`](Self::update), then [`prepare`](Self::prepare) the draws of every view and record them,
/// and submit before the next update. For stills and video, [`converge`](Self::converge) waits for the exact picture.
/// `docs/embedding.md` goes through a whole host.
#[doc(alias("ray marching", "ray casting", "early ray termination", "empty-space skipping"))]
pub struct Renderer {
    pub(crate) pager: Pager,
    pub(crate) planner: Planner,
    pub(crate) gpu: Gpu,
}

/// What a renderer has done on its present device, beside what its pager's `Stats` count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RendererStats {
    /// The pipelines that have been compiled, by warm-ups or on first use.
    pub compiled_pipelines: usize,
    /// The most staging memory that uploads have held at once, with each resource counted in D3D12's 64 KiB.
    pub peak_staging_bytes: u64,
}

/// How a pager is updated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Update {
    /// Once, without waiting.
    Frame,
    /// Once, waiting for what rays have asked for.
    Blocking,
    /// Until every player shows what is due.
    Players,
}

impl Renderer {
    /// Takes over a pager, which may have volumes already and may have served another device. A device on wgpu's GL
    /// back end is refused.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, mut pager: Pager) -> Result<Self, RenderError> {
        let gpu = Gpu::new(device, queue, &mut pager)?;
        let mut planner = Planner::new(profile(device));
        planner.note_emptied(&pager);
        Ok(Self { pager, planner, gpu })
    }

    /// Moves to another device, as after a lost one. Volumes, players, looks and ids stay, and the next updates fill the
    /// GPU from the RAM tier. After an error the renderer is still on the old device.
    pub fn set_device(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<(), RenderError> {
        self.gpu = Gpu::new(device, queue, &mut self.pager)?;
        self.planner.set_device(profile(device));
        self.planner.note_emptied(&self.pager);
        Ok(())
    }

    /// The pager, for its statistics and its volumes.
    pub fn pager(&self) -> &Pager {
        &self.pager
    }

    /// The pager, for players, probes, hints, its policy and its events. Leave its updates to the renderer: after one
    /// that the renderer did not see, it has to fill the GPU again.
    pub fn pager_mut(&mut self) -> &mut Pager {
        &mut self.pager
    }

    /// Lets go of the device, and gives the pager back with its RAM tier.
    pub fn into_pager(self) -> Pager {
        self.pager
    }

    /// The renderer's own counters.
    pub fn stats(&self) -> RendererStats {
        RendererStats {
            compiled_pipelines: self.gpu.pipelines.count(),
            peak_staging_bytes: self.gpu.pools.staging.peak_bytes(),
        }
    }

    /// Lets tests on a software driver see what a GPU would draw: filter weights are rounded to 8 bits, and the shaders
    /// take the paths that they take on hardware.
    #[doc(hidden)]
    pub fn imitate_hardware(&mut self) {
        self.planner.profile_mut().rounds_filter_weights = true;
        self.planner.profile_mut().is_software = false;
    }

    /// Starts a frame: gives the pager the feedback that has arrived, updates it, and submits its plan to the queue.
    /// It waits for neither sources nor the GPU. A pool that the device cannot allocate is made smaller, with an
    /// [event](volpage_brick_cache::Event::PoolRefused).
    ///
    /// Once it finds the device lost, it does nothing and draws are empty, until [`set_device`](Self::set_device).
    pub fn update(&mut self) {
        let _span = tracing::info_span!("Renderer::update").entered();
        if self.end_frame().and_then(|()| self.receive_feedback()).is_ok() {
            // With no room even for the smallest pool, the event is all that a frame can give.
            let _ = self.update_pager(Update::Frame);
        }
    }

    /// Whether an update has found the device lost.
    pub fn is_device_lost(&self) -> bool {
        self.gpu.is_lost
    }

    /// Gives the pager the feedback that has arrived.
    pub(crate) fn receive_feedback(&mut self) -> Result<(), RenderError> {
        // A poll is where a loss comes to light, and reading a buffer after that panics.
        let _ = self.gpu.device.poll(wgpu::PollType::Poll);
        self.check_alive()?;
        let _span = tracing::debug_span!("read_feedback").entered();
        self.gpu.feedback.receive(&self.gpu.device, &mut self.pager);
        Ok(())
    }

    pub(crate) fn check_alive(&mut self) -> Result<(), RenderError> {
        if self.gpu.is_alive() {
            return Ok(());
        }
        self.planner.note_out_of_step();
        Err(RenderError::DeviceLost)
    }

    /// Sends off the last frame's feedback, and lets go of what is no longer used.
    pub(crate) fn end_frame(&mut self) -> Result<(), RenderError> {
        self.check_alive()?;
        if !self.planner.is_in_step(&self.pager) {
            self.pager.reset_gpu(gpu_limits(&self.gpu.device)).expect("the volumes were taken under these limits");
            self.planner.note_emptied(&self.pager);
        }
        self.planner.end_frame(&mut self.pager);
        self.gpu.end_frame(&self.planner);
        if let Some(viewpoints) = self.planner.take_viewpoints() {
            let bytes = 4 * self.pager.feedback_words_in_use() as u64;
            self.gpu.feedback.send(&self.gpu.device, &self.gpu.queue, self.pager.stats().frame, viewpoints, bytes);
        }
        Ok(())
    }

    /// Updates the pager and applies its plans. Where a pool cannot be allocated, it starts again with a smaller one.
    pub(crate) fn update_pager(&mut self, update: Update) -> Result<(), RenderError> {
        let Self { pager, planner, gpu } = self;
        let budget_bytes = pager.budgets().upload_bytes;
        loop {
            let mut refused: Option<PoolId> = None;
            let mut apply = |plan: &Plan| {
                let _span = tracing::debug_span!("apply_plan", upload_bytes = plan.upload_bytes()).entered();
                let Gpu { device, queue, pools, .. } = &mut *gpu;
                refused = refused.or_else(|| pools.reshape((device, queue), planner.profile(), plan).err());
                if refused.is_none() {
                    pools.upload((device, queue), plan, budget_bytes, update != Update::Frame);
                    planner.note_applied(plan);
                }
            };
            match update {
                Update::Frame => apply(pager.update()),
                Update::Blocking => apply(pager.update_blocking()?),
                Update::Players => pager.wait_for_players(apply),
            }
            let Some(pool) = refused else { return Ok(()) };
            let is_smaller = pager.refuse_pool(pool);
            planner.note_emptied(pager);
            if !is_smaller {
                return Err(RenderError::OutOfMemory);
            }
        }
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renderer").field("pager", &self.pager).finish_non_exhaustive()
    }
}
