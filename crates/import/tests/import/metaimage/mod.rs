mod data_files;

use std::path::Path;

use glam::{DAffine3, DVec3, dvec3, uvec3};
use volpage_import::{Import, ImportOptions, open};
use volpage_store::{VoxelReader, VoxelType};

use crate::files::*;
use crate::vdb_writer::zlib;

const BYTES: &str = "NDims = 3; DimSize = 2 2 2; ElementType = MET_UCHAR";

/// A header whose `fields` are separated by semicolons.
fn mhd(fields: &str, data_file: &str) -> String {
    format!("{}\nElementDataFile = {data_file}\n", fields.replace("; ", "\n"))
}

fn mha(fields: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    [mhd(fields, "LOCAL").as_bytes(), data.as_ref()].concat()
}

fn cube(fields: &str) -> Import {
    import(mha(&format!("{BYTES}; {fields}"), counting(8))).unwrap()
}

#[test]
fn the_samples_have_their_values() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/metaimage");
    let sample = |name: &str| open(&[folder.join(name).with_extension("mha")], &ImportOptions::default()).unwrap();
    for (name, dims, channels, frames) in [
        ("turned_zlib", uvec3(4, 3, 2), 1, 1),
        ("slice_3_channels", uvec3(4, 2, 1), 3, 1),
        ("frames_double", uvec3(2, 2, 2), 1, 3),
        ("ascii_scaled", uvec3(4, 3, 2), 1, 1),
        ("big_endian_at_end", uvec3(4, 3, 2), 1, 1),
    ] {
        let input = sample(name);
        assert_eq!((input.info().dims, input.info().channels.len(), input.info().frames), (dims, channels, frames));
        assert_eq!((input.format(), values(&input), input.warnings()), ("MetaImage", counted(24), vec![]), "{name}");
    }
    // SimpleITK wrote this sample, with the first axis along y.
    let turned = DAffine3::from_cols(DVec3::Y, 2.0 * DVec3::Z, 3.0 * DVec3::X, dvec3(10.0, 20.0, 30.0));
    assert_eq!(sample("turned_zlib").info().index_to_world, turned);
    assert_eq!(sample("ascii_scaled").info().voxel_type, VoxelType::U16);
}

#[test]
fn every_type_is_read_in_either_byte_order() {
    let integers = [("CHAR", 1), ("SHORT", 2), ("INT", 4), ("LONG", 4), ("LONG_LONG", 8)];
    let mut cases = vec![("FLOAT".to_owned(), 1.5f32.to_le_bytes().to_vec(), 1.5)];
    cases
        .extend([("DOUBLE".to_owned(), 1.5f64.to_le_bytes().to_vec(), 1.5), ("ASCII_CHAR".to_owned(), vec![65], 65.0)]);
    for (name, width) in integers {
        let top = [&vec![0; width - 1][..], &[0x80]].concat();
        let size = 2f64.powi(8 * width as i32 - 1);
        cases.extend([(name.to_owned(), top.clone(), -size), (format!("U{name}"), top, size)]);
    }
    for (name, little, value) in cases {
        let big: Vec<_> = little.iter().rev().copied().collect();
        for (rest, data) in [
            ("", &little),
            ("_ARRAY; ElementByteOrderMSB = False", &little),
            ("; ElementByteOrderMSB = True", &big),
            ("; BinaryDataByteOrderMSB = 1", &big),
        ] {
            let input = import(mha(&format!("NDims = 1; DimSize = 1; ElementType = MET_{name}{rest}"), data)).unwrap();
            assert_eq!((values(&input), input.warnings()), (vec![value], vec![]), "{name}{rest}");
        }
    }
}

#[test]
fn channels_are_fastest_and_frames_slowest() {
    let fields = "NDims = 4; DimSize = 2 1 1 2; ElementNumberOfChannels = 2; ElementType = MET_UCHAR_ARRAY; \
                  ElementSpacing = 1 2 3 4; TransformMatrix = 0 1 0 0 -1 0 0 0 0 0 1 0 0 0 0 1";
    let input = import(mha(fields, counting(8))).unwrap();
    assert_eq!((input.info().frames, values(&input)), (2, vec![0.0, 2.0, 1.0, 3.0, 4.0, 6.0, 5.0, 7.0]));
    assert_eq!(input.info().index_to_world.transform_point3(DVec3::ONE), dvec3(-2.0, 1.0, 3.0));
}

#[test]
fn every_synonym_places_the_volume() {
    let expected = DAffine3::from_cols(2.0 * DVec3::Y, -3.0 * DVec3::X, 4.0 * DVec3::Z, dvec3(5.0, 6.0, 7.0));
    for (origin, matrix, spacing) in [
        ("Offset", "TransformMatrix", "ElementSpacing"),
        ("Position", "Orientation", "ElementSize"),
        ("Origin", "Rotation", "ElementSize = 9 9 9; ElementSpacing"),
        ("ImagePosition", "Rotation", "elementspacing = mm; ElementSpacing"),
    ] {
        let input = cube(&format!("{origin} = 5 6 7; {matrix} = 0 1 0 -1 0 0 0 0 1; {spacing} = 2 3 4"));
        assert_eq!((input.info().index_to_world, input.warnings()), (expected, vec![]));
    }
}

#[test]
fn only_a_patient_stands_along_z() {
    let stance = |fields| Some(cube(fields)).map(|input| (input.info().up, input.info().front));
    let patient = Some((DVec3::Z, DVec3::NEG_Y));
    assert_eq!(stance("AnatomicalOrientation = RAI"), patient);
    assert_eq!(stance("AnatomicalOrientation = AIR; TransformMatrix = 0 1 0 0 0 1 1 0 0"), patient);
    assert_ne!(stance(""), patient);
    assert_eq!([stance("AnatomicalOrientation = ???"), stance("AnatomicalOrientation = ASL")], [stance(""); 2]);
}

#[test]
fn what_is_doubtful_is_read_with_a_warning() {
    for (fields, words) in [
        ("Position = 1 2 3; Offset = 0 0 0", "`Offset` is used"),
        ("ElementByteOrderMSB = True; BinaryDataByteOrderMSB = False", "`BinaryDataByteOrderMSB` is used"),
        ("ElementSpacing = 1 0 nan", "is not possible"),
        ("TransformMatrix = 0 0 0 0 0 0 0 0 0", "flat or not finite"),
        ("AnatomicalOrientation = ASL", "turns nothing"),
        ("ElementToIntensityFunctionSlope = 0", "are ignored"),
    ] {
        let input = cube(fields);
        assert_warns(&input, words);
        assert_eq!((input.info().index_to_world, values(&input)), (DAffine3::IDENTITY, counted(8)));
    }
    assert_warns(&import(mha(BYTES, counting(12))).unwrap(), "4 bytes longer");
}

#[test]
fn a_header_may_be_typed_by_hand() {
    let header = b"\xef\xbb\xbf# a cube\r\n\r\n  ndims=3 \r\nComment = caf\xe9\r\nand more\r\nDIMSIZE :\t2.0, 2, 2\r\n\
                   ElementSpacing = 1 2 3e0 // mm\r\nelementtype = met_uchar\r\nElementDataFile = Local\r\n";
    let file = [&header[..], &counting(8)].concat();
    for input in [import(&file).unwrap(), import(gzip(&file)).unwrap()] {
        assert_eq!((input.info().spacing(), values(&input)), (dvec3(1.0, 2.0, 3.0), counted(8)));
    }
}

#[test]
fn compressed_data_goes_by_its_stream() {
    let packed = zlib(&counting(8));
    let fields = format!("{BYTES}; CompressedData = True");
    let sized = format!("; CompressedDataSize = {}", packed.len());
    let at_end = (format!("{sized}; HeaderSize = -1"), [b"junk", &packed[..]].concat());
    for (rest, data) in
        [(String::new(), packed.clone()), (sized, packed.clone()), (String::new(), gzip(&counting(8))), at_end]
    {
        let input = import(mha(&format!("{fields}{rest}"), data)).unwrap();
        assert_eq!((values(&input), input.warnings()), (counted(8), vec![]));
    }
    let understated = import(mha(&format!("{fields}; CompressedDataSize = 5"), &packed)).unwrap();
    assert_eq!(values(&understated), counted(8));
    assert_warns(&understated, "the whole stream is read");

    let mut flipped = packed.clone();
    *flipped.last_mut().unwrap() ^= 1;
    assert_refused(import(mha(&fields, flipped)), "damaged");
    assert_refused(import(mha(&fields, &packed[..6])), "cut short");
    assert_refused(import(mha(&fields.replace("2 2 2", "9999 9999 9999"), packed)), "more than a file");
}

#[test]
fn bad_headers_are_refused_by_name() {
    for (from, to, words) in [
        ("NDims = 3", "NDims = 5", "at most 4"),
        ("NDims = 3", "NDims = 0", "`NDims`"),
        ("NDims = 3", "NDims = 2", "2 whole numbers"),
        ("NDims", "ObjectType = Tube; NDims", "\"Tube\", and not an image"),
        ("2 2 2", "2 2 -2", "`DimSize`"),
        ("2 2 2", "2 0 2", "an axis is empty"),
        ("2 2 2", "1e30 1e30 1e30", "no file is that large"),
        ("2 2 2", "2 2 3", "cut short"),
        ("2 2 2", "2 2 2; DimSize = 4 2 1", "`DimSize` twice"),
        ("2 2 2", "2 2 2; ElementSpacing = 1,5 1,5 2", "`ElementSpacing`"),
        ("2 2 2", "2 2 2; ElementSpacing 1 1 2", "line 3 of its header lacks an `=`"),
        ("2 2 2", "2 2 2; TransformMatrix = 1 0 0 1", "9 numbers"),
        ("2 2 2", "2 2 2; CompressedData = maybe", "True or False"),
        ("2 2 2", "2 2 2; HeaderSize = 9", "its header alone"),
        ("2 2 2", "2 2 2; HeaderSize = -2", "`HeaderSize`"),
        ("2 2 2", "2 1 1; BinaryData = False", "not a value of type u8"),
        ("2 2 2", "2 2 2; ElementNumberOfChannels = 5000", "at most 4096 channels"),
        ("MET_UCHAR", "MET_OTHER\x1b", r#""MET_OTHER\u{1b}""#),
        ("; ElementType = MET_UCHAR", "", "lacks `ElementType`"),
        ("2 2 2; ElementType = MET_UCHAR", "1 1 1; ElementType = MET_LONG", "MET_LONG_LONG"),
    ] {
        assert_refused(import(mha(&BYTES.replace(from, to), counting(8))), words);
    }
    let folder = Folder::new();
    folder.write("wide.MHD", b"\xff\xfeN\0D\0");
    assert_refused(folder.open("wide.MHD"), "UTF-16");
    folder.write("mac.mhd", mhd(BYTES, "a.raw").replace('\n', "\r"));
    assert_refused(folder.open("mac.mhd"), "CR alone");
    assert_refused(import(BYTES.replace("; ", "\n")), "lacks `ElementDataFile`");
}
