mod geometry;
mod layout;
mod samples;
mod writer;

use glam::{DVec3, dvec3};
use volpage_import::{ImportOptions, open};
use volpage_store::VoxelReader;

use self::writer::*;
use crate::files::*;

/// segyio wrote the samples.
#[test]
fn files_of_another_writer() {
    let whole = grid(&[1, 2], &[3, 4, 5]);
    for (name, lines, spacing) in [
        ("ibm", whole.clone(), dvec3(2.0, 1.0, 1.0)),
        ("ieee_little_by_crossline", grid(&[1, 4], &[3, 5, 7]), dvec3(2.0, 2.0, 3.0)),
        ("i16_ragged", whole, dvec3(2.0, 1.0, 1.0)),
        ("i32_extended_text", grid(&[1, 2], &[3, 4]), dvec3(2.0, 1.0, 1.0)),
        ("u8_line", grid(&[0], &[3, 4, 5]), dvec3(2.0, 1.0, 1.0)),
    ] {
        let path = format!("{}/tests/samples/segy/{name}.sgy", env!("CARGO_MANIFEST_DIR"));
        let input = open(&[path], &ImportOptions::default()).unwrap();
        let trace =
            |&(inline, crossline): &(i64, i64)| (0..6).map(move |at| (inline * 100 + crossline * 10 + at) as f64);
        let mut wanted: Vec<_> = lines.iter().flat_map(trace).collect();
        if name == "i16_ragged" {
            wanted[..6].fill(0.0);
        }
        assert_eq!((values(&input), input.info().spacing()), (wanted, spacing), "{name}");
        assert_eq!(input.info().index_to_world.translation, dvec3(8.0, 3.0, lines[0].0 as f64));
        assert_eq!((input.format(), input.info().up), ("SEG-Y", DVec3::NEG_X));
    }
}

#[test]
fn it_is_known_by_its_text_or_else_its_name() {
    let folder = Folder::new();
    let mut file = Segy::of(&grid(&[1, 2], &[1, 2])).file();
    assert_refused(import(gzip(&file)), "unpack it first");
    file[..3200].copy_from_slice(&record(b"\xc3\x40\xf1", 0x40));
    assert_eq!(import(&file).unwrap().format(), "SEG-Y");
    for fill in [0, 1] {
        file[..3200].fill(fill);
        assert_refused(import(&file), "format is not known");
        folder.write("a.SEGY", &file);
        assert_eq!(values(&folder.open("a.SEGY").unwrap()), expected(&grid(&[1, 2], &[1, 2])));
    }
    assert_refused(import("words ".repeat(1000)), "format is not known");
    folder.write("short.sgy", &file[..3700]);
    assert_refused(folder.open("short.sgy"), "cut short");
}
