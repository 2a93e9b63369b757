//! Transfer functions as presets.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};
use volpage_store::OutputFile;
use volpage_store::scene::{ControlPoint, TransferFunction};

use super::{MAX_PRESET_BYTES, PresetError};
use crate::text::display_path;

/// Writes a preset that ParaView can import, named after the file. It replaces `path` only once it is whole.
///
/// [`read_paraview_preset`](super::read_paraview_preset) gives the same function back, except that a colour above 1
/// becomes 1, which is the most that a preset holds.
pub fn write_paraview_preset(path: impl AsRef<Path>, transfer: &TransferFunction) -> Result<(), PresetError> {
    let path = path.as_ref();
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let text = text_of(&name, transfer.points());
    if text.len() > MAX_PRESET_BYTES {
        let points = transfer.points().len();
        let most = MAX_PRESET_BYTES >> 20;
        let cause = format!("{points} control points do not fit in the {most} MiB that a preset may take");
        return Err(PresetError::Invalid { name: display_path(path), cause });
    }
    OutputFile::create(path)
        .and_then(|output| output.file().write_all(text.as_bytes()).and_then(|()| output.commit()))
        .map_err(|cause| PresetError::Write { path: path.to_owned(), cause })
}

/// A preset's JSON, with a point to a line so that people can read and edit it.
fn text_of(name: &str, points: &[ControlPoint]) -> String {
    let rows = |shares: fn(&ControlPoint) -> [f32; 3]| {
        let row = |point: &ControlPoint| {
            let [a, b, c] = shares(point).map(|share| share.min(1.0));
            format!("      {}, {a}, {b}, {c}", json!(point.value))
        };
        points.iter().map(row).collect::<Vec<_>>().join(",\n")
    };
    // A midpoint of a half and no sharpness make a straight piece.
    let colours = rows(|point| point.colour.into());
    let opacities = rows(|point| [point.opacity, 0.5, 0.0]);
    format!(
        "[\n  {{\n    \"Name\": {},\n    \"ColorSpace\": \"RGB\",\n    \"RGBPoints\": [\n{colours}\n    ],\n    \
         \"Points\": [\n{opacities}\n    ]\n  }}\n]\n",
        Value::from(name)
    )
}
