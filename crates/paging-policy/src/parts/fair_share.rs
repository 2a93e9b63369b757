use crate::{Cache, VolumeFacts, VolumeId};

/// What a volume made of its share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    /// The slots that it took.
    pub slots: usize,
    /// Whether it had no use for more.
    pub sated: bool,
}

/// Divides each pool's slots among its volumes by weight. What one does not need goes to the others (max-min fairness).
///
/// A channel is a volume to the pager, so this shares among channels too. The pager itself divides the bandwidth.
#[derive(Debug, Default)]
pub struct FairShare {
    /// The slots for each unit of weight that a volume wanted last time, by id.
    appetites: Vec<(VolumeId, f64)>,
    order: Vec<(f64, usize)>,
}

impl FairShare {
    /// Calls `take` once for each volume with the slots that it may have. Those that wanted least last time go first.
    pub fn divide(&mut self, cache: &dyn Cache, mut take: impl FnMut(&VolumeFacts, usize) -> Usage) {
        let volumes = cache.volumes();
        let appetite =
            |id| self.appetites.binary_search_by_key(&id, |(id, _)| *id).map_or(0.0, |i| self.appetites[i].1);
        self.order.clear();
        self.order.extend(volumes.iter().enumerate().map(|(index, volume)| (appetite(volume.id), index)));
        self.order.sort_unstable_by(|a, b| {
            volumes[a.1].pool.cmp(&volumes[b.1].pool).then(a.0.total_cmp(&b.0)).then(a.1.cmp(&b.1))
        });
        self.appetites.clear();
        self.appetites.extend(volumes.iter().map(|volume| (volume.id, 0.0)));

        for pool in self.order.chunk_by(|a, b| volumes[a.1].pool == volumes[b.1].pool) {
            let mut slots = cache.slots(volumes[pool[0].1].pool);
            for (turn, &(_, index)) in pool.iter().enumerate() {
                let (volume, weight) =
                    (&volumes[index], pool[turn..].iter().map(|&(_, other)| volumes[other].weight).sum::<f64>());
                let usage = take(volume, (slots as f64 * (volume.weight / weight)) as usize);
                slots = slots.saturating_sub(usage.slots);
                self.appetites[index].1 = if usage.sated { usage.slots as f64 / volume.weight } else { f64::INFINITY };
            }
        }
    }
}
