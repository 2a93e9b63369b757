//! Quantisation, from voxels to codes and back. All of a file's loss is in this rounding, so its bound holds whatever
//! the data.

use fearless_simd::{Level, dispatch};
use glam::UVec3;
use volpage_octree::Region;

use crate::voxel::Voxel;
use crate::{Channel, VoxelType};

/// The transform's gain is below 32, so the coefficients of codes up to this, and sums of two, fit 32 bits.
const MAX_CODE: f64 = (1 << 25) as f64;
/// The step that turns every 16-bit value into 0.
const MAX_INTEGER_STEP: f64 = 131_071.0;

/// The stored values from one code to the next. Code 0 is the value 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct QuantStep(pub(crate) f64);

/// A box of one level's codes.
#[derive(Clone, Copy)]
pub(crate) struct CodeBox<'a> {
    pub(crate) level: u32,
    pub(crate) held: Region,
    pub(crate) codes: &'a [i32],
}

impl QuantStep {
    pub(crate) const LOSSLESS: Self = Self(1.0);

    /// The widest step that keeps integers within a physical `max_error`.
    pub(crate) fn for_integers(channel: &Channel, max_error: f64) -> Self {
        let widest_gap = |curve: &[f64; 256]| curve.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let unit = channel.curve.as_deref().map_or(channel.scale.abs(), widest_gap);
        Self((2.0 * (max_error / unit).floor() + 1.0).min(MAX_INTEGER_STEP))
    }

    /// The widest step for floats up to `magnitude`, or else a `max_error` that would do.
    pub(crate) fn for_floats(kind: VoxelType, channel: &Channel, max_error: f64, magnitude: f64) -> Result<Self, f64> {
        let error = (max_error / channel.scale.abs()).clamp(1e-60, 1e60);
        // The voxels may have been narrowed from wider ones, which has taken up to half a unit of their last place.
        let narrowing = if kind == VoxelType::F32 { magnitude * 6e-8 } else { 0.0 };
        let error = if error > 2.0 * narrowing { error - narrowing } else { error };
        // A multiple of the step is rounded to the voxel type, which takes some of the error. With a power of two as
        // the step that rounding is exact, which is better where the error is near the type's precision.
        let (precision, least) = if kind == VoxelType::F16 { (4.9e-4, 3e-8) } else { (6e-8, 1e-45) };
        let with_room = 2.0 * (error - (magnitude + error) * precision - least);
        let step = with_room.max(f64::from_bits((2.0 * error).to_bits() >> 52 << 52));
        if magnitude / step <= MAX_CODE { Ok(Self(step)) } else { Err(magnitude / MAX_CODE * channel.scale.abs()) }
    }

    pub(crate) fn suits(self, kind: VoxelType) -> bool {
        let is_whole = self.0.fract() == 0.0 && self.0 <= MAX_INTEGER_STEP;
        self.0 > 0.0 && self.0 < 1e61 && (kind.is_float() || is_whole)
    }

    /// The nearest code to a finite value.
    #[inline]
    pub(crate) fn code(self, value: f32) -> i32 {
        rounded(f64::from(value) * self.0.recip())
    }

    /// The level-0 voxel of a code.
    #[inline]
    pub(crate) fn voxel<V: Voxel>(self, code: i32) -> V {
        V::multiple(code, self.0)
    }

    /// Fills `voxels` with `region` of a coarse level, within `range`.
    ///
    /// A low-pass code lies on the first level-0 voxel that it covers, and a voxel in the middle of them all. So each
    /// is interpolated nearly half way to the next, which `from` holds unless the level ends there.
    pub(crate) fn centre<V: Voxel>(self, from: CodeBox, region: Region, [min, max]: [f32; 2], voxels: &mut [V]) {
        let share = 0.5 - 0.5 / f64::from(1u32 << from.level);
        let last = from.held.max - 1;
        let mix = |own: f64, next: f64| own + share * (next - own);
        let width = region.size().x as usize;
        let [min, max] = [min, max].map(f64::from);
        let length = (width + 1).min((from.held.max.x - region.min.x) as usize);
        let mut line = vec![0.0; width + 1];
        let step = self.0;
        dispatch!(Level::new(), _ => {
            for (start, voxels) in region.rows().zip(voxels.chunks_exact_mut(width)) {
                let row = |offset| &from.codes[from.held.index_of(last.min(start + offset)) as usize..][..length];
                let a = row(UVec3::ZERO);
                let b = row(UVec3::Z);
                let c = row(UVec3::Y);
                let d = row(UVec3::Y + UVec3::Z);
                for (x, value) in line[..length].iter_mut().enumerate() {
                    *value = mix(mix(a[x].into(), b[x].into()), mix(c[x].into(), d[x].into()));
                }
                line[width] = line[length - 1];
                for ((voxel, &own), &next) in voxels.iter_mut().zip(&line).zip(&line[1..]) {
                    let value = (mix(own, next) * step).max(min).min(max);
                    // The same as `nearest`, whose saturating cast does not vectorise.
                    *voxel = if V::FLOAT { V::nearest(value) } else { V::multiple(rounded(value), 1.0) };
                }
            }
        });
    }
}

/// Rounds to the nearest integer, with ties to even. Adding 1.5 * 2^52 leaves the nearest integer in the low bits, and
/// vectorises.
#[inline(always)]
fn rounded(value: f64) -> i32 {
    (value + 6_755_399_441_055_744.0).to_bits() as i32
}
