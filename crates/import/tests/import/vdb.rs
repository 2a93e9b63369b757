use glam::{DAffine3, DMat3, DVec3, IVec3, UVec3, dvec3, ivec3, uvec3};
use volpage_import::{ImportError, ImportOptions};
use volpage_store::octree::Region;
use volpage_store::{BuildOptions, Layer, VoxelReader, VoxelType, VpgFile, build, read_region};

use crate::files::*;
use crate::vdb_writer::{Grid, Packing, vdb, vdb_with};

pub fn dot(name: &str, value: f64) -> Grid {
    Grid::new(name, [([0; 3], value)])
}

pub fn naming(channels: &[&str]) -> ImportOptions {
    let mut options = ImportOptions::default();
    options.channels = channels.iter().map(|&name| name.to_owned()).collect();
    options
}

fn choose(grids: &[Grid], channels: &[&str]) -> Result<Kept, ImportError> {
    import_with_kept(vdb(grids), &naming(channels))
}

/// A full leaf, a tile, and a leaf for each way to store inactive values, from (-8, 0, 0) to (55, 7, 7).
pub fn every_kind_of_leaf() -> Grid {
    let cube = Region::whole(UVec3::splat(8)).cells().map(|at| at.as_ivec3());
    let full = cube.map(|at| ((at - 8 * IVec3::X).to_array(), f64::from(at.x + at.y / 4 * 8 + at.z * 16)));
    let mut grid = Grid { background: 3.0, ..Grid::new("a", full) };
    let leaves: [(f64, &[f64]); 7] =
        [(3.0, &[]), (-3.0, &[]), (5.0, &[]), (3.0, &[-3.0]), (3.0, &[5.0]), (5.0, &[6.0]), (5.0, &[6.0, 7.0])];
    for (x, (fill, others)) in (0..).step_by(8).zip(leaves) {
        grid.cubes.insert((3, [x, 0, 0]), (fill, false));
        grid.cubes.insert((0, [x + 7, 2, 1]), (f64::from(x), true));
        grid.cubes.extend((0..).zip(others).map(|(z, &value)| ((0, [x + 1, 4, z]), (value, false))));
    }
    grid
}

#[test]
fn every_packing_and_type_gives_the_same_values() {
    let model = every_kind_of_leaf();
    let cells = Region::whole(uvec3(64, 8, 8)).cells();
    let scalars: Vec<_> = cells.map(|at| model.at(0, (at.as_ivec3() - ivec3(8, 0, 0)).to_array()).0).collect();
    let packings = [Packing::None, Packing::Zip].into_iter().chain([0, 1, 3, 4].map(Packing::Blosc));
    let types = ["float", "half", "double", "int32", "int64", "vec3s", "vec3d", "vec3i"];
    let mut case = 0;
    for packing in packings {
        for (value_type, half) in types.into_iter().flat_map(|name| [(name, false), (name, true)]) {
            case += 1;
            let grid = Grid { packing, value_type, half, active_only: case % 5 != 0, ..model.clone() };
            let file = vdb_with(222 + case % 4, case % 3 != 0, &[grid]);
            let input = import_with_kept(file, &naming(&[])).unwrap();
            let factors = if value_type.starts_with("vec3") { &[1.0, 2.0, 3.0][..] } else { &[1.0] };
            let expected = factors.iter().flat_map(|factor| scalars.iter().map(move |value| value * factor));
            assert!(values(&input) == expected.collect::<Vec<_>>(), "{packing:?} {value_type} {half}");
            let is_f16 = value_type == "half" || (half && !value_type.contains('i'));
            assert_eq!((input.info().voxel_type == VoxelType::F16, input.warnings()), (is_f16, vec![]));
        }
    }
}

#[test]
fn tiles_of_every_level_are_read_and_active_ones_widen_the_box() {
    let mut grid = Grid { background: 9.0, half: true, ..dot("a", 1.0) };
    grid.cubes.extend([
        ((3, [8, 0, 0]), (2.0, true)),
        ((7, [128, 0, 0]), (3.0, false)),
        ((7, [256, 0, 0]), (4.0, true)),
        ((12, [-4096, 0, 0]), (0.1, true)),
        ((12, [8192, 0, 0]), (6.0, false)),
    ]);
    let input = choose(&[grid], &[]).unwrap();
    assert_eq!(input.info().dims, uvec3(4096 + 384, 4096, 4096));
    assert_eq!(input.info().index_to_world.translation, dvec3(-4096.0, 0.0, 0.0));
    let row = values_in(&input, Layer::FIRST, Region::new(uvec3(4095, 0, 0), uvec3(4480, 1, 1)));
    let runs: Vec<_> = row.chunk_by(|a, b| a == b).map(|run| (run[0] as f32, run.len())).collect();
    assert_eq!(runs, [(0.1, 1), (1.0, 1), (9.0, 7), (2.0, 8), (9.0, 112), (3.0, 128), (4.0, 128)]);

    let uniform =
        |from, to, edge| input.uniform_value(Layer::FIRST, Region::new(uvec3(from, 0, 0), uvec3(to, edge, edge)));
    let answers = [uniform(0, 4096, 4096), uniform(0, 4097, 1), uniform(4224, 4352, 128), uniform(4224, 4352, 129)];
    assert_eq!(answers.map(Result::unwrap), [Some(0.1), None, Some(3.0), None]);
}

#[test]
fn every_linear_map_places_the_first_active_voxel() {
    let scale = dvec3(2.0, -3.0, 0.5);
    let shift = dvec3(10.0, 20.0, 30.0);
    let turn = DAffine3::from_mat3_translation(DMat3::from_cols(DVec3::Y, DVec3::NEG_X, DVec3::Z), shift);
    let matrix = vec![0.0, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 10.0, 20.0, 30.0, 1.0];
    let scaling = [&scale.to_array()[..], &[0.0; 12]].concat();
    let moving = shift.to_array().to_vec();
    let scaled = DAffine3::from_scale(scale);
    let moved = DAffine3::from_translation(shift);
    for (map, affine) in [
        (("TranslationMap", moving.clone()), moved),
        (("ScaleMap", scaling.clone()), scaled),
        (("UniformScaleMap", vec![2.0; 15]), DAffine3::from_scale(DVec3::splat(2.0))),
        (("ScaleTranslateMap", [moving, scaling].concat()), moved * scaled),
        (("AffineMap", matrix.clone()), turn),
        (("UnitaryMap", matrix), turn),
    ] {
        let input = choose(&[Grid { map, ..Grid::new("a", [([1, -2, 3], 1.0)]) }], &[]).unwrap();
        assert_eq!(input.info().index_to_world, affine * DAffine3::from_translation(dvec3(1.0, -2.0, 3.0)));
    }
}

#[test]
fn the_usual_grids_are_taken_or_else_the_first_with_voxels() {
    let usual = choose(&[dot("temperature", 1.0), dot("fuel", 2.0), dot("density", 3.0)], &[]).unwrap();
    assert_eq!((channel_names(&usual), values(&usual)), (vec!["density", "temperature"], vec![3.0, 1.0]));
    let points = Grid { value_type: "ptdataidx32", ..dot("points", 1.0) };
    let first = choose(&[Grid::new("density", []), points, dot("b", 2.0), dot("c", 3.0)], &[]).unwrap();
    assert_eq!((first.format(), channel_names(&first)), ("OpenVDB", vec!["b"]));
    assert_refused(choose(&[Grid::new("a", [])], &[]), r#"no grid of numbers with active voxels: its grids are "a""#);
    assert_refused(choose(&[], &[]), "it has no grids");
}

#[test]
fn grids_are_chosen_by_name_component_or_index() {
    let grids =
        [dot("density", 1.0), Grid { value_type: "vec3s", ..dot("v", 2.0) }, dot("d\x1e0", 7.0), dot("d\x1e1", 8.0)];
    let chosen = choose(&grids, &["v", "d[1]", "0", "d"]).unwrap();
    assert_eq!(channel_names(&chosen), ["v.x", "v.y", "v.z", "d[1]", "density", "d"]);
    assert_eq!(values(&chosen), [2.0, 4.0, 6.0, 8.0, 1.0, 7.0]);
    assert_eq!(values(&choose(&grids, &["v.z"]).unwrap()), [6.0]);
    assert_refused(choose(&grids, &["heat"]), r#"no grid "heat": --channel takes "density", "v", "d", "d[1]""#);
    assert!(choose(&grids, &["v", "v.x"]).unwrap_err().is_wrong_call());
}

#[test]
fn an_instance_has_its_parents_voxels_and_its_own_place() {
    let grids = [dot("a", 5.0), Grid { parent: "a", ..dot("b", 0.0).placed(2.0, [7.0; 3]) }, dot("c", 6.0)];
    for has_offsets in [true, false] {
        let open = |name| import_with_kept(vdb_with(224, has_offsets, &grids), &naming(&[name])).unwrap();
        assert_eq!((values(&open("b")), values(&open("c"))), (vec![5.0], vec![6.0]));
        assert_eq!(open("b").info().index_to_world.transform_point3(DVec3::ONE), DVec3::splat(9.0));
    }
}

#[test]
fn narrowing_a_double_warns() {
    let input = choose(&[Grid { value_type: "double", ..dot("a", 0.1) }], &[]).unwrap();
    assert_eq!(values(&input), [f64::from(0.1f32)]);
    assert_warns(&input, "narrowing to f32");
}

#[test]
fn blenders_files_stand_along_z() {
    let up = |metadata| choose(&[Grid { metadata, ..dot("a", 1.0) }], &[]).unwrap().info().up;
    let metadata = [("creator", "Blender/Smoke"), ("file_base_resolution", ""), ("creator", "Houdini")];
    assert_eq!(metadata.map(up), [DVec3::Z, DVec3::Z, DVec3::Y]);
}

#[test]
fn blobs_spread_over_a_vast_box_build_into_a_small_file() {
    let corners = [ivec3(-10_000, -10_000, -10_000), ivec3(4090, -3, 777), ivec3(9988, 9988, 9988)];
    let blob = |corner: IVec3| {
        Region::whole(UVec3::splat(12))
            .cells()
            .map(move |at| ((corner + at.as_ivec3()).to_array(), 1.0 + f64::from(at.x)))
    };
    let folder = Folder::new();
    let grid = Grid::new("density", corners.into_iter().flat_map(blob));
    let input = choose(&[Grid { background: 0.5, ..grid }], &[]).unwrap();
    assert_eq!(input.info().dims, UVec3::splat(20_000));
    let report = build(&*input, folder.path("a.vpg"), &BuildOptions::default()).unwrap();
    assert!(report.file_bytes < 100_000, "{report:?}");

    let file = VpgFile::open(folder.path("a.vpg")).unwrap();
    let start = (corners[1] + 10_000).as_uvec3();
    let mut voxels = [0; 16];
    let mut row = [0.0; 4];
    read_region(&file, Layer::FIRST, 0, Region::new(start + uvec3(10, 0, 0), start + uvec3(14, 1, 1)), &mut voxels)
        .unwrap();
    VoxelType::F32.decode(&voxels, &mut row);
    assert_eq!(row, [11.0, 12.0, 0.5, 0.5]);
}
