//! The static partition in object space: a k-d tree with a leaf for each rank.

use std::ops::Range;

use volpage::glam::DAffine3;
use volpage::{BrickSource, Camera, Footprint, Projection, Region, ValueSet, View, VolumeInfo};

use crate::cost_model::CostModel;
use crate::split_plane::SplitPlane;
use crate::{ClusterError, LEADER, Transport};

/// A box of a volume's voxels for each rank. The boxes fill the volume, and serve every frame and every camera.
#[derive(Clone, Debug, PartialEq)]
#[doc(alias = "k-d tree", alias = "domain decomposition", alias = "load balancing")]
pub struct Partition {
    index_to_world: DAffine3,
    placement: DAffine3,
    /// The k-d tree's planes. Plane `i` separates rank `i` from the next, in the node whose [halves] meet there.
    cuts: Vec<SplitPlane>,
    parts: Vec<Region>,
}

fn halves(ranks: Range<usize>) -> [Range<usize>; 2] {
    let middle = ranks.start.midpoint(ranks.end);
    [ranks.start..middle, middle..ranks.end]
}

impl Partition {
    /// The most ranks that a volume can be shared among.
    pub const MAX_RANKS: usize = 1 << 16;

    /// Boxes of about one size, as in the paper.
    pub fn even(info: &VolumeInfo, ranks: usize) -> Result<Self, ClusterError> {
        Self::balanced(info, &CostModel::even(info)?, ranks)
    }

    /// Boxes that take about the same to draw and to read, given the `visible` values of the channels that are drawn. It
    /// reads no voxels: only the index, from a level of at most 32,768 bricks up, in each of up to 8 frames.
    pub fn by_content(
        source: &dyn BrickSource,
        visible: &[(u32, ValueSet)],
        ranks: usize,
    ) -> Result<Self, ClusterError> {
        if ranks < 2 {
            return Self::even(source.info(), ranks);
        }
        Self::balanced(source.info(), &CostModel::of_content(source, visible)?, ranks)
    }

    fn balanced(info: &VolumeInfo, model: &CostModel, ranks: usize) -> Result<Self, ClusterError> {
        if !(1..=Self::MAX_RANKS).contains(&ranks) {
            return Err(ClusterError::RankCount(ranks));
        }
        // Each level of lookahead multiplies the search by about ten.
        let lookahead = [8, 64].into_iter().filter(|&most| ranks <= most).count() as u32;
        Ok(Self::from_splits(info, ranks, |region, [low, high]| {
            SplitPlane::best(model, region, [low.len(), high.len()], lookahead)
        }))
    }

    fn from_splits(
        info: &VolumeInfo,
        ranks: usize,
        mut choose: impl FnMut(Region, &[Range<usize>; 2]) -> SplitPlane,
    ) -> Self {
        let mut cuts = vec![SplitPlane { axis: 0, at: 0 }; ranks - 1];
        let mut parts = vec![Region::whole(info.dims); ranks];
        let mut open = vec![(0..ranks, Region::whole(info.dims))];
        while let Some((ranks, region)) = open.pop() {
            if ranks.len() == 1 {
                parts[ranks.start] = region;
                continue;
            }
            let halves = halves(ranks);
            let SplitPlane { axis, at } = choose(region, &halves);
            let cut = SplitPlane { axis, at: at.clamp(region.min[axis], region.max[axis]) };
            cuts[halves[0].end - 1] = cut;
            open.extend(halves.into_iter().zip(cut.sides(region)));
        }
        Self { index_to_world: info.index_to_world, placement: DAffine3::IDENTITY, cuts, parts }
    }

    /// Every rank calls this and gets the partition that the leader has, so that only the leader need read a volume's
    /// index. The others pass `None`. The result is not yet [placed](Self::place).
    pub fn broadcast(transport: &impl Transport, info: &VolumeInfo, own: Option<&Self>) -> Result<Self, ClusterError> {
        let cuts = own.iter().flat_map(|own| &own.cuts).flat_map(|cut| [cut.axis as u32, cut.at]);
        let message = transport.broadcast(&Vec::from_iter(cuts.flat_map(u32::to_le_bytes)))?;
        let words = Vec::from_iter(message.as_chunks().0.iter().copied().map(u32::from_le_bytes));
        let cuts = Vec::from_iter(words.as_chunks().0.iter().map(|&[axis, at]| SplitPlane { axis: axis as usize, at }));
        if cuts.len() + 1 != transport.ranks() || cuts.iter().any(|cut| cut.axis > 2) {
            return Err(ClusterError::Garbled(LEADER));
        }
        Ok(Self::from_splits(info, transport.ranks(), |_, [low, _]| cuts[low.end - 1]))
    }

    /// Says where the volume is in the scene, as the transform of its instance does.
    pub fn place(&mut self, transform: DAffine3) {
        self.placement = transform;
    }

    /// How many parts there are.
    pub fn ranks(&self) -> usize {
        self.parts.len()
    }

    /// A rank's level-0 voxels. It can be empty where the volume has hardly more voxels than there are ranks.
    ///
    /// # Panics
    /// If there is no such rank.
    pub fn part(&self, rank: usize) -> Region {
        self.parts[rank]
    }

    /// The pixels that a rank's [part](Self::part) can cover.
    pub fn footprint(&self, rank: usize, view: &View) -> Footprint {
        Footprint::of_voxels(view, self.part(rank), self.placement * self.index_to_world)
    }

    /// The ranks, in an order in which every ray of `camera` meets their parts, from outside the volume or inside it.
    #[doc(alias = "visibility order")]
    pub fn front_to_back(&self, camera: &Camera) -> Vec<usize> {
        let to_index = (self.placement * self.index_to_world).inverse();
        let eye = to_index.transform_point3(camera.eye()) + 0.5;
        let forward = to_index.matrix3 * camera.forward();
        let is_low_nearer = |SplitPlane { axis, at }| match camera.projection() {
            Projection::Orthographic { .. } => forward[axis] > 0.0,
            _ => eye[axis] < at.into(),
        };
        let mut order = Vec::with_capacity(self.ranks());
        let mut open = Vec::new();
        open.push(0..self.ranks());
        while let Some(ranks) = open.pop() {
            if ranks.len() == 1 {
                order.push(ranks.start);
                continue;
            }
            let [low, high] = halves(ranks);
            open.extend(if is_low_nearer(self.cuts[low.end - 1]) { [high, low] } else { [low, high] });
        }
        order
    }
}
