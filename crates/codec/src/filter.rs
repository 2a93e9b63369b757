//! Reversible rearrangements that make voxels compress better. Each is a plain loop over long runs in both
//! directions, so it vectorises and costs little beside the compressor.

use crate::vectorised;

/// The layout of a block of voxels, x fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockShape {
    /// The size of a little-endian voxel: 1, 2 or 4.
    pub voxel_bytes: usize,
    /// The voxels along x, y and z.
    pub dims: [usize; 3],
}

impl BlockShape {
    fn voxels(self) -> usize {
        self.dims.iter().product()
    }

    /// How many voxels back the neighbour is that [`Filter::Delta`] subtracts: the one before along the slowest axis
    /// that has more than one.
    fn lag(self) -> usize {
        match self.dims {
            [_, 1, 1] => 1,
            [x, _, 1] => x,
            [x, y, _] => x * y,
        }
    }
}

/// What is done to a brick's voxels before they are compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// The voxels stay as they are.
    None,
    /// The lowest byte of every voxel, then the next byte of every voxel, and so on.
    Planes,
    /// Each voxel's difference from the one a slice before, zigzag-coded, then as [`Filter::Planes`].
    Delta,
}

/// Calls a function that is generic over the voxel's width.
macro_rules! by_width {
    ($shape:expr, $function:ident($($argument:expr),*)) => {
        match $shape.voxel_bytes {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            4 => $function::<4>($($argument),*),
            other => panic!("voxels of {other} bytes cannot be filtered"),
        }
    };
}

impl Filter {
    /// The filter that is likely to compress `voxels` best with an entropy coder, judged by a sample.
    pub fn choose(shape: BlockShape, voxels: &[u8]) -> Self {
        match by_width!(shape, delta_pays(shape.lag(), voxels)) {
            true => Self::Delta,
            false if shape.voxel_bytes > 1 => Self::Planes,
            false => Self::None,
        }
    }

    /// Filters `voxels` into `out`.
    ///
    /// # Panics
    /// If either slice does not have the size of `shape`.
    pub fn apply(self, shape: BlockShape, voxels: &[u8], out: &mut [u8]) {
        assert!(voxels.len() == shape.voxels() * shape.voxel_bytes && out.len() == voxels.len());
        match self.lag(shape) {
            Some(lag) => vectorised!(by_width!(shape, split(lag, voxels, out))),
            None => out.copy_from_slice(voxels),
        }
    }

    /// Undoes [`Filter::apply`].
    ///
    /// # Panics
    /// If either slice does not have the size of `shape`.
    pub fn revert(self, shape: BlockShape, filtered: &[u8], voxels: &mut [u8]) {
        assert!(voxels.len() == shape.voxels() * shape.voxel_bytes && filtered.len() == voxels.len());
        match self.lag(shape) {
            Some(lag) => vectorised!(by_width!(shape, join(lag, filtered, voxels))),
            None => voxels.copy_from_slice(filtered),
        }
    }

    /// How many leading voxels go into the planes as they are.
    fn lag(self, shape: BlockShape) -> Option<usize> {
        match self {
            Self::None => None,
            Self::Planes => Some(shape.voxels()),
            Self::Delta => Some(shape.lag().min(shape.voxels())),
        }
    }
}

#[inline(always)]
fn widen<const N: usize>(bytes: [u8; N]) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|i| if i < N { bytes[i] } else { 0 }))
}

#[inline(always)]
fn narrow<const N: usize>(word: u32) -> [u8; N] {
    std::array::from_fn(|i| word.to_le_bytes()[i])
}

/// Zigzag coding keeps the high bytes of small negative differences at zero.
#[inline(always)]
fn difference<const N: usize>(voxel: [u8; N], before: [u8; N]) -> [u8; N] {
    let delta = widen(voxel).wrapping_sub(widen(before));
    narrow((delta << 1) ^ ((delta >> (8 * N - 1)) & 1).wrapping_neg())
}

#[inline(always)]
fn sum<const N: usize>(code: [u8; N], before: [u8; N]) -> [u8; N] {
    let code = widen(code);
    narrow(widen(before).wrapping_add((code >> 1) ^ (code & 1).wrapping_neg()))
}

#[inline(always)]
fn split<const N: usize>(lag: usize, voxels: &[u8], out: &mut [u8]) {
    let voxels = voxels.as_chunks::<N>().0;
    for (byte, plane) in out.chunks_exact_mut(voxels.len().max(1)).enumerate() {
        let pick = |voxel: [u8; N]| (widen(voxel) >> (8 * byte)) as u8;
        let (head, tail) = plane.split_at_mut(lag);
        for (out, &voxel) in head.iter_mut().zip(voxels) {
            *out = pick(voxel);
        }
        for ((out, &voxel), &before) in tail.iter_mut().zip(&voxels[lag..]).zip(voxels) {
            *out = pick(difference(voxel, before));
        }
    }
}

#[inline(always)]
fn join<const N: usize>(lag: usize, filtered: &[u8], voxels: &mut [u8]) {
    let voxels = voxels.as_chunks_mut::<N>().0;
    let count = voxels.len();
    let planes: [&[u8]; N] = std::array::from_fn(|byte| &filtered[byte * count..][..count]);
    for (i, voxel) in voxels.iter_mut().enumerate() {
        *voxel = planes.map(|plane| plane[i]);
    }
    for start in (lag..count).step_by(lag.max(1)) {
        let (done, rest) = voxels.split_at_mut(start);
        for (voxel, &before) in rest.iter_mut().zip(&done[start - lag..]) {
            *voxel = sum(*voxel, before);
        }
    }
}

/// Compares the zero-order entropy of a sample's byte planes with and without differences.
fn delta_pays<const N: usize>(lag: usize, voxels: &[u8]) -> bool {
    const SAMPLES: usize = 1024;
    let voxels = voxels.as_chunks::<N>().0;
    let mut counts = [[[0u16; 256]; N]; 2];
    // An odd stride does not keep to a few columns of an even-sized brick.
    for i in (lag..voxels.len()).step_by((voxels.len() / SAMPLES) | 1) {
        for (counts, bytes) in counts.iter_mut().zip([voxels[i], difference(voxels[i], voxels[i - lag])]) {
            for (plane, byte) in counts.iter_mut().zip(bytes) {
                plane[usize::from(byte)] += 1;
            }
        }
    }
    // For a fixed total, entropy falls as the sum of n log n rises. A float's bits are a piecewise-linear logarithm
    // that is the same on every machine, which keeps builds reproducible.
    let weight = |&n: &u16| u64::from(n) * u64::from(f32::from(n.max(1)).to_bits() - 1f32.to_bits());
    let [plain, delta] = counts.map(|planes| planes.as_flattened().iter().map(weight).sum::<u64>());
    delta > plain
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_layout_is_the_documented_one() {
        let shape = BlockShape { voxel_bytes: 2, dims: [2, 1, 2] };
        let voxels = [0x0102u16, 0x0304, 0x0101, 0x0306].map(u16::to_le_bytes).concat();
        let mut out = [0; 8];
        Filter::Planes.apply(shape, &voxels, &mut out);
        assert_eq!(out, [2, 4, 1, 6, 1, 3, 1, 3]);
        Filter::Delta.apply(shape, &voxels, &mut out);
        assert_eq!(out, [2, 4, 1, 4, 1, 3, 0, 0]);
    }

    #[test]
    fn differences_are_chosen_for_smooth_data_only() {
        let shape = BlockShape { voxel_bytes: 1, dims: [16; 3] };
        let smooth: Vec<u8> = (0..4096).map(|i| (i % 256 / 2 + i / 256) as u8).collect();
        let speckled: Vec<u8> = (0..4096u32).map(|i| (i.pow(2).wrapping_mul(0x9E37_79B9) >> 31) as u8 * 200).collect();
        assert_eq!(Filter::choose(shape, &smooth), Filter::Delta);
        assert_eq!(Filter::choose(shape, &speckled), Filter::None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn filters_revert(dims in [1..6usize, 1..6usize, 1..6usize], width in 0..3u32, bytes in vec(any::<u8>(), 500)) {
            let shape = BlockShape { voxel_bytes: 1 << width, dims };
            let voxels = &bytes[..shape.voxels() * shape.voxel_bytes];
            for filter in [Filter::None, Filter::Planes, Filter::Delta] {
                let mut filtered = vec![0; voxels.len()];
                let mut restored = vec![0; voxels.len()];
                filter.apply(shape, voxels, &mut filtered);
                filter.revert(shape, &filtered, &mut restored);
                prop_assert_eq!(restored, voxels);
            }
        }
    }
}
