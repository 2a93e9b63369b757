use std::fmt;

use crate::ClipId;

/// One of the [`Budgets`](volpage_paging_policy::Budgets).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BudgetKind {
    /// `ram_bytes`.
    Ram,
    /// `gpu_bytes`.
    Gpu,
    /// `upload_bytes`.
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

/// A pager could not be made, or could not take a volume, a clip, a player or new budgets. It is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PagerError {
    /// A budget cannot hold the root bricks and a few more.
    #[error("the {kind} budget of {given_bytes} bytes is too small: the least that works is {}K", least_bytes >> 10)]
    Budget {
        /// Which one.
        kind: BudgetKind,
        /// What it is.
        given_bytes: u64,
        /// The smallest number of whole KiB that works, in bytes.
        least_bytes: u64,
    },
    /// No budget would hold the root bricks.
    #[error("{0} root bricks are more than the page table or one 3D texture of this device can hold")]
    TooManyVolumes(usize),
    /// The clip was removed, or belongs to another pager.
    #[error("the pager has no {0}")]
    UnknownClip(ClipId),
    /// The clip has fewer channels.
    #[error("{0} has no channel {1}")]
    UnknownChannel(ClipId, u32),
    /// A clip's tolerance is out of range.
    #[error("a tolerance must be finite and not negative")]
    Tolerance,
    /// The system refused a thread.
    #[error("cannot start a loader thread: {0}")]
    Thread(std::io::Error),
}
