mod damage;
mod writer;

use std::path::Path;

use glam::{DAffine3, DVec3, UVec3, dvec3, uvec3};
use volpage_import::{Import, ImportError, open};
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader, VoxelType};

use self::writer::{bare, segment};
use crate::files::*;
use crate::vdb::{dot, every_kind_of_leaf, naming};
use crate::vdb_writer::{Grid, Packing, vdb};

fn read(file: impl AsRef<[u8]>, channels: &[&str]) -> Result<Kept, ImportError> {
    import_with_kept(file, &naming(channels))
}

fn everything(input: &Import) -> impl PartialEq + std::fmt::Debug + use<> {
    (input.info().clone(), values(input), input.warnings())
}

/// The samples were written by NanoVDB 32.4's own `GridBuilder`.
#[test]
fn the_samples_have_their_values() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/nanovdb");
    let turned = DAffine3::from_cols(2.0 * DVec3::Y, -DVec3::X, 4.0 * DVec3::Z, dvec3(2.0, 12.0, 30.0));
    for (name, channels, factors) in [
        ("bare_float", &["density"][..], &[1.0][..]),
        ("fp4_blosc", &["density"], &[1.0]),
        ("fpn_zip", &["density"], &[1.0]),
        ("vec3d_zip", &["v.x", "v.y", "v.z"], &[1.0, 2.0, -1.0]),
        ("two_grids_zip", &["density", "flame"], &[1.0, 1.0]),
    ] {
        let input = open(&[folder.join(name).with_extension("nvdb")], &naming(&[])).unwrap();
        let expected = factors.iter().flat_map(|factor| counted(16).into_iter().map(move |value| value * factor));
        assert_eq!((input.format(), &*channel_names(&input), input.warnings()), ("NanoVDB", channels, vec![]));
        assert_eq!((input.info().dims, input.info().index_to_world), (uvec3(4, 2, 2), turned));
        assert_eq!(values(&input), expected.collect::<Vec<_>>(), "{name}");
    }
}

#[test]
fn every_type_and_codec_gives_what_openvdb_does() {
    let model = every_kind_of_leaf().placed(0.25, [1.0, 2.0, 3.0]);
    let types = ["float", "half", "double", "int16", "int32", "int64", "vec3s", "vec3d", "fp8", "fp16", "fpn"];
    let packings = [Packing::None, Packing::Zip, Packing::Blosc(1)].into_iter().cycle();
    for (value_type, packing) in types.into_iter().zip(packings) {
        let twin = if value_type.starts_with("fp") || value_type == "int16" { "float" } else { value_type };
        let expected = read(vdb(&[Grid { value_type: twin, ..model.clone() }]), &[]).unwrap();
        let input = read(segment(packing, &[Grid { value_type, ..model.clone() }]), &[]).unwrap();
        assert!(everything(&input) == everything(&expected), "{value_type}");
        assert_eq!(input.info().voxel_type == VoxelType::F16, value_type == "half");
    }
}

#[test]
fn unsigned_values_and_every_width_of_code_are_exact() {
    let widths = [0.5, 1.5, 7.5, 127.5, 32767.5].map(|top| ("fpn", top));
    for (value_type, top) in [("uint8", 255.0), ("uint32", 65536.0), ("fp4", 7.5)].into_iter().chain(widths) {
        let grid = Grid { value_type, ..Grid::new("a", [([7, 7, 5], top), ([7, 7, 7], top)]) };
        assert_eq!(values(&read(bare(&grid), &[]).unwrap()), [top, 0.0, top], "{value_type}");
    }
    let wide = read(bare(&Grid { value_type: "int64", ..dot("a", 16_777_217.0) }), &[]).unwrap();
    assert_eq!(values(&wide), [16_777_216.0]);
    assert_warns(&wide, "narrowing");
}

#[test]
fn tiles_of_every_level_are_uniform() {
    let mut grid = Grid { background: 9.0, value_type: "vec3d", ..Grid::new("a", [([40_000, 0, 0], 5.0)]) };
    let tiles = [(12, -4096, 1.0, true), (7, 0, 2.0, true), (3, 128, 3.0, true), (12, 8192, 4.0, false)];
    grid.cubes.extend(tiles.map(|(log, x, value, is_active)| ((log, [x, 0, 0]), (value, is_active))));
    grid.cubes.insert((12, [0, -4096, 0]), (6.0, false));
    let input = read(segment(Packing::Zip, &[grid]), &["a.y"]).unwrap();
    assert_eq!(input.info().dims, uvec3(44_097, 4096, 4096));
    let uniform = |x: i32, edge: u32| {
        let min = uvec3((x + 4096) as u32, 0, 0);
        input.uniform_value(Layer::FIRST, Region::new(min, min + UVec3::splat(edge))).unwrap()
    };
    for (log, x, value, _) in tiles {
        assert_eq!(uniform(x, 1 << log), Some(2.0 * value as f32));
    }
    assert_eq!([uniform(20_000, 4096), uniform(0, 129), uniform(40_000, 1)], [Some(18.0), None, None]);
}

#[test]
fn grids_are_found_in_every_kind_of_segment() {
    let old = |mut part: Vec<u8>| {
        part[7] = b'0';
        part
    };
    let file = [
        segment(Packing::Zip, &[Grid { value_type: "bool", ..dot("mask", 1.0) }, dot("d", 1.0)]),
        old(segment(Packing::Blosc(1), &[dot("d", 2.0), dot("", 3.0)])),
        old(bare(&dot("flame", 4.0))),
        bare(&dot("density", 5.0)),
        bare(&dot("odd\x1b", 6.0)),
    ]
    .concat();
    let input = read(&file, &[]).unwrap();
    assert_eq!((channel_names(&input), values(&input)), (vec!["density", "flame"], vec![5.0, 4.0]));
    assert_eq!(values(&read(&file, &["d", "d[1]", "[0]", r"odd\u{1b}"]).unwrap()), [1.0, 2.0, 3.0, 6.0]);
    assert_refused(read(&file, &["mask"]), "grid \"mask\" is of the type Boolean");
    assert_refused(read(&file, &["e"]), "--channel takes \"mask\", \"d\", \"d[1]\"");
}

#[test]
fn long_names_are_kept_as_far_as_a_channel_allows() {
    for (length, kept) in [(200, 200), (2000, 500)] {
        let grid = dot(&"é".repeat(length), 1.0);
        for file in [bare(&grid), segment(Packing::Zip, &[grid])] {
            assert_eq!(channel_names(&read(file, &[]).unwrap()), ["é".repeat(kept)]);
        }
    }
}

#[test]
fn a_sequence_stays_still_while_its_boxes_move() {
    let folder = Folder::new();
    let at = |x, value| Grid::new("density", [([x, 1, 1], value)]).placed(0.5, [0.0; 3]);
    folder.write("smoke.8.nvdb", "");
    folder.write("smoke.9.nvdb", segment(Packing::Zip, &[at(-1, 1.0)]));
    folder.write("smoke.10.nvdb", bare(&at(-5, 2.0).placed(0.5, [2.5, 0.0, 0.0])));
    let input = folder.open("").unwrap();
    assert_eq!(input.info().index_to_world.translation, dvec3(-0.5, 0.5, 0.5));
    assert_eq!(values(&input), [0.0, 0.0, 1.0, 0.0, 0.0, 2.0]);
    assert_warns(&input, "smoke.8.nvdb: grid \"density\" is missing");
}
