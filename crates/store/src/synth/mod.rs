//! Made-up volumes of any size, for demonstrations, tests and benchmarks.
//!
//! Each kind is a function of a voxel's place in the unit cube, so its features stretch with the dimensions and a
//! volume one voxel thin is the slice through the middle. They use basic arithmetic only, never the system's maths
//! library, whose last bits differ between machines.

mod cloud;
mod fire;
mod noise;
mod seismic;

use std::fmt;

use glam::UVec3;
use volpage_octree::Region;

use self::cloud::CloudModel;
use self::fire::FireModel;
use self::seismic::SeismicModel;
use crate::{Channel, InfoError, Layer, SourceError, VolumeInfo, VoxelReader, VoxelType};

const FRAMES_PER_SECOND: f64 = 24.0;

/// What a [`Synth`] shows. All kinds are `u8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SynthKind {
    /// Folded and faulted layers along z, with noise, in the channel `amplitude`. It is centred on 128, has no empty
    /// space and hardly compresses.
    Seismic,
    /// A cumulus with y up, in the channel `density`: 0 outside and 255 deep inside.
    Cloud,
    /// A plume that swirls up along y, in the channels `density` (its smoke) and `flame`. Both are 0 outside it.
    Fire,
}

impl SynthKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Seismic, Self::Cloud, Self::Fire];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Seismic => "seismic",
            Self::Cloud => "cloud",
            Self::Fire => "fire",
        }
    }
}

impl fmt::Display for SynthKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A made-up volume as input to the builder.
///
/// A voxel has the same value in every run and in whichever region it is read. Memory does not grow with the volume.
///
/// ```
/// use glam::UVec3;
/// use volpage_store::{BrickSource, MemorySource, Synth, SynthKind};
///
/// let fire = MemorySource::from_reader(&Synth::new(SynthKind::Fire, UVec3::splat(32), 3)?)?;
/// assert_eq!(fire.info().channels[1].name, "flame");
/// # Ok::<(), volpage_store::BuildError>(())
/// ```
pub struct Synth {
    info: VolumeInfo,
    model: SynthModel,
}

enum SynthModel {
    Seismic(SeismicModel),
    Cloud(CloudModel),
    Fire(FireModel),
}

impl Synth {
    /// With more than one frame it is a clip at 24 frames a second, in which fire burns and the others drift slowly.
    pub fn new(kind: SynthKind, dims: UVec3, frames: u32) -> Result<Self, InfoError> {
        let mut info = VolumeInfo::new(dims, VoxelType::U8);
        info.frames = frames;
        info.frames_per_second = (frames > 1).then_some(FRAMES_PER_SECOND);
        info.validate()?;
        let (channels, model): (&[&str], _) = match kind {
            SynthKind::Seismic => (&["amplitude"], SynthModel::Seismic(SeismicModel::new(dims))),
            SynthKind::Cloud => (&["density"], SynthModel::Cloud(CloudModel::new(dims))),
            SynthKind::Fire => (&FireModel::CHANNELS, SynthModel::Fire(FireModel::new(dims))),
        };
        info.channels = channels.iter().copied().map(Channel::new).collect();
        if kind == SynthKind::Seismic {
            info.up = glam::DVec3::NEG_Z;
            info.front = glam::DVec3::Y;
        }
        Ok(Self { info, model })
    }
}

impl VoxelReader for Synth {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let info = &self.info;
        let checked = info.check_layer(layer).and_then(|()| info.check_region(info.dims, region, voxels));
        checked.map_err(|fault| fault.named("synthetic volume"))?;
        let seconds = f64::from(layer.frame) / FRAMES_PER_SECOND;
        match &self.model {
            SynthModel::Seismic(seismic) => seismic.fill(seconds, region, voxels),
            SynthModel::Cloud(cloud) => cloud.fill(seconds, region, voxels),
            SynthModel::Fire(fire) => fire.fill(seconds, layer.channel, region, voxels),
        }
        Ok(())
    }
}

impl fmt::Debug for Synth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synth").field("info", &self.info).finish_non_exhaustive()
    }
}
