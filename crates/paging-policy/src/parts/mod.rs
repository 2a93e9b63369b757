//! The pieces that the built-in policies are made of. Each stands alone, so a policy of your own can reuse or replace
//! any of them. Most follow Plate, Tirtasana, Carmona and Fröhlich, "Octreemizer: A Hierarchical Approach for
//! Interactive Roaming Through Very Large Volumes".
//!
//! They keep their working memory, so hold on to them from frame to frame.

mod collapse;
mod discard;
mod fair_share;
mod hull;
mod motion;
mod prediction;
mod ray_list;
mod urgency;
mod wish_list;

pub use collapse::Collapse;
pub use discard::{Discard, DiscardFacts, DiscardWeights, WithDiscard};
pub use fair_share::{FairShare, Usage};
pub use hull::Hull;
pub use motion::Motion;
pub use prediction::Prediction;
pub use ray_list::RayList;
pub use urgency::Urgency;
pub use wish_list::{WishList, WishNode};
