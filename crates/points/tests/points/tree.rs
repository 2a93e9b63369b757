//! Building the global octree.

use volpage_points::glam::DVec3;
use volpage_points::{Point, PointTree, PointsError, TreeOptions};

use crate::common::{cloud, lattice, overview, rows, saved, tree_of};

fn shape(points: Vec<Point>, max_points: u32, max_error: f64) -> (u32, usize) {
    let options = TreeOptions::default().with_max_points(max_points).with_max_error(max_error);
    let tree = PointTree::build(points, &options).unwrap();
    (tree.depth(), tree.node_count())
}

#[test]
fn a_node_with_few_enough_points_is_a_leaf() {
    for (max_points, expected) in
        [(512, (0, 1)), (511, (1, 9)), (64, (1, 9)), (63, (2, 73)), (8, (2, 73)), (7, (3, 585))]
    {
        assert_eq!(shape(lattice([8; 3], |_| 1.0), max_points, 0.0), expected, "{max_points}");
    }
}

#[test]
fn a_node_whose_values_are_close_to_their_mean_is_a_leaf() {
    // At depths 0, 1 and 2 the values are up to 3.5, 1.5 and 0.5 from the mean.
    for (max_error, depth) in [(3.51, 0), (3.5, 1), (1.51, 1), (1.5, 2), (0.51, 2), (0.5, 3)] {
        assert_eq!(shape(lattice([8; 3], |at| at.x), 1, max_error).0, depth, "{max_error}");
    }
}

#[test]
fn one_odd_value_splits_only_the_nodes_that_hold_it() {
    // Half the range is within the bound, but the distance from the mean is not.
    assert_eq!(shape(lattice([8; 3], |at| f64::from(at == DVec3::ONE)), 1, 0.6), (3, 1 + 3 * 8));
}

#[test]
fn a_tree_keeps_and_describes_its_points() {
    let tree = tree_of(lattice([30, 20, 10], |at| at.x - 4.0));
    let expected = (0..6000).map(|index| [index / 200, index / 10 % 20, index % 10, index / 200 - 4].map(f64::from));
    assert_eq!(rows(&tree), expected.collect::<Vec<_>>());
    assert_eq!(tree.bounds(), [DVec3::ZERO, DVec3::new(29.0, 19.0, 9.0)]);
    assert_eq!((tree.value_range(), tree.mean(), tree.skipped()), ([-4.0, 25.0], 10.5, 0));
}

#[test]
fn any_number_of_threads_gives_the_same_tree_and_picture() {
    // Points that coincide have no order of their own.
    let twins = cloud(9000).into_iter().map(|point| Point::new(point.position(), 1.0 - point.value()));
    let points: Vec<_> = cloud(40_000).into_iter().chain(twins).collect();
    let with = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut tree = tree_of(points.clone());
            tree.add_roi([DVec3::splat(0.1), DVec3::splat(0.9)], 5).unwrap();
            (saved(&tree), overview(&tree))
        })
    };
    let alone = with(1);
    assert!(with(2) == alone && with(7) == alone);
}

#[test]
fn what_is_out_of_range_is_refused() {
    let options = TreeOptions::default;
    assert!(matches!(PointTree::build(Vec::new(), &options()), Err(PointsError::Count(0))));
    for bad in [Point::new([f64::NAN; 3], 0.0), Point::new([0.0, 2e30, 0.0], 0.0), Point::new([0.0; 3], f32::INFINITY)]
    {
        let points = cloud(5000).into_iter().chain([bad]).collect();
        assert!(matches!(PointTree::build(points, &options()), Err(PointsError::Point(5000))));
    }
    for bad in [options().with_max_points(0), options().with_max_error(-1.0), options().with_max_error(f64::NAN)] {
        assert!(matches!(PointTree::build(cloud(1), &bad), Err(PointsError::Options)));
    }
}
