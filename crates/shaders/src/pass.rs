//! Passes as plain data.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use glam::{UVec3, Vec2};
use volpage_brick_cache::policy::PoolId;
use volpage_octree::Mesh;

use crate::{DepthRead, Pipeline, TexelAccess};

/// Every range of a list's uniforms starts at a multiple of this.
pub const UNIFORM_ALIGNMENT: u64 = 256;

/// A light grid: a 3D texture of four normalised bytes, which the back end makes when a list first names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GridId {
    pub(crate) number: u64,
    /// The texels along each axis.
    pub size: UVec3,
}

/// What goes into one binding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resource {
    /// Bytes of [`PassList::uniforms`]. The range may reach past their end, into bytes that are never read.
    Uniforms(Range<u64>),
    /// The pager's page table.
    PageTable,
    /// The buffer that rays mark.
    Feedback,
    /// [`Palette::knots`](crate::Palette::knots).
    Knots,
    /// [`Palette::ramps`](crate::Palette::ramps).
    Ramps,
    /// A linear sampler.
    Sampler,
    /// A pool's bricks.
    Texels(PoolId),
    /// A pool's cell distances.
    Cells(PoolId),
    /// A light grid.
    Grid(GridId),
    /// Any 3D texture of this kind. It is never read.
    Placeholder(TexelAccess),
    /// The state of an [exact tile's](crate::ExactTile) rays.
    Rays,
    /// The host's depth.
    SceneDepth,
}

/// What a pass draws or dispatches.
#[derive(Clone, Debug)]
pub enum Work {
    /// So many instances of a triangle strip of 4 vertices, with no vertex buffer.
    Rectangles(u32),
    /// The mesh's triangles, whose vertices are three floats.
    Mesh(Arc<Mesh>),
    /// Instances of a line list of 24 vertices. Each instance has three vectors of three floats.
    Outlines {
        /// The instances' bytes, in [`PassList::uniforms`].
        boxes: Range<u64>,
        /// How many instances there are.
        count: u32,
    },
    /// So many work groups.
    Dispatch(UVec3),
}

/// One draw or dispatch. Draws blend premultiplied colour over their target.
#[derive(Clone, Debug)]
pub struct Pass {
    /// The pipeline to run.
    pub pipeline: Pipeline,
    /// The resources of groups 0 to 2, as [`Pipeline::layout`] lists them.
    pub bindings: [Vec<Resource>; 3],
    /// What to draw or dispatch.
    pub work: Work,
}

/// Work that comes before a list's passes, outside any render pass.
#[derive(Clone, Debug)]
pub enum Preparation {
    /// A compute pass.
    Compute(Pass),
    /// A copy of all of one light grid into another.
    CopyGrid {
        /// The grid that is copied.
        from: GridId,
        /// The atlas that takes it.
        to: GridId,
        /// Where in the atlas it goes.
        corner: UVec3,
    },
}

/// All that it takes to draw some things from one view.
#[derive(Clone, Debug, Default)]
pub struct PassList {
    /// The bytes that the passes' bindings point into.
    pub uniforms: Vec<u8>,
    /// To run first, in order. The planner counts on every list's being run.
    pub preparations: Vec<Preparation>,
    /// To run in order.
    pub passes: Vec<Pass>,
}

impl PassList {
    pub(crate) fn push_uniforms<T: Pod>(&mut self, values: &[T]) -> Range<u64> {
        let start = self.uniforms.len().next_multiple_of(UNIFORM_ALIGNMENT as usize);
        self.uniforms.resize(start, 0);
        self.uniforms.extend_from_slice(bytemuck::cast_slice(values));
        start as u64..self.uniforms.len() as u64
    }
}

/// What a planner must know of the render pass that draws go into.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PassTarget {
    /// Whether the pass has a depth attachment.
    pub has_depth: bool,
    /// How rays read the host's depth.
    pub depth_read: DepthRead,
    /// The texels of the host's depth for each pixel of the pass.
    pub depth_scale: Vec2,
    /// Whether the pass's second colour attachment takes the media's depth.
    pub takes_media_depth: bool,
}

impl Default for PassTarget {
    fn default() -> Self {
        Self { has_depth: false, depth_read: DepthRead::Never, depth_scale: Vec2::ONE, takes_media_depth: false }
    }
}
