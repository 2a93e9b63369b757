use crate::{Cache, VolumeFacts, VolumeId};

/// What a volume made of its share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The slots that it took.
    pub slots: usize,
    /// Whether it had no use for more.
    pub is_sated: bool,
}

impl Usage {
    /// A volume took `slots`, and had no use for more if it `is_sated`.
    pub const fn new(slots: usize, is_sated: bool) -> Self {
        Self { slots, is_sated }
    }
}

/// What is known of a volume's wants from earlier frames.
#[derive(Clone, Copy, Debug)]
struct Appetite {
    volume: VolumeId,
    is_sated: bool,
    /// What it took when it was last sated.
    taken: usize,
    /// A share that has not sated it since then. A list can need more slots on its way down than at its end.
    too_few: usize,
}

/// Divides each pool's slots among its volumes by weight. What one does not need goes to the others (max-min fairness).
///
/// A channel is a volume to the pager, so this shares among channels too. The pager itself divides the bandwidth.
#[derive(Debug, Default)]
pub struct FairShare {
    /// In step with the cache's volumes.
    appetites: Vec<Appetite>,
    /// Slots for each unit of weight, and the volume's index.
    order: Vec<(f64, usize)>,
}

impl FairShare {
    /// Calls `take` once for each volume with the slots that it may have. Those that were content with less than their
    /// share last time go first. The others keep a fixed order, so that shares do not swing while nothing moves.
    pub fn divide(&mut self, cache: &dyn Cache, mut take: impl FnMut(&VolumeFacts, usize) -> Usage) {
        let Self { appetites, order } = self;
        let volumes = cache.volumes();
        appetites.retain(|appetite| cache.volume(appetite.volume).is_some());
        for (index, volume) in volumes.iter().enumerate() {
            if appetites.get(index).is_none_or(|appetite| appetite.volume != volume.id) {
                appetites.insert(index, Appetite { volume: volume.id, is_sated: false, taken: 0, too_few: 0 });
            }
        }
        let wanted = |it: &Appetite| if it.is_sated { it.taken.max(it.too_few + 1) as f64 } else { f64::INFINITY };
        order.clear();
        order.extend(appetites.iter().zip(volumes).map(|(appetite, volume)| wanted(appetite) / volume.weight).zip(0..));
        order.sort_unstable_by(|a, b| {
            volumes[a.1].pool.cmp(&volumes[b.1].pool).then(a.0.total_cmp(&b.0)).then(a.1.cmp(&b.1))
        });

        for pool in order.chunk_by_mut(|a, b| volumes[a.1].pool == volumes[b.1].pool) {
            let mut slots = cache.slots(volumes[pool[0].1].pool);
            let mut is_ordered = false;
            for turn in 0..pool.len() {
                let weight: f64 = pool[turn..].iter().map(|&(_, other)| volumes[other].weight).sum();
                if !is_ordered && pool[turn].0 > slots as f64 / weight {
                    pool[turn..].sort_unstable_by_key(|&(_, index)| index);
                    is_ordered = true;
                }
                let volume = &volumes[pool[turn].1];
                let appetite = &mut appetites[pool[turn].1];
                let share = (slots as f64 * (volume.weight / weight)) as usize;
                let usage = take(volume, share);
                slots = slots.saturating_sub(usage.slots);
                appetite.is_sated = usage.is_sated;
                if !usage.is_sated {
                    appetite.too_few = share;
                } else if usage.slots != appetite.taken {
                    appetite.taken = usage.slots;
                    appetite.too_few = 0;
                }
            }
        }
    }
}
