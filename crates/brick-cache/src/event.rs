use std::fmt;

use volpage_paging_policy::{BrickKey, PoolId};
use volpage_store::SourceError;

use crate::ClipId;

/// Something that went wrong without stopping the pager.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A brick could not be read. Its ancestor stays on screen, and the read is tried again after a growing pause.
    #[non_exhaustive]
    SourceFailed {
        /// The brick that failed.
        key: BrickKey,
        /// The source's error.
        error: SourceError,
        /// How often in a row the brick has failed.
        attempts: u32,
    },
    /// A brick of a clip could not be read. Players hold their last good frame while the failed frame is due, and the
    /// read is tried again after a growing pause.
    #[non_exhaustive]
    FrameFailed {
        /// The clip that the brick belongs to.
        clip: ClipId,
        /// The frame, or the first of a packed group.
        frame: u32,
        /// The source's error.
        error: SourceError,
        /// How often in a row the brick has failed.
        attempts: u32,
    },
    /// Part of the policy's answer in one update was ignored.
    #[non_exhaustive]
    PolicyCorrected {
        /// The policy's name.
        policy: String,
        /// Wishes for bricks that do not exist.
        out_of_range: usize,
        /// Wishes to show bricks past the slots of their pool.
        over_budget: usize,
        /// Choices to drop bricks that were not candidates.
        bad_discards: usize,
    },
    /// The GPU could not allocate a brick pool. The pool is made smaller, so less detail is shown than the budget allows.
    #[non_exhaustive]
    PoolRefused {
        /// The pool.
        pool: PoolId,
        /// The size that failed.
        refused_bytes: u64,
        /// The size that is tried next. If it is no smaller, nothing is drawn until the GPU has room.
        next_bytes: u64,
    },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SourceFailed { key, error, attempts } => write!(f, "{error} (attempt {attempts} at {key})"),
            Self::FrameFailed { clip, frame, error, attempts } => {
                write!(f, "{error} (attempt {attempts} at frame {frame} of {clip})")
            }
            Self::PoolRefused { refused_bytes, next_bytes, .. } => write!(
                f,
                "the GPU could not allocate a brick pool of {} KiB: trying {} KiB",
                refused_bytes >> 10,
                next_bytes >> 10
            ),
            Self::PolicyCorrected { policy, out_of_range, over_budget, bad_discards } => write!(
                f,
                "the policy {policy:?} named {out_of_range} bricks that do not exist, {over_budget} past the budget, \
                 and {bad_discards} that it may not drop"
            ),
        }
    }
}
