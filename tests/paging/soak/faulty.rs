use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use volpage::glam::UVec3;
use volpage::*;

use crate::source::{TaggedSource, hash};

/// A [`TaggedSource`] volume for each frame, whose reads and summaries fail, panic or stall on request.
pub struct FaultySource {
    info: VolumeInfo,
    pub frames: Vec<Arc<TaggedSource>>,
    fault_percent: AtomicU64,
    calls: AtomicU64,
}

impl FaultySource {
    pub fn new(dims: UVec3, voxel_type: VoxelType, frames: u32, seed: u64) -> Arc<Self> {
        let tagged: Vec<_> =
            (0..frames).map(|frame| TaggedSource::new(dims, voxel_type, hash((seed, frame)))).collect();
        let mut info = tagged[0].info().clone();
        info.frames = frames;
        Arc::new(Self { info, frames: tagged, fault_percent: 0.into(), calls: (seed >> 1).into() })
    }

    pub fn set_fault_percent(&self, percent: u64) {
        self.fault_percent.store(percent, Ordering::Relaxed);
    }

    fn misbehave(&self, brick: BrickId) -> Result<(), SourceError> {
        let draw = hash(self.calls.fetch_add(1, Ordering::Relaxed));
        match draw / 100 % 4 {
            _ if draw % 100 >= self.fault_percent.load(Ordering::Relaxed) => {}
            0 => return Err(SourceError::new(SourceErrorKind::Damaged, "faulty", brick)),
            1 => return Err(SourceError::io("faulty", &std::io::ErrorKind::TimedOut.into())),
            // Unlike `panic!`, this prints nothing.
            2 => std::panic::resume_unwind(Box::new("faulty")),
            _ => std::thread::sleep(Duration::from_micros(draw / 400 % 5000)),
        }
        Ok(())
    }
}

impl BrickSource for FaultySource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        // No tag has this value, so it shows if a failed read is used.
        voxels.fill(0xff);
        self.misbehave(brick)?;
        let frame = &self.frames[layer.frame as usize];
        // The frame's log of reads would grow without end.
        frame.reads.lock().unwrap().clear();
        frame.read(layer, brick, voxels)
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.misbehave(brick)?;
        self.frames[layer.frame as usize].summary(layer, brick)
    }
}
