use volpage_brick_cache::policy::{ProbeId, VolumeId};
use volpage_brick_cache::store::SourceError;
use volpage_brick_cache::{ClipId, PagerError};
use volpage_scene::{FireLookError, LookError, ViewError};

use super::shader::MAX_STILL_SAMPLES;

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
    Fire(#[from] FireLookError),
    /// The pager refused the call, or has no such volume, clip or player.
    #[error(transparent)]
    Pager(#[from] PagerError),
    /// A brick that an exact picture needs could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The probe has not been placed, or has been lifted.
    #[error("the pager has no probe {}", .0.0)]
    UnknownProbe(ProbeId),
    /// The volume was added to the pager directly, and has no look yet.
    #[error("{0} has no look: give it one with `set_look`")]
    NoLook(VolumeId),
    /// The clip was added to the pager directly, and has no look yet.
    #[error("{0} has no look: give it one with `set_clip_look`")]
    NoClipLook(ClipId),
    /// The texture that rays should stop at cannot be read as depth.
    #[error("the depth texture to stop at needs a depth format or R32Float, and the TEXTURE_BINDING usage")]
    SceneDepth,
    /// The texture that rays should stop at is smaller than the view.
    #[error("the depth texture to stop at is {found} texels, and the view is {needed}: make it again on a resize")]
    #[non_exhaustive]
    DepthSize {
        /// The texture's size.
        found: glam::UVec2,
        /// The view's.
        needed: glam::UVec2,
    },
    /// An exact picture of a scene needs a larger GPU budget.
    #[error("the GPU budget is too small for an exact picture: it must hold the bricks along a ray, and the shadows'")]
    Inexact,
    /// An exact picture of a scene or a player has a ray that is too long for one draw.
    #[error("a ray takes more than {MAX_STILL_SAMPLES} samples: use a longer step or a coarser level")]
    LongRay,
    /// The device's limits are too low.
    #[error("the device's {limit} is {found}, and volpage needs {needed}")]
    #[non_exhaustive]
    Limit {
        /// The field of `wgpu::Limits`.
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
    /// The progress callback [said to stop](volpage_scene::Proceed).
    #[error("the picture was cancelled")]
    Cancelled,
}
