use std::sync::LazyLock;

use glam::UVec3;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use volpage_store::VoxelReader;
use volpage_store::octree::Region;

use crate::files::*;
use crate::vdb::{dot, every_kind_of_leaf, naming};
use crate::vdb_writer::{Grid, Packing, vdb, vdb_with};

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let folder = Folder::new();
    let frustum = [&[0.0; 8][..], &[f64::from_le_bytes(*b"\x04\0\0\0Junk")]].concat();
    for (content, words) in [
        (b"hello, world".to_vec(), "does not start as an OpenVDB file does"),
        (b"NanoVDB0 and more".to_vec(), "NanoVDB"),
        (gzip(&vdb(&[dot("a", 1.0)])), "inside gzip"),
        (vdb_with(221, true, &[]), "version is 221"),
        (vdb_with(226, true, &[]), "version is 226"),
        (vdb(&[Grid { map: ("NonlinearFrustumMap", frustum), ..dot("a", 1.0) }]), "\"NonlinearFrustumMap\""),
        (vdb(&[Grid { map: ("Odd\x1bMap", vec![]), ..dot("a", 1.0) }]), r#""Odd\u{1b}Map""#),
        (vdb(&[dot("a", 1.0).placed(0.0, [0.0; 3])]), "flat or not finite"),
        (vdb(&[Grid { parent: "a", ..dot("a", 1.0) }]), "shares a tree that is not there"),
    ] {
        folder.write("a.vdb", content);
        assert_refused(folder.open("a.vdb"), words);
    }
}

#[test]
fn a_grid_that_is_not_asked_for_is_not_read() {
    let grids = [Grid { value_type: "ptdataidx32", ..dot("points", 1.0) }, dot("b\x07", 2.0)];
    let input = import_with_kept(vdb(&grids), &naming(&[])).unwrap();
    assert_eq!((channel_names(&input), values(&input)), (vec![r"b\u{7}"], vec![2.0]));
    assert_refused(import_with(vdb(&grids), &naming(&["points"])), "Tree_ptdataidx32_5_4_3");

    let stream = vdb_with(224, false, &[dot("a", 1.0), grids[0].clone(), dot("density", 2.0)]);
    assert_warns(&import(stream).unwrap(), r#"the grids after "points" cannot be reached"#);
}

#[test]
fn a_cut_anywhere_is_found_on_opening() {
    for has_offsets in [true, false] {
        let file = vdb_with(224, has_offsets, &[every_kind_of_leaf()]);
        for length in (8..200).chain((200..file.len()).rev().step_by(97)) {
            assert_refused(import(&file[..length]), "input: it is cut short");
        }
    }
}

/// Each file, and the places in it that are not in a long run of zeros, as most of a mask is.
static FILES: LazyLock<Vec<(Vec<u8>, Vec<usize>)>> = LazyLock::new(|| {
    let packings = [Packing::None, Packing::Zip].into_iter().chain([0, 1, 3, 4].map(Packing::Blosc));
    let file = |(case, packing): (usize, _)| {
        let value_type = ["float", "vec3s", "double"][case % 3];
        let density = Grid { name: "density".into(), packing, value_type, half: case > 3, ..every_kind_of_leaf() };
        let flame = Grid { name: "flame".into(), parent: "density", ..density.clone() }.placed(1.5, [0.25; 3]);
        let file = vdb_with(224, case % 2 == 0, &[density, flame]);
        let places = (4..file.len()).filter(|&at| file[at - 4..=at] != [0; 5]).collect();
        (file, places)
    };
    packings.enumerate().map(file).collect()
});

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), cases: 1000, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn vdb_survives(
        file: Index,
        changes in prop::collection::vec(
            (any::<Index>(), prop_oneof![any::<u8>(), select(&[0, 1, 0x7f, 0x80, 0xff][..])]),
            1..4,
        ),
    ) {
        let (mut file, places) = file.get(&FILES).clone();
        changes.into_iter().for_each(|(place, byte)| file[*place.get(&places)] = byte);
        let messages = match import_with_kept(file, &naming(&[])) {
            Ok(input) => {
                let info = input.info();
                let mut messages = input.warnings();
                info.validate().unwrap();
                let region = Region::whole(info.dims.min(UVec3::new(100, 12, 12)));
                for layer in info.layers() {
                    let read = input.read(layer, region, &mut vec![0; info.region_bytes(region) as usize]);
                    let asked = input.uniform_value(layer, Region::whole(info.dims));
                    messages.extend(read.err().into_iter().chain(asked.err()).map(|error| error.to_string()));
                }
                messages
            }
            Err(error) => vec![error.to_string()],
        };
        prop_assert!(!messages.concat().contains(char::is_control), "{messages:?}");
    }
}
