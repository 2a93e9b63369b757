//! A cumulus: a heap of balls with smaller balls budding from them, cut flat below, and roughened by billowing noise.
//!
//! Lengths are in the unit cube. A point's *depth* is how far it is inside the cloud, and negative outside.

use glam::{UVec3, Vec3A};
use volpage_octree::Region;

use super::noise::{NoiseLattice, Random, rotated, smoothstep, travelled};

/// The centre and radius of the balls that give the outline: a wide foot, a main tower and a lesser one.
const BODY: [([f32; 3], f32); 12] = [
    ([0.50, 0.30, 0.50], 0.215),
    ([0.28, 0.27, 0.46], 0.145),
    ([0.73, 0.27, 0.54], 0.140),
    ([0.44, 0.25, 0.72], 0.135),
    ([0.57, 0.26, 0.28], 0.135),
    ([0.27, 0.22, 0.68], 0.095),
    ([0.76, 0.22, 0.33], 0.090),
    ([0.45, 0.50, 0.48], 0.165),
    ([0.49, 0.67, 0.52], 0.125),
    ([0.38, 0.62, 0.43], 0.090),
    ([0.68, 0.44, 0.57], 0.105),
    ([0.31, 0.42, 0.58], 0.090),
];
/// The height of the flat underside.
const BASE: f32 = 0.17;
/// Each octave's bumps per unit, and their height.
const OCTAVES: [(f32, f32); 4] = [(13.0, 0.022), (28.0, 0.0095), (60.0, 0.003), (125.0, 0.0009)];
/// The edge of the blocks of voxels that share a list of nearby balls.
const BLOCK: u32 = 8;

#[derive(Clone, Copy)]
struct Ball {
    centre: Vec3A,
    radius: f32,
}

impl Ball {
    #[inline]
    fn depth(&self, point: Vec3A) -> f32 {
        self.radius - self.centre.distance(point)
    }
}

pub(super) struct CloudModel {
    /// The size of a voxel.
    scale: Vec3A,
    balls: Vec<Ball>,
    lattice: NoiseLattice,
    /// The depth at which the density is full. It spans several voxels, or lighting would show their steps.
    skin: f32,
    /// The octaves whose bumps are wide enough for the voxels to show.
    octaves: &'static [(f32, f32)],
    /// The most that the octaves add to a depth.
    roughness: f32,
}

impl CloudModel {
    pub(super) fn new(dims: UVec3) -> Self {
        let mut balls = BODY.map(|(centre, radius)| Ball { centre: centre.into(), radius }).to_vec();
        let mut random = Random::new(7);
        for parent in balls.clone() {
            for _ in 0..18 {
                let outward = Vec3A::from_vec4(random.four()).normalize_or(Vec3A::Y);
                let radius = parent.radius * random.between(0.3, 0.52);
                let centre = parent.centre + outward * (parent.radius - 0.2 * radius);
                if centre.y > BASE {
                    balls.push(Ball { centre, radius });
                }
            }
        }
        let voxels = dims.max_element() as f32;
        let octaves = &OCTAVES[..OCTAVES.partition_point(|&(bumps, _)| bumps * 2.8 < voxels)];
        let skin = (4.0 / voxels).clamp(0.02, 0.08);
        let roughness = octaves.iter().map(|octave| octave.1).sum();
        Self { scale: dims.as_vec3a().recip(), balls, lattice: NoiseLattice::new(2), skin, octaves, roughness }
    }

    pub(super) fn fill(&self, seconds: f64, region: Region, voxels: &mut [u8]) {
        let drift = Vec3A::Y * travelled(seconds, 0.25, NoiseLattice::PERIOD.into());
        let mut near = Vec::new();
        for part in region.tiles(UVec3::splat(BLOCK)) {
            let constant = self.classify_block(part.min / BLOCK * BLOCK, &mut near);
            for row in part.rows() {
                let out = &mut voxels[region.index_of(row) as usize..][..part.size().x as usize];
                match constant {
                    Some(density) => out.fill(density),
                    None => (row.x..).zip(out).for_each(|(x, out)| *out = self.density(row.with_x(x), &near, drift)),
                }
            }
        }
    }

    /// The density of the whole block at `corner` if it is surely empty or full, or else the balls that matter in it.
    fn classify_block(&self, corner: UVec3, near: &mut Vec<Ball>) -> Option<u8> {
        let half = (BLOCK - 1) as f32 / 2.0;
        // A depth changes no faster than the place, so within the block it is this close to the centre's.
        let centre = (corner.as_vec3a() + 0.5 + half) * self.scale;
        let reach = (half * self.scale).length();
        let in_balls = deepest(&self.balls, centre);
        let depth = above_base(in_balls, centre);
        if depth + reach + self.roughness <= 0.0 {
            return Some(0);
        }
        if depth - reach >= self.skin {
            return Some(u8::MAX);
        }
        near.clear();
        near.extend(self.balls.iter().filter(|ball| ball.depth(centre) >= in_balls - 2.0 * reach));
        None
    }

    fn density(&self, voxel: UVec3, near: &[Ball], drift: Vec3A) -> u8 {
        let mut point = (voxel.as_vec3a() + 0.5) * self.scale;
        let mut depth = above_base(deepest(near, point), point);
        // The underside, where the vapour condenses, is calmer than the top.
        let noise_gain = 0.45 + 0.55 * smoothstep(BASE - 0.02, BASE + 0.12, point.y);
        let mut left = self.roughness;
        for &(bumps, height) in self.octaves {
            if depth >= self.skin || depth + noise_gain * left <= 0.0 {
                break;
            }
            point = rotated(point);
            depth += noise_gain * height * self.lattice.billows(point * bumps - drift);
            left -= height;
        }
        (255.0 * smoothstep(0.0, self.skin, depth) + 0.5) as u8
    }
}

#[inline]
fn deepest(balls: &[Ball], point: Vec3A) -> f32 {
    balls.iter().map(|ball| ball.depth(point)).fold(f32::MIN, |max, depth| if depth > max { depth } else { max })
}

/// The lesser of `depth` and the height above the underside, rounded off where the two are close.
#[inline]
fn above_base(depth: f32, point: Vec3A) -> f32 {
    const ROUNDING: f32 = 0.08;
    let height = point.y - BASE;
    let closeness = (ROUNDING - (depth - height).abs()).max(0.0);
    depth.min(height) - closeness * closeness / (4.0 * ROUNDING)
}
