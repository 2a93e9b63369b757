use glam::{DAffine3, DVec3, UVec3, dvec3, uvec3};
use volpage_octree::{BrickId, BrickSize, Geometry, Octree, Region};
use volpage_paging_policy::parts::*;
use volpage_paging_policy::*;

const VOLUME: VolumeId = VolumeId(0);

/// A volume in which a level-0 brick is one unit of world space, from the origin.
fn volume(bricks: UVec3) -> VolumeFacts {
    let octree = Octree::new(bricks * 32, BrickSize::B32).unwrap();
    VolumeFacts::new(VOLUME, octree, DAffine3::from_scale(DVec3::splat(1.0 / 32.0)), PoolId(0), 1)
}

/// A slice that stands on a line of the flat drawings, seen from their lower left corner.
fn line([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> Probe {
    let from = dvec3(x0, y0, 0.5);
    let to = dvec3(x1, y1, 0.5);
    Probe::new(VOLUME, Geometry::slice((from + to) / 2.0, to - from, DVec3::Z), DVec3::ZERO)
}

fn small_lens(at: DVec3) -> Probe {
    Probe::new(VOLUME, Geometry::lens(at, DVec3::splat(0.5)), DVec3::ZERO)
}

fn list(volume: &VolumeFacts, probes: &[Probe], slots: usize) -> WishList {
    let mut list = WishList::default();
    list.build(volume, probes, slots, |_| false, |_| None);
    list
}

/// The list's leaves, sorted, each as its level, x and y.
fn leaves(list: &WishList) -> Vec<[u32; 3]> {
    let mut leaves: Vec<_> =
        list.leaves().map(|leaf| [leaf.brick.level, leaf.brick.position.x, leaf.brick.position.y]).collect();
    leaves.sort_unstable();
    leaves
}

#[test]
fn figure_2_refines_level_by_level_and_nearest_first_up_to_nine_bricks() {
    let volume = volume(uvec3(8, 8, 1));
    let slice = [line([0.0, 0.5], [8.0, 7.7])];
    assert_eq!(leaves(&list(&volume, &slice, 1)), [[3, 0, 0]]);
    assert_eq!(leaves(&list(&volume, &slice, 3)), [[2, 0, 0], [2, 0, 1], [2, 1, 1]]);
    assert_eq!(
        leaves(&list(&volume, &slice, 7)),
        [[1, 0, 0], [1, 0, 1], [1, 1, 1], [1, 1, 2], [1, 2, 2], [1, 3, 2], [1, 3, 3]]
    );
    let near = [[0, 0, 0], [0, 0, 1], [0, 1, 1], [0, 1, 2]];
    let far = [[1, 1, 1], [1, 1, 2], [1, 2, 2], [1, 3, 2], [1, 3, 3]];
    assert_eq!(leaves(&list(&volume, &slice, 9)), [&near[..], &far].concat());
    assert!(leaves(&list(&volume, &slice, 99)).iter().all(|[level, ..]| *level == 0));
}

#[test]
fn figure_3_collapses_the_finest_and_farthest_down_to_four_reloads() {
    let volume = volume(uvec3(8, 8, 1));
    let slice = [line([0.1, 0.5], [6.9, 0.5])];
    let collapsed = |limit, resident: &[[u32; 2]]| {
        let mut list = list(&volume, &slice, 9);
        let reloads = Collapse::default()
            .run(&mut [&mut list], limit, |brick| resident.contains(&[brick.level, brick.position.x]));
        (reloads, leaves(&list).iter().map(|&[level, x, _]| [level, x]).collect::<Vec<_>>())
    };
    let fine = |count| (0..count).map(|x| [0, x]);
    let old = [[0, 0], [0, 1]];
    assert_eq!(collapsed(5, &old), (5, fine(7).collect()));
    // The farthest brick gives way and gains nothing. The next and its neighbour make it four.
    assert_eq!(collapsed(4, &old), (4, fine(4).chain([[1, 2], [1, 3]]).collect()));
    // An unused parent that is still resident costs no reload.
    assert_eq!(collapsed(4, &[[0, 0], [0, 1], [1, 3]]), (4, fine(6).chain([[1, 3]]).collect()));
    // Resident bricks are given up only with a sibling that is not.
    assert_eq!(collapsed(2, &old), (2, vec![[0, 0], [0, 1], [1, 1], [2, 1]]));
}

#[test]
fn several_probes_share_bricks_and_empty_bricks_are_free() {
    let volume = volume(uvec3(4, 4, 1));
    let cross = [line([0.0, 0.5], [4.0, 0.5]), line([0.5, 0.0], [0.5, 4.0])];
    let mut list = WishList::default();
    assert!(list.build(&volume, &cross, 7, |_| false, |_| None) && list.leaves().count() == 7);
    assert!(!list.build(&volume, &cross, 5, |_| false, |_| None));
    assert!(list.build(&volume, &cross, 5, |brick| brick == BrickId::new(1, UVec3::X), |_| None));
}

#[test]
fn a_predicted_list_is_refined_after_and_collapsed_before_the_regular_one() {
    let volume = volume(uvec3(8, 8, 1));
    let mut prediction = Prediction::default();
    let mut demand = Demand::default();
    let mut lists = |y: f64, slots| {
        demand.probes = vec![(ProbeId(1), line([0.0, y], [8.0, y]))];
        prediction.extrapolate(&demand, 4.0);
        let mut regular = WishList::default();
        let mut predicted = WishList::default();
        regular.start(&volume, demand.all_probes(), 0.0);
        predicted.start(&volume, prediction.probes(), 0.0);
        prediction.refine(&mut regular, &mut predicted, slots, |_| false, |_| None);
        (regular, predicted)
    };
    let row = |level: u32, y| (0..8 >> level).map(|x| [level, x, y]).collect::<Vec<_>>();
    lists(0.5, 12);
    let (regular, predicted) = lists(1.5, 12);
    assert_eq!((leaves(&regular), leaves(&predicted)), (row(0, 1), row(1, 2)));

    let (mut regular, mut predicted) = lists(2.5, 16);
    assert_eq!(leaves(&predicted), row(0, 6));
    Collapse::default().run(&mut [&mut predicted, &mut regular], 12, |_| false);
    assert_eq!((leaves(&regular), leaves(&predicted)), (row(0, 2), row(1, 3)));

    // At rest, prediction costs no detail.
    let (regular, predicted) = lists(2.5, 8);
    assert_eq!((leaves(&regular), leaves(&predicted)), (row(0, 2), vec![]));
}

#[test]
fn an_inner_brick_s_hull_has_26_and_98_neighbours_and_goes_coarse_first() {
    let volume = volume(UVec3::splat(16));
    let mut hull = Hull::default();
    hull.build(&volume.octree, &list(&volume, &[small_lens(DVec3::splat(8.5))], 9), 2, usize::MAX);
    let count = |distance| hull.bricks().iter().filter(|&&(brick, at)| brick.level == 0 && at == distance).count();
    assert_eq!([0, 1, 2, 3].map(count), [1, 26, 98, 0]);
    assert_eq!(hull.bricks()[0], (volume.octree.root(), 0));
    assert!(hull.bricks().iter().map(|(brick, distance)| (4 - brick.level + distance, 4 - brick.level)).is_sorted());

    let whole = hull.bricks().to_vec();
    hull.build(&volume.octree, &list(&volume, &[small_lens(DVec3::splat(8.5))], 9), 2, 50);
    assert_eq!(hull.bricks(), &whole[..50]);
}

#[test]
fn ties_in_the_hull_go_to_the_newest_wishes() {
    let volume = volume(uvec3(16, 1, 1));
    for (old, new, expected) in [(7.5, 8.5, [9, 6]), (8.5, 7.5, [6, 9])] {
        let mut hull = Hull::default();
        let at = |x| small_lens(dvec3(x, 0.5, 0.5));
        hull.build(&volume.octree, &list(&volume, &[at(old)], 9), 1, 99);
        hull.build(&volume.octree, &list(&volume, &[at(old), at(new)], 9), 1, 99);
        let ring = hull.bricks().iter().filter(|(brick, distance)| brick.level == 0 && *distance == 1);
        assert_eq!(ring.map(|(brick, _)| brick.position.x).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn distance_from_the_tree_counts_bricks_of_the_same_level() {
    let volume = volume(uvec3(16, 16, 1));
    let list = list(&volume, &[line([0.0, 1.3], [16.0, 12.4])], 99);
    for level in 0..3 {
        for position in Region::whole(volume.octree.grid(level)).cells() {
            let peers = list.nodes().iter().filter(|node| node.brick.level == level);
            let nearest = peers.map(|node| node.brick.position.chebyshev_distance(position)).min();
            assert_eq!(list.distance_to(BrickId::new(level, position)), nearest);
        }
    }
}

#[test]
fn discard_weighs_age_level_and_distance_as_1_16_and_1() {
    let facts = [(15, 2, 0), (0, 3, 0), (10, 2, 7), (1, 0, 9)]
        .map(|(age, depth, distance)| DiscardFacts::new(age, depth, distance));
    let priorities = facts.map(|facts| DiscardWeights::default().priority(facts));
    assert_eq!(priorities, [47.0, 48.0, 49.0, 10.0]);

    let key = |x| BrickKey::new(VOLUME, BrickId::new(0, UVec3::X * x));
    let mut candidates = (0..400).map(|x| Candidate::new(key(x), 1, 10));
    let mut dropped = Vec::new();
    Discard::default().choose(
        1001,
        &mut candidates,
        |it| priorities[it.key.brick.position.x as usize % 4],
        &mut dropped,
    );
    assert_eq!(dropped, (0..100).map(|index| key(4 * index + 2)).chain([key(1)]).collect::<Vec<_>>());
}
