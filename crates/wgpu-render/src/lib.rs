//! Ray-guided volume rendering on a host's wgpu device.
//!
//! The [`Renderer`] applies its pager's plans, runs the passes that `volpage-shaders` lists, and reads back which
//! bricks their rays wanted. It needs wgpu's default limits and no optional feature.
//!
//! ```
//! use glam::{DVec3, UVec3, uvec2};
//! use volpage_brick_cache::store::{ProceduralSource, VolumeInfo, VoxelType};
//! use volpage_brick_cache::{Pager, PagerOptions, Volume};
//! use volpage_scene::{Camera, ControlPoint, Look, Projection, TransferFunction, View};
//! use volpage_wgpu_render::{Renderer, headless_device};
//!
//! let (device, queue, _) = pollster::block_on(headless_device())?;
//! let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
//! let fog = ProceduralSource::new(VolumeInfo::new(UVec3::splat(100), VoxelType::U8), |_, _, _| 1.0)?;
//! let white = TransferFunction::new([ControlPoint::new(1.0, [1.0; 3], 0.01)])?;
//! let volume = renderer.add(Volume::new(fog)?, Look::new(white))?;
//!
//! let flat = Projection::Orthographic { height: 10.0 };
//! let camera = Camera::look_at(DVec3::new(50.0, 50.0, 200.0), DVec3::splat(50.0), DVec3::Y, flat)?;
//! let image = renderer.converge(volume, &View::new(camera, uvec2(16, 16)))?;
//! assert!((image.pixel(8, 8).w - (1.0 - 0.99f32.powi(100))).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The items here are for wgpu 29. The features `wgpu-30` and `wgpu-31` each add a module with the same items.

#![allow(clippy::duplicate_mod, reason = "one source serves every version of wgpu")]

#[cfg(feature = "wgpu-29")]
#[path = "versions/wgpu_29.rs"]
mod wgpu_29;
#[cfg(feature = "wgpu-30")]
#[path = "versions/wgpu_30.rs"]
pub mod wgpu_30;
#[cfg(feature = "wgpu-31")]
#[path = "versions/wgpu_31.rs"]
pub mod wgpu_31;

#[cfg(feature = "wgpu-29")]
pub use wgpu_29::*;
