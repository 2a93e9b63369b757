//! volpage's shaders, their uniforms and variants, and a frame's passes as plain data. It needs no device.
//!
//! A [`Planner`] holds the looks. From a pager, some instances and a view it makes a [`PassList`]: which [`Pipeline`]s
//! to run, with which bindings and uniform bytes. A back end compiles each pipeline's WGSL and runs the list.
//!
//! ```
//! use glam::{UVec3, uvec2};
//! use volpage_brick_cache::store::{ProceduralSource, VolumeInfo, VoxelType};
//! use volpage_brick_cache::{Pager, PagerOptions, Volume};
//! use volpage_scene::Look;
//! use volpage_shaders::{DeviceProfile, PassTarget, Planner};
//!
//! let info = VolumeInfo::new(UVec3::splat(32), VoxelType::U8);
//! let view = info.overview(uvec2(64, 64));
//! let mut pager = Pager::new(PagerOptions::default())?;
//! let id = pager.add(Volume::new(ProceduralSource::new(info, |_, at, _| at.x as f32)?)?)?;
//!
//! let mut planner = Planner::new(DeviceProfile::default());
//! planner.set_own_look(&mut pager, id.into(), Look::isosurface(9.0, [1.0; 3])?.into())?;
//! planner.note_applied(pager.update());
//! let list = planner.surfaces(&mut pager, &[id.into()], &view, &PassTarget::default(), &|_| false)?;
//! assert!(list.passes[0].pipeline.wgsl().contains("fn march("));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod instance;
mod looks;
mod pass;
mod pipeline;
mod plan;
mod profile;
mod ray_work;
mod source;
mod uniforms;
mod variant;

pub use error::{RenderError, depth_size_error, require_limits};
pub use instance::{Asset, Content, Instance, LookId};
pub use looks::{Palette, RAMP_TEXELS};
pub use pass::{GridId, Pass, PassList, PassTarget, Preparation, Resource, UNIFORM_ALIGNMENT, Work};
pub use pipeline::{Binding, DepthRead, Pipeline, Program, host_layout};
pub use plan::{ExactCounters, ExactTile, IsCompiled, LensStyle, Planner};
pub use profile::{DeviceProfile, TexelAccess};
pub use ray_work::RayWork;
pub use source::wgsl_module;
pub use variant::Variant;
