use parking_lot::Mutex;
use rayon::prelude::*;
use volpage_octree::{BrickId, Region};

use crate::error::UnnamedError;
use crate::{BrickSource, Layer, SourceError};

/// Bricks are read side by side until their rows are this long, since scattered short writes miss the cache.
const RUN_BYTES: usize = 256;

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
    let named = |fault: UnnamedError| fault.named(source.name());
    let octree = info.validate().map_err(|error| named(UnnamedError::damaged(error)))?;
    if level >= octree.levels() {
        let coarsest = octree.root().level;
        return Err(named(UnnamedError::out_of_range(format_args!(
            "there is no level {level}: the coarsest is {coarsest}"
        ))));
    }
    info.check_layer(layer)
        .and_then(|()| info.check_region(octree.level_dims(level), region, voxels))
        .map_err(named)?;

    // A task takes a row of bricks along x. Its part of the output is a band of rows in each of some slices.
    let edge = info.brick_size.edge();
    let voxel_bytes = info.voxel_type.bytes();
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

    let run_edge = edge * (RUN_BYTES / voxel_bytes / edge as usize).max(1) as u32;
    let spare_buffers = Mutex::new(Vec::<Vec<u8>>::new());
    // Empty rows of bricks cost next to nothing and full ones a lot, so each must be free to go to an idle thread.
    tasks.into_par_iter().with_max_len(1).try_for_each(|(part, mut bands)| {
        let mut held = spare_buffers.lock().pop().unwrap_or_default();
        let mut copies = Vec::new();
        for run in part.tiles(glam::UVec3::new(run_edge, edge, edge)) {
            let mut end = 0;
            copies.clear();
            for brick in octree.bricks_in(level, run) {
                let bordered = octree.bordered(brick);
                let wanted = octree.interior(brick).intersection(run);
                let start = end;
                end += info.region_bytes(bordered) as usize;
                held.resize(end.max(held.len()), 0);
                source.prefetch(layer, brick, &mut following(region.coarsened(edge), brick), &|_| true)?;
                source.read(layer, brick, &mut held[start..end])?;
                copies.push(BrickCopy {
                    from: start + bordered.index_of(wanted.min) as usize * voxel_bytes,
                    to: (wanted.min.x - part.min.x) as usize * voxel_bytes,
                    length: wanted.size().x as usize * voxel_bytes,
                    row_step: bordered.size().x as usize * voxel_bytes,
                    slice_rows: bordered.size().y as usize,
                });
            }
            for (z, band) in bands.iter_mut().enumerate() {
                copies.iter().for_each(|copy| copy.copy_slice(&held, z, band, row_bytes));
            }
        }
        spare_buffers.lock().push(held);
        Ok(())
    })
}

/// Where the wanted rows of a brick lie in what was read, and where they go in a row of the output, in bytes.
struct BrickCopy {
    from: usize,
    to: usize,
    length: usize,
    row_step: usize,
    slice_rows: usize,
}

impl BrickCopy {
    fn copy_slice(&self, held: &[u8], z: usize, band: &mut [u8], row_bytes: usize) {
        let from = held[self.from + z * self.slice_rows * self.row_step..].chunks(self.row_step);
        let rows = band[self.to..].chunks_mut(row_bytes).zip(from);
        // At the commonest lengths, a call would cost more than the copy.
        match self.length {
            32 => rows.for_each(|(to, from)| to[..32].copy_from_slice(&from[..32])),
            64 => rows.for_each(|(to, from)| to[..64].copy_from_slice(&from[..64])),
            length => rows.for_each(|(to, from)| to[..length].copy_from_slice(&from[..length])),
        }
    }
}

/// The `bricks` that come after `brick`, x fastest.
fn following(bricks: Region, brick: BrickId) -> impl Iterator<Item = BrickId> {
    let next = move |at: &glam::UVec3| {
        let in_row = at.with_x(at.x + 1);
        let row = at.with_x(bricks.min.x).with_y(at.y + 1);
        [in_row, row, bricks.min.with_z(at.z + 1)].into_iter().find(|&next| bricks.contains(next))
    };
    std::iter::successors(Some(brick.position), next).skip(1).map(move |at| BrickId::new(brick.level, at))
}
