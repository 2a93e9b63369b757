//! Empty-space skipping inside a brick. A *cell* is a cube of four voxels a side. Loaders find each cell's range of
//! values, which holds for any transfer function, and an upload turns the ranges into a Chebyshev distance field: the
//! distances to the nearest visible cell.

use glam::{USizeVec3, UVec3};
use half::f16;
use volpage_codec::vectorised;

use crate::TexelFormat;
use crate::layout::CELL_EDGE;

const EDGE: usize = CELL_EDGE as usize;
/// The texels along a cell and its border.
const BORDERED_EDGE: usize = EDGE + 2;

/// The values that filtering can give inside each cell of a brick, rounded outwards to 8 bits.
#[derive(Clone, Debug)]
pub(crate) struct CellRanges {
    grid: USizeVec3,
    /// Code 1 stands for the stored value `base`, and each next code for `step` more. Codes 0 and 255 are unbounded.
    base: f64,
    step: f64,
    /// Each cell's minimum and maximum code. The minimum is the greater in a cell that is all NaN.
    codes: Vec<[u8; 2]>,
}

impl CellRanges {
    /// The cells along each axis of a brick with `size` texels, border included.
    pub(crate) fn grid(size: UVec3) -> UVec3 {
        (size - 2).map(|voxels| voxels.div_ceil(CELL_EDGE))
    }

    pub(crate) fn of(format: TexelFormat, bias: f32, size: UVec3, texels: &[u8]) -> Self {
        let grid = Self::grid(size).as_usizevec3();
        let floats = [f32::INFINITY, f32::NEG_INFINITY];
        vectorised!(match format {
            TexelFormat::U8 => Self::of_integers(grid, bias, &ranges(size, texels, [u8::MAX, 0], u8::from_le_bytes)),
            TexelFormat::U16 => Self::of_integers(grid, bias, &ranges(size, texels, [u16::MAX, 0], u16::from_le_bytes)),
            TexelFormat::F16 => {
                Self::of_floats(grid, &ranges(size, texels, floats, |texel| f16::from_le_bytes(texel).to_f32()))
            }
            TexelFormat::F32 => Self::of_floats(grid, &ranges(size, texels, floats, f32::from_le_bytes)),
            TexelFormat::U8x4 => Self::of_integers(grid, bias, &group_ranges(size, texels)),
            TexelFormat::Packed(_) => unreachable!("blocks are unpacked first"),
        })
    }

    /// Bytes keep their exact values, but for the highest two of a brick that has them all.
    #[inline(always)]
    fn of_integers<T: Copy + Ord + Into<u32>>(grid: USizeVec3, bias: f32, ranges: &[[T; 2]]) -> Self {
        let values = || ranges.as_flattened().iter().copied();
        let [base, top] = [values().min(), values().max()].map(|value| value.map_or(0, Into::into));
        let step = if size_of::<T>() == 1 { 1 } else { (top - base).div_ceil(253).max(1) };
        let code = |&[min, max]: &[T; 2]| {
            [((min.into() - base) / step + 1).min(254) as u8, ((max.into() - base).div_ceil(step) + 1).min(255) as u8]
        };
        Self {
            grid,
            base: f64::from(base) + f64::from(bias),
            step: step.into(),
            codes: ranges.iter().map(code).collect(),
        }
    }

    fn of_floats(grid: USizeVec3, ranges: &[[f32; 2]]) -> Self {
        // A fill value such as -3e38 would leave the codes no precision for the rest.
        let ordinary = || ranges.as_flattened().iter().copied().filter(|value| value.abs() < 1e30);
        let [base, top] = [f32::min, f32::max].map(|pick| f64::from(ordinary().reduce(pick).unwrap_or(0.0)));
        let step = ((top - base) / 252.0).max(f64::from(f32::MIN_POSITIVE));
        let mut cells = Self { grid, base, step, codes: Vec::new() };
        let code = |range: [f32; 2]| {
            let [min, max] = range.map(f64::from);
            let [low, high] = [min, max].map(|value| ((value - cells.base) / step + 1.0) as u8);
            // Codes are checked against what they decode to, so that no rounding can make a range too narrow.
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
        const MAX_CELLS: usize = 64 / EDGE;
        let USizeVec3 { x: nx, y: ny, z: nz } = self.grid;
        let mut reached = [[0u32; MAX_CELLS + 2]; MAX_CELLS + 2];
        // Empty space is one range over and over.
        let mut latest = [1, 0];
        let mut seen = false;
        for (row, codes) in self.codes.chunks_exact(nx).enumerate() {
            for (x, &code) in codes.iter().enumerate() {
                if code != latest {
                    latest = code;
                    seen = code[0] <= code[1] && visible(code.map(|code| self.value(code)));
                }
                reached[row / ny + 1][row % ny + 1] |= u32::from(seen) << x;
            }
        }
        let start = out.len();
        out.resize(start + self.codes.len(), 0);
        for _ in 0..self.grid.max_element() {
            let before = reached;
            let mut left = 0;
            for (row, distances) in out[start..].chunks_exact_mut(nx).enumerate() {
                let z = row / ny;
                let y = row % ny;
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
fn group_ranges(size: UVec3, texels: &[u8]) -> Vec<[u8; 2]> {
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
fn ranges<const N: usize, T: Copy + PartialOrd>(
    size: UVec3,
    texels: &[u8],
    identity: [T; 2],
    decode: impl Fn([u8; N]) -> T,
) -> Vec<[T; 2]> {
    let grid = CellRanges::grid(size).as_usizevec3();
    let size = size.as_usizevec3();
    let texels = texels.as_chunks::<N>().0;
    let area = size.x * size.y;
    let mut ranges = Vec::with_capacity(grid.element_product());
    let mut reducers = identity.map(|identity| SlabReducer::new(identity, size, grid));
    for cell_z in 0..grid.z {
        let slab = &texels[cell_z * EDGE * area..(cell_z * EDGE + BORDERED_EDGE).min(size.z) * area];
        reducers[0].reduce(slab, &decode, |a, b| if b < a { b } else { a });
        reducers[1].reduce(slab, &decode, |a, b| if b > a { b } else { a });
        ranges.extend(reducers[0].cells.iter().zip(&reducers[1].cells).map(|(&min, &max)| [min, max]));
    }
    ranges
}

/// Finds the least or the greatest texel of each cell in a slab. The loops run over whole slices, which vectorise.
struct SlabReducer<T> {
    identity: T,
    size: USizeVec3,
    grid: USizeVec3,
    /// The slab reduced along z, with rows of `identity` to fill the last cells.
    slice: Vec<T>,
    /// `slice` reduced along y: each row covers the rows that a cell which starts there reaches.
    rows: Vec<T>,
    cells: Vec<T>,
}

impl<T: Copy> SlabReducer<T> {
    fn new(identity: T, size: USizeVec3, grid: USizeVec3) -> Self {
        let [slice, rows] = [BORDERED_EDGE, 1].map(|last| vec![identity; ((grid.y - 1) * EDGE + last) * size.x]);
        Self { identity, size, grid, slice, rows, cells: vec![identity; grid.x * grid.y] }
    }

    #[inline(always)]
    fn reduce<Texel: Copy>(&mut self, slab: &[Texel], decode: impl Fn(Texel) -> T, pick: impl Fn(T, T) -> T) {
        let Self { identity, size, grid, .. } = *self;
        self.slice.fill(identity);
        for texels in slab.chunks_exact(size.x * size.y) {
            self.slice.iter_mut().zip(texels).for_each(|(held, &texel)| *held = pick(*held, decode(texel)));
        }
        self.rows.fill(identity);
        for y in 0..BORDERED_EDGE {
            self.rows.iter_mut().zip(&self.slice[y * size.x..]).for_each(|(held, &value)| *held = pick(*held, value));
        }
        for (cells, row) in self.cells.chunks_exact_mut(grid.x).zip(self.rows.chunks(EDGE * size.x)) {
            for (x, cell) in cells.iter_mut().enumerate() {
                let rest = &row[x * EDGE..size.x];
                let fold = |values: &[T]| values.iter().copied().fold(identity, &pick);
                *cell = rest.first_chunk::<BORDERED_EDGE>().map_or_else(|| fold(rest), |whole| fold(whole));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::uvec3;
    use volpage_octree::Region;

    use super::*;

    #[test]
    fn distances_count_cells_to_the_nearest_that_a_visible_voxel_reaches() {
        // Texel 5 is voxel 4, which filtering carries into cells 0 and 1. Texel 27 stays inside cell 6.
        let size = uvec3(34, 31, 11);
        let lit = [uvec3(5, 2, 2), uvec3(27, 27, 2)];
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

    #[test]
    fn integer_ranges_hold_their_cells_tightly_in_bricks_of_any_shape() {
        for (format, modulus, slack) in [(TexelFormat::U8, 250, 0.0), (TexelFormat::U16, 65_535, 260.0)] {
            for size in [uvec3(34, 34, 34), uvec3(3, 9, 16), uvec3(13, 3, 4), uvec3(8, 7, 3)] {
                let value = |at: UVec3| at.dot(uvec3(37, 611, 83)).pow(2) % modulus;
                let bytes = |at| value(at).to_le_bytes().into_iter().take(format.block_bytes());
                let cells =
                    CellRanges::of(format, -128.0, size, &Vec::from_iter(Region::whole(size).cells().flat_map(bytes)));
                assert_eq!(cells.codes.len(), cells.grid.element_product());
                for (cell, codes) in Region::whole(cells.size()).cells().zip(&cells.codes) {
                    let values = || Region::new(cell * 4, (cell * 4 + 6).min(size)).cells().map(value);
                    let [min, max] = [values().min(), values().max()].map(|value| f64::from(value.unwrap()) - 128.0);
                    let margins = [min - cells.value(codes[0]), cells.value(codes[1]) - max];
                    assert!(margins.iter().all(|margin| (0.0..=slack).contains(margin)), "{size} {cell}: {margins:?}");
                }
            }
        }
    }
}
