//! The first pass of a packed build: the range of a layer's values.

use volpage_octree::Region;

use super::VoxelReader;
use crate::voxel::{Voxel, with_voxel};
use crate::{Layer, SourceError};

/// What one thread reads at once.
const PART_BYTES: u64 = 1 << 20;

pub(super) const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

pub(super) fn range_union(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The least and greatest finite stored value of `region`, or [`NO_RANGE`].
pub(super) fn range_of(input: &dyn VoxelReader, layer: Layer, region: Region) -> Result<[f64; 2], SourceError> {
    fn finite(values: impl Iterator<Item = f32>) -> [f64; 2] {
        values.filter(|value| value.is_finite()).fold(NO_RANGE, |range, value| range_union(range, [value.into(); 2]))
    }
    let info = input.info();
    if let Some(value) = input.uniform_value(layer, region)? {
        return Ok(finite([value].into_iter()));
    }
    if info.region_bytes(region) <= PART_BYTES {
        let mut bytes = vec![0; info.region_bytes(region) as usize];
        input.read(layer, region, &mut bytes)?;
        return Ok(with_voxel!(info.voxel_type, V => {
            let voxels: &[V] = bytemuck::cast_slice(&bytes);
            match V::extremes(voxels).0 {
                Some(range) if range.iter().all(|end| end.is_finite()) => range.map(f64::from),
                _ => finite(voxels.iter().map(|voxel| voxel.get())),
            }
        }));
    }
    // Parts stay long in x, as the rows of an input file are.
    let axis = region.size().with_x(region.size().x / 16).max_position();
    let [low, high] = super::uniform::split(region, axis);
    let (low, high) = rayon::join(|| range_of(input, layer, low), || range_of(input, layer, high));
    Ok(range_union(low?, high?))
}
