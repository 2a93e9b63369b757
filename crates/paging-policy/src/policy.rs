use rustc_hash::FxHashSet;

use crate::{BrickKey, Cache, Demand};

/// A policy's answer for one frame. The lists start empty, and put the most urgent brick first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wishes {
    /// The bricks to have on the GPU. Resident bricks stay; the others are loaded and uploaded in order, as the
    /// budgets allow. Root bricks and repeats are ignored, and so is whatever is past a pool's [`Cache::slots`].
    pub show: Vec<BrickKey>,
    /// Further bricks to prefetch into RAM, as far as its budget goes.
    pub fetch: Vec<BrickKey>,
    /// The bricks of `show` that are wanted for later frames only. The pager reads this list for the debug view alone.
    pub predicted: Vec<BrickKey>,
    /// Working memory, which is empty between calls.
    listed: FxHashSet<BrickKey>,
}

impl Wishes {
    /// Appends `keys` to `show`, but passes over those that need a slot once `slots` are taken. Returns how many are.
    ///
    /// Root bricks, which are always shown, and bricks that `show` has already are passed over and take no slot.
    pub fn show_within(&mut self, slots: usize, keys: impl IntoIterator<Item = BrickKey>, cache: &dyn Cache) -> usize {
        let mut listed = std::mem::take(&mut self.listed);
        listed.extend(&self.show);
        listed.extend(cache.volumes().iter().map(|volume| BrickKey::new(volume.id, volume.octree.root())));
        let taken = self.show_new_within(slots, keys.into_iter().filter(|&key| listed.insert(key)), cache);
        listed.clear();
        self.listed = listed;
        taken
    }

    /// As [`show_within`](Self::show_within), with no search for roots and repeats.
    pub(crate) fn show_new_within(
        &mut self,
        slots: usize,
        keys: impl IntoIterator<Item = BrickKey>,
        cache: &dyn Cache,
    ) -> usize {
        let mut taken = 0;
        for key in keys {
            let needed = usize::from(cache.state(key).takes_slot());
            if taken + needed <= slots {
                taken += needed;
                self.show.push(key);
            }
        }
        taken
    }
}

/// One of the two caches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tier {
    /// Decoded bricks in main memory.
    Ram,
    /// The slots of one pool.
    Gpu,
}

/// A cached brick that this frame does not wish for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The brick that may be evicted.
    pub key: BrickKey,
    /// The frames since the brick was last wished for.
    pub age_frames: u64,
    /// The bytes that dropping the brick frees.
    pub bytes: u64,
}

impl Candidate {
    /// A brick that may be dropped.
    pub const fn new(key: BrickKey, age_frames: u64, bytes: u64) -> Self {
        Self { key, age_frames, bytes }
    }
}

/// Decides what a pager shows, fetches and drops.
#[doc(alias("replacement policy", "eviction", "prefetch", "LRU"))]
pub trait PagingPolicy: Send + Sync {
    /// The policy's name in messages.
    fn name(&self) -> &str;

    /// Fills `wishes`. The pager calls this once in every update. Loads that have not started and are no longer wished
    /// for are dropped.
    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes);

    /// Chooses bricks to drop from a full tier until `bytes` are free. `candidates` come oldest first, and the
    /// default takes them in that order (LRU). Where the choice frees too little, the oldest go as well.
    fn discard(
        &mut self,
        tier: Tier,
        bytes: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        cache: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        let _ = (tier, cache);
        let mut freed = 0;
        while freed < bytes {
            let Some(candidate) = candidates.next() else { break };
            freed += candidate.bytes;
            dropped.push(candidate.key);
        }
    }
}

impl PagingPolicy for Box<dyn PagingPolicy> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        (**self).decide(demand, cache, wishes);
    }

    fn discard(
        &mut self,
        tier: Tier,
        bytes: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        cache: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        (**self).discard(tier, bytes, candidates, cache, dropped);
    }
}
