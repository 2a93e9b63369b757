//! What the built-in policies have in common: slots are divided among volumes, and in each between rays and probes.

use crate::parts::{FairShare, RayList, Usage};
use crate::{BrickKey, Cache, Demand, VolumeFacts, Wishes};

/// One volume's turn to fill the slots that rays leave.
pub(super) struct Turn<'a> {
    pub(super) volume: &'a VolumeFacts,
    pub(super) slots: usize,
    pub(super) rays: &'a RayList,
    /// The slots that those would take.
    pub(super) ray_slots: usize,
}

#[derive(Debug, Default)]
pub(super) struct Allotment {
    rays: RayList,
    share: FairShare,
    planned: Vec<BrickKey>,
    cast: Vec<BrickKey>,
}

impl Allotment {
    /// `plan` appends a volume's wishes for its probes. Where rays and probes both want more than half the volume's
    /// slots each gets half, and their bricks take turns in the list.
    pub(super) fn decide(
        &mut self,
        demand: &Demand,
        cache: &dyn Cache,
        wishes: &mut Wishes,
        mut plan: impl FnMut(Turn, &mut Wishes) -> Usage,
    ) {
        let Self { rays, share, planned, cast } = self;
        rays.update(demand, cache);
        share.divide(cache, |volume, slots| {
            let asked = rays.of(volume.id).iter().map(|urgency| urgency.key);
            let wanted = asked.clone().filter(|&key| cache.state(key).takes_slot()).count();
            let has_probes = demand.all_probes().any(|probe| probe.volume == volume.id);
            let kept = wanted.min(if has_probes { slots / 2 } else { slots });

            let (start, predicted) = (wishes.show.len(), wishes.predicted.len());
            let usage = plan(Turn { volume, slots: slots - kept, rays, ray_slots: wanted }, wishes);
            if asked.len() > 0 {
                planned.clear();
                planned.extend(wishes.show.drain(start..));
                let ray_slots = slots - usage.slots;
                wishes.show_within(ray_slots, asked, cache);
                cast.clear();
                cast.extend(wishes.show.drain(start..));
                // A prediction never goes before what rays need now.
                let now = planned.len() - (wishes.predicted.len() - predicted);
                for turn in 0..now.max(cast.len()) {
                    wishes.show.extend(planned[..now].get(turn).into_iter().chain(cast.get(turn)));
                }
                wishes.show.extend(&planned[now..]);
            }
            Usage { slots: (usage.slots + wanted).min(slots), sated: usage.sated && usage.slots + wanted <= slots }
        });
    }
}
