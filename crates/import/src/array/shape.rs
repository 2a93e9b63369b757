use glam::UVec3;
use volpage_store::octree::Octree;
use volpage_store::{Layer, VolumeInfo};

use super::Lattice;
use crate::{Endian, SampleType, channels};

/// What an axis of a file's array becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The first of x, y and z that no faster axis is.
    Space,
    /// This one of x, y and z. It is not for use beside `Space`.
    Along(usize),
    Channel,
    Frame,
}

/// One axis of a file's array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(crate) length: u64,
    pub(crate) role: Role,
}

impl Axis {
    pub(crate) fn new(length: u64, role: Role) -> Self {
        Self { length, role }
    }
}

/// An array of samples with no gaps, whose size fits in 64 bits and whose axes fit in a volume.
pub(crate) struct Shape {
    pub(super) lattice: Lattice,
    pub(super) bytes: u64,
    /// Each axis with its stride in bytes.
    pub(super) axes: Vec<(Axis, u64)>,
}

impl Shape {
    /// Takes the fastest axis first, and at most three in space. Several axes of channels or of frames count as one.
    pub(crate) fn new(sample_type: SampleType, endian: Endian, axes: &[Axis]) -> Result<Self, String> {
        let impossible = |why: &str| {
            let lengths: Vec<_> = axes.iter().map(|axis| axis.length.to_string()).collect();
            format!("an array of {} samples is not possible: {why}", lengths.join(" x "))
        };
        let mut bytes = sample_type.bytes() as u64;
        let mut strided = Vec::new();
        for &axis in axes {
            if axis.length == 0 {
                return Err(impossible("an axis is empty"));
            }
            strided.push((axis, bytes));
            bytes = bytes.checked_mul(axis.length).ok_or_else(|| impossible("no file is that large"))?;
        }
        let mut lattice =
            Lattice { sample_type, endian, lengths: UVec3::ONE, strides: [0; 3], order: [0; 3], scaling: None };
        let mut space = strided.iter().filter(|(axis, _)| matches!(axis.role, Role::Space | Role::Along(_)));
        let mut packed_stride = sample_type.bytes() as u64;
        for index in 0..3 {
            let (Axis { length, role }, stride) = space.next().copied().unwrap_or((Axis::new(1, Role::Space), 0));
            if length > Octree::MAX_EDGE.into() {
                return Err(impossible(&format!("an axis takes at most {}", Octree::MAX_EDGE)));
            }
            lattice.lengths[index] = length as u32;
            lattice.order[index] = match role {
                Role::Along(axis) => axis,
                _ => (0..2).find(|axis| !lattice.order[..index].contains(axis)).unwrap_or(2),
            };
            // An axis of one sample is never stepped along, so it need not spoil a packed layout.
            lattice.strides[index] = if length == 1 { packed_stride } else { stride };
            packed_stride = lattice.strides[index] * length;
        }
        let shape = Self { lattice, bytes, axes: strided };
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
        let mut info = VolumeInfo::new(self.lattice.dims(), self.lattice.sample_type.voxel_type());
        info.frames = self.count(Role::Frame) as u32;
        info.channels = channels::named(self.count(Role::Channel) as usize, &[]);
        info
    }

    /// The same axes with other lengths.
    pub(super) fn resized(&self, lengths: &[u64]) -> Result<Self, String> {
        let axes: Vec<_> =
            self.axes.iter().zip(lengths).map(|((axis, _), &length)| Axis::new(length, axis.role)).collect();
        Self::new(self.lattice.sample_type, self.lattice.endian, &axes)
    }

    /// The index along each axis of a layer's voxel.
    pub(super) fn indices(&self, layer: Layer, voxel: UVec3) -> impl Iterator<Item = u64> {
        let mut channel = u64::from(layer.channel);
        let mut frame = u64::from(layer.frame);
        let mut space = 0;
        self.axes.iter().map(move |&(Axis { length, role }, _)| {
            let rest = match role {
                Role::Channel => &mut channel,
                Role::Frame => &mut frame,
                Role::Space | Role::Along(_) => {
                    space += 1;
                    return voxel[self.lattice.order[space - 1]].into();
                }
            };
            std::mem::replace(rest, *rest / length) % length
        })
    }

    /// The byte at which a layer's first sample lies.
    pub(super) fn offset_of(&self, layer: Layer) -> u64 {
        self.indices(layer, UVec3::ZERO).zip(&self.axes).map(|(index, (_, stride))| index * stride).sum()
    }

    pub(super) fn count(&self, role: Role) -> u64 {
        self.axes.iter().filter(|(axis, _)| axis.role == role).map(|(axis, _)| axis.length).product()
    }
}
