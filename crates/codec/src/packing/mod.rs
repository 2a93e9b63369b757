//! Frames of 8-bit codes in the blocks that a GPU filters without unpacking them.
//!
//! The encoders are our own, since the close-fitting ones made for colour pictures are slow for a sequence of volumes.
//! `texture2ddecoder` decodes.

mod bc7;
mod line;
mod partitions;
mod s3tc;

use std::fmt;

/// The codes of a block of 4 x 4 x 1 voxels in one frame, x fastest.
pub type BlockCodes = [u8; 16];

/// A lossy way to hold 8-bit codes in a GPU's compressed blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias("block compression", "texture compression"))]
pub enum Packing {
    /// One frame in BC4, at 4 bits a voxel: the best quality, also for still volumes.
    #[doc(alias = "RGTC")]
    Bc4,
    /// Three frames in BC1's channels, at 1.33 bits a voxel: the smallest.
    #[doc(alias("BC1", "DXT1"))]
    Pvtc,
    /// Three frames in BC2's colour and a correction in its alpha, at 2.67 bits a voxel.
    #[doc(alias("BC2", "DXT3"))]
    Epvtc,
    /// Three frames in BC7, at E-PVTC's size and much closer, with the error spread more evenly over them.
    #[doc(alias("BC7", "BPTC"))]
    Pvtc7,
}

impl Packing {
    /// What a decoder takes from an E-PVTC texel's four bits of alpha before it adds them to the frame's code.
    #[doc(hidden)]
    pub const NO_CORRECTION: u8 = s3tc::NO_CORRECTION;

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Bc4 => "bc4",
            Self::Pvtc => "pvtc",
            Self::Epvtc => "epvtc",
            Self::Pvtc7 => "pvtc7",
        }
    }

    /// The frames in a group, which share their blocks.
    pub const fn frames(self) -> u32 {
        if matches!(self, Self::Bc4) { 1 } else { 3 }
    }

    /// The size of a block.
    pub const fn block_bytes(self) -> usize {
        if matches!(self, Self::Bc4 | Self::Pvtc) { 8 } else { 16 }
    }

    /// What a block decodes to if all its voxels have `code` in all frames. Only PVTC changes any: by up to 2, and
    /// never 0 or 255.
    #[doc(hidden)]
    pub fn flat_code(self, code: u8) -> u8 {
        if self == Self::Pvtc { s3tc::flat_pvtc(code).1 } else { code }
    }

    /// Encodes one block. The same codes always give the same bytes.
    ///
    /// # Panics
    /// Unless there are [`frames`](Self::frames) frames, and `block` has [`block_bytes`](Self::block_bytes).
    pub fn encode(self, frames: &[BlockCodes], block: &mut [u8]) {
        assert!(frames.len() == self.frames() as usize && block.len() == self.block_bytes());
        let first = frames[0][0];
        let flat = frames.iter().all(|codes| *codes == [first; 16]);
        let lanes = |frame: usize| frames[frame].map(f32::from);
        let bits: u128 = match self {
            Self::Bc4 if flat => u128::from(first) * 0x101,
            Self::Pvtc if flat => s3tc::flat_pvtc(first).0.into(),
            Self::Epvtc if flat => s3tc::flat_epvtc(first),
            Self::Pvtc7 if flat => bc7::flat(first),
            Self::Bc4 => s3tc::bc4(&[lanes(0)]).into(),
            Self::Pvtc => s3tc::pvtc(&[0, 1, 2].map(lanes)).into(),
            Self::Epvtc => s3tc::epvtc(&[0, 1, 2].map(lanes)),
            Self::Pvtc7 => bc7::pvtc7(&[0, 1, 2].map(lanes)),
        };
        block.copy_from_slice(&bits.to_le_bytes()[..self.block_bytes()]);
    }

    /// Decodes one block. Any bytes are a block. For each texel, x fastest, the frames' codes come first.
    ///
    /// # Panics
    /// If `block` is shorter than [`block_bytes`](Self::block_bytes).
    #[inline]
    pub fn decode(self, block: &[u8]) -> [[u8; 4]; 16] {
        let mut texels = [0; 16];
        match self {
            Self::Bc4 => texture2ddecoder::decode_bc4_block(block, &mut texels),
            Self::Pvtc => texture2ddecoder::decode_bc1_block(block, &mut texels),
            Self::Epvtc => texture2ddecoder::decode_bc2_block(block, &mut texels),
            Self::Pvtc7 => texture2ddecoder::decode_bc7_block(block, &mut texels),
        }
        texels.map(|texel| {
            let [blue, green, red, alpha] = texel.to_le_bytes();
            let correction = if self == Self::Epvtc { (alpha >> 4) as i8 - Self::NO_CORRECTION as i8 } else { 0 };
            let [red, green, blue] = [red, green, blue].map(|code| code.saturating_add_signed(correction));
            [red, green, blue, 0]
        })
    }

    /// The size of the blocks of `size` texels, which are multiples of 4 along x and y.
    pub fn bytes(self, size: [u32; 3]) -> usize {
        size.iter().map(|&texels| texels as usize).product::<usize>() / 16 * self.block_bytes()
    }

    /// Decodes the blocks of `size` texels. Both run x fastest.
    ///
    /// # Panics
    /// If `blocks` does not have their [size](Self::bytes).
    pub fn unpack(self, size: [u32; 3], blocks: &[u8]) -> Vec<[u8; 4]> {
        assert_eq!(blocks.len(), self.bytes(size));
        let width = size[0] as usize;
        let mut texels = vec![[0; 4]; blocks.len() / self.block_bytes() * 16];
        let mut latest: (&[u8], _) = (&[], [[0; 4]; 16]);
        for (band, blocks) in texels.chunks_mut(4 * width).zip(blocks.chunks(width / 4 * self.block_bytes())) {
            for (column, block) in blocks.chunks_exact(self.block_bytes()).enumerate() {
                // Empty space is one block over and over.
                if block != latest.0 {
                    latest = (block, self.decode(block));
                }
                for (y, row) in latest.1.as_chunks::<4>().0.iter().enumerate() {
                    band[y * width + 4 * column..][..4].copy_from_slice(row);
                }
            }
        }
        texels
    }
}

impl fmt::Display for Packing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const ALL: [Packing; 4] = [Packing::Bc4, Packing::Pvtc, Packing::Epvtc, Packing::Pvtc7];

    fn encoded(packing: Packing, frames: &[BlockCodes; 3]) -> Vec<u8> {
        let mut block = vec![0; packing.block_bytes()];
        packing.encode(&frames[..packing.frames() as usize], &mut block);
        block
    }

    fn squared_error(packing: Packing, frames: &[BlockCodes; 3], frame: usize) -> u32 {
        let texels = packing.decode(&encoded(packing, frames));
        texels.iter().zip(frames[frame]).map(|(texel, code)| u32::from(texel[frame].abs_diff(code)).pow(2)).sum()
    }

    fn draw(seed: u32, salt: u32) -> u8 {
        ((seed * 48 + salt).wrapping_mul(0x9E37_79B9).rotate_left(13).wrapping_mul(0x85EB_CA6B) >> 24) as u8
    }

    /// Waves that drift from frame to frame, from smooth to fast, with empty space between them.
    fn waves(seed: u32) -> [BlockCodes; 3] {
        let draw = |salt| f32::from(draw(seed, salt)) / 255.0;
        let phase = |frame: usize, i: usize| {
            6.3 * draw(0) + draw(1) * (i % 4) as f32 + draw(2) * (i / 4) as f32 + (draw(3) - 0.5) * frame as f32
        };
        from_fn(|frame| from_fn(|i| (100.0 * draw(4) + 150.0 * draw(5) * phase(frame, i).sin()) as u8))
    }

    #[test]
    fn each_packing_is_closer_than_the_smaller_ones() {
        let decibels = |packing, frame| {
            let total: f64 = (0..3000).map(|seed| f64::from(squared_error(packing, &waves(seed), frame))).sum();
            10.0 * (255.0 * 255.0 * 3000.0 * 16.0 / total).log10()
        };
        let [pvtc, epvtc, pvtc7] =
            [ALL[1], ALL[2], ALL[3]].map(|packing| [0, 1, 2].map(|frame| decibels(packing, frame)));
        assert!(
            pvtc[0] > 27.0 && epvtc[0] > pvtc[0] + 1.0 && pvtc7[0] > epvtc[0] + 5.0,
            "{pvtc:?} {epvtc:?} {pvtc7:?}"
        );
        assert!(decibels(Packing::Bc4, 0) > 38.0);
    }

    #[test]
    fn every_mode_of_bc7_is_chosen_and_decodes_as_it_was_fitted() {
        let mut modes = [0; 8];
        for seed in 0..4000u32 {
            let speck = |frame: usize, i: usize| draw(seed, 16 * frame as u32 + i as u32) >> (seed % 8);
            let frames = if seed % 2 == 0 { waves(seed) } else { from_fn(|frame| from_fn(|i| speck(frame, i))) };
            modes[encoded(Packing::Pvtc7, &frames)[0].trailing_zeros() as usize] += 1;
            let error = |packing| (0..3).map(|frame| squared_error(packing, &frames, frame)).sum::<u32>();
            assert!(error(Packing::Pvtc7) <= error(Packing::Pvtc) * 5 / 4 + 48, "seed {seed}");
        }
        assert!(modes[..7].iter().all(|&count| count > 0), "{modes:?}");
    }

    #[test]
    fn a_flat_block_decodes_to_its_flat_code_which_stays_put() {
        for (packing, code) in ALL.into_iter().flat_map(|packing| (0..=255).map(move |code| (packing, code))) {
            let texels = packing.decode(&encoded(packing, &[[code; 16]; 3]));
            let held = packing.flat_code(code);
            assert!(
                texels.iter().all(|texel| texel[..packing.frames() as usize].iter().all(|&it| it == held)),
                "{packing} {code}"
            );
            assert!(
                held.abs_diff(code) <= 2 * u8::from(!matches!(code, 0 | 255)) && packing.flat_code(held) == held,
                "{code}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn epvtc_decodes_as_a_gpu_does_with_no_clamping(codes in any::<[BlockCodes; 3]>(), shift in 0..8u8, invert: bool) {
            let frames = codes.map(|frame| frame.map(|code| if invert { !(code >> shift) } else { code >> shift }));
            let block = encoded(Packing::Epvtc, &frames);
            let bits = u128::from_le_bytes(block[..].try_into().unwrap());
            let endpoints = [64, 80].map(|at| [(11, 5), (5, 6), (0, 5)].map(|(low, width)| line::widened((bits >> (at + low)) as u8 & ((1 << width) - 1), width)));
            for (i, texel) in Packing::Epvtc.decode(&block).into_iter().enumerate() {
                // BC2 has four colours, whichever end is greater.
                let second = [0, 3, 1, 2][(bits >> (96 + 2 * i)) as usize & 3];
                let colour = |c: usize| ((3 - second) * i32::from(endpoints[0][c]) + second * i32::from(endpoints[1][c])) / 3;
                let corrected = [0, 1, 2].map(|c| colour(c) + ((bits >> (4 * i)) & 15) as i32 - 7);
                prop_assert_eq!(corrected, [0, 1, 2].map(|c| i32::from(texel[c])));
            }
        }

        #[test]
        fn any_bytes_decode(bytes in any::<[u8; 16]>()) {
            for packing in ALL {
                prop_assert_eq!(&packing.unpack([4, 4, 1], &bytes[..packing.block_bytes()])[..], packing.decode(&bytes));
            }
        }
    }
}
