use glam::{DAffine3, DVec3, UVec3};
use volpage_octree::BrickSize;

use super::bytes::{ByteReader, put, put_text};
use super::{FileExtent, IndexEntry};
use crate::error::UnnamedError;
use crate::wavelet::{ErrorBound, QuantStep};
use crate::{Channel, Codec, Histogram, Storage, VolumeInfo, VoxelType};

/// The limit on the metadata: above what the most channels take, each with the longest name and a full histogram and a
/// curve.
const MAX_BYTES: usize = 64 << 20;
const UPRIGHT: &str = "upright";
const CURVE: &str = "Curve";
const LABELS: &str = "Labels";
const STEPS: &str = "Steps";

/// The description of the volume, and the root of its index.
pub(crate) struct FileMetadata {
    pub(crate) info: VolumeInfo,
    pub(crate) codec: Codec,
    /// The error bound of a wavelet file that is not lossless.
    pub(crate) bound: Option<ErrorBound>,
    pub(crate) root: IndexEntry,
}

impl FileMetadata {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let info = &self.info;
        let mut out = Vec::new();
        put_text(&mut out, self.codec.name());
        put_text(&mut out, info.voxel_type.name());
        put!(out, info.dims.x, info.dims.y, info.dims.z, info.brick_size.edge());
        put!(out, info.frames, info.frames_per_second.unwrap_or(0.0));
        for number in info.index_to_world.to_cols_array() {
            put!(out, number);
        }
        self.root.encode(&mut out);
        put!(out, info.channels.len() as u32);
        for channel in &info.channels {
            put_text(&mut out, &channel.name);
            let ([min, max], exponent, counts) =
                channel.histogram.as_ref().map(Histogram::to_parts).unwrap_or_default();
            put!(out, channel.scale, channel.offset, min, max, exponent, counts.len() as u16);
            for count in counts {
                put!(out, count);
            }
        }
        if (info.up, info.front) != (DVec3::Y, DVec3::Z) {
            put_text(&mut out, UPRIGHT);
            put!(out, 48u32, info.up.x, info.up.y, info.up.z, info.front.x, info.front.y, info.front.z);
        }
        for (index, curve) in
            (0u32..).zip(&info.channels).filter_map(|(index, channel)| Some((index, channel.curve.as_ref()?)))
        {
            put_text(&mut out, CURVE);
            put!(out, 4 + 8 * 256u32, index);
            out.extend(curve.iter().flat_map(|value| value.to_le_bytes()));
        }
        for (index, _) in (0u32..).zip(&info.channels).filter(|(_, channel)| channel.is_labels) {
            put_text(&mut out, LABELS);
            put!(out, 4u32, index);
        }
        if let Some(ErrorBound { max_error, steps }) = &self.bound {
            put_text(&mut out, STEPS);
            put!(out, 8 + 8 * steps.len() as u32, max_error);
            out.extend(steps.iter().flat_map(|step| step.0.to_le_bytes()));
        }
        out
    }

    pub(crate) fn read(storage: &dyn Storage, extent: FileExtent) -> Result<Self, UnnamedError> {
        let mut bytes = Vec::new();
        extent.read(storage, MAX_BYTES, &mut bytes)?;
        Self::decode(ByteReader(&bytes))
    }

    fn decode(mut fields: ByteReader) -> Result<Self, UnnamedError> {
        let codec_name = fields.text()?;
        let codec =
            *Codec::ALL.iter().find(|codec| codec.name() == codec_name).ok_or_else(|| unknown("codec", codec_name))?;
        let type_name = fields.text()?;
        let voxel_type = VoxelType::ALL.iter().find(|kind| kind.name() == type_name);
        let dims = UVec3::new(fields.u32()?, fields.u32()?, fields.u32()?);
        let mut info = VolumeInfo::new(dims, *voxel_type.ok_or_else(|| unknown("voxel type", type_name))?);
        if codec.packing().is_some() && info.voxel_type != VoxelType::U8 {
            return Err(UnnamedError::damaged(format_args!("{codec} holds u8 voxels, not {type_name}")));
        }
        let edge = fields.u32()?;
        info.brick_size = BrickSize::from_edge(edge).ok_or_else(|| unknown("brick size", edge))?;
        info.frames = fields.u32()?;
        info.frames_per_second = Some(fields.f64()?).filter(|&rate| rate != 0.0);
        let mut columns = [0.0; 12];
        for number in &mut columns {
            *number = fields.f64()?;
        }
        info.index_to_world = DAffine3::from_cols_array(&columns);
        let root = IndexEntry::decode(&mut fields)?;
        let channels = fields.u32()? as usize;
        if channels > VolumeInfo::MAX_CHANNELS {
            return Err(UnnamedError::damaged(crate::InfoError::Channels(channels)));
        }
        info.channels = (0..channels).map(|_| decode_channel(&mut fields)).collect::<Result<_, _>>()?;

        let mut bound = None;
        // Later writers may add records. One whose name starts with a capital changes what the voxels mean.
        while !fields.0.is_empty() {
            let name = fields.text()?;
            let length = fields.u32()?;
            let mut record = ByteReader(fields.bytes(length as usize)?);
            match name {
                UPRIGHT => {
                    for direction in [&mut info.up, &mut info.front] {
                        *direction = DVec3::new(record.f64()?, record.f64()?, record.f64()?);
                    }
                }
                CURVE => {
                    let channel = info.channels.get_mut(record.u32()? as usize);
                    let channel = channel.ok_or_else(|| UnnamedError::damaged("a curve belongs to no channel"))?;
                    let mut values = [0.0; 256];
                    for value in &mut values {
                        *value = record.f64()?;
                    }
                    channel.curve = Some(values.into());
                }
                LABELS => {
                    if codec != Codec::Exact {
                        return Err(UnnamedError::damaged(format_args!("{codec} cannot hold labels")));
                    }
                    let channel = info.channels.get_mut(record.u32()? as usize);
                    channel.ok_or_else(|| UnnamedError::damaged("labels belong to no channel"))?.is_labels = true;
                }
                STEPS => {
                    let max_error = record.f64()?;
                    let steps = (0..channels).map(|_| record.f64().map(QuantStep)).collect::<Result<Vec<_>, _>>()?;
                    let suit = steps.iter().all(|step| step.suits(info.voxel_type));
                    if !(codec == Codec::Wavelet && suit && max_error >= 0.0 && max_error.is_finite()) {
                        return Err(UnnamedError::damaged(format_args!(
                            "its steps do not suit {codec} and {type_name}"
                        )));
                    }
                    bound = Some(ErrorBound { max_error, steps });
                }
                _ if name.starts_with(|first: char| first.is_ascii_uppercase()) => {
                    return Err(unknown("feature", name));
                }
                _ => {}
            }
        }
        Ok(Self { info, codec, bound, root })
    }
}

fn decode_channel(fields: &mut ByteReader) -> Result<Channel, UnnamedError> {
    let mut channel = Channel::new(fields.text()?).with_scaling(fields.f64()?, fields.f64()?);
    let range = [fields.f32()?, fields.f32()?];
    let exponent = fields.i32()?;
    let bins = fields.u16()?;
    let counts = (0..bins).map(|_| fields.u64()).collect::<Result<_, _>>()?;
    let histogram = Histogram::from_parts(range, exponent, counts);
    channel.histogram = Some(histogram.ok_or_else(|| UnnamedError::damaged("a histogram contradicts itself"))?);
    Ok(channel)
}

pub(super) fn unknown(what: &str, name: impl std::fmt::Debug) -> UnnamedError {
    UnnamedError::unsupported(format_args!(
        "it uses the {what} {name:?}, which this volpage does not know: use a newer volpage"
    ))
}
