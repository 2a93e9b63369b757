//! A plume: a column that sways and widens as it rises, torn by noise that climbs and turns with it.
//!
//! Nothing is simulated, so any frame costs the same and needs no other. Lengths are in the unit cube.

use glam::{UVec3, Vec2, Vec3A, Vec4};
use volpage_octree::Region;

use super::noise::{NoiseLattice, fast_sine, smoothstep, travelled};

/// Each octave's cells per unit, its weight, and how fast it climbs in units a second.
const OCTAVES: [(f32, f32, f64); 4] = [(7.0, 1.0, 0.36), (15.0, 0.6, 0.42), (31.0, 0.34, 0.47), (64.0, 0.17, 0.5)];
/// The plume ends this many of its radii from its axis, however it is torn.
const REACH: f32 = 1.9;

pub(super) struct FireModel {
    /// The size of a voxel.
    scale: Vec3A,
    lattice: NoiseLattice,
}

/// The plume at one height and moment.
struct PlumeSection {
    height: f32,
    axis: Vec2,
    radius: f32,
    /// The cosine and sine of how far the plume has turned.
    swirl: Vec2,
    /// Where the section cuts each octave's lattice.
    planes: [f32; OCTAVES.len()],
}

impl PlumeSection {
    fn new(height: f32, seconds: f64) -> Self {
        let turns = |speed| travelled(seconds, speed, 1.0);
        let sway = Vec2::new(fast_sine(1.1 * height - turns(0.37)), fast_sine(0.8 * height - turns(0.29) + 0.3));
        let angle = 0.55 * height - turns(0.16);
        // The noise is drawn out near the source, which makes tongues there and round puffs higher up.
        let climbed = height * (0.4 + 0.35 * height);
        Self {
            height,
            axis: 0.5 + 0.05 * height * sway,
            radius: 0.115 + 0.11 * height * height,
            swirl: Vec2::new(fast_sine(angle + 0.25), fast_sine(angle)),
            planes: OCTAVES.map(|(cells, _, speed)| {
                cells * climbed - travelled(seconds, 0.7 * speed * f64::from(cells), NoiseLattice::PERIOD.into())
            }),
        }
    }
}

impl FireModel {
    pub(super) const CHANNELS: [&str; 2] = ["density", "flame"];

    pub(super) fn new(dims: UVec3) -> Self {
        Self { scale: dims.as_vec3a().recip(), lattice: NoiseLattice::new(3) }
    }

    pub(super) fn fill(&self, seconds: f64, channel: u32, region: Region, voxels: &mut [u8]) {
        let field = if channel == 0 { smoke } else { flame };
        for slice in region.tiles(region.max.with_y(1)) {
            let section = PlumeSection::new((slice.min.y as f32 + 0.5) * self.scale.y, seconds);
            for row in slice.rows() {
                let out = &mut voxels[region.index_of(row) as usize..][..slice.size().x as usize];
                for (x, out) in (row.x..).zip(out) {
                    let point = (row.with_x(x).as_vec3a() + 0.5) * self.scale;
                    *out = (255.0 * self.value(&section, Vec2::new(point.x, point.z), field) + 0.5) as u8;
                }
            }
        }
    }

    fn value(&self, section: &PlumeSection, point: Vec2, field: fn(f32, f32, Vec4) -> f32) -> f32 {
        let &PlumeSection { height, axis, radius, swirl, planes } = section;
        let from_axis = (point - axis) / radius;
        if from_axis.length_squared() >= REACH * REACH {
            return 0.0;
        }
        let rotated = swirl.rotate(point - axis);
        let octave = |i: usize, push: Vec3A| {
            let (cells, weight, _) = OCTAVES[i];
            weight * self.lattice.smooth(Vec3A::new(cells * rotated.x, planes[i], cells * rotated.y) + push)
        };
        // The coarsest octave pushes the others about, which curls the fine detail round it.
        let coarse = octave(0, Vec3A::ZERO);
        let push = Vec3A::from_vec4(coarse);
        let noise = coarse + octave(1, push) + octave(2, 1.5 * push) + octave(3, 2.0 * push);
        let torn = rotated / radius + (0.25 + 0.45 * smoothstep(0.0, 0.5, height)) * Vec2::new(noise.x, noise.z);
        let inside = smoothstep(REACH, 0.75 * REACH, from_axis.length()) * smoothstep(0.02, 0.08, height);
        inside * field(height, torn.length(), noise)
    }
}

/// The smoke's density. `distance` is from the torn axis, in radii.
fn smoke(height: f32, distance: f32, noise: Vec4) -> f32 {
    let thickness = smoothstep(1.15, 0.55, distance + 0.25 * noise.y) * (0.2 + 0.8 * smoothstep(-0.7, 0.7, noise.w));
    // Smoke gathers as the flame dies, and thins out below the top of the volume.
    thickness
        * (0.15 + 0.85 * smoothstep(0.15, 0.6, height))
        * smoothstep(0.98, 0.9, height)
        * smoothstep(0.95, 0.7, height + 0.1 * noise.y)
}

fn flame(height: f32, distance: f32, noise: Vec4) -> f32 {
    let heat = 1.0 - 0.8 * distance * distance - height * (1.45 + 0.75 * noise.w) + 0.12 * noise.y;
    smoothstep(0.0, 0.9, heat) * smoothstep(0.85, 0.6, height)
}
