//! Load balancing: where to split a box, so that the busiest rank has least to do.

use volpage::Region;

use crate::cost_model::CostModel;

/// For this many ranks and fewer, the best few splits are each followed down to the leaves before one is taken.
const MAX_LOOKAHEAD_RANKS: usize = 16;
const LOOKAHEAD_CUTS: usize = 12;

/// A plane across `axis`, before voxel `at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SplitPlane {
    pub(crate) axis: usize,
    pub(crate) at: u32,
}

impl SplitPlane {
    pub(crate) fn sides(self, region: Region) -> [Region; 2] {
        let mut low = region;
        let mut high = region;
        (low.max[self.axis], high.min[self.axis]) = (self.at, self.at);
        [low, high]
    }

    /// The best split of `region`, whose two sides get these numbers of `ranks`. `lookahead` is how many levels of the
    /// tree try several splits.
    pub(crate) fn best(model: &CostModel, region: Region, ranks: [usize; 2], lookahead: u32) -> Self {
        let mut cuts = candidates(model, region, ranks);
        if lookahead > 0 && ranks[0] + ranks[1] <= MAX_LOOKAHEAD_RANKS {
            cuts.truncate(LOOKAHEAD_CUTS);
            cuts.iter_mut()
                .for_each(|(cost, cut)| *cost = cut.max_rank_cost(model, region, ranks, lookahead - 1) as f32);
        }
        cuts.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Self { axis: 0, at: region.min.x }, |(_, cut)| cut)
    }

    /// The cost of the busiest rank if the splits below this one are made with this much `lookahead`.
    fn max_rank_cost(self, model: &CostModel, region: Region, ranks: [usize; 2], lookahead: u32) -> f64 {
        let side = |(region, ranks): (Region, usize)| match [ranks / 2, ranks.div_ceil(2)] {
            [0, _] => model.cost(region),
            halves => Self::best(model, region, halves, lookahead).max_rank_cost(model, region, halves, lookahead),
        };
        self.sides(region).into_iter().zip(ranks).map(side).fold(0.0, f64::max)
    }
}

/// The candidate splits, cheapest first, each with the busier side's cost for one rank. On each axis they are the
/// even split, rounded both ways to powers of two. Costs are `f32`, so that rounding breaks no tie.
fn candidates(model: &CostModel, region: Region, ranks: [usize; 2]) -> Vec<(f32, SplitPlane)> {
    let costs = |cut: SplitPlane| [0, 1].map(|side| (model.cost(cut.sides(region)[side]) / ranks[side] as f64) as f32);
    // Of cuts that cost the same, the first is taken, and that across the longest edge leaves the squarest boxes.
    let mut cuts = Vec::new();
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| !region.size()[axis]);
    for axis in axes.into_iter().filter(|_| !region.is_empty()) {
        let mut low = region.min[axis];
        let mut high = region.max[axis];
        let size = region.size()[axis];
        let powers = (size / 32).max(1).ilog2()..=size.ilog2();
        while high - low > (size / 256).max(1) {
            let at = low.midpoint(high);
            let [before, after] = costs(SplitPlane { axis, at });
            *(if before < after { &mut low } else { &mut high }) = at;
        }
        let mut places = Vec::from_iter(powers.flat_map(|bits| [0, 1].map(|up| ((low >> bits) + up) << bits)));
        places.sort_unstable();
        places.dedup();
        places.retain(|&at| region.min[axis] < at && at < region.max[axis]);
        cuts.extend(
            places
                .into_iter()
                .map(|at| SplitPlane { axis, at })
                .map(|cut| (costs(cut).into_iter().fold(0.0, f32::max), cut)),
        );
    }
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
    cuts
}
