//! How a grid lies on the volume's lattice, and resampling it where the two do not line up.

use glam::{DAffine3, DVec3, I64Vec3};
use volpage_store::VoxelType;

use super::Result;
use super::bounds::VoxelBox;
use super::field::GridField;

/// The most drift, in voxels, at which a grid counts as aligned. Transforms that were computed in f32 differ by less
/// where they are meant to be equal.
const ALIGNED: f64 = 1e-3;
/// The most by which resampling changes a voxel's edge. A damaged transform could otherwise make days of work.
pub(super) const MAX_STRETCH: f64 = 32.0;
/// The largest offset between grids, in voxels: far past any grid, and still exact in f64.
const MAX_OFFSET: f64 = (1u64 << 40) as f64;
/// The most of a grid's voxels that are held to resample from.
const MAX_HELD_VOXELS: usize = 128 << 10;

/// The way from a voxel of the lattice to a place in a grid.
#[derive(Clone, Copy, Debug)]
pub(super) enum GridPlacement {
    Shifted(I64Vec3),
    Resampled(DAffine3),
}

impl GridPlacement {
    /// The placement for the transforms of the lattice and of a grid that has `active` voxels. `None` if they are too
    /// unlike.
    pub(super) fn new(lattice: DAffine3, grid: DAffine3, active: VoxelBox) -> Option<Self> {
        if lattice == grid {
            return Some(Self::Shifted(I64Vec3::ZERO));
        }
        let to_grid = grid.inverse() * lattice;
        let to_lattice = to_grid.inverse();
        let is_moderate = |map: DAffine3| {
            map.matrix3.to_cols_array().iter().all(|entry| entry.abs() <= MAX_STRETCH)
                && map.translation.abs().cmple(DVec3::splat(MAX_OFFSET)).all()
        };
        if !(is_moderate(to_grid) && is_moderate(to_lattice)) {
            return None;
        }
        let shift = to_grid.translation.round();
        let drift =
            DAffine3::from_mat3_translation(to_lattice.matrix3 - glam::DMat3::IDENTITY, to_lattice.translation + shift);
        let is_aligned = active.mapped(drift, 0.5).iter().all(|drift| drift.abs().max_element() < ALIGNED);
        Some(if is_aligned { Self::Shifted(shift.as_i64vec3()) } else { Self::Resampled(to_grid) })
    }

    /// The voxels of the lattice whose centres lie in the box around a grid's `active` voxels, and at least one.
    pub(super) fn on_lattice(self, active: VoxelBox) -> VoxelBox {
        match self {
            Self::Shifted(shift) => active.shifted(-shift),
            Self::Resampled(to_grid) => {
                let [min, max] = active.mapped(to_grid.inverse(), 0.5).map(|corner| corner.ceil().as_i64vec3());
                VoxelBox { min, max: max.max(min + 1) }
            }
        }
    }

    pub(super) fn uniform_value(self, field: &GridField, bounds: VoxelBox) -> Result<Option<f32>> {
        field.uniform_value(self.sources(bounds))
    }

    /// Fills `voxels` with `bounds` of the lattice, x fastest.
    pub(super) fn read(
        self,
        field: &GridField,
        bounds: VoxelBox,
        voxel_type: VoxelType,
        voxels: &mut [u8],
    ) -> Result<()> {
        let Self::Resampled(to_grid) = self else { return field.read(self.sources(bounds), voxel_type, voxels) };
        let mut open = vec![bounds];
        let mut samples = Vec::new();
        while let Some(part) = open.pop() {
            let held = self.sources(part);
            if held.count() > MAX_HELD_VOXELS {
                let axis = part.size().max_position();
                let mut low = part;
                let mut high = part;
                low.max[axis] -= part.size()[axis] / 2;
                high.min[axis] = low.max[axis];
                open.extend([high, low]);
                continue;
            }
            samples.resize(held.count() * 4, 0);
            field.read(held, VoxelType::F32, &mut samples)?;
            for row in part.rows() {
                let places = (part.min.x..part.max.x).map(|x| to_grid.transform_point3(row.with_x(x).as_dvec3()));
                let values = places.map(|place| trilinear(samples.as_chunks().0, held, place));
                voxel_type.encode(values, &mut voxels[bounds.index_of(row) * voxel_type.bytes()..]);
            }
        }
        Ok(())
    }

    /// The voxels of the grid on which `bounds` of the lattice depend.
    fn sources(self, bounds: VoxelBox) -> VoxelBox {
        match self {
            Self::Shifted(shift) => bounds.shifted(shift),
            Self::Resampled(to_grid) => {
                // The margin covers rounding, which may carry an inner place just past the corners.
                let [min, max] = bounds.mapped(to_grid, 0.0);
                VoxelBox { min: (min - 0.125).floor().as_i64vec3(), max: (max + 0.125).floor().as_i64vec3() + 2 }
            }
        }
    }
}

/// Interpolates a sample. Equal neighbours give their own value bit for bit, so that tiles stay constant.
fn trilinear(samples: &[[u8; 4]], held: VoxelBox, place: DVec3) -> f32 {
    let cell = place.floor();
    let size = held.size().as_usizevec3();
    let first = held.index_of(cell.as_i64vec3());
    let share = (place - cell).as_vec3();
    let mix = |a: f32, b: f32, t: f32| if t == 0.0 || a.to_bits() == b.to_bits() { a } else { a * (1.0 - t) + b * t };
    let along_x = |at: usize| mix(f32::from_le_bytes(samples[at]), f32::from_le_bytes(samples[at + 1]), share.x);
    let along_y = |at: usize| mix(along_x(at), along_x(at + size.x), share.y);
    mix(along_y(first), along_y(first + size.x * size.y), share.z)
}
