//! Gathers a box from the traces that cross it, in the file's order, with neighbours in one read.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::{UVec3, uvec3};
use volpage_store::octree::Region;
use volpage_store::{Layer, SourceError, Storage, VolumeInfo, VoxelReader};

use super::index::TraceIndex;
use super::samples::{decode, empty_value};
use super::traces::{BRIDGED_GAP_BYTES, BUFFER_BYTES, Traces};
use crate::text::display_path;

/// The largest box that is read at once, which bounds the list of traces and keeps a piece of one inside the buffer.
const PART: UVec3 = uvec3(BUFFER_BYTES as u32 / 8, 128, 128);

pub(super) struct SegyReader {
    pub(super) info: VolumeInfo,
    pub(super) traces: Traces,
    pub(super) index: TraceIndex,
    pub(super) narrowed: Arc<AtomicBool>,
}

impl SegyReader {
    /// Fills `part` of the `voxels` of `region`, and tells whether a value changed.
    fn read_part(&self, part: Region, region: Region, voxels: &mut [u8]) -> io::Result<bool> {
        let Traces { file, header, layout, .. } = &self.traces;
        let voxel_bytes = self.info.voxel_type.bytes();
        let sample_bytes = header.format.bytes() as u64;
        let size = part.size();
        let place = |at: UVec3| region.index_of(at) as usize * voxel_bytes;
        let row_bytes = size.x as usize * voxel_bytes;
        let piece_bytes = u64::from(size.x) * sample_bytes;
        let skipped = layout.header_bytes + u64::from(part.min.x) * sample_bytes;

        // Where each piece lies in the file and in the voxels.
        let mut pieces = Vec::new();
        self.index.any(part, |trace, cell| {
            pieces.push((layout.offset_of(trace.into()) + skipped, place(uvec3(part.min.x, cell.x, cell.y))));
            false
        })?;
        if pieces.len() < (size.y * size.z) as usize {
            // The bytes of 0.0 are zeros, which serve the narrower types too.
            let empty = empty_value(header.format).to_le_bytes()[..voxel_bytes].repeat(size.x as usize);
            part.rows().for_each(|at| voxels[place(at)..][..row_bytes].copy_from_slice(&empty));
        }
        pieces.sort_unstable();

        let mut buffer = Vec::new();
        let mut changed = false;
        for near in pieces.chunk_by(|a, b| b.0 - a.0 - piece_bytes <= BRIDGED_GAP_BYTES) {
            let mut rest = near;
            while let Some(&(start, _)) = rest.first() {
                let together;
                (together, rest) =
                    rest.split_at(rest.partition_point(|piece| piece.0 + piece_bytes - start <= BUFFER_BYTES));
                buffer.resize((together[together.len() - 1].0 + piece_bytes - start) as usize, 0);
                file.read_at(start, &mut buffer)?;
                for &(offset, at) in together {
                    let samples = &mut buffer[(offset - start) as usize..][..piece_bytes as usize];
                    changed |= decode(header.format, header.endian, samples, &mut voxels[at..][..row_bytes]);
                }
            }
        }
        Ok(changed)
    }

    fn failed(&self, error: io::Error) -> SourceError {
        SourceError::io(display_path(&self.traces.path), &error)
    }
}

impl VoxelReader for SegyReader {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, _: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        for tile in Region::whole(region.size()).tiles(PART) {
            let changed = self.read_part(Region::new(region.min + tile.min, region.min + tile.max), region, voxels);
            self.narrowed.fetch_or(changed.map_err(|error| self.failed(error))?, Ordering::Relaxed);
        }
        Ok(())
    }

    fn uniform_value(&self, _: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        let has_trace = self.index.any(region, |_, _| true).map_err(|error| self.failed(error))?;
        Ok((!has_trace).then(|| empty_value(self.traces.header.format)))
    }
}
