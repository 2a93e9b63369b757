use volpage_octree::BrickId;

use crate::{ChangeLog, Codec, Layer, SourceError, SourceErrorKind, Summary, VolumeInfo};

/// Gives the bricks of a volume. The pager calls it from several loader threads at once, and it may block.
///
/// ```
/// use glam::UVec3;
/// use volpage_octree::{BrickId, Octree};
/// use volpage_store::{BrickSource, Layer, SourceError, VolumeInfo, VoxelType};
///
/// /// Each voxel holds its height, at any level.
/// struct Heights(VolumeInfo, Octree);
///
/// impl BrickSource for Heights {
///     fn info(&self) -> &VolumeInfo {
///         &self.0
///     }
///
///     fn read(&self, _: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
///         let heights = self.1.bordered(brick).cells().map(|at| (at.y as f32 + 0.5) * (1 << brick.level) as f32);
///         self.0.voxel_type.encode(heights, voxels);
///         Ok(())
///     }
/// }
///
/// let info = VolumeInfo::new(UVec3::splat(1000), VoxelType::F32);
/// let source = Heights(info.clone(), info.validate()?);
/// # Ok::<(), volpage_store::InfoError>(())
/// ```
pub trait BrickSource: Send + Sync {
    /// The volume's description, which must not change.
    fn info(&self) -> &VolumeInfo;

    /// Fills `voxels` with the brick and its border: the region that
    /// [`Octree::bordered`](volpage_octree::Octree::bordered) gives, x fastest, in the volume's voxel type.
    /// After an error the buffer's contents are not used.
    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError>;

    /// Bounds on the values of the brick and all its descendants. It should cost much less than [`Self::read`].
    /// Empty-space skipping rests on it: without it, every brick that a ray meets is read.
    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        let _ = (layer, brick);
        Ok(Summary::UNKNOWN)
    }

    /// What the brick takes in storage, if that is known at about the cost of a [summary](Self::summary).
    fn stored_bytes(&self, layer: Layer, brick: BrickId) -> Result<Option<u64>, SourceError> {
        let _ = (layer, brick);
        Ok(None)
    }

    /// How the source's voxels are coded. A source that names a packed codec has `u8` voxels, gives
    /// [`Self::read_blocks`], and has one summary for all the frames of a group.
    fn codec(&self) -> Codec {
        Codec::Exact
    }

    /// Fills `blocks` with the brick in the group of frames that holds `layer`, still packed. They are the blocks of
    /// [`Octree::packed_size`](volpage_octree::Octree::packed_size), from one voxel before the brick's corner.
    fn read_blocks(&self, layer: Layer, brick: BrickId, blocks: &mut [u8]) -> Result<(), SourceError> {
        let _ = (layer, brick, blocks);
        Err(SourceError::new(SourceErrorKind::Unsupported, self.name(), "it gives no packed blocks"))
    }

    /// Says that `brick` is about to be read, and soon after it the bricks in `next`, but for those whose summary fails
    /// `is_needed`. A source that pays for each request can get several in one, and may block to do so. An error counts
    /// as that of `brick`. Listing `next` takes work, so leave it alone when `brick` is already cached.
    fn prefetch(
        &self,
        layer: Layer,
        brick: BrickId,
        next: &mut dyn Iterator<Item = BrickId>,
        is_needed: &dyn Fn(&Summary) -> bool,
    ) -> Result<(), SourceError> {
        let _ = (layer, brick, next, is_needed);
        Ok(())
    }

    /// For a source whose voxels change: the log in which it notes where, which must always be the same one. Pagers ask
    /// for it in every update, so this must not block. `docs/live-data.md` explains what follows.
    fn changes(&self) -> Option<&ChangeLog> {
        None
    }

    /// What messages call the source.
    fn name(&self) -> &str {
        "volume"
    }

    /// The stored bytes that have been read so far.
    fn bytes_read(&self) -> u64 {
        0
    }
}

macro_rules! forward_through {
    ($pointer:ty) => {
        impl<S: BrickSource + ?Sized> BrickSource for $pointer {
            fn info(&self) -> &VolumeInfo {
                (**self).info()
            }

            fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
                (**self).read(layer, brick, voxels)
            }

            fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
                (**self).summary(layer, brick)
            }

            fn stored_bytes(&self, layer: Layer, brick: BrickId) -> Result<Option<u64>, SourceError> {
                (**self).stored_bytes(layer, brick)
            }

            fn codec(&self) -> Codec {
                (**self).codec()
            }

            fn read_blocks(&self, layer: Layer, brick: BrickId, blocks: &mut [u8]) -> Result<(), SourceError> {
                (**self).read_blocks(layer, brick, blocks)
            }

            fn prefetch(
                &self,
                layer: Layer,
                brick: BrickId,
                next: &mut dyn Iterator<Item = BrickId>,
                is_needed: &dyn Fn(&Summary) -> bool,
            ) -> Result<(), SourceError> {
                (**self).prefetch(layer, brick, next, is_needed)
            }

            fn changes(&self) -> Option<&ChangeLog> {
                (**self).changes()
            }

            fn name(&self) -> &str {
                (**self).name()
            }

            fn bytes_read(&self) -> u64 {
                (**self).bytes_read()
            }
        }
    };
}

forward_through!(std::sync::Arc<S>);
forward_through!(Box<S>);
