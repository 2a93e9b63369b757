//! NRRD's syntax, encodings and data files.

use glam::uvec3;
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader, VoxelType};

use crate::files::*;

const BYTES: &str = "type: uchar; dimension: 3; sizes: 2 3 4";

fn bytes(fields: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    nrrd(&format!("{BYTES}; {fields}"), data)
}

#[test]
fn every_encoding_gives_the_same_values() {
    let data = [0xff, 0xfe, 0x01, 0x02, 0x00, 0x07];
    for (encoding, data) in [
        ("raw", data.to_vec()),
        ("gzip", gzip(&data)),
        ("gz", [gzip(&data[..3]), gzip(&[]), gzip(&data[3..]), vec![0; 9]].concat()),
        ("bzip2", bzip2(&data)),
        ("BZ2", [bzip2(&data[..1]), bzip2(&data[1..]), b"\n".into()].concat()),
        ("hex", b"FFf e01\r\n020007\n".into()),
        ("ASCII", b" -2,\t+258\r\n7.0\nthe end".into()),
    ] {
        let file = nrrd(&format!("type: short; dimension: 1; sizes: 3; endian: big; encoding: {encoding}"), data);
        for input in [import(gzip(&file)).unwrap(), import(file).unwrap()] {
            assert_eq!((values(&input), input.warnings()), (vec![-2.0, 258.0, 7.0], vec![]), "{encoding}");
        }
    }
}

#[test]
fn text_longer_than_a_buffer_keeps_its_numbers_whole() {
    let numbers: Vec<f64> = (0..90_000).map(|n| f64::from(n) / 4.0).collect();
    let text: String = numbers.iter().map(|number| format!("{number:e}  ")).collect();
    let input = import(nrrd("type: float; dimension: 1; sizes: 90000; encoding: text", text)).unwrap();
    assert!(values(&input) == numbers);
}

#[test]
fn lines_are_skipped_before_unpacking_and_bytes_after() {
    let padded = [vec![99; 5], counting(24)].concat();
    let text: String = (0..24).map(|n| format!("{n} ")).collect();
    for (fields, data) in [
        ("encoding: raw; byte skip: 5", padded.clone()),
        ("encoding: raw; byte skip: -1", padded.clone()),
        ("encoding: gzip; byteskip: 5", gzip(&padded)),
        ("encoding: bzip2; byte skip: -1", bzip2(&padded)),
        ("encoding: ascii; byte skip: 3", format!("abc{text}").into()),
    ] {
        let input = import(bytes(&format!("lineskip: 2; {fields}"), [b"one\r\n\n", &*data].concat())).unwrap();
        assert_eq!((values(&input), input.warnings()), (counted(24), vec![]), "{fields}");
    }
}

#[test]
fn a_header_may_be_untidy() {
    let header: &[u8] = b"\xef\xbb\xbfNRRD0004 \r\n# caf\xe9\r\nTYPE:  Unsigned   Char \r\n Dimension : 2\r\n\
        type:=other\r\na:b:=c\r\nSizes:\t3  2\r\nspace: 3D-left-handed\r\nencoding:RAW\r\n\r\n";
    let input = import([header, &counting(6)].concat()).unwrap();
    assert_eq!((input.info().dims, values(&input), input.warnings()), (uvec3(3, 2, 1), counted(6), vec![]));

    for (name, stored) in
        [("int8_t", VoxelType::I8), ("signed short int", VoxelType::I16), ("ulonglong", VoxelType::F32)]
    {
        let input = import(nrrd(&format!("type: {name}; dimension: 1; sizes: 1; encoding: txt"), "5")).unwrap();
        assert_eq!((input.info().voxel_type, values(&input)), (stored, vec![5.0]));
    }
}

#[test]
fn what_is_ignored_is_warned_of() {
    assert_warns(&import(bytes("encoding: raw; spacing: 1 2 3", [0; 24])).unwrap(), r#"no field "spacing""#);
    assert_warns(&import(bytes("encoding: raw", [0; 48])).unwrap(), "24 bytes longer");
    assert_warns(&import(bytes("encoding: gzip", gzip(&[0; 48]))).unwrap(), "24 bytes longer");
    assert_warns(&import(bytes("encoding: ascii", "0 ".repeat(48))).unwrap(), "24 bytes longer");
}

#[test]
fn data_files_are_named_numbered_or_listed() {
    let folder = Folder::new();
    let data = counting(24);
    folder.write("caf\u{e9} 1 2 3.raw", &data);
    for (z, slice) in data.chunks(6).enumerate() {
        folder.write(&format!("down {:03}", 9 - 2 * z), [b"title\n", slice].concat());
        folder.write(&format!("{z}.gz"), gzip(slice));
    }
    for (index, row) in data.chunks(2).enumerate() {
        folder.write(&format!("row{}", index as i32 - 2), row);
    }
    folder.write("first", &data[..12]);
    folder.write("second", &data[12..]);
    for fields in [
        "encoding: raw; datafile: caf\u{e9} 1 2 3.raw",
        "encoding: raw; line skip: 1; data file: down %03d 9 2 -2",
        "encoding: raw; byte skip: -1; data file: down %03d 9 3 -2 2",
        "encoding: raw; data file: row%d -2 9 1 1",
        "encoding: gzip; data file: LIST; 0.gz; 1.gz; 2.gz; ./3.gz",
        "encoding: raw; data file: LIST 3; first; second",
    ] {
        let latin_1: Vec<u8> =
            format!("NRRD0004; {BYTES}; {fields}").replace("; ", "\n").chars().map(|c| c as u8).collect();
        folder.write("a.nhdr", latin_1);
        assert_eq!(values(&folder.open("a.nhdr").unwrap()), counted(24), "{fields}");
    }
}

#[test]
fn more_slices_than_file_descriptors_are_read_and_a_cut_one_is_named() {
    let folder = Folder::new();
    for z in 0..1500u16 {
        folder.write(&format!("s{z}"), [z.to_le_bytes(); 4].as_flattened());
    }
    let fields = "type: ushort; dimension: 3; sizes: 2 2 1500; endian: little; encoding: raw; data file: s%d 0 1499 1";
    folder.write("a.nhdr", nrrd(fields, ""));
    let input = folder.open("a.nhdr").unwrap();
    let column = Region::new(uvec3(1, 1, 0), uvec3(2, 2, 1500));
    assert!(values_in(&input, Layer::FIRST, column).into_iter().eq((0..1500).map(f64::from)));

    folder.write("s700", [0]);
    let error = input.read(Layer::FIRST, column, &mut [0; 3000]).unwrap_err().to_string();
    assert!(error.ends_with("s700: the file is cut short"), "{error}");
    assert_refused(folder.open("a.nhdr"), "s700: the samples take 8 bytes, but it holds 1");
}

#[test]
fn a_bad_header_is_refused_by_its_field() {
    for (fields, words) in [
        ("endian: big", "lacks `encoding`"),
        ("encoding: zip", r#"`encoding` is "zip""#),
        ("encoding: raw; sizes: 1 1 1", "`sizes` twice"),
        ("encoding: raw; spacings: 1 1", "must be 3 numbers"),
        ("encoding: raw; space directions: (1,0,0) (0,1 none", "`space directions`"),
        ("encoding: raw; byte skip: -2", "`byte skip`"),
        ("encoding: hex; byte skip: -1", "`byte skip`"),
        ("encoding: raw; byte skip: 18446744073709551615", "holds 0"),
        ("encoding: raw; line skip: 18446744073709551615", "holds 0"),
        ("encoding: raw; data file: %d 0 3 0", "cannot count"),
        ("encoding: raw; data file: %d 3 0 1", "cannot count"),
        ("encoding: raw; data file: %s 0 3 1", "one %d"),
        ("encoding: raw; data file: %d 0 9223372036854775807 1", "sizes call for 4"),
        ("encoding: raw; data file: LIST 3; a; b; c", "cannot share 4 slices"),
        ("encoding: raw; data file: LIST 3", "cannot share 4 slices"),
        ("encoding: raw; data file: LIST 4; a", "4 of 3 axes"),
        ("encoding: raw; data file: \x1b[2Ja", r"\u{1b}[2Ja: cannot read it"),
        ("encoding: raw; \x1b[2J", r#"line 6 of its header is not `field: value`: "\u{1b}[2J""#),
    ] {
        assert_refused(import(bytes(fields, [0; 24])), words);
    }
    assert_refused(import(nrrd("type: short; dimension: 1; sizes: 1; encoding: raw", "ab")), "lacks `endian`");
    assert_refused(import(nrrd("type: block", "")), "`block`");
    assert_refused(import("NRRD0009\n"), "NRRD0009");
    assert_refused(import([&b"NRRD0004\n#"[..], &vec![b'x'; 16 << 20]].concat()), "within 16 MiB");
}

#[test]
fn sizes_are_checked_against_the_data() {
    for (sizes, encoding, words) in [
        ("0 4 4", "raw", "an axis is empty"),
        ("4294967296 4294967296 2", "raw", "no file is that large"),
        ("16777217 1 1", "raw", "at most 16777216"),
        ("1000000 1000000 1000000", "raw", "but it holds 4"),
        ("1000 1000 1", "gzip", "more than a file of"),
        ("1000 1000 1000", "bzip2", "more than a file of"),
        ("3 1 1", "ascii", "more than a file of"),
        ("3 1 1", "hex", "more than a file of"),
    ] {
        let fields = format!("type: uchar; dimension: 3; sizes: {sizes}; encoding: {encoding}");
        assert_refused(import(nrrd(&fields, "0123")), words);
    }
}

#[test]
fn damaged_data_is_refused() {
    let flipped = |mut packed: Vec<u8>, from_end: usize| {
        let at = packed.len() - from_end;
        packed[at] ^= 1;
        packed
    };
    let good = gzip(&counting(24));
    assert_refused(import(bytes("encoding: gzip", flipped(good.clone(), 6))), "checksum");
    assert_refused(import(bytes("encoding: gzip", flipped(gzip(&[1; 99_000]), 6))), "checksum");
    assert_refused(
        import(flipped(gzip(&bytes("encoding: hex", "00".repeat(24) + &"?".repeat(99_000))), 6)),
        "checksum",
    );
    assert_refused(import(bytes("encoding: bzip2", flipped(bzip2(&counting(24)), 2))), "damaged");
    assert_refused(import(bytes("encoding: gzip", &good[..good.len() - 1])), "cut short");
    assert_refused(import(bytes("encoding: gzip", gzip(&counting(23)))), "take 24 bytes, but it holds 23");
    assert_refused(import(bytes("encoding: gzip", gzip(&[0; 1 << 20]).repeat(70))), "far more");
    assert_refused(import(bytes("encoding: ascii", "256 ".repeat(24))), r#""256" is not a value of type u8"#);
    assert_refused(import(bytes("encoding: hex", "0g".repeat(24))), r#""g" is not a hexadecimal digit"#);
}

#[test]
fn a_slicer_segmentation_is_labels_with_a_channel_for_each_layer() {
    let layered = "type: uchar; dimension: 4; sizes: 2 2 2 3; kinds: list domain domain domain; encoding: raw";
    let fractional = "Segment0_ID:=a; Segmentation_MasterRepresentation:=Fractional labelmap";
    for (name, keys, expected) in [
        ("a.nrrd", "other:=1", vec![false]),
        ("a.nrrd", "Segment0_ID:=liver", vec![true; 2]),
        ("a.seg.nrrd", "other:=1", vec![true; 2]),
        ("a.seg.nrrd", fractional, vec![false; 2]),
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), nrrd(&format!("{layered}; {keys}"), counting(24))).unwrap();
        let input = volpage_import::open(&[folder.path().join(name)], &Default::default()).unwrap();
        assert_eq!(
            Vec::from_iter(input.info().channels.iter().map(|channel| channel.is_labels)),
            expected,
            "{name}: {keys}"
        );
    }
}
