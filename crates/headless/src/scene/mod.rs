//! What a command draws: placed volumes, boxes and a camera. A plain volume is a scene of one file.

mod file;
mod instances;
pub(crate) mod keys;
pub(crate) mod look;
mod open;

use std::sync::Arc;

use volpage::glam::{DAffine3, DVec3, Vec3};
use volpage::{BrickSource, Camera, Clip, ClipLook, Projection, View, VolumeInfo, VoxelType, VpgFile};

pub use self::file::{FileOpener, is_scene_file};
pub use self::instances::{PlayerUse, SceneInstances};
pub use self::open::SceneArgs;
use crate::args::camera::CameraArgs;
use crate::failure::ProtectedFiles;
use crate::tone_map::ToneMapping;

/// The voxels along the longest side of the grid that stands for a whole scene.
const EXTENT_VOXELS: f64 = 256.0;
/// The near plane's distance, as a share of the distance to the far side of the volumes.
const NEAR_SHARE: f64 = 1e-5;

/// A scene whose files are open and whose looks are resolved.
#[derive(Clone, Default)]
pub struct LoadedScene {
    /// The scene file's name. `None` for a plain volume.
    pub scene_file: Option<String>,
    /// The volumes' files, each once.
    pub files: Vec<Arc<VpgFile>>,
    /// The instances of those files.
    pub volumes: Vec<PlacedVolume>,
    /// The opaque boxes.
    pub boxes: Vec<SolidBox>,
    /// The background's radiance.
    pub sky: Vec3,
    /// The background's display colour, from `--background`.
    pub background: Vec3,
    /// What the scene file says of the camera.
    pub camera: CameraArgs,
    /// Every local file that the scene was read from.
    pub inputs: ProtectedFiles,
}

/// One instance of a file, with its own look, place and time.
#[derive(Clone)]
pub struct PlacedVolume {
    /// The index of the instance's file in [`LoadedScene::files`].
    pub file: usize,
    /// The instance's look.
    pub look: ClipLook,
    /// The transform from the file's world space to the scene's.
    pub transform: DAffine3,
    /// The multipliers of the look.
    pub factors: LookFactors,
    /// The instance's place in time.
    pub timing: ClipTiming,
}

/// An instance's multipliers of its look, as [`volpage::Instance`] takes them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LookFactors {
    /// The multiplier of the colour.
    pub tint: Vec3,
    /// The multiplier of the extinction.
    pub density: f32,
    /// The multiplier of the light.
    pub brightness: f32,
}

/// How an instance's clip follows the scene's clock, which counts the frames of the scene's first sequence.
#[derive(Clone, Copy, Debug)]
pub struct ClipTiming {
    /// The clip's frame when the clock is at 0.
    pub start_frame: f64,
    /// How many times faster than its own rate the clip plays.
    pub speed: f64,
    /// Whether the clip starts again at its end.
    pub loops: bool,
    /// Whether a time between two frames shows a mix of them.
    pub blends: bool,
}

/// An opaque, diffuse box along the scene's axes.
#[derive(Clone, Copy, Debug)]
pub struct SolidBox {
    /// The least corner.
    pub min: DVec3,
    /// The greatest corner.
    pub max: DVec3,
    /// The share of the light that the box reflects.
    pub colour: Vec3,
}

impl Default for LookFactors {
    fn default() -> Self {
        Self { tint: Vec3::ONE, density: 1.0, brightness: 1.0 }
    }
}

impl PlacedVolume {
    /// An instance of the scene's first file, where that file puts it.
    pub fn new(look: ClipLook) -> Self {
        let timing = ClipTiming { start_frame: 0.0, speed: 1.0, loops: true, blends: false };
        Self { file: 0, look, transform: DAffine3::IDENTITY, factors: LookFactors::default(), timing }
    }
}

impl SolidBox {
    fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|bits| DVec3::select([1, 2, 4].map(|bit| bits & bit != 0).into(), self.max, self.min))
    }
}

impl LoadedScene {
    /// A scene of one file, drawn in all of `looks` together.
    pub fn of_file(file: Arc<VpgFile>, looks: impl IntoIterator<Item = ClipLook>) -> Self {
        Self { files: vec![file], volumes: looks.into_iter().map(PlacedVolume::new).collect(), ..Self::default() }
    }

    /// The name of the scene file, or else of the one volume.
    pub fn name(&self) -> &str {
        self.scene_file.as_deref().unwrap_or_else(|| self.files[0].name())
    }

    /// The description of an instance's file.
    pub fn info_of(&self, volume: &PlacedVolume) -> &VolumeInfo {
        self.files[volume.file].info()
    }

    /// The bytes that have been read from all the files.
    pub fn bytes_read(&self) -> u64 {
        self.files.iter().map(|file| file.bytes_read()).sum()
    }

    /// How the scene's pictures become display colours. They are tone mapped unless every volume has a transfer
    /// function, whose colours are shown as they are.
    pub fn tone_mapping(&self) -> ToneMapping {
        let has_fire = self.volumes.iter().any(|volume| matches!(volume.look, ClipLook::Fire(_)));
        ToneMapping { is_linear: has_fire || self.volumes.is_empty(), sky: self.sky, background: self.background }
    }

    /// The index of the first instance of a sequence, whose frames the scene's clock counts.
    pub fn first_sequence(&self) -> Option<usize> {
        self.volumes.iter().position(|volume| self.info_of(volume).frames > 1)
    }

    /// The rate of the scene's clock.
    pub fn frames_per_second(&self) -> f64 {
        let lead = self.volumes.get(self.first_sequence().unwrap_or(0));
        lead.map_or(Clip::DEFAULT_FRAMES_PER_SECOND, |volume| frames_per_second(self.info_of(volume)))
    }

    /// The frames of the scene's clock that its longest clip takes to play once.
    pub fn frames(&self) -> u32 {
        let rate = self.frames_per_second();
        let moving = self.volumes.iter().filter(|volume| self.info_of(volume).frames > 1 && volume.timing.speed != 0.0);
        let lengths = moving.map(|volume| f64::from(self.info_of(volume).frames) / self.stride(volume, rate).abs());
        lengths.map(|length| (length - 1e-6).ceil() as u32).fold(1, u32::max)
    }

    /// Each instance's position in its clip, in frames, at a time of the scene's clock. Positions are not wrapped.
    fn positions(&self, clock: f64) -> impl Iterator<Item = f64> {
        let rate = self.frames_per_second();
        self.volumes.iter().map(move |volume| volume.timing.start_frame + clock * self.stride(volume, rate))
    }

    /// The frames that an instance moves in one frame of a clock of this rate.
    fn stride(&self, volume: &PlacedVolume, clock_rate: f64) -> f64 {
        volume.timing.speed * (frames_per_second(self.info_of(volume)) / clock_rate)
    }

    /// The grid that a camera frames: a plain volume's own, or an upright one around all the volumes, or around the
    /// boxes if there are no volumes. It has the first volume's up and front, and the frames of the scene's clock.
    pub fn extent(&self) -> VolumeInfo {
        let mut info = match &self.volumes[..] {
            [first, rest @ ..]
                if first.transform == DAffine3::IDENTITY
                    && rest.iter().all(|other| other.file == first.file && other.transform == first.transform) =>
            {
                self.info_of(first).clone()
            }
            _ => self.bounding_grid(),
        };
        info.frames = self.frames();
        info.frames_per_second = Some(self.frames_per_second());
        info
    }

    fn bounding_grid(&self) -> VolumeInfo {
        let mut corners = Vec::from_iter(self.volume_corners());
        if corners.is_empty() {
            corners.extend(self.boxes.iter().flat_map(SolidBox::corners));
        }
        let min = corners.iter().copied().reduce(DVec3::min).unwrap_or(DVec3::ZERO);
        let max = corners.iter().copied().reduce(DVec3::max).unwrap_or(DVec3::ONE);
        let longest = Some((max - min).max_element()).filter(|edge| edge.is_normal()).unwrap_or(1.0);
        let size = (max - min).max(DVec3::splat(longest / EXTENT_VOXELS));
        let dims = (size / longest * EXTENT_VOXELS).round();
        let spacing = size / dims;
        let origin = min.midpoint(max) - (size - spacing) / 2.0;
        let index_to_world = DAffine3::from_translation(origin) * DAffine3::from_scale(spacing);
        let mut info = VolumeInfo::new(dims.as_uvec3(), VoxelType::U8).with_transform(index_to_world);
        if let Some(first) = self.volumes.first() {
            info.up = self.info_of(first).up;
            info.front = self.info_of(first).front;
        }
        info
    }

    fn volume_corners(&self) -> impl Iterator<Item = DVec3> {
        let corners =
            |volume: &PlacedVolume| self.info_of(volume).corners().map(|at| volume.transform.transform_point3(at));
        self.volumes.iter().flat_map(corners)
    }

    /// `view` with a reversed depth range that holds all of the scene, as boxes need. With no boxes it is unchanged.
    pub fn with_box_depth(&self, view: View) -> View {
        if self.boxes.is_empty() { view } else { view.with_depth_range(self.depth_range(&view.camera)) }
    }

    fn depth_range(&self, camera: &Camera) -> [f64; 2] {
        let distance = |at: DVec3| at.distance(camera.eye());
        let to_volumes = self.volume_corners().map(distance).reduce(f64::max);
        let to_boxes = self.boxes.iter().flat_map(SolidBox::corners).map(distance).fold(f64::MIN_POSITIVE, f64::max);
        match camera.projection() {
            Projection::Orthographic { .. } => [2.0 * to_boxes.max(to_volumes.unwrap_or(0.0)), 0.0],
            _ => [f64::INFINITY, NEAR_SHARE * to_volumes.unwrap_or(to_boxes)],
        }
    }
}

fn frames_per_second(info: &VolumeInfo) -> f64 {
    info.frames_per_second.unwrap_or(Clip::DEFAULT_FRAMES_PER_SECOND)
}

/// The frame that a play head shows at `position`, in a clip of this many `frames`.
fn frame_at(position: f64, frames: u32, loops: bool) -> u32 {
    // A position that rounding has left just short of a frame counts as that frame, as it does for a play head.
    let position = position + 1e-4;
    let position = if loops { position.rem_euclid(frames.into()) } else { position };
    (position as u32).min(frames - 1)
}
