//! How a box is cut into the cells of an octree.

use glam::{DVec3, UVec3};

/// Three coordinates of this many bits fill a key.
pub(crate) const MAX_DEPTH: u32 = 21;

/// The least and the greatest corner.
pub(crate) type Corners = [DVec3; 2];

/// A box, and the root cell that it lies in.
///
/// The root is the box with each short side doubled until it is about as long as the longest. So cells are nearly cubes
/// however flat the box is, and they still end exactly at its faces. The part of a cell outside the box does not count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CellGrid {
    pub(crate) bounds: Corners,
    pub(crate) root_size: DVec3,
    /// The deepest cells in a unit of length.
    scale: DVec3,
    /// The last of the deepest cells that is in the box. That cell takes the points on the far faces.
    last: UVec3,
}

impl CellGrid {
    /// Shorter sides could make a cell's volume 0.
    const MIN_SIDE: f64 = 1e-40;

    /// The grid over `bounds`. `None` for a box with no inside.
    pub(crate) fn new(bounds: Corners) -> Option<Self> {
        let size = bounds[1] - bounds[0];
        if !(size.cmpge(DVec3::splat(Self::MIN_SIDE)) & size.cmplt(DVec3::splat(1e40))).all() {
            return None;
        }
        let root_size = size.map(|mut side| {
            while side * std::f64::consts::SQRT_2 < size.max_element() {
                side *= 2.0;
            }
            side
        });
        let cells = f64::from(1 << MAX_DEPTH);
        let last = (size / root_size * cells).as_uvec3().saturating_sub(UVec3::ONE);
        Some(Self { bounds, root_size, scale: cells / root_size, last })
    }

    /// The box that points within `bounds` stand for, if they are `spacing` apart. As a volume does, it reaches half a
    /// spacing past the outer ones, which gives a plane its thickness.
    pub(crate) fn around([min, max]: Corners, spacing: f64) -> Option<Self> {
        // A line as thin as its spacing would fall between the pixels.
        let extent = max - min;
        let min_width = (max - min).max_element() / 128.0;
        let is_line = extent.cmplt(DVec3::splat(min_width)).bitmask().count_ones() == 2;
        let widening = if is_line { min_width - extent } else { DVec3::ZERO };
        let margin = widening.max(DVec3::splat(spacing)) / 2.0;
        Self::new([min - margin, max + margin])
    }

    /// Whether the box holds points within `bounds`, and is as wide as [`around`](Self::around) makes any.
    pub(crate) fn suits(&self, [min, max]: Corners) -> bool {
        let min_gap = min_spacing(self.bounds) / 2.0;
        (self.bounds[0].cmple(min) & self.bounds[1].cmpge(max) & self.size().cmpge(DVec3::splat(min_gap))).all()
    }

    pub(crate) fn size(&self) -> DVec3 {
        self.bounds[1] - self.bounds[0]
    }

    /// The deepest cell that holds `position`, or else the nearest one.
    #[inline]
    pub(crate) fn cell(&self, position: DVec3) -> UVec3 {
        ((position - self.bounds[0]) * self.scale).as_uvec3().min(self.last)
    }

    /// The Morton code of the cell that holds `position`: the octants on the way to it, with the root's in the highest
    /// three of 63 bits.
    #[inline]
    pub(crate) fn key(&self, position: DVec3) -> u64 {
        let cell = self.cell(position);
        spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2
    }

    /// Which child of its node at `depth` holds `position`. Bit 0 is for x.
    #[inline]
    pub(crate) fn octant(&self, position: DVec3, depth: u32) -> usize {
        let cell = self.cell(position);
        let shift = MAX_DEPTH - 1 - depth;
        ((cell.x >> shift & 1) | (cell.y >> shift & 1) << 1 | (cell.z >> shift & 1) << 2) as usize
    }

    /// The sides of a cell, inside the box.
    pub(crate) fn cell_size(&self, depth: u32) -> DVec3 {
        (self.root_size / f64::from(1 << depth)).min(self.size())
    }

    /// The *edge* of the paper's (4): that of a cube as large as a cell.
    pub(crate) fn edge(&self, depth: u32) -> f64 {
        self.cell_size(depth).element_product().cbrt()
    }
}

/// The corner of a cube that has this number.
#[inline]
pub(crate) fn corner(octant: u32) -> UVec3 {
    UVec3::new(octant & 1, octant >> 1 & 1, octant >> 2)
}

/// The spacing of the cubic lattice that has `count` points and the same `bounds`, be they solid, flat or a line.
pub(crate) fn mean_spacing([min, max]: Corners, count: usize) -> f64 {
    let extent = max - min;
    let min_gap = min_spacing([min, max]);
    if extent == DVec3::ZERO {
        return (min_gap * 1e4).max(1.0);
    }
    let mut low = min_gap;
    let mut high = extent.max_element().max(min_gap);
    for _ in 0..64 {
        let middle = (low * high).sqrt();
        *(if (1.0 + extent / middle).element_product() > count as f64 { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The smallest spacing in a box. Anything less would be lost in the rounding of a box's corners.
fn min_spacing([min, max]: Corners) -> f64 {
    (min.abs().max(max.abs()).max_element() * 1e-13).max(1e-30)
}

/// Puts two zeros between the bits.
#[inline]
fn spread(coordinate: u32) -> u64 {
    let mut bits = u64::from(coordinate);
    bits = (bits | bits << 32) & 0x001f_0000_0000_ffff;
    bits = (bits | bits << 16) & 0x001f_0000_ff00_00ff;
    bits = (bits | bits << 8) & 0x100f_00f0_0f00_f00f;
    bits = (bits | bits << 4) & 0x10c3_0c30_c30c_30c3;
    (bits | bits << 2) & 0x1249_2492_4924_9249
}
