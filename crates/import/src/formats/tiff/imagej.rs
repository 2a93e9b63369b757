//! The descriptions that ImageJ and tifffile leave on the first page, which say how the pages make up a volume.

use glam::DVec3;
use serde_json::Value;

use crate::array::axis_letters::{self, UNKNOWN};
use crate::formats::planes::{Description, ImageShape};
use crate::units;

/// Reads ImageJ's lines of `key=value` into `description`, which has the spacing that the page's tags give. Returns
/// `None` for other text, and else perhaps a warning.
pub(super) fn read(text: &str, description: &mut Description) -> Option<Option<&'static str>> {
    let value = |wanted: &str| {
        let mut pairs = text.lines().filter_map(|line| line.split_once('='));
        pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
    };
    value("ImageJ").or(value("SCIFIO"))?;
    let number = |key: &str| value(key)?.parse::<f64>().ok().filter(|number| number.is_finite());
    let count = |key: &str| value(key).and_then(|count| count.parse::<u64>().ok()).filter(|&count| count > 0);

    let [frames, slices, channels] = ["frames", "slices", "channels"].map(|key| count(key).unwrap_or(1));
    let product = frames.saturating_mul(slices).saturating_mul(channels);
    let images = count("images").unwrap_or(product);
    let mut warning = None;
    description.axes = if images == product {
        // ImageJ has one order, and tifffile can note another.
        let order = value("order").map(str::to_ascii_lowercase);
        let order = order.filter(|order| order.len() == 3 && "czt".chars().all(|letter| order.contains(letter)));
        let length = |letter| {
            if letter == b't' {
                frames
            } else if letter == b'z' {
                slices
            } else {
                channels
            }
        };
        order.as_deref().unwrap_or("czt").bytes().rev().map(|letter| (length(letter), letter)).collect()
    } else {
        warning =
            (product > 1).then_some("its channels, slices and frames do not make up its images, so all are slices");
        vec![(images, UNKNOWN)]
    };

    let unit = value("unit").unwrap_or_default();
    let ratio = |key| units::length_ratio(value(key).unwrap_or(unit), unit);
    let [x, y, z] = &mut description.spacing;
    *y = y.map(|step| step * ratio("yunit"));
    // ImageJ leaves out a distance of 1 from a stack, and any distance from one image.
    *z = number("spacing").or((images > 1).then_some(1.0)).map(|step| step * ratio("zunit"));
    let pixel = DVec3::from(["xorigin", "yorigin", "zorigin"].map(|key| number(key).unwrap_or(0.0)));
    description.origin -=
        pixel * DVec3::from([*x, *y, *z].map(|step| step.filter(|step| step.is_normal()).unwrap_or(1.0)));
    let interval = number("finterval").and_then(|step| units::frames_per_second(step, value("tunit").unwrap_or("s")));
    description.frames_per_second = interval.or(number("fps").filter(|rate| rate.is_normal() && *rate > 0.0));
    // Function 0 is a straight line, which is also how signed 16-bit data is kept.
    match (value("cf"), number("c1").filter(|scale| scale.is_normal()).zip(number("c0"))) {
        (Some("0"), Some(scaling)) => description.scaling = Some(scaling),
        (Some(_), _) if value("c0").is_some() => {
            warning = Some("its calibration is no straight line, so it is not applied")
        }
        _ => {}
    }
    Some(warning)
}

/// The axes that count pages, from the shape of the array that tifffile wrote.
pub(super) fn shaped(text: &str, form: ImageShape) -> Option<Vec<(u64, u8)>> {
    let json: Value = serde_json::from_str(Some(text).filter(|text| text.len() < 1 << 20)?).ok()?;
    let lengths: Vec<_> = json["shape"].as_array()?.iter().map(Value::as_u64).collect::<Option<_>>()?;
    let names = json["axes"].as_str().filter(|names| names.len() == lengths.len()).unwrap_or_default();
    let names = names.chars().map(|name| axis_letters::of_name(&name.to_string())).chain(std::iter::repeat(UNKNOWN));
    let mut axes: Vec<_> = lengths.into_iter().zip(names).filter(|&(length, _)| length != 1).collect();
    let [width, height, samples] = [form.width, form.height, form.samples.into()].map(u64::from);
    let page = if form.is_planar { [width, height, samples] } else { [samples, width, height] };
    let is_last =
        page.into_iter().filter(|&length| length != 1).all(|length| axes.pop().is_some_and(|last| last.0 == length));
    let is_outer = |&(length, letter): &(u64, u8)| length > 0 && !b"xy".contains(&letter);
    (is_last && axes.iter().all(is_outer)).then_some(axes)
}
