//! The units that files name.

/// A unit of length in metres.
pub(crate) fn metres(unit: &str) -> Option<f64> {
    Some(match &*plain(unit) {
        "pm" | "picometer" => 1e-12,
        "\u{e5}" | "angstrom" => 1e-10,
        "nm" | "nanometer" => 1e-9,
        "um" | "micron" | "micrometer" => 1e-6,
        "mm" | "millimeter" => 1e-3,
        "cm" | "centimeter" => 1e-2,
        "in" | "inch" => 0.0254,
        "dm" | "decimeter" => 0.1,
        "ft" | "foot" => 0.3048,
        "m" | "meter" => 1.0,
        "km" | "kilometer" => 1e3,
        _ => return None,
    })
}

/// How many of the unit `to` make one of `from`: 1 unless both are known.
pub(crate) fn length_ratio(from: &str, to: &str) -> f64 {
    metres(from).zip(metres(to)).map_or(1.0, |(from, to)| from / to)
}

/// The rate of frames that are `step` of a `unit` of time apart.
pub(crate) fn frames_per_second(step: f64, unit: &str) -> Option<f64> {
    let seconds = match &*plain(unit) {
        "ns" | "nanosecond" => 1e-9,
        "us" | "usec" | "microsecond" => 1e-6,
        "ms" | "msec" | "millisecond" => 1e-3,
        "s" | "sec" | "second" => 1.0,
        "min" | "minute" => 60.0,
        "h" | "hr" | "hour" => 3600.0,
        "d" | "day" => 86_400.0,
        _ => return None,
    };
    Some((step * seconds).recip()).filter(|rate| rate.is_normal() && *rate > 0.0)
}

/// A unit's canonical spelling: in lower case and the singular, with `u` for micro, also where ImageJ has escaped that.
fn plain(unit: &str) -> String {
    let unit = unit.trim().to_lowercase().replace("\\u00b5", "u").replace(['\u{b5}', '\u{3bc}'], "u");
    let unit = unit.replace("metre", "meter");
    unit.strip_suffix('s').filter(|singular| singular.len() > 2).unwrap_or(&unit).to_owned()
}
