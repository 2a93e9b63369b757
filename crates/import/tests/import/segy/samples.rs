use volpage_import::{Endian, SegySampleFormat};
use volpage_store::{VoxelReader, VoxelType};

use super::writer::*;
use crate::files::*;

#[test]
fn every_format_in_both_byte_orders() {
    let minus_two = -2i64 as u64;
    let cases = [
        (1, 4, VoxelType::F32, [0xc276_a000, 0x4019_999a], [-118.625, 1_677_722.0 / 16_777_216.0]),
        (2, 4, VoxelType::F32, [minus_two, 70_000], [-2.0, 70_000.0]),
        (3, 2, VoxelType::I16, [minus_two, 300], [-2.0, 300.0]),
        (5, 4, VoxelType::F32, [0xc000_0000, 0x3fc0_0000], [-2.0, 1.5]),
        (6, 8, VoxelType::F32, [(-2f64).to_bits(), 1.5f64.to_bits()], [-2.0, 1.5]),
        (7, 3, VoxelType::F32, [minus_two, 0x7f_0102], [-2.0, 8_323_330.0]),
        (8, 1, VoxelType::I8, [minus_two, 100], [-2.0, 100.0]),
        (9, 8, VoxelType::F32, [minus_two, 1 << 40], [-2.0, 2f64.powi(40)]),
        (10, 4, VoxelType::F32, [1 << 31, 3], [2f64.powi(31), 3.0]),
        (11, 2, VoxelType::U16, [minus_two, 3], [65_534.0, 3.0]),
        (12, 8, VoxelType::F32, [1 << 63, 3], [2f64.powi(63), 3.0]),
        (15, 3, VoxelType::F32, [minus_two, 3], [16_777_214.0, 3.0]),
        (16, 1, VoxelType::U8, [minus_two, 3], [254.0, 3.0]),
    ];
    for (code, bytes, voxel_type, samples, wanted) in cases {
        for is_little in [false, true] {
            let input = import(Segy { is_little, ..Segy::holding(code, bytes, &samples) }.file()).unwrap();
            assert_eq!((values(&input), input.info().voxel_type), (wanted.repeat(2), voxel_type), "{code}");
            assert_eq!(input.warnings(), [""; 0]);
        }
    }
}

#[test]
fn ibm_floats_are_exact_or_warn() {
    let read = |words: &[u64]| import(Segy::holding(1, 4, words).file()).unwrap();
    let unnormalised = read(&[0x4600_0001, 0xc300_0180, 0x4000_0000]);
    assert_eq!(values(&unnormalised)[..3], [1.0, -0.09375, 0.0]);
    assert_warns(&unnormalised, "--sample-format ieee");
    let extremes = read(&[0x60ff_ffff, 0x1b80_0000]);
    assert_eq!(values(&extremes)[..2], [f32::MAX.into(), 2f64.powi(-149)]);
    assert!(extremes.warnings().is_empty());
    let beyond = read(&[0x7fff_ffff, 0x0110_0000]);
    assert_eq!(values(&beyond)[..2], [f64::INFINITY, 0.0]);
    assert_warns(&beyond, "narrowing");
}

fn to_ibm(value: f64) -> u64 {
    let exponent = (value.abs().log2() / 4.0).floor() as i32 + 1;
    u64::from(value < 0.0) << 31 | ((exponent + 64) as u64) << 24 | (value.abs() / 16f64.powi(exponent - 6)) as u64
}

#[test]
fn floats_of_the_other_kind_are_noticed() {
    for scale in [1e-3, 1.0, 3.0, 2500.0] {
        let wave: Vec<_> =
            (1..1000).map(|at| scale * (f64::from(at) * 0.7).sin() * (-f64::from(at) / 300.0).exp()).collect();
        let ieee: Vec<_> = wave.iter().map(|&value| (value as f32).to_bits().into()).collect();
        let ibm: Vec<_> = wave.iter().copied().map(to_ibm).collect();
        for (words, right, wrong) in [(ieee, "ieee", 1), (ibm, "ibm", 5)] {
            let format: SegySampleFormat = right.parse().unwrap();
            let honest = import(Segy::holding(format.code().into(), 4, &words).file()).unwrap();
            assert!(honest.warnings().is_empty() && (values(&honest)[9] / wave[9] - 1.0).abs() < 1e-5);
            let file = Segy::holding(wrong, 4, &words).file();
            assert_refused(import(&file), &format!("give --sample-format {right},"));
            assert_eq!(values(&with(file, |options| options.sample_format = Some(format)).unwrap()), values(&honest));
        }
    }
    let integers: Vec<_> = (-100..100i64).map(|value| value as u64).collect();
    assert_refused(import(Segy::holding(1, 4, &integers).file()), "--sample-format i32");
    let fixed_point: Vec<_> = (1..1000).map(|value| 0x4600_0000 + value * 16_001).collect();
    assert_eq!(values(&import(Segy::holding(1, 4, &fixed_point).file()).unwrap())[1], 32_002.0);
}

#[test]
fn a_format_of_the_wrong_size_is_noticed_even_where_the_length_fits() {
    let mut segy = Segy::holding(2, 1, &[7; 120]);
    segy.traces = vec![segy.traces[0].clone(); 4];
    let file = segy.each(|index| vec![(193, 4, index)]).file();
    assert_refused(import(&file), "--sample-format i8 or u8");
    assert_eq!(values(&with(file, |options| options.sample_format = "8".parse().ok()).unwrap()), [7.0; 480]);
}

#[test]
fn unknown_formats_and_byte_orders_name_their_flag() {
    assert_refused(import(Segy::holding(4, 4, &[0]).file()), "fixed point with gain");
    assert_refused(import(Segy::holding(13, 4, &[0]).file()), "give --sample-format");
    let segy = Segy::holding(3, 2, &[1, 2]);
    assert_refused(with(segy.file(), |options| options.endian = Some(Endian::Little)), "leave out --endian");
    assert_refused(import(segy.clone().binary(&[(3297, 4, 0x0201_0403)]).file()), "swapped in pairs");

    let folder = Folder::new();
    let mut options = volpage_import::ImportOptions::default();
    options.segy.sample_format = "I16".parse().ok();
    for is_little in [false, true] {
        let path = folder.write("a.sgy", Segy { is_little, ..segy.clone() }.binary(&[(3225, 2, 0)]).file());
        assert_eq!(values(&volpage_import::open(&[path], &options).unwrap()), [1.0, 2.0, 1.0, 2.0]);
    }
    assert!("4".parse::<SegySampleFormat>().unwrap_err().contains("ibm (1), i32 (2)"));
}

#[test]
fn velocities_with_a_gap_are_read_as_declared() {
    let layers = (1480..2000).chain(2304..2800).map(|velocity| u64::from((velocity as f32).to_bits()));
    let input = import(Segy::holding(5, 4, &Vec::from_iter(layers)).file()).unwrap();
    assert_eq!(values(&input)[0], 1480.0);
    assert_warns(&input, "--sample-format ibm");
}
