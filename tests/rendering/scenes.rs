use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use volpage::glam::{DVec3, UVec3, Vec3, dvec3, uvec2};
use volpage::*;

/// A volume with real levels and summaries, from the stored value at each voxel's centre.
pub fn stored(info: VolumeInfo, value: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Arc<MemorySource> {
    let field = ProceduralSource::new(info, move |_, at, _| value(at) as f32).unwrap();
    Arc::new(MemorySource::from_reader(&field).unwrap())
}

pub fn small_bricks(dims: UVec3, voxel_type: VoxelType) -> VolumeInfo {
    VolumeInfo::new(dims, voxel_type).with_brick_size(BrickSize::B16)
}

/// Smooth lumps from 0 to 120, with empty space between them.
pub fn lumps(at: DVec3) -> f64 {
    let waves = (at.x / 9.0).sin() + (at.y / 7.0 + at.x / 23.0).sin() + (at.z / 11.0).cos();
    (waves * 50.0 - 30.0).max(0.0)
}

pub fn look(points: &[(f64, [f32; 3], f32)]) -> Look {
    let points = points.iter().map(|&(value, colour, opacity)| ControlPoint::new(value, colour, opacity));
    Look::new(TransferFunction::new(points).unwrap())
}

pub fn lumps_look() -> Look {
    look(&[(10.0, [0.0, 0.2, 1.0], 0.0), (60.0, [0.2, 1.0, 0.2], 0.04), (120.0, [1.0, 0.3, 0.0], 0.1)])
}

pub fn fog(opacity: f32) -> Look {
    Look::new(TransferFunction::new([ControlPoint::new(0.0, Vec3::ONE, opacity)]).unwrap())
}

pub fn perspective(eye: DVec3, target: DVec3, side: u32) -> View {
    let camera = Camera::look_at(eye, target, DVec3::Y, Projection::Perspective { fov_degrees: 50.0 });
    View::new(camera.unwrap(), uvec2(side, side))
}

/// Looks along -z, with x to the right and y up.
pub fn from_the_front(eye: DVec3, height: f64, side: u32) -> View {
    let camera = Camera::look_at(eye, eye - DVec3::Z, DVec3::Y, Projection::Orthographic { height });
    View::new(camera.unwrap(), uvec2(side, side))
}

/// All of a volume at level 0.
pub fn overview(source: &dyn BrickSource, side: u32) -> View {
    let info = source.info();
    let lens = Projection::Perspective { fov_degrees: 40.0 };
    let camera = Camera::framing(&info.corners(), dvec3(0.6, 0.4, 1.0), DVec3::Y, lens, uvec2(side, side));
    View::new(camera.unwrap(), uvec2(side, side)).with_detail(Detail::Level(0))
}

pub fn on_cpu(source: &dyn BrickSource, view: &View, look: &Look) -> Image {
    CpuRenderer::new(source, Layer::FIRST, 256 << 20).unwrap().render(view, look).unwrap()
}

/// A source that lists its reads, and fails those of `broken` after filling the buffer with wrong voxels.
pub struct Watched {
    source: Arc<MemorySource>,
    pub reads: Mutex<Vec<BrickId>>,
    pub broken: Mutex<HashSet<BrickId>>,
}

impl Watched {
    pub fn new(source: Arc<MemorySource>) -> Arc<Self> {
        Arc::new(Self { source, reads: Mutex::default(), broken: Mutex::default() })
    }

    pub fn take_reads(&self) -> Vec<BrickId> {
        std::mem::take(&mut self.reads.lock().unwrap())
    }
}

impl BrickSource for Watched {
    fn info(&self) -> &VolumeInfo {
        self.source.info()
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.reads.lock().unwrap().push(brick);
        if self.broken.lock().unwrap().contains(&brick) {
            voxels.fill(255);
            return Err(SourceError::new(SourceErrorKind::Damaged, "watched", brick));
        }
        self.source.read(layer, brick, voxels)
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.source.summary(layer, brick)
    }
}
