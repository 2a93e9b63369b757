//! From each sample format to voxels.

use volpage_store::VoxelType;

use crate::array::convert;
use crate::{Endian, SampleType, SegySampleFormat};

/// The `SampleType` that this format amounts to, if there is one.
fn common_type(format: SegySampleFormat) -> Option<SampleType> {
    Some(match format {
        SegySampleFormat::Ibm | SegySampleFormat::I24 | SegySampleFormat::U24 => return None,
        SegySampleFormat::I32 => SampleType::I32,
        SegySampleFormat::I16 => SampleType::I16,
        SegySampleFormat::Ieee => SampleType::F32,
        SegySampleFormat::F64 => SampleType::F64,
        SegySampleFormat::I8 => SampleType::I8,
        SegySampleFormat::I64 => SampleType::I64,
        SegySampleFormat::U32 => SampleType::U32,
        SegySampleFormat::U16 => SampleType::U16,
        SegySampleFormat::U64 => SampleType::U64,
        SegySampleFormat::U8 => SampleType::U8,
    })
}

pub(super) fn voxel_type(format: SegySampleFormat) -> VoxelType {
    common_type(format).map_or(VoxelType::F32, SampleType::voxel_type)
}

/// What stands where there is no trace.
pub(super) fn empty_value(format: SegySampleFormat) -> f32 {
    if voxel_type(format).is_float() { f32::NAN } else { 0.0 }
}

/// Fills `voxels` from `samples`, which it overwrites, and tells whether a value changed.
pub(super) fn decode(format: SegySampleFormat, endian: Endian, samples: &mut [u8], voxels: &mut [u8]) -> bool {
    endian.make_little(format.bytes(), samples);
    if let Some(sample_type) = common_type(format) {
        return convert(sample_type, None, samples, format.bytes(), voxels);
    }
    let voxels = voxels.as_chunks_mut::<4>().0.iter_mut();
    let mut changed = false;
    if format == SegySampleFormat::Ibm {
        for (voxel, &word) in voxels.zip(samples.as_chunks().0) {
            let value = from_ibm(u32::from_le_bytes(word));
            changed |= f64::from(value as f32) != value;
            *voxel = (value as f32).to_le_bytes();
        }
    } else {
        for (voxel, &[a, b, c]) in voxels.zip(samples.as_chunks().0) {
            let high = u32::from_le_bytes(if endian == Endian::Big { [0, c, b, a] } else { [0, a, b, c] });
            let value = if format == SegySampleFormat::I24 { high as i32 >> 8 } else { (high >> 8) as i32 };
            *voxel = (value as f32).to_le_bytes();
        }
    }
    changed
}

/// Converts an IBM float: a sign, a power of 16 in excess 64, and a fraction of 24 bits that may start with zeros. f64
/// holds them all.
fn from_ibm(word: u32) -> f64 {
    let sign = u64::from(word >> 31);
    let exponent = u64::from(word >> 24 & 0x7f);
    let unit = f64::from_bits(sign << 63 | (1023 - 4 * 64 - 24 + 4 * exponent) << 52);
    f64::from(word & 0xff_ffff) * unit
}
