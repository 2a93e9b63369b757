use std::collections::BTreeMap;

use volpage_codec::Compression;
use volpage_octree::BrickSize;

use super::{BuildError, Quantisation, lifter};
use crate::format::PAGE_EDGE;
use crate::{Codec, VolumeInfo};

/// How to build a `.vpg` file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BuildOptions {
    /// The brick size, in place of the input's own, which is 32 unless it says otherwise.
    pub brick_size: Option<BrickSize>,
    /// How voxels are coded. Exact by default.
    pub codec: Codec,
    /// How a packed codec turns values into codes, by the index of the channel. Other channels get the default.
    pub quantisations: BTreeMap<u32, Quantisation>,
    /// For the wavelet: how far any level-0 voxel may lie from the input's, in physical units. Floats need it, and
    /// integers are lossless without it.
    pub max_error: Option<f64>,
    /// The compression of each brick's payload. A brick that would not shrink is stored as it is. The wavelet has its
    /// own coder.
    pub compression: Compression,
    /// What the build may allocate, whatever the input's size. 256 MiB by default.
    pub memory_bytes: u64,
    /// The frame rate, in place of the input's own.
    pub frames_per_second: Option<f64>,
    /// Whether every channel holds [labels](crate::Channel::is_labels), in place of what the input says.
    pub is_labels: Option<bool>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            brick_size: None,
            codec: Codec::Exact,
            quantisations: BTreeMap::new(),
            max_error: None,
            compression: Compression::default(),
            memory_bytes: 256 << 20,
            frames_per_second: None,
            is_labels: None,
        }
    }
}

impl BuildOptions {
    /// Sets the size of the bricks.
    #[must_use]
    pub fn with_brick_size(self, brick_size: BrickSize) -> Self {
        Self { brick_size: Some(brick_size), ..self }
    }

    /// Sets the codec.
    #[must_use]
    pub fn with_codec(self, codec: impl Into<Codec>) -> Self {
        Self { codec: codec.into(), ..self }
    }

    /// Sets the wavelet's [bound on the error](Self::max_error).
    #[must_use]
    pub fn with_max_error(self, max_error: f64) -> Self {
        Self { max_error: Some(max_error), ..self }
    }

    /// Sets how a packed codec turns one channel's values into codes.
    #[must_use]
    pub fn with_quantisation(mut self, channel: u32, quantisation: Quantisation) -> Self {
        self.quantisations.insert(channel, quantisation);
        self
    }

    /// Sets whether every channel holds [labels](crate::Channel::is_labels), whatever the input says.
    #[must_use]
    pub fn with_labels(self, is_labels: bool) -> Self {
        Self { is_labels: Some(is_labels), ..self }
    }

    /// Sets the compression.
    #[must_use]
    pub fn with_compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// Sets what the build may allocate.
    #[must_use]
    pub fn with_memory_bytes(self, memory_bytes: u64) -> Self {
        Self { memory_bytes, ..self }
    }
}

/// How the memory budget is spent.
pub(super) struct WorkSizes {
    /// The most bricks in a tile.
    pub(super) tile_bricks: u32,
    /// The tiles in memory at once, in work or waiting to be written.
    pub(super) batch_tiles: usize,
    /// How much of a halved level is kept in memory.
    pub(super) scratch_bytes: u64,
}

impl WorkSizes {
    /// The memory for the index's cache, the pages being filled, and the program itself.
    const FIXED_BYTES: u64 = 10 << 20;
    /// The memory for a compressor's tables and a reader's buffers.
    const WORKER_BYTES: u64 = 2 << 20;
    /// A tile should stay in a core's cache while it is cut into bricks.
    const PREFERRED_TILE_BYTES: u64 = 4 << 20;
    /// More would save little, since the system caches a scratch file too.
    const MAX_SCRATCH_BYTES: u64 = 16 << 20;

    pub(super) fn new(options: &BuildOptions, info: &VolumeInfo, threads: usize) -> Result<Self, BuildError> {
        // A packed tile holds up to three frames, as given and as codes, and a little more than its bricks' borders.
        let voxel_bytes = info.voxel_type.bytes() as u64 + if options.codec == Codec::Exact { 0 } else { 4 };
        let memory_bytes = options.memory_bytes;
        let brick = u64::from(info.brick_size.bordered_edge()).pow(3) * voxel_bytes;
        // A tile in work holds its voxels, their half and its payloads, and one brick in three stages.
        // A wavelet tile holds 32-bit codes with a wide margin, and one brick in six stages.
        let lifted = u64::from(info.brick_size.edge() + lifter::MARGIN).pow(3) * 4;
        let tile_cost = |bricks: u64| match options.codec {
            Codec::Wavelet => (2 * bricks + 6) * lifted,
            _ => (3 * bricks + 3) * brick,
        };
        let batch_cost = |tiles: usize, bricks: u64| {
            tiles.min(threads) as u64 * Self::WORKER_BYTES + tiles as u64 * tile_cost(bricks)
        };
        // The histograms and curves, and their copy in the encoded metadata.
        let fixed = Self::FIXED_BYTES + info.channels.len() as u64 * (28 << 10);
        let least_bytes = (fixed + 2 * batch_cost(1, 1)).next_multiple_of(1 << 20);
        if memory_bytes < least_bytes {
            return Err(BuildError::Memory { given_bytes: memory_bytes, least_bytes });
        }
        // Up to an eighth for each of the two levels that can be in memory at once. The rest goes to tiles, since each of
        // those along a row of the input may have to read all of that row.
        let scratch_bytes = ((memory_bytes - fixed) / 8).min(Self::MAX_SCRATCH_BYTES);
        let for_tiles = (memory_bytes - fixed) / 4 * 3;
        let longest = (Self::PREFERRED_TILE_BYTES / brick).clamp(1, u64::from(PAGE_EDGE * PAGE_EDGE));
        let tile_bricks = (1..=longest).rfind(|&n| batch_cost(2 * threads, n) <= for_tiles).unwrap_or(1);
        let batch_tiles = (1..=8 * threads).rfind(|&n| batch_cost(n, tile_bricks) <= for_tiles).unwrap_or(1);
        Ok(Self { tile_bricks: tile_bricks as u32, batch_tiles, scratch_bytes })
    }
}
