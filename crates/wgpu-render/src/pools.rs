//! The brick pools and the page table on the device.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use glam::{UVec2, UVec3};
use volpage_brick_cache::policy::PoolId;
use volpage_brick_cache::store::Packing;
use volpage_brick_cache::{Plan, PoolChange, PoolLayout, TexelFormat};
use volpage_shaders::{DeviceProfile, TexelAccess};
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use super::device::{buffer, corner, extent, texture};
use super::staging::{Staging, StagingLimits, TextureWrite};
use super::wgpu;

pub(crate) struct PoolTextures {
    layout: PoolLayout,
    pub(crate) texels: wgpu::TextureView,
    pub(crate) cells: wgpu::TextureView,
}

fn texture_format(format: TexelFormat, access: TexelAccess) -> TextureFormat {
    match format {
        TexelFormat::U8 => TextureFormat::R8Unorm,
        TexelFormat::U16 if access == TexelAccess::Integer => TextureFormat::R16Uint,
        TexelFormat::U16 => TextureFormat::R16Unorm,
        TexelFormat::F16 => TextureFormat::R16Float,
        TexelFormat::F32 => TextureFormat::R32Float,
        TexelFormat::U8x4 => TextureFormat::Rgba8Unorm,
        TexelFormat::Packed(Packing::Bc4) => TextureFormat::Bc4RUnorm,
        TexelFormat::Packed(Packing::Pvtc) => TextureFormat::Bc1RgbaUnorm,
        TexelFormat::Packed(Packing::Epvtc) => TextureFormat::Bc2RgbaUnorm,
        TexelFormat::Packed(Packing::Pvtc7) => TextureFormat::Bc7RgbaUnorm,
        other => unreachable!("{other:?} has no texture format"),
    }
}

/// What `make` makes, unless the device reports an error meanwhile. The host's error callback does not see that error.
fn unless_refused<T>(device: &wgpu::Device, make: impl FnOnce() -> T) -> Option<T> {
    // A view of a texture that could not be allocated is a validation error.
    let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let memory = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
    let made = make();
    // A native device knows at once.
    let has_error = |scope: wgpu::ErrorScopeGuard| {
        matches!(pin!(scope.pop()).poll(&mut Context::from_waker(Waker::noop())), Poll::Ready(Some(_)))
    };
    let errors = [memory, validation].map(has_error);
    (errors == [false; 2]).then_some(made)
}

impl PoolTextures {
    /// `None` if the device has no room for them.
    fn new(device: &wgpu::Device, profile: &DeviceProfile, layout: PoolLayout) -> Option<Self> {
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
        let of_slots = |label, format, per_slot: UVec3| {
            texture(device, label, (TextureDimension::D3, layout.slots * per_slot), format, usage)
        };
        let format = texture_format(layout.format, profile.access(layout.format));
        unless_refused(device, || Self {
            layout,
            texels: of_slots("volpage brick pool", format, layout.slot_texels()),
            cells: of_slots("volpage cell distances", TextureFormat::R8Uint, UVec3::splat(layout.slot_cells())),
        })
    }

    fn texels_at(&self, slot: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
        corner(&self.texels, slot * self.layout.slot_texels())
    }

    fn cells_at(&self, slot: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
        corner(&self.cells, slot * self.layout.slot_cells())
    }
}

pub(crate) struct Pools {
    pools: Vec<Option<PoolTextures>>,
    pub(crate) page_table: wgpu::Buffer,
    pub(crate) staging: Staging,
}

impl Pools {
    pub(crate) fn new(device: &wgpu::Device, page_table_bytes: u64) -> Self {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST;
        let page_table = buffer(device, "volpage page table", page_table_bytes, usage);
        Self { pools: Vec::new(), page_table, staging: Staging::default() }
    }

    pub(crate) fn get(&self, pool: PoolId) -> &PoolTextures {
        self.pools[pool.0].as_ref().expect("a plan gives a pool its shape before anything names it")
    }

    /// Gives the pools the shapes of a plan. If one cannot be allocated, it drops them all and returns that one.
    pub(crate) fn reshape(
        &mut self,
        (device, queue): (&wgpu::Device, &wgpu::Queue),
        profile: &DeviceProfile,
        plan: &Plan,
    ) -> Result<(), PoolId> {
        for PoolChange { pool, layout, moves, .. } in plan.pool_changes() {
            self.pools.resize_with(self.pools.len().max(pool.0 + 1), || None);
            let old = self.pools[pool.0].take().filter(|_| !moves.is_empty());
            if layout.slots == UVec3::ZERO {
                continue;
            }
            let Some(new) = PoolTextures::new(device, profile, *layout) else {
                self.pools.clear();
                return Err(*pool);
            };
            if let Some(old) = old {
                let mut encoder = device.create_command_encoder(&Default::default());
                let [texels, cells] = [layout.slot_texels(), UVec3::splat(layout.slot_cells())].map(extent);
                for &[from, to] in moves {
                    encoder.copy_texture_to_texture(old.texels_at(from), new.texels_at(to), texels);
                    encoder.copy_texture_to_texture(old.cells_at(from), new.cells_at(to), cells);
                }
                queue.submit([encoder.finish()]);
            }
            self.pools[pool.0] = Some(new);
        }
        Ok(())
    }

    /// Uploads a plan's bricks, cells and pages. Only a blocking update `may_wait` for the GPU.
    pub(crate) fn upload(
        &mut self,
        gpu: (&wgpu::Device, &wgpu::Queue),
        plan: &Plan,
        budget_bytes: u64,
        may_wait: bool,
    ) {
        let mut staging = std::mem::take(&mut self.staging);
        let bricks = plan.uploads().iter().map(|upload| {
            let PoolTextures { layout, texels, .. } = self.get(upload.pool);
            let slot = layout.slot_texels();
            TextureWrite {
                texture: texels,
                slot: slot.truncate(),
                origin: upload.slot * slot,
                size: upload.size(),
                bytes: upload.texels(),
            }
        });
        let cells = plan.cell_writes().map(|write| {
            let PoolTextures { layout, cells, .. } = self.get(write.pool);
            let slot = layout.slot_cells();
            TextureWrite {
                texture: cells,
                slot: UVec2::splat(slot),
                origin: write.slot * slot,
                size: write.size,
                bytes: write.distances,
            }
        });
        let texture_kinds = 2 * self.pools.iter().flatten().count() as u64;
        let limits = StagingLimits { budget_bytes, texture_kinds, may_wait };
        staging.upload(gpu, limits, bricks.chain(cells).collect(), (&self.page_table, plan.page_writes().collect()));
        self.staging = staging;
    }
}
