use glam::DVec3;
use volpage_octree::Geometry;
use volpage_scene::{Detail, View};

use crate::VolumeId;

/// Names a probe from frame to frame, which is how policies see it move. The host chooses the number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProbeId(pub u64);

/// Who looks at a probe: what is nearest to them is refined first, and nothing further than they can tell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewer {
    /// The viewer's position, in the volume's world space.
    pub eye: DVec3,
    /// A voxel no wider than `voxel_width + distance * voxel_growth` is fine enough.
    pub voxel_width: f64,
    /// How much wider than `voxel_width` a voxel may be for each unit of distance.
    pub voxel_growth: f64,
    /// No level finer than this is wanted.
    pub finest_level: u32,
}

impl From<DVec3> for Viewer {
    /// An eye that wants all the detail there is, as in Octreemizer.
    fn from(eye: DVec3) -> Self {
        Self { eye, voxel_width: 0.0, voxel_growth: 0.0, finest_level: 0 }
    }
}

impl From<&View> for Viewer {
    /// The view's eye, which wants the view's detail.
    fn from(view: &View) -> Self {
        let anything = Self::from(view.camera.eye());
        let (width, growth) = view.camera.pixel_width(view.size.y);
        match view.detail {
            Detail::PixelsPerVoxel(pixels) => {
                Self { voxel_width: width * pixels, voxel_growth: growth * pixels, ..anything }
            }
            Detail::Level(finest_level) => Self { finest_level, ..anything },
            _ => anything,
        }
    }
}

/// Sampling geometry in a volume. Its bricks are known without drawing it, so they can be paged ahead.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// The volume that the probe samples.
    pub volume: VolumeId,
    /// The probe's shape and place.
    pub geometry: Geometry,
    /// Who looks at the probe.
    pub viewer: Viewer,
}

impl Probe {
    /// Makes a probe. `viewer` is an eye's position or a [`View`].
    pub fn new(volume: VolumeId, geometry: Geometry, viewer: impl Into<Viewer>) -> Self {
        Self { volume, geometry, viewer: viewer.into() }
    }

    /// What a view sees of a volume, up to `depth` in front of its eye. As a [`Hint`] it announces a camera cut.
    pub fn seen_in(volume: VolumeId, view: &View, depth: f64) -> Self {
        Self::new(volume, Geometry::seen_by(&view.camera, view.size, depth), view)
    }
}

/// Something that the host knows it will look at.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "prefetch")]
pub struct Hint {
    /// What will be looked at.
    pub probe: Probe,
    /// The pager's update in which the probe will be looked at. The hint lapses a few frames later.
    pub due_frame: u64,
}

impl Hint {
    /// A hint of `probe` for `due_frame`.
    pub fn new(probe: Probe, due_frame: u64) -> Self {
        Self { probe, due_frame }
    }
}
