use volpage_codec::Compression;
use volpage_octree::BrickId;

use crate::build::build_in_memory;
use crate::{
    BrickSource, BuildError, BuildOptions, DenseVoxels, Layer, SourceError, Summary, VolumeInfo, VoxelReader, VpgFile,
};

/// A volume that is held in memory with all its levels, compressed with LZ4. It touches no file.
#[derive(Debug)]
pub struct MemorySource(VpgFile);

impl MemorySource {
    /// Copies a plain array: x fastest, then y, z, channels and frames.
    pub fn new(info: VolumeInfo, voxels: &[u8]) -> Result<Self, BuildError> {
        Self::from_reader(&DenseVoxels::new(info, voxels)?)
    }

    /// Copies whatever the builder takes.
    pub fn from_reader(input: &dyn VoxelReader) -> Result<Self, BuildError> {
        let bytes = build_in_memory(input, &BuildOptions::default().with_compression(Compression::Lz4))?;
        Ok(Self(VpgFile::from_storage("volume in memory", bytes)?))
    }
}

impl BrickSource for MemorySource {
    fn info(&self) -> &VolumeInfo {
        self.0.info()
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.0.read(layer, brick, voxels)
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.0.summary(layer, brick)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn bytes_read(&self) -> u64 {
        self.0.bytes_read()
    }
}
