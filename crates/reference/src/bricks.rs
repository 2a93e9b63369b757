use std::num::NonZeroUsize;
use std::sync::Arc;

use glam::{DVec3, UVec3};
use lru::LruCache;
use parking_lot::Mutex;
use volpage_octree::{BrickId, Octree, Region};
use volpage_scene::Sampling;
use volpage_store::{BrickSource, Layer, SourceError, VoxelType};

/// A brick's stored values, with its border.
pub(crate) struct Brick {
    pub(crate) id: BrickId,
    pub(crate) region: Region,
    pub(crate) values: Vec<f32>,
    pub(crate) is_labels: bool,
}

impl Brick {
    /// Interpolates at a position in voxels of the brick's level. NaN voxels are left out, and where they have more
    /// than half the weight there is no value. Labels give the voxel that the position is in.
    pub(crate) fn sample(&self, at: DVec3) -> Option<f64> {
        let last = self.region.size() - 1;
        let at = if self.is_labels { at.floor() + 0.5 } else { at };
        let at = (at - 0.5 - self.region.min.as_dvec3()).max(DVec3::ZERO).min(last.as_dvec3());
        let low = at.as_uvec3();
        let fraction = at - at.as_uvec3().as_dvec3();
        let high = (low + 1).min(last);
        let mut sum = 0.0;
        let mut total = 0.0;
        for (z, weight_z) in [(low.z, 1.0 - fraction.z), (high.z, fraction.z)] {
            for (y, weight_y) in [(low.y, 1.0 - fraction.y), (high.y, fraction.y)] {
                let row = (z * (last.y + 1) + y) * (last.x + 1);
                for (x, weight_x) in [(low.x, 1.0 - fraction.x), (high.x, fraction.x)] {
                    let value = f64::from(self.values[(row + x) as usize]);
                    let weight = weight_x * weight_y * weight_z;
                    if !value.is_nan() {
                        sum += weight * value;
                        total += weight;
                    }
                }
            }
        }
        // Rounding to the voxels' own precision gives a constant region exactly its value.
        (total >= 0.5).then(|| f64::from((sum / total) as f32))
    }
}

/// The bricks of one frame, with the latest kept inside a budget.
pub(crate) struct Bricks<'a> {
    pub(crate) source: &'a dyn BrickSource,
    pub(crate) octree: Octree,
    frame: u32,
    /// By channel and address.
    cache: Mutex<LruCache<(u32, BrickId), Arc<Brick>>>,
}

impl<'a> Bricks<'a> {
    pub(crate) fn brick_bytes(octree: &Octree) -> u64 {
        4 * octree.dims().min(UVec3::splat(octree.brick_size().bordered_edge())).as_u64vec3().element_product()
    }

    pub(crate) fn new(source: &'a dyn BrickSource, octree: Octree, frame: u32, capacity: NonZeroUsize) -> Self {
        let mut cache = LruCache::unbounded();
        cache.resize(capacity);
        Self { source, octree, frame, cache: Mutex::new(cache) }
    }

    pub(crate) fn layer(&self, channel: u32) -> Layer {
        Layer::new(self.frame, channel)
    }

    pub(crate) fn get(&self, channel: u32, id: BrickId) -> Result<Arc<Brick>, SourceError> {
        if let Some(brick) = self.cache.lock().get(&(channel, id)) {
            return Ok(brick.clone());
        }
        let region = self.octree.bordered(id);
        let kind = self.source.info().voxel_type;
        let mut values = vec![0.0; region.count() as usize];
        let mut voxels = vec![0; values.len() * kind.bytes()];
        self.source.read(self.layer(channel), id, &mut voxels)?;
        kind.decode(&voxels, &mut values);
        // As on the GPU, an infinity counts as the largest value that filters safely.
        let limit = if kind == VoxelType::F16 { 65_504.0 } else { Sampling::LARGEST_VALUE };
        values.iter_mut().for_each(|value| *value = value.clamp(-limit, limit));
        let is_labels = self.source.info().channels[channel as usize].is_labels;
        let brick = Arc::new(Brick { id, region, values, is_labels });
        self.cache.lock().put((channel, id), brick.clone());
        Ok(brick)
    }
}
