use glam::{UVec3, uvec3};
use volpage_import::{Endian, Import, ImportError, ImportOptions, RawLayout, SampleType, open};
use volpage_store::VoxelReader;

use crate::files::*;

fn raw(layout: RawLayout) -> ImportOptions {
    let mut options = ImportOptions::default();
    options.raw = Some(layout);
    options
}

/// Writes files of one voxel, whose value is their place in `names`, and opens the folder or else lists them.
fn frames(folder: &Folder, names: &[&str], listed: bool) -> Result<Import, ImportError> {
    let paths: Vec<_> = (0..).zip(names).map(|(value, name)| folder.write(name, [value])).collect();
    open(&if listed { paths } else { vec![folder.path("")] }, &raw(RawLayout::new(UVec3::ONE, SampleType::U8)))
}

#[test]
fn frames_go_by_number_wherever_it_is_in_the_name() {
    for names in [
        ["f1000.raw", "f998.raw", "f999.raw"],
        ["v2_011_64x64.u8", "v2_009_64x64.u8", "v2_010_64x64.u8"],
        ["f.0001", "f.-001", "f.0000"],
        ["f-3", "f-1", "f-2"],
    ] {
        for listed in [false, true] {
            let folder = Folder::new();
            let input = frames(&folder, &names, listed).unwrap();
            assert_eq!((values(&input), input.warnings()), (vec![1.0, 2.0, 0.0], vec![]), "{names:?}");
            assert_eq!(input.files()[2], folder.path(names[0]));
        }
    }
}

#[test]
fn stray_files_are_ignored_and_gaps_reported() {
    let folder = Folder::new();
    for stray in ["notes.txt", "._f1.raw", "f1.png", "f2.png", "f3.png", "f4.png", "f1.raw.bak"] {
        folder.write(stray, "stray");
    }
    std::fs::create_dir(folder.path("f2.raw")).unwrap();
    let input = frames(&folder, &["f1.raw", "f3.raw", "f7.raw"], false).unwrap();
    assert_eq!(values(&input), counted(3));
    assert_warns(&input, "missing: 2, 4 to 6");
}

#[test]
fn a_doubtful_order_is_refused_or_reported() {
    assert_refused(frames(&Folder::new(), &["a1", "a2", "b1", "b2"], false), "two sequences, from a1 and from b1");
    assert_refused(frames(&Folder::new(), &["a1", "a01", "a2"], false), "a01 and a1 have the same number");
    assert_warns(&frames(&Folder::new(), &["a1", "a2", "b1"], false).unwrap(), "shorter one from b1 is ignored");
    let folder = Folder::new();
    let listed = frames(&folder, &["late", "early"], true).unwrap();
    assert_eq!(values(&listed), counted(2));
    assert_warns(&listed, "the order given");
}

#[test]
fn raw_frames_have_headers_and_a_byte_order_and_a_cut_one_is_named() {
    let folder = Folder::new();
    let mut layout = RawLayout::new(uvec3(2, 1, 1), SampleType::I16);
    layout.skip_bytes = 3;
    folder.write("f7.bin", [9, 9, 9, 0, 1, 0, 2]);
    folder.write("f8.bin", [9, 9, 9, 0, 3, 1, 0]);
    for (endian, expected) in [(Endian::Big, [1.0, 2.0, 3.0, 256.0]), (Endian::Little, [256.0, 512.0, 768.0, 1.0])] {
        layout.endian = endian;
        assert_eq!(values(&open(&[folder.path("")], &raw(layout)).unwrap()), expected);
    }
    folder.write("f9.bin", [9, 9, 9, 0]);
    assert_refused(open(&[folder.path("")], &raw(layout)), "f9.bin: the file has 4 bytes");
}

#[test]
fn nrrd_frames_must_have_one_shape() {
    let folder = Folder::new();
    let row =
        |data: &[u8]| nrrd(&format!("type: uchar; dimension: 1; sizes: {}; encoding: gz", data.len()), gzip(data));
    (0..5).for_each(|frame| drop(folder.write(&format!("t{frame}.nrrd"), row(&[2 * frame, 2 * frame + 1]))));
    let input = folder.open("").unwrap();
    assert_eq!((input.format(), input.info().frames, values(&input)), ("NRRD", 5, counted(10)));
    folder.write("t5.nrrd", row(&[1]));
    assert_refused(folder.open(""), "t0.nrrd in its size");
}
