//! The plain CPU ray marcher that volpage's GPU renderer is tested against. It also draws where there is no GPU.
//!
//! It follows the same [`Sampling`](volpage_scene::Sampling) rule, in doubles and one sample at a time. It has no
//! page table and skips nothing, so it shares none of the GPU's shortcuts.
//!
//! ```
//! use glam::{DVec3, UVec3, uvec2};
//! use volpage_scene::{Camera, ControlPoint, Look, Projection, TransferFunction, View};
//! use volpage_reference::CpuRenderer;
//! use volpage_store::{Layer, ProceduralSource, VolumeInfo, VoxelType};
//!
//! let fog = ProceduralSource::new(VolumeInfo::new(UVec3::splat(100), VoxelType::U8), |_, _, _| 1.0)?;
//! let white = Look::new(TransferFunction::new([ControlPoint::new(1.0, [1.0; 3], 0.01)])?);
//! let flat = Projection::Orthographic { height: 10.0 };
//! let camera = Camera::look_at(DVec3::new(50.0, 50.0, 200.0), DVec3::splat(50.0), DVec3::Y, flat)?;
//! let image = CpuRenderer::new(&fog, Layer::FIRST, 64 << 20)?.render(&View::new(camera, uvec2(16, 16)), &white)?;
//! assert!((image.pixel(8, 8).w - (1.0 - 0.99f32.powi(100))).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bricks;
mod choice;
mod fire;
mod marcher;
mod regions;
mod renderer;
mod steps;

pub use renderer::{CpuRenderError, CpuRenderer};
