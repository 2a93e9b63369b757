//! What the built-in policies have in common: slots are divided among volumes, and in each between rays and probes.

use rustc_hash::FxHashSet;

use crate::parts::{FairShare, RayList, Usage};
use crate::{BrickKey, Cache, Demand, VolumeFacts, Wishes};

/// In the last frames before a hinted cut, rays give up a quarter of the slots if the policy has a use for them.
const IMMINENT_FRAMES: u64 = 12;

/// The slots that a policy may fill for one volume's probes.
pub(super) struct ProbeBudget<'a> {
    pub(super) volume: &'a VolumeFacts,
    /// The slots for probes' bricks: what rays leave of the volume's share.
    pub(super) slots: usize,
    /// The slots for probes' bricks, plus the slots reserved for ray feedback.
    pub(super) all_slots: usize,
    pub(super) rays: &'a RayList,
    /// The slots that all the rays' bricks would take.
    pub(super) ray_slots: usize,
}

#[derive(Debug, Default)]
pub(super) struct SlotDivider {
    rays: RayList,
    share: FairShare,
    probe_bricks: Vec<BrickKey>,
    ray_bricks: Vec<BrickKey>,
    predicted: FxHashSet<BrickKey>,
}

impl SlotDivider {
    /// `plan` appends a volume's wishes for its probes. Where rays and probes both want more than half the volume's
    /// slots each gets half, and their bricks take turns in the list.
    pub(super) fn decide(
        &mut self,
        demand: &Demand,
        cache: &dyn Cache,
        wishes: &mut Wishes,
        mut plan: impl FnMut(ProbeBudget, &mut Wishes) -> Usage,
    ) {
        let Self { rays, share, probe_bricks, ray_bricks, predicted } = self;
        rays.update(demand, cache);
        share.divide(cache, |volume, slots| {
            let asked = rays.of(volume.id).iter().map(|urgency| urgency.key);
            let wanted = asked.clone().filter(|&key| cache.state(key).takes_slot()).count();
            let has_probes = demand.all_probes().any(|probe| probe.volume == volume.id);
            let mut hints = demand.hints.iter().filter(|hint| hint.probe.volume == volume.id);
            let cuts_soon = hints.any(|hint| hint.due_frame <= demand.frame + IMMINENT_FRAMES);
            let kept = wanted.min(if has_probes {
                slots / 2
            } else if cuts_soon {
                slots - slots / 4
            } else {
                slots
            });

            let start = wishes.show.len();
            let first_predicted = wishes.predicted.len();
            let usage =
                plan(ProbeBudget { volume, slots: slots - kept, all_slots: slots, rays, ray_slots: wanted }, wishes);
            if asked.len() > 0 {
                probe_bricks.clear();
                probe_bricks.extend(wishes.show.drain(start..));
                let ray_slots = slots - usage.slots;
                wishes.show_new_within(ray_slots, asked, cache);
                ray_bricks.clear();
                ray_bricks.extend(wishes.show.drain(start..));
                // A prediction never goes before what rays need now.
                predicted.clear();
                predicted.extend(&wishes.predicted[first_predicted..]);
                let mut now = probe_bricks.iter().filter(|key| !predicted.contains(key));
                ray_bricks.iter().for_each(|key| wishes.show.extend(now.next().into_iter().chain([key])));
                wishes.show.extend(now.chain(probe_bricks.iter().filter(|key| predicted.contains(key))));
            }
            Usage {
                slots: (usage.slots + wanted).min(slots),
                is_sated: usage.is_sated && usage.slots + wanted <= slots,
            }
        });
    }
}
