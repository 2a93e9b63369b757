use std::collections::HashMap;

use glam::{DMat3, UVec3};
use volpage_brick_cache::PlayerId;
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use crate::device::texture;

/// A grid that has not been drawn with for this many updates is dropped.
const IDLE_UPDATES: u64 = 16;

/// All that a grid's contents depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Lighting {
    /// The smoke's two frames, each with its weight and the plan that last changed it.
    pub(super) frames: [(u32, f32, u64); 2],
    pub(super) axes: DMat3,
    pub(super) look_revision: u64,
}

struct Grid {
    texture: wgpu::TextureView,
    holds: Option<Lighting>,
    used_frame: u64,
}

/// How much light reaches each voxel of a level, for each player that is in sight.
pub(crate) struct LightGrids {
    grids: HashMap<(PlayerId, u32), Grid>,
    /// Bound where there are no shadows.
    pub(super) unused: wgpu::TextureView,
}

fn grid_texture(device: &wgpu::Device, size: UVec3) -> wgpu::TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::STORAGE_BINDING;
    texture(device, "volpage light grid", (TextureDimension::D3, size), TextureFormat::Rgba8Unorm, usage)
}

impl LightGrids {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        Self { grids: HashMap::new(), unused: grid_texture(device, UVec3::ONE) }
    }

    /// A player's grid for a level of `size` voxels, and whether the caller must fill it.
    pub(super) fn take(
        &mut self,
        device: &wgpu::Device,
        key: (PlayerId, u32),
        size: UVec3,
        lighting: Lighting,
        frame: u64,
    ) -> (wgpu::TextureView, bool) {
        let grid = self.grids.entry(key).or_insert_with(|| Grid {
            texture: grid_texture(device, size),
            holds: None,
            used_frame: frame,
        });
        grid.used_frame = frame;
        (grid.texture.clone(), grid.holds.replace(lighting) != Some(lighting))
    }

    pub(crate) fn drop_idle(&mut self, frame: u64) {
        self.grids.retain(|_, grid| grid.used_frame + IDLE_UPDATES >= frame);
    }
}
