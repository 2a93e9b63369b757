use crate::{Cache, VolumeFacts, VolumeId};

/// What a volume made of its share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The slots that the volume took.
    pub slots: usize,
    /// Whether the volume had no use for more slots.
    pub is_sated: bool,
}

impl Usage {
    /// A volume took `slots`, and had no use for more if it `is_sated`.
    pub const fn new(slots: usize, is_sated: bool) -> Self {
        Self { slots, is_sated }
    }
}

/// What is known of a volume's need for slots from earlier frames.
#[derive(Clone, Copy, Debug)]
struct SlotHistory {
    volume: VolumeId,
    is_sated: bool,
    /// The slots that the volume took when it last had enough.
    taken: usize,
    /// A share that has since been too small for the volume. A list can need more slots on its way down than at its
    /// end.
    too_few: usize,
}

/// Divides each pool's slots among its volumes by weight. What one does not need goes to the others (max-min fairness).
///
/// A channel is a volume to the pager, so this shares among channels too. The pager itself divides the bandwidth.
#[derive(Debug, Default)]
pub struct FairShare {
    /// One history for each of the cache's volumes, in the same order.
    histories: Vec<SlotHistory>,
    /// Slots for each unit of weight, and the volume's index.
    order: Vec<(f64, usize)>,
}

impl FairShare {
    /// Calls `take` once for each volume with the slots that it may have. Volumes that needed less than their
    /// share last time go first. The others keep a fixed order, so that shares do not swing while nothing moves.
    pub fn divide(&mut self, cache: &dyn Cache, mut take: impl FnMut(&VolumeFacts, usize) -> Usage) {
        let Self { histories, order } = self;
        let volumes = cache.volumes();
        histories.retain(|history| cache.volume(history.volume).is_some());
        for (index, volume) in volumes.iter().enumerate() {
            if histories.get(index).is_none_or(|history| history.volume != volume.id) {
                histories.insert(index, SlotHistory { volume: volume.id, is_sated: false, taken: 0, too_few: 0 });
            }
        }
        let wanted = |history: &SlotHistory| {
            if history.is_sated { history.taken.max(history.too_few + 1) as f64 } else { f64::INFINITY }
        };
        order.clear();
        order.extend(histories.iter().zip(volumes).map(|(history, volume)| wanted(history) / volume.weight).zip(0..));
        order.sort_unstable_by(|a, b| {
            volumes[a.1].pool.cmp(&volumes[b.1].pool).then(a.0.total_cmp(&b.0)).then(a.1.cmp(&b.1))
        });

        for pool in order.chunk_by_mut(|a, b| volumes[a.1].pool == volumes[b.1].pool) {
            let mut slots = cache.slots(volumes[pool[0].1].pool);
            let mut is_ordered = false;
            for position in 0..pool.len() {
                let weight: f64 = pool[position..].iter().map(|&(_, other)| volumes[other].weight).sum();
                if !is_ordered && pool[position].0 > slots as f64 / weight {
                    pool[position..].sort_unstable_by_key(|&(_, index)| index);
                    is_ordered = true;
                }
                let volume = &volumes[pool[position].1];
                let history = &mut histories[pool[position].1];
                let share = (slots as f64 * (volume.weight / weight)) as usize;
                let usage = take(volume, share);
                slots = slots.saturating_sub(usage.slots);
                history.is_sated = usage.is_sated;
                if !usage.is_sated {
                    history.too_few = share;
                } else if usage.slots != history.taken {
                    history.taken = usage.slots;
                    history.too_few = 0;
                }
            }
        }
    }
}
