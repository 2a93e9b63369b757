use volpage::Region;
use volpage::glam::{BVec3, DVec3, UVec3};

/// A summed-area table: the sum over any box of a grid's cells, in a fixed time.
pub(crate) struct SummedAreaTable {
    /// The corners of the cells.
    corners: Region,
    /// For each corner, the sum over the cells before it.
    sums: Vec<f64>,
}

impl SummedAreaTable {
    /// The table of a grid whose cells have these `values`, x fastest.
    pub(crate) fn new(grid: UVec3, values: &[f64]) -> Self {
        let corners = Region::whole(grid + 1);
        let index = |corner| corners.index_of(corner) as usize;
        let mut sums = vec![0.0; corners.count() as usize];
        Region::whole(grid).cells().zip(values).for_each(|(cell, &value)| sums[index(cell + 1)] = value);
        for axis in UVec3::AXES {
            Region::new(axis, grid + 1).cells().for_each(|corner| sums[index(corner)] += sums[index(corner - axis)]);
        }
        Self { corners, sums }
    }

    pub(crate) fn total(&self) -> f64 {
        self.before(self.corners.max)
    }

    /// The sum over whole cells. Cells past the grid count as 0.
    pub(crate) fn of_cells(&self, cells: Region) -> f64 {
        sides().map(|(is_far, sign)| sign * self.before(UVec3::select(is_far, cells.max, cells.min))).sum()
    }

    /// The sum over a box, in which each cell counts by how much of it is inside.
    pub(crate) fn of_box(&self, [min, max]: [DVec3; 2]) -> f64 {
        let before = |point: DVec3| {
            let cell = point.as_uvec3();
            let share = point.fract();
            let mix = |axis: usize, at: UVec3, of: &dyn Fn(UVec3) -> f64| match share[axis] {
                0.0 => of(at),
                share => of(at) * (1.0 - share) + of(at + UVec3::AXES[axis]) * share,
            };
            mix(2, cell, &|at| mix(1, at, &|at| mix(0, at, &|at| self.before(at))))
        };
        sides().map(|(is_far, sign)| sign * before(DVec3::select(is_far, max, min))).sum()
    }

    fn before(&self, corner: UVec3) -> f64 {
        self.sums[self.corners.index_of(corner.min(self.corners.max - 1)) as usize]
    }
}

/// The corners of a box, each with its sign in the sum.
fn sides() -> impl Iterator<Item = (BVec3, f64)> {
    (0..8u32).map(|corner| {
        (BVec3::from([1, 2, 4].map(|bit| corner & bit != 0)), [-1.0, 1.0][corner.count_ones() as usize % 2])
    })
}

#[cfg(test)]
mod tests {
    use volpage::glam::{dvec3, uvec3};

    use super::*;

    #[test]
    fn sums_take_whole_cells_or_shares_of_them() {
        let sums = SummedAreaTable::new(uvec3(3, 2, 2), &Vec::from_iter((1..=12).map(f64::from)));
        assert_eq!(sums.total(), 78.0);
        assert_eq!(sums.of_cells(Region::new(uvec3(1, 1, 0), uvec3(9, 2, 2))), 5.0 + 6.0 + 11.0 + 12.0);
        assert_eq!(sums.of_box([dvec3(0.5, 1.0, 1.0), dvec3(2.0, 2.0, 1.5)]), 10.0 / 4.0 + 11.0 / 2.0);
    }
}
