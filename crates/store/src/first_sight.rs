//! A camera and a look for a volume that nobody has set up yet.

use glam::{DVec3, UVec2};
use volpage_octree::Region;
use volpage_scene::{Camera, ControlPoint, Look, Projection, TransferFunction, View};

use crate::error::Fault;
use crate::first_labels::label_look;
use crate::{BrickSource, Histogram, Layer, SourceError, VolumeInfo, read_region};

impl VolumeInfo {
    /// The direction from the volume to a camera that sees its front, its top and a side.
    pub fn overview_direction(&self) -> DVec3 {
        let up = self.up.normalize();
        let front = self.front.normalize();
        (front + 0.6 * up.cross(front) + 0.4 * up).normalize()
    }

    /// A view of the whole volume, upright, in a picture of `size`.
    ///
    /// # Panics
    /// If the description does not [`validate`](Self::validate).
    pub fn overview(&self, size: UVec2) -> View {
        let lens = Projection::Perspective { fov_degrees: 30.0 };
        let camera = Camera::framing(&self.corners(), self.overview_direction(), self.up, lens, size);
        View::new(camera.expect("a valid volume can be framed"), size)
    }
}

/// A look picked from a channel's values. Data that swings about a middle value, as seismic data does, gets opaque
/// blue and red. Anything else has its background hidden and the rest lit, from thin and red to solid and white.
///
/// It goes by the histogram. Where there is none, or a few outliers have squeezed all else into a few of its bins, it
/// reads a coarse level of up to two million voxels instead.
///
/// [Labels](crate::Channel::is_labels) get a flat colour each, which depends on the id alone, and 0 is clear. Where the
/// ids are spread over more than 65,536 values, those too small to reach that coarse level take the colour of the
/// nearest id that does.
pub fn suggest_look(source: &dyn BrickSource, layer: Layer) -> Result<Look, SourceError> {
    let info = source.info();
    let channel = info.channel_of(layer, source.name())?;
    if channel.is_labels {
        return label_look(channel, || coarse_values(source, layer));
    }
    let counted = channel.histogram.iter().flat_map(|histogram| histogram.bins());
    let mut bins: Vec<_> = counted.map(|bin| ([bin.start, bin.end], bin.count as f64)).collect();
    let total: f64 = bins.iter().map(|bin| bin.1).sum();
    let is_squeezed = bins.iter().filter(|bin| bin.1 > total * 1e-5).count() < 16;
    let can_be_finer = info.voxel_type.is_float() || bins.first().is_none_or(|([start, end], _)| end - start > 1.0);
    let mut range = channel.histogram.as_ref().and_then(Histogram::range).map(|range| range.map(f64::from));
    if let Some(sampled) = (is_squeezed && can_be_finer).then(|| sampled_bins(source, layer)).transpose()?.flatten() {
        range = Some([sampled[0].0[0], sampled[sampled.len() - 1].0[1]]);
        bins = sampled;
    }
    bins.iter_mut().for_each(|bin| bin.0 = channel.physical_range(bin.0));
    if channel.scale < 0.0 {
        bins.reverse();
    }
    Ok(look_for(&bins, channel.physical_range(range.unwrap_or([0.0, 255.0]))))
}

/// The stored values of a coarse level, sorted, without NaN and fill values.
fn coarse_values(source: &dyn BrickSource, layer: Layer) -> Result<Vec<f32>, SourceError> {
    let info = source.info();
    let octree = info.validate().map_err(|error| Fault::damaged(error).named(source.name()))?;
    let whole = |level| Region::whole(octree.level_dims(level));
    let level = (0..octree.levels()).find(|&level| whole(level).count() <= 1 << 21).unwrap_or(octree.root().level);
    let mut voxels = vec![0; info.region_bytes(whole(level)) as usize];
    let mut values = vec![0.0; whole(level).count() as usize];
    read_region(source, layer, level, whole(level), &mut voxels)?;
    info.voxel_type.decode(&voxels, &mut values);
    values.retain(|value| value.abs() < 1e30);
    values.sort_unstable_by(f32::total_cmp);
    Ok(values)
}

/// Bins over a coarse level's stored values, without outliers. `None` if they have no spread.
fn sampled_bins(source: &dyn BrickSource, layer: Layer) -> Result<Option<Vec<Bin>>, SourceError> {
    const BINS: usize = 512;
    let values = coarse_values(source, layer)?;
    // The median is left out, or in a sparse volume all but the background would count as outliers.
    let median = values.get(values.len() / 2).copied().unwrap_or(0.0);
    let others: Vec<_> = values.iter().copied().filter(|&value| value != median).collect();
    let Some(last) = others.len().checked_sub(1) else { return Ok(None) };
    let low = f64::from(others[last / 500].min(median));
    let high = f64::from(others[last - last / 500].max(median));
    let edge = |bin: usize| low + (high - low) * bin as f64 / BINS as f64;
    let mut bins: Vec<_> = (0..BINS).map(|bin| ([edge(bin), edge(bin + 1)], 0.0)).collect();
    for value in values {
        bins[(((f64::from(value) - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)].1 += 1.0;
    }
    Ok(Some(bins))
}

fn look_for(bins: &[Bin], [min, max]: [f64; 2]) -> Look {
    let look = |points: &[(f64, [f32; 3], f32)]| {
        let points = points
            .iter()
            .map(|&(value, colour, opacity)| ControlPoint::new(value.clamp(f64::MIN, f64::MAX), colour, opacity));
        Look::new(TransferFunction::new(points).expect("the points are in range"))
    };
    if bins.len() < 2 {
        return look(&[(min, [0.2; 3], 0.0), (max, [1.0; 3], 0.05)]);
    }

    let all = Bins(bins);
    let [low, lower, middle, upper, high] = [0.005, 0.25, 0.5, 0.75, 0.995].map(|share| all.quantile(share));
    let balanced = |below: f64, above: f64| below.min(above) > 0.6 * below.max(above);
    let peak = bins[all.peak()].0[0];
    if balanced(middle - low, high - middle)
        && balanced(middle - lower, upper - middle)
        && (lower..=upper).contains(&peak)
    {
        let blue = [0.05, 0.15, 0.6];
        let white = [0.95, 0.95, 0.92];
        let red = [0.7, 0.08, 0.05];
        return look(&[(low, blue, 0.9), (middle, white, 0.9), (high, red, 0.9)]);
    }

    let object = Bins(&bins[all.end_of_background()..]);
    let [foot, thin, dense, solid] = [0.0, 0.35, 0.75, 0.98].map(|share| object.quantile(share).min(max));
    let foot = foot.min(min + 0.5 * (max - min)).max(min);
    look(&[
        (foot, [0.55, 0.20, 0.14], 0.0),
        (thin, [0.92, 0.52, 0.32], 0.06),
        (dense, [1.0, 0.82, 0.58], 0.3),
        (solid, [1.0, 0.97, 0.9], 0.8),
    ])
    .with_lighting(true)
}

/// A range of values, and the voxels in it.
type Bin = ([f64; 2], f64);

/// By physical value. Never empty.
struct Bins<'a>(&'a [Bin]);

impl Bins<'_> {
    /// The value that `share` of the voxels lie below.
    fn quantile(&self, share: f64) -> f64 {
        let mut left = share * self.0.iter().map(|bin| bin.1).sum::<f64>();
        for &([start, end], count) in self.0 {
            if left <= count && count > 0.0 {
                return start + (end - start) * left / count;
            }
            left -= count;
        }
        self.0[self.0.len() - 1].0[1]
    }

    fn peak(&self) -> usize {
        (0..self.0.len()).max_by(|&a, &b| self.0[a].1.total_cmp(&self.0[b].1)).unwrap_or(0)
    }

    /// The first bin of the object, by Otsu's method. It runs on the square roots of the values, or a few very dense
    /// voxels would push all the thin parts of the object into the background.
    fn end_of_background(&self) -> usize {
        let moment = |index: usize| (index as f64).sqrt() * self.0[index].1;
        let total = self.0.iter().map(|bin| bin.1).sum::<f64>();
        let total_moment = (0..self.0.len()).map(moment).sum::<f64>();
        let mut below = 0.0;
        let mut below_moment = 0.0;
        let mut best = (0.0, 1);
        for split in 1..self.0.len() {
            below = below + self.0[split - 1].1;
            below_moment = below_moment + moment(split - 1);
            let gap = (total_moment - below_moment) / (total - below) - below_moment / below;
            let separation = below * (total - below) * gap * gap;
            if separation > best.0 {
                best = (separation, split);
            }
        }
        best.1
    }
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
