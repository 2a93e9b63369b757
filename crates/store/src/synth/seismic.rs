//! One seismic trace, looked up at a depth that folds and faults displace.
//!
//! Benchmarks build many gigabytes of it. All that is costly is worked out once for a column along z, and a voxel
//! takes a few vectorised sums, one look-up and a quarter of a hash.

use glam::{UVec3, Vec3};
use volpage_octree::Region;

use super::noise::{ROUND, Random, fast_sine, hash, travelled};

/// The trace repeats after this many samples, which span twice the volume's depth. Any `u16` is an index.
const TRACE_SAMPLES: usize = 1 << 16;
/// The columns that are worked on at once.
const RUN: usize = 256;

/// A plane, and how far the layers have slipped on the side that its normal points to.
struct FaultPlane {
    normal: Vec3,
    offset: f32,
    throw: f32,
}

const FAULTS: [FaultPlane; 4] = [
    FaultPlane { normal: Vec3::new(1.0, 0.25, -0.35), offset: 0.2, throw: -0.035 },
    FaultPlane { normal: Vec3::new(1.0, -0.15, 0.3), offset: 0.85, throw: 0.05 },
    FaultPlane { normal: Vec3::new(0.3, 1.0, 0.4), offset: 0.7, throw: 0.028 },
    FaultPlane { normal: Vec3::new(-0.2, 1.0, -0.25), offset: 0.58, throw: -0.02 },
];

pub(super) struct SeismicModel {
    dims: UVec3,
    /// The seismic trace. It keeps clear of 0 and 255 by more than the noise.
    trace: Vec<u8>,
}

/// What does not change along z, for a run of columns along x.
struct ColumnRun {
    /// How far the layers are folded down.
    fold: [f32; RUN],
    /// The distance from each fault at z = 0.
    sides: [[i16; RUN]; FAULTS.len()],
    /// The least and greatest distance from each fault.
    side_ranges: [[i16; 2]; FAULTS.len()],
}

impl SeismicModel {
    pub(super) fn new(dims: UVec3) -> Self {
        // A shallow volume gets fewer layers, so that each is still several voxels thick.
        let layers = (dims.z / 4).clamp(8, 112) as usize;
        let spacing = TRACE_SAMPLES / layers;
        let mut random = Random::new(1);
        let mut echoes = vec![0.0; TRACE_SAMPLES];
        for layer in 0..layers {
            let start = layer * spacing + random.between(0.0, 0.6 * spacing as f32) as usize;
            let length = spacing as f32 * random.between(1.6, 3.0);
            let loudness = random.between(0.0, 1.0);
            let strength = (22.0 + 72.0 * loudness * loudness).copysign(random.between(-1.0, 1.0));
            for i in 0..length as usize {
                // A peak between two troughs, like a Ricker wavelet.
                let along = i as f32 / length;
                echoes[(start + i) % TRACE_SAMPLES] += strength * fast_sine(along / 2.0) * fast_sine(1.5 * along);
            }
        }
        Self { dims, trace: echoes.iter().map(|echo| (128.5 + echo.clamp(-112.0, 112.0)) as u8).collect() }
    }

    pub(super) fn fill(&self, seconds: f64, region: Region, voxels: &mut [u8]) {
        let drift = travelled(seconds, 0.01, 1.0);
        for run in region.tiles(UVec3::new(RUN as u32, 1, region.max.z)) {
            let columns = self.columns(run, drift);
            for row in run.rows() {
                self.fill_row(&columns, row, &mut voxels[region.index_of(row) as usize..][..run.size().x as usize]);
            }
        }
    }

    fn columns(&self, run: Region, drift: f32) -> ColumnRun {
        let mut columns = ColumnRun { fold: [0.0; RUN], sides: [[0; RUN]; _], side_ranges: [[0; 2]; _] };
        let scale = self.dims.as_vec3().recip();
        let y = (run.min.y as f32 + 0.5) * scale.y;
        let length = run.size().x as usize;
        let xs = || (run.min.x as i32..).map(|x| (x as f32 + 0.5) * scale.x);
        let bends = &mut [0.0; RUN][..length];
        for ((bend, fold), x) in bends.iter_mut().zip(&mut columns.fold).zip(xs()) {
            *bend = fast_sine(0.9 * y - 0.5 * x + 0.1);
            let ripple = fast_sine(2.9 * x - 1.7 * y + 0.2 * *bend + drift);
            let dome = fast_sine(1.1 * x + 0.35 * y + 0.12 * *bend + drift);
            *fold = 0.05 * dome + 0.035 * *bend + 0.009 * ripple + 0.003 * fast_sine(4.3 * x + 5.9 * y);
        }
        for ((sides, range), fault) in columns.sides.iter_mut().zip(&mut columns.side_ranges).zip(&FAULTS) {
            for ((side, bend), x) in sides.iter_mut().zip(&*bends).zip(xs()) {
                *side = side_code(fault.normal.x * x + fault.normal.y * y + 0.015 * bend - fault.offset);
            }
            *range =
                sides[..length].iter().fold([i16::MAX, i16::MIN], |[min, max], &side| [min.min(side), max.max(side)]);
        }
        columns
    }

    /// One short loop for each stage, so that all but the look-up vectorise.
    fn fill_row(&self, columns: &ColumnRun, row: UVec3, voxels: &mut [u8]) {
        const SAMPLES_DEEP: f32 = (TRACE_SAMPLES / 2) as f32;
        let z = (row.z as f32 + 0.5) / self.dims.z as f32;
        // Deep layers are older, and have been folded further.
        let folding = (0.35 + z) * SAMPLES_DEEP;
        let samples = &mut [0u16; RUN][..voxels.len()];
        for (sample, fold) in samples.iter_mut().zip(&columns.fold) {
            *sample = (z * SAMPLES_DEEP + ROUND + folding * fold).to_bits() as u16;
        }
        // In a large volume a fault seldom crosses the run, and all of it slips or none.
        for ((sides, &[min, max]), fault) in columns.sides.iter().zip(&columns.side_ranges).zip(&FAULTS) {
            let plane = side_code(-fault.normal.z * z);
            let throw = (fault.throw * SAMPLES_DEEP) as i16;
            if min > plane {
                samples.iter_mut().for_each(|sample| *sample = sample.wrapping_add_signed(throw));
            } else if max > plane {
                for (sample, &side) in samples.iter_mut().zip(sides) {
                    *sample = sample.wrapping_add_signed(throw * i16::from(side > plane));
                }
            }
        }
        let trace = &self.trace[..TRACE_SAMPLES];
        for (voxel, &sample) in voxels.iter_mut().zip(&*samples) {
            *voxel = trace[usize::from(sample)];
        }
        add_noise(row, voxels);
    }
}

/// Adds -15 to 15. That is over four bits of entropy, which no compressor can take out however smooth the layers are.
fn add_noise(row: UVec3, voxels: &mut [u8]) {
    let mut words = [[0u8; 4]; RUN / 4];
    let skipped = row.x as usize % 4;
    let first_key = hash(hash(row.z).wrapping_add(row.y)).wrapping_add(row.x / 4);
    for (i, word) in words[..(skipped + voxels.len()).div_ceil(4)].iter_mut().enumerate() {
        *word = hash(first_key.wrapping_add(i as u32)).to_le_bytes();
    }
    for (voxel, bits) in voxels.iter_mut().zip(&words.as_flattened()[skipped..]) {
        *voxel = voxel.wrapping_add(bits & 15).wrapping_sub(bits >> 4);
    }
}

/// A distance from -2 to 2 in fixed point, in which twice as many compare at once.
#[inline(always)]
fn side_code(distance: f32) -> i16 {
    (distance * 16384.0 + ROUND).to_bits() as i16
}
