use std::fmt;

use bytemuck::{Pod, Zeroable};
use half::f16;
use volpage_codec::vectorised;

/// The type that a volume's voxels are stored in. In byte buffers they are little-endian, with no alignment needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are Rust's own")]
pub enum VoxelType {
    U8,
    I8,
    U16,
    I16,
    F16,
    F32,
}

/// Evaluates `$body` with `$voxel` as the [`Voxel`] type for a [`VoxelType`].
macro_rules! with_voxel {
    ($kind:expr, $voxel:ident => $body:expr) => {
        $crate::voxel::with_voxel!(@arms $kind, $voxel, $body, U8 I8 U16 I16 F16 F32)
    };
    (@arms $kind:expr, $voxel:ident, $body:expr, $($name:ident)*) => {
        match $kind {
            $($crate::VoxelType::$name => {
                type $voxel = $crate::voxel::$name;
                $body
            })*
        }
    };
}
pub(crate) use with_voxel;

impl VoxelType {
    /// Every type.
    pub const ALL: &[Self] = &[Self::U8, Self::I8, Self::U16, Self::I16, Self::F16, Self::F32];

    /// The size of one voxel.
    pub const fn bytes(self) -> usize {
        with_voxel!(self, V => size_of::<V>())
    }

    /// Whether the type can hold fractions and NaN.
    pub const fn is_float(self) -> bool {
        with_voxel!(self, V => V::FLOAT)
    }

    /// The name on the command line: `u8`, `i16`, `f32` and so on.
    pub const fn name(self) -> &'static str {
        match self {
            Self::U8 => "u8",
            Self::I8 => "i8",
            Self::U16 => "u16",
            Self::I16 => "i16",
            Self::F16 => "f16",
            Self::F32 => "f32",
        }
    }

    /// Widens `voxels` into `values`, which is exact, as far as both reach.
    pub fn decode(self, voxels: &[u8], values: &mut [f32]) {
        with_voxel!(self, V => for (value, voxel) in values.iter_mut().zip(voxels.chunks_exact(size_of::<V>())) {
            *value = bytemuck::from_bytes::<V>(voxel).get();
        });
    }

    /// Writes `values` into `voxels`, as far as both reach. Integers round to the nearest and saturate.
    pub fn encode(self, values: impl IntoIterator<Item = f32>, voxels: &mut [u8]) {
        with_voxel!(self, V => for (voxel, value) in voxels.chunks_exact_mut(size_of::<V>()).zip(values) {
            *bytemuck::from_bytes_mut(voxel) = V::nearest(value.into());
        });
    }

    pub(crate) fn fill(self, value: f32, voxels: &mut [u8]) {
        with_voxel!(self, V => bytemuck::cast_slice_mut(voxels).fill(V::restored(value)));
    }

    /// The value that [`Self::fill`] turns back into `voxels`, bit for bit, if there is one.
    pub(crate) fn repeated_value(self, voxels: &[u8]) -> Option<f32> {
        with_voxel!(self, V => {
            let voxels: &[V] = bytemuck::cast_slice(voxels);
            let value = voxels.first()?.get();
            let restored = V::restored(value);
            voxels.iter().fold(true, |same, &voxel| same & (voxel == restored)).then_some(value)
        })
    }
}

impl fmt::Display for VoxelType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// One stored voxel. The types wrap byte arrays, so any byte slice casts to them and `==` compares bits.
pub(crate) trait Voxel: Pod + Eq + Send + Sync {
    const FLOAT: bool;

    fn get(self) -> f32;
    fn nearest(value: f64) -> Self;
    /// Undoes [`Self::get`]. It keeps a NaN's sign and payload, which a cast to `f64` and back need not.
    fn restored(value: f32) -> Self {
        Self::nearest(value.into())
    }
    /// The nearest finite voxel to `code * step`. For integers `step` is whole.
    fn multiple(code: i32, step: f64) -> Self;
    /// The mean of the voxels that are not NaN. Ties round to even, so levels do not drift.
    fn mean(voxels: [Self; 8]) -> Self;
    /// The least and greatest value that is not NaN, with -0 below +0, and whether there is a NaN.
    fn extremes(voxels: &[Self]) -> (Option<[f32; 2]>, bool);
    /// The value divided by `2^exponent` and rounded down, if it is finite. `per_unit` is `2^-exponent`.
    fn bin(self, exponent: i32, per_unit: f64) -> Option<i64>;
}

macro_rules! wrapper {
    ($name:ident, $native:ty) => {
        #[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name([u8; size_of::<$native>()]);

        impl $name {
            #[inline(always)]
            fn native(self) -> $native {
                <$native>::from_le_bytes(self.0)
            }
        }
    };
}

macro_rules! integer {
    ($name:ident, $native:ty, $sum:ty) => {
        wrapper!($name, $native);

        impl Voxel for $name {
            const FLOAT: bool = false;

            #[inline(always)]
            fn get(self) -> f32 {
                self.native().into()
            }

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                // Adding and removing 1.5 * 2^52 rounds to even without a call into the maths library.
                const ROUND: f64 = 6_755_399_441_055_744.0;
                Self((((value + ROUND) - ROUND) as $native).to_le_bytes())
            }

            #[inline(always)]
            fn multiple(code: i32, step: f64) -> Self {
                let value = code.wrapping_mul(step as i32).clamp(<$native>::MIN.into(), <$native>::MAX.into());
                Self((value as $native).to_le_bytes())
            }

            #[inline(always)]
            fn mean(voxels: [Self; 8]) -> Self {
                let sum: $sum = voxels.iter().map(|voxel| <$sum>::from(voxel.native())).sum();
                Self((((sum + 3 + ((sum >> 3) & 1)) >> 3) as $native).to_le_bytes())
            }

            fn extremes(voxels: &[Self]) -> (Option<[f32; 2]>, bool) {
                vectorised!({
                    let (min, max) = voxels.iter().fold((<$native>::MAX, <$native>::MIN), |(min, max), voxel| {
                        (min.min(voxel.native()), max.max(voxel.native()))
                    });
                    ((min <= max).then(|| [min.into(), max.into()]), false)
                })
            }

            #[inline(always)]
            fn bin(self, exponent: i32, _: f64) -> Option<i64> {
                Some(i64::from(self.native()) >> exponent)
            }
        }
    };
}

macro_rules! float {
    ($name:ident, $native:ty, $bits:ty, $from_f64:expr, $from_f32:expr) => {
        wrapper!($name, $native);

        impl Voxel for $name {
            const FLOAT: bool = true;

            #[inline(always)]
            fn get(self) -> f32 {
                self.native().into()
            }

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                Self($from_f64(value).to_le_bytes())
            }

            fn restored(value: f32) -> Self {
                Self($from_f32(value).to_le_bytes())
            }

            #[inline(always)]
            fn multiple(code: i32, step: f64) -> Self {
                Self::nearest((f64::from(code) * step).clamp(<$native>::MIN.into(), <$native>::MAX.into()))
            }

            #[inline(always)]
            fn mean(voxels: [Self; 8]) -> Self {
                let (sum, count) = voxels
                    .iter()
                    .map(|voxel| f64::from(voxel.get()))
                    .fold((-0.0, 0.0), |(sum, n), v| if v.is_nan() { (sum, n) } else { (sum + v, n + 1.0) });
                Self::nearest(if count > 0.0 { sum / count } else { f64::NAN })
            }

            fn extremes(voxels: &[Self]) -> (Option<[f32; 2]>, bool) {
                vectorised!({
                    // Flipping the magnitude of negative floats orders them as integers, and is its own inverse.
                    let flip = |bits: $bits| bits ^ ((bits >> (<$bits>::BITS - 1)) & <$bits>::MAX);
                    let mut min = <$bits>::MAX;
                    let mut max = <$bits>::MIN;
                    let mut has_nan = false;
                    for voxel in voxels {
                        let key = flip(<$bits>::from_le_bytes(voxel.0));
                        let nan = voxel.native().is_nan();
                        min = min.min(if nan { <$bits>::MAX } else { key });
                        max = max.max(if nan { <$bits>::MIN } else { key });
                        has_nan |= nan;
                    }
                    ((min <= max).then(|| [min, max].map(|key| Self(flip(key).to_le_bytes()).get())), has_nan)
                })
            }

            #[inline(always)]
            fn bin(self, _: i32, per_unit: f64) -> Option<i64> {
                let scaled = f64::from(self.get()) * per_unit;
                let toward_zero = scaled as i64;
                scaled.is_finite().then(|| toward_zero - i64::from(toward_zero as f64 > scaled))
            }
        }
    };
}

integer!(U8, u8, u16);
integer!(I8, i8, i16);
integer!(U16, u16, u32);
integer!(I16, i16, i32);
// `f16::from_f64` rounds through `f32` on some processors and not on others.
float!(F16, f16, i16, (|value| f16::from_f32(value as f32)), f16::from_f32);
float!(F32, f32, i32, (|value| value as f32), f32::from);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_round_ties_to_even() {
        let mean = |low: f64, high: f64| I8::mean([low, high, low, high, low, high, low, high].map(I8::nearest)).get();
        assert_eq!([mean(0.0, 1.0), mean(1.0, 2.0), mean(-1.0, -2.0), mean(127.0, 127.0)], [0.0, 2.0, -2.0, 127.0]);
    }

    #[test]
    fn nan_takes_no_part_in_a_mean() {
        let mut voxels = [F32::nearest(f64::NAN); 8];
        assert!(F32::mean(voxels).get().is_nan());
        voxels[..2].copy_from_slice(&[F32::nearest(1.0), F32::nearest(2.0)]);
        assert_eq!(F32::mean(voxels).get(), 1.5);
    }

    #[test]
    fn integers_round_and_saturate() {
        let mut voxels = [0; 5];
        VoxelType::U8.encode([-3.0, 1.6, 300.0, f32::NAN, f32::INFINITY], &mut voxels);
        assert_eq!(voxels, [0, 2, 255, 0, 255]);
    }
}
