use glam::{UVec3, dvec3, uvec3};
use volpage_import::{Endian, Import, ImportError, ImportOptions, RawLayout, SampleType};
use volpage_store::VoxelReader;

use crate::files::*;

fn raw(content: impl AsRef<[u8]>, layout: RawLayout) -> Result<Import, ImportError> {
    let mut options = ImportOptions::default();
    options.raw = Some(layout);
    import_with(content, &options)
}

#[test]
fn every_type_is_read_in_either_byte_order() {
    for &sample_type in SampleType::ALL {
        let (value, mut bytes): (f64, Vec<u8>) = match sample_type {
            SampleType::U8 => (200.0, vec![200]),
            SampleType::I8 => (-100.0, (-100i8).to_le_bytes().into()),
            SampleType::U16 => (60_001.0, 60_001u16.to_le_bytes().into()),
            SampleType::I16 => (-300.0, (-300i16).to_le_bytes().into()),
            SampleType::U32 => (4e9, 4_000_000_000u32.to_le_bytes().into()),
            SampleType::I32 => (-70_000.0, (-70_000i32).to_le_bytes().into()),
            SampleType::U64 => (2f64.powi(63), (1u64 << 63).to_le_bytes().into()),
            SampleType::I64 => (-(2f64.powi(63)), i64::MIN.to_le_bytes().into()),
            SampleType::F16 => (-1.5, vec![0x00, 0xbe]),
            SampleType::F32 => (0.1f32.into(), 0.1f32.to_le_bytes().into()),
            SampleType::F64 => (0.375, 0.375f64.to_le_bytes().into()),
            other => panic!("no case for {other}"),
        };
        for endian in [Endian::Little, Endian::Big] {
            let mut layout = RawLayout::new(uvec3(2, 1, 1), sample_type);
            layout.endian = endian;
            layout.skip_bytes = 3;
            let input = raw([&[9; 3], &*vec![0; bytes.len()], &bytes].concat(), layout).unwrap();
            assert_eq!((values(&input), input.warnings()), (vec![0.0, value], vec![]), "{sample_type} {endian:?}");
            bytes.reverse();
        }
    }
}

#[test]
fn narrowing_warns_only_once_it_has_changed_a_value() {
    let one = |sample_type, bytes: &[u8]| raw(bytes, RawLayout::new(UVec3::ONE, sample_type)).unwrap();
    for input in [
        one(SampleType::I32, &16_777_217i32.to_le_bytes()),
        one(SampleType::U64, &u64::MAX.to_le_bytes()),
        one(SampleType::I64, &((1i64 << 60) + 1).to_le_bytes()),
        one(SampleType::F64, &0.1f64.to_le_bytes()),
    ] {
        assert!(input.warnings().is_empty());
        values(&input);
        assert_warns(&input, "a value changed on narrowing to f32");
    }
    let nan = one(SampleType::F64, &f64::NAN.to_le_bytes());
    assert!(values(&nan)[0].is_nan() && nan.warnings().is_empty());
}

#[test]
fn a_wrong_length_names_both_sizes_and_what_would_fit() {
    let layout = RawLayout::new(uvec3(2, 3, 4), SampleType::U8);
    assert_refused(raw([0; 23], layout), "has 23 bytes, but 2 x 3 x 4 voxels of u8 take 24: check --dims");
    assert_refused(raw([0; 48], layout), "--dtype u16 or i16 or f16 would fit");
    assert_refused(raw([0; 31], layout), "--skip 7 would fit");
    assert_refused(raw(gzip(&[0; 31]), layout), "unpacks to 31 bytes");
    assert_refused(raw(gzip(&[0; 5]), layout), "check --dims");
}

#[test]
fn an_impossible_layout_is_a_wrong_call() {
    for layout in [RawLayout::new(UVec3::ZERO, SampleType::U8), RawLayout::new(UVec3::MAX, SampleType::F64)] {
        assert!(raw([0], layout).unwrap_err().is_wrong_call());
    }
}

#[test]
fn a_given_spacing_keeps_the_origin_and_the_directions() {
    let fields = "type: uchar; dimension: 3; sizes: 1 1 1; encoding: raw; space dimension: 3";
    let file = nrrd(&format!("{fields}; space directions: (0,7,0) (-7,0,0) (0,0,7); space origin: (1,2,3)"), [0]);
    let mut options = ImportOptions::default();
    options.spacing = Some(dvec3(0.5, 2.0, -3.0));
    let transform = import_with(&file, &options).unwrap().info().index_to_world;
    assert_eq!(transform.to_cols_array(), [0.0, 0.5, 0.0, -2.0, 0.0, 0.0, 0.0, 0.0, -3.0, 1.0, 2.0, 3.0]);
    options.spacing = Some(dvec3(1.0, 0.0, 1.0));
    assert!(import_with(&file, &options).unwrap_err().is_wrong_call());
}

#[test]
fn gzip_is_unpacked_unless_the_file_fits_as_it_is() {
    let packed = gzip(&counting(100));
    let row = |length: usize| RawLayout::new(uvec3(length as u32, 1, 1), SampleType::U8);
    assert_eq!(values(&raw(&packed, row(100)).unwrap()), counted(100));
    assert_eq!(values(&raw(&packed, row(packed.len())).unwrap())[..2], [31.0, 139.0]);
}
