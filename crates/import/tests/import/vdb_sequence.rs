use glam::{DVec3, UVec3, dvec3, uvec3};
use volpage_import::{Import, ImportError};
use volpage_store::octree::Region;
use volpage_store::{BuildOptions, Layer, VoxelReader, build};

use crate::files::*;
use crate::vdb::dot;
use crate::vdb_writer::{Grid, vdb};

fn sequence(folder: &Folder, frames: &[&[Grid]]) -> Result<Import, ImportError> {
    for (number, grids) in (99..).zip(frames) {
        folder.write(&format!("smoke.{number}.vdb"), vdb(grids));
    }
    folder.open("")
}

#[test]
fn the_volume_stays_still_while_the_boxes_move() {
    let at = |x, value| Grid::new("density", [([x, 1, 1], value)]).placed(0.5, [0.0; 3]);
    // The last moves by its transform, a whole number of voxels, which needs no resampling.
    let frames = [at(-1, 1.0), at(1, 2.0), at(-5, 3.0).placed(0.5, [2.500_001, 0.0, 0.0])];
    let folder = Folder::new();
    let input = sequence(&folder, &frames.each_ref().map(std::slice::from_ref)).unwrap();
    assert_eq!((input.info().dims, input.info().index_to_world.translation), (uvec3(3, 1, 1), dvec3(-0.5, 0.5, 0.5)));
    assert_eq!((values(&input), input.warnings()), (vec![1.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 3.0, 0.0], vec![]));
}

#[test]
fn a_frame_without_voxels_is_background_with_one_warning() {
    let folder = Folder::new();
    let surface = Grid { background: 3.0, ..dot("surface", 1.0) };
    folder.write("smoke.98.vdb", "");
    let unplaced = Grid::new("surface", []).placed(1e-3, [0.0; 3]);
    let input = sequence(&folder, &[&[], &[surface], &[unplaced]]).unwrap();
    assert_eq!(values(&input), [3.0, 3.0, 1.0, 3.0]);
    assert_warns(&input, r#"smoke.98.vdb: grid "surface" is missing or has no active voxels"#);
    assert_warns(&input, "3 of the 4 frames");
}

#[test]
fn a_grid_that_appears_later_is_a_channel_from_the_start() {
    let folder = Folder::new();
    let input = sequence(&folder, &[&[dot("density", 1.0)], &[dot("flame", 3.0), dot("density", 2.0)]]).unwrap();
    assert_eq!((channel_names(&input), values(&input)), (vec!["density", "flame"], vec![1.0, 0.0, 2.0, 3.0]));
}

#[test]
fn other_transforms_are_resampled_onto_the_finest() {
    let slope = |world: DVec3| world.dot(dvec3(1.0, 2.0, -3.0));
    let turned = vec![0.0, 4.0, 0.0, 0.0, -4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 4.0, 0.0, 60.25, 0.25, 0.25, 1.0];
    let world = |at: DVec3| dvec3(60.0 - 4.0 * at.y, 4.0 * at.x, 4.0 * at.z) + 0.25;
    let ramp =
        Region::whole(UVec3::splat(16)).cells().map(|at| (at.as_ivec3().to_array(), slope(world(at.as_dvec3()))));
    let folder = Folder::new();
    let coarse = Grid { map: ("AffineMap", turned), ..Grid::new("density", ramp) };
    let input = sequence(&folder, &[&[coarse], &[Grid::new("density", [([900, 0, 0], 1.0)])]]).unwrap();
    assert_warns(&input, "smoke.99.vdb: grid \"density\" has another transform");
    assert_eq!((input.info().dims, input.info().spacing()), (uvec3(902, 64, 64), DVec3::ONE));

    let inside = Region::new(UVec3::splat(2), UVec3::splat(62));
    for (at, value) in inside.cells().zip(values_in(&input, Layer::FIRST, inside)) {
        assert!((value - slope(input.info().index_to_world.transform_point3(at.as_dvec3()))).abs() < 1e-3, "{at}");
    }
    let far = Region::new(uvec3(99, 0, 0), input.info().dims);
    let whole = Region::whole(input.info().dims);
    assert_eq!([far, inside].map(|region| input.uniform_value(Layer::FIRST, region).unwrap()), [Some(0.0), None]);
    // A large region is resampled in parts.
    let all = values_in(&input, Layer::FIRST, whole);
    assert!(inside.cells().map(|at| all[whole.index_of(at) as usize]).eq(values_in(&input, Layer::FIRST, inside)));
}

#[test]
fn frames_that_cannot_share_a_volume_are_refused() {
    for (second, words) in [
        (dot("a", 1.0).placed(100.0, [0.0; 3]), "differ over 32 times"),
        (dot("a", 1.0).placed(1.0, [1e30; 3]), "too far from"),
        (Grid::new("a", [([1 << 25, 0, 0], 1.0)]), "the most is 16777216"),
        (Grid { value_type: "vec3s", ..dot("a", 1.0) }, "smoke.100.vdb: grid \"a\" holds vectors in some frames"),
    ] {
        assert_refused(sequence(&Folder::new(), &[&[dot("a", 1.0)], &[second]]), words);
    }
}

#[test]
fn a_frame_that_is_cut_after_opening_fails_the_build_by_name() {
    let folder = Folder::new();
    let input = sequence(&folder, &[&[dot("a", 1.0)], &[dot("a", 2.0)]]).unwrap();
    folder.write("smoke.100.vdb", &vdb(&[dot("a", 2.0)])[..900]);
    let error = build(&input, folder.path("a.vpg"), &BuildOptions::default()).unwrap_err().to_string();
    assert!(error.contains("smoke.100.vdb: it is cut short"), "{error}");
}
