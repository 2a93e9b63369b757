//! The renderer, which `versions` mounts once for each wgpu. So its files name each other, and wgpu, through `super`.

mod canvas;
mod converge;
mod device;
mod draw;
mod feedback;
mod gpu;
mod looks;
mod pipelines;
mod players;
mod pools;
mod prepare;
mod ray_buffers;
mod renderer;
mod run;
mod staging;
mod stopwatch;
mod target;
mod uniform_ring;
mod warm_up;

pub use volpage_shaders::{Asset, Content, Instance, LensStyle, LookId, RayWork, RenderError, wgsl_module};

use super::{port, wgpu};

pub use self::canvas::Canvas;
pub use self::converge::{ConvergeOptions, Converged};
pub use self::device::{DeviceError, OPTIONAL_FEATURES, headless_device, instance_descriptor, request_device};
pub use self::draw::Draw;
pub use self::renderer::{Renderer, RendererStats};
pub use self::target::Target;
pub use self::warm_up::WarmUp;
