use volpage::SourceError;

use crate::Partition;

/// The ranks could not work together. After an error in an exchange they are out of step, so end them all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClusterError {
    /// There are no ranks, or too many.
    #[error("a volume is shared among 1 to {max} ranks, not {0}", max = Partition::MAX_RANKS)]
    RankCount(usize),
    /// The partition was made for other ranks.
    #[error("the partition has {parts} parts, and there are {ranks} ranks")]
    #[non_exhaustive]
    PartCount {
        /// The partition's parts.
        parts: usize,
        /// The transport's ranks.
        ranks: usize,
    },
    /// A rank's picture is not of the view.
    #[error("the picture must have the size of its view, which must be valid")]
    Picture,
    /// The volume's index could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The rank with this index has ended, or cannot be reached.
    #[error("rank {0} has gone")]
    Gone(usize),
    /// The rank with this index sent a malformed message.
    #[error("rank {0} sent a message that does not fit: every rank needs the same version, size and look")]
    Garbled(usize),
    /// MPI could not be started.
    #[error("MPI has been started before, or cannot run beside other threads")]
    Start,
}
