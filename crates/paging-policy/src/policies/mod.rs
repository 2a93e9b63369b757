mod adaptive;
mod octreemizer;
mod on_demand;
mod slot_divider;

pub use adaptive::AdaptivePolicy;
pub use octreemizer::OctreemizerPolicy;
pub use on_demand::DemandPolicy;

use crate::PagingPolicy;

/// The policies that come with volpage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltIn {
    /// [`DemandPolicy`]: no prefetching, and LRU eviction.
    Demand,
    /// [`OctreemizerPolicy`]: the paper's prediction, collapse and hull.
    Octreemizer,
    /// [`AdaptivePolicy`]: prefetches for several likely futures.
    #[default]
    Adaptive,
}

impl BuiltIn {
    /// Every built-in policy.
    pub const ALL: &[Self] = &[Self::Demand, Self::Octreemizer, Self::Adaptive];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Demand => "demand",
            Self::Octreemizer => "octreemizer",
            Self::Adaptive => "adaptive",
        }
    }

    /// A new policy of this kind, with its default settings.
    pub fn create(self) -> Box<dyn PagingPolicy> {
        match self {
            Self::Demand => Box::new(DemandPolicy::default()),
            Self::Octreemizer => Box::new(OctreemizerPolicy::default()),
            Self::Adaptive => Box::new(AdaptivePolicy::default()),
        }
    }
}
