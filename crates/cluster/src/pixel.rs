//! A pixel's wire format under each [`Blend`](crate::Blend). All are plain bytes, and zeros are a clear pixel.

use bytemuck::{Pod, Zeroable};
use half::f16;

pub(crate) trait WirePixel: Pod + PartialEq {
    fn from_rgba(rgba: [f32; 4]) -> Self;

    fn to_rgba(self) -> [f32; 4];

    /// Blends `front` with `back`, and leaves the result in `front`.
    fn blend(front: &mut [Self], back: &[Self]);

    fn is_clear(&self) -> bool {
        *self == Self::zeroed()
    }
}

impl WirePixel for [u8; 4] {
    #[inline]
    fn from_rgba(rgba: [f32; 4]) -> Self {
        rgba.map(|channel| (channel * 255.0 + 0.5) as u8)
    }

    #[inline]
    fn to_rgba(self) -> [f32; 4] {
        self.map(|channel| f32::from(channel) / 255.0)
    }

    fn blend(front: &mut [Self], back: &[Self]) {
        crate::over(front, back);
    }
}

/// Four little-endian `f16`.
pub(crate) type HalfPixel = [[u8; 2]; 4];

impl WirePixel for HalfPixel {
    fn from_rgba(rgba: [f32; 4]) -> Self {
        rgba.map(|channel| f16::from_f32(channel.min(f16::MAX.to_f32())).to_le_bytes())
    }

    fn to_rgba(self) -> [f32; 4] {
        self.map(|channel| f16::from_le_bytes(channel).to_f32())
    }

    fn blend(front: &mut [Self], back: &[Self]) {
        for (front, back) in front.iter_mut().zip(back) {
            let near = front.to_rgba();
            let far = back.to_rgba();
            *front = Self::from_rgba(std::array::from_fn(|channel| near[channel] + (1.0 - near[3]) * far[channel]));
        }
    }
}

/// The straight red of a picture in a [`ranking_look`](crate::ranking_look), as a little-endian `f32`.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct MaximumPixel([u8; 4]);

impl WirePixel for MaximumPixel {
    fn from_rgba([red, _, _, alpha]: [f32; 4]) -> Self {
        Self(if alpha > 0.0 { red / alpha } else { 0.0 }.to_le_bytes())
    }

    fn to_rgba(self) -> [f32; 4] {
        [f32::from_le_bytes(self.0), 0.0, 0.0, f32::from(!self.is_clear())]
    }

    fn blend(front: &mut [Self], back: &[Self]) {
        for (front, back) in front.iter_mut().zip(back) {
            front.0 = f32::from_le_bytes(front.0).max(f32::from_le_bytes(back.0)).to_le_bytes();
        }
    }
}
