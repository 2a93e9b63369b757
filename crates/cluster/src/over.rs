//! The over operator on premultiplied 8-bit RGBA, with the paper's division by 255 (section 3).

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x32, u16x16, u32x8};

/// Puts `front` over `back`, and leaves the result in `front`: `front + (255 - alpha) * back / 255` in each channel,
/// rounded to nearest and at most 255. It uses SIMD instructions, such as AVX2 or NEON.
///
/// # Panics
/// If their lengths differ.
#[doc(alias = "alpha blending", alias = "Porter-Duff")]
pub fn over(front: &mut [[u8; 4]], back: &[[u8; 4]]) {
    over_at(Level::new(), front, back);
}

/// The same as [`over`], a pixel at a time.
pub fn over_scalar(front: &mut [[u8; 4]], back: &[[u8; 4]]) {
    assert_eq!(front.len(), back.len());
    for (front, back) in front.iter_mut().zip(back) {
        let transmittance = u16::from(255 - front[3]);
        for (front, &back) in front.iter_mut().zip(back) {
            let product = transmittance * u16::from(back) + 128;
            *front = front.saturating_add(((product + (product >> 8)) >> 8) as u8);
        }
    }
}

fn over_at(level: Level, front: &mut [[u8; 4]], back: &[[u8; 4]]) {
    assert_eq!(front.len(), back.len());
    let (fronts, front) = front.as_chunks_mut();
    let (backs, back) = back.as_chunks();
    dispatch!(level, simd => over_eights(simd, fronts, backs));
    over_scalar(front, back);
}

/// Even and odd channels take turns in 16-bit lanes, so nothing is shuffled.
#[inline(always)]
fn over_eights<S: Simd>(simd: S, fronts: &mut [[[u8; 4]; 8]], backs: &[[[u8; 4]; 8]]) {
    for (front, back) in fronts.iter_mut().zip(backs) {
        let near = u8x32::from_slice(simd, front.as_flattened());
        let far: u16x16<S> = u8x32::from_slice(simd, back.as_flattened()).bitcast();
        let transmittance = !near.bitcast::<u32x8<S>>() >> 24;
        let transmittance: u16x16<S> = (transmittance | (transmittance << 16)).bitcast();
        let even = (far & 0xff) * transmittance + 128;
        let odd = (far >> 8) * transmittance + 128;
        let behind = ((even + (even >> 8)) >> 8) | ((odd + (odd >> 8)) & 0xff00);
        simd.saturating_add_u8x32(near, behind.bitcast()).store_slice(front.as_flattened_mut());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_alpha_front_and_back_give_the_rounded_quotient() {
        let bytes = || 0..=u8::MAX;
        // Each channel has every value beside each value of the front's.
        let back = Vec::from_iter(bytes().flat_map(|_| bytes().map(|b| [b, !b, b.wrapping_mul(7), b ^ 0x55])));
        for alpha in bytes() {
            let front = Vec::from_iter(bytes().flat_map(|f| bytes().map(move |_| [f, f ^ 0xaa, !f, alpha])));
            let exact =
                |f: u8, b: u8| (u32::from(f) + (2 * u32::from(!alpha) * u32::from(b) + 255) / 510).min(255) as u8;
            let want = Vec::from_iter(front.iter().zip(&back).map(|(f, b)| [0, 1, 2, 3].map(|c| exact(f[c], b[c]))));
            let baseline = |front: &mut [_], back: &[_]| over_at(Level::baseline(), front, back);
            for blend in [over, over_scalar, baseline] {
                let mut got = front.clone();
                blend(&mut got, &back);
                assert!(got == want, "alpha {alpha}");
            }
        }
    }

    #[test]
    fn every_length_is_blended_to_its_end() {
        for length in 0..20 {
            let mut front = vec![[10, 20, 30, 51]; length];
            over(&mut front, &vec![[100, 0, 255, 255]; length]);
            assert_eq!(front, vec![[90, 20, 234, 255]; length]);
        }
    }
}
