//! All that lives on one device.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytemuck::Pod;
use glam::{UVec3, uvec3};
use volpage_brick_cache::Pager;
use volpage_octree::Mesh;
use volpage_shaders::{GridId, Palette, Planner, RAMP_TEXELS, TexelAccess, host_layout};
use wgpu::{BufferUsages, ShaderStages, TextureDimension, TextureFormat, TextureUsages};

use super::device::{buffer, check_device, corner, extent, gpu_limits, texture};
use super::feedback::Feedback;
use super::pipelines::Pipelines;
use super::pools::Pools;
use super::ray_buffers::RayBuffers;
use super::uniform_ring::UniformRing;
use super::{RenderError, wgpu};

const WORD: wgpu::BufferSize = wgpu::BufferSize::new(4).unwrap();

/// A mesh's buffers, for as long as the mesh lives.
pub(crate) struct MeshBuffers {
    mesh: Weak<Mesh>,
    pub(crate) vertices: wgpu::Buffer,
    pub(crate) indices: wgpu::Buffer,
}

pub(crate) struct PaletteResources {
    revision: u64,
    pub(crate) knots: wgpu::Buffer,
    pub(crate) ramps: wgpu::TextureView,
}

pub(crate) struct Gpu {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    /// Once the device is lost nothing more is made on it, since wgpu would report each use of that as an error.
    pub(crate) is_lost: bool,
    pub(crate) pools: Pools,
    pub(crate) feedback: Feedback,
    pub(crate) pipelines: Arc<Pipelines>,
    pub(crate) host_layout: wgpu::BindGroupLayout,
    pub(crate) uniforms: UniformRing,
    pub(crate) sampler: wgpu::Sampler,
    /// A texture of one texel for each [`TexelAccess`].
    pub(crate) placeholders: [wgpu::TextureView; 3],
    pub(crate) palette: Option<PaletteResources>,
    pub(crate) light_grids: HashMap<GridId, wgpu::TextureView>,
    pub(crate) ray_buffers: Option<RayBuffers>,
    meshes: Vec<MeshBuffers>,
}

impl Gpu {
    /// The pager starts again with an empty GPU, unless this fails.
    pub(crate) fn new(device: &wgpu::Device, queue: &wgpu::Queue, pager: &mut Pager) -> Result<Self, RenderError> {
        let page_table_bytes = 4 * pager.page_table_words() as u64;
        check_device(device, page_table_bytes)?;
        pager.reset_gpu(gpu_limits(device))?;
        let linear = wgpu::FilterMode::Linear;
        // No sample leaves the texture. This mode only keeps Mesa's software driver from filtering in 8-bit integers.
        let address_mode_w = wgpu::AddressMode::MirrorRepeat;
        let trilinear =
            wgpu::SamplerDescriptor { mag_filter: linear, min_filter: linear, address_mode_w, ..Default::default() };
        let placeholder = |access| {
            let format = if access == TexelAccess::Integer { TextureFormat::R8Uint } else { TextureFormat::R8Unorm };
            let size = (TextureDimension::D3, UVec3::ONE);
            texture(device, "volpage placeholder", size, format, TextureUsages::TEXTURE_BINDING)
        };
        let pipelines = Arc::new(Pipelines::new(device));
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            is_lost: false,
            pools: Pools::new(device, page_table_bytes),
            feedback: Feedback::new(device, 4 * pager.feedback_words() as u64),
            host_layout: pipelines.group_layout(host_layout(), ShaderStages::FRAGMENT | ShaderStages::COMPUTE),
            pipelines,
            uniforms: UniformRing::new(device),
            sampler: device.create_sampler(&trilinear),
            placeholders: TexelAccess::ALL.map(placeholder),
            palette: None,
            light_grids: HashMap::new(),
            ray_buffers: None,
            meshes: Vec::new(),
        })
    }

    pub(crate) fn is_alive(&mut self) -> bool {
        self.is_lost = self.is_lost || !accepts_writes(&self.queue, &self.pools.page_table);
        !self.is_lost
    }

    /// Lets go of what is no longer used, once all that has been prepared has been submitted.
    pub(crate) fn end_frame(&mut self, planner: &Planner) {
        self.uniforms.end_frame();
        self.meshes.retain(|buffers| buffers.mesh.strong_count() > 0);
        self.light_grids.retain(|&id, _| planner.keeps_grid(id));
    }

    /// The contents go through the queue, since mapping a buffer of a lost device panics.
    fn filled(&self, label: &str, contents: &[impl Pod], usage: BufferUsages) -> wgpu::Buffer {
        let buffer = buffer(&self.device, label, size_of_val(contents) as u64, usage | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        buffer
    }

    /// Makes new resources for a palette that has changed. Draws that were prepared before keep the old ones.
    pub(crate) fn upload_palette(&mut self, palette: &Palette) {
        if self.palette.as_ref().is_some_and(|held| held.revision == palette.revision) {
            return;
        }
        let row_bytes = 8 * RAMP_TEXELS as u32;
        let size = uvec3(RAMP_TEXELS as u32, palette.ramps.len() as u32 / row_bytes, 1);
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let ramps =
            texture(&self.device, "volpage ramps", (TextureDimension::D2, size), TextureFormat::Rgba16Float, usage);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: None };
        self.queue.write_texture(corner(&ramps, UVec3::ZERO), &palette.ramps, layout, extent(size));
        let knots = self.filled("volpage transfer functions", &palette.knots, BufferUsages::STORAGE);
        self.palette = Some(PaletteResources { revision: palette.revision, knots, ramps });
    }

    /// Makes a light grid's texture if there is none.
    pub(crate) fn light_grid(&mut self, id: GridId) -> &wgpu::TextureView {
        let copies = TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::STORAGE_BINDING | copies;
        let size = (TextureDimension::D3, id.size);
        let make = || texture(&self.device, "volpage light grid", size, TextureFormat::Rgba8Unorm, usage);
        self.light_grids.entry(id).or_insert_with(make)
    }

    pub(crate) fn mesh_buffers(&mut self, mesh: &Arc<Mesh>) -> &MeshBuffers {
        let known = self.meshes.iter().position(|buffers| buffers.mesh.as_ptr() == Arc::as_ptr(mesh));
        let index = known.unwrap_or_else(|| {
            let points: Vec<_> = mesh.vertices().iter().map(|vertex| vertex.to_array()).collect();
            let vertices = self.filled("volpage vertices", &points, BufferUsages::VERTEX);
            let indices = self.filled("volpage triangles", mesh.triangles(), BufferUsages::INDEX);
            self.meshes.push(MeshBuffers { mesh: Arc::downgrade(mesh), vertices, indices });
            self.meshes.len() - 1
        });
        &self.meshes[index]
    }
}

/// Whether the device is alive. The callback for a lost device is the host's, but a refused write tells the same. The
/// write is of a zero to page 0, which stays zero.
pub(crate) fn accepts_writes(queue: &wgpu::Queue, page_table: &wgpu::Buffer) -> bool {
    queue.write_buffer_with(page_table, 0, WORD).map(|mut word| word.copy_from_slice(&[0; 4])).is_some()
}
