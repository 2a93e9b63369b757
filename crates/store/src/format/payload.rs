use std::cell::RefCell;

use glam::UVec3;
use volpage_codec::{BlockShape, CodecError, Compression, Compressor, Filter, Packing};

use super::{FileExtent, IndexEntry};
use crate::error::UnnamedError;
use crate::{Storage, Summary, VoxelType};

fn shape(voxel_type: VoxelType, size: UVec3) -> BlockShape {
    BlockShape { voxel_bytes: voxel_type.bytes(), dims: size.to_array().map(|n| n as usize) }
}

/// Packed blocks as plain bytes, since no filter makes them compress better.
fn block_shape(blocks: &[u8]) -> BlockShape {
    BlockShape { voxel_bytes: 1, dims: [blocks.len(), 1, 1] }
}

/// Turns bricks into payloads, keeping its working memory.
#[derive(Default)]
pub(crate) struct PayloadEncoder {
    compressor: Compressor,
    filtered: Vec<u8>,
    packed: Vec<u8>,
}

impl PayloadEncoder {
    /// Appends a brick's payload to `out`. The entry's offset counts from the start of `out`.
    pub(crate) fn encode(
        &mut self,
        compression: Compression,
        (voxel_type, size): (VoxelType, UVec3),
        summary: Summary,
        voxels: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<IndexEntry, CodecError> {
        let constant = match summary.uniform_value() {
            Some(value) if value.is_nan() => voxel_type.repeated_value(voxels),
            value => value,
        };
        if let Some(value) = constant {
            return Ok(IndexEntry::constant(value));
        }
        let shape = shape(voxel_type, size);
        let filter = match compression {
            Compression::Zstd => Filter::choose(shape, voxels),
            // Without an entropy coder, differences gain little.
            Compression::Lz4 | Compression::Lzo if shape.voxel_bytes > 1 => Filter::Planes,
            _ => Filter::None,
        };
        self.append(compression, (filter, shape), summary, voxels, out)
    }

    /// As [`encode`](Self::encode), for a packed brick.
    pub(crate) fn encode_blocks(
        &mut self,
        compression: Compression,
        summary: Summary,
        blocks: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<IndexEntry, CodecError> {
        if let Some(value) = summary.uniform_value() {
            return Ok(IndexEntry::constant(value));
        }
        self.append(compression, (Filter::None, block_shape(blocks)), summary, blocks, out)
    }

    fn append(
        &mut self,
        compression: Compression,
        (filter, shape): (Filter, BlockShape),
        summary: Summary,
        voxels: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<IndexEntry, CodecError> {
        let mut filtered = voxels;
        if filter != Filter::None {
            self.filtered.resize(voxels.len(), 0);
            filter.apply(shape, voxels, &mut self.filtered);
            filtered = &self.filtered;
        }
        self.compressor.compress(compression, filtered, &mut self.packed)?;
        let offset = out.len() as u64;
        if self.packed.len() >= voxels.len() {
            out.extend_from_slice(voxels);
            return Ok(IndexEntry::plain(FileExtent::of(offset, voxels), summary));
        }
        out.extend_from_slice(&self.packed);
        Ok(IndexEntry { extent: FileExtent::of(offset, &self.packed), summary, constant: None, compression, filter })
    }
}

/// Fills `voxels` with the brick that `entry` points to.
pub(crate) fn read_payload(
    storage: &dyn Storage,
    entry: &IndexEntry,
    (voxel_type, size): (VoxelType, UVec3),
    voxels: &mut [u8],
) -> Result<(), UnnamedError> {
    if let Some(value) = entry.constant {
        voxel_type.fill(value, voxels);
        return Ok(());
    }
    read_stored(storage, entry, shape(voxel_type, size), voxels)
}

/// Fills `blocks` with the packed brick that `entry` points to.
pub(crate) fn read_blocks(
    storage: &dyn Storage,
    entry: &IndexEntry,
    packing: Packing,
    blocks: &mut [u8],
) -> Result<(), UnnamedError> {
    match entry.constant {
        Some(code) => {
            let flat = [[code as u8; 16]; 3];
            let all = blocks.chunks_exact_mut(packing.block_bytes());
            all.for_each(|block| packing.encode(&flat[..packing.frames() as usize], block));
            Ok(())
        }
        None if entry.filter != Filter::None => Err(UnnamedError::damaged("packed blocks take no filter")),
        None => read_stored(storage, entry, block_shape(blocks), blocks),
    }
}

fn read_stored(
    storage: &dyn Storage,
    entry: &IndexEntry,
    shape: BlockShape,
    voxels: &mut [u8],
) -> Result<(), UnnamedError> {
    // The buffers are taken out and put back, in case the storage is itself made of bricks.
    thread_local!(static BUFFERS: RefCell<[Vec<u8>; 2]> = RefCell::default());
    let [mut packed, mut filtered] = BUFFERS.take();
    entry.extent.read(storage, voxels.len(), &mut packed)?;
    if entry.filter == Filter::None {
        entry.compression.decompress(&packed, voxels).map_err(UnnamedError::damaged)?;
    } else {
        filtered.resize(voxels.len(), 0);
        entry.compression.decompress(&packed, &mut filtered).map_err(UnnamedError::damaged)?;
        entry.filter.revert(shape, &filtered, voxels);
    }
    BUFFERS.set([packed, filtered]);
    Ok(())
}
