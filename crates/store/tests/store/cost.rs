//! Files and reads cost what they hold, whatever the size of the volume.

use glam::{UVec3, uvec3};
use volpage_store::octree::{BrickId, Region};
use volpage_store::{BrickSource, BuildOptions, Compression, Layer, SourceError, VolumeInfo, VoxelReader, VoxelType};

use crate::volume::*;

/// A box of noise in space that is filled with one voxel.
struct NoiseBox {
    info: VolumeInfo,
    object: Region,
    background: u32,
}

impl VoxelReader for NoiseBox {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, _: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let voxels = voxels.as_chunks_mut().0;
        voxels.fill(self.background.to_le_bytes());
        for at in region.intersection(self.object).cells() {
            voxels[region.index_of(at) as usize] = (scramble(at, 0) as f32).to_le_bytes();
        }
        Ok(())
    }
}

fn noise_box_bytes(info: VolumeInfo, object: Region, background: u32) -> usize {
    file_bytes(&NoiseBox { info, object, background }, &BuildOptions::default()).len()
}

#[test]
fn a_constant_volume_has_a_tiny_file() {
    let info = clip(still(uvec3(300, 150, 20), VoxelType::F32), 2, 1);
    // The last is the NaN that x86 makes of 0 / 0.
    for background in [0, 7.5f32.to_bits(), f32::NAN.to_bits(), 0xFFC0_0000] {
        let bytes = noise_box_bytes(info.clone(), Region::whole(UVec3::ZERO), background);
        assert!(bytes < 600, "{bytes} bytes for {background:x}");
    }
}

#[test]
fn empty_space_adds_next_to_nothing() {
    let object = Region::new(uvec3(20, 20, 0), uvec3(60, 60, 4));
    for background in [0, 0xFFC0_0000] {
        let [small, large] =
            [128, 1600].map(|edge| noise_box_bytes(still(uvec3(edge, edge, 4), VoxelType::F32), object, background));
        // An entry for each of the 13,000 more bricks would take over 400,000 bytes.
        assert!(large < small + 2500, "{small} bytes became {large}");
    }
}

#[test]
fn one_brick_of_a_large_volume_takes_few_bytes_to_reach() {
    let volume = Volume::from_fn(still(uvec3(2048, 2048, 1), VoxelType::U8), |_, at| scramble(at, 0));
    let file = volume.build(Compression::None);
    assert!(file.file_bytes() > 7_000_000 && file.bytes_read() < 2500, "opening read {}", file.bytes_read());

    let brick = BrickId::new(0, uvec3(77, 100, 0));
    read_brick(&file, Layer::FIRST, brick).unwrap();
    let first = file.bytes_read();
    assert!(first < 8000, "one brick read {first}");

    let neighbour = read_brick(&file, Layer::FIRST, BrickId::new(0, brick.position + UVec3::X)).unwrap();
    assert_eq!(file.bytes_read() - first, neighbour.len() as u64, "the pages on the way are kept");
}
