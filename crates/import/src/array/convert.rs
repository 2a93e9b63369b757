//! From a file's samples to a volume's voxels.

use crate::SampleType;

/// A map from stored to physical values: `stored * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scaling {
    pub(crate) scale: f64,
    pub(crate) offset: f64,
}

/// Fills `voxels` from the little-endian `samples` that lie `stride` bytes apart, and tells whether a value changed.
/// Only wide types take a `scaling`.
pub(crate) fn convert(
    sample_type: SampleType,
    scaling: Option<Scaling>,
    samples: &[u8],
    stride: usize,
    voxels: &mut [u8],
) -> bool {
    macro_rules! narrow_integer {
        ($native:ty) => {
            narrow(scaling, samples, stride, voxels, |bytes| {
                let value = <$native>::from_le_bytes(bytes);
                let magnitude = value.abs_diff(0);
                let digits = (<$native>::BITS - magnitude.leading_zeros()).saturating_sub(magnitude.trailing_zeros());
                (value as f64, digits > f64::MANTISSA_DIGITS)
            })
        };
    }
    match sample_type {
        SampleType::U8 | SampleType::I8 => copy::<1>(samples, stride, voxels),
        SampleType::U16 | SampleType::I16 | SampleType::F16 => copy::<2>(samples, stride, voxels),
        SampleType::F32 => copy::<4>(samples, stride, voxels),
        SampleType::U32 => return narrow_integer!(u32),
        SampleType::I32 => return narrow_integer!(i32),
        SampleType::U64 => return narrow_integer!(u64),
        SampleType::I64 => return narrow_integer!(i64),
        SampleType::F64 => return narrow(scaling, samples, stride, voxels, |bytes| (f64::from_le_bytes(bytes), false)),
    }
    false
}

fn strided<const N: usize>(samples: &[u8], stride: usize) -> impl Iterator<Item = [u8; N]> {
    samples.chunks(stride).map_while(|sample| sample.first_chunk().copied())
}

fn copy<const N: usize>(samples: &[u8], stride: usize, voxels: &mut [u8]) {
    for (voxel, sample) in voxels.as_chunks_mut::<N>().0.iter_mut().zip(strided(samples, stride)) {
        *voxel = sample;
    }
}

/// Converts wide samples to f32. `widen` gives a sample as f64, and whether that already rounded it.
fn narrow<const N: usize>(
    scaling: Option<Scaling>,
    samples: &[u8],
    stride: usize,
    voxels: &mut [u8],
    widen: impl Fn([u8; N]) -> (f64, bool),
) -> bool {
    let mut changed = false;
    for (voxel, sample) in voxels.as_chunks_mut().0.iter_mut().zip(strided(samples, stride)) {
        let (stored, rounded) = widen(sample);
        let value = scaling.map_or(stored, |Scaling { scale, offset }| stored * scale + offset);
        changed |= rounded || (f64::from(value as f32) != value && !value.is_nan());
        *voxel = (value as f32).to_le_bytes();
    }
    changed
}
