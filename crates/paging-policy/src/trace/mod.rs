//! A host's demand, frame by frame, to be replayed under any policy and budgets with no GPU.

mod read;
mod write;

use glam::DAffine3;
pub use read::TraceError;
use volpage_octree::Octree;
use volpage_scene::{Roi, ValueSet};

use crate::{BrickKey, Probe, ProbeId, RayWish, Viewpoint, VolumeId};

/// One thing that a host told its pager.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are the arguments of the pager's methods")]
pub enum Call {
    /// A layer of a source with this octree was added. A replay gives the source this transform, if there is one.
    #[non_exhaustive]
    Add { volume: VolumeId, octree: Octree, frame: u32, channel: u32, index_to_world: Option<DAffine3> },
    /// A volume was removed.
    Remove(VolumeId),
    /// A volume's visible values were set.
    Visible(VolumeId, ValueSet),
    /// A volume's tolerance was set.
    Tolerance(VolumeId, f64),
    /// A volume's regions of interest were set.
    Rois(VolumeId, Vec<Roi>),
    /// A volume's weight was set.
    Weight(VolumeId, f64),
    /// A probe was placed or moved.
    Place(ProbeId, Probe),
    /// A probe was removed.
    Lift(ProbeId),
    /// A probe was announced for this many updates later.
    Hint(Probe, u32),
    /// A brick was requested.
    Request(BrickKey),
    /// Feedback arrived from rays that were cast `age_frames` before the last update.
    #[non_exhaustive]
    Rays { age_frames: u64, viewpoints: Vec<Viewpoint>, wishes: Vec<RayWish> },
}

impl Call {
    /// A [`Call::Add`].
    pub fn add(volume: VolumeId, octree: Octree, frame: u32, channel: u32, index_to_world: Option<DAffine3>) -> Self {
        Self::Add { volume, octree, frame, channel, index_to_world }
    }

    /// A [`Call::Rays`].
    pub fn rays(age_frames: u64, viewpoints: Vec<Viewpoint>, wishes: Vec<RayWish>) -> Self {
        Self::Rays { age_frames, viewpoints, wishes }
    }
}

/// The calls before each of a pager's updates. It prints as, and parses from, the text in `docs/lab.md`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The calls of each frame, in order.
    pub frames: Vec<Vec<Call>>,
}

const FIRST_LINE: &str = "volpage-trace 1";
