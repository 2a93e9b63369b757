use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use volpage::glam::UVec3;
use volpage::*;

pub fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// A volume whose bricks each hold a tag of their own, and whose reads fail on request.
pub struct TaggedSource {
    info: VolumeInfo,
    seed: u64,
    /// The reads in a hundred that fail.
    pub failure_percent: AtomicU32,
    pub reads: Mutex<Vec<BrickId>>,
}

impl TaggedSource {
    pub fn new(dims: UVec3, voxel_type: VoxelType, seed: u64) -> Arc<Self> {
        let info = VolumeInfo::new(dims, voxel_type).with_brick_size(BrickSize::B16);
        Arc::new(Self { info, seed, failure_percent: AtomicU32::new(0), reads: Mutex::default() })
    }

    /// The bytes that repeat through a brick: a voxel's worth, taken from a hash of its address.
    pub fn tag(&self, brick: BrickId) -> Vec<u8> {
        hash((self.seed, brick)).to_le_bytes().map(|byte| byte & 0x3f)[..self.info.voxel_type.bytes()].to_vec()
    }

    /// The value of the constant subtree that a brick is in, if any.
    pub fn constant(&self, brick: BrickId) -> Option<f32> {
        let root = self.info.validate().unwrap().root();
        let levels = (brick.level..root.level).rev().map(|level| hash((self.seed, 1, brick.ancestor(level))));
        levels.into_iter().find(|draw| draw % 23 == 0).map(|draw| (draw % 100) as f32)
    }
}

impl BrickSource for TaggedSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, _: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        let mut reads = self.reads.lock().unwrap();
        reads.push(brick);
        if hash((self.seed, reads.len())) % 100 < self.failure_percent.load(Ordering::Relaxed).into() {
            voxels.fill(0xff);
            return Err(SourceError::new(SourceErrorKind::Damaged, "tagged", brick));
        }
        let tag = self.tag(brick);
        voxels.chunks_exact_mut(tag.len()).for_each(|voxel| voxel.copy_from_slice(&tag));
        Ok(())
    }

    fn summary(&self, _: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        // Finer bricks have narrower ranges, so some sets of visible values hide only those.
        Ok(self.constant(brick).map_or(Summary::between(0.0, 100.0 + brick.level as f32), Summary::uniform))
    }
}

/// A volume with no constant brick, whose reads cost next to nothing.
pub struct DenseSource(VolumeInfo);

impl DenseSource {
    pub fn new(edge: u32) -> Arc<Self> {
        Arc::new(Self(VolumeInfo::new(UVec3::splat(edge), VoxelType::U8).with_brick_size(BrickSize::B16)))
    }
}

impl BrickSource for DenseSource {
    fn info(&self) -> &VolumeInfo {
        &self.0
    }

    fn read(&self, _: Layer, _: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        voxels.fill(1);
        Ok(())
    }

    fn summary(&self, _: Layer, _: BrickId) -> Result<Summary, SourceError> {
        Ok(Summary::between(0.0, 255.0))
    }
}

/// About what one of [`DenseSource`]'s bricks takes of any budget.
pub const BRICK_BYTES: u64 = 6100;

/// Budgets for so many of [`DenseSource`]'s bricks.
pub fn budgets(ram: u64, gpu: u64, upload: u64) -> Budgets {
    let budgets = Budgets::default().with_ram_bytes(ram * BRICK_BYTES).with_gpu_bytes(gpu * BRICK_BYTES + (48 << 10));
    budgets.with_upload_bytes(upload * BRICK_BYTES)
}

/// A pager that loads only in [`step`].
pub fn pager(budgets: Budgets, policy: impl policy::PagingPolicy + 'static) -> Pager {
    Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(0).with_policy(policy)).unwrap()
}

/// One update, and then every load that it queued. Returns the bricks that it uploaded.
pub fn step(pager: &mut Pager) -> Vec<BrickKey> {
    let uploaded = pager.update().uploads().iter().map(|upload| upload.key).collect();
    while pager.load_next().is_some() {}
    uploaded
}
