//! Finding the space that has one value, which a build passes over.

use volpage_octree::Region;

use super::VoxelReader;
use crate::{Layer, SourceError};

/// Cuts a box in two across its longest axis, unless it is one cell.
pub(super) fn bisect(region: Region) -> Option<[Region; 2]> {
    Some(split(region, region.size().max_position())).filter(|[low, _]| !low.is_empty())
}

/// Cuts a box in two across `axis`.
pub(super) fn split(region: Region, axis: usize) -> [Region; 2] {
    let middle = region.min[axis] + region.size()[axis] / 2;
    let mut low = region;
    let mut high = region;
    low.max[axis] = middle;
    high.min[axis] = middle;
    [low, high]
}

/// Whether all of a layer but about `max_bytes` is known to be uniform.
pub(super) fn is_sparse(input: &dyn VoxelReader, layer: Layer, max_bytes: u64) -> Result<bool, SourceError> {
    // Small enough for thousands of separate objects to pass, and large enough to refuse a dense input at once.
    let part_bytes = max_bytes >> 18;
    let mut open = vec![Region::whole(input.info().dims)];
    let mut dense_bytes = 0;
    while let Some(region) = open.pop().filter(|_| dense_bytes <= max_bytes) {
        if input.uniform_value(layer, region)?.is_none() {
            let bytes = input.info().region_bytes(region);
            match bisect(region) {
                Some(halves) if bytes > part_bytes => open.extend(halves),
                _ => dense_bytes += bytes,
            }
        }
    }
    Ok(dense_bytes <= max_bytes)
}
