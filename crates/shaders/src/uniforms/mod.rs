//! The structs that the shaders read. A test holds each against its WGSL.

macro_rules! uniform_struct {
    ($(#[$doc:meta])* struct $name:ident { $($field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(crate) struct $name {
            $(pub(crate) $field: $kind,)*
        }

        #[cfg(test)]
        impl $name {
            /// The struct's name and size, and its fields' names and offsets.
            pub(crate) const LAYOUT: (&str, usize, &[(&str, usize)]) =
                (stringify!($name), size_of::<Self>(), &[$((stringify!($field), std::mem::offset_of!(Self, $field))),*]);
        }
    };
}

mod aim;
mod params;
mod placement;
mod viewport;

pub(crate) use aim::{PlacedGrid, RaySetup};
#[cfg(test)]
pub(crate) use params::RegionBox;
pub(crate) use params::{Field, Knot, Params};
pub(crate) use placement::Placement;
pub(crate) use viewport::Viewport;

/// Up to this many knots go into the uniforms and need no search.
pub(crate) const MAX_INLINE_KNOTS: usize = 8;
/// Up to this many instances of a mixture go into a uniform buffer, which is read faster than a storage buffer.
pub(crate) const MAX_UNIFORM_INSTANCES: usize = 32;
/// A work group of a compute pass is a square of this many invocations a side.
pub(crate) const GROUP_SIDE: u32 = 8;

uniform_struct! {
    /// `Frame` in `host.wesl`.
    struct Frame {
        to_voxels: [[f32; 4]; 4],
        gain: f32,
        bias: f32,
        has_curve: f32,
        longest_edge: f32,
        curve: [f32; 256],
    }
}
