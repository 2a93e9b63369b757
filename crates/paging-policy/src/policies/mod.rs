mod adaptive;
mod allotment;
mod octreemizer;
mod on_demand;

pub use adaptive::AdaptivePolicy;
pub use octreemizer::OctreemizerPolicy;
pub use on_demand::DemandPolicy;

use crate::PagingPolicy;

/// The policies that come with volpage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltIn {
    /// [`DemandPolicy`].
    Demand,
    /// [`OctreemizerPolicy`].
    Octreemizer,
    /// [`AdaptivePolicy`].
    #[default]
    Adaptive,
}

impl BuiltIn {
    /// Every one.
    pub const ALL: &[Self] = &[Self::Demand, Self::Octreemizer, Self::Adaptive];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Demand => "demand",
            Self::Octreemizer => "octreemizer",
            Self::Adaptive => "adaptive",
        }
    }

    /// A new one with its default settings.
    pub fn create(self) -> Box<dyn PagingPolicy> {
        match self {
            Self::Demand => Box::new(DemandPolicy::default()),
            Self::Octreemizer => Box::new(OctreemizerPolicy::default()),
            Self::Adaptive => Box::new(AdaptivePolicy::default()),
        }
    }
}
