use std::fmt;

use glam::{DAffine3, DVec3, UVec3};
use volpage_octree::{BrickId, BrickSize, DimsError, Octree, Region};

use crate::error::UnnamedError;
use crate::{Channel, Codec, SourceError, VoxelType};

/// One channel of one frame: a scalar field with an octree of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layer {
    /// The frame, counted from 0.
    pub frame: u32,
    /// The channel, as an index into [`VolumeInfo::channels`].
    pub channel: u32,
}

impl Layer {
    /// The first channel of the first frame, which is all that a plain volume has.
    pub const FIRST: Self = Self::new(0, 0);

    /// The layer of `channel` in `frame`.
    pub const fn new(frame: u32, channel: u32) -> Self {
        Self { frame, channel }
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}, channel {}", self.frame, self.channel)
    }
}

/// A [`VolumeInfo`] that describes no possible volume.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InfoError {
    /// The dimensions are out of range.
    #[error(transparent)]
    Dims(#[from] DimsError),
    /// There are no frames, or too many.
    #[error("a volume takes 1 to {max} frames, not {0}", max = VolumeInfo::MAX_FRAMES)]
    Frames(u32),
    /// There are no channels, or too many.
    #[error("a volume takes 1 to {max} channels, not {0}", max = VolumeInfo::MAX_CHANNELS)]
    Channels(usize),
    /// The frame rate is out of range.
    #[error("a rate of {0} frames a second is not possible: it must be above 0")]
    FrameRate(f64),
    /// The transform cannot be inverted.
    #[error("the spacing and orientation must be finite, with three axes that are not zero and not in one plane")]
    Transform,
    /// The volume cannot be stood upright.
    #[error("the directions up and front must be finite, not zero, and at an angle")]
    Upright,
    /// A channel's name or scaling is out of range.
    #[error(
        "channel {0} needs a finite scale other than 0, a finite offset, a name of at most {max} bytes, and \
         u8 voxels and rising values if it has a curve",
        max = VolumeInfo::MAX_NAME_BYTES
    )]
    Channel(usize),
    /// A buffer does not have the size that the description gives.
    #[error("the voxels take {expected} bytes, but {found} were given")]
    #[non_exhaustive]
    Length {
        /// The bytes that the description gives.
        expected: u64,
        /// The bytes in the buffer.
        found: u64,
    },
}

/// Everything about a volume but its voxels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolumeInfo {
    /// The voxels of level 0, x fastest.
    pub dims: UVec3,
    /// The size of the volume's bricks.
    pub brick_size: BrickSize,
    /// What every channel is stored in.
    pub voxel_type: VoxelType,
    /// The number of frames, which is 1 for a still volume.
    pub frames: u32,
    /// The clip's own rate, if it has one.
    pub frames_per_second: Option<f64>,
    /// The channels, of which there is at least one.
    pub channels: Vec<Channel>,
    /// Takes the index of a level-0 voxel to its centre in world space.
    pub index_to_world: DAffine3,
    /// The direction in world space that people expect at the top of a picture. +y by default.
    pub up: DVec3,
    /// The direction in world space that the subject faces. +z by default.
    pub front: DVec3,
}

impl VolumeInfo {
    /// The most frames.
    pub const MAX_FRAMES: u32 = 1 << 24;
    /// The most channels.
    pub const MAX_CHANNELS: usize = 4096;
    /// The longest name of a channel.
    pub const MAX_NAME_BYTES: usize = 1024;

    /// A still volume with one channel, `value`, bricks of 32, a spacing of 1 and its first voxel at the origin.
    pub fn new(dims: UVec3, voxel_type: VoxelType) -> Self {
        Self {
            dims,
            brick_size: BrickSize::default(),
            voxel_type,
            frames: 1,
            frames_per_second: None,
            channels: vec![Channel::new("value")],
            index_to_world: DAffine3::IDENTITY,
            up: DVec3::Y,
            front: DVec3::Z,
        }
    }

    /// Sets the size of the bricks.
    #[must_use]
    pub fn with_brick_size(self, brick_size: BrickSize) -> Self {
        Self { brick_size, ..self }
    }

    /// Sets the spacing, origin and orientation.
    #[must_use]
    pub fn with_transform(self, index_to_world: DAffine3) -> Self {
        Self { index_to_world, ..self }
    }

    /// Checks every field, and gives the volume's octree.
    pub fn validate(&self) -> Result<Octree, InfoError> {
        let octree = Octree::new(self.dims, self.brick_size)?;
        if !(1..=Self::MAX_FRAMES).contains(&self.frames) {
            return Err(InfoError::Frames(self.frames));
        }
        if !(1..=Self::MAX_CHANNELS).contains(&self.channels.len()) {
            return Err(InfoError::Channels(self.channels.len()));
        }
        if let Some(rate) = self.frames_per_second.filter(|rate| !(*rate > 0.0 && rate.is_finite())) {
            return Err(InfoError::FrameRate(rate));
        }
        let squareness = self.index_to_world.matrix3.determinant().abs() / self.spacing().element_product();
        if !(self.index_to_world.is_finite() && squareness > 1e-6 && self.index_to_world.inverse().is_finite()) {
            return Err(InfoError::Transform);
        }
        if self.up.normalize_or_zero().cross(self.front.normalize_or_zero()).length() < 0.1 {
            return Err(InfoError::Upright);
        }
        let invalid = |channel: &Channel| {
            !(channel.has_valid_scaling(self.voxel_type == VoxelType::U8) && channel.name.len() <= Self::MAX_NAME_BYTES)
        };
        self.channels.iter().position(invalid).map_or(Ok(octree), |index| Err(InfoError::Channel(index)))
    }

    /// The distance between level-0 voxels along each of the volume's axes.
    pub fn spacing(&self) -> DVec3 {
        let axes = self.index_to_world.matrix3;
        DVec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length())
    }

    /// From voxel space, where level-0 voxel `i` spans `i..i + 1`, to world space.
    pub fn voxel_to_world(&self) -> DAffine3 {
        self.index_to_world * DAffine3::from_translation(DVec3::splat(-0.5))
    }

    /// The corners of the volume's box in world space.
    pub fn corners(&self) -> [DVec3; 8] {
        let corner = |i: usize| UVec3::new(i as u32 & 1, (i as u32 >> 1) & 1, i as u32 >> 2) * self.dims;
        std::array::from_fn(|i| self.voxel_to_world().transform_point3(corner(i).as_dvec3()))
    }

    /// The least and the greatest corner of the upright box around the volume in world space.
    pub fn bounds(&self) -> [DVec3; 2] {
        let around = |[min, max]: [DVec3; 2], corner| [min.min(corner), max.max(corner)];
        self.corners().into_iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], around)
    }

    /// The index of the first channel that has this name.
    pub fn channel_named(&self, name: &str) -> Option<u32> {
        self.channels.iter().position(|channel| channel.name == name).map(|index| index as u32)
    }

    /// Every layer, channels fastest.
    pub fn layers(&self) -> impl Iterator<Item = Layer> + use<> {
        let channels = self.channels.len() as u32;
        (0..self.frames).flat_map(move |frame| (0..channels).map(move |channel| Layer::new(frame, channel)))
    }

    /// The layer's channel, if the volume has that layer.
    pub fn channel(&self, layer: Layer) -> Option<&Channel> {
        self.channels.get(layer.channel as usize).filter(|_| layer.frame < self.frames)
    }

    /// As [`channel`](Self::channel), or an error of the source called `name` that says which layers there are.
    #[doc(hidden)]
    pub fn channel_of(&self, layer: Layer, name: &str) -> Result<&Channel, SourceError> {
        self.check_layer(layer).map_err(|fault| fault.named(name))?;
        Ok(&self.channels[layer.channel as usize])
    }

    /// The size of `region`'s voxels, saturating.
    pub fn region_bytes(&self, region: Region) -> u64 {
        region.count().saturating_mul(self.voxel_type.bytes() as u64)
    }

    /// The size of all level-0 voxels, saturating.
    pub fn total_bytes(&self) -> u64 {
        self.region_bytes(Region::whole(self.dims)).saturating_mul(self.layer_count())
    }

    pub(crate) fn layer_count(&self) -> u64 {
        u64::from(self.frames) * self.channels.len() as u64
    }

    /// The groups of frames of all channels.
    pub(crate) fn group_count(&self, codec: Codec) -> u64 {
        u64::from(self.frames.div_ceil(codec.group_frames())) * self.channels.len() as u64
    }

    pub(crate) fn layer_index(&self, layer: Layer) -> u64 {
        u64::from(layer.frame) * self.channels.len() as u64 + u64::from(layer.channel)
    }

    pub(crate) fn check_layer(&self, layer: Layer) -> Result<(), UnnamedError> {
        let frames = self.frames;
        let channels = self.channels.len();
        self.channel(layer).map(drop).ok_or_else(|| {
            UnnamedError::out_of_range(format_args!(
                "there is no {layer}: it has {frames} frames and {channels} channels"
            ))
        })
    }

    pub(crate) fn check_brick(&self, octree: &Octree, layer: Layer, brick: BrickId) -> Result<(), UnnamedError> {
        self.check_layer(layer)?;
        if octree.contains(brick) {
            Ok(())
        } else {
            Err(UnnamedError::out_of_range(format_args!("there is no {brick}")))
        }
    }

    /// Checks that `region` lies in a level of `dims` voxels, and that `buffer` has its size.
    pub(crate) fn check_region(&self, dims: UVec3, region: Region, buffer: &[u8]) -> Result<(), UnnamedError> {
        if region.is_empty() || region.max.cmpgt(dims).any() {
            let whole = Region::whole(dims);
            return Err(UnnamedError::out_of_range(format_args!("the region {region} is empty or not inside {whole}")));
        }
        let expected = self.region_bytes(region);
        let found = buffer.len() as u64;
        if expected == found { Ok(()) } else { Err(UnnamedError::out_of_range(InfoError::Length { expected, found })) }
    }
}
