//! Plate, Tirtasana, Carmona and Fröhlich, "Octreemizer: A Hierarchical Approach for Interactive Roaming Through Very
//! Large Volumes".

use rustc_hash::{FxHashMap, FxHashSet};
use volpage_octree::BrickId;

use super::slot_divider::{ProbeBudget, SlotDivider};
use crate::parts::{Collapse, Discard, DiscardFacts, DiscardWeights, Hull, Prediction, Usage, WishList};
use crate::{BrickKey, BrickState, Cache, Candidate, Demand, PagingPolicy, Tier, VolumeId, Wishes};

/// With less RAM than this, siblings cannot wait there for each other.
const MIN_RAM_BRICKS: usize = 32;

#[derive(Default)]
struct OctreemizerVolumeState {
    root_level: u32,
    regular: WishList,
    hull: Hull,
}

/// The `octreemizer` policy: the paper's wish lists, prediction, collapse, hull and discard priority, for probes.
///
/// The paper knows no ray feedback, so rays are served as [`DemandPolicy`](crate::DemandPolicy) serves them.
pub struct OctreemizerPolicy {
    lookahead_frames: f64,
    gpu_share: f64,
    hull_distance: u32,
    priority: Box<dyn Fn(DiscardFacts) -> f64 + Send + Sync>,
    slot_divider: SlotDivider,
    prediction: Prediction,
    collapse: Collapse,
    discard: Discard,
    volumes: FxHashMap<VolumeId, OctreemizerVolumeState>,
    predicted: WishList,
    listed: FxHashSet<BrickId>,
}

impl Default for OctreemizerPolicy {
    fn default() -> Self {
        Self {
            lookahead_frames: 8.0,
            gpu_share: 1.0,
            hull_distance: 2,
            priority: Box::new(|facts| DiscardWeights::default().priority(facts)),
            slot_divider: SlotDivider::default(),
            prediction: Prediction::default(),
            collapse: Collapse::default(),
            discard: Discard::default(),
            volumes: FxHashMap::default(),
            predicted: WishList::default(),
            listed: FxHashSet::default(),
        }
    }
}

impl OctreemizerPolicy {
    /// How far probes are extrapolated, which the paper leaves open. 8 by default, and 0 turns prediction off.
    #[must_use]
    pub fn with_lookahead_frames(self, lookahead_frames: f64) -> Self {
        Self { lookahead_frames, ..self }
    }

    /// The part of its slots that a volume's wish lists may fill, from 0 to 1. The rest keeps unused bricks.
    #[must_use]
    pub fn with_gpu_share(self, gpu_share: f64) -> Self {
        Self { gpu_share: gpu_share.clamp(0.0, 1.0), ..self }
    }

    /// How many bricks out the hull reaches. 2 by default. It never takes more than three quarters of the RAM.
    #[must_use]
    pub fn with_hull_distance(self, hull_distance: u32) -> Self {
        Self { hull_distance, ..self }
    }

    /// Replaces [`DiscardWeights`] as what decides which bricks leave RAM. The highest priority goes first.
    #[must_use]
    pub fn with_discard(self, priority: impl Fn(DiscardFacts) -> f64 + Send + Sync + 'static) -> Self {
        Self { priority: Box::new(priority), ..self }
    }
}

impl PagingPolicy for OctreemizerPolicy {
    fn name(&self) -> &str {
        "octreemizer"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        let Self { slot_divider, prediction, collapse, volumes, predicted, listed, .. } = self;
        volumes.retain(|&id, _| cache.volume(id).is_some());
        prediction.extrapolate(demand, self.lookahead_frames);
        slot_divider.decide(demand, cache, wishes, |ProbeBudget { volume, slots, .. }, wishes| {
            let OctreemizerVolumeState { root_level, regular, hull } = volumes.entry(volume.id).or_default();
            let key = |brick| BrickKey::new(volume.id, brick);
            let bricks_in = |bytes| (cache.part_of(bytes, volume) / volume.upload_bytes) as usize;
            *root_level = volume.octree.root().level;

            regular.start(volume, demand.all_probes(), 0.0);
            predicted.start(volume, prediction.probes().iter().filter(|_| self.lookahead_frames != 0.0), 0.0);
            let is_empty = |brick| cache.state(key(brick)) == BrickState::Empty;
            let max_bricks = (slots as f64 * self.gpu_share) as usize;
            let error = |brick| cache.error(key(brick));
            let is_sated = prediction.refine(regular, predicted, max_bricks, is_empty, error);
            // What the lists would take, so that other volumes do not move in while these are collapsed.
            let wanted = regular.leaves().filter(|leaf| !leaf.is_empty).count();

            // A brick that is still on disk cannot be reloaded at all, so it must not use up the limit.
            let is_absent = |brick| cache.state(key(brick)) == BrickState::Absent;
            if bricks_in(cache.budgets().ram_bytes) >= MIN_RAM_BRICKS {
                collapse.run(&mut [predicted, regular], 0, |brick| !is_absent(brick));
            }
            // Below eight a brick could never give way to its children. The pager keeps the real limit.
            let limit = bricks_in(cache.budgets().upload_bytes).max(8);
            collapse.run(&mut [predicted, regular], limit, |brick| cache.state(key(brick)) != BrickState::InRam);

            // What was collapsed goes into RAM before its surroundings: whole sets of siblings, and then the finest.
            for list in [&*regular, &*predicted] {
                let next = list.leaves().flat_map(|leaf| &list.nodes()[leaf.children.clone()]);
                let finest = list.nodes().iter().filter(|node| node.children.is_empty() && is_absent(node.brick));
                wishes.fetch.extend(
                    next.chain(finest).map(|node| key(node.brick)).filter(|&key| cache.state(key) != BrickState::OnGpu),
                );
            }
            hull.build(&volume.octree, regular, self.hull_distance, bricks_in(cache.budgets().ram_bytes / 4 * 3));
            wishes.fetch.extend(hull.bricks().iter().map(|&(brick, _)| key(brick)));

            listed.clear();
            listed.insert(volume.octree.root());
            let mut show = |list: &WishList, slots, wishes: &mut Wishes| {
                wishes.show_new_within(
                    slots,
                    list.leaves().map(|leaf| leaf.brick).filter(|&brick| listed.insert(brick)).map(key),
                    cache,
                )
            };
            let now = show(regular, slots, wishes);
            let start = wishes.show.len();
            let later = show(predicted, slots - now, wishes);
            wishes.predicted.extend(&wishes.show[start..]);
            Usage { slots: wanted.max(now + later).min(slots), is_sated }
        });
    }

    /// The GPU gives up its oldest unused brick, and RAM the one with the highest priority.
    fn discard(
        &mut self,
        tier: Tier,
        bytes: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        _: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        let priority = |&Candidate { key, age_frames, .. }: &Candidate| match self.volumes.get(&key.volume) {
            Some(OctreemizerVolumeState { root_level, regular, .. }) if tier == Tier::Ram => {
                let distance = regular.distance_to(key.brick).unwrap_or(0);
                (self.priority)(DiscardFacts::new(age_frames, root_level - key.brick.level, distance))
            }
            _ => 0.0,
        };
        self.discard.choose(bytes, candidates, priority, dropped);
    }
}
