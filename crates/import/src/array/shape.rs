use glam::UVec3;
use volpage_store::octree::Octree;
use volpage_store::{Layer, VolumeInfo};

use super::StridedLayout;
use crate::{Endian, SampleType, channels};

/// What an axis of a file's array becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AxisRole {
    /// The first of x, y and z that no faster axis is.
    Space,
    /// The given one of x, y and z. An array has either these or `Space`, not both.
    Along(usize),
    Channel,
    Frame,
}

/// One axis of a file's array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(crate) length: u64,
    pub(crate) role: AxisRole,
}

impl Axis {
    pub(crate) fn new(length: u64, role: AxisRole) -> Self {
        Self { length, role }
    }
}

/// An array of samples with no gaps, whose size fits in 64 bits and whose axes fit in a volume.
pub(crate) struct ArrayShape {
    pub(super) strided: StridedLayout,
    pub(super) bytes: u64,
    /// Each axis with its stride in bytes.
    pub(super) axes: Vec<(Axis, u64)>,
}

impl ArrayShape {
    /// Takes the fastest axis first, and at most three in space. Several axes of channels or of frames count as one.
    pub(crate) fn new(sample_type: SampleType, endian: Endian, axes: &[Axis]) -> Result<Self, String> {
        let impossible = |why: &str| {
            let lengths: Vec<_> = axes.iter().map(|axis| axis.length.to_string()).collect();
            format!("an array of {} samples is not possible: {why}", lengths.join(" x "))
        };
        let mut bytes = sample_type.bytes() as u64;
        let mut with_strides = Vec::new();
        for &axis in axes {
            if axis.length == 0 {
                return Err(impossible("an axis is empty"));
            }
            with_strides.push((axis, bytes));
            bytes = bytes.checked_mul(axis.length).ok_or_else(|| impossible("no file is that large"))?;
        }
        let mut strided =
            StridedLayout { sample_type, endian, lengths: UVec3::ONE, strides: [0; 3], order: [0; 3], scaling: None };
        let mut space =
            with_strides.iter().filter(|(axis, _)| matches!(axis.role, AxisRole::Space | AxisRole::Along(_)));
        let mut packed_stride = sample_type.bytes() as u64;
        for index in 0..3 {
            let (Axis { length, role }, stride) = space.next().copied().unwrap_or((Axis::new(1, AxisRole::Space), 0));
            if length > Octree::MAX_EDGE.into() {
                return Err(impossible(&format!("an axis takes at most {}", Octree::MAX_EDGE)));
            }
            strided.lengths[index] = length as u32;
            strided.order[index] = match role {
                AxisRole::Along(axis) => axis,
                _ => (0..2).find(|axis| !strided.order[..index].contains(axis)).unwrap_or(2),
            };
            // An axis of one sample is never stepped along, so it need not spoil a packed layout.
            strided.strides[index] = if length == 1 { packed_stride } else { stride };
            packed_stride = strided.strides[index] * length;
        }
        let shape = Self { strided, bytes, axes: with_strides };
        let limits = [
            (AxisRole::Channel, VolumeInfo::MAX_CHANNELS as u64, "channels"),
            (AxisRole::Frame, VolumeInfo::MAX_FRAMES.into(), "frames"),
        ];
        match limits.into_iter().find(|&(role, most, _)| shape.count(role) > most) {
            Some((_, most, what)) => Err(impossible(&format!("a volume takes at most {most} {what}"))),
            None => Ok(shape),
        }
    }

    /// The volume that the array makes, with numbered channels and a spacing of 1.
    pub(crate) fn info(&self) -> VolumeInfo {
        let mut info = VolumeInfo::new(self.strided.dims(), self.strided.sample_type.voxel_type());
        info.frames = self.count(AxisRole::Frame) as u32;
        info.channels = channels::named(self.count(AxisRole::Channel) as usize, &[]);
        info
    }

    /// The same axes with other lengths.
    pub(super) fn resized(&self, lengths: &[u64]) -> Result<Self, String> {
        let axes: Vec<_> =
            self.axes.iter().zip(lengths).map(|((axis, _), &length)| Axis::new(length, axis.role)).collect();
        Self::new(self.strided.sample_type, self.strided.endian, &axes)
    }

    /// The index along each axis of a layer's voxel.
    pub(super) fn indices(&self, layer: Layer, voxel: UVec3) -> impl Iterator<Item = u64> {
        let mut channel = u64::from(layer.channel);
        let mut frame = u64::from(layer.frame);
        let mut space = 0;
        self.axes.iter().map(move |&(Axis { length, role }, _)| {
            let rest = match role {
                AxisRole::Channel => &mut channel,
                AxisRole::Frame => &mut frame,
                AxisRole::Space | AxisRole::Along(_) => {
                    space += 1;
                    return voxel[self.strided.order[space - 1]].into();
                }
            };
            std::mem::replace(rest, *rest / length) % length
        })
    }

    /// The byte at which a layer's first sample lies.
    pub(super) fn offset_of(&self, layer: Layer) -> u64 {
        self.indices(layer, UVec3::ZERO).zip(&self.axes).map(|(index, (_, stride))| index * stride).sum()
    }

    pub(super) fn count(&self, role: AxisRole) -> u64 {
        self.axes.iter().filter(|(axis, _)| axis.role == role).map(|(axis, _)| axis.length).product()
    }
}
