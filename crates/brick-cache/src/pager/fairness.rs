//! Shares loads and uploads among volumes by weight, whatever the policy: weighted fair queueing.

use volpage_paging_policy::BrickKey;

use super::Pager;
use super::tiers::Tiers;

/// How far, in full frames of uploads, one volume's service can run ahead of another's that was waiting for its source.
const MAX_LEAD_FRAMES: f64 = 2.0;

/// In bytes over its weight: how far a volume's uploads are ahead of the others', and what it waits for.
#[derive(Default)]
pub(super) struct Turn {
    served: f64,
    queued: f64,
}

impl Tiers {
    /// Whose turn a brick takes, and how much of it.
    fn turn_of(&mut self, key: BrickKey) -> (&mut Turn, f64) {
        let bytes = self.stock_of(key).reader.upload_bytes(key.brick) as f64;
        match self.index_of(key.volume) {
            Some(index) => (&mut self.members[index].turn, bytes / self.facts[index].weight),
            None => (&mut self.clips_turn, bytes / self.clips.len() as f64),
        }
    }

    fn turns(&mut self) -> impl Iterator<Item = &mut Turn> {
        self.members.iter_mut().map(|member| &mut member.turn).chain([&mut self.clips_turn])
    }
}

impl Pager {
    /// Interleaves the volumes' missing bricks. Each volume's keep their order, and roots that are not drawn yet
    /// stay first.
    pub(super) fn share_bandwidth(&mut self) {
        let Self { tiers, agenda, .. } = self;
        tiers.turns().for_each(|turn| turn.queued = 0.0);
        if tiers.members.len() + tiers.clips.len().min(1) < 2 {
            return;
        }
        agenda.turns.clear();
        for (before, &(key, place)) in agenda.lacking.iter().enumerate() {
            let is_root = tiers.is_root(key) && !tiers.is_answered(key);
            let (turn, cost) = tiers.turn_of(key);
            turn.queued += cost;
            // The bits of floats that are not negative sort as the floats do.
            agenda.turns.push((if is_root { 0 } else { (turn.served + turn.queued).to_bits() }, before, key, place));
        }
        agenda.turns.sort_unstable_by_key(|&(finish, before, ..)| (finish, before));
        agenda.lacking.clear();
        agenda.lacking.extend(agenda.turns.iter().map(|&(.., key, place)| (key, place)));
    }

    /// Carries over who was served, so that the shares hold even at one brick a frame.
    pub(super) fn charge_uploads(&mut self) {
        let Self { tiers, plan, .. } = self;
        for upload in &plan.uploads {
            let (turn, cost) = tiers.turn_of(upload.key);
            turn.served += cost;
        }
        let behind =
            tiers.turns().filter(|turn| turn.queued > 0.0).map(|turn| turn.served).fold(f64::INFINITY, f64::min);
        let lightest = tiers.facts.iter().map(|facts| facts.weight).fold(f64::INFINITY, f64::min);
        let most = MAX_LEAD_FRAMES * tiers.budgets.upload_bytes as f64 / lightest;
        tiers.turns().for_each(|turn| turn.served = (turn.served - behind).clamp(0.0, most));
    }
}
