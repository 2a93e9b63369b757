//! The spaces that ParaView blends colours in. Colours are sRGB, from 0 to 1.
//!
//! The diverging blend is from Kenneth Moreland, "Diverging Color Maps for Scientific Visualization" (2009), with the
//! thresholds that VTK uses.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec3, dvec3};

const RGB_TO_XYZ: DMat3 =
    DMat3::from_cols(dvec3(0.4124, 0.2126, 0.0193), dvec3(0.3576, 0.7152, 0.1192), dvec3(0.1805, 0.0722, 0.9505));
/// The D65 white point.
const WHITE: DVec3 = dvec3(0.9505, 1.0, 1.089);
/// Where CIELAB's cube root gives way to a straight line.
const KNEE: f64 = 6.0 / 29.0;
/// The saturation in Msh below which a colour has no hue to speak of.
const GREY: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ColourSpace {
    Rgb,
    /// HSV. With `wrap`, the hue takes the shorter way round, even through red.
    Hsv {
        wrap: bool,
    },
    Lab,
    Diverging,
    /// Each point's colour holds back to the point before.
    Step,
}

impl ColourSpace {
    /// The colour a share `t` of the way from `a` to `b`.
    pub(super) fn blend(self, a: DVec3, b: DVec3, t: f64) -> DVec3 {
        match self {
            Self::Rgb => a.lerp(b, t),
            Self::Step => b,
            Self::Lab => from_lab(to_lab(a).lerp(to_lab(b), t)),
            Self::Diverging => from_lab(from_msh(diverge(to_msh(to_lab(a)), to_msh(to_lab(b)), t))),
            Self::Hsv { wrap } => {
                let a = to_hsv(a);
                let mut b = to_hsv(b);
                if wrap && (b.x - a.x).abs() > 0.5 {
                    b.x -= (b.x - a.x).signum();
                }
                from_hsv(a.lerp(b, t))
            }
        }
    }
}

/// Converts to HSV, with the hue in turns.
fn to_hsv(rgb: DVec3) -> DVec3 {
    let value = rgb.max_element();
    let chroma = rgb.max_element() - rgb.min_element();
    if chroma == 0.0 {
        return dvec3(0.0, 0.0, value);
    }
    let top = rgb.max_position();
    let sixths = 2.0 * top as f64 + (rgb[(top + 1) % 3] - rgb[(top + 2) % 3]) / chroma;
    dvec3((sixths / 6.0).rem_euclid(1.0), chroma / value, value)
}

fn from_hsv(DVec3 { x: hue, y: saturation, z: value }: DVec3) -> DVec3 {
    dvec3(5.0, 3.0, 1.0).map(|phase| {
        let sixths = (phase + hue * 6.0).rem_euclid(6.0);
        value * (1.0 - saturation * sixths.min(4.0 - sixths).clamp(0.0, 1.0))
    })
}

fn to_lab(rgb: DVec3) -> DVec3 {
    let linear = rgb.map(|c| if c > 0.04045 { ((c + 0.055) / 1.055).powf(2.4) } else { c / 12.92 });
    let f = (RGB_TO_XYZ * linear / WHITE)
        .map(|c| if c > KNEE.powi(3) { c.cbrt() } else { c / (3.0 * KNEE * KNEE) + 4.0 / 29.0 });
    dvec3(116.0 * f.y - 16.0, 500.0 * (f.x - f.y), 200.0 * (f.y - f.z))
}

/// Converts from CIELAB. A colour too bright for sRGB is dimmed as a whole, which keeps its hue.
fn from_lab(lab: DVec3) -> DVec3 {
    let f = (lab.x + 16.0) / 116.0 + dvec3(lab.y / 500.0, 0.0, -lab.z / 200.0);
    let xyz = WHITE * f.map(|c| if c > KNEE { c.powi(3) } else { (c - 4.0 / 29.0) * 3.0 * KNEE * KNEE });
    let linear = RGB_TO_XYZ.inverse() * xyz;
    let rgb = linear.map(|c| if c > 0.003_130_8 { 1.055 * c.powf(1.0 / 2.4) - 0.055 } else { 12.92 * c });
    (rgb / rgb.max_element().max(1.0)).max(DVec3::ZERO)
}

/// CIELAB in polar form: magnitude, saturation and hue.
fn to_msh(lab: DVec3) -> DVec3 {
    let magnitude = lab.length();
    let saturation = if magnitude > 1e-3 { (lab.x / magnitude).min(1.0).acos() } else { 0.0 };
    dvec3(magnitude, saturation, if saturation > 1e-3 { lab.z.atan2(lab.y) } else { 0.0 })
}

fn from_msh(DVec3 { x: magnitude, y: saturation, z: hue }: DVec3) -> DVec3 {
    magnitude * dvec3(saturation.cos(), saturation.sin() * hue.cos(), saturation.sin() * hue.sin())
}

/// Blends in Msh, through white if the ends have distinct hues.
fn diverge(mut a: DVec3, mut b: DVec3, mut t: f64) -> DVec3 {
    let apart = (a.z - b.z).abs();
    if a.y > GREY && b.y > GREY && apart.min(TAU - apart) > 0.33 * PI {
        let white = dvec3(a.x.max(b.x).max(88.0), 0.0, 0.0);
        (a, b, t) = if t < 0.5 { (a, white, 2.0 * t) } else { (white, b, 2.0 * t - 1.0) };
    }
    if a.y < GREY && b.y > GREY {
        a.z = hue_for_grey(b, a.x);
    } else if b.y < GREY && a.y > GREY {
        b.z = hue_for_grey(a, b.x);
    }
    // The hue takes the shorter way round, or green would reach cyan through red.
    b.z -= ((b.z - a.z) / TAU).round() * TAU;
    a.lerp(b, t)
}

/// The hue to give a grey so that the blend from `saturated` seems to change at an even pace.
fn hue_for_grey(DVec3 { x: magnitude, y: saturation, z: hue }: DVec3, grey_magnitude: f64) -> f64 {
    if magnitude >= grey_magnitude - 0.1 {
        return hue;
    }
    let spin = saturation * (grey_magnitude.powi(2) - magnitude.powi(2)).sqrt() / (magnitude * saturation.sin());
    if hue > -0.3 * PI { hue + spin } else { hue - spin }
}
