//! Measures the data from which `volpage-scene` chooses a default transfer function for points.

use glam::{UVec2, Vec3};
use volpage_scene::{ControlPoint, TransferFunction, default_point_transfer};

use crate::PointTree;

impl PointTree {
    /// A transfer function from faint blue to dense red, over all values but the outliers. Every point shows, and the
    /// more of them a ray meets, the fainter each is.
    pub fn suggest_transfer(&self) -> TransferFunction {
        let stride = self.points.len().div_ceil(1 << 16);
        let sample = self.points.iter().step_by(stride).map(|point| point.value().into()).collect();
        default_point_transfer(sample, self.value_range(), self.points_per_ray())
    }

    /// How many points a ray meets where they are dense: the 90th percentile over the rays of an overview.
    fn points_per_ray(&self) -> f64 {
        const FAINT: f32 = 1e-4;
        let faint = TransferFunction::new([ControlPoint::new(0.0, Vec3::ONE, FAINT)]).expect("the point is in range");
        let view = self.volume_info().overview(UVec2::splat(64));
        let image = self.render_with(&[], &view, &faint, Some(Self::MAX_DEPTH)).expect("an overview can be drawn");
        let met = image.pixels().iter().filter(|pixel| pixel[3] > 0.0);
        let mut counts: Vec<f32> = met.map(|pixel| (-pixel[3]).ln_1p() / -FAINT).collect();
        counts.sort_unstable_by(f32::total_cmp);
        counts.get(counts.len() * 9 / 10).map_or(1.0, |&count| count.into())
    }
}
