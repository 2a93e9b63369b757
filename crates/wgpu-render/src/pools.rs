use glam::UVec3;
use volpage_brick_cache::policy::PoolId;
use volpage_brick_cache::{Plan, PoolChange, PoolLayout, TexelFormat};
use wgpu::{Features, TextureFormat, TextureUsages};

/// How a pool's texels are held on one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TexelAccess {
    /// Floats or normalised integers that a sampler can filter.
    Filterable,
    /// Floats that can only be loaded.
    Float,
    /// Integers that can only be loaded. They keep all 16 bits where `R16Unorm` is not to be had.
    Integer,
}

pub(crate) struct PoolTextures {
    pub(crate) layout: PoolLayout,
    pub(crate) access: TexelAccess,
    /// Takes a texel, as the shader reads it, back to the integer or float that was uploaded.
    pub(crate) texel_scale: f32,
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
            other => unreachable!("{other:?} has no texture format"),
        };
        let texture = |label, format, per_slot: u32| {
            let descriptor = wgpu::TextureDescriptor {
                label: Some(label),
                size: extent(layout.slots * per_slot),
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D3,
                format,
                usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC,
                view_formats: &[],
            };
            device.create_texture(&descriptor).create_view(&Default::default())
        };
        let texels = texture("volpage brick pool", format, layout.slot_texels());
        let cells = texture("volpage cell distances", TextureFormat::R8Uint, layout.slot_cells());
        Self { layout, access, texel_scale, texels, cells }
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
            page_table: crate::device::buffer(device, "volpage page table", page_table_bytes, usage),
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
        let write = |target, size: UVec3, bytes: &[u8]| {
            let bytes_per_row = Some(bytes.len() as u32 / (size.y * size.z));
            let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: Some(size.y) };
            queue.write_texture(target, bytes, layout, extent(size));
        };
        for upload in plan.uploads() {
            write(textures(upload.pool).texels_at(upload.slot), upload.size(), upload.texels());
        }
        for cells in plan.cell_writes() {
            write(textures(cells.pool).cells_at(cells.slot), cells.size, cells.distances);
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
            let [texels, cells] = [layout.slot_texels(), layout.slot_cells()].map(|edge| extent(UVec3::splat(edge)));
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

fn extent(size: UVec3) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z }
}

fn corner(view: &wgpu::TextureView, UVec3 { x, y, z }: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
    wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z }, ..view.texture().as_image_copy() }
}
