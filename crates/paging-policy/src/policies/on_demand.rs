use super::slot_divider::{ProbeBudget, SlotDivider};
use crate::parts::{Usage, WishList, WishNode};
use crate::{BrickKey, BrickState, Cache, Demand, PagingPolicy, Wishes};

/// With no more bricks missing than this, their ancestors are not loaded to stand in for them.
const MAX_MISSING_WITHOUT_STAND_INS: usize = 4;

/// The `demand` policy: no prediction, and the least recently used (LRU) brick is dropped first.
///
/// It shows the [`RayList`](crate::parts::RayList) and the probes' [`WishList`], coarse levels first, and stops where
/// the slots end. A view that needs more than the cache holds therefore settles on coarser levels.
#[derive(Debug, Default)]
#[doc(alias("LRU", "demand paging"))]
pub struct DemandPolicy {
    slot_divider: SlotDivider,
    list: WishList,
    /// For each node, whether a brick of the list at or below it is missing, with nothing resident between them.
    waiting: Vec<bool>,
}

impl PagingPolicy for DemandPolicy {
    fn name(&self) -> &str {
        "demand"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        let Self { slot_divider, list, waiting } = self;
        slot_divider.decide(demand, cache, wishes, |ProbeBudget { volume, slots, .. }, wishes| {
            let key = |brick| BrickKey::new(volume.id, brick);
            let is_empty = |brick| cache.state(key(brick)) == BrickState::Empty;
            let is_sated = list.build(volume, demand.all_probes(), slots, is_empty, |brick| cache.error(key(brick)));
            waiting.clear();
            waiting.resize(list.nodes().len(), false);
            let mut missing = 0;
            for (index, node) in list.nodes().iter().enumerate().rev() {
                let needed = if node.is_leaf { !node.is_empty } else { waiting[node.children.clone()].contains(&true) };
                waiting[index] = needed && cache.state(key(node.brick)) != BrickState::OnGpu;
                missing += usize::from(node.is_leaf && waiting[index]);
            }
            // A brick above the list stands in for what is missing below it. The last few go without, or in a full pool
            // their stand-ins would keep them out for ever.
            let stands_in = |node: &WishNode| {
                missing > MAX_MISSING_WITHOUT_STAND_INS && waiting[node.children.clone()].contains(&true)
            };
            let shown = list.nodes().iter().skip(1).filter(|node| node.is_leaf || stands_in(node));
            Usage { slots: wishes.show_new_within(slots, shown.map(|node| key(node.brick)), cache), is_sated }
        });
    }
}
