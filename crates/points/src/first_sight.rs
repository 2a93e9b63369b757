//! A look for points that nobody has set up yet.

use glam::{UVec2, Vec3};
use volpage_scene::{ControlPoint, TransferFunction};

use crate::PointTree;

/// From low values to high: the colour, and how many times the usual extinction a point has.
const RAMP: [([f32; 3], f64); 5] = [
    ([0.20, 0.25, 0.70], 0.25),
    ([0.10, 0.60, 0.75], 0.5),
    ([0.40, 0.80, 0.40], 1.0),
    ([0.98, 0.80, 0.20], 3.0),
    ([1.00, 0.35, 0.15], 8.0),
];

impl PointTree {
    /// A transfer function from faint blue to dense red, over all values but the outliers. Every point shows, and the
    /// more of them a ray meets, the fainter each is.
    pub fn suggest_transfer(&self) -> TransferFunction {
        let stride = self.points.len().div_ceil(1 << 16);
        let mut values: Vec<f64> = self.points.iter().step_by(stride).map(|point| point.value().into()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let usual = [values[values.len() / 200], values[values.len() - 1 - values.len() / 200]];
        let [low, high] = if usual[0] < usual[1] { usual } else { self.value_range() };

        let extinction = (1.5 / self.points_along_a_ray()).min(0.5);
        let point = |value, (colour, times): ([f32; 3], f64)| {
            ControlPoint::new(value, colour, -(-extinction * times).exp_m1() as f32)
        };
        let points = match low < high {
            true => {
                (0..).zip(RAMP).map(|(step, look)| point(low + (high - low) * f64::from(step) / 4.0, look)).collect()
            }
            false => vec![point(low, RAMP[3])],
        };
        TransferFunction::new(points).expect("the points are in range")
    }

    /// How many a ray meets that goes through the thick of them.
    fn points_along_a_ray(&self) -> f64 {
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
