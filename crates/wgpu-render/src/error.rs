use volpage_brick_cache::policy::{ProbeId, VolumeId};
use volpage_brick_cache::store::SourceError;
use volpage_brick_cache::{ClipId, PagerError, PlayerId};
use volpage_octree::{FireError, LookError, ViewError};

use crate::shader::MOST_STILL_SAMPLES;

/// A renderer could not do what was asked. It can go on being used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RenderError {
    /// The view is out of range.
    #[error(transparent)]
    View(#[from] ViewError),
    /// The look is out of range.
    #[error(transparent)]
    Look(#[from] LookError),
    /// The fire's look is out of range.
    #[error(transparent)]
    Fire(#[from] FireError),
    /// The pager refused the volume, the clip or the device.
    #[error(transparent)]
    Pager(#[from] PagerError),
    /// A brick that an exact picture needs could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The volume was removed, or belongs to another pager.
    #[error("the pager has no {0}")]
    UnknownVolume(VolumeId),
    /// The probe has not been placed, or has been lifted.
    #[error("the pager has no probe {}", .0.0)]
    UnknownProbe(ProbeId),
    /// The volume was added to the pager directly, and has no look yet.
    #[error("{0} has no look: give it one with `set_look`")]
    NoLook(VolumeId),
    /// The player was removed, or belongs to another pager.
    #[error("the pager has no {0}")]
    UnknownPlayer(PlayerId),
    /// The clip was added to the pager directly, and has no look yet.
    #[error("{0} has no look: give it one with `set_clip_look`")]
    NoClipLook(ClipId),
    /// The texture that rays should stop at cannot be read as depth.
    #[error("the depth texture to stop at needs a depth format or R32Float, and the TEXTURE_BINDING usage")]
    SceneDepth,
    /// An exact picture of a scene needs a larger GPU budget.
    #[error("the GPU budget is too small for an exact picture: it must hold the bricks along a ray, and the shadows'")]
    Inexact,
    /// An exact picture of a scene or a player has a ray that is too long for one draw.
    #[error("a ray takes more than {MOST_STILL_SAMPLES} samples: use a longer step or a coarser level")]
    LongRay,
    /// The device's limits are too low.
    #[error("the device's {limit} is {found}, and volpage needs {needed}")]
    Limit {
        /// The field of [`wgpu::Limits`].
        limit: &'static str,
        /// What the device has.
        found: u64,
        /// The least that works.
        needed: u64,
    },
    /// There is no device to draw an exact picture on.
    #[error("the device was lost: give the renderer another with `set_device`")]
    DeviceLost,
    /// The device was lost, or would not give a result back.
    #[error("cannot read back from the GPU: {0}")]
    Readback(String),
}
