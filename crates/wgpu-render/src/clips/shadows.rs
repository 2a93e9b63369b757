use std::collections::HashMap;

use glam::{DMat3, UVec3};
use volpage_brick_cache::PlayerId;
use volpage_octree::Region;
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use super::super::RenderError;
use super::super::device::{corner, extent, require, size_of_texture, texture};
use super::super::wgpu;
use super::play::Play;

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

/// The light grid that a draw needs.
pub(crate) struct Shadows {
    /// Whose, and at which level.
    pub(super) key: (PlayerId, u32),
    pub(super) size: UVec3,
    pub(super) lighting: Lighting,
}

struct Grid {
    texture: wgpu::TextureView,
    holds: Option<Lighting>,
    used_frame: u64,
}

impl Grid {
    fn new(device: &wgpu::Device, size: UVec3) -> Self {
        let usage = TextureUsages::TEXTURE_BINDING
            | TextureUsages::STORAGE_BINDING
            | TextureUsages::COPY_SRC
            | TextureUsages::COPY_DST;
        let texture =
            texture(device, "volpage light grid", (TextureDimension::D3, size), TextureFormat::Rgba8Unorm, usage);
        Self { texture, holds: None, used_frame: 0 }
    }

    /// One of `grids` that is not in use in `frame`, or else a new one.
    fn spare<'a>(grids: &'a mut Vec<Self>, device: &wgpu::Device, size: UVec3, frame: u64) -> &'a mut Self {
        let index = grids
            .iter()
            .position(|grid| grid.used_frame < frame && size_of_texture(&grid.texture) == size)
            .unwrap_or_else(|| {
                grids.push(Self::new(device, size));
                grids.len() - 1
            });
        grids[index].used_frame = frame;
        &mut grids[index]
    }
}

/// How much light reaches each voxel of a level, for each player that is in sight.
pub(crate) struct LightGrids {
    /// A player has several if its instances are turned in several ways.
    grids: HashMap<(PlayerId, u32), Vec<Grid>>,
    /// Each has copies of the grids of one mixture, which can bind only one texture.
    atlases: Vec<Grid>,
    /// Bound where there are no shadows.
    pub(super) unused: wgpu::TextureView,
}

impl LightGrids {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        Self { grids: HashMap::new(), atlases: Vec::new(), unused: Grid::new(device, UVec3::ONE).texture }
    }

    /// The grid, and whether the caller must fill it.
    pub(super) fn take(&mut self, device: &wgpu::Device, shadows: &Shadows, frame: u64) -> (wgpu::TextureView, bool) {
        let grids = self.grids.entry(shadows.key).or_default();
        let grid = match grids.iter().position(|grid| grid.holds == Some(shadows.lighting)) {
            Some(index) => &mut grids[index],
            None => Grid::spare(grids, device, shadows.size, frame),
        };
        grid.used_frame = frame;
        (grid.texture.clone(), grid.holds.replace(shadows.lighting) != Some(shadows.lighting))
    }

    /// One texture with all of `grids`. Each one's uniforms are told where it is.
    pub(crate) fn gather(
        &mut self,
        device: &wgpu::Device,
        mut grids: Vec<(wgpu::TextureView, &mut Play)>,
        frame: u64,
        encoder: &mut Option<wgpu::CommandEncoder>,
    ) -> Result<wgpu::TextureView, RenderError> {
        let cell = grids.iter().map(|(grid, _)| size_of_texture(grid)).fold(UVec3::ONE, UVec3::max);
        if grids.len() < 2 {
            grids.iter_mut().for_each(|(_, play)| play.find_light_at(UVec3::ZERO, cell, cell));
            return Ok(grids.pop().map_or_else(|| self.unused.clone(), |(grid, _)| grid));
        }
        // Doubling keeps the sizes few, so that atlases are used again.
        let mut cells = UVec3::ONE;
        while (cells.element_product() as usize) < grids.len() {
            let shortest = (cells * cell).min_position();
            cells[shortest] *= 2;
        }
        let whole = cells * cell;
        let most = device.limits().max_texture_dimension_3d;
        require([("max_texture_dimension_3d", most.into(), whole.max_element().into())])?;
        let atlas = &Grid::spare(&mut self.atlases, device, whole, frame).texture;
        let encoder = encoder.get_or_insert_with(|| device.create_command_encoder(&Default::default()));
        for ((grid, play), at) in grids.into_iter().zip(Region::whole(cells).cells()) {
            play.find_light_at(at * cell, size_of_texture(&grid), whole);
            encoder.copy_texture_to_texture(
                corner(&grid, UVec3::ZERO),
                corner(atlas, at * cell),
                extent(size_of_texture(&grid)),
            );
        }
        Ok(atlas.clone())
    }

    pub(crate) fn drop_idle(&mut self, frame: u64) {
        for grids in self.grids.values_mut().chain([&mut self.atlases]) {
            grids.retain(|grid| grid.used_frame + IDLE_UPDATES >= frame);
        }
        self.grids.retain(|_, grids| !grids.is_empty());
    }
}
