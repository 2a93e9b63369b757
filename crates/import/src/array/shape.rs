use glam::UVec3;
use volpage_store::octree::Octree;
use volpage_store::{Layer, VolumeInfo};

use crate::{Endian, SampleType, channels};

/// What an axis of a file's array becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Space,
    Channel,
    Frame,
}

/// One axis of a file's array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    length: u64,
    role: Role,
}

impl Axis {
    pub(crate) fn new(length: u64, role: Role) -> Self {
        Self { length, role }
    }
}

/// An array of samples with no gaps, whose size fits in 64 bits and whose axes fit in a volume.
pub(crate) struct Shape {
    pub(super) sample_type: SampleType,
    pub(super) endian: Endian,
    pub(super) dims: UVec3,
    /// The bytes from one sample to the next along x, y and z.
    pub(super) strides: [u64; 3],
    pub(super) bytes: u64,
    /// Each axis with its stride in bytes.
    axes: Vec<(Axis, u64)>,
}

impl Shape {
    /// Takes the fastest axis first, and at most three in space. Several axes of channels or of frames count as one.
    pub(crate) fn new(sample_type: SampleType, endian: Endian, axes: &[Axis]) -> Result<Self, String> {
        let impossible = |why: &str| {
            let lengths: Vec<_> = axes.iter().map(|axis| axis.length.to_string()).collect();
            format!("an array of {} samples is not possible: {why}", lengths.join(" x "))
        };
        let (mut bytes, mut strided) = (sample_type.bytes() as u64, Vec::new());
        for &axis in axes {
            if axis.length == 0 {
                return Err(impossible("an axis is empty"));
            }
            strided.push((axis, bytes));
            bytes = bytes.checked_mul(axis.length).ok_or_else(|| impossible("no file is that large"))?;
        }
        let mut shape = Self { sample_type, endian, dims: UVec3::ONE, strides: [0; 3], bytes, axes: strided };

        let mut space = shape.axes.iter().filter(|(axis, _)| axis.role == Role::Space);
        let mut packed_stride = sample_type.bytes() as u64;
        for index in 0..3 {
            let (length, stride) = space.next().map_or((1, 0), |(axis, stride)| (axis.length, *stride));
            if length > Octree::MAX_EDGE.into() {
                return Err(impossible(&format!("an axis takes at most {}", Octree::MAX_EDGE)));
            }
            shape.dims[index] = length as u32;
            // An axis of one sample is never stepped along, so it need not spoil a packed layout.
            shape.strides[index] = if length == 1 { packed_stride } else { stride };
            packed_stride = shape.strides[index] * length;
        }
        let limits = [
            (Role::Channel, VolumeInfo::MAX_CHANNELS as u64, "channels"),
            (Role::Frame, VolumeInfo::MAX_FRAMES.into(), "frames"),
        ];
        match limits.into_iter().find(|&(role, most, _)| shape.count(role) > most) {
            Some((_, most, what)) => Err(impossible(&format!("a volume takes at most {most} {what}"))),
            None => Ok(shape),
        }
    }

    /// The volume that it makes, with numbered channels and a spacing of 1.
    pub(crate) fn info(&self) -> VolumeInfo {
        let mut info = VolumeInfo::new(self.dims, self.sample_type.voxel_type());
        info.frames = self.count(Role::Frame) as u32;
        info.channels = channels::named(self.count(Role::Channel) as usize, &[]);
        info
    }

    /// Whether the samples of one layer follow each other with nothing between.
    pub(super) fn is_packed(&self) -> bool {
        let (sample, dims) = (self.sample_type.bytes() as u64, self.dims.as_u64vec3());
        self.strides == [sample, sample * dims.x, sample * dims.x * dims.y]
    }

    /// The byte at which a layer's first sample lies.
    pub(super) fn offset_of(&self, layer: Layer) -> u64 {
        let along = |role, index: u32| {
            let step = |(offset, rest), &(axis, stride): &(Axis, u64)| {
                (offset + rest % axis.length * stride, rest / axis.length)
            };
            self.with_role(role).fold((0, u64::from(index)), step).0
        };
        along(Role::Channel, layer.channel) + along(Role::Frame, layer.frame)
    }

    fn count(&self, role: Role) -> u64 {
        self.with_role(role).map(|(axis, _)| axis.length).product()
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = &(Axis, u64)> {
        self.axes.iter().filter(move |(axis, _)| axis.role == role)
    }
}
