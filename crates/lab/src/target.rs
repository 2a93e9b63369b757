use volpage_octree::BrickId;
use volpage_paging_policy::parts::{FairShare, RayList, Usage, WishList};
use volpage_paging_policy::{BrickKey, BrickState, Cache, Demand, VolumeFacts};

/// How far below a brick to look for finer ones that are drawn in its place.
const COVER_LEVELS: u32 = 2;

/// What a frame would ideally show, whichever policy runs, and how far the cache is from it.
///
/// That is Octreemizer's wish list for the frame's probes with the whole GPU budget. What rays and the host have asked
/// for fills the slots that it leaves.
#[derive(Debug, Default)]
pub struct FrameTarget {
    share: FairShare,
    list: WishList,
    rays: RayList,
    bricks: Vec<BrickKey>,
    levels_short: u64,
    holes: usize,
}

impl FrameTarget {
    /// Finds the target of `demand`, and holds the cache against it.
    pub fn measure(&mut self, demand: &Demand, cache: &dyn Cache) {
        let Self { share, list, rays, bricks, levels_short, holes } = self;
        bricks.clear();
        *levels_short = 0;
        *holes = 0;
        *rays = RayList::default();
        rays.update(demand, cache);
        share.divide(cache, |volume, slots| {
            let start = bricks.len();
            let key = |brick| BrickKey::new(volume.id, brick);
            let is_sated = list.build(volume, demand.all_probes(), slots, |_| false, |brick| cache.error(key(brick)));
            bricks.extend(list.leaves().map(|leaf| key(leaf.brick)));
            let left = slots.saturating_sub(bricks.len() - start);
            let asked =
                rays.of(volume.id).iter().map(|wish| wish.key).filter(|&key| cache.state(key) != BrickState::Empty);
            bricks.extend(asked.take(left));

            let is_drawn = |brick| matches!(cache.state(key(brick)), BrickState::OnGpu | BrickState::Empty);
            for &BrickKey { brick, .. } in &bricks[start..] {
                if is_drawn(brick) || (list.touches(brick) && is_covered(brick, COVER_LEVELS, &is_drawn, list, volume))
                {
                    continue;
                }
                match (brick.level..volume.octree.levels()).find(|&level| is_drawn(brick.ancestor(level))) {
                    Some(level) => *levels_short += u64::from(level - brick.level),
                    None => *holes += 1,
                }
            }
            Usage::new(bricks.len() - start, is_sated && bricks.len() - start < slots)
        });
    }

    /// The target's bricks.
    pub fn bricks(&self) -> &[BrickKey] {
        &self.bricks
    }

    /// How many levels too coarse the target's bricks are drawn, on average.
    pub fn shortfall(&self) -> f64 {
        self.levels_short as f64 / self.bricks.len().max(1) as f64
    }

    /// How many of the target's bricks have nothing to draw.
    pub fn holes(&self) -> usize {
        self.holes
    }
}

/// Whether all that the probes touch of a brick is drawn from finer ones.
fn is_covered(
    brick: BrickId,
    levels: u32,
    is_drawn: &impl Fn(BrickId) -> bool,
    list: &WishList,
    volume: &VolumeFacts,
) -> bool {
    let mut touched = volume.octree.children(brick).filter(|&child| list.touches(child));
    levels > 0
        && brick.level > 0
        && touched.all(|child| is_drawn(child) || is_covered(child, levels - 1, is_drawn, list, volume))
}
