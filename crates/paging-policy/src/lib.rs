//! Paging decisions as plain data: what to show, what to fetch and what to drop. No I/O, threads or clock.
//!
//! Each frame the pager gives its [`PagingPolicy`] the [`Demand`] and a view of the [`Cache`], and gets back
//! [`Wishes`]. The pager keeps the budgets itself, so a policy can be wrong but cannot break anything. Three policies
//! are [`BuiltIn`], and they are made of [`parts`] that yours can use too.
//!
//! ```
//! use volpage_paging_policy::{Cache, Demand, PagingPolicy, Wishes};
//!
//! /// Shows what rays ask for, down to level 1.
//! struct NeverFinest;
//!
//! impl PagingPolicy for NeverFinest {
//!     fn name(&self) -> &str {
//!         "never-finest"
//!     }
//!
//!     fn decide(&mut self, demand: &Demand, _: &dyn Cache, wishes: &mut Wishes) {
//!         wishes.show.extend(demand.rays.iter().map(|wish| wish.key).filter(|key| key.brick.level > 0));
//!     }
//! }
//! ```

mod cache;
mod demand;
mod key;
pub mod lookahead;
pub mod parts;
mod policies;
mod policy;
mod probe;
pub mod trace;
mod upload_controller;

pub use cache::{BrickState, Budgets, Cache, PoolId, VolumeFacts};
pub use demand::{Demand, RayWish, Viewpoint};
pub use key::{BrickKey, VolumeId};
pub use policies::{AdaptivePolicy, BuiltIn, DemandPolicy, OctreemizerPolicy};
pub use policy::{Candidate, PagingPolicy, Tier, Wishes};
pub use probe::{Hint, Probe, ProbeId, Viewer};
pub use upload_controller::UploadController;
