use super::allotment::{Allotment, Turn};
use crate::parts::{Usage, WishList};
use crate::{BrickKey, BrickState, Cache, Demand, PagingPolicy, Wishes};

/// The `demand` policy: no prediction, and the least recently used brick is dropped first.
///
/// It shows the [`RayList`](crate::parts::RayList) and the probes' [`WishList`], coarse levels first, and stops where
/// the slots end. A view that needs more than the cache holds therefore settles on coarser levels.
#[derive(Debug, Default)]
pub struct DemandPolicy {
    allotment: Allotment,
    list: WishList,
    /// For each node, whether a brick of the list at or below it is still missing.
    waiting: Vec<bool>,
}

impl PagingPolicy for DemandPolicy {
    fn name(&self) -> &str {
        "demand"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        let Self { allotment, list, waiting } = self;
        allotment.decide(demand, cache, wishes, |Turn { volume, slots, .. }, wishes| {
            let key = |brick| BrickKey::new(volume.id, brick);
            let sated =
                list.build(volume, demand.all_probes(), slots, |brick| cache.state(key(brick)) == BrickState::Empty);
            // A brick above the list stands in until all that is below it has come.
            waiting.clear();
            waiting.resize(list.nodes().len(), false);
            for (index, node) in list.nodes().iter().enumerate().rev() {
                let missing = node.is_leaf && !node.is_empty && cache.state(key(node.brick)) != BrickState::OnGpu;
                waiting[index] = missing || waiting[node.children.clone()].contains(&true);
            }
            let shown = list.nodes().iter().zip(&*waiting).skip(1).filter(|(node, waiting)| node.is_leaf || **waiting);
            Usage { slots: wishes.show_within(slots, shown.map(|(node, _)| key(node.brick)), cache), sated }
        });
    }
}
