use rayon::prelude::*;
use volpage_octree::{BrickId, Region};

use crate::error::Fault;
use crate::{BrickSource, Layer, SourceError};

/// Reads `region` of a level into `voxels`, x fastest and in the stored type, on every core.
///
/// `region` counts voxels of that level. Only the bricks that overlap it are read.
pub fn read_region(
    source: &dyn BrickSource,
    layer: Layer,
    level: u32,
    region: Region,
    voxels: &mut [u8],
) -> Result<(), SourceError> {
    let info = source.info();
    let named = |fault: Fault| fault.named(source.name());
    let octree = info.validate().map_err(|error| named(Fault::damaged(error)))?;
    if level >= octree.levels() {
        let coarsest = octree.root().level;
        return Err(named(Fault::out_of_range(format_args!("there is no level {level}: the coarsest is {coarsest}"))));
    }
    info.check_layer(layer)
        .and_then(|()| info.check_region(octree.level_dims(level), region, voxels))
        .map_err(named)?;

    // A task takes a row of bricks along x. Its part of the output is a band of rows in each of some slices.
    let (edge, voxel_bytes) = (info.brick_size.edge(), info.voxel_type.bytes());
    let row_bytes = region.size().x as usize * voxel_bytes;
    let parts = region.tiles(glam::UVec3::new(region.max.x, edge, edge));
    let mut tasks: Vec<(Region, Vec<&mut [u8]>)> = parts.map(|part| (part, Vec::new())).collect();
    let mut rest = voxels;
    for slab in tasks.chunk_by_mut(|a, b| a.0.min.z == b.0.min.z) {
        for _ in 0..slab[0].0.size().z {
            for (part, bands) in &mut *slab {
                bands.extend(rest.split_off_mut(..part.size().y as usize * row_bytes));
            }
        }
    }

    tasks.into_par_iter().try_for_each_init(Vec::new, |held, (part, mut bands)| {
        for brick in octree.bricks_in(level, part) {
            let (bordered, wanted) = (octree.bordered(brick), octree.interior(brick).intersection(part));
            held.resize(info.region_bytes(bordered) as usize, 0);
            source.prefetch(layer, brick, &mut following(region.coarsened(edge), brick), &|_| true)?;
            source.read(layer, brick, held)?;
            let length = wanted.size().x as usize * voxel_bytes;
            for row in wanted.rows() {
                let within = row - part.min;
                let to = within.y as usize * row_bytes + within.x as usize * voxel_bytes;
                let from = bordered.index_of(row) as usize * voxel_bytes;
                bands[within.z as usize][to..to + length].copy_from_slice(&held[from..from + length]);
            }
        }
        Ok(())
    })
}

/// The `bricks` that come after `brick`, x fastest.
fn following(bricks: Region, brick: BrickId) -> impl Iterator<Item = BrickId> {
    let next = move |at: &glam::UVec3| {
        let (in_row, row) = (at.with_x(at.x + 1), at.with_x(bricks.min.x).with_y(at.y + 1));
        [in_row, row, bricks.min.with_z(at.z + 1)].into_iter().find(|&next| bricks.contains(next))
    };
    std::iter::successors(Some(brick.position), next).skip(1).map(move |at| BrickId::new(brick.level, at))
}
