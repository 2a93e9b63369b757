//! What is drawn, as plain data: cameras, views, looks and transfer functions, and the sampling rule that both of
//! volpage's renderers follow.
//!
//! ```
//! use glam::{DVec3, uvec2};
//! use volpage_scene::{Camera, ControlPoint, Look, Projection, TransferFunction, View};
//!
//! let lens = Projection::Perspective { fov_degrees: 40.0 };
//! let view = View::new(Camera::look_at(DVec3::Z, DVec3::ZERO, DVec3::Y, lens)?, uvec2(640, 480));
//! view.validate()?;
//!
//! let ramp = [ControlPoint::new(100.0, [1.0; 3], 0.0), ControlPoint::new(200.0, [1.0; 3], 0.5)];
//! let look = Look::new(TransferFunction::new(ramp)?);
//! assert!(!look.visible_values().touches(0.0, 100.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod black_body;
mod camera;
mod channel_values;
mod default_camera;
mod default_fire;
mod default_labels;
mod default_look;
mod default_points;
mod depth_image;
mod fire;
mod footprint;
mod image;
mod look;
mod matrices;
mod proceed;
mod roi;
mod sampling;
mod sight;
mod tolerance;
mod transfer;
mod value_set;
mod view;

pub use camera::{Camera, CameraError, Projection, Ray};
pub use channel_values::{ChannelValues, ValueBin, ValueHistogram, ValueMap};
pub use default_camera::{default_view, default_view_direction};
pub use default_fire::default_fire_look;
pub use default_look::default_look;
pub use default_points::default_point_transfer;
pub use depth_image::DepthImage;
pub use fire::{ClipLook, FireLook, FireLookError, Flame, Glow, Smoke};
pub use footprint::Footprint;
pub use image::Image;
pub use look::{ClipPlane, Inside, Look, LookError, Style};
pub use proceed::Proceed;
pub use roi::Roi;
pub use sampling::Sampling;
pub use sight::Sight;
pub use tolerance::Tolerance;
pub use transfer::{ControlPoint, TransferError, TransferFunction};
pub use value_set::ValueSet;
pub use view::{Detail, View, ViewError};
