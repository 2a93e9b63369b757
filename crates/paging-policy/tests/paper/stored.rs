//! A trace that an earlier release wrote means what it did. See `tests/stored/README.md`.

use glam::{DAffine3, DMat3, DVec3, Vec3, dvec3, uvec2, uvec3};
use volpage_octree::{BrickId, BrickSize, Geometry, Mesh, Octree, Shape};
use volpage_paging_policy::trace::{Call, Trace};
use volpage_paging_policy::{BrickKey, Probe, ProbeId, RayWish, Viewpoint, VolumeId};
use volpage_scene::{Camera, Detail, Projection, Roi, ValueSet, View};

#[test]
fn a_trace_of_version_1_gives_its_calls() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/v1/every-line.trace");
    let trace: Trace = std::fs::read_to_string(path).unwrap().parse().unwrap();

    let volume = VolumeId(3);
    let key = |level, position: [u32; 3]| BrickKey::new(volume, BrickId::new(level, position.into()));
    let probe = |shape, size: [f64; 3], origin: [f64; 3]| {
        let to_world = DAffine3::from_mat3_translation(DMat3::from_diagonal(size.into()), origin.into());
        Probe::new(volume, Geometry::new(shape, to_world), dvec3(-1.0, -2.0, -30.0))
    };
    let viewpoint = |look_revision, size, projection, detail| {
        let camera = Camera::look_at(dvec3(1.0, 2.0, 60.0), dvec3(1.0, 2.0, 59.0), DVec3::Y, projection).unwrap();
        Viewpoint::new(volume, View::new(camera, size).with_detail(detail), look_revision)
    };
    let region = DAffine3::from_cols(DVec3::X * 8.0, DVec3::Y * 6.0, dvec3(0.0, 1.0, 4.0), dvec3(10.0, 11.0, 12.0));

    // Shapes are equal only if they share their mesh.
    let Some(Call::Place(_, first)) = trace.frames[0].get(5) else { panic!("{trace:?}") };
    let Shape::Mesh(mesh) = &first.geometry.shape else { panic!("{first:?}") };
    let expected = Mesh::new(vec![Vec3::ZERO, Vec3::X * 20.0, Vec3::Y * 15.5], vec![[0, 1, 2]]).unwrap();
    assert_eq!((mesh.vertices(), mesh.triangles()), (expected.vertices(), expected.triangles()));
    let mut meshed = probe(Shape::Mesh(mesh.clone()), [1.0; 3], [5.0, 6.0, 7.0]);
    meshed.viewer.voxel_width = 0.5;
    meshed.viewer.voxel_growth = 0.25;
    meshed.viewer.finest_level = 1;

    let octree = Octree::new(uvec3(35, 21, 19), BrickSize::B16).unwrap();
    let middle = [17.0, 10.0, 9.0];
    let frames = [
        vec![
            Call::add(volume, octree, 0, 0, Some(DAffine3::from_translation(dvec3(0.5, 0.25, 0.0)))),
            Call::Visible(volume, ValueSet::new([[f64::NEG_INFINITY, 4.5], [9.0, 1000.0]])),
            Call::Weight(volume, 2.5),
            Call::Tolerance(volume, 0.125),
            Call::Rois(volume, vec![Roi::placed(region, 1)]),
            Call::Place(ProbeId(7), meshed),
            Call::Place(ProbeId(8), probe(Shape::Slice, [30.0, 20.0, 1.0], middle)),
        ],
        vec![
            Call::Hint(probe(Shape::Lens, [9.0; 3], middle), 20),
            Call::Place(ProbeId(8), probe(Shape::Frustum, [9.0; 3], middle)),
            Call::Request(key(0, [2, 0, 1])),
            Call::rays(
                1,
                vec![
                    viewpoint(
                        4,
                        uvec2(640, 480),
                        Projection::Perspective { fov_degrees: 40.0 },
                        Detail::PixelsPerVoxel(1.5),
                    ),
                    viewpoint(5, uvec2(32, 16), Projection::Orthographic { height: 25.0 }, Detail::Level(1)),
                ],
                vec![RayWish::new(key(0, [1, 1, 0]), false), RayWish::new(key(2, [0, 0, 0]), true)],
            ),
        ],
        vec![],
        vec![Call::Lift(ProbeId(7)), Call::Remove(volume)],
    ];
    assert_eq!(trace.frames, frames);
}
