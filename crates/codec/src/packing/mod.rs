//! Frames of 8-bit codes in the blocks that a GPU filters without unpacking them.
//!
//! The encoders are our own, since those made for colour pictures are too slow for a sequence of volumes and do not
//! keep empty space empty. `texture2ddecoder` decodes.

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
pub enum Packing {
    /// One frame in BC4, at 4 bits a voxel: the best quality, also for still volumes.
    Bc4,
    /// Three frames in BC1's channels, at 1.33 bits a voxel: the smallest.
    Pvtc,
    /// Three frames in BC2's colour and a correction in its alpha, at 2.67 bits a voxel.
    Epvtc,
    /// Three frames in BC7, at E-PVTC's size and much closer, with no frame sharper than its neighbours.
    Pvtc7,
}

impl Packing {
    /// What a decoder takes from an E-PVTC texel's four bits of alpha before it adds them to the frame's code.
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

    /// What a block decodes to if all its voxels have `code` in all frames. Only PVTC changes any, and not 0 or 255.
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
        let (width, mut texels) = (size[0] as usize, vec![[0; 4]; blocks.len() / self.block_bytes() * 16]);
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
