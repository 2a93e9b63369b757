use std::io::Write;

use tempfile::NamedTempFile;
use volpage_octree::Region;
use volpage_points::glam::{DVec3, UVec2, UVec3, Vec3};
use volpage_points::{Point, PointTree, PointsError, TreeOptions};
use volpage_scene::{Camera, ControlPoint, Image, Projection, TransferFunction, View};

/// A seeded generator, so that a failure comes again.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.unit() * end as f64) as usize
    }

    pub fn place(&mut self) -> DVec3 {
        DVec3::new(self.unit(), self.unit(), self.unit())
    }
}

/// Points at random in the unit cube, with values from 0 to 1.
pub fn cloud(count: usize) -> Vec<Point> {
    let mut random = Random(7);
    (0..count).map(|_| Point::new(random.place(), random.unit() as f32)).collect()
}

/// Points at the whole coordinates from 0, x fastest.
pub fn lattice(dims: impl Into<UVec3>, value: impl Fn(DVec3) -> f64) -> Vec<Point> {
    Region::whole(dims.into()).cells().map(|at| Point::new(at.as_dvec3(), value(at.as_dvec3()) as f32)).collect()
}

pub fn tree_of(points: Vec<Point>) -> PointTree {
    PointTree::build(points, &TreeOptions::default()).unwrap()
}

/// A tree with a leaf for each point.
pub fn full_tree_of(points: Vec<Point>) -> PointTree {
    PointTree::build(points, &TreeOptions::default().with_max_points(1)).unwrap()
}

/// A transfer function that is red at 0 and blue at 1.
pub fn red_to_blue(opacity: f32) -> TransferFunction {
    TransferFunction::new([ControlPoint::new(0.0, Vec3::X, opacity), ControlPoint::new(1.0, Vec3::Z, opacity)]).unwrap()
}

/// Parallel rays in a square picture, with y up.
pub fn parallel(eye: DVec3, target: DVec3, height: f64, pixels: u32) -> View {
    let camera = Camera::look_at(eye, target, DVec3::Y, Projection::Orthographic { height }).unwrap();
    View::new(camera, UVec2::splat(pixels))
}

/// A view down the z axis of a cubic lattice, with a ray through each column of points.
pub fn from_above(side: u32) -> View {
    let centre = DVec3::splat(f64::from(side - 1) / 2.0);
    parallel(centre + 100.0 * DVec3::Z, centre, side.into(), side)
}

pub fn overview(tree: &PointTree) -> Image {
    tree.render(&tree.volume_info().overview(UVec2::splat(24)), &red_to_blue(0.1), None).unwrap()
}

pub fn greatest_difference(a: &Image, b: &Image) -> f32 {
    let parts = a.pixels().as_flattened().iter().zip(b.pixels().as_flattened());
    parts.map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap()
}

pub fn open_with(bytes: impl AsRef<[u8]>, options: &TreeOptions) -> Result<PointTree, PointsError> {
    let mut file = NamedTempFile::with_prefix("input").unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    PointTree::open(&file, options)
}

pub fn open(bytes: impl AsRef<[u8]>) -> Result<PointTree, PointsError> {
    open_with(bytes, &TreeOptions::default())
}

pub fn saved(tree: &PointTree) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    tree.save(folder.path().join("tree.vpt")).unwrap();
    std::fs::read(folder.path().join("tree.vpt")).unwrap()
}

/// Each point's x, y, z and value, in rising order.
pub fn rows(tree: &PointTree) -> Vec<[f64; 4]> {
    let row = |point: &Point| point.position().extend(point.value().into()).to_array();
    let mut rows: Vec<_> = tree.points().iter().map(row).collect();
    rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
    rows
}

/// Checks that the message names the file and has the `cause`.
#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let said = open(&bytes).map(|tree| rows(&tree));
    let text = String::from_utf8_lossy(bytes.as_ref());
    let said = said.map_err(|error| error.to_string());
    assert!(said.as_ref().is_err_and(|said| said.contains("input") && said.contains(cause)), "{text:.200?}: {said:?}");
}
