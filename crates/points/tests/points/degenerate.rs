//! Points that coincide, lie in a plane or on a line, or are at the ends of the range.

use volpage_points::glam::{DVec3, UVec2, dvec3};
use volpage_points::{Point, PointTree};

use crate::bake::whole;
use crate::common::{cloud, from_above, full_tree_of, greatest_difference, lattice, open, red_to_blue, saved, tree_of};

fn moved(to: impl Fn(DVec3) -> DVec3) -> PointTree {
    tree_of(cloud(500).iter().map(|point| Point::new(to(point.position()), point.value())).collect())
}

#[test]
fn every_shape_is_drawn_refined_baked_and_saved() {
    let shapes = [
        ("one point", tree_of(cloud(1))),
        ("two points", tree_of(cloud(2))),
        ("at the origin", moved(|_| DVec3::ZERO)),
        ("coincident", moved(|_| dvec3(1.0, -2.0, 3e6))),
        ("coincident at the limit", moved(|_| DVec3::splat(Point::MAX_COORDINATE))),
        ("eight heaps", moved(DVec3::round)),
        ("a plane", moved(|at| at.with_z(5.0))),
        ("a slanted plane", moved(|at| at.with_z(at.x + at.y))),
        ("nearly a plane", moved(|at| at.with_y(at.y * 1e-12))),
        ("a line", moved(|at| DVec3::Z * at.x)),
        ("a slanted line", moved(|at| DVec3::splat(at.x))),
        ("huge", moved(|at| (at - 0.5) * 2e30)),
        ("tiny", moved(|at| at * 1e-25)),
        ("too small to part", moved(|at| at * 1e-310)),
        ("far from the origin", moved(|at| at + 1e12)),
        ("a few roundings wide", moved(|at| at * 1e-15 + 1.0)),
        ("extreme values", tree_of(lattice([4; 3], |at| f64::from(f32::MAX) * (at.x - 1.5).signum()))),
    ];
    for (name, mut tree) in shapes {
        let view = tree.volume_info().overview(UVec2::splat(96));
        let transfer = tree.suggest_transfer();
        let shows = |tree: &PointTree| {
            let image = tree.render(&view, &transfer, None).unwrap();
            image.pixels().as_flattened().iter().all(|part| part.is_finite())
                && image.pixels().iter().any(|pixel| pixel[3] > 0.02)
        };
        assert!(shows(&tree), "{name}");
        assert_eq!(open(saved(&tree)).unwrap().points(), tree.points(), "{name}");

        let [low, high] = tree.value_range();
        let values: Vec<_> =
            whole(&tree.voxels(Some(8)).unwrap()).into_iter().filter(|value| !value.is_nan()).collect();
        assert!(!values.is_empty() && values.iter().all(|&value| (low..=high).contains(&value.into())), "{name}");

        tree.add_roi(tree.bounds(), 4).unwrap();
        assert_eq!(tree.rois().next().unwrap().points, tree.points().len(), "{name}");
        assert!(shows(&tree), "{name}");
    }
}

#[test]
fn points_that_coincide_stay_in_one_leaf() {
    let heaps = (0..10_000).map(|index| Point::new(DVec3::splat(f64::from(index % 2)), index as f32));
    assert_eq!(full_tree_of(heaps.collect()).node_count(), 3);
}

#[test]
fn a_plane_is_one_point_thick_at_every_depth_and_in_a_flat_region() {
    let mut tree = full_tree_of(lattice([16, 16, 1], |at| at.x / 15.0));
    let draw = |tree: &PointTree, depth| tree.render(&from_above(16), &red_to_blue(0.3), Some(depth)).unwrap();
    for depth in 0..=4 {
        assert!(draw(&tree, depth).pixels().iter().all(|pixel| (pixel[3] - 0.3).abs() < 1e-5), "{depth}");
    }
    let fine = draw(&tree, 4);
    tree.add_roi([dvec3(-1.0, -1.0, 0.0), dvec3(16.0, 16.0, 0.0)], 4).unwrap();
    assert!(greatest_difference(&draw(&tree, 0), &fine) < 1e-3);
}
