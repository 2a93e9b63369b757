use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, dvec2, dvec3, uvec2, uvec3};
use volpage::*;
use volpage_cluster::{ClusterError, Partition};

fn info(dims: UVec3) -> VolumeInfo {
    VolumeInfo::new(dims, VoxelType::U8).with_brick_size(BrickSize::B16)
}

fn parts(partition: &Partition) -> Vec<Region> {
    (0..partition.ranks()).map(|rank| partition.part(rank)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn parts_fill_the_volume_and_do_not_overlap(dims in [1..300u32, 1..40, 1..6], ranks in 1..40usize) {
        let whole = Region::whole(dims.into());
        let parts = parts(&Partition::even(&info(dims.into()), ranks).unwrap());
        prop_assert_eq!(parts.iter().map(|part| part.intersection(whole).count()).sum::<u64>(), whole.count());
        for (rank, part) in parts.iter().enumerate() {
            prop_assert!(parts[..rank].iter().all(|other| other.intersection(*part).is_empty()));
        }
    }

    #[test]
    fn every_ray_meets_the_parts_in_their_order(
        eye in [-60.0..60.0, -60.0..60.0, -60.0..60.0],
        ranks in 2..30usize,
        is_flat: bool,
    ) {
        let info = info(uvec3(70, 50, 90)).with_transform(DAffine3::from_scale(dvec3(1.0, -0.5, 0.7)));
        let placement = DAffine3::from_rotation_translation(DQuat::from_rotation_y(0.6), dvec3(-40.0, 12.0, -5.0));
        let mut partition = Partition::even(&info, ranks).unwrap();
        partition.place(placement);
        let lens = if is_flat { Projection::Orthographic { height: 90.0 } } else { Projection::Perspective { fov_degrees: 120.0 } };
        let camera = Camera::look_at(eye.into(), DVec3::ZERO, DVec3::Y, lens).unwrap();
        let order = partition.front_to_back(&camera);
        let to_voxels = (placement * info.voxel_to_world()).inverse();
        for pixel in Region::whole(uvec3(5, 5, 1)).cells() {
            let ray = camera.ray(dvec2(pixel.x.into(), pixel.y.into()) + 0.5, uvec2(5, 5));
            let points = (0..200).map(|steps| to_voxels.transform_point3(ray.origin + ray.direction * f64::from(steps)));
            let place = |point: DVec3| order.iter().position(|&rank| partition.part(rank).contains(point.as_uvec3()));
            prop_assert!(points.filter(|point| point.min_element() >= 0.0).filter_map(place).is_sorted());
        }
    }
}

#[test]
fn an_even_partition_has_square_parts_of_one_size_at_any_scale() {
    let cube = parts(&Partition::even(&info(UVec3::splat(256)), 8).unwrap());
    assert!(cube.iter().all(|part| part.size() == UVec3::splat(128)));
    let dims = uvec3(200_000, 100_000, 150_000);
    for ranks in [3, 7, 256] {
        let most = parts(&Partition::even(&info(dims), ranks).unwrap()).iter().map(|part| part.count()).max().unwrap();
        assert!((most as f64) < 1.2 * Region::whole(dims).count() as f64 / ranks as f64, "{ranks}");
    }
}

#[test]
fn content_in_one_corner_is_shared_out() {
    let dims = UVec3::splat(128);
    let content = Region::new(uvec3(1, 1, 1), uvec3(63, 63, 31));
    // The rest has detail too, which cannot be seen.
    let value = |at: UVec3| (at.x + at.y + at.z) as u8 % 8 + if content.contains(at) { 100 } else { 0 };
    let source = MemorySource::new(info(dims), &Vec::from_iter(Region::whole(dims).cells().map(value))).unwrap();
    let partition = Partition::by_content(&source, &[(0, ValueSet::new([[50.0, 255.0]]))], 4).unwrap();
    for part in parts(&partition) {
        assert!(part.intersection(content).count() < content.count() * 2 / 5, "{part}");
    }
    assert!(matches!(Partition::by_content(&source, &[(1, ValueSet::all())], 2), Err(ClusterError::Source(_))));
    assert!(matches!(Partition::even(source.info(), 0), Err(ClusterError::RankCount(0))));
}
