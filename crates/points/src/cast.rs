//! One ray through one octree, front to back (the paper's sections 4.1 to 4.3).
//!
//! A node's span is the difference of the distances at which the ray crosses its planes. That is what (9) to (12) give
//! for parallel rays, and it holds in perspective too.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use volpage_scene::{Ray, Sampling};

use crate::grid::{Grid, corner};
use crate::nodes::{Node, Nodes};
use crate::preview::Preview;
use crate::shade::{Shade, Shades};

/// The distances along a ray at which something starts and ends.
pub(crate) type Span = [f64; 2];

/// What a ray has gathered.
#[derive(Clone, Copy)]
pub(crate) struct Light {
    /// Premultiplied.
    pub(crate) colour: Vec3,
    /// The product in the paper's (2).
    pub(crate) through: f32,
}

impl Light {
    pub(crate) const NONE: Self = Self { colour: Vec3::ZERO, through: 1.0 };

    /// The paper's ENOUGH.
    #[inline]
    pub(crate) fn is_opaque(&self) -> bool {
        self.through < 1.0 - Sampling::OPAQUE
    }

    /// Blends in what lies behind, by the weight `1 - (1 - A)^l`, where `thickness` is `-ln(1 - A) * l`.
    #[inline]
    pub(crate) fn add(&mut self, colour: Vec3, thickness: f32) {
        let weight = weight_of(thickness);
        self.colour += colour * (self.through * weight);
        self.through *= 1.0 - weight;
    }
}

/// `1 - exp(-thickness)`.
#[inline]
pub(crate) fn weight_of(thickness: f32) -> f32 {
    /// Beyond the paper's `l'`, the weight is 1 to the precision of a float.
    const SOLID: f32 = 17.0;
    let t = thickness;
    let square = thickness * thickness;
    match thickness {
        // Most nodes are this thin, and the series is as exact for them.
        ..0.5 => {
            let high = 1.0 / 120.0 - t * (1.0 / 720.0) + square * (1.0 / 5040.0);
            t * (1.0 - t * 0.5 + square * (1.0 / 6.0 - t * (1.0 / 24.0)) + square * square * high)
        }
        ..SOLID => 1.0 - (-thickness).exp(),
        _ => 1.0,
    }
}

/// A ray, ready to be cut by planes.
pub(crate) struct Line {
    pub(crate) origin: DVec3,
    /// The distance along the ray for a unit along each axis.
    pub(crate) pace: DVec3,
    /// The octant in which it enters a cell.
    pub(crate) backwards: u32,
    /// The least width of a cell at the ray's start, and its growth with distance.
    least_width: (f64, f64),
}

impl Line {
    pub(crate) fn new(ray: Ray, least_width: (f64, f64)) -> Self {
        // Finite, so that a ray that lies in a plane crosses it at 0 and not at NaN.
        let pace = ray.direction.map(|part| if part.abs() < 1e-200 { 1e200 } else { part.recip() });
        Self { origin: ray.origin, pace, backwards: pace.cmplt(DVec3::ZERO).bitmask(), least_width }
    }

    /// The part of a span that is in the grid's box.
    #[inline]
    pub(crate) fn clip(&self, grid: &Grid, [start, end]: Span) -> Option<Span> {
        let [a, b] = grid.bounds.map(|corner| (corner - self.origin) * self.pace);
        Some([a.min(b).max_element().max(start), a.max(b).min_element().min(end)]).filter(|[start, end]| start < end)
    }
}

/// One octree, ready to be drawn.
pub(crate) struct Caster<'a> {
    pub(crate) grid: &'a Grid,
    levels: Vec<Level<'a>>,
    shades: Arc<Shades>,
    preview: Option<Preview>,
}

struct Level<'a> {
    nodes: &'a [Node],
    per_edge: f64,
    /// Half the sides of a whole cell.
    half: DVec3,
    /// The shortest of those, or infinity where rays take any node however small it looks.
    child_width: f64,
}

impl<'a> Caster<'a> {
    /// With no `depth`, rays stop where cells look too small.
    pub(crate) fn new(nodes: &'a Nodes, shades: Arc<Shades>, depth: Option<u32>) -> Self {
        let grid = &nodes.grid;
        let level = |(at, nodes): (u32, &'a Vec<Node>)| {
            let half = grid.root_size / f64::from(2 << at);
            let child_width = if depth.is_some() { f64::INFINITY } else { half.min_element() };
            Level { nodes, per_edge: grid.edge(at).recip(), half, child_width }
        };
        Self {
            grid,
            levels: (0..=depth.unwrap_or(nodes.depth())).zip(&nodes.levels).map(level).collect(),
            shades,
            preview: None,
        }
    }

    /// The same picture, and a quicker one where `depth` is shallow, for up to 512 KiB.
    pub(crate) fn previewing(nodes: &'a Nodes, shades: Arc<Shades>, depth: Option<u32>) -> Self {
        Self { preview: depth.and_then(|depth| Preview::new(nodes, &shades, depth)), ..Self::new(nodes, shades, depth) }
    }

    /// Adds what lies along `span`, which is inside the grid's box.
    pub(crate) fn cast(&self, line: &Line, span: Span, light: &mut Light) {
        let mut own = Light { colour: Vec3::ZERO, through: light.through };
        match &self.preview {
            Some(preview) => preview.cast(line, span, &mut own),
            None => self.visit(line, 0, 0, self.grid.bounds[0] - line.origin, span, &mut own),
        }
        *light = Light { colour: light.colour + own.colour * self.shades.unit, through: own.through };
    }

    /// The paper's Traverse. `low` is the node's least corner, from the ray's origin.
    #[inline(always)]
    fn visit(&self, line: &Line, depth: usize, index: usize, low: DVec3, span: Span, light: &mut Light) {
        let (level, shade): (_, Shade) = (&self.levels[depth], self.shades.levels[depth][index]);
        if shade.extinction == 0.0 {
            return;
        }
        if depth + 1 < self.levels.len() {
            let node = level.nodes[index];
            let (width, growth) = line.least_width;
            // By the node's centre, so that all rays agree on it.
            let is_too_small = || level.child_width < width + growth * (low + level.half).length();
            if node.octants != 0 && !(level.child_width.is_finite() && is_too_small()) {
                return self.visit_children(line, depth, node, low, span, light);
            }
        }
        light.add(shade.colour(), shade.extinction * ((span[1] - span[0]) * level.per_edge) as f32);
    }

    fn visit_children(
        &self,
        line: &Line,
        depth: usize,
        node: Node,
        low: DVec3,
        [mut at, end]: Span,
        light: &mut Light,
    ) {
        let half = self.levels[depth].half;
        let crossings = (low + half) * line.pace;
        loop {
            let crossed = crossings.cmple(DVec3::splat(at));
            let next = DVec3::select(crossed, DVec3::splat(end), crossings).min_element().min(end);
            let octant = crossed.bitmask() ^ line.backwards;
            if let Some(child) = node.child(octant) {
                self.visit(line, depth + 1, child, low + half * corner(octant).as_dvec3(), [at, next], light);
            }
            if next >= end || light.is_opaque() {
                return;
            }
            at = next;
        }
    }
}
