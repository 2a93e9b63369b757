use volpage_brick_cache::policy::{ProbeId, VolumeId};
use volpage_brick_cache::store::SourceError;
use volpage_brick_cache::{ClipId, PagerError};
use volpage_scene::{FireLookError, LookError, ViewError};

use crate::{Asset, LookId};

/// A renderer could not do what was asked. The renderer can go on being used.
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
    /// The look was never added, or has been removed.
    #[error("the renderer has no {0}")]
    UnknownLook(LookId),
    /// An instance has the look of another volume or clip than it shows.
    #[error("{look} was added for {owner}, and cannot be drawn with {shown}")]
    #[non_exhaustive]
    ForeignLook {
        /// The instance's look.
        look: LookId,
        /// What the look was added for.
        owner: Asset,
        /// What the instance shows.
        shown: Asset,
    },
    /// A volume has one channel, and its fire look names another.
    #[error("{volume} holds channel {held}, not {named}: for several channels, add its source as a clip")]
    #[non_exhaustive]
    ForeignChannel {
        /// The volume.
        volume: VolumeId,
        /// The volume's channel.
        held: u32,
        /// The look's channel.
        named: u32,
    },
    /// An instance's tint, density or brightness is out of range.
    #[error("an instance's tint, density and brightness lie between 0 and a million")]
    Multiplier,
    /// The texture that rays should stop at cannot be read as depth.
    #[error("the depth texture to stop at needs a depth format or R32Float, and the TEXTURE_BINDING usage")]
    SceneDepth,
    /// The depth that rays should stop at does not fit the view.
    #[error("the depth to stop at is {found} texels, and the view is {needed}: make it again on a resize")]
    #[non_exhaustive]
    DepthSize {
        /// The depth's size.
        found: glam::UVec2,
        /// The view's size.
        needed: glam::UVec2,
    },
    /// An exact picture of a scene needs a larger GPU budget.
    #[error(
        "the GPU budget is too small for an exact picture: it must hold the bricks that cast shadows, those where \
         volumes overlap, and a clip's along a ray"
    )]
    Inexact,
    /// Never returned, since the rays of an exact picture may have any length.
    #[error("a ray takes too many samples: use a longer step or a coarser level")]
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
    /// The device is on a back end that cannot run the shaders, which is named.
    #[error("volpage cannot draw on wgpu's {0} back end: use Vulkan, Metal, D3D12 or WebGPU")]
    Backend(&'static str),
    /// The device has no room for the smallest brick pool that would do.
    #[error("the device has no memory left for a brick pool")]
    OutOfMemory,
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

/// Refuses the first limit that is too low. Each is its name, what the device has, and what is needed.
pub fn require_limits<const N: usize>(needs: [(&'static str, u64, u64); N]) -> Result<(), RenderError> {
    match needs.into_iter().find(|(_, found, needed)| found < needed) {
        Some((limit, found, needed)) => Err(RenderError::Limit { limit, found, needed }),
        None => Ok(()),
    }
}

/// The error for a depth of size `found` under a view of size `needed`.
pub fn depth_size_error(found: glam::UVec2, needed: glam::UVec2) -> RenderError {
    RenderError::DepthSize { found, needed }
}
