use std::collections::HashMap;

use glam::UVec3;
use parking_lot::RwLock;
use volpage_octree::{BrickId, Octree, Region};

use crate::build::Downsampler;
use crate::voxel::with_voxel;
use crate::{BrickSource, ChangeLog, InfoError, Layer, SourceError, Summary, VolumeInfo};

const NAME: &str = "editable volume";

/// A volume in memory that any thread can write to while it is drawn. It starts with every voxel 0, and bricks of zeros
/// take no memory, so it can have any size. Its levels are those that the builder would make.
///
/// ```
/// use glam::{UVec3, uvec3};
/// use volpage_octree::Region;
/// use volpage_store::{EditableSource, Layer, VolumeInfo, VoxelType, read_region};
///
/// let canvas = EditableSource::new(VolumeInfo::new(UVec3::splat(100_000), VoxelType::U8))?;
/// canvas.write(Layer::FIRST, Region::whole(uvec3(2, 2, 1)), &[80; 4])?;
///
/// let mut coarse = [0];
/// read_region(&canvas, Layer::FIRST, 1, Region::whole(UVec3::ONE), &mut coarse)?;
/// assert_eq!(coarse, [40]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct EditableSource {
    info: VolumeInfo,
    octree: Octree,
    bricks: RwLock<SparseBricks>,
    changes: ChangeLog,
}

/// The bricks that have been written. What is in neither map is zero.
#[derive(Default)]
struct SparseBricks {
    /// The bricks' voxels without borders, so that each voxel is held once.
    interiors: HashMap<(Layer, BrickId), Vec<u8>>,
    summaries: HashMap<(Layer, BrickId), Summary>,
}

impl EditableSource {
    /// A volume of zeros.
    pub fn new(info: VolumeInfo) -> Result<Self, InfoError> {
        Ok(Self { octree: info.validate()?, info, bricks: RwLock::default(), changes: ChangeLog::new() })
    }

    /// Replaces a region of level 0 with `voxels`, x fastest, filters the coarser levels over it again, and tells every
    /// pager. It costs the region and at least one brick of each level, and loader threads wait for it.
    pub fn write(&self, layer: Layer, region: Region, voxels: &[u8]) -> Result<(), SourceError> {
        let Self { info, octree, .. } = self;
        let checked = info.check_layer(layer).and_then(|()| info.check_region(info.dims, region, voxels));
        checked.map_err(|fault| fault.named(NAME))?;
        let is_labels = info.channels[layer.channel as usize].is_labels;

        let mut bricks = self.bricks.write();
        self.scatter(&mut bricks, layer, 0, region, voxels);
        self.summarise(&mut bricks, layer, 0, region);
        for level in 1..octree.levels() {
            let half = region.coarsened(1 << level);
            let held = Region::new(half.min * 2, (half.max * 2).min(octree.level_dims(level - 1)));
            let mut finer = self.zeros(held);
            let mut halved = self.zeros(half);
            self.gather(&bricks, layer, level - 1, held, &mut finer);
            with_voxel!(info.voxel_type, V => {
                let downsampler = Downsampler::<V> { octree, level: level - 1, is_labels, held, voxels: bytemuck::cast_slice(&finer) };
                downsampler.fill(half, bytemuck::cast_slice_mut(&mut halved));
            });
            self.scatter(&mut bricks, layer, level, half, &halved);
            self.summarise(&mut bricks, layer, level, half);
        }
        drop(bricks);
        self.changes.record(layer, region);
        Ok(())
    }

    fn zeros(&self, region: Region) -> Vec<u8> {
        vec![0; self.info.region_bytes(region) as usize]
    }

    /// Copies what two arrays of voxels have in common.
    fn copy(&self, (from, source): (Region, &[u8]), (to, target): (Region, &mut [u8])) {
        let part = from.intersection(to);
        let voxel_bytes = self.info.voxel_type.bytes();
        let start = |array: Region, row: UVec3| array.index_of(row) as usize * voxel_bytes;
        let length = part.size().x as usize * voxel_bytes;
        for row in part.rows() {
            target[start(to, row)..][..length].copy_from_slice(&source[start(from, row)..][..length]);
        }
    }

    fn gather(&self, bricks: &SparseBricks, layer: Layer, level: u32, region: Region, voxels: &mut [u8]) {
        voxels.fill(0);
        for brick in self.octree.bricks_in(level, region) {
            if let Some(held) = bricks.interiors.get(&(layer, brick)) {
                self.copy((self.octree.interior(brick), held), (region, voxels));
            }
        }
    }

    fn scatter(&self, bricks: &mut SparseBricks, layer: Layer, level: u32, region: Region, voxels: &[u8]) {
        for brick in self.octree.bricks_in(level, region) {
            let interior = self.octree.interior(brick);
            let held = bricks.interiors.entry((layer, brick)).or_insert_with(|| self.zeros(interior));
            self.copy((region, voxels), (interior, held));
            if held.iter().all(|&byte| byte == 0) {
                bricks.interiors.remove(&(layer, brick));
            }
        }
    }

    /// Updates the summaries of the bricks that hold any of `region`, in their borders too. The finer level's summaries
    /// must be up to date.
    fn summarise(&self, bricks: &mut SparseBricks, layer: Layer, level: u32, region: Region) {
        for brick in self.octree.bricks_in(level, region.grown(1)) {
            let mut voxels = self.zeros(self.octree.bordered(brick));
            self.gather(bricks, layer, level, self.octree.bordered(brick), &mut voxels);
            let children = self.octree.children(brick).map(|child| bricks.summary(layer, child));
            let summary = children.fold(Summary::of(self.info.voxel_type, &voxels), Summary::union);
            match summary.uniform_value().map(f32::to_bits) {
                Some(0) => bricks.summaries.remove(&(layer, brick)),
                _ => bricks.summaries.insert((layer, brick), summary),
            };
        }
    }
}

impl SparseBricks {
    fn summary(&self, layer: Layer, brick: BrickId) -> Summary {
        self.summaries.get(&(layer, brick)).copied().unwrap_or(Summary::uniform(0.0))
    }
}

impl BrickSource for EditableSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        let Self { info, octree, .. } = self;
        info.check_brick(octree, layer, brick)
            .and_then(|()| info.check_region(octree.level_dims(brick.level), octree.bordered(brick), voxels))
            .map_err(|fault| fault.named(NAME))?;
        self.gather(&self.bricks.read(), layer, brick.level, octree.bordered(brick), voxels);
        Ok(())
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.info.check_brick(&self.octree, layer, brick).map_err(|fault| fault.named(NAME))?;
        Ok(self.bricks.read().summary(layer, brick))
    }

    fn changes(&self) -> Option<&ChangeLog> {
        Some(&self.changes)
    }

    fn name(&self) -> &str {
        NAME
    }
}

impl std::fmt::Debug for EditableSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EditableSource").field("info", &self.info).finish_non_exhaustive()
    }
}
