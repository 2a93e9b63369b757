//! Three frames in a BC7 block. No mode gives the middle frame more bits than the others, and alpha is not used.
//!
//! | Modes | Lines | Suits |
//! | --- | --- | --- |
//! | 6 | One, of 16 steps | Frames that are alike |
//! | 4, 5 | One for two frames, and one for the third | Fast motion |
//! | 1, 3 | One for each of two subsets of the block | Edges |
//! | 0, 2 | One for each of three subsets | Fine detail |

use std::array::from_fn;

use super::line::{ALL, FittedLine, Lanes, LineFormat, PBit, Subset};
use super::partitions::{expected_errors, likeliest, subsets};

/// The modes that partition a block, and their endpoint formats.
const MODE_0: (u32, LineFormat<3>) = (0, LineFormat { steps: 8, bits: [5; 3], p_bit: PBit::PerEndpoint });
const MODE_1: (u32, LineFormat<3>) = (1, LineFormat { steps: 8, bits: [7; 3], p_bit: PBit::Shared });
const MODE_2: (u32, LineFormat<3>) = (2, LineFormat { steps: 4, bits: [5; 3], p_bit: PBit::Absent });
const MODE_3: (u32, LineFormat<3>) = (3, LineFormat { steps: 4, bits: [8; 3], p_bit: PBit::PerEndpoint });

/// A block with this squared error is about as good as its 8-bit input, and no other mode is tried.
const GOOD_ENOUGH: f32 = 8.0;

/// A block as it is written from its lowest bit on, with its [`cost`].
#[derive(Clone, Copy)]
struct Bc7Block {
    bits: u128,
    length: u32,
    error: f32,
}

impl Bc7Block {
    fn new(mode: u32, error: f32) -> Self {
        Self { bits: 1 << mode, length: mode + 1, error }
    }

    fn push(&mut self, value: u8, bits: u32) {
        self.bits |= u128::from(value) << self.length;
        self.length += bits;
    }

    /// Appends the leading `bits` of each endpoint.
    fn push_endpoints(&mut self, endpoints: impl IntoIterator<Item = u8>, bits: u32) {
        endpoints.into_iter().for_each(|end| self.push(end >> (8 - bits), bits));
    }

    fn push_indices(&mut self, indices: [u8; 16], steps: u8, anchors: u16) {
        for (i, index) in indices.into_iter().enumerate() {
            self.push(index, steps.ilog2() - u32::from((anchors >> i) & 1));
        }
    }

    fn keep_better(&mut self, error: f32, write: impl FnOnce() -> Self) {
        if error < self.error {
            *self = write();
        }
    }
}

/// What the frames' squared errors count for in the choice of a mode. A line through three frames of a steady motion
/// passes closest to the middle one, so the outer two count a little more.
fn cost([first, middle, last]: [f32; 3]) -> f32 {
    1.05 * (first + last) + middle
}

/// Reverses a line, if need be, so that the texel `anchor` is in its first half.
fn anchored<const C: usize>(line: FittedLine<C>, steps: u8, anchor: usize) -> FittedLine<C> {
    if line.indices()[anchor] >= steps / 2 { line.reversed(steps) } else { line }
}

pub(super) fn pvtc7(points: &[Lanes; 3]) -> u128 {
    let line = Subset::new(points, ALL).fit(LineFormat { steps: 16, bits: [8; 3], p_bit: PBit::PerEndpoint });
    let line = anchored(line, 16, 0);
    let mut best = one_line(line.endpoints, line.indices(), cost(line.channel_errors));
    if best.error > GOOD_ENOUGH {
        (0..3).for_each(|alone| try_frame_alone(points, alone, &mut best));
    }
    if best.error > GOOD_ENOUGH {
        let [in_two, in_three] = expected_errors(points);
        try_partition::<3>(points, likeliest(&in_three[..16]), &[MODE_0], &mut best);
        try_partition::<3>(points, likeliest(&in_three), &[MODE_2], &mut best);
        try_partition::<2>(points, likeliest(&in_two), &[MODE_1, MODE_3], &mut best);
    }
    best.bits
}

pub(super) fn flat(code: u8) -> u128 {
    one_line([[code; 3]; 2], [0; 16], 0.0).bits
}

fn one_line(endpoints: [[u8; 3]; 2], indices: [u8; 16], error: f32) -> Bc7Block {
    let mut block = Bc7Block::new(6, error);
    block.push_endpoints((0..3).flat_map(|c| endpoints.map(|end| end[c])).chain([0; 2]), 7);
    endpoints.iter().for_each(|end| block.push(end[0] & 1, 1));
    block.push_indices(indices, 16, 1);
    block
}

/// Tries modes 4 and 5, whose decoder swaps alpha with the channel of the frame that is `alone`.
fn try_frame_alone(points: &[Lanes; 3], alone: usize, best: &mut Bc7Block) {
    let pair = [[1, 2], [0, 2], [0, 1]][alone].map(|frame| points[frame]);
    let single = [points[alone]];
    let pair = Subset::new(&pair, ALL);
    let single = Subset::new(&single, ALL);
    for (mode, pair_steps, single_steps, bits) in [(4, 8, 4, 5), (4, 4, 8, 5), (5, 4, 4, 7)] {
        let colour = pair.fit(LineFormat { steps: pair_steps, bits: [bits; 2], p_bit: PBit::Absent });
        if colour.error >= best.error {
            continue;
        }
        let alpha = single.fit(LineFormat { steps: single_steps, bits: [bits + 1], p_bit: PBit::Absent });
        let of_pair = |frame: usize| frame - usize::from(frame > alone);
        let error =
            cost(from_fn(|frame| if frame == alone { alpha.error } else { colour.channel_errors[of_pair(frame)] }));
        best.keep_better(error, || {
            let colour = anchored(colour, pair_steps, 0);
            let alpha = anchored(alpha, single_steps, 0);
            let mut block = Bc7Block::new(mode, error);
            block.push(alone as u8 + 1, 2);
            block.push(u8::from(pair_steps == 8), u32::from(mode == 4));
            let channel = |c: usize| colour.endpoints.map(|end| if c == alone { 0 } else { end[of_pair(c)] });
            block.push_endpoints((0..3).flat_map(channel), bits.into());
            block.push_endpoints(alpha.endpoints.map(|end| end[0]), u32::from(bits) + 1);
            let mut sets = [(colour.indices(), pair_steps), (alpha.indices(), single_steps)];
            sets.sort_by_key(|&(_, steps)| steps);
            sets.into_iter().for_each(|(indices, steps)| block.push_indices(indices, steps, 1));
            block
        });
    }
}

fn try_partition<const N: usize>(
    points: &[Lanes; 3],
    partition: usize,
    modes: &[(u32, LineFormat<3>)],
    best: &mut Bc7Block,
) {
    let subsets = subsets::<N>(partition);
    let fitters = subsets.map(|(texels, _)| Subset::new(points, from_fn(|i| f32::from((texels >> i) & 1))));
    for &(mode, format) in modes {
        let mut error = 0.0;
        let lines = fitters
            .each_ref()
            .map(|cloud| (error < best.error).then(|| cloud.fit(format)).inspect(|line| error += line.error));
        if error >= best.error {
            continue;
        }
        let error = cost(from_fn(|frame| lines.iter().flatten().map(|line| line.channel_errors[frame]).sum()));
        best.keep_better(error, || {
            let line = |subset: usize| {
                anchored(lines[subset].expect("all were fitted"), format.steps, subsets[subset].1.into())
            };
            let lines: [FittedLine<3>; N] = from_fn(line);
            let endpoints = lines.map(|line| line.endpoints);
            let indices = lines.map(|line| line.indices());
            let endpoints = endpoints.as_flattened();
            let bits = u32::from(format.bits[0]);
            let (own_bits, sharers) = match format.p_bit {
                PBit::Absent => (bits, 1),
                PBit::PerEndpoint => (bits - 1, 1),
                PBit::Shared => (bits - 1, 2),
            };
            let mut block = Bc7Block::new(mode, error);
            block.push(partition as u8, if mode == 0 { 4 } else { 6 });
            block.push_endpoints((0..3).flat_map(|c| endpoints.iter().map(move |end| end[c])), own_bits);
            if own_bits < bits {
                block.push_endpoints(endpoints.iter().step_by(sharers).map(|end| end[0] << own_bits), 1);
            }
            let subset_of = |i: usize| (1..N).find(|&subset| (subsets[subset].0 >> i) & 1 == 1).unwrap_or(0);
            let anchors = subsets.iter().fold(0, |all, (_, anchor)| all | (1 << anchor));
            block.push_indices(from_fn(|i| indices[subset_of(i)][i]), format.steps, anchors);
            block
        });
    }
}
