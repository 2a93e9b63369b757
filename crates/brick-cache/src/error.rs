use std::fmt;

use volpage_paging_policy::{BrickKey, VolumeId};
use volpage_scene::LookError;

use crate::{ClipId, PlayerId};

/// One of the [`Budgets`](volpage_paging_policy::Budgets).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BudgetKind {
    /// The `ram_bytes` budget.
    Ram,
    /// The `gpu_bytes` budget.
    Gpu,
    /// The `upload_bytes` budget.
    Upload,
}

impl fmt::Display for BudgetKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ram => "RAM",
            Self::Gpu => "GPU",
            Self::Upload => "upload",
        })
    }
}

/// A pager could not be made, or refused a call. A refused call changes nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PagerError {
    /// A budget cannot hold the root bricks and a few more.
    #[error("the {kind} budget of {given_bytes} bytes is too small: the least that works is {}K", least_bytes >> 10)]
    #[non_exhaustive]
    Budget {
        /// The budget that is too small.
        kind: BudgetKind,
        /// The budget's size, as it was given.
        given_bytes: u64,
        /// The smallest number of whole KiB that works, in bytes.
        least_bytes: u64,
    },
    /// No budget would hold the root bricks.
    #[error("{0} root bricks are more than the page table or one 3D texture of this device can hold")]
    TooManyVolumes(usize),
    /// The volume was removed, or never added.
    #[error("the pager has no {0}")]
    UnknownVolume(VolumeId),
    /// The volume's octree has no such brick.
    #[error("there is no {0}")]
    UnknownBrick(BrickKey),
    /// The player was removed, or never added.
    #[error("the pager has no {0}")]
    UnknownPlayer(PlayerId),
    /// The clip was removed, or never added.
    #[error("the pager has no {0}")]
    UnknownClip(ClipId),
    /// The clip has fewer channels.
    #[error("{0} has no channel {1}")]
    UnknownChannel(ClipId, u32),
    /// A weight is out of range.
    #[error("a weight of {0} is not between a millionth and a million")]
    Weight(f64),
    /// The regions of interest are too many, or one is out of range.
    #[error(transparent)]
    Rois(LookError),
    /// A tolerance is out of range.
    #[error("a tolerance of {0} is negative or not finite")]
    Tolerance(f64),
    /// The system refused a thread.
    #[error("cannot start a loader thread: {0}")]
    Thread(std::io::Error),
}
