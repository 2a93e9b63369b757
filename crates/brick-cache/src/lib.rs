//! The pager: a RAM tier, loader threads, GPU slots and page tables, inside fixed budgets and with no graphics API.
//! This is out-of-core streaming by virtual texturing, in three dimensions.
//!
//! Each frame, [`Pager::update`] turns demand into a [`Plan`] of uploads and page-table writes, which a renderer
//! applies. `docs/page-table.md` gives the layout of what it writes.
//!
//! ```
//! use glam::UVec3;
//! use volpage_brick_cache::{Pager, PagerOptions, Volume};
//! use volpage_octree::BrickId;
//! use volpage_paging_policy::BrickKey;
//! use volpage_store::{ProceduralSource, VolumeInfo, VoxelType};
//!
//! let info = VolumeInfo::new(UVec3::splat(100_000), VoxelType::F32);
//! let source = ProceduralSource::new(info, |_, at, _| at.length() as f32)?;
//! let mut pager = Pager::new(PagerOptions::default())?;
//! let volume = pager.add(Volume::new(source)?)?;
//!
//! let wanted = BrickKey::new(volume, BrickId::new(0, UVec3::splat(1234)));
//! pager.request(wanted)?;
//! let plan = pager.update_blocking()?;
//! assert!(plan.uploads().iter().any(|upload| upload.key == wanted));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cells;
mod error;
mod event;
mod failures;
mod gpu_budget;
mod loader;
mod lru;
mod options;
mod page_table;
mod pager;
mod plan;
mod playback;
mod pool;
mod ram_tier;
mod reader;
mod stats;
mod texels;
mod volume;

pub use error::{BudgetKind, PagerError};
pub use event::Event;
pub use options::{GpuLimits, PagerOptions};
pub use page_table::{Lookup, Mapping, TableRoot, layout};
#[doc(hidden)]
pub use pager::DeferredLoad;
pub use pager::{LayerLocation, Pager, Role, VolumeLocation};
pub use plan::{CellWrite, PageWrite, Plan, PoolChange, Upload};
pub use playback::{Clip, ClipId, FrameBlend, Player, PlayerId, Playhead, Showing};
pub use pool::PoolLayout;
pub use stats::Stats;
pub use texels::TexelFormat;
pub use volpage_paging_policy as policy;
pub use volpage_store as store;
pub use volume::Volume;
