use glam::{DMat3, DVec3, Vec3};

/// The linear sRGB colour of a black body, scaled so that its brightest part is 1.
pub(crate) fn black_body(kelvin: f64) -> Vec3 {
    /// Planck's second radiation constant, in nanometre kelvins.
    const C2: f64 = 1.438_777e7;
    const XYZ_TO_SRGB: DMat3 =
        DMat3::from_cols_array(&[3.2406, -0.9689, 0.0557, -1.5372, 1.8758, -0.2040, -0.4986, 0.0415, 1.0570]);
    let seen = |nanometres: f64| matching(nanometres) / (nanometres.powi(5) * (C2 / (nanometres * kelvin)).exp_m1());
    let rgb = (XYZ_TO_SRGB * (38..=78).map(|tens| seen(f64::from(10 * tens))).sum::<DVec3>()).max(DVec3::ZERO);
    (rgb / rgb.max_element()).as_vec3()
}

/// The CIE 1931 observer, as the sums of lopsided Gaussians that Wyman, Sloan and Shirley fitted to it.
fn matching(nanometres: f64) -> DVec3 {
    let lobe = |peak: f64, below: f64, above: f64| {
        (-0.5 * ((nanometres - peak) / if nanometres < peak { below } else { above }).powi(2)).exp()
    };
    DVec3::new(
        1.056 * lobe(599.8, 37.9, 31.0) + 0.362 * lobe(442.0, 16.0, 26.7) - 0.065 * lobe(501.1, 20.4, 26.2),
        0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1),
        1.217 * lobe(437.0, 11.8, 36.0) + 0.681 * lobe(459.0, 26.0, 13.8),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_runs_from_red_through_white_to_blue() {
        let [ember, candle, daylight, star] = [1000.0, 1900.0, 6504.0, 20_000.0].map(black_body);
        assert!(ember.x == 1.0 && ember.y < 0.05 && ember.z == 0.0, "{ember}");
        assert!((0.2..0.28).contains(&candle.y) && candle.z < 0.01, "{candle}");
        assert!(daylight.min_element() > 0.92, "{daylight}");
        assert!(star.z == 1.0 && star.x < 0.5, "{star}");
    }
}
