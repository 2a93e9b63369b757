//! Ray-guided paging on demand, after the course "Scalable Volume Visualization Architectures and Applications".

use rustc_hash::FxHashSet;

use crate::{BrickKey, BrickState, Cache, Demand, PagingPolicy, Urgency, Viewpoint, VolumeId, Wishes};

/// The `demand` policy: no prediction, and the least recently used brick is dropped first.
///
/// It shows what is asked for with all its ancestors, by [`Urgency`], and stops where a pool is full. A view that
/// needs more than the cache holds therefore settles on coarser levels.
#[derive(Debug, Default)]
pub struct DemandPolicy {
    /// What rays have asked for from `viewpoints`. Which bricks rays reach depends on which are resident, so in a
    /// full cache two bricks could displace each other for ever. Keeping these while the view stands still ends that.
    seen: Vec<BrickKey>,
    viewpoints: Vec<Viewpoint>,
    still: Vec<VolumeId>,
    listed: FxHashSet<BrickKey>,
    ranked: Vec<Urgency>,
    taken: Vec<usize>,
}

impl DemandPolicy {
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
            self.ranked.push(Urgency::of(key, volume, &demand.viewpoints));
            key.brick = key.brick.parent();
        }
    }
}

impl PagingPolicy for DemandPolicy {
    fn name(&self) -> &str {
        "demand"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        self.forget_moved_views(demand, cache);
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
        self.ranked.sort_unstable();

        self.taken.clear();
        self.taken.resize(cache.volumes().iter().map(|volume| volume.pool.0 + 1).max().unwrap_or(0), 0);
        for &Urgency { key, .. } in &self.ranked {
            let Some(pool) = cache.volume(key.volume).map(|volume| volume.pool) else { continue };
            let slots = usize::from(cache.state(key).takes_slot());
            if self.taken[pool.0] + slots <= cache.slots(pool) {
                self.taken[pool.0] += slots;
                wishes.show.push(key);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::{DAffine3, DVec3, UVec3, dvec3, uvec2, uvec3};
    use volpage_octree::{BrickId, BrickSize, Camera, Octree, Projection, View};

    use super::*;
    use crate::{Budgets, PoolId, RayWish, VolumeFacts};

    const VOLUME: VolumeId = VolumeId(0);

    /// A row of eight bricks along x, in four levels.
    struct Row {
        volumes: [VolumeFacts; 1],
        slots: usize,
        states: Vec<(BrickKey, BrickState)>,
    }

    impl Row {
        fn new(slots: usize) -> Self {
            let octree = Octree::new(uvec3(256, 32, 32), BrickSize::B32).unwrap();
            Self {
                volumes: [VolumeFacts::new(VOLUME, octree, DAffine3::IDENTITY, PoolId(0), 1)],
                slots,
                states: vec![],
            }
        }
    }

    impl Cache for Row {
        fn budgets(&self) -> Budgets {
            Budgets::default()
        }

        fn volumes(&self) -> &[VolumeFacts] {
            &self.volumes
        }

        fn slots(&self, _: PoolId) -> usize {
            self.slots
        }

        fn state(&self, key: BrickKey) -> BrickState {
            self.states.iter().find(|(other, _)| *other == key).map_or(BrickState::Absent, |(_, state)| *state)
        }
    }

    fn key(level: u32, x: u32) -> BrickKey {
        BrickKey::new(VOLUME, BrickId::new(level, UVec3::X * x))
    }

    fn shown(policy: &mut DemandPolicy, row: &Row, eye_x: f64, rays: &[u32]) -> Vec<BrickKey> {
        let projection = Projection::Perspective { fov_degrees: 40.0 };
        let camera = Camera::look_at(dvec3(eye_x, 16.0, 16.0), dvec3(0.0, 16.0, 16.0), DVec3::Y, projection).unwrap();
        let demand = Demand {
            rays: rays.iter().map(|&x| RayWish::new(key(0, x), false)).collect(),
            viewpoints: vec![Viewpoint::new(VOLUME, View::new(camera, uvec2(100, 100)), 0)],
            ..Demand::default()
        };
        let mut wishes = Wishes::default();
        policy.decide(&demand, row, &mut wishes);
        wishes.show
    }

    #[test]
    fn a_full_pool_keeps_the_coarse_and_then_the_near() {
        let show = shown(&mut DemandPolicy::default(), &Row::new(5), 2000.0, &[0, 7]);
        assert_eq!(show, [key(2, 1), key(2, 0), key(1, 3), key(1, 0), key(0, 7)]);
    }

    #[test]
    fn empty_bricks_take_no_slot() {
        let mut row = Row::new(5);
        row.states.push((key(0, 7), BrickState::Empty));
        assert_eq!(shown(&mut DemandPolicy::default(), &row, 2000.0, &[0, 7]).len(), 6);
    }

    #[test]
    fn a_resident_brick_stays_until_the_view_moves() {
        let (mut policy, mut row) = (DemandPolicy::default(), Row::new(20));
        shown(&mut policy, &row, 2000.0, &[0, 1, 7]);
        row.states.push((key(0, 0), BrickState::OnGpu));
        let still = shown(&mut policy, &row, 2000.0, &[7]);
        assert!(still.contains(&key(0, 0)) && !still.contains(&key(0, 1)));
        assert_eq!(shown(&mut policy, &row, 2001.0, &[7]), [key(2, 1), key(1, 3), key(0, 7)]);
    }
}
