//! What all BC formats have in common: a block's texels lie at even steps on a line between two quantised endpoints.
//!
//! The sixteen texels are the lanes of every loop, and sums are taken in a fixed order. So the loops vectorise, and a
//! block has the same bytes on every machine.

use std::array::from_fn;

use crate::vectorised;

/// A number for each texel of a block.
pub(super) type Lanes = [f32; 16];

/// The mask that takes every texel.
pub(super) const ALL: Lanes = [1.0; 16];

/// The most times that a line is refitted. Refitting stops earlier once it gains nothing.
const MAX_REFITS: usize = 4;

/// Whether an endpoint's lowest bit is shared by its channels, as BC7's p-bits are.
#[derive(Clone, Copy)]
pub(super) enum PBit {
    Absent,
    PerEndpoint,
    Shared,
}

/// The endpoints and indices that a block format can hold in `C` channels.
#[derive(Clone, Copy)]
pub(super) struct LineFormat<const C: usize> {
    /// The number of indices along a line, its endpoints included.
    pub(super) steps: u8,
    /// The bits of each of an endpoint's channels, a p-bit included.
    pub(super) bits: [u8; C],
    pub(super) p_bit: PBit,
}

#[derive(Clone, Copy)]
pub(super) struct FittedLine<const C: usize> {
    /// The endpoints, widened to eight bits. The block stores their leading bits.
    pub(super) endpoints: [[u8; C]; 2],
    /// Each texel's index, counted along the line from the first endpoint.
    indices: Lanes,
    /// Each texel's squared error. Zero outside the mask.
    pub(super) errors: Lanes,
    /// The sum of `errors`, and each channel's part of that sum.
    pub(super) error: f32,
    pub(super) channel_errors: [f32; C],
}

impl<const C: usize> FittedLine<C> {
    pub(super) fn indices(&self) -> [u8; 16] {
        self.indices.map(|index| index as u8)
    }

    /// The same texels, on the line run backwards.
    pub(super) fn reversed(self, steps: u8) -> Self {
        let indices = self.indices.map(|index| f32::from(steps - 1) - index);
        Self { endpoints: [self.endpoints[1], self.endpoints[0]], indices, ..self }
    }
}

/// The texels of a block that one line is to serve.
pub(super) struct Subset<'a, const C: usize> {
    points: &'a [Lanes; C],
    mask: Lanes,
    count: f32,
    mean: [f32; C],
    /// The texels' extremes along their principal axis.
    extremes: [[f32; C]; 2],
}

impl<'a, const C: usize> Subset<'a, C> {
    /// `mask` is 1 for the texels that count, and 0 for the others.
    pub(super) fn new(points: &'a [Lanes; C], mask: Lanes) -> Self {
        vectorised!({
            let count = sum(mask).max(1.0);
            let mean = points.each_ref().map(|channel| dot(channel, &mask) / count);
            let offsets: [Lanes; C] = from_fn(|c| from_fn(|i| (points[c][i] - mean[c]) * mask[i]));
            let axis = principal_axis::<C>(from_fn(|a| from_fn(|b| dot(&offsets[a], &offsets[b]))));
            let along: Lanes = from_fn(|i| (0..C).map(|c| offsets[c][i] * axis[c]).sum());
            let reach = [fold(along, lesser), fold(along, greater)];
            Self { points, mask, count, mean, extremes: reach.map(|reach| from_fn(|c| mean[c] + reach * axis[c])) }
        })
    }

    /// Fits a line in this format. In turn, texels take their nearest indices, and the endpoints move to fit those
    /// best.
    pub(super) fn fit(&self, format: LineFormat<C>) -> FittedLine<C> {
        let refit = |indices: &Lanes| vectorised!(self.refit(format, indices));
        let mut best = refit(&vectorised!(self.nearest_indices(format, self.extremes)));
        for _ in 0..MAX_REFITS {
            let next = refit(&best.indices);
            if next.error >= best.error {
                break;
            }
            best = next;
        }
        best
    }

    #[inline(always)]
    fn nearest_indices(&self, format: LineFormat<C>, [start, end]: [[f32; C]; 2]) -> Lanes {
        let last = f32::from(format.steps - 1);
        let scale = last / (0..C).map(|c| (end[c] - start[c]) * (end[c] - start[c])).sum::<f32>().max(1e-6);
        let mut along = [0.0; 16];
        for c in 0..C {
            let rate = (end[c] - start[c]) * scale;
            along = from_fn(|i| along[i] + (self.points[c][i] - start[c]) * rate);
        }
        along.map(|index| round(lesser(greater(index, 0.0), last)))
    }

    /// The line whose endpoints suit `indices` best, by least squares.
    #[inline(always)]
    fn refit(&self, format: LineFormat<C>, indices: &Lanes) -> FittedLine<C> {
        let per_step = f32::from(format.steps - 1).recip();
        let shares: Lanes = from_fn(|i| indices[i] * per_step * self.mask[i]);
        let total = sum(shares);
        let squares = dot(&shares, &shares);
        let spread = squares - total * total / self.count;
        let slope: [f32; C] =
            from_fn(
                |c| {
                    if spread < 1e-3 { 0.0 } else { (dot(&shares, &self.points[c]) - total * self.mean[c]) / spread }
                },
            );
        let start: [f32; C] = from_fn(|c| self.mean[c] - slope[c] * total / self.count);
        let stiffness = [self.count - 2.0 * total + squares, total - squares, squares];
        let endpoints = format.rounded([start, from_fn(|c| start[c] + slope[c])], stiffness);

        let indices = self.nearest_indices(format, endpoints);
        let mut errors = [0.0; 16];
        let mut channel_errors = [0.0; C];
        for (c, points) in self.points.iter().enumerate() {
            let step = (endpoints[1][c] - endpoints[0][c]) * per_step;
            let misses: Lanes = from_fn(|i| endpoints[0][c] + indices[i] * step - points[i]);
            let squares: Lanes = from_fn(|i| misses[i] * misses[i] * self.mask[i]);
            errors = from_fn(|i| errors[i] + squares[i]);
            channel_errors[c] = sum(squares);
        }
        FittedLine {
            endpoints: endpoints.map(|end| end.map(|value| value as u8)),
            indices,
            errors,
            error: channel_errors.iter().sum(),
            channel_errors,
        }
    }
}

impl<const C: usize> LineFormat<C> {
    /// The quantised endpoints that add the least error. Moving them by `a` and `b` costs `aa a² + 2 ab a b + bb b²`.
    #[inline(always)]
    fn rounded(self, [start, end]: [[f32; C]; 2], [aa, ab, bb]: [f32; 3]) -> [[f32; C]; 2] {
        let follow = ab / bb.max(1e-3);
        let with = |p_bits: [Option<f32>; 2]| {
            let first: [f32; C] = from_fn(|c| nearest(start[c], self.bits[c], p_bits[0]));
            // The second endpoint makes up for the rounding of the first.
            let second = from_fn(|c| nearest(end[c] - follow * (first[c] - start[c]), self.bits[c], p_bits[1]));
            let moves = (0..C).map(|c| (first[c] - start[c], second[c] - end[c]));
            (moves.map(|(a, b)| aa * a * a + 2.0 * ab * a * b + bb * b * b).sum::<f32>(), [first, second])
        };
        let choices: &[[f32; 2]] = match self.p_bit {
            PBit::Absent => return with([None; 2]).1,
            PBit::PerEndpoint => &[[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.0]],
            PBit::Shared => &[[0.0, 0.0], [1.0, 1.0]],
        };
        let costed = choices.iter().map(|bits| with(bits.map(Some)));
        costed.reduce(|best, next| if next.0 < best.0 { next } else { best }).expect("there are choices").1
    }
}

/// The nearest value that an endpoint of `bits` widens to.
#[inline(always)]
fn nearest(value: f32, bits: u8, p_bit: Option<f32>) -> f32 {
    let top = ((1u32 << bits) - 1) as f32;
    let scaled = greater(value, 0.0) * (top / 255.0);
    let stored = match p_bit {
        None => round(lesser(scaled, top)),
        Some(bit) => 2.0 * round(lesser(greater(scaled - bit, 0.0), top - 1.0) * 0.5) + bit,
    };
    widened(stored as u8, bits).into()
}

/// Repeats an endpoint's leading bits to fill a byte, as a decoder does.
#[inline(always)]
pub(super) fn widened(stored: u8, bits: u8) -> u8 {
    let leading = u32::from(stored) << (8 - bits);
    (leading | (leading >> bits)) as u8
}

/// The covariance's principal axis, of unit length, or zero for a single point.
fn principal_axis<const C: usize>(covariance: [[f32; C]; C]) -> [f32; C] {
    let widest = (0..C).fold(0, |best, c| if covariance[c][c] > covariance[best][best] { c } else { best });
    let scale = covariance[widest][widest].max(1e-3).recip();
    let mut axis = covariance[widest].map(|entry| entry * scale);
    for _ in 0..2 {
        axis = covariance.map(|row| (0..C).map(|c| row[c] * axis[c]).sum::<f32>() * scale);
    }
    let length = axis.iter().map(|part| part * part).sum::<f32>().sqrt().max(1e-9);
    axis.map(|part| part / length)
}

/// Rounds to an integer by adding and removing 1.5 * 2^23, which any vector unit can do.
#[inline(always)]
pub(super) fn round(value: f32) -> f32 {
    (value + 12_582_912.0) - 12_582_912.0
}

/// The minimum. Unlike `f32::min` it is one instruction, since it need not care for NaN.
#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn fold(lanes: Lanes, join: impl Fn(f32, f32) -> f32) -> f32 {
    let four: [f32; 4] = from_fn(|i| join(join(lanes[i], lanes[i + 4]), join(lanes[i + 8], lanes[i + 12])));
    join(join(four[0], four[2]), join(four[1], four[3]))
}

#[inline(always)]
pub(super) fn sum(lanes: Lanes) -> f32 {
    fold(lanes, |a, b| a + b)
}

#[inline(always)]
fn dot(a: &Lanes, b: &Lanes) -> f32 {
    sum(from_fn(|i| a[i] * b[i]))
}
