use std::collections::HashMap;

use glam::DAffine3;
use volpage_brick_cache::policy::{Viewpoint, VolumeId};
use volpage_brick_cache::{ClipId, Pager, Plan, Volume};
use volpage_octree::{Look, Sampling, View};
use wgpu::util::{BufferInitDescriptor, DeviceExt};
use wgpu::{BindingResource, BufferUsages};

use crate::clips::{ClipLookOnDevice, LightGrids};
use crate::converge::RayBuffers;
use crate::device::{bind_group, check_limits, gpu_limits};
use crate::draw::Recorded;
use crate::feedback::Feedback;
use crate::knots::Knots;
use crate::params::{Body, Params};
use crate::pipelines::{Pipelines, Subject};
use crate::pools::{PoolTextures, Pools};
use crate::probes::MeshOnDevice;
use crate::variant::Variant;
use crate::{Draw, RenderError, Target};

struct LookOnDevice {
    look: Look,
    revision: u64,
    knots: Knots,
    buffer: wgpu::Buffer,
}

/// The device's copy of what a pager's plans have said.
pub(crate) struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) pools: Pools,
    /// The frame of the last plan that was applied.
    pub(crate) frame: u64,
}

impl Gpu {
    pub(crate) fn apply(&mut self, plan: &Plan) {
        self.pools.apply(&self.device, &self.queue, plan);
        self.frame = plan.frame();
    }
}

/// What it takes to cast one view's rays.
pub(crate) struct Cast {
    pub(crate) params: Params,
    pub(crate) uniforms: wgpu::Buffer,
    pub(crate) bindings: wgpu::BindGroup,
    pub(crate) variant: Variant,
    pub(crate) viewpoint: Viewpoint,
    /// To the voxel space that its rays are in.
    pub(crate) world_to_anchored: DAffine3,
    pub(crate) step_length: f64,
}

/// Draws a pager's volumes and players on the host's device.
///
/// Each frame, call [`update`](Self::update), then [`prepare`](Self::prepare) each draw and record it, and submit
/// before the next update. For stills and video, [`converge`](Self::converge) waits for the exact picture.
pub struct Renderer {
    pub(crate) pager: Pager,
    pub(crate) gpu: Gpu,
    pub(crate) feedback: Feedback,
    pub(crate) pipelines: Pipelines,
    pub(crate) ray_buffers: Option<RayBuffers>,
    pub(crate) meshes: Vec<MeshOnDevice>,
    sampler: wgpu::Sampler,
    looks: HashMap<VolumeId, LookOnDevice>,
    pub(crate) clip_looks: HashMap<ClipId, ClipLookOnDevice>,
    pub(crate) light_grids: LightGrids,
    pub(crate) next_revision: u64,
}

impl Renderer {
    /// Takes over a pager, which may have volumes already and may have served another device.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, mut pager: Pager) -> Result<Self, RenderError> {
        let page_table_bytes = 4 * pager.page_table_words() as u64;
        check_limits(&device.limits(), page_table_bytes)?;
        pager.reset_gpu(gpu_limits(device))?;
        let linear = wgpu::FilterMode::Linear;
        // No sample leaves the texture. This mode only keeps Mesa's software driver from filtering in 8-bit integers.
        let address_mode_w = wgpu::AddressMode::MirrorRepeat;
        let trilinear =
            wgpu::SamplerDescriptor { mag_filter: linear, min_filter: linear, address_mode_w, ..Default::default() };
        let (pools, frame) = (Pools::new(device, page_table_bytes), pager.stats().frame);
        Ok(Self {
            gpu: Gpu { device: device.clone(), queue: queue.clone(), pools, frame },
            feedback: Feedback::new(device, 4 * pager.feedback_words() as u64),
            pipelines: Pipelines::new(device),
            ray_buffers: None,
            meshes: Vec::new(),
            sampler: device.create_sampler(&trilinear),
            looks: HashMap::new(),
            clip_looks: HashMap::new(),
            light_grids: LightGrids::new(device),
            next_revision: 0,
            pager,
        })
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

    /// Adds a volume to the pager, with its look.
    pub fn add(&mut self, volume: Volume, look: Look) -> Result<VolumeId, RenderError> {
        let id = self.pager.add(volume)?;
        self.set_look(id, look).map(|()| id)
    }

    /// Removes a volume from the pager, and gives it back.
    pub fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        self.looks.remove(&id);
        self.pager.remove(id)
    }

    /// Changes how a volume appears. No resident brick is read again. Call it before the frame's update.
    pub fn set_look(&mut self, id: VolumeId, look: Look) -> Result<(), RenderError> {
        let volume = self.pager.volume(id).ok_or(RenderError::UnknownVolume(id))?;
        if self.look(id) == Some(&look) {
            return Ok(());
        }
        let knots = Knots::new(&look, volume.channel(), volume.texel_format());
        let buffer =
            self.filled_buffer("volpage transfer function", bytemuck::cast_slice(&knots.knots), BufferUsages::STORAGE);
        self.pager.set_visible_values(id, look.visible_values());
        self.looks.insert(id, LookOnDevice { look, revision: self.next_revision, knots, buffer });
        self.next_revision += 1;
        Ok(())
    }

    /// How a volume appears.
    pub fn look(&self, id: VolumeId) -> Option<&Look> {
        self.looks.get(&id).map(|on_device| &on_device.look)
    }

    /// Starts a frame: gives the pager the feedback that has arrived, updates it, and writes its plan to the queue.
    /// It waits for neither sources nor the GPU.
    pub fn update(&mut self) {
        self.catch_up();
        self.send_feedback();
        self.feedback.receive(&self.gpu.device, &mut self.pager);
        self.gpu.apply(self.pager.update());
    }

    /// Makes a draw of a volume from what is resident now. Missing bricks are drawn from their ancestors, and asked
    /// for. The first draw with a new kind of volume, look or target compiles a pipeline.
    pub fn prepare(&mut self, id: VolumeId, view: &View, target: impl Into<Target>) -> Result<Draw, RenderError> {
        Ok(Draw(self.cast(id, view)?.map(|cast| {
            self.feedback.viewpoints.push(cast.viewpoint);
            Recorded::cover(self.pipelines.draw(cast.variant, Subject::Volume, target.into(), false), cast.bindings)
        })))
    }

    /// Starts again if the pager has made a plan that was not applied.
    pub(crate) fn catch_up(&mut self) {
        if !self.is_in_step() {
            self.pager.reset_gpu(gpu_limits(&self.gpu.device)).expect("the volumes were taken under these limits");
            self.gpu.frame = self.pager.stats().frame;
        }
        self.meshes.retain(|on_device| on_device.mesh.strong_count() > 0);
        self.looks.retain(|&id, _| self.pager.volume(id).is_some());
        self.clip_looks.retain(|&id, _| self.pager.clip(id).is_some());
        self.light_grids.drop_idle(self.gpu.frame);
    }

    pub(crate) fn is_in_step(&self) -> bool {
        self.pager.stats().frame == self.gpu.frame
    }

    pub(crate) fn send_feedback(&mut self) {
        let Gpu { device, queue, frame, .. } = &self.gpu;
        self.feedback.send(device, queue, *frame, 4 * self.pager.feedback_words_in_use() as u64);
    }

    /// `None` while the volume's root brick is not on the GPU.
    pub(crate) fn cast(&mut self, id: VolumeId, view: &View) -> Result<Option<Cast>, RenderError> {
        view.validate()?;
        let volume = self.pager.volume(id).ok_or(RenderError::UnknownVolume(id))?;
        let LookOnDevice { look, revision, knots, buffer } = self.looks.get(&id).ok_or(RenderError::NoLook(id))?;
        let location = self.pager.location(id).filter(|_| self.is_in_step());
        let Some((root, pool)) = location.and_then(|(root, pool)| Some((root, self.gpu.pools.get(pool)?))) else {
            return Ok(None);
        };
        let sampling = Sampling::new(view, volume.octree(), volume.info().index_to_world)?;
        let (octree, index_to_world) = (*volume.octree(), volume.info().index_to_world);
        let body = Body { octree, index_to_world, texel_bias: volume.texel_format().1, frame: volume.layer().frame };
        let params = Params::new(view, &body, (root, pool), Some(knots), &sampling)?;
        let world_to_anchored = DAffine3::from_translation(-params.anchor()) * sampling.world_to_voxel;
        let ((uniforms, bindings), variant) =
            (self.bind(&params, pool, buffer), Variant::new(pool, Some(knots), look.lit, volume.has_nan()));
        let (viewpoint, step_length) = (Viewpoint::new(id, *view, *revision), sampling.step_length);
        Ok(Some(Cast { params, uniforms, bindings, variant, viewpoint, world_to_anchored, step_length }))
    }

    /// The uniforms, and group 0.
    pub(crate) fn bind(
        &self,
        params: &Params,
        pool: &PoolTextures,
        knots: &wgpu::Buffer,
    ) -> (wgpu::Buffer, wgpu::BindGroup) {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let uniforms = self.filled_buffer("volpage view", bytemuck::bytes_of(params), usage);
        let resources = [
            uniforms.as_entire_binding(),
            self.gpu.pools.page_table.as_entire_binding(),
            self.feedback.marks.as_entire_binding(),
            knots.as_entire_binding(),
            BindingResource::TextureView(&pool.texels),
            BindingResource::TextureView(&pool.cells),
            BindingResource::Sampler(&self.sampler),
        ];
        let bindings = bind_group(&self.gpu.device, self.pipelines.layout(pool.access), resources);
        (uniforms, bindings)
    }

    pub(crate) fn filled_buffer(&self, label: &str, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        self.gpu.device.create_buffer_init(&BufferInitDescriptor { label: Some(label), contents, usage })
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renderer").field("pager", &self.pager).finish_non_exhaustive()
    }
}
