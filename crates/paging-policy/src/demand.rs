use volpage_scene::{Roi, View};

use crate::{BrickKey, Hint, Probe, ProbeId, VolumeId};

/// A brick that rays passed through, whether it was resident or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RayWish {
    /// The brick that rays crossed.
    pub key: BrickKey,
    /// Whether rays want levels below the brick that the page table does not reach yet. Showing the brick extends the
    /// table, and later wishes name those bricks.
    pub wants_finer: bool,
}

impl RayWish {
    /// A wish for the brick at `key`.
    pub const fn new(key: BrickKey, wants_finer: bool) -> Self {
        Self { key, wants_finer }
    }
}

/// One view that a volume was drawn from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint {
    /// The volume that was drawn.
    pub volume: VolumeId,
    /// The view that it was drawn from, in that volume's world space.
    pub view: View,
    /// A number that changes whenever the volume's look does.
    pub look_revision: u64,
}

impl Viewpoint {
    /// `volume` as seen in `view`.
    pub const fn new(volume: VolumeId, view: View, look_revision: u64) -> Self {
        Self { volume, view, look_revision }
    }
}

/// What is wanted in one frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Demand {
    /// The number of the pager's update.
    pub frame: u64,
    /// The latest feedback from rays, which is a few frames old. It stands until newer feedback arrives.
    pub rays: Vec<RayWish>,
    /// The views that those rays were cast from.
    pub viewpoints: Vec<Viewpoint>,
    /// The frame that those rays were cast in.
    pub rays_frame: u64,
    /// The slices, lenses and meshes that the host has placed, by id.
    pub probes: Vec<(ProbeId, Probe)>,
    /// The regions of interest of each volume. Rays ask for their bricks, and the regions say that those bricks matter
    /// most.
    pub rois: Vec<(VolumeId, Roi)>,
    /// What the host says that it will look at, the soonest first.
    pub hints: Vec<Hint>,
    /// The bricks that the host asked for since the last update.
    pub requests: Vec<BrickKey>,
}

impl Demand {
    /// The probes without their ids.
    pub fn all_probes(&self) -> impl Iterator<Item = &Probe> + Clone {
        self.probes.iter().map(|(_, probe)| probe)
    }

    /// The regions of interest of one volume.
    pub fn rois_of(&self, volume: VolumeId) -> impl Iterator<Item = &Roi> {
        self.rois.iter().filter(move |(id, _)| *id == volume).map(|(_, region)| region)
    }
}
