//! A look's regions of interest as `regions.wgsl` takes them.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat4};
use volpage_scene::Roi;

use super::params::{Body, Params, Rays};
use super::variant::Switches;

/// `RegionBox` in `volume.wgsl`. A test holds the two against each other.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RegionBox {
    pub(crate) to_box: [[f32; 4]; 3],
    pub(crate) padding: [u32; 3],
    pub(crate) level: u32,
}

impl RegionBox {
    fn new(to_box: DAffine3, level: u32) -> Self {
        let rows = DMat4::from(to_box);
        Self { to_box: [0, 1, 2].map(|row| rows.row(row).as_vec4().to_array()), level, ..Self::zeroed() }
    }
}

impl Params {
    /// Once it is aimed. Rays take no level finer than `finest_level` in them. If none can raise a ray's level, the draw
    /// keeps the pipeline that knows nothing of regions.
    pub(crate) fn set_regions(&mut self, regions: &[Roi], finest_level: u32, body: &Body, rays: &Rays) {
        if regions.iter().all(|region| region.level.max(finest_level) >= self.coarsest_level) {
            return;
        }
        let to_world = (rays.to_anchored * body.placement).inverse();
        self.regions.fill(RegionBox { level: u32::MAX, ..RegionBox::zeroed() });
        for (slot, region) in self.regions.iter_mut().zip(regions) {
            *slot = RegionBox::new(region.to_world.inverse() * to_world, region.level.max(finest_level));
        }
        self.regions.sort_by_key(|region| region.level);
        self.switches = self.switches.with(Switches::REGIONS, true);
    }
}
