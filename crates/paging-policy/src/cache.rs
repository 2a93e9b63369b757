use glam::DAffine3;
use volpage_octree::Octree;

use crate::{BrickKey, VolumeId};

/// The limits that a pager keeps, for all its volumes together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Budgets {
    /// The RAM for decoded bricks, those being loaded included. 512 MiB by default.
    pub ram_bytes: u64,
    /// The GPU memory for the brick pools, the page table and the feedback buffers. 512 MiB by default.
    pub gpu_bytes: u64,
    /// The limit on the bricks that one update sends to the GPU. 4 MiB by default.
    pub upload_bytes: u64,
}

impl Default for Budgets {
    fn default() -> Self {
        Self { ram_bytes: 512 << 20, gpu_bytes: 512 << 20, upload_bytes: 4 << 20 }
    }
}

impl Budgets {
    /// Sets the budget for decoded bricks.
    #[must_use]
    pub fn with_ram_bytes(self, ram_bytes: u64) -> Self {
        Self { ram_bytes, ..self }
    }

    /// Sets the budget for GPU memory.
    #[must_use]
    pub fn with_gpu_bytes(self, gpu_bytes: u64) -> Self {
        Self { gpu_bytes, ..self }
    }

    /// Sets the limit on each update's uploads.
    #[must_use]
    pub fn with_upload_bytes(self, upload_bytes: u64) -> Self {
        Self { upload_bytes, ..self }
    }
}

/// Names a pool of GPU slots. Volumes with the same texel format and brick size share one. Ids count up from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PoolId(pub usize);

/// What a policy knows of a volume.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolumeFacts {
    /// The volume's id in the pager.
    pub id: VolumeId,
    /// The volume's levels and bricks.
    pub octree: Octree,
    /// The transform from voxel space to world space.
    pub voxel_to_world: DAffine3,
    /// The pool that the volume's bricks go into.
    pub pool: PoolId,
    /// The most that one of the volume's bricks takes of the upload limit.
    pub upload_bytes: u64,
    /// The volume's claim on memory and bandwidth beside other volumes. 1 unless the host says otherwise.
    pub weight: f64,
    /// How far from level 0 the volume may be drawn, in physical values. With 0, errors play no part.
    pub tolerance: f64,
}

impl VolumeFacts {
    /// The facts of one volume.
    pub fn new(id: VolumeId, octree: Octree, voxel_to_world: DAffine3, pool: PoolId, upload_bytes: u64) -> Self {
        Self { id, octree, voxel_to_world, pool, upload_bytes, weight: 1.0, tolerance: 0.0 }
    }

    /// The longest edge of a level-0 voxel in world units.
    pub fn longest_edge(&self) -> f64 {
        let axes = self.voxel_to_world.matrix3;
        axes.x_axis.length_squared().max(axes.y_axis.length_squared()).max(axes.z_axis.length_squared()).sqrt()
    }
}

/// Where a brick is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "residency")]
pub enum BrickState {
    /// The brick is in its source only. It may yet turn out to be [`Self::Empty`].
    Absent,
    /// The brick needs no voxels: it or an ancestor has one value throughout, or none that is visible, or an ancestor
    /// is [good enough](Cache::error).
    Empty,
    /// The brick's read failed. The read is tried again, after a pause, for as long as the brick is wished for.
    Failed,
    /// The brick is decoded, and ready to upload.
    InRam,
    /// The brick is resident in a slot.
    OnGpu,
}

impl BrickState {
    /// Whether showing the brick takes one of its pool's slots.
    pub fn takes_slot(self) -> bool {
        !matches!(self, Self::Empty | Self::Failed)
    }
}

/// A policy's view of the pager.
pub trait Cache {
    /// The limits in force.
    fn budgets(&self) -> Budgets;

    /// Every volume, by id.
    fn volumes(&self) -> &[VolumeFacts];

    /// The slots of a pool that a policy may fill. The slots of root bricks, which are always shown, do not count.
    fn slots(&self, pool: PoolId) -> usize;

    /// Where a brick is.
    fn state(&self, key: BrickKey) -> BrickState;

    /// How far a brick lies from level 0, in its volume's tolerances. At 1 or less it is good enough, and wishes for its
    /// descendants count as wishes for it. `None` without a tolerance, and until the brick's summary has been read.
    fn error(&self, key: BrickKey) -> Option<f32> {
        let _ = key;
        None
    }

    /// How many updates it has lately taken for a load to arrive once it was started.
    fn latency_frames(&self) -> f64 {
        1.0
    }

    /// A volume's part, by weight, of something that all volumes share.
    fn part_of(&self, bytes: u64, volume: &VolumeFacts) -> u64 {
        (bytes as f64 * volume.weight / self.volumes().iter().map(|other| other.weight).sum::<f64>()) as u64
    }

    /// One volume, if the pager has it.
    fn volume(&self, id: VolumeId) -> Option<&VolumeFacts> {
        let volumes = self.volumes();
        volumes.binary_search_by_key(&id, |facts| facts.id).ok().map(|index| &volumes[index])
    }
}
