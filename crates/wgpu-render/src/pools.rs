use glam::UVec3;
use volpage_brick_cache::policy::PoolId;
use volpage_brick_cache::store::Packing;
use volpage_brick_cache::{Plan, PoolChange, PoolLayout, TexelFormat};
use wgpu::{Features, TextureDimension, TextureFormat, TextureUsages};

use super::device::{corner, extent, texture, write_texture};
use super::wgpu;

/// How a pool's texels are held on one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TexelAccess {
    /// Floats or normalised integers that a sampler can filter.
    Filterable,
    /// Floats that can only be loaded.
    Float,
    /// Integers that can only be loaded. They keep all 16 bits where `R16Unorm` is not to be had.
    Integer,
}

impl TexelAccess {
    pub(crate) const ALL: [Self; 3] = [Self::Filterable, Self::Float, Self::Integer];
}

pub(crate) struct PoolTextures {
    pub(crate) layout: PoolLayout,
    pub(crate) access: TexelAccess,
    /// Takes a texel, as the shader reads it, back to the integer or float that was uploaded.
    texel_scale: f32,
    pub(crate) texels: wgpu::TextureView,
    pub(crate) cells: wgpu::TextureView,
}

impl PoolTextures {
    fn new(device: &wgpu::Device, layout: PoolLayout) -> Self {
        let has = |feature| device.features().contains(feature);
        let (format, access, texel_scale) = match layout.format {
            TexelFormat::U8 => (TextureFormat::R8Unorm, TexelAccess::Filterable, 255.0),
            TexelFormat::U16 if has(Features::TEXTURE_FORMAT_16BIT_NORM) => {
                (TextureFormat::R16Unorm, TexelAccess::Filterable, 65_535.0)
            }
            TexelFormat::U16 => (TextureFormat::R16Uint, TexelAccess::Integer, 1.0),
            TexelFormat::F16 => (TextureFormat::R16Float, TexelAccess::Filterable, 1.0),
            TexelFormat::F32 if has(Features::FLOAT32_FILTERABLE) => {
                (TextureFormat::R32Float, TexelAccess::Filterable, 1.0)
            }
            TexelFormat::F32 => (TextureFormat::R32Float, TexelAccess::Float, 1.0),
            TexelFormat::U8x4 => (TextureFormat::Rgba8Unorm, TexelAccess::Filterable, 255.0),
            TexelFormat::Packed(Packing::Bc4) => (TextureFormat::Bc4RUnorm, TexelAccess::Filterable, 255.0),
            TexelFormat::Packed(Packing::Pvtc) => (TextureFormat::Bc1RgbaUnorm, TexelAccess::Filterable, 255.0),
            TexelFormat::Packed(Packing::Epvtc) => (TextureFormat::Bc2RgbaUnorm, TexelAccess::Filterable, 255.0),
            TexelFormat::Packed(Packing::Pvtc7) => (TextureFormat::Bc7RgbaUnorm, TexelAccess::Filterable, 255.0),
            other => unreachable!("{other:?} has no texture format"),
        };
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
        let of_slots = |label, format, per_slot: UVec3| {
            texture(device, label, (TextureDimension::D3, layout.slots * per_slot), format, usage)
        };
        let texels = of_slots("volpage brick pool", format, layout.slot_texels());
        let cells = of_slots("volpage cell distances", TextureFormat::R8Uint, UVec3::splat(layout.slot_cells()));
        Self { layout, access, texel_scale, texels, cells }
    }

    /// Whether a texel has three frames.
    pub(crate) fn holds_groups(&self) -> bool {
        match self.layout.format {
            TexelFormat::Packed(packing) => packing.frames() > 1,
            format => format == TexelFormat::U8x4,
        }
    }

    /// A texel's dot product with the first, plus the second, is what was uploaded of `frame`.
    pub(crate) fn pick(&self, frame: u32) -> ([f32; 4], f32) {
        let mut pick = [0.0; 4];
        pick[if self.holds_groups() { frame as usize % 3 } else { 0 }] = self.texel_scale;
        if self.layout.format != TexelFormat::Packed(Packing::Epvtc) {
            return (pick, 0.0);
        }
        // A GPU reads the correction code `c` as `c / 15`.
        pick[3] = 15.0;
        (pick, -f32::from(Packing::NO_CORRECTION))
    }

    fn texels_at(&self, slot: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
        corner(&self.texels, slot * self.layout.slot_texels())
    }

    fn cells_at(&self, slot: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
        corner(&self.cells, slot * self.layout.slot_cells())
    }
}

/// The brick pools and the page table on the device.
pub(crate) struct Pools {
    pools: Vec<Option<PoolTextures>>,
    pub(crate) page_table: wgpu::Buffer,
}

impl Pools {
    pub(crate) fn new(device: &wgpu::Device, page_table_bytes: u64) -> Self {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST;
        Self {
            pools: Vec::new(),
            page_table: super::device::buffer(device, "volpage page table", page_table_bytes, usage),
        }
    }

    pub(crate) fn get(&self, pool: PoolId) -> Option<&PoolTextures> {
        self.pools.get(pool.0)?.as_ref()
    }

    pub(crate) fn apply(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, plan: &Plan) {
        for change in plan.pool_changes() {
            self.reshape(device, queue, change);
        }
        let textures = |pool| self.get(pool).expect("a plan gives a pool its shape before it fills it");
        for upload in plan.uploads() {
            let pool = textures(upload.pool);
            write_texture(queue, &pool.texels, upload.slot * pool.layout.slot_texels(), upload.size(), upload.texels());
        }
        for cells in plan.cell_writes() {
            let pool = textures(cells.pool);
            write_texture(queue, &pool.cells, cells.slot * pool.layout.slot_cells(), cells.size, cells.distances);
        }
        for run in plan.page_writes() {
            queue.write_buffer(&self.page_table, 4 * run.first_word as u64, bytemuck::cast_slice(run.words));
        }
    }

    fn reshape(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, change: &PoolChange) {
        let PoolChange { pool, layout, moves, .. } = change;
        self.pools.resize_with(self.pools.len().max(pool.0 + 1), || None);
        let old = self.pools[pool.0].take().filter(|_| !moves.is_empty());
        let new = (layout.slots != UVec3::ZERO).then(|| PoolTextures::new(device, *layout));
        if let (Some(old), Some(new)) = (&old, &new) {
            let mut encoder = device.create_command_encoder(&Default::default());
            let [texels, cells] = [layout.slot_texels(), UVec3::splat(layout.slot_cells())].map(extent);
            for &[from, to] in moves {
                encoder.copy_texture_to_texture(old.texels_at(from), new.texels_at(to), texels);
                encoder.copy_texture_to_texture(old.cells_at(from), new.cells_at(to), cells);
            }
            // Submitted now, since writes to the queue go before whatever is submitted after them.
            queue.submit([encoder.finish()]);
        }
        self.pools[pool.0] = new;
    }
}
