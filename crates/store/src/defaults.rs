//! Fetches the data from which `volpage-scene` chooses a volume's default camera and look.

use glam::{DVec3, UVec2};
use volpage_octree::Region;
use volpage_scene::{
    ChannelValues, FireLook, Look, ValueBin, ValueHistogram, View, default_fire_look, default_look, default_view,
    default_view_direction,
};

use crate::error::UnnamedError;
use crate::{BrickSource, Channel, Layer, SourceError, VolumeInfo, read_region};

/// The most voxels that are read where a histogram says too little.
const MAX_SAMPLE_VOXELS: u64 = 1 << 21;

impl VolumeInfo {
    /// The direction from the volume to a camera that sees its front, its top and a side.
    pub fn overview_direction(&self) -> DVec3 {
        default_view_direction(self.up, self.front)
    }

    /// A view of the whole volume, upright, in a picture of `size`.
    ///
    /// # Panics
    /// If the description does not [`validate`](Self::validate).
    #[doc(alias("default camera", "frame all"))]
    pub fn overview(&self, size: UVec2) -> View {
        default_view(&self.corners(), self.up, self.front, size).expect("a valid volume can be framed")
    }
}

/// A look picked from a channel's values. Data that swings about a middle value, as seismic data does, gets opaque
/// blue and red. Anything else has its background hidden and the rest lit, from thin and red to solid and white.
///
/// The choice goes by the histogram. Where there is none, or a few outliers have squeezed all else into a few of its bins,
/// a coarse level of up to two million voxels is read instead.
///
/// [Labels](crate::Channel::is_labels) get a flat colour each, which depends on the id alone, and 0 is clear. Where the
/// ids are spread over more than 65,536 values, those too small to reach that coarse level take the colour of the
/// nearest id that does.
#[doc(alias("default look", "auto transfer function"))]
pub fn suggest_look(source: &dyn BrickSource, layer: Layer) -> Result<Look, SourceError> {
    let info = source.info();
    let channel = info.channel_of(layer, source.name())?;
    default_look(channel_values(info, channel), || read_coarse_level(source, layer))
}

/// A look for a volume whose channels are named as a simulator names them, and `None` for any other.
///
/// `density` or `smoke` is the smoke. `flame`, `flames` or `fire` is the flame, or else `temperature` or `heat`, which
/// counts only beside smoke. Their strengths suit the histograms and the volume's size, so the units do not matter.
pub fn suggest_fire(info: &VolumeInfo) -> Option<FireLook> {
    let names: Vec<_> = info.channels.iter().map(|channel| channel.name.as_str()).collect();
    let values_of = |index: u32| channel_values(info, &info.channels[index as usize]);
    default_fire_look(&names, values_of, info.spacing() * info.dims.as_dvec3(), info.up, info.front)
}

fn channel_values<'a>(info: &VolumeInfo, channel: &'a Channel) -> ChannelValues<'a> {
    let histogram = channel.histogram.as_ref().and_then(|histogram| {
        let bins = histogram.bins().map(|bin| ValueBin { start: bin.start, end: bin.end, count: bin.count as f64 });
        Some(ValueHistogram { range: histogram.range()?.map(f64::from), bins: bins.collect() })
    });
    let integer_bits = (!info.voxel_type.is_float()).then(|| 8 * info.voxel_type.bytes() as u32);
    ChannelValues { integer_bits, map: channel.value_map(), histogram, is_labels: channel.is_labels }
}

/// The stored values of the finest level that has at most [`MAX_SAMPLE_VOXELS`].
fn read_coarse_level(source: &dyn BrickSource, layer: Layer) -> Result<Vec<f32>, SourceError> {
    let info = source.info();
    let octree = info.validate().map_err(|error| UnnamedError::damaged(error).named(source.name()))?;
    let whole = |level| Region::whole(octree.level_dims(level));
    let is_small = |&level: &u32| whole(level).count() <= MAX_SAMPLE_VOXELS;
    let level = (0..octree.levels()).find(is_small).unwrap_or(octree.root().level);
    let mut voxels = vec![0; info.region_bytes(whole(level)) as usize];
    let mut values = vec![0.0; whole(level).count() as usize];
    read_region(source, layer, level, whole(level), &mut voxels)?;
    info.voxel_type.decode(&voxels, &mut values);
    Ok(values)
}

#[cfg(test)]
mod tests {
    use glam::UVec3;

    use super::*;
    use crate::{MemorySource, ProceduralSource, VoxelType};

    /// The opacities that are suggested for the inside of a ball and for the air around it.
    fn ball(voxel_type: VoxelType, [air, inside]: [f64; 2], outlier: f64) -> [f32; 2] {
        let value = move |_, at: DVec3, _| match at.distance(DVec3::splat(20.0)) {
            _ if at == DVec3::splat(0.5) => outlier as f32,
            distance if distance < 14.0 => (inside + (inside - air) * (7.0 - distance) / 50.0) as f32,
            _ => air as f32,
        };
        let field = ProceduralSource::new(VolumeInfo::new(UVec3::splat(40), voxel_type), value).unwrap();
        let look = suggest_look(&MemorySource::from_reader(&field).unwrap(), Layer::FIRST).unwrap();
        [inside, air].map(|value| look.transfer.evaluate(value).w)
    }

    #[test]
    fn the_object_shows_and_the_air_does_not_whatever_the_outliers() {
        for (voxel_type, values, outlier) in [
            (VoxelType::U8, [3.0, 200.0], 3.0),
            (VoxelType::U16, [100.0, 150.0], 65_535.0),
            (VoxelType::F32, [0.0, 1.0], 1000.0),
            (VoxelType::F32, [-5.0, -4.0], 9.97e36),
            (VoxelType::F32, [0.0, 1e-6], -3e38),
        ] {
            let [inside, air] = ball(voxel_type, values, outlier);
            assert!(inside > 0.1 && air == 0.0, "{values:?} with {outlier}: {inside}, {air}");
        }
    }
}
