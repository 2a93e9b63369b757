//! One ray through one octree, front to back (the paper's sections 4.1 to 4.3).
//!
//! A node's span is the difference of the distances at which the ray crosses its planes. That is what (9) to (12) give
//! for parallel rays, and it holds in perspective too.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use volpage_scene::{Ray, Sampling};

use crate::grid::{CellGrid, corner};
use crate::nodes::{NodeLevels, PointNode};
use crate::preview::PreviewGrid;
use crate::shade::Shades;

/// The distances along a ray at which something starts and ends.
pub(crate) type RaySpan = [f64; 2];

/// What a ray has gathered.
#[derive(Clone, Copy)]
pub(crate) struct Accumulator {
    /// The radiance so far, premultiplied.
    pub(crate) colour: Vec3,
    /// The share of light that still gets through: the product in the paper's (2).
    pub(crate) transmittance: f32,
}

impl Accumulator {
    pub(crate) const NONE: Self = Self { colour: Vec3::ZERO, transmittance: 1.0 };

    /// The test for early ray termination: the paper's ENOUGH.
    #[inline]
    pub(crate) fn is_opaque(&self) -> bool {
        self.transmittance < 1.0 - Sampling::OPAQUE
    }

    /// Blends in what lies behind, by the weight `1 - (1 - A)^l`, where `optical_depth` is `-ln(1 - A) * l`.
    #[inline]
    pub(crate) fn add(&mut self, colour: Vec3, optical_depth: f32) {
        let weight = opacity_of(optical_depth);
        self.colour += colour * (self.transmittance * weight);
        self.transmittance *= 1.0 - weight;
    }
}

/// The opacity of an optical depth: `1 - exp(-optical_depth)`.
#[inline]
pub(crate) fn opacity_of(optical_depth: f32) -> f32 {
    /// Beyond the paper's `l'`, the weight is 1 to the precision of a float.
    const SOLID: f32 = 17.0;
    let t = optical_depth;
    let square = optical_depth * optical_depth;
    match optical_depth {
        // Most nodes are this thin, and the series is as exact for them.
        ..0.5 => {
            let high = 1.0 / 120.0 - t * (1.0 / 720.0) + square * (1.0 / 5040.0);
            t * (1.0 - t * 0.5 + square * (1.0 / 6.0 - t * (1.0 / 24.0)) + square * square * high)
        }
        ..SOLID => 1.0 - (-optical_depth).exp(),
        _ => 1.0,
    }
}

/// A ray, ready to be cut by planes.
pub(crate) struct MarchRay {
    pub(crate) origin: DVec3,
    /// The distance along the ray for a unit along each axis.
    pub(crate) inverse_direction: DVec3,
    /// The octant in which the ray enters a cell.
    pub(crate) backwards: u32,
    /// The least width of a cell at the ray's start, and its growth with distance.
    min_width: (f64, f64),
}

impl MarchRay {
    pub(crate) fn new(ray: Ray, min_width: (f64, f64)) -> Self {
        // Finite, so that a ray that lies in a plane crosses it at 0 and not at NaN.
        let inverse_direction = ray.direction.map(|part| if part.abs() < 1e-200 { 1e200 } else { part.recip() });
        Self {
            origin: ray.origin,
            inverse_direction,
            backwards: inverse_direction.cmplt(DVec3::ZERO).bitmask(),
            min_width,
        }
    }

    /// The part of a span that is in the grid's box.
    #[inline]
    pub(crate) fn clip(&self, grid: &CellGrid, [start, end]: RaySpan) -> Option<RaySpan> {
        let [a, b] = grid.bounds.map(|corner| (corner - self.origin) * self.inverse_direction);
        Some([a.min(b).max_element().max(start), a.max(b).min_element().min(end)]).filter(|[start, end]| start < end)
    }
}

/// One octree, ready to be drawn.
pub(crate) struct OctreeMarcher<'a> {
    pub(crate) grid: &'a CellGrid,
    levels: Vec<MarchLevel<'a>>,
    shades: Arc<Shades>,
    preview: Option<PreviewGrid>,
}

struct MarchLevel<'a> {
    nodes: &'a [PointNode],
    per_edge: f64,
    /// Half the sides of a whole cell.
    half: DVec3,
    /// The shortest side of a child, or infinity where rays take any node however small it looks.
    child_width: f64,
}

impl<'a> OctreeMarcher<'a> {
    /// Prepares an octree for rays. With no `depth`, rays stop where cells look too small.
    pub(crate) fn new(nodes: &'a NodeLevels, shades: Arc<Shades>, depth: Option<u32>) -> Self {
        let grid = &nodes.grid;
        let level = |(at, nodes): (u32, &'a Vec<PointNode>)| {
            let half = grid.root_size / f64::from(2 << at);
            let child_width = if depth.is_some() { f64::INFINITY } else { half.min_element() };
            MarchLevel { nodes, per_edge: grid.edge(at).recip(), half, child_width }
        };
        Self {
            grid,
            levels: (0..=depth.unwrap_or(nodes.depth())).zip(&nodes.levels).map(level).collect(),
            shades,
            preview: None,
        }
    }

    /// As [`Self::new`], with a dense grid of up to 512 KiB that gives the same picture faster where `depth` is
    /// shallow.
    pub(crate) fn previewing(nodes: &'a NodeLevels, shades: Arc<Shades>, depth: Option<u32>) -> Self {
        Self {
            preview: depth.and_then(|depth| PreviewGrid::new(nodes, &shades, depth)),
            ..Self::new(nodes, shades, depth)
        }
    }

    /// Adds what lies along `span`, which is inside the grid's box.
    pub(crate) fn cast(&self, march_ray: &MarchRay, span: RaySpan, gathered: &mut Accumulator) {
        let mut own = Accumulator { colour: Vec3::ZERO, transmittance: gathered.transmittance };
        match &self.preview {
            Some(preview) => preview.cast(march_ray, span, &mut own),
            None => self.visit(march_ray, 0, 0, self.grid.bounds[0] - march_ray.origin, span, &mut own),
        }
        *gathered =
            Accumulator { colour: gathered.colour + own.colour * self.shades.unit, transmittance: own.transmittance };
    }

    /// The paper's Traverse. `low` is the node's least corner, from the ray's origin.
    #[inline(always)]
    fn visit(
        &self,
        march_ray: &MarchRay,
        depth: usize,
        index: usize,
        low: DVec3,
        span: RaySpan,
        gathered: &mut Accumulator,
    ) {
        let level = &self.levels[depth];
        let shade = self.shades.levels[depth][index];
        if shade.extinction == 0.0 {
            return;
        }
        if depth + 1 < self.levels.len() {
            let node = level.nodes[index];
            let (width, growth) = march_ray.min_width;
            // The size is judged at the node's centre, so that all rays agree on it.
            let is_too_small = || level.child_width < width + growth * (low + level.half).length();
            if node.octants != 0 && !(level.child_width.is_finite() && is_too_small()) {
                return self.visit_children(march_ray, depth, node, low, span, gathered);
            }
        }
        gathered.add(shade.colour(), shade.extinction * ((span[1] - span[0]) * level.per_edge) as f32);
    }

    fn visit_children(
        &self,
        march_ray: &MarchRay,
        depth: usize,
        node: PointNode,
        low: DVec3,
        [mut at, end]: RaySpan,
        gathered: &mut Accumulator,
    ) {
        let half = self.levels[depth].half;
        let crossings = (low + half) * march_ray.inverse_direction;
        loop {
            let crossed = crossings.cmple(DVec3::splat(at));
            let next = DVec3::select(crossed, DVec3::splat(end), crossings).min_element().min(end);
            let octant = crossed.bitmask() ^ march_ray.backwards;
            if let Some(child) = node.child(octant) {
                self.visit(march_ray, depth + 1, child, low + half * corner(octant).as_dvec3(), [at, next], gathered);
            }
            if next >= end || gathered.is_opaque() {
                return;
            }
            at = next;
        }
    }
}
