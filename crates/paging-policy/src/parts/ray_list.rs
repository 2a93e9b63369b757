//! Ray-guided demand, after the course "Scalable Volume Visualization Architectures and Applications".

use rustc_hash::FxHashSet;
use volpage_octree::BrickTest;

use super::Urgency;
use crate::{BrickKey, BrickState, Cache, Demand, Viewpoint, VolumeId};

/// The weight of a brick in a region of interest. With it, a list that is cut short leaves a region of interest two
/// levels finer than what is around it. Any more, and a large region could leave the rest no slots.
const ROI_WEIGHT: f32 = 4.0;

/// The bricks that rays and the host have asked for, with all their ancestors, by [`Urgency`].
///
/// Cutting the list anywhere leaves coarser levels rather than holes, and while the view stands still the cut stands
/// still.
#[derive(Debug, Default)]
#[doc(alias("ray-guided", "feedback"))]
pub struct RayList {
    /// What rays have asked for from `viewpoints`. Which bricks rays reach depends on which are resident, so in a
    /// full cache two bricks could displace each other for ever. Keeping these while the view stands still ends that.
    seen: Vec<BrickKey>,
    viewpoints: Vec<Viewpoint>,
    still: Vec<VolumeId>,
    listed: FxHashSet<BrickKey>,
    /// The regions of interest, with their levels.
    regions: Vec<(VolumeId, u32, BrickTest)>,
    /// The list, sorted by volume and then by urgency.
    ranked: Vec<Urgency>,
}

impl RayList {
    /// Rebuilds the list from `demand`. Call this once a frame.
    pub fn update(&mut self, demand: &Demand, cache: &dyn Cache) {
        self.forget_moved_views(demand, cache);
        self.regions.clear();
        self.regions.extend(demand.rois.iter().filter_map(|&(id, region)| {
            Some((id, region.level, BrickTest::new(&region.geometry(), cache.volume(id)?.voxel_to_world.inverse())))
        }));
        self.listed.clear();
        self.ranked.clear();
        let mut seen = std::mem::take(&mut self.seen);
        for key in seen.drain(..).chain(demand.rays.iter().map(|wish| wish.key)) {
            self.rank(key, demand, cache);
        }
        seen.extend(self.ranked.iter().map(|urgency| urgency.key));
        self.seen = seen;
        for &key in &demand.requests {
            self.rank(key, demand, cache);
        }
        self.ranked.sort_unstable_by(|a, b| a.key.volume.cmp(&b.key.volume).then_with(|| a.cmp(b)));
    }

    /// The bricks of one volume, the most urgent first.
    pub fn of(&self, volume: VolumeId) -> &[Urgency] {
        let start = self.ranked.partition_point(|urgency| urgency.key.volume < volume);
        &self.ranked[start..self.ranked.partition_point(|urgency| urgency.key.volume <= volume)]
    }

    /// Whether a brick is on the list.
    pub fn contains(&self, key: BrickKey) -> bool {
        self.listed.contains(&key)
    }

    fn forget_moved_views(&mut self, demand: &Demand, cache: &dyn Cache) {
        self.still.clear();
        for volume in demand.viewpoints.iter().map(|viewpoint| viewpoint.volume) {
            let of_volume = |viewpoint: &&Viewpoint| viewpoint.volume == volume;
            if self.viewpoints.iter().filter(of_volume).eq(demand.viewpoints.iter().filter(of_volume)) {
                self.still.push(volume);
            }
        }
        self.viewpoints.clone_from(&demand.viewpoints);
        self.seen.retain(|key| self.still.contains(&key.volume) && cache.state(*key) == BrickState::OnGpu);
    }

    /// Ranks a brick and its ancestors below the root, as far as they are new.
    fn rank(&mut self, mut key: BrickKey, demand: &Demand, cache: &dyn Cache) {
        let Some(volume) = cache.volume(key.volume) else { return };
        while key.brick.level < volume.octree.root().level && self.listed.insert(key) {
            let mut urgency = Urgency::of(key, volume, &demand.viewpoints).with_error(volume, cache);
            let mut regions =
                self.regions.iter().filter(|(id, level, _)| *id == volume.id && *level <= key.brick.level);
            if regions.any(|(.., test)| test.touches(volume.octree.bounds(key.brick))) {
                urgency.interest = ROI_WEIGHT;
            }
            self.ranked.push(urgency);
            key.brick = key.brick.parent();
        }
    }
}
