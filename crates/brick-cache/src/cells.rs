//! Skipping inside a brick. A *cell* is a cube of four voxels a side. Loaders find each cell's range of values, which
//! holds for any transfer function, and an upload turns those into distances to the nearest visible cell.

use glam::{USizeVec3, UVec3};
use half::f16;
use volpage_codec::vectorised;

use crate::TexelFormat;
use crate::layout::CELL_EDGE;

const EDGE: usize = CELL_EDGE as usize;

/// The values that filtering can give inside each cell of a brick, rounded outwards to 8 bits.
#[derive(Clone, Debug)]
pub(crate) struct CellRanges {
    grid: USizeVec3,
    /// Code 1 stands for the stored value `base`, and each next one for `step` more. The outer two are unbounded.
    base: f64,
    step: f64,
    /// The least and the greatest code. The least is greater where all is NaN.
    codes: Vec<[u8; 2]>,
}

impl CellRanges {
    /// The cells along each axis of a brick with `size` texels, border included.
    pub(crate) fn grid(size: UVec3) -> UVec3 {
        (size - 2).map(|voxels| voxels.div_ceil(CELL_EDGE))
    }

    pub(crate) fn of(format: TexelFormat, bias: f32, size: UVec3, texels: &[u8]) -> Self {
        let floats = [f32::INFINITY, f32::NEG_INFINITY];
        let ranges = vectorised!(match format {
            TexelFormat::U8 => ranges(size, texels, [u8::MAX, 0], u8::from_le_bytes),
            TexelFormat::U16 => ranges(size, texels, [u16::MAX, 0], u16::from_le_bytes),
            TexelFormat::F16 => ranges(size, texels, floats, |texel| f16::from_le_bytes(texel).to_f32()),
            TexelFormat::F32 => ranges(size, texels, floats, f32::from_le_bytes),
            TexelFormat::U8x4 => group_ranges(size, texels),
            TexelFormat::Packed(_) => unreachable!("blocks are unpacked first"),
        });
        // A fill value such as -3e38 would leave the codes no precision for the rest.
        let ordinary = || ranges.as_flattened().iter().copied().filter(|value| value.abs() < 1e30);
        let (base, top) = (ordinary().reduce(f64::min).unwrap_or(0.0), ordinary().reduce(f64::max).unwrap_or(0.0));
        let step = match format {
            TexelFormat::U16 => ((top - base) / 253.0).ceil().max(1.0),
            TexelFormat::F16 | TexelFormat::F32 => ((top - base) / 252.0).max(f64::from(f32::MIN_POSITIVE)),
            _ => 1.0,
        };
        let mut cells =
            Self { grid: Self::grid(size).as_usizevec3(), base: base + f64::from(bias), step, codes: Vec::new() };
        let code = |range: [f64; 2]| {
            let [min, max] = range.map(|value| value + f64::from(bias));
            let [low, high] = [min, max].map(|value| ((value - cells.base) / step + 1.0) as u8);
            // Checked against what they decode to, so that no rounding can make a range too narrow.
            let low = (0..=low.min(254)).rev().find(|&code| cells.value(code) <= min);
            [low.unwrap_or(0), (high.max(1)..=255).find(|&code| cells.value(code) >= max).unwrap_or(255)]
        };
        cells.codes = ranges.iter().map(|&range| if range[0] <= range[1] { code(range) } else { [255, 0] }).collect();
        cells
    }

    fn value(&self, code: u8) -> f64 {
        match code {
            0 => f64::NEG_INFINITY,
            255 => f64::INFINITY,
            _ => self.base + f64::from(code - 1) * self.step,
        }
    }

    pub(crate) fn size(&self) -> UVec3 {
        self.grid.as_uvec3()
    }

    /// Appends a byte for each cell, x fastest: 0 if `visible` holds for its range of stored values, and otherwise how
    /// many cells away the nearest such cell of the brick is, a diagonal step counting as one.
    pub(crate) fn distances(&self, visible: impl Fn([f64; 2]) -> bool, out: &mut Vec<u8>) {
        // A row of cells along x is a word, so growing the visible set by one cell is a few shifts.
        const MOST: usize = 64 / EDGE;
        let USizeVec3 { x: nx, y: ny, z: nz } = self.grid;
        let mut reached = [[0u32; MOST + 2]; MOST + 2];
        // Empty space is one range over and over.
        let (mut latest, mut seen) = ([1, 0], false);
        for (row, codes) in self.codes.chunks_exact(nx).enumerate() {
            for (x, &code) in codes.iter().enumerate() {
                if code != latest {
                    (latest, seen) = (code, code[0] <= code[1] && visible(code.map(|code| self.value(code))));
                }
                reached[row / ny + 1][row % ny + 1] |= u32::from(seen) << x;
            }
        }
        let start = out.len();
        out.resize(start + self.codes.len(), 0);
        for _ in 0..self.grid.max_element() {
            let (before, mut left) = (reached, 0);
            for (row, distances) in out[start..].chunks_exact_mut(nx).enumerate() {
                let (z, y) = (row / ny, row % ny);
                let unreached = !before[z + 1][y + 1] & ((1 << nx) - 1);
                if unreached != 0 {
                    left |= unreached;
                    distances.iter_mut().enumerate().for_each(|(x, distance)| *distance += (unreached >> x) as u8 & 1);
                    let around = before[z..z + 3].iter().fold(0, |all, rows| all | rows[y] | rows[y + 1] | rows[y + 2]);
                    reached[z + 1][y + 1] = (around | (around << 1) | (around >> 1)) & ((1 << nx) - 1);
                }
            }
            if left == 0 {
                break;
            }
        }
        debug_assert_eq!(self.codes.len(), nx * ny * nz);
    }
}

/// The frames of a group share their cells.
#[inline(always)]
fn group_ranges(size: UVec3, texels: &[u8]) -> Vec<[f64; 2]> {
    let codes = || {
        texels
            .as_chunks::<4>()
            .0
            .iter()
            .map(|&texel| u32::from_le_bytes(texel))
            .map(|all| [0, 8, 16].map(|shift| (all >> shift) as u8))
    };
    let least: Vec<_> = codes().map(|[a, b, c]| a.min(b).min(c)).collect();
    let greatest: Vec<_> = codes().map(|[a, b, c]| a.max(b).max(c)).collect();
    let [least, greatest] = [least, greatest].map(|codes| ranges(size, &codes, [u8::MAX, 0], u8::from_le_bytes));
    least.iter().zip(greatest).map(|(least, greatest)| [least[0], greatest[1]]).collect()
}

/// The least and greatest texel of each cell and its border, one axis at a time. NaN fails every comparison.
#[inline(always)]
fn ranges<const N: usize, T: Copy + PartialOrd + Into<f64>>(
    size: UVec3,
    texels: &[u8],
    nothing: [T; 2],
    decode: impl Fn([u8; N]) -> T,
) -> Vec<[f64; 2]> {
    let (grid, size) = (CellRanges::grid(size).as_usizevec3(), size.as_usizevec3());
    let lower = |a: T, b: T| if b < a { b } else { a };
    let higher = |a: T, b: T| if b > a { b } else { a };
    let reach = |cell: usize, texels: usize| cell * EDGE..(cell * EDGE + EDGE + 2).min(texels);
    let (texels, area) = (texels.as_chunks::<N>().0, size.x * size.y);
    let [mut slice_min, mut slice_max] = nothing.map(|value| vec![value; area]);
    let [mut row_min, mut row_max] = nothing.map(|value| vec![value; size.x]);
    let mut ranges = Vec::with_capacity(grid.element_product());
    for cell_z in 0..grid.z {
        slice_min.fill(nothing[0]);
        slice_max.fill(nothing[1]);
        for z in reach(cell_z, size.z) {
            for ((min, max), &texel) in slice_min.iter_mut().zip(&mut slice_max).zip(&texels[z * area..]) {
                (*min, *max) = (lower(*min, decode(texel)), higher(*max, decode(texel)));
            }
        }
        for cell_y in 0..grid.y {
            row_min.fill(nothing[0]);
            row_max.fill(nothing[1]);
            for y in reach(cell_y, size.y) {
                row_min.iter_mut().zip(&slice_min[y * size.x..]).for_each(|(min, &value)| *min = lower(*min, value));
                row_max.iter_mut().zip(&slice_max[y * size.x..]).for_each(|(max, &value)| *max = higher(*max, value));
            }
            ranges.extend((0..grid.x).map(|cell_x| {
                let min = row_min[reach(cell_x, size.x)].iter().copied().fold(nothing[0], lower);
                [min.into(), row_max[reach(cell_x, size.x)].iter().copied().fold(nothing[1], higher).into()]
            }));
        }
    }
    ranges
}

#[cfg(test)]
mod tests {
    use glam::uvec3;
    use volpage_octree::Region;

    use super::*;

    #[test]
    fn distances_count_cells_to_the_nearest_that_a_visible_voxel_reaches() {
        // Texel 5 is voxel 4, which filtering carries into cells 0 and 1. Texel 27 stays inside cell 6.
        let (size, lit) = (uvec3(34, 31, 11), [uvec3(5, 2, 2), uvec3(27, 27, 2)]);
        let value = |at| {
            if lit.contains(&at) {
                7.5f32
            } else if at.x == 15 {
                f32::NAN
            } else {
                -1.0
            }
        };
        let texels: Vec<u8> = Region::whole(size).cells().flat_map(|at| value(at).to_le_bytes()).collect();
        let cells = CellRanges::of(TexelFormat::F32, 0.0, size, &texels);
        let mut distances = Vec::new();
        cells.distances(|[_, max]| max > -1.0, &mut distances);

        let visible = [uvec3(0, 0, 0), uvec3(1, 0, 0), uvec3(6, 6, 0)];
        let nearest = |cell: UVec3| visible.iter().map(|other| other.chebyshev_distance(cell) as u8).min().unwrap();
        assert_eq!(cells.size(), uvec3(8, 8, 3));
        assert_eq!(distances, Region::whole(cells.size()).cells().map(nearest).collect::<Vec<_>>());
    }
}
