//! Shares loads and uploads among volumes by weight, whatever the policy: weighted fair queueing.

use super::Pager;

/// How far, in full frames of uploads, one volume's service can run ahead of another's that was waiting for its source.
const MOST_LEAD_FRAMES: f64 = 2.0;

impl Pager {
    /// Interleaves the volumes' missing bricks. Each volume's keep their order, and roots stay first.
    pub(super) fn share_bandwidth(&mut self) {
        let Self { tiers, agenda, .. } = self;
        if tiers.members.len() < 2 {
            return;
        }
        agenda.turns.clear();
        tiers.members.iter_mut().for_each(|member| member.queued = 0.0);
        for (turn, &(key, place)) in agenda.lacking.iter().enumerate() {
            let (Some(index), is_root) = (tiers.index_of(key.volume), tiers.is_root(key)) else { continue };
            let member = &mut tiers.members[index];
            member.queued += member.volume.reader.upload_bytes(key.brick) as f64 / tiers.facts[index].weight;
            // The bits of floats that are not negative sort as the floats do.
            agenda.turns.push((if is_root { 0 } else { (member.served + member.queued).to_bits() }, turn, key, place));
        }
        agenda.turns.sort_unstable_by_key(|&(finish, turn, ..)| (finish, turn));
        agenda.lacking.clear();
        agenda.lacking.extend(agenda.turns.iter().map(|&(.., key, place)| (key, place)));
    }

    /// Carries over who was served, so that the shares hold even at one brick a frame.
    pub(super) fn charge_uploads(&mut self) {
        let Self { tiers, plan, .. } = self;
        for upload in &plan.uploads {
            if let Some(index) = tiers.index_of(upload.key.volume) {
                let member = &mut tiers.members[index];
                member.served += member.volume.reader.upload_bytes(upload.key.brick) as f64 / tiers.facts[index].weight;
            }
        }
        let waiting = tiers.members.iter().filter(|member| member.queued > 0.0);
        let behind = waiting.map(|member| member.served).fold(f64::INFINITY, f64::min);
        let lightest = tiers.facts.iter().map(|facts| facts.weight).fold(f64::INFINITY, f64::min);
        let most = MOST_LEAD_FRAMES * tiers.budgets.upload_bytes as f64 / lightest;
        tiers.members.iter_mut().for_each(|member| member.served = (member.served - behind).clamp(0.0, most));
    }
}
