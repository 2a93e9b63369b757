//! What a planner must know of the device that its passes run on.

use volpage_brick_cache::store::Packing;
use volpage_brick_cache::{PoolLayout, TexelFormat};

use crate::variant::Switches;

/// How a pool's texels are read on one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TexelAccess {
    /// Floats or normalised integers that a sampler can filter.
    Filterable,
    /// Floats that can only be loaded.
    Float,
    /// Integers that can only be loaded. They keep all 16 bits where the device has no normalised format for them.
    Integer,
}

impl TexelAccess {
    /// Every kind, in the order of their discriminants.
    pub const ALL: [Self; 3] = [Self::Filterable, Self::Float, Self::Integer];
}

/// A device's features and limits. The default is WebGPU's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeviceProfile {
    /// Whether the device has normalised 16-bit textures.
    pub has_unorm16: bool,
    /// Whether the device filters 32-bit floats.
    pub filters_f32: bool,
    /// Whether the driver runs on the CPU.
    pub is_software: bool,
    /// Whether the shaders round filter weights to 8 bits, so that a software driver filters as hardware does.
    pub rounds_filter_weights: bool,
    /// The most textures that a shader stage samples.
    pub max_sampled_textures: u32,
    /// The most texels along a 2D texture.
    pub max_texture_edge_2d: u32,
    /// The most texels along a 3D texture.
    pub max_texture_edge_3d: u32,
    /// The largest binding of a uniform buffer.
    pub max_uniform_bytes: u64,
    /// The largest binding of a storage buffer.
    pub max_storage_bytes: u64,
}

impl Default for DeviceProfile {
    fn default() -> Self {
        Self {
            has_unorm16: false,
            filters_f32: false,
            is_software: false,
            rounds_filter_weights: false,
            max_sampled_textures: 16,
            max_texture_edge_2d: 8192,
            max_texture_edge_3d: 2048,
            max_uniform_bytes: 64 << 10,
            max_storage_bytes: 128 << 20,
        }
    }
}

impl DeviceProfile {
    /// How texels of a format are read.
    pub fn access(&self, format: TexelFormat) -> TexelAccess {
        match format {
            TexelFormat::U16 if !self.has_unorm16 => TexelAccess::Integer,
            TexelFormat::F32 if !self.filters_f32 => TexelAccess::Float,
            _ => TexelAccess::Filterable,
        }
    }

    /// The switches that every pipeline on the device has.
    pub(crate) fn switches(&self) -> Switches {
        Switches::NONE
            .with(Switches::SOFTWARE, self.is_software)
            .with(Switches::COARSE_FILTER, self.rounds_filter_weights)
    }

    /// A texel's dot product with the first, plus the second, is what was uploaded of `frame`.
    pub(crate) fn pick(&self, layout: &PoolLayout, frame: u32) -> ([f32; 4], f32) {
        let mut pick = [0.0; 4];
        pick[if holds_groups(layout.format) { frame as usize % 3 } else { 0 }] = match layout.format {
            TexelFormat::U16 if self.has_unorm16 => 65_535.0,
            TexelFormat::U16 | TexelFormat::F16 | TexelFormat::F32 => 1.0,
            _ => 255.0,
        };
        if layout.format != TexelFormat::Packed(Packing::Epvtc) {
            return (pick, 0.0);
        }
        // A GPU reads the correction code `c` as `c / 15`.
        pick[3] = 15.0;
        (pick, -f32::from(Packing::NO_CORRECTION))
    }
}

/// Whether a texel has three frames.
pub(crate) fn holds_groups(format: TexelFormat) -> bool {
    match format {
        TexelFormat::Packed(packing) => packing.frames() > 1,
        format => format == TexelFormat::U8x4,
    }
}
