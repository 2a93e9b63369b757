//! Which bricks a geometry touches, exactly, by the separating axis theorem.

use std::sync::Arc;

use glam::{DAffine3, DVec3, dvec3};

use crate::{Geometry, Mesh, Region, Shape};

/// A surface this near a brick, in voxels, counts as touching it, since a shader may round it to either side.
const SURFACE_SLACK: f64 = 1e-2;
/// A solid must reach this far into a brick.
const SOLID_SLACK: f64 = -1e-6;
/// The most separating axes: those of the box, five faces, and six edges crossed with the box's three.
const MAX_AXES: usize = 3 + 5 + 18;

/// The stretch of an axis that a convex shape covers.
#[derive(Clone, Copy, Debug, Default)]
struct AxisInterval {
    axis: DVec3,
    middle: f64,
    half: f64,
}

impl AxisInterval {
    fn of(axis: DVec3, points: &[DVec3]) -> Self {
        let along = points.iter().map(|point| point.dot(axis));
        let (min, max) = along.fold((f64::INFINITY, f64::NEG_INFINITY), |(min, max), at| (min.min(at), max.max(at)));
        Self { axis, middle: (min + max) / 2.0, half: (max - min) / 2.0 }
    }

    #[inline]
    fn overlaps(&self, centre: DVec3, half: DVec3) -> bool {
        (centre.dot(self.axis) - self.middle).abs() <= self.half + half.dot(self.axis.abs())
    }
}

/// Every axis that could part a convex shape with these face normals and edges from a box.
fn axes<'a>(normals: &'a [DVec3], edges: &'a [DVec3]) -> impl Iterator<Item = DVec3> + 'a {
    let crossed = edges.iter().flat_map(|edge| DVec3::AXES.map(|axis| edge.cross(axis)));
    // An axis that lies along an axis of the box adds nothing.
    let oblique = |axis: &DVec3| axis.cmpne(DVec3::ZERO).bitmask().count_ones() > 1;
    DVec3::AXES.into_iter().chain(normals.iter().copied().chain(crossed).filter(oblique))
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "policies make these every frame, and must not allocate")]
enum PreparedShape {
    Nowhere,
    Convex { intervals: [AxisInterval; MAX_AXES], count: usize },
    Mesh { mesh: Arc<Mesh>, to_voxels: DAffine3, from_voxels: DAffine3 },
}

/// A [`Geometry`] made ready to be tested against many boxes of one volume.
#[derive(Clone, Debug)]
#[doc(alias("culling", "separating axis"))]
pub struct BrickTest {
    prepared: PreparedShape,
    margin: f64,
}

impl BrickTest {
    /// Prepares a test of `geometry`. `world_to_voxel` takes the volume's world space to its voxel space.
    pub fn new(geometry: &Geometry, world_to_voxel: DAffine3) -> Self {
        let to_voxels = world_to_voxel * geometry.to_world;
        let [x, y, z, origin] = to_voxels.to_cols_array_2d().map(DVec3::from);
        let convex = |points: &[DVec3], normals: &[DVec3], edges: &[DVec3]| {
            let mut intervals = [AxisInterval::default(); MAX_AXES];
            let mut count = 0;
            for axis in axes(normals, edges) {
                intervals[count] = AxisInterval::of(axis, points);
                count += 1;
            }
            PreparedShape::Convex { intervals, count }
        };
        let corners = geometry.corners().map(|corner| world_to_voxel.transform_point3(corner));
        let prepared = match &geometry.shape {
            _ if !to_voxels.is_finite() => PreparedShape::Nowhere,
            Shape::Slice => convex(&corners, &[x.cross(y)], &[x, y]),
            Shape::Lens => convex(&corners, &[x.cross(y), y.cross(z), z.cross(x)], &[x, y, z]),
            Shape::Frustum => {
                let [a, b, c, d] = [x + y - z, y - x - z, -x - y - z, x - y - z];
                let points = [DVec3::ZERO, a, b, c, d].map(|offset| origin + offset);
                convex(&points, &[a.cross(b), b.cross(c), c.cross(d), d.cross(a), x.cross(y)], &[a, b, c, d, x, y])
            }
            Shape::Mesh(mesh) => {
                PreparedShape::Mesh { mesh: mesh.clone(), to_voxels, from_voxels: to_voxels.inverse() }
            }
        };
        Self { prepared, margin: if geometry.shape.is_solid() { SOLID_SLACK } else { SURFACE_SLACK } }
    }

    /// Also counts boxes that the geometry misses by up to `voxels` along each axis.
    #[must_use]
    pub fn with_margin(self, voxels: f64) -> Self {
        Self { margin: self.margin + voxels, ..self }
    }

    /// Whether the geometry touches a box in voxel space, such as [`Octree::bounds`](crate::Octree::bounds) gives.
    #[inline]
    pub fn touches(&self, bounds: Region) -> bool {
        let half = bounds.size().as_dvec3() / 2.0;
        let centre = bounds.min.as_dvec3() + half;
        let half = half + self.margin;
        match &self.prepared {
            PreparedShape::Nowhere => false,
            PreparedShape::Convex { intervals, count } => {
                intervals[..*count].iter().all(|interval| interval.overlaps(centre, half))
            }
            PreparedShape::Mesh { mesh, to_voxels, from_voxels } => {
                let middle = from_voxels.transform_point3(centre);
                let rows = from_voxels.matrix3.transpose();
                let reach =
                    dvec3(rows.x_axis.abs().dot(half), rows.y_axis.abs().dot(half), rows.z_axis.abs().dot(half));
                // A mesh that is pressed flat has no inverse, so every triangle is near.
                let near = if reach.is_finite() { [middle - reach, middle + reach] } else { [DVec3::MIN, DVec3::MAX] };
                mesh.any_near(near, &|triangle| {
                    let points @ [a, b, c] = triangle.map(|corner| to_voxels.transform_point3(corner));
                    let normal = [(b - a).cross(c - a)];
                    let edges = [b - a, c - b, a - c];
                    axes(&normal, &edges).all(|axis| AxisInterval::of(axis, &points).overlaps(centre, half))
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use glam::{DQuat, UVec3, Vec3};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The cells of a grid of 8 x 8 x 8 boxes, ten voxels a side, that a geometry touches.
    fn touched(geometry: &Geometry) -> HashSet<UVec3> {
        let test = BrickTest::new(geometry, DAffine3::IDENTITY);
        Region::whole(UVec3::splat(8))
            .cells()
            .filter(|&cell| test.touches(Region::new(cell * 10, cell * 10 + 10)))
            .collect()
    }

    /// The slice's square as 200 triangles.
    fn square() -> Shape {
        let vertices = (0..121).map(|i| Vec3::new((i % 11) as f32 / 10.0 - 0.5, (i / 11) as f32 / 10.0 - 0.5, 0.0));
        let quads = (0..110).filter(|i| i % 11 < 10).flat_map(|i| [[i, i + 1, i + 12], [i, i + 12, i + 11]]);
        Shape::Mesh(Mesh::new(vertices.collect(), quads.collect()).unwrap().into())
    }

    #[test]
    fn a_lens_that_only_borders_a_brick_leaves_it_out_and_a_slice_takes_both_sides() {
        assert_eq!(touched(&Geometry::lens(DVec3::splat(20.0), DVec3::splat(20.0))).len(), 8);
        let slice = |z| Geometry::slice(dvec3(40.0, 40.0, z), DVec3::X * 99.0, DVec3::Y * 99.0);
        assert_eq!([25.0, 30.0, 200.0, f64::NAN].map(|z| touched(&slice(z)).len()), [64, 128, 0, 0]);
    }

    #[test]
    fn bad_meshes_are_refused() {
        assert_eq!(Mesh::new(vec![], vec![]).unwrap_err(), crate::MeshError::Count(0));
        let vertices = vec![Vec3::X, Vec3::Y, Vec3::Z, Vec3::NAN];
        for bad in [3, 4] {
            assert_eq!(
                Mesh::new(vertices.clone(), vec![[0, 1, 2], [0, 1, bad]]).unwrap_err(),
                crate::MeshError::Triangle(1)
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 24, ..Default::default() })]

        #[test]
        fn shapes_touch_the_bricks_that_their_points_lie_in(turn in [-2.0..2.0, -2.0..2.0, -2.0..2.0], scale in [8.0..22.0, -22.0..-8.0, 8.0..22.0]) {
            let place = DAffine3::from_scale_rotation_translation(scale.into(), DQuat::from_scaled_axis(turn.into()), DVec3::splat(41.0));
            for shape in [Shape::Slice, Shape::Lens, Shape::Frustum] {
                let lattice = Region::whole(UVec3::splat(41)).cells().map(|at| at.as_dvec3() / 40.0 - 0.5);
                let points = lattice.map(|at| match shape {
                    Shape::Slice => at.with_z(0.0),
                    Shape::Lens => at,
                    _ => dvec3(2.0 * at.x, 2.0 * at.y, -1.0) * (at.z + 0.5),
                });
                // The lattice is finer than 1.2 voxels.
                let mut inside = HashSet::new();
                let mut near = HashSet::new();
                for point in points.map(|point| place.transform_point3(point)) {
                    inside.insert((point / 10.0).as_uvec3());
                    near.extend(Region::new(((point - 1.2) / 10.0).as_uvec3(), ((point + 1.2) / 10.0).as_uvec3() + 1).cells());
                }
                let touched = touched(&Geometry::new(shape, place));
                prop_assert!(inside.is_subset(&touched) && touched.is_subset(&near));
            }
            prop_assert_eq!(touched(&Geometry::new(square(), place)), touched(&Geometry::new(Shape::Slice, place)));
        }
    }
}
