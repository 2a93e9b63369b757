//! A camera and a look for a volume that nobody has set up yet.

use glam::{DVec3, UVec2};
use volpage_octree::{Camera, ControlPoint, Look, Projection, TransferFunction, View};

use crate::{Channel, VolumeInfo};

impl VolumeInfo {
    /// The direction from the volume to a camera that sees its front, its top and a side.
    pub fn overview_direction(&self) -> DVec3 {
        let (up, front) = (self.up.normalize(), self.front.normalize());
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

impl Channel {
    /// A look picked from the histogram. Data that swings about a middle value, as seismic data does, gets opaque blue
    /// and red. Anything else has its background hidden and the rest lit, from thin and red to solid and white.
    /// With no histogram it is a ramp over the stored values 0 to 255.
    pub fn suggested_look(&self) -> Look {
        let bins = self.histogram.iter().flat_map(|histogram| histogram.bins());
        let mut bins: Vec<_> = bins.map(|bin| (self.physical_range([bin.start, bin.end]), bin.count as f64)).collect();
        if self.scale < 0.0 {
            bins.reverse();
        }
        let look = |points: &[(f64, [f32; 3], f32)]| {
            let points = points
                .iter()
                .map(|&(value, colour, opacity)| ControlPoint::new(value.clamp(f64::MIN, f64::MAX), colour, opacity));
            Look::new(TransferFunction::new(points).expect("the points are in range"))
        };
        let [min, max] = self.range().unwrap_or(self.physical_range([0.0, 255.0]));
        if bins.len() < 2 {
            return look(&[(min, [0.2; 3], 0.0), (max, [1.0; 3], 0.05)]);
        }

        let all = Bins(&bins);
        let [low, lower, middle, upper, high] = [0.005, 0.25, 0.5, 0.75, 0.995].map(|share| all.quantile(share));
        let balanced = |below: f64, above: f64| below.min(above) > 0.6 * below.max(above);
        let peak = bins[all.peak()].0[0];
        if balanced(middle - low, high - middle)
            && balanced(middle - lower, upper - middle)
            && (lower..=upper).contains(&peak)
        {
            let (blue, white, red) = ([0.05, 0.15, 0.6], [0.95, 0.95, 0.92], [0.7, 0.08, 0.05]);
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
}

/// Physical ranges and their counts, by value. Never empty.
struct Bins<'a>(&'a [([f64; 2], f64)]);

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
        let (total, total_moment) =
            (self.0.iter().map(|bin| bin.1).sum::<f64>(), (0..self.0.len()).map(moment).sum::<f64>());
        let (mut below, mut below_moment, mut best) = (0.0, 0.0, (0.0, 1));
        for split in 1..self.0.len() {
            (below, below_moment) = (below + self.0[split - 1].1, below_moment + moment(split - 1));
            let gap = (total_moment - below_moment) / (total - below) - below_moment / below;
            let separation = below * (total - below) * gap * gap;
            if separation > best.0 {
                best = (separation, split);
            }
        }
        best.1
    }
}
