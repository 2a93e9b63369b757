//! Three frames in a BC7 block. No mode gives the middle frame more bits than the others, and alpha is not used.
//!
//! | Modes | Lines | Suits |
//! | --- | --- | --- |
//! | 6 | One, of 16 steps | Frames that are alike |
//! | 4, 5 | One for two frames, and one for the third | Fast motion |
//! | 1, 3 | One for each of two parts of the block | Edges |
//! | 0, 2 | One for each of three parts | Fine detail |

use std::array::from_fn;

use super::line::{ALL, Cloud, Form, Lanes, Line, LowBit};
use super::partitions::{expected_errors, likeliest, parts};

/// The modes that part a block, and their lines.
const MODE_0: (u32, Form<3>) = (0, Form { steps: 8, bits: [5; 3], low_bit: LowBit::OfEachEnd });
const MODE_1: (u32, Form<3>) = (1, Form { steps: 8, bits: [7; 3], low_bit: LowBit::OfBothEnds });
const MODE_2: (u32, Form<3>) = (2, Form { steps: 4, bits: [5; 3], low_bit: LowBit::Free });
const MODE_3: (u32, Form<3>) = (3, Form { steps: 4, bits: [8; 3], low_bit: LowBit::OfEachEnd });

/// A block with this squared error is about as good as its 8-bit input, and no other mode is tried.
const GOOD_ENOUGH: f32 = 8.0;

/// A block as it is written from its lowest bit on, with its [`cost`].
#[derive(Clone, Copy)]
struct Block {
    bits: u128,
    length: u32,
    error: f32,
}

impl Block {
    fn new(mode: u32, error: f32) -> Self {
        Self { bits: 1 << mode, length: mode + 1, error }
    }

    fn push(&mut self, value: u8, bits: u32) {
        self.bits |= u128::from(value) << self.length;
        self.length += bits;
    }

    /// The leading `bits` of each end.
    fn push_ends(&mut self, ends: impl IntoIterator<Item = u8>, bits: u32) {
        ends.into_iter().for_each(|end| self.push(end >> (8 - bits), bits));
    }

    fn push_places(&mut self, places: [u8; 16], steps: u8, anchors: u16) {
        for (i, place) in places.into_iter().enumerate() {
            self.push(place, steps.ilog2() - u32::from((anchors >> i) & 1));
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

/// Turns a line so that the texel `anchor` is in its first half.
fn anchored<const C: usize>(line: Line<C>, steps: u8, anchor: usize) -> Line<C> {
    if line.places()[anchor] >= steps / 2 { line.reversed(steps) } else { line }
}

pub(super) fn pvtc7(points: &[Lanes; 3]) -> u128 {
    let line = Cloud::new(points, ALL).fit(Form { steps: 16, bits: [8; 3], low_bit: LowBit::OfEachEnd });
    let line = anchored(line, 16, 0);
    let mut best = one_line(line.ends, line.places(), cost(line.channel_errors));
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

fn one_line(ends: [[u8; 3]; 2], places: [u8; 16], error: f32) -> Block {
    let mut block = Block::new(6, error);
    block.push_ends((0..3).flat_map(|c| ends.map(|end| end[c])).chain([0; 2]), 7);
    ends.iter().for_each(|end| block.push(end[0] & 1, 1));
    block.push_places(places, 16, 1);
    block
}

/// The decoder swaps alpha with the channel of the frame that is `alone`.
fn try_frame_alone(points: &[Lanes; 3], alone: usize, best: &mut Block) {
    let pair = [[1, 2], [0, 2], [0, 1]][alone].map(|frame| points[frame]);
    let single = [points[alone]];
    let pair = Cloud::new(&pair, ALL);
    let single = Cloud::new(&single, ALL);
    for (mode, pair_steps, single_steps, bits) in [(4, 8, 4, 5), (4, 4, 8, 5), (5, 4, 4, 7)] {
        let colour = pair.fit(Form { steps: pair_steps, bits: [bits; 2], low_bit: LowBit::Free });
        if colour.error >= best.error {
            continue;
        }
        let alpha = single.fit(Form { steps: single_steps, bits: [bits + 1], low_bit: LowBit::Free });
        let of_pair = |frame: usize| frame - usize::from(frame > alone);
        let error =
            cost(from_fn(|frame| if frame == alone { alpha.error } else { colour.channel_errors[of_pair(frame)] }));
        best.keep_better(error, || {
            let colour = anchored(colour, pair_steps, 0);
            let alpha = anchored(alpha, single_steps, 0);
            let mut block = Block::new(mode, error);
            block.push(alone as u8 + 1, 2);
            block.push(u8::from(pair_steps == 8), u32::from(mode == 4));
            let channel = |c: usize| colour.ends.map(|end| if c == alone { 0 } else { end[of_pair(c)] });
            block.push_ends((0..3).flat_map(channel), bits.into());
            block.push_ends(alpha.ends.map(|end| end[0]), u32::from(bits) + 1);
            let mut sets = [(colour.places(), pair_steps), (alpha.places(), single_steps)];
            sets.sort_by_key(|&(_, steps)| steps);
            sets.into_iter().for_each(|(places, steps)| block.push_places(places, steps, 1));
            block
        });
    }
}

fn try_partition<const N: usize>(points: &[Lanes; 3], partition: usize, modes: &[(u32, Form<3>)], best: &mut Block) {
    let parts = parts::<N>(partition);
    let clouds = parts.map(|(texels, _)| Cloud::new(points, from_fn(|i| f32::from((texels >> i) & 1))));
    for &(mode, form) in modes {
        let mut error = 0.0;
        let lines = clouds
            .each_ref()
            .map(|cloud| (error < best.error).then(|| cloud.fit(form)).inspect(|line| error += line.error));
        if error >= best.error {
            continue;
        }
        let error = cost(from_fn(|frame| lines.iter().flatten().map(|line| line.channel_errors[frame]).sum()));
        best.keep_better(error, || {
            let line = |part: usize| anchored(lines[part].expect("all were fitted"), form.steps, parts[part].1.into());
            let lines: [Line<3>; N] = from_fn(line);
            let ends = lines.map(|line| line.ends);
            let places = lines.map(|line| line.places());
            let ends = ends.as_flattened();
            let bits = u32::from(form.bits[0]);
            let (own_bits, sharers) = match form.low_bit {
                LowBit::Free => (bits, 1),
                LowBit::OfEachEnd => (bits - 1, 1),
                LowBit::OfBothEnds => (bits - 1, 2),
            };
            let mut block = Block::new(mode, error);
            block.push(partition as u8, if mode == 0 { 4 } else { 6 });
            block.push_ends((0..3).flat_map(|c| ends.iter().map(move |end| end[c])), own_bits);
            if own_bits < bits {
                block.push_ends(ends.iter().step_by(sharers).map(|end| end[0] << own_bits), 1);
            }
            let part_of = |i: usize| (1..N).find(|&part| (parts[part].0 >> i) & 1 == 1).unwrap_or(0);
            let anchors = parts.iter().fold(0, |all, (_, anchor)| all | (1 << anchor));
            block.push_places(from_fn(|i| places[part_of(i)][i]), form.steps, anchors);
            block
        });
    }
}
