//! A default transfer function for scattered points.

use crate::{ControlPoint, TransferFunction};

/// From low values to high: the colour, and how many times the usual extinction a point has.
const RAMP: [([f32; 3], f64); 5] = [
    ([0.20, 0.25, 0.70], 0.25),
    ([0.10, 0.60, 0.75], 0.5),
    ([0.40, 0.80, 0.40], 1.0),
    ([0.98, 0.80, 0.20], 3.0),
    ([1.00, 0.35, 0.15], 8.0),
];

/// A transfer function from faint blue to dense red, over all of `sample` but its outliers, or over `value_range` if
/// the rest has no spread. The more points a ray meets, the fainter each is.
///
/// # Panics
/// If `sample` is empty, if a value is not finite, or if `points_per_ray` is negative.
pub fn default_point_transfer(mut sample: Vec<f64>, value_range: [f64; 2], points_per_ray: f64) -> TransferFunction {
    sample.sort_unstable_by(f64::total_cmp);
    let outliers = sample.len() / 200;
    let usual = [sample[outliers], sample[sample.len() - 1 - outliers]];
    let [low, high] = if usual[0] < usual[1] { usual } else { value_range };

    let extinction = (1.5 / points_per_ray).min(0.5);
    let point = |value, (colour, times): ([f32; 3], f64)| {
        ControlPoint::new(value, colour, -(-extinction * times).exp_m1() as f32)
    };
    let points = match low < high {
        true => (0..).zip(RAMP).map(|(step, look)| point(low + (high - low) * f64::from(step) / 4.0, look)).collect(),
        false => vec![point(low, RAMP[3])],
    };
    TransferFunction::new(points).expect("the points are in range")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ramp_leaves_out_outliers_and_fades_as_rays_meet_more_points() {
        let sample = || (0..999).map(f64::from).chain([1e9]).collect();
        let sparse = default_point_transfer(sample(), [0.0, 1e9], 10.0);
        let dense = default_point_transfer(sample(), [0.0, 1e9], 1000.0);
        assert_eq!([sparse.points()[0].value, sparse.points()[4].value], [5.0, 994.0]);
        assert!(dense.evaluate(0.0).w > 0.0 && dense.evaluate(500.0).w < sparse.evaluate(500.0).w / 50.0);
    }

    #[test]
    fn a_sample_with_no_spread_gives_way_to_the_range() {
        assert_eq!(default_point_transfer(vec![3.0; 9], [3.0, 7.0], 1.0).points()[4].value, 7.0);
        assert!(default_point_transfer(vec![3.0], [3.0, 3.0], 1.0).evaluate(3.0).w > 0.5);
    }
}
