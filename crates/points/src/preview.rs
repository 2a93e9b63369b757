//! The top of an octree, spread over a full grid. A ray steps through the grid (a 3D DDA) several times as fast as
//! through nodes, since it never has to guess which way a branch goes.

use std::hint::select_unpredictable;

use glam::{DVec3, I64Vec3, UVec3, Vec4};

use crate::grid::corner;
use crate::march::{Accumulator, MarchRay, RaySpan, opacity_of};
use crate::nodes::NodeLevels;
use crate::shade::Shades;

/// A deeper grid would fall out of the processor's cache, and lose more by not skipping empty space.
const MAX_DEPTH: u32 = 5;

pub(crate) struct PreviewGrid {
    depth: u32,
    low: DVec3,
    root_size: DVec3,
    per_edge: f64,
    /// The cells, x fastest: a colour, and the optical depth of a path of one edge.
    cells: Vec<Vec4>,
}

impl PreviewGrid {
    /// Builds the grid. `None` if the tree is drawn too deep for one.
    pub(crate) fn new(nodes: &NodeLevels, shades: &Shades, depth: u32) -> Option<Self> {
        let grid = &nodes.grid;
        let depth = Some(depth.min(nodes.depth())).filter(|&depth| depth <= MAX_DEPTH)?;
        let cells = vec![Vec4::ZERO; 1 << (3 * depth)];
        let per_edge = grid.edge(depth).recip();
        let mut preview = Self { depth, low: grid.bounds[0], root_size: grid.root_size, per_edge, cells };
        preview.fill(nodes, shades, 0, 0, UVec3::ZERO);
        Some(preview)
    }

    /// Spreads a node, whose first cell is `first`.
    fn fill(&mut self, nodes: &NodeLevels, shades: &Shades, depth: u32, index: usize, first: UVec3) {
        let node = nodes.levels[depth as usize][index];
        let shade = shades.levels[depth as usize][index];
        let side = 1 << (self.depth - depth);
        if side > 1 && node.octants != 0 {
            for (octant, child) in (0..8).filter_map(|octant| Some((octant, node.child(octant)?))) {
                self.fill(nodes, shades, depth + 1, child, first + corner(octant) * side / 2);
            }
            return;
        }
        let share = nodes.grid.edge(self.depth) / nodes.grid.edge(depth);
        let cell = shade.colour().extend(shade.extinction * share as f32);
        for (y, z) in (0..side).flat_map(|z| (0..side).map(move |y| (first.y + y, first.z + z))) {
            self.cells[(first.x + ((y + (z << self.depth)) << self.depth)) as usize..][..side as usize].fill(cell);
        }
    }

    /// Adds what lies along a span that is inside the tree's box, in the shades' units of colour.
    pub(crate) fn cast(&self, march_ray: &MarchRay, [mut at, end]: RaySpan, gathered: &mut Accumulator) {
        // The first cell is found as among nodes, so that a ray which lies in a face takes the same side.
        let mut low = self.low - march_ray.origin;
        let mut size = self.root_size;
        let mut first_cell = UVec3::ZERO;
        for _ in 0..self.depth {
            size *= 0.5;
            let upper = corner(
                ((low + size) * march_ray.inverse_direction).cmple(DVec3::splat(at)).bitmask() ^ march_ray.backwards,
            );
            low += size * upper.as_dvec3();
            first_cell = first_cell * 2 + upper;
        }
        let forwards = march_ray.inverse_direction.cmpgt(DVec3::ZERO);
        let strides = I64Vec3::new(1, 1 << self.depth, 1 << (2 * self.depth));
        let moves = I64Vec3::select(forwards, strides, -strides);
        let gaps = size * march_ray.inverse_direction.abs();
        let mut crossings = DVec3::select(forwards, low + size, low) * march_ray.inverse_direction;
        let mut index = first_cell.as_i64vec3().dot(strides);
        // Colour and transmittance are kept apart, since in one register the colour would hold up the product that each
        // step waits for.
        let mut colour = Vec4::ZERO;
        let mut transmittance = gathered.transmittance;
        for _ in 0..3 << self.depth {
            let Some(&cell) = self.cells.get(index as usize) else { break };
            let next = crossings.min_element();
            let length = (if next < end { next } else { end } - at) * self.per_edge;
            let weight = opacity_of(cell.w * (length as f32).abs());
            colour += cell * (transmittance * weight);
            transmittance *= 1.0 - weight;
            if next >= end || (Accumulator { transmittance, ..Accumulator::NONE }).is_opaque() {
                break;
            }
            for axis in 0..3 {
                let is_crossed = crossings[axis] <= next;
                index += select_unpredictable(is_crossed, moves[axis], 0);
                crossings[axis] += select_unpredictable(is_crossed, gaps[axis], 0.0);
            }
            at = next;
        }
        *gathered = Accumulator { colour: gathered.colour + colour.truncate(), transmittance };
    }
}
