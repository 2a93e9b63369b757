//! Points as a volume.

use volpage_octree::Region;
use volpage_points::glam::{DVec3, UVec3, dvec3, uvec3};
use volpage_points::{Point, PointVoxels, PointsError};
use volpage_store::{BrickSource, BuildOptions, Layer, VoxelReader, VpgFile, build, read_region};

use crate::common::{cloud, lattice, tree_of};

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

fn part(voxels: &PointVoxels, region: Region) -> Vec<f32> {
    let mut bytes = vec![0; 4 * region.count() as usize];
    voxels.read(Layer::FIRST, region, &mut bytes).unwrap();
    floats(&bytes)
}

pub fn whole(voxels: &PointVoxels) -> Vec<f32> {
    part(voxels, Region::whole(voxels.info().dims))
}

fn speckle(at: DVec3) -> f64 {
    at.dot(dvec3(37.0, 61.0, 83.0)).powi(2) % 101.0
}

#[test]
fn a_lattice_of_any_size_gives_its_grid_back() {
    let others = [[28, 28, 1], [30, 7, 14], [3, 50, 11], [1, 23, 47], [100, 1, 1]];
    for dims in (1..=17).chain([28]).map(|side| [side; 3]).chain(others) {
        let points = lattice(dims, speckle);
        let values: Vec<_> = points.iter().map(Point::value).collect();
        let tree = tree_of(points);
        let voxels = tree.voxels(None).unwrap();
        assert_eq!(voxels.info().dims.to_array(), dims);
        assert!(whole(&voxels) == values, "{dims:?}");
    }
}

#[test]
fn a_baked_file_opens_with_its_voxels_where_the_points_were() {
    let dims = uvec3(40, 14, 7);
    let origin = dvec3(500_000.0, -20.0, 3.0);
    // With the rounding that a table's decimals bring.
    let place = |point: &Point| Point::new((origin * 1e4 + point.position() * 1e4 / 3.0).round() / 1e4, point.value());
    let points: Vec<_> = lattice(dims, speckle).iter().map(place).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("baked.vpg");
    build(&tree_of(points.clone()).voxels(None).unwrap(), &path, &BuildOptions::default()).unwrap();

    let file = VpgFile::open(&path).unwrap();
    let mut bytes = vec![0; 4 * points.len()];
    read_region(&file, Layer::FIRST, 0, Region::whole(dims), &mut bytes).unwrap();
    for ((at, voxel), point) in Region::whole(dims).cells().zip(floats(&bytes)).zip(points) {
        assert!(file.info().index_to_world.transform_point3(at.as_dvec3()).abs_diff_eq(point.position(), 1e-3), "{at}");
        assert_eq!(voxel, point.value(), "{at}");
    }
}

#[test]
fn an_even_cloud_has_next_to_no_holes_and_keeps_its_field() {
    let tree =
        tree_of(cloud(8000).iter().map(|point| Point::new(point.position(), point.position().x as f32)).collect());
    for resolution in [None, Some(7), Some(50)] {
        let voxels = tree.voxels(resolution).unwrap();
        let info = voxels.info();
        let values = whole(&voxels);
        assert_eq!(info.dims.max_element(), resolution.unwrap_or(20));
        let mut holes = 0;
        let inner = Region::new(info.dims / 10, info.dims - info.dims / 10);
        for at in inner.cells() {
            let value = values[Region::whole(info.dims).index_of(at) as usize];
            holes += u64::from(value.is_nan());
            let error = (f64::from(value) - info.index_to_world.transform_point3(at.as_dvec3()).x).abs();
            assert!(value.is_nan() || error < 0.11, "{resolution:?} {at}: {error}");
        }
        assert!(holes * 100 < inner.count(), "{resolution:?}: {holes} of {}", inner.count());
    }
}

#[test]
fn space_between_clusters_is_empty_and_a_voxel_is_the_same_in_any_part() {
    let apart = |(index, point): (usize, Point)| Point::new(point.position() + 4.0 * (index % 2) as f64, point.value());
    let tree = tree_of(cloud(2000).into_iter().enumerate().map(apart).collect());
    let voxels = tree.voxels(Some(40)).unwrap();
    let all = Region::whole(voxels.info().dims);
    let values = whole(&voxels);
    let mut empty = 0;
    for tile in all.tiles(uvec3(7, 9, 11)) {
        let expected: Vec<_> = tile.cells().map(|at| values[all.index_of(at) as usize]).collect();
        assert!(part(&voxels, tile).iter().zip(&expected).all(|(a, b)| a.to_bits() == b.to_bits()), "{tile}");
        if let Some(value) = voxels.uniform_value(Layer::FIRST, tile).unwrap() {
            assert!(value.is_nan() && expected.iter().all(|value| value.is_nan()), "{tile}");
            empty += tile.count();
        }
    }
    assert!(empty > all.count() / 2 && values.iter().filter(|value| value.is_finite()).count() > 500);
}

#[test]
fn what_is_out_of_range_is_refused() {
    let tree = tree_of(cloud(27));
    assert!([0, u32::MAX].iter().all(|&edge| matches!(tree.voxels(Some(edge)), Err(PointsError::Resolution(_)))));
    let voxels = tree.voxels(None).unwrap();
    let one = Region::whole(UVec3::ONE);
    assert!(voxels.read(Layer::FIRST, one, &mut [0; 3]).is_err());
    assert!(voxels.read(Layer::new(1, 0), one, &mut [0; 4]).is_err());
    assert!(voxels.read(Layer::FIRST, Region::new(UVec3::splat(9), UVec3::splat(10)), &mut [0; 4]).is_err());
}

#[test]
fn a_stray_point_does_not_coarsen_the_rest() {
    let mut points = lattice([10, 10, 10], speckle);
    points.push(Point::new(DVec3::splat(200.0), 1.0));
    let tree = tree_of(points);
    let voxel = tree.voxels(None).unwrap().info().index_to_world.matrix3.x_axis.x;
    assert!((0.7..2.0).contains(&voxel), "{voxel}");
}
