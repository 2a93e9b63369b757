//! Regions of interest.

use volpage_points::glam::{DVec3, dvec3};
use volpage_points::{PointTree, PointsError, TreeOptions};
use volpage_scene::Image;

use crate::common::{
    Random, cloud, from_above, full_tree_of, greatest_difference, lattice, overview, red_to_blue, tree_of,
};

fn speckled() -> PointTree {
    full_tree_of(lattice([16; 3], |at| (at.element_product() * 0.173 + at.x * 0.31 + at.y * 0.57).fract()))
}

fn draw(tree: &PointTree, depth: u32) -> Image {
    tree.render(&from_above(16), &red_to_blue(0.2), Some(depth)).unwrap()
}

/// The box around the lattice's points from `first` on, `side` of them each way.
fn cube(first: [u32; 3], side: u32) -> [DVec3; 2] {
    [0, side].map(|more| DVec3::from(first.map(|at| f64::from(at + more) - 0.5)))
}

#[test]
fn a_region_holds_the_points_that_brute_force_finds() {
    let mut random = Random(3);
    // Whole coordinates put points on the faces, and one large leaf has no nodes to search by.
    for (points, scale) in [(cloud(6000), 1.0), (lattice([17, 17, 5], |_| 0.0), 16.0)] {
        for max_points in [1, 8, 10_000] {
            let mut tree =
                PointTree::build(points.clone(), &TreeOptions::default().with_max_points(max_points)).unwrap();
            for _ in 0..40 {
                let low = (random.place() * 14.0 - 3.0).floor().min(dvec3(15.0, 15.0, 3.0));
                let high = (low + (random.place() * 16.0).ceil()).max(DVec3::ONE);
                let [low, high] = [low, high].map(|corner| corner / 16.0 * scale);
                let id = tree.add_roi([high, low], random.below(8) as u32).unwrap();
                let inside = points.iter().filter(|point| point.position().clamp(low, high) == point.position());
                let region = tree.rois().next().unwrap();
                assert_eq!((region.bounds, region.points), ([low, high], inside.count()));
                tree.remove_roi(id).unwrap();
            }
        }
    }
}

#[test]
fn a_region_over_everything_draws_as_the_global_tree_at_its_depth() {
    for depth in 0..=4 {
        let mut tree = speckled();
        let expected = draw(&tree, depth);
        tree.add_roi([DVec3::splat(-1e300), DVec3::splat(1e300)], depth).unwrap();
        assert!(greatest_difference(&draw(&tree, 2), &expected) < 1e-3, "{depth}");
    }
}

#[test]
fn several_regions_sharpen_themselves_alone() {
    let mut tree = speckled();
    let coarse = draw(&tree, 1);
    let fine = draw(&tree, 4);
    // One region lies behind the other, so that rays cross both.
    for z in [0, 8] {
        tree.add_roi(cube([3, 8, z], 8), 3).unwrap();
    }
    let image = draw(&tree, 1);
    assert!(greatest_difference(&coarse, &fine) > 0.1);
    for (x, y) in (0..256).map(|index| (index % 16, index / 16)) {
        let expected = if (3..11).contains(&x) && y < 8 { &fine } else { &coarse };
        assert!(image.pixel(x, y).abs_diff_eq(expected.pixel(x, y), 1e-3), "{x} {y}");
    }
}

#[test]
fn the_smallest_of_nested_regions_is_drawn_whichever_came_first() {
    let outer = ([DVec3::splat(-0.5), DVec3::splat(15.5)], 2);
    let inner = ([dvec3(3.5, 3.5, -0.5), dvec3(7.5, 7.5, 15.5)], 4);
    let middling = draw(&speckled(), 2);
    let fine = draw(&speckled(), 4);
    for order in [[outer, inner], [inner, outer]] {
        let mut tree = speckled();
        for (corners, depth) in order {
            tree.add_roi(corners, depth).unwrap();
        }
        let image = draw(&tree, 0);
        for (x, y) in (0..256).map(|index| (index % 16, index / 16)) {
            let expected = if (4..8).contains(&x) && (8..12).contains(&y) { &fine } else { &middling };
            assert!(image.pixel(x, y).abs_diff_eq(expected.pixel(x, y), 1e-3), "{x} {y}");
        }
    }
}

#[test]
fn regions_that_overlap_count_no_point_twice() {
    let mut tree = tree_of(lattice([16; 3], |_| 0.5));
    let expected = overview(&tree);
    for (first, side) in [([1, 1, 1], 8), ([5, 6, 7], 8), ([6, 7, 8], 4), ([6, 7, 8], 4)] {
        tree.add_roi(cube(first, side), 2).unwrap();
    }
    assert!(greatest_difference(&overview(&tree), &expected) < 1e-3);
}

#[test]
fn a_region_is_finer_than_the_leaves_of_the_global_tree() {
    let points = speckled().points().to_vec();
    let mut tree = PointTree::build(points, &TreeOptions::default().with_max_error(10.0)).unwrap();
    tree.add_roi(cube([0; 3], 16), 21).unwrap();
    assert_eq!(tree.node_count(), 1);
    assert!(greatest_difference(&draw(&tree, 9), &draw(&speckled(), 4)) < 1e-3);
}

#[test]
fn coarsening_and_removing_give_the_memory_back() {
    let mut tree = speckled();
    let corners = cube([4; 3], 8);
    let state = |tree: &PointTree| (draw(tree, 1), tree.memory_bytes());
    let bare = state(&tree);
    let id = tree.add_roi(corners, 1).unwrap();
    let coarse = state(&tree);
    tree.set_roi(id, corners, 3).unwrap();
    let fine = state(&tree);
    assert!(bare.1 < coarse.1 && coarse.1 < fine.1 && greatest_difference(&coarse.0, &fine.0) > 0.01);
    assert_eq!(tree.rois().map(|region| (region.nodes, region.memory_bytes)).next(), Some((585, fine.1 - bare.1)));

    tree.set_roi(id, corners, 1).unwrap();
    let again = state(&tree);
    assert!(again.1 == coarse.1 && greatest_difference(&again.0, &coarse.0) < 1e-3);
    tree.remove_roi(id).unwrap();
    assert!(state(&tree) == bare);
}

#[test]
fn a_region_that_is_moved_is_as_one_that_was_put_there() {
    let mut moved = speckled();
    let mut placed = speckled();
    let id = moved.add_roi(cube([0; 3], 8), 3).unwrap();
    draw(&moved, 1);
    moved.set_roi(id, cube([7; 3], 5), 2).unwrap();
    placed.add_roi(cube([7; 3], 5), 2).unwrap();
    assert_eq!(draw(&moved, 1), draw(&placed, 1));
}

#[test]
fn a_region_that_is_outside_or_flat_changes_nothing() {
    let mut tree = speckled();
    for corners in [cube([40; 3], 4), [DVec3::ZERO, dvec3(9.0, 9.0, 0.0)]] {
        tree.add_roi(corners, 3).unwrap();
    }
    assert!(tree.rois().all(|region| region.points == 0));
    assert_eq!(draw(&tree, 1), draw(&speckled(), 1));
}

#[test]
fn a_wrong_call_leaves_the_regions_as_they_were() {
    let mut tree = tree_of(cloud(20));
    let corners = [DVec3::ZERO, DVec3::ONE];
    let gone = tree.add_roi(corners, 1).unwrap();
    tree.remove_roi(gone).unwrap();
    let ids: Vec<_> = (0..PointTree::MAX_ROIS).map(|_| tree.add_roi(corners, 1).unwrap()).collect();
    let before: Vec<_> = tree.rois().collect();
    assert!(matches!(tree.add_roi(corners, 1), Err(PointsError::RoiCount)));
    assert!(matches!(tree.remove_roi(gone), Err(PointsError::UnknownRoi)));
    assert!(matches!(tree.set_roi(gone, corners, 1), Err(PointsError::UnknownRoi)));
    assert!(matches!(tree.set_roi(ids[0], corners, 22), Err(PointsError::Roi)));
    assert!(matches!(tree.set_roi(ids[0], [DVec3::ZERO, DVec3::NAN], 1), Err(PointsError::Roi)));
    assert!(tree.rois().eq(before));
}
