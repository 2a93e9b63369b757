//! ParaView's colour map presets, as transfer functions.

mod colour;
mod polyline;
mod write;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde_json::Value;
use volpage_store::scene::TransferFunction;

use self::colour::ColourSpace;
use self::polyline::{Polyline, between, merge, share};
pub use self::write::write_paraview_preset;
use crate::text::{BOM, decode, display_path, quoted};

/// The largest preset file: several times the size of all ParaView's own presets together.
const MAX_PRESET_BYTES: usize = 8 << 20;
/// How far a number may lie outside 0 to 1. Presets that were converted between colour spaces overshoot a little.
const SLACK: f64 = 1e-3;

/// A preset could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PresetError {
    /// The file could not be read.
    #[error("{}: cannot read it: {cause}", display_path(path))]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The file could not be written, and is as it was.
    #[error("{}: cannot write it: {cause}", display_path(path))]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The text makes no transfer function, or the function is too large for a preset.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Invalid {
        /// The file's path, or `preset` for text.
        name: String,
        /// What is wrong.
        cause: String,
    },
}

/// Reads a preset that ParaView exported as JSON. Of a list, it takes the first that has `RGBPoints`.
///
/// The preset's values are physical, and are taken as they are. Only a pure colour map, which has no opacity `Points`,
/// is stretched over `data_range`; its opacity then rises from 0 to 1. Straight pieces and jumps are kept exactly, and
/// curves are followed to about a thousandth.
pub fn read_paraview_preset(
    path: impl AsRef<Path>,
    data_range: Option<[f64; 2]>,
) -> Result<TransferFunction, PresetError> {
    let path = path.as_ref();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_PRESET_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| PresetError::Io { path: path.to_owned(), cause })?;
    parse(&bytes, data_range).map_err(|cause| PresetError::Invalid { name: display_path(path), cause })
}

/// As [`read_paraview_preset`], from the file's text.
///
/// ```
/// let preset = r#"{"RGBPoints": [0, 0, 0, 1, 100, 1, 0, 0], "Points": [50, 0, 0.5, 0, 100, 1, 0.5, 0]}"#;
/// let transfer = volpage_import::parse_paraview_preset(preset, None)?;
/// assert_eq!(transfer.evaluate(75.0).to_array(), [0.75, 0.0, 0.25, 0.5]);
/// # Ok::<(), volpage_import::PresetError>(())
/// ```
pub fn parse_paraview_preset(text: &str, data_range: Option<[f64; 2]>) -> Result<TransferFunction, PresetError> {
    parse(text.as_bytes(), data_range).map_err(|cause| PresetError::Invalid { name: "preset".to_owned(), cause })
}

fn parse(bytes: &[u8], data_range: Option<[f64; 2]>) -> Result<TransferFunction, String> {
    if bytes.len() > MAX_PRESET_BYTES {
        return Err(format!("it is larger than the {} MiB that a preset may take", MAX_PRESET_BYTES >> 20));
    }
    let json: Value = serde_json::from_str(&text_of(bytes))
        .map_err(|cause| format!("it is not JSON ({cause}): export the preset from ParaView as .json"))?;
    let presets = json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice);
    let preset = presets.iter().find(|preset| !preset["RGBPoints"].is_null()).unwrap_or(&Value::Null);

    let mut colours = rows(preset, "RGBPoints", "value, red, green and blue")?;
    let (Some(&[first, ..]), Some(&[last, ..])) = (colours.first(), colours.last()) else {
        return Err("it holds no preset with `RGBPoints`; a categorical map cannot colour a volume".to_owned());
    };
    let mut opacities = rows(preset, "Points", "value, opacity, midpoint and sharpness")?;
    if opacities.is_empty() {
        let [a, b] = data_range.filter(|range| range.iter().all(|end| end.is_finite())).unwrap_or([first, last]);
        let low = a.min(b);
        let high = a.max(b);
        for [value, ..] in &mut colours {
            *value = between(low, high, share(first, last, *value));
        }
        // Rounding may have swapped close neighbours.
        colours.sort_by(|a, b| a[0].total_cmp(&b[0]));
        opacities = vec![[low, 0.0, 0.5, 0.0], [high, 1.0, 0.5, 0.0]];
    }
    let colours = Polyline::of_colours(&colours, colour_space(preset)?);
    colours.and_then(|colours| merge(&colours, &Polyline::of_opacities(&opacities)?)).map_err(|cause| cause.to_string())
}

/// Decodes a preset's text, which Windows tools write in UTF-16. Without a byte-order mark it still shows, since JSON
/// starts with an ASCII character.
fn text_of(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, _, ..] => u16::from_be_bytes,
        _ => return decode(bytes.strip_prefix(BOM).unwrap_or(bytes)).into_owned(),
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(units.strip_prefix(&[0xfeff]).unwrap_or(&units))
}

/// A flat list as rows in order of value, each a value and three numbers from 0 to 1. A missing list has no rows.
fn rows(preset: &Value, key: &str, columns: &str) -> Result<Vec<[f64; 4]>, String> {
    let numbers: Option<Vec<f64>> = match &preset[key] {
        Value::Null => Some(Vec::new()),
        list => list.as_array().and_then(|list| list.iter().map(Value::as_f64).collect()),
    };
    let Some((rows, [])) = numbers.as_deref().map(<[f64]>::as_chunks::<4>) else {
        return Err(format!("its `{key}` must be a list of numbers in fours: {columns}"));
    };
    let mut rows = rows.to_vec();
    for [value, shares @ ..] in &mut rows {
        if let Some(wrong) = shares.iter().find(|share| !(-SLACK..=1.0 + SLACK).contains(*share)) {
            return Err(format!("its `{key}` has {wrong} at value {value}, where a number from 0 to 1 belongs"));
        }
        // Adding zero makes -0 equal to 0 under the total order.
        (*value, *shares) = (*value + 0.0, shares.map(|share| share.clamp(0.0, 1.0)));
    }
    rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(rows)
}

fn colour_space(preset: &Value) -> Result<ColourSpace, String> {
    let name = preset["ColorSpace"].as_str().unwrap_or("RGB");
    Ok(match &*name.to_ascii_lowercase() {
        "rgb" => ColourSpace::Rgb,
        "hsv" => ColourSpace::Hsv { wrap: preset["HSVWrap"] == true || preset["HSVWrap"] == 1 },
        "wrapped" => ColourSpace::Hsv { wrap: true },
        "lab" | "cielab" => ColourSpace::Lab,
        "diverging" => ColourSpace::Diverging,
        "step" => ColourSpace::Step,
        _ => return Err(format!("its `ColorSpace` is {}: choose RGB, HSV, Lab, Diverging or Step", quoted(name))),
    })
}
