//! BC7's partitions of a block into subsets, and a quick estimate of which suit a block.

use std::array::from_fn;

use super::line::{Lanes, greater};

/// For each of the format's 64 partitions, one subset: a bit for each of its texels, and its *anchor*, the texel whose
/// index is stored without its highest bit. The first subset is what the others leave, and its anchor is texel 0.
type SubsetTable = [(u16, u8); 64];

#[rustfmt::skip]
const SECOND_OF_TWO: SubsetTable = [
    (0xcccc, 15), (0x8888, 15), (0xeeee, 15), (0xecc8, 15), (0xc880, 15), (0xfeec, 15), (0xfec8, 15), (0xec80, 15),
    (0xc800, 15), (0xffec, 15), (0xfe80, 15), (0xe800, 15), (0xffe8, 15), (0xff00, 15), (0xfff0, 15), (0xf000, 15),
    (0xf710, 15), (0x008e,  2), (0x7100,  8), (0x08ce,  2), (0x008c,  2), (0x7310,  8), (0x3100,  8), (0x8cce, 15),
    (0x088c,  2), (0x3110,  8), (0x6666,  2), (0x366c,  2), (0x17e8,  8), (0x0ff0,  8), (0x718e,  2), (0x399c,  2),
    (0xaaaa, 15), (0xf0f0, 15), (0x5a5a,  6), (0x33cc,  8), (0x3c3c,  2), (0x55aa,  8), (0x9696, 15), (0xa55a, 15),
    (0x73ce,  2), (0x13c8,  8), (0x324c,  2), (0x3bdc,  2), (0x6996,  2), (0xc33c, 15), (0x9966, 15), (0x0660,  6),
    (0x0272,  6), (0x04e4,  2), (0x4e40,  6), (0x2720,  8), (0xc936, 15), (0x936c, 15), (0x39c6,  2), (0x639c,  2),
    (0x9336, 15), (0x9cc6, 15), (0x817e, 15), (0xe718, 15), (0xccf0, 15), (0x0fcc,  2), (0x7744,  2), (0xee22, 15),
];
#[rustfmt::skip]
const SECOND_OF_THREE: SubsetTable = [
    (0x08cc,  3), (0x8cc8,  3), (0xcc80, 15), (0xec00, 15), (0x3300,  8), (0x00cc,  3), (0xff00, 15), (0xcccc, 15),
    (0x0f00,  8), (0x0ff0,  8), (0x00f0,  6), (0x4444,  6), (0x6666,  6), (0x2222,  5), (0x136c,  3), (0x008c,  3),
    (0x36c8,  3), (0x08ce,  3), (0x3330,  8), (0xf000, 15), (0x00ee,  3), (0x8888,  3), (0x22c0,  6), (0x4430, 10),
    (0x0c22,  5), (0x0344,  8), (0x6996,  8), (0x9960,  6), (0x0330,  8), (0x0066,  5), (0xc22c, 15), (0x8c00, 15),
    (0x1300,  8), (0xc400, 15), (0x004c,  3), (0x2222,  5), (0x00f0,  6), (0x2492, 10), (0x2942,  8), (0xc30c, 15),
    (0xc03c, 15), (0x00aa,  3), (0xaa00, 15), (0x3030,  5), (0xc0c0, 15), (0x9090, 15), (0xa00a, 15), (0xaaa0, 15),
    (0x0aaa,  3), (0xe0e0, 15), (0x7070,  5), (0x6660,  5), (0x0ee0,  5), (0x0770,  8), (0x0666,  5), (0x6600, 10),
    (0x0066,  5), (0x0cc0, 10), (0x0330,  8), (0x6000, 13), (0x8080, 15), (0x1010, 12), (0x000a,  3), (0x08ce,  3),
];
#[rustfmt::skip]
const THIRD_OF_THREE: SubsetTable = [
    (0xf600, 15), (0x7300,  8), (0x3310,  8), (0x00ce,  3), (0xcc00, 15), (0xcc00, 15), (0x00cc,  3), (0x3300,  8),
    (0xf000, 15), (0xf000, 15), (0xff00, 15), (0x8888, 15), (0x8888, 15), (0xcccc, 15), (0xec80, 15), (0x7310,  8),
    (0xc800, 15), (0x3100,  8), (0xccc0, 15), (0x0ccc,  3), (0xee00, 15), (0x7700,  8), (0xcc00, 15), (0x3300,  8),
    (0x00cc,  3), (0xfc88, 15), (0x0660,  6), (0x6600, 10), (0xc88c, 15), (0xf900, 15), (0x0cc0, 10), (0x7310,  8),
    (0xec80, 15), (0x08ce,  3), (0xec80, 15), (0x4444, 10), (0x0f00, 10), (0x4924,  8), (0x4294,  9), (0x0c30, 10),
    (0x03c0,  6), (0xff00, 15), (0x5500,  8), (0xcccc, 15), (0x0c0c,  3), (0x6666,  6), (0x0ff0,  6), (0x5550,  8),
    (0xf000, 15), (0x0e0e,  3), (0x8888, 15), (0x9990, 15), (0xe00e, 15), (0x8888, 15), (0xf000, 15), (0x9900, 15),
    (0xff00, 15), (0xc00c, 15), (0xcccc, 15), (0x9000, 15), (0x0808,  3), (0xeeee, 15), (0xfff0, 15), (0x7310,  8),
];

/// The texels and the anchor of each of a partition's `N` subsets.
pub(super) fn subsets<const N: usize>(partition: usize) -> [(u16, u8); N] {
    let later = if N == 2 {
        [SECOND_OF_TWO[partition], (0, 0)]
    } else {
        [SECOND_OF_THREE[partition], THIRD_OF_THREE[partition]]
    };
    from_fn(|subset| if subset == 0 { (!(later[0].0 | later[1].0), 0) } else { later[subset - 1] })
}

/// The count of some points, the sums of their coordinates, and the sums of the products of those.
type Moments = [f32; 10];

/// What each partition into two subsets, and each into three, would roughly cost. Here the partitions are the lanes.
pub(super) fn expected_errors(points: &[Lanes; 3]) -> [[f32; 64]; 2] {
    static INSIDE: [[[f32; 64]; 16]; 3] = [inside(SECOND_OF_TWO), inside(SECOND_OF_THREE), inside(THIRD_OF_THREE)];
    let texels: [Moments; 16] = from_fn(|i| {
        let [x, y, z] = from_fn(|c| points[c][i] - points[c][0]);
        [1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z]
    });
    let whole: Moments = from_fn(|moment| texels.iter().map(|texel| texel[moment]).sum());
    let [half, second, third] = INSIDE.each_ref().map(|inside| {
        let mut sums = [[0.0; 64]; 10];
        for (moment, sums) in sums.iter_mut().enumerate() {
            for (texel, inside) in texels.iter().zip(inside) {
                sums.iter_mut().zip(inside).for_each(|(sum, inside)| *sum += texel[moment] * inside);
            }
        }
        sums
    });
    let [mut in_two, mut in_three] = [[0.0; 64]; 2];
    for p in 0..64 {
        in_two[p] = off_line(from_fn(|m| half[m][p])) + off_line(from_fn(|m| whole[m] - half[m][p]));
        in_three[p] = off_line(from_fn(|m| second[m][p]))
            + off_line(from_fn(|m| third[m][p]))
            + off_line(from_fn(|m| whole[m] - second[m][p] - third[m][p]));
    }
    [in_two, in_three]
}

const fn inside(subsets: SubsetTable) -> [[f32; 64]; 16] {
    let mut table = [[0.0; 64]; 16];
    let mut at = 0;
    while at < 16 * 64 {
        table[at / 64][at % 64] = ((subsets[at % 64].0 >> (at / 64)) & 1) as f32;
        at += 1;
    }
    table
}

/// The points' squared distance from their principal axis, and what rounding to indices adds along it.
#[inline(always)]
fn off_line([count, x, y, z, xx, yy, zz, xy, xz, yz]: Moments) -> f32 {
    let per = count.recip();
    let [xx, yy, zz] = [xx - x * x * per, yy - y * y * per, zz - z * z * per];
    let [xy, xz, yz] = [xy - x * y * per, xz - x * z * per, yz - y * z * per];
    // The eigenvalues' sum and the sum of their products in pairs give the largest, if the least is small.
    let trace = xx + yy + zz;
    let pairs = xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz;
    trace - 0.99 * 0.5 * (trace + greater(trace * trace - 4.0 * pairs, 0.0).sqrt())
}

/// The first partition with the least of `errors`.
pub(super) fn likeliest(errors: &[f32]) -> usize {
    (0..errors.len()).fold(0, |best, partition| if errors[partition] < errors[best] { partition } else { best })
}
