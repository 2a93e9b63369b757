use bytemuck::Pod;
use volpage_brick_cache::{Pager, Plan};
use wgpu::BufferUsages;

use super::RenderError;
use super::clips::LightGrids;
use super::converge::RayBuffers;
use super::device::{buffer, check_limits, gpu_limits};
use super::feedback::Feedback;
use super::host_shader::HostBindings;
use super::looks::Looks;
use super::pipelines::Pipelines;
use super::pools::Pools;
use super::probes::MeshOnDevice;
use super::wgpu;

const WORD: wgpu::BufferSize = wgpu::BufferSize::new(4).unwrap();

/// All that lives on one device.
pub(crate) struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) pools: Pools,
    /// The frame of the last plan that was applied.
    pub(crate) frame: u64,
    /// Once it is, nothing more is made on it, since wgpu would report each use of that as an error.
    pub(crate) is_lost: bool,
    pub(crate) feedback: Feedback,
    pub(crate) pipelines: Pipelines,
    pub(crate) sampler: wgpu::Sampler,
    pub(crate) ray_buffers: Option<RayBuffers>,
    pub(crate) meshes: Vec<MeshOnDevice>,
    pub(crate) light_grids: LightGrids,
    pub(crate) host_bindings: HostBindings,
}

impl Gpu {
    /// The pager starts again with an empty GPU, unless this fails.
    fn new(device: &wgpu::Device, queue: &wgpu::Queue, pager: &mut Pager) -> Result<Self, RenderError> {
        let page_table_bytes = 4 * pager.page_table_words() as u64;
        check_limits(&device.limits(), page_table_bytes)?;
        pager.reset_gpu(gpu_limits(device))?;
        let linear = wgpu::FilterMode::Linear;
        // No sample leaves the texture. This mode only keeps Mesa's software driver from filtering in 8-bit integers.
        let address_mode_w = wgpu::AddressMode::MirrorRepeat;
        let trilinear =
            wgpu::SamplerDescriptor { mag_filter: linear, min_filter: linear, address_mode_w, ..Default::default() };
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            pools: Pools::new(device, page_table_bytes),
            frame: pager.stats().frame,
            is_lost: false,
            feedback: Feedback::new(device, 4 * pager.feedback_words() as u64),
            pipelines: Pipelines::new(device),
            sampler: device.create_sampler(&trilinear),
            ray_buffers: None,
            meshes: Vec::new(),
            light_grids: LightGrids::new(device),
            host_bindings: HostBindings::new(device),
        })
    }

    pub(crate) fn apply(&mut self, plan: &Plan) {
        let _span = tracing::debug_span!("apply_plan", upload_bytes = plan.upload_bytes()).entered();
        self.pools.apply(&self.device, &self.queue, plan);
        self.frame = plan.frame();
    }

    /// The callback for a lost device is the host's. A write that is refused tells the same, and page 0 stays zero.
    fn is_alive(&mut self) -> bool {
        let write = (!self.is_lost).then(|| self.queue.write_buffer_with(&self.pools.page_table, 0, WORD));
        self.is_lost = write.flatten().map(|mut word| word.copy_from_slice(&[0; 4])).is_none();
        !self.is_lost
    }

    /// It goes through the queue, since mapping a buffer of a lost device panics.
    pub(crate) fn filled(&self, label: &str, contents: &[impl Pod], usage: BufferUsages) -> wgpu::Buffer {
        let buffer = buffer(&self.device, label, size_of_val(contents) as u64, usage | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        buffer
    }
}

/// Draws a pager's volumes and players on the host's device.
///
/// Each frame, call [`update`](Self::update), then [`prepare`](Self::prepare) the draws of every view and record them,
/// and submit before the next update. For stills and video, [`converge`](Self::converge) waits for the exact picture.
/// `docs/embedding.md` goes through a whole host.
pub struct Renderer {
    pub(crate) pager: Pager,
    pub(crate) gpu: Gpu,
    pub(crate) looks: Looks,
}

impl Renderer {
    /// Takes over a pager, which may have volumes already and may have served another device.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, mut pager: Pager) -> Result<Self, RenderError> {
        Ok(Self { gpu: Gpu::new(device, queue, &mut pager)?, looks: Looks::default(), pager })
    }

    /// Moves to another device, as after a lost one. Volumes, players, looks and ids stay, and the next updates fill the
    /// GPU from the RAM tier. After an error it is still on the old device.
    pub fn set_device(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<(), RenderError> {
        self.gpu = Gpu::new(device, queue, &mut self.pager)?;
        self.looks.palette = None;
        Ok(())
    }

    /// The pager, for its statistics and its volumes.
    pub fn pager(&self) -> &Pager {
        &self.pager
    }

    /// The pager, for players, probes, hints, its policy and its events. Leave its updates to the renderer: after one that the
    /// renderer did not see, it has to fill the GPU again.
    pub fn pager_mut(&mut self) -> &mut Pager {
        &mut self.pager
    }

    /// Lets go of the device, and gives the pager back with its RAM tier.
    pub fn into_pager(self) -> Pager {
        self.pager
    }

    /// Starts a frame: gives the pager the feedback that has arrived, updates it, and writes its plan to the queue.
    /// It waits for neither sources nor the GPU.
    ///
    /// Once it finds the device lost, it does nothing and draws are empty, until [`set_device`](Self::set_device).
    pub fn update(&mut self) {
        let _span = tracing::info_span!("Renderer::update").entered();
        if self.end_frame().is_err() {
            return;
        }
        // A poll is where a loss comes to light, and reading a buffer after that panics.
        let _ = self.gpu.device.poll(wgpu::PollType::Poll);
        if self.gpu.is_alive() {
            tracing::debug_span!("read_feedback")
                .in_scope(|| self.gpu.feedback.receive(&self.gpu.device, &mut self.pager));
            self.gpu.apply(self.pager.update());
        }
    }

    /// Whether an update has found the device lost.
    pub fn is_device_lost(&self) -> bool {
        self.gpu.is_lost
    }

    /// Sends off the last frame's feedback, and lets go of what is no longer used.
    pub(crate) fn end_frame(&mut self) -> Result<(), RenderError> {
        if !self.gpu.is_alive() {
            return Err(RenderError::DeviceLost);
        }
        if !self.is_in_step() {
            self.pager.reset_gpu(gpu_limits(&self.gpu.device)).expect("the volumes were taken under these limits");
            self.gpu.frame = self.pager.stats().frame;
        }
        let Gpu { device, queue, frame, feedback, meshes, light_grids, .. } = &mut self.gpu;
        meshes.retain(|on_device| on_device.mesh.strong_count() > 0);
        light_grids.drop_idle(*frame);
        self.looks.keep_those_of(&self.pager);
        feedback.send(device, queue, *frame, 4 * self.pager.feedback_words_in_use() as u64);
        Ok(())
    }

    /// Whether the device holds every plan that the pager has made.
    pub(crate) fn is_in_step(&self) -> bool {
        self.pager.stats().frame == self.gpu.frame && !self.gpu.is_lost
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renderer").field("pager", &self.pager).finish_non_exhaustive()
    }
}
