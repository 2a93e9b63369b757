//! Pipelines as plain data: their WGSL, entry points and bindings.

use crate::variant::InstanceCount;
use crate::{TexelAccess, Variant};

/// What a pipeline does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    /// Marches a ray through each pixel of a rectangle.
    March,
    /// Marches to an isosurface, and writes its depth.
    Solid,
    /// Marches the part of each ray that is inside a probe.
    Lens,
    /// Draws a probe as slices that face the eye.
    Stack,
    /// Draws a slice into a pass with no depth.
    Slice,
    /// Draws a slice and writes its depth.
    SliceWithDepth,
    /// Draws a mesh in the volume's colours.
    Mesh,
    /// Draws the edges of boxes.
    Outlines,
    /// A compute pass that moves the rays of an exact picture on.
    Converge,
    /// A compute pass that fills a light grid.
    LightGrid,
}

impl Program {
    /// Whether the program reads the scene's depth in place of a depth test, and can give the media's depth.
    pub fn casts_rays(self) -> bool {
        matches!(self, Self::March | Self::Lens)
    }

    /// Whether the program writes to a depth attachment that allows it.
    pub fn writes_depth(self) -> bool {
        matches!(self, Self::Solid | Self::SliceWithDepth | Self::Mesh)
    }

    /// The vertex entry point. A compute program has none.
    pub fn vertex_entry(self) -> Option<&'static str> {
        match self {
            Self::March | Self::Solid | Self::Lens | Self::Slice | Self::SliceWithDepth => Some("cover"),
            Self::Stack => Some("stack_cover"),
            Self::Mesh => Some("mesh_corner"),
            Self::Outlines => Some("outline_end"),
            Self::Converge | Self::LightGrid => None,
        }
    }

    /// The fragment or compute entry point.
    pub fn entry(self) -> &'static str {
        match self {
            Self::March => "draw",
            Self::Solid => "solid",
            Self::Lens => "lens",
            Self::Stack => "stack",
            Self::Slice => "slice",
            Self::SliceWithDepth => "slice_with_depth",
            Self::Mesh => "mesh",
            Self::Outlines => "outline",
            Self::Converge => "resume",
            Self::LightGrid => "cast_shadows",
        }
    }
}

/// How rays read the host's depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum DepthRead {
    /// Rays do not stop.
    #[default]
    Never,
    /// The depth has one sample.
    PerPixel,
    /// The depth has several samples, and the pass has another number.
    FirstSample,
    /// The depth has as many samples as the pass.
    PerSample,
}

/// The type of one binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binding {
    /// A uniform buffer.
    Uniforms,
    /// A storage buffer that is only read.
    ReadBuffer,
    /// A storage buffer that is written.
    WrittenBuffer,
    /// A sampler that filters linearly.
    Sampler,
    /// A 3D texture.
    Texture3d(TexelAccess),
    /// A 2D texture that can be filtered.
    Texture2d,
    /// A 2D texture of floats that are only loaded.
    Depth {
        /// Whether the texture has several samples.
        is_multisampled: bool,
    },
    /// A 3D storage texture of four normalised bytes.
    WrittenGrid,
}

/// The page table, the feedback, the knots and the sampler.
const SHARED: [Binding; 4] = [Binding::ReadBuffer, Binding::WrittenBuffer, Binding::ReadBuffer, Binding::Sampler];

/// The bindings of a [host's module](crate::wgsl_module), which count up from 0.
pub fn host_layout() -> Vec<Binding> {
    [&[Binding::ReadBuffer][..], &SHARED, &TexelAccess::ALL.map(Binding::Texture3d), &[Binding::Uniforms]].concat()
}

/// All that a back end compiles a pipeline from, but for its attachments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pipeline {
    /// What the pipeline does.
    pub program: Program,
    /// What the pipeline is specialised for.
    pub variant: Variant,
    /// Always `Never` for a program that casts no rays.
    pub depth_read: DepthRead,
}

impl Pipeline {
    pub(crate) fn new(program: Program, variant: Variant, depth_read: DepthRead) -> Self {
        Self { program, variant, depth_read: if program.casts_rays() { depth_read } else { DepthRead::Never } }
    }

    /// The WGSL that has the program's entry points. It has no overrides.
    pub fn wgsl(&self) -> String {
        crate::source::of_pipeline(self)
    }

    /// The bindings of groups 0 to 2, which count up from 0. The vertex stage reads only uniforms.
    pub fn layout(&self) -> [Vec<Binding>; 3] {
        let instances =
            if self.variant.instances == InstanceCount::Many { Binding::ReadBuffer } else { Binding::Uniforms };
        let pools =
            self.variant.pools.iter().flat_map(|&access| [access, TexelAccess::Integer].map(Binding::Texture3d));
        let own = match self.program {
            Program::March | Program::Solid => None,
            Program::Converge => Some(Binding::WrittenBuffer),
            Program::LightGrid => Some(Binding::WrittenGrid),
            _ => Some(Binding::Uniforms),
        };
        let depth = Binding::Depth { is_multisampled: self.depth_read != DepthRead::PerPixel };
        [
            [instances].into_iter().chain(SHARED).chain(pools).collect(),
            [Binding::Uniforms, Binding::Texture2d, Binding::Texture3d(TexelAccess::Filterable)]
                .into_iter()
                .chain(own)
                .collect(),
            Vec::from_iter((self.depth_read != DepthRead::Never).then_some(depth)),
        ]
    }
}
