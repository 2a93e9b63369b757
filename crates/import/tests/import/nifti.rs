use glam::{DAffine3, dvec3, uvec3};
use volpage_store::{VoxelReader, VoxelType};

use crate::files::*;

/// A header's fields, to be written in either version and byte order.
#[derive(Clone, Default)]
pub struct Nifti {
    pub version_2: bool,
    pub big: bool,
    pair: bool,
    dims: Vec<f64>,
    intent: f64,
    datatype: f64,
    pixdim: [f64; 5],
    vox_offset: Option<f64>,
    scaling: [f64; 2],
    units: f64,
    /// The quaternion, then the offset.
    qform: Option<[f64; 6]>,
    sform: Option<[f64; 12]>,
}

impl Nifti {
    pub fn bytes_of(dims: &[i32]) -> Self {
        Self { dims: dims.iter().map(|&n| n.into()).collect(), datatype: 2.0, pixdim: [1.0; 5], ..Self::default() }
    }

    pub fn file(&self, data: &[u8]) -> Vec<u8> {
        let size = if self.version_2 { 540 } else { 348 };
        let mut header = vec![0; size + 4];
        let mut put = |places: [(usize, &str); 2], values: &[f64]| {
            let (start, kind) = places[usize::from(self.version_2)];
            for (index, &value) in values.iter().enumerate() {
                let mut bytes = match kind {
                    "f32" => (value as f32).to_le_bytes().to_vec(),
                    "f64" => value.to_le_bytes().to_vec(),
                    _ => (value as i64).to_le_bytes()[..kind[1..].parse::<usize>().unwrap() / 8].to_vec(),
                };
                if self.big {
                    bytes.reverse();
                }
                header[start + index * bytes.len()..][..bytes.len()].copy_from_slice(&bytes);
            }
        };
        put([(0, "i32"); 2], &[size as f64]);
        put([(40, "i16"), (16, "i64")], &[&[self.dims.len() as f64], &*self.dims].concat());
        put([(68, "i16"), (504, "i32")], &[self.intent]);
        put([(70, "i16"), (12, "i16")], &[self.datatype]);
        put([(76, "f32"), (104, "f64")], &self.pixdim);
        put(
            [(108, "f32"), (168, "i64")],
            &[self.vox_offset.unwrap_or(if self.pair { 0.0 } else { size as f64 + 4.0 })],
        );
        put([(112, "f32"), (176, "f64")], &self.scaling);
        put([(123, "i8"), (500, "i32")], &[self.units]);
        put([(252, "i16"), (344, "i32")], &[self.qform.is_some().into(), self.sform.is_some().into()]);
        put([(256, "f32"), (352, "f64")], &self.qform.unwrap_or_default());
        put([(280, "f32"), (400, "f64")], &self.sform.unwrap_or_default());
        let kind = if self.pair { "i" } else { "+" };
        match self.version_2 {
            true => header[4..12].copy_from_slice(format!("n{kind}2\0\r\n\x1a\n").as_bytes()),
            false => header[344..348].copy_from_slice(format!("n{kind}1\0").as_bytes()),
        }
        [&header, data].concat()
    }

    fn in_every_form(&self) -> [Self; 4] {
        [0, 1, 2, 3].map(|form| Self { version_2: form >= 2, big: form % 2 == 1, ..self.clone() })
    }
}

#[test]
fn frames_channels_and_scaling_carry_over_in_every_form() {
    let pixdim = [1.0, 2.0, 3.0, 0.5, 40.0];
    let scaling = [-2.0, 10.0];
    let shorts = Nifti { datatype: 4.0, pixdim, scaling, units: 18.0, ..Nifti::bytes_of(&[2, 1, 1, 3, 2]) };
    for nifti in shorts.in_every_form() {
        let data: Vec<u8> = (0..12).flat_map(if nifti.big { i16::to_be_bytes } else { i16::to_le_bytes }).collect();
        for input in [import(nifti.file(&data)).unwrap(), import(gzip(&nifti.file(&data))).unwrap()] {
            let info = input.info();
            assert_eq!((info.dims, info.voxel_type, info.frames), (uvec3(2, 1, 1), VoxelType::I16, 3));
            assert_eq!((info.spacing(), info.frames_per_second), (dvec3(2.0, 3.0, 0.5), Some(25.0)));
            assert_eq!(values(&input), [0, 1, 6, 7, 2, 3, 8, 9, 4, 5, 10, 11].map(|n| 10.0 - 2.0 * f64::from(n)));
            assert!(input.warnings().is_empty());
        }
    }
}

#[test]
fn either_file_of_a_pair_opens_it() {
    let data = [0x1f, 0x8b, 0x08, 0x07];
    for nifti in (Nifti { pair: true, ..Nifti::bytes_of(&[4]) }).in_every_form() {
        let folder = Folder::new();
        folder.write("a.1.HDR", nifti.file(&[]));
        folder.write("a.1.Img", data);
        folder.write("b.hdr.gz", gzip(&nifti.file(&[])));
        folder.write("b.img.GZ", gzip(&data));
        for name in ["a.1.HDR", "a.1.Img", "b.hdr.gz", "b.img.GZ"] {
            assert_eq!(values(&folder.open(name).unwrap()), data.map(f64::from), "{name}");
        }
        folder.write("lone.hdr", nifti.file(&[]));
        assert_refused(folder.open("lone.hdr"), "lone.img is missing");
    }
}

#[test]
fn colours_become_unscaled_channels() {
    let input =
        import(Nifti { datatype: 2304.0, scaling: [2.0, 0.0], ..Nifti::bytes_of(&[2]) }.file(&counting(8))).unwrap();
    assert_eq!(channel_names(&input), ["red", "green", "blue", "alpha"]);
    assert_eq!(values(&input), [0.0, 4.0, 1.0, 5.0, 2.0, 6.0, 3.0, 7.0]);
}

#[test]
fn a_slope_of_zero_or_nan_is_no_scaling() {
    for slope in [0.0, f64::NAN, f64::INFINITY] {
        assert_eq!(
            values(&import(Nifti { scaling: [slope, 5.0], ..Nifti::bytes_of(&[1]) }.file(&[7])).unwrap()),
            [7.0]
        );
    }
}

#[test]
fn scaling_a_wide_type_loses_no_digits_needlessly() {
    let scaled = |stored: i32, offset| {
        let nifti = Nifti { datatype: 8.0, scaling: [1.0, offset], ..Nifti::bytes_of(&[1]) };
        let input = import(nifti.file(&stored.to_le_bytes())).unwrap();
        (values(&input), input.warnings())
    };
    assert_eq!(scaled(1_000_000_001, -1e9), (vec![1.0], vec![]));
    assert_eq!(scaled(1, 1e9), (vec![1_000_000_001.0], vec![]));
}

#[test]
fn the_sform_comes_before_the_qform_and_that_before_pixdim() {
    let plain = Nifti { pixdim: [-1.0, 2.0, 3.0, 4.0, 0.0], ..Nifti::bytes_of(&[2, 1, 1]) };
    let qform = Nifti { qform: Some([0.5, 0.5, 0.5, 7.0, 8.0, 9.0]), ..plain.clone() };
    let sform = Nifti { sform: Some([0.0, -1.0, 0.0, 4.0, 2.0, 0.5, 0.0, 5.0, 0.0, 0.0, 3.0, 6.0]), ..qform.clone() };
    let flat_sform = Nifti { sform: Some([0.0; 12]), ..qform.clone() };
    let long_qform = Nifti { qform: Some([2.0; 6]), ..plain.clone() };
    let no_size = Nifti { pixdim: [0.0; 5], ..plain.clone() };

    let scaled = DAffine3::from_scale(dvec3(2.0, 3.0, 4.0)).to_cols_array_2d();
    let turned = [[0.0, 2.0, 0.0], [0.0, 0.0, 3.0], [-4.0, 0.0, 0.0], [7.0, 8.0, 9.0]];
    let sheared = [[0.0, 2.0, 0.0], [-1.0, 0.5, 0.0], [0.0, 0.0, 3.0], [4.0, 5.0, 6.0]];
    for (nifti, expected, warnings) in [
        (plain, scaled, 0),
        (qform, turned, 0),
        (sform, sheared, 0),
        (flat_sform, turned, 1),
        (long_qform, scaled, 1),
        (no_size, DAffine3::IDENTITY.to_cols_array_2d(), 1),
    ] {
        for nifti in nifti.in_every_form() {
            let input = import(nifti.file(&[0; 2])).unwrap();
            assert_eq!((input.info().index_to_world.to_cols_array_2d(), input.warnings().len()), (expected, warnings));
        }
    }
}

#[test]
fn the_samples_start_at_vox_offset() {
    for (offset, extension_bytes) in [(0.0, 0), (355.0, 3), (5000.5, 4648)] {
        let nifti = Nifti { vox_offset: Some(offset), ..Nifti::bytes_of(&[3]) };
        let file = nifti.file(&[vec![99; extension_bytes], counting(3)].concat());
        assert_eq!([import(gzip(&file)), import(file)].map(|input| values(&input.unwrap())), [counted(3), counted(3)]);
    }
}

#[test]
fn a_bad_file_is_refused_by_its_cause() {
    let good = Nifti::bytes_of(&[2, 2]);
    for (nifti, words) in [
        (Nifti { datatype: 32.0, ..good.clone() }, "complex64"),
        (Nifti { datatype: 7.0, ..good.clone() }, "unknown code 7"),
        (Nifti { vox_offset: Some(f64::NAN), ..good.clone() }, "vox_offset"),
        (Nifti { vox_offset: Some(1e30), ..good.clone() }, "holds 0"),
        (Nifti::bytes_of(&[]), "0 dimensions"),
        (Nifti::bytes_of(&[2, -2]), "dim[2] is -2"),
        (Nifti::bytes_of(&[1, 1, 1, 1, 5000]), "4096 channels"),
        (Nifti::bytes_of(&[30_000; 7]), "no file is that large"),
        (Nifti::bytes_of(&[5]), "take 5 bytes, but it holds 4"),
    ] {
        assert_refused(import(nifti.file(&[0; 4])), words);
    }
    assert_refused(import(gzip(&Nifti::bytes_of(&[30_000; 3]).file(&[0; 4]))), "more than a file of");
    assert_refused(import(&Nifti { version_2: true, ..good.clone() }.file(&[])[..300]), "inside its NIfTI header");

    let folder = Folder::new();
    folder.write("a.hdr", [&good.file(&[])[..344], &[0; 4]].concat());
    folder.write("a.img", [0; 4]);
    assert_refused(folder.open("a.img"), "Analyze");
}

#[test]
fn the_intent_says_whether_values_are_labels() {
    for (intent, is_labels) in [(0.0, false), (1001.0, false), (1002.0, true), (1003.0, true)] {
        for nifti in (Nifti { intent, ..Nifti::bytes_of(&[2]) }).in_every_form() {
            assert_eq!(import(nifti.file(&[1, 2])).unwrap().info().channels[0].is_labels, is_labels, "{intent}");
        }
    }
}
