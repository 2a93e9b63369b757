//! The renderer, which `versions` mounts once for each wgpu. So its files name each other, and wgpu, through `super`.

mod canvas;
mod cast;
mod clips;
mod converge;
mod converge_scene;
mod device;
mod draw;
mod error;
mod feedback;
mod host_shader;
mod instance;
mod knots;
mod layouts;
mod looks;
mod mixture;
mod order;
mod params;
mod pipelines;
mod placement;
mod pools;
mod probes;
mod ray_work;
mod regions;
mod renderer;
mod scene;
mod shader;
mod stopwatch;
mod variant;

use super::{port, wgpu};

pub use self::canvas::Canvas;
pub use self::device::{DeviceError, OPTIONAL_FEATURES, headless_device, request_device};
pub use self::draw::{Draw, Target};
pub use self::error::RenderError;
pub use self::host_shader::wgsl_module;
pub use self::instance::{Content, Instance};
pub use self::probes::LensStyle;
pub use self::ray_work::RayWork;
pub use self::renderer::Renderer;
