//! BC1, BC2 and BC4 blocks: PVTC, E-PVTC (Valverde, sections 4.2.2 and 4.2.5), and single frames.

use std::array::from_fn;
use std::sync::LazyLock;

use super::line::{ALL, FittedLine, Lanes, LineFormat, PBit, Subset, greater, lesser, round, sum, widened};
use crate::vectorised;

const FOUR_COLOURS: LineFormat<3> = LineFormat { steps: 4, bits: [5, 6, 5], p_bit: PBit::Absent };
const THREE_COLOURS: LineFormat<3> = LineFormat { steps: 3, ..FOUR_COLOURS };
const EIGHT_VALUES: LineFormat<1> = LineFormat { steps: 8, bits: [8], p_bit: PBit::Absent };
const SIX_VALUES: LineFormat<1> = LineFormat { steps: 6, ..EIGHT_VALUES };

/// The correction code that changes nothing. The others add from -7 to 8.
pub(super) const NO_CORRECTION: u8 = 7;

/// BC1 and BC4 have a second mode, with a shorter line and an index for exact zeros, which suits the edge of a plume.
/// Gives its line and which texels are on it, if it beats `plain`.
fn beside_zeros<const C: usize>(
    points: &[Lanes; C],
    plain: &FittedLine<C>,
    format: LineFormat<C>,
) -> Option<(FittedLine<C>, Lanes)> {
    let as_zero: Lanes = from_fn(|i| points.iter().map(|frame| frame[i] * frame[i]).sum());
    let mask = from_fn(|i| if as_zero[i] > plain.errors[i] + plain.error / 4.0 { 1.0 } else { 0.0 });
    let line = (mask != ALL).then(|| Subset::new(points, mask).fit(format))?;
    (line.error + sum(from_fn(|i| as_zero[i] * (1.0 - mask[i]))) < plain.error).then_some((line, mask))
}

/// Joins fields of `bits` each, the first lowest.
fn joined(fields: [u8; 16], bits: usize) -> u64 {
    fields.iter().rev().fold(0, |all, &field| (all << bits) | u64::from(field))
}

fn rgb565([r, g, b]: [u8; 3]) -> u16 {
    (u16::from(r >> 3) << 11) | (u16::from(g >> 2) << 5) | u16::from(b >> 3)
}

fn colour_block(endpoints: [[u8; 3]; 2], indices: [u8; 16]) -> u64 {
    u64::from(rgb565(endpoints[0])) | (u64::from(rgb565(endpoints[1])) << 16) | (joined(indices, 2) << 32)
}

/// Writes a four-colour block. The greater endpoint comes first, and equal endpoints use index 0 alone. A GPU ignores
/// that order in BC2 and some decoders do not, and so all agree.
fn four_colour_block(endpoints: [[u8; 3]; 2], places: [u8; 16]) -> u64 {
    match rgb565(endpoints[0]).cmp(&rgb565(endpoints[1])) {
        std::cmp::Ordering::Greater => colour_block(endpoints, places.map(|place| [0, 2, 3, 1][usize::from(place)])),
        std::cmp::Ordering::Less => four_colour_block([endpoints[1], endpoints[0]], places.map(|place| 3 - place)),
        std::cmp::Ordering::Equal => colour_block(endpoints, [0; 16]),
    }
}

pub(super) fn pvtc(points: &[Lanes; 3]) -> u64 {
    let plain = Subset::new(points, ALL).fit(FOUR_COLOURS);
    let Some((mut line, mask)) = beside_zeros(points, &plain, THREE_COLOURS) else {
        return four_colour_block(plain.endpoints, plain.indices());
    };
    if rgb565(line.endpoints[0]) > rgb565(line.endpoints[1]) {
        line = line.reversed(3);
    }
    let places = line.indices();
    colour_block(line.endpoints, from_fn(|i| if mask[i] > 0.0 { [0, 2, 1][usize::from(places[i])] } else { 3 }))
}

/// A PVTC block that has one code throughout, and that code: the nearest to `code` that all three channels can hold.
pub(super) fn flat_pvtc(code: u8) -> (u64, u8) {
    static FLAT: LazyLock<[(u64, u8); 256]> = LazyLock::new(|| {
        // Close endpoints come first, since GPUs differ a little in where a third of the way is.
        let endpoints_for = |code: u8, bits: u8| {
            let pairs = [0, 1, -1, 2, -2, 3, -3, 4, -4]
                .into_iter()
                .flat_map(|gap| (0..1 << bits).map(move |a: i32| [a, a + gap]));
            let pairs = pairs.filter(|pair| (0..1 << bits).contains(&pair[1]));
            let mut pairs = pairs.map(|pair| pair.map(|end| widened(end as u8, bits)));
            pairs.find(|&[a, b]| (2 * u32::from(a) + u32::from(b)) / 3 == u32::from(code))
        };
        let block = |code: u8| {
            let outer = endpoints_for(code, 5)?;
            let middle = endpoints_for(code, 6)?;
            Some((four_colour_block([0, 1].map(|end| [outer[end], middle[end], outer[end]]), [1; 16]), code))
        };
        let exact: Vec<_> = (0..=255).filter_map(block).collect();
        from_fn(|code| *exact.iter().min_by_key(|flat| flat.1.abs_diff(code as u8)).expect("0 is exact"))
    });
    FLAT[usize::from(code)]
}

/// An E-PVTC block in which each texel has the colour and the correction that suit it best together.
struct CorrectedBlock {
    endpoints: [[u8; 3]; 2],
    places: Lanes,
    corrections: Lanes,
    error: f32,
}

impl CorrectedBlock {
    #[inline(always)]
    fn new(points: &[Lanes; 3], endpoints: [[u8; 3]; 2]) -> Self {
        let mut places = [0.0; 16];
        let mut corrections = [0.0; 16];
        let mut errors = [f32::INFINITY; 16];
        for place in 0..4 {
            let colour: [f32; 3] = from_fn(|c| {
                f32::from(((3 - place) * u16::from(endpoints[0][c]) + place * u16::from(endpoints[1][c])) / 3)
            });
            // A GPU adds the correction after it has filtered, so no sum may need clamping.
            let least = greater(-7.0, -colour.into_iter().fold(255.0, lesser));
            let most = lesser(8.0, 255.0 - colour.into_iter().fold(0.0, greater));
            for i in 0..16 {
                let misses: [f32; 3] = from_fn(|c| points[c][i] - colour[c]);
                // The thesis's equation 4.4.
                let correction = lesser(greater(round(misses.iter().sum::<f32>() / 3.0), least), most);
                let error = misses.iter().map(|miss| (miss - correction) * (miss - correction)).sum();
                if error < errors[i] {
                    places[i] = place.into();
                    corrections[i] = correction;
                    errors[i] = error;
                }
            }
        }
        Self { endpoints, places, corrections, error: sum(errors) }
    }
}

fn corrected_block(colours: u64, corrections: Lanes) -> u128 {
    let codes = corrections.map(|correction| (correction + f32::from(NO_CORRECTION)) as u8);
    u128::from(joined(codes, 4)) | (u128::from(colours) << 64)
}

/// Encodes an E-PVTC block. The line is fitted again to what the corrections leave, which the thesis's driver could not
/// do.
pub(super) fn epvtc(points: &[Lanes; 3]) -> u128 {
    let fitted = |left: &[Lanes; 3]| {
        let endpoints = Subset::new(left, ALL).fit(FOUR_COLOURS).endpoints;
        vectorised!(CorrectedBlock::new(points, endpoints))
    };
    let first = fitted(points);
    let second = fitted(&points.map(|frame| from_fn(|i| frame[i] - first.corrections[i])));
    let best = if second.error < first.error { second } else { first };
    corrected_block(four_colour_block(best.endpoints, best.places.map(|place| place as u8)), best.corrections)
}

pub(super) fn flat_epvtc(code: u8) -> u128 {
    let (colours, held) = flat_pvtc(code);
    corrected_block(colours, [f32::from(code) - f32::from(held); 16])
}

/// Writes a BC4 block, in which indices 0 and 1 are the endpoints, and the others lie between them.
fn value_block(line: &FittedLine<1>, steps: u8, mask: Lanes) -> u64 {
    let index = |place: u8| if place == steps - 1 { 1 } else { place + u8::from(place > 0) };
    let places = line.indices();
    let indices = from_fn(|i| if mask[i] > 0.0 { index(places[i]) } else { 6 });
    u64::from(line.endpoints[0][0]) | (u64::from(line.endpoints[1][0]) << 8) | (joined(indices, 3) << 16)
}

pub(super) fn bc4(points: &[Lanes; 1]) -> u64 {
    let plain = Subset::new(points, ALL).fit(EIGHT_VALUES);
    // The order of the endpoints chooses the mode. Where they are equal, every index is 0.
    match beside_zeros(points, &plain, SIX_VALUES) {
        Some((line, mask)) => {
            value_block(&if line.endpoints[0] > line.endpoints[1] { line.reversed(6) } else { line }, 6, mask)
        }
        None => value_block(&if plain.endpoints[0] < plain.endpoints[1] { plain.reversed(8) } else { plain }, 8, ALL),
    }
}
