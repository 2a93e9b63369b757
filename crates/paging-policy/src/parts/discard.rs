//! Eviction: choosing what to drop by a priority, and Octreemizer's priority.

use crate::{BrickKey, Cache, Candidate, Demand, PagingPolicy, Tier, Wishes};

/// What Octreemizer's discard priority is a function of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiscardFacts {
    /// The frames since the brick was last wished for.
    pub age_frames: u64,
    /// The levels from the root down to the brick. This is the paper's "level", which grows towards the finest.
    pub depth: u32,
    /// The brick's distance from the wish list's tree, in bricks of its level.
    pub distance: u32,
}

impl DiscardFacts {
    /// The facts of one brick.
    pub const fn new(age_frames: u64, depth: u32, distance: u32) -> Self {
        Self { age_frames, depth, distance }
    }
}

/// Octreemizer's discard priority, a weighted sum. The highest is dropped first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiscardWeights {
    /// The weight of a brick's age, the paper's `ka`. 1 by default.
    pub age: f64,
    /// The weight of a brick's depth, the paper's `kl`. 16 by default.
    pub depth: f64,
    /// The weight of a brick's distance, the paper's `kd`. 1 by default.
    pub distance: f64,
}

impl Default for DiscardWeights {
    fn default() -> Self {
        Self { age: 1.0, depth: 16.0, distance: 1.0 }
    }
}

impl DiscardWeights {
    /// The weights `ka`, `kl` and `kd`.
    pub const fn new(age: f64, depth: f64, distance: f64) -> Self {
        Self { age, depth, distance }
    }

    /// A brick's priority: `ka * age + kl * depth + kd * distance`.
    pub fn priority(&self, facts: DiscardFacts) -> f64 {
        self.age * facts.age_frames as f64
            + self.depth * f64::from(facts.depth)
            + self.distance * f64::from(facts.distance)
    }
}

/// Carries out [`PagingPolicy::discard`] for any priority.
#[derive(Debug, Default)]
pub struct Discard {
    ranked: Vec<(f64, usize, Candidate)>,
}

impl Discard {
    /// Drops the candidates of the highest priority, and among equals the oldest, until `bytes` are free.
    pub fn choose(
        &mut self,
        bytes: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        mut priority: impl FnMut(&Candidate) -> f64,
        dropped: &mut Vec<BrickKey>,
    ) {
        self.ranked.clear();
        self.ranked
            .extend(candidates.enumerate().map(|(position, candidate)| (priority(&candidate), position, candidate)));
        let order = |a: &(f64, usize, Candidate), b: &(f64, usize, Candidate)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        // A frame drops few of many, so only so many are sorted at a time.
        let mut rest = &mut self.ranked[..];
        let mut freed = 0;
        let mut batch = 32;
        while freed < bytes && !rest.is_empty() {
            let count = batch.min(rest.len());
            rest.select_nth_unstable_by(count - 1, order);
            let (first, others) = rest.split_at_mut(count);
            first.sort_unstable_by(order);
            for (.., candidate) in first {
                if freed < bytes {
                    freed += candidate.bytes;
                    dropped.push(candidate.key);
                }
            }
            rest = others;
            batch *= 4;
        }
    }
}

/// Any policy with another discard priority, for both tiers.
#[derive(Debug)]
#[doc(alias = "eviction")]
pub struct WithDiscard<P, F> {
    policy: P,
    priority: F,
    frame: u64,
    discard: Discard,
}

impl<P: PagingPolicy, F: FnMut(&Candidate, u64) -> f64 + Send + Sync> WithDiscard<P, F> {
    /// Wraps `policy`. `priority` gets a candidate and the present frame. The highest is dropped first.
    pub fn new(policy: P, priority: F) -> Self {
        Self { policy, priority, frame: 0, discard: Discard::default() }
    }
}

impl<P: PagingPolicy, F: FnMut(&Candidate, u64) -> f64 + Send + Sync> PagingPolicy for WithDiscard<P, F> {
    fn name(&self) -> &str {
        self.policy.name()
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        self.frame = demand.frame;
        self.policy.decide(demand, cache, wishes);
    }

    fn discard(
        &mut self,
        _: Tier,
        bytes: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        _: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        self.discard.choose(bytes, candidates, |candidate| (self.priority)(candidate, self.frame), dropped);
    }
}
