//! The random numbers, waves and noise that the synthetic volumes are made of.

use glam::{Vec3A, Vec4};

/// Scrambles the bits of `key`. No two keys give the same result.
#[inline(always)]
pub(super) fn hash(key: u32) -> u32 {
    let key = (key ^ (key >> 16)).wrapping_mul(0x9E37_79B1);
    let key = (key ^ (key >> 15)).wrapping_mul(0x85EB_CA77);
    key ^ (key >> 16)
}

/// A fixed sequence of random numbers.
pub(super) struct Random(u32);

impl Random {
    pub(super) fn new(seed: u32) -> Self {
        Self(hash(seed))
    }

    pub(super) fn between(&mut self, low: f32, high: f32) -> f32 {
        self.0 = self.0.wrapping_add(1);
        low + (high - low) * (hash(self.0) >> 8) as f32 / (1 << 24) as f32
    }

    /// Four numbers, each from -1 to 1.
    pub(super) fn four(&mut self) -> Vec4 {
        Vec4::from_array(std::array::from_fn(|_| self.between(-1.0, 1.0)))
    }
}

/// Adding this to a number below 2^22 rounds it, and leaves the integer in the sum's low bits. Unlike a cast or a
/// call, that vectorises on every processor.
pub(super) const ROUND: f32 = 12_582_912.0;

/// The sine of `turns` whole turns, to about a thousandth.
#[inline(always)]
pub(super) fn fast_sine(turns: f32) -> f32 {
    let phase = turns - ((turns + ROUND) - ROUND);
    let parabola = 8.0 * phase * (1.0 - 2.0 * phase.abs());
    parabola * (0.775 + 0.225 * parabola.abs())
}

/// Rises smoothly from 0 at `from` to 1 at `to`, which may be the lower of the two.
#[inline(always)]
pub(super) fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let share = ((value - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// How far something has gone at `speed`, less whole periods, so that late frames keep their precision.
pub(super) fn travelled(seconds: f64, speed: f64, period: f64) -> f32 {
    (seconds * speed % period) as f32
}

/// Turns a point about a skew axis, so that one octave's lattice does not line up with the next one's.
#[inline(always)]
pub(super) fn rotated(point: Vec3A) -> Vec3A {
    Vec3A::new(0.0, 0.8, 0.6) * point.x
        + Vec3A::new(-0.8, 0.36, -0.48) * point.y
        + Vec3A::new(-0.6, -0.48, 0.64) * point.z
}

/// Four random numbers at each integer point of space, repeating along every axis.
pub(super) struct NoiseLattice(Vec<Vec4>);

impl NoiseLattice {
    pub(super) const PERIOD: u32 = 16;

    pub(super) fn new(seed: u32) -> Self {
        let mut random = Random::new(seed);
        Self((0..Self::PERIOD.pow(3)).map(|_| random.four()).collect())
    }

    /// Four independent smooth noises, each from -1 to 1.
    #[inline(always)]
    pub(super) fn smooth(&self, point: Vec3A) -> Vec4 {
        let ([a, b, c, d, e, f, g, h], within) = self.cell(point);
        let [x, y, z] = (within * within * (3.0 - 2.0 * within)).to_array();
        a.lerp(b, x).lerp(c.lerp(d, x), y).lerp(e.lerp(f, x).lerp(g.lerp(h, x), y), z)
    }

    /// Round bumps from 0 to 1 that meet in creases: one about each point of the lattice, moved and sized at random.
    #[inline]
    pub(super) fn billows(&self, point: Vec3A) -> f32 {
        // A bump ends within one unit of its point along each axis, so a cell's own corners are all that reach it.
        const JITTER: f32 = 0.27;
        const RADIUS: f32 = 1.0 - JITTER;
        let (corners, within) = self.cell(point);
        let mut nearest = RADIUS * RADIUS;
        for (i, random) in corners.into_iter().enumerate() {
            let corner = Vec3A::new((i & 1) as f32, (i >> 1 & 1) as f32, (i >> 2) as f32);
            let sunk = 0.08 * (random.w + 1.0);
            let distance = within.distance_squared(corner + Vec3A::from_vec4(random) * JITTER) + sunk;
            nearest = if distance < nearest { distance } else { nearest };
        }
        1.0 - nearest / (RADIUS * RADIUS)
    }

    /// The corners of the cell that holds `point`, x fastest, and the point's place in that cell.
    #[inline(always)]
    fn cell(&self, point: Vec3A) -> ([Vec4; 8], Vec3A) {
        const N: u32 = NoiseLattice::PERIOD;
        let rounded = (point - 0.5) + ROUND;
        let [x, y, z] = rounded.to_array().map(f32::to_bits);
        let at = |dx: u32, dy: u32, dz: u32| self.0[(((z + dz) % N * N + (y + dy) % N) * N + (x + dx) % N) as usize];
        let corners =
            [at(0, 0, 0), at(1, 0, 0), at(0, 1, 0), at(1, 1, 0), at(0, 0, 1), at(1, 0, 1), at(0, 1, 1), at(1, 1, 1)];
        (corners, point - (rounded - ROUND))
    }
}
