//! Shares loads and uploads among volumes by weight, whatever the policy: weighted fair queueing.

use volpage_paging_policy::BrickKey;

use super::Pager;
use super::tiers::Tiers;

/// How far, in full frames of uploads, one volume's service can run ahead of another's that was waiting for its source.
const MAX_LEAD_FRAMES: f64 = 2.0;

/// How far a volume's uploads are ahead of the others', and how much it waits for. Both are in bytes over its weight.
#[derive(Default)]
pub(super) struct BandwidthAccount {
    served: f64,
    queued: f64,
}

impl Tiers {
    /// The account that a brick's upload is charged to, and the charge.
    fn account_of(&mut self, key: BrickKey) -> (&mut BandwidthAccount, f64) {
        let bytes = self.context_of(key).reader.upload_bytes(key.brick) as f64;
        match self.index_of(key.volume) {
            Some(index) => (&mut self.volume_entries[index].account, bytes / self.facts[index].weight),
            None => (&mut self.clips_account, bytes / self.clips.len() as f64),
        }
    }

    fn accounts(&mut self) -> impl Iterator<Item = &mut BandwidthAccount> {
        self.volume_entries.iter_mut().map(|entry| &mut entry.account).chain([&mut self.clips_account])
    }
}

impl Pager {
    /// Interleaves the volumes' missing bricks. Each volume's bricks keep their order, and roots that are not drawn yet
    /// stay first.
    pub(super) fn share_bandwidth(&mut self) {
        let Self { tiers, work, .. } = self;
        tiers.accounts().for_each(|account| account.queued = 0.0);
        if tiers.volume_entries.len() + tiers.clips.len().min(1) < 2 {
            return;
        }
        work.fair_order.clear();
        for (before, &(key, node_id)) in work.pending.iter().enumerate() {
            let is_root = tiers.is_root(key) && !tiers.is_resolved(key);
            let (account, cost) = tiers.account_of(key);
            account.queued += cost;
            // The bits of floats that are not negative sort as the floats do.
            let finish = if is_root { 0 } else { (account.served + account.queued).to_bits() };
            work.fair_order.push((finish, before, key, node_id));
        }
        work.fair_order.sort_unstable_by_key(|&(finish, before, ..)| (finish, before));
        work.pending.clear();
        work.pending.extend(work.fair_order.iter().map(|&(.., key, node_id)| (key, node_id)));
    }

    /// Charges the plan's uploads to their accounts and carries the balance over, so that the shares hold even at one
    /// brick a frame.
    pub(super) fn charge_uploads(&mut self) {
        let Self { tiers, plan, .. } = self;
        for upload in &plan.uploads {
            let (account, cost) = tiers.account_of(upload.key);
            account.served += cost;
        }
        let behind = tiers
            .accounts()
            .filter(|account| account.queued > 0.0)
            .map(|account| account.served)
            .fold(f64::INFINITY, f64::min);
        let lightest = tiers.facts.iter().map(|facts| facts.weight).fold(f64::INFINITY, f64::min);
        let max_lead = MAX_LEAD_FRAMES * tiers.budgets.upload_bytes as f64 / lightest;
        tiers.accounts().for_each(|account| account.served = (account.served - behind).clamp(0.0, max_lead));
    }
}
