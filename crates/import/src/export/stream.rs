//! Moves a region to a file in chunks, so that decoding, writing and flushing to disk all go on at once.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::mpsc;
use std::{panic, thread};

use glam::UVec3;
use volpage_store::octree::Region;
use volpage_store::{BrickSource, Channel, Layer, SourceError, read_region};

/// The most stored voxels in a chunk.
const CHUNK_BYTES: u64 = 8 << 20;
/// The number of chunks in flight: one being decoded, one being written, and one to even out their pace.
const CHUNKS: usize = 3;
/// The most rows of bricks in a chunk. Reading keeps a record for each, which in a thin region outweighs the voxels.
const CHUNK_BRICK_ROWS: u64 = 1024;
/// The voxels that are converted to f32 at once.
const CONVERTED_VOXELS: usize = 64 << 10;

/// An export's error, on its way up to the code that knows the target.
pub(super) enum ExportFailure {
    Source(SourceError),
    Output(io::Error),
    Cancelled,
}

impl From<io::Error> for ExportFailure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

pub(super) struct ExportJob<'a> {
    pub(super) source: &'a dyn BrickSource,
    pub(super) layer: Layer,
    pub(super) level: u32,
    pub(super) region: Region,
    pub(super) header_bytes: u64,
    /// The channel whose physical values are written as f32. With none, the stored bytes are written.
    pub(super) converted: Option<&'a Channel>,
}

impl ExportJob<'_> {
    pub(super) fn run(
        &self,
        file: &File,
        progress: &mut dyn FnMut(f64) -> Result<(), ExportFailure>,
    ) -> Result<(), ExportFailure> {
        let info = self.source.info();
        let chunk_size = chunk_size(self.region, info.brick_size.edge(), info.voxel_type.bytes());
        thread::scope(|scope| {
            let (to_write, decoded) = mpsc::channel::<(Region, Vec<u8>)>();
            let (to_reuse, written) = mpsc::channel();
            let (to_flush, unflushed) = mpsc::sync_channel(1);
            // The commit waits for the disk, which has little left to do if it has been working all along.
            let flusher = scope.spawn(move || unflushed.into_iter().try_for_each(|()| flush(file)));
            let writer = scope.spawn(move || {
                decoded.into_iter().try_for_each(|(chunk, voxels)| {
                    self.write(file, chunk, &voxels)?;
                    // These sends fail only if a flush is due already, or if the other end has stopped and says why
                    // itself.
                    let _ = (to_flush.try_send(()), to_reuse.send(voxels));
                    Ok(())
                })
            });

            // Both the buffers and the sending end early if the writer fails.
            let buffers = std::iter::repeat_n(Vec::new(), CHUNKS).chain(written);
            let mut done = 0;
            for (chunk, mut voxels) in self.region.tiles(chunk_size).zip(buffers) {
                let bytes = info.region_bytes(chunk) as usize;
                voxels.reserve_exact(bytes.saturating_sub(voxels.len()));
                voxels.resize(bytes, 0);
                read_region(self.source, self.layer, self.level, chunk, &mut voxels).map_err(ExportFailure::Source)?;
                if to_write.send((chunk, voxels)).is_err() {
                    break;
                }
                done += chunk.count();
                progress(done as f64 / self.region.count() as f64)?;
            }
            drop(to_write);
            for helper in [writer, flusher] {
                helper.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?;
            }
            Ok(())
        })
    }

    /// Writes each run of the chunk's rows that follow each other in the file.
    fn write(&self, mut file: &File, chunk: Region, voxels: &[u8]) -> io::Result<()> {
        let size = chunk.size();
        let whole = self.region.size();
        let stored_type = self.source.info().voxel_type;
        let rows_per_run = match (size.x == whole.x, size.y == whole.y) {
            (true, true) => size.y as usize * size.z as usize,
            (true, false) => size.y as usize,
            (false, _) => 1,
        };
        let runs = voxels.chunks_exact(rows_per_run * size.x as usize * stored_type.bytes());
        let written_bytes = if self.converted.is_some() { size_of::<f32>() } else { stored_type.bytes() };
        let mut values = Vec::new();
        let mut physical = Vec::new();
        for (first, run) in chunk.rows().step_by(rows_per_run).zip(runs) {
            file.seek(SeekFrom::Start(self.header_bytes + self.region.index_of(first) * written_bytes as u64))?;
            let Some(channel) = self.converted else {
                file.write_all(run)?;
                continue;
            };
            for stored in run.chunks(CONVERTED_VOXELS * stored_type.bytes()) {
                values.resize(stored.len() / stored_type.bytes(), 0.0);
                stored_type.decode(stored, &mut values);
                physical.clear();
                physical.extend(values.iter().map(|&value| (channel.physical(value.into()) as f32).to_le_bytes()));
                file.write_all(physical.as_flattened())?;
            }
        }
        Ok(())
    }
}

/// Waits for the disk, and then lets the system reuse the written pages. Fresh ones can cost more than the decoding, and a
/// large export would push everything else out of the page cache.
fn flush(file: &File) -> io::Result<()> {
    file.sync_data()?;
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    Ok(())
}

/// The grid that cuts `region` into chunks. It runs along the faces of bricks, so that no brick is read twice, and a
/// chunk grows along x, then y, then z, so that the runs in the file are long.
fn chunk_size(region: Region, edge: u32, voxel_bytes: usize) -> UVec3 {
    let size = region.size().as_u64vec3();
    let bricks = region.coarsened(edge).size().as_u64vec3();
    let mut chunk = UVec3::splat(edge);
    let mut extent = size.min(UVec3::splat(edge).as_u64vec3());
    for (axis, max_bricks) in [u64::MAX, CHUNK_BRICK_ROWS, CHUNK_BRICK_ROWS / bricks.y].into_iter().enumerate() {
        extent[axis] = 1;
        let room = CHUNK_BYTES / (extent.element_product() * voxel_bytes as u64);
        if size[axis] > room || bricks[axis] > max_bricks {
            chunk[axis] *= (room / u64::from(edge)).min(max_bricks).max(1) as u32;
            break;
        }
        (chunk[axis], extent[axis]) = (region.max[axis], size[axis]);
    }
    chunk
}

#[cfg(test)]
mod tests {
    use glam::uvec3;

    use super::*;

    #[test]
    fn chunks_are_small_and_share_no_brick_whatever_the_shape() {
        let long = 1 << 22;
        for size in [[512; 3], [long, 70, 70], [1, long, 1], [1, 1, long], [3, 9000, 9000], [5000, 5000, 2], [1; 3]] {
            for (edge, voxel_bytes) in [(16, 1), (32, 2), (64, 4)] {
                let region = Region::new(uvec3(100, 7, 10), uvec3(100, 7, 10) + UVec3::from_array(size));
                let mut bricks = 0;
                for chunk in region.tiles(chunk_size(region, edge, voxel_bytes)) {
                    let grid = chunk.coarsened(edge);
                    assert!(chunk.count() * voxel_bytes as u64 <= CHUNK_BYTES, "{chunk}");
                    assert!(u64::from(grid.size().y * grid.size().z) <= CHUNK_BRICK_ROWS, "{chunk}");
                    bricks += grid.count();
                }
                assert_eq!(bricks, region.coarsened(edge).count(), "{region}");
            }
        }
    }
}
