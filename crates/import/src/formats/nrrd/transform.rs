//! Where a NRRD's samples lie, in space and in time.

use glam::{DAffine3, DVec3};

use super::axes::{NrrdAxis, vector};
use super::header::{NrrdHeader, words};
use crate::ImportError;
use crate::array::AxisRole;
use crate::context::ImportContext;
use crate::formats::orientation::usable_or_aligned;

/// Where a patient faces, in a space whose z is superior.
pub(super) fn anterior(space: &str) -> Option<DVec3> {
    let space = space.to_ascii_lowercase();
    match space.trim_end_matches("-time") {
        "right-anterior-superior" | "left-anterior-superior" | "ras" | "las" | "rast" | "last" => Some(DVec3::Y),
        "left-posterior-superior" | "lps" | "lpst" | "scanner-xyz" => Some(DVec3::NEG_Y),
        _ => None,
    }
}

pub(super) fn index_to_world(
    header: &NrrdHeader,
    axes: &[NrrdAxis],
    context: &mut ImportContext,
) -> Result<DAffine3, ImportError> {
    let space: Vec<_> = axes.iter().filter(|axis| axis.role == AxisRole::Space).collect();
    let mut spacing = DVec3::ONE;
    let mut first_centre = DVec3::ZERO;
    for (i, axis) in space.iter().enumerate() {
        if axis.spacing == 0.0 || axis.spacing.is_infinite() {
            context.warn(header.path, format_args!("a spacing of {} is not possible, so it is ignored", axis.spacing));
        }
        spacing[i] = step(axis).unwrap_or(1.0);
        let inset = if axis.node_centred { 0.0 } else { 0.5 };
        let from_ends = [axis.min + inset * spacing[i], axis.max - (axis.length as f64 - 1.0 + inset) * spacing[i]];
        first_centre[i] = from_ends.into_iter().find(|centre| centre.is_finite()).unwrap_or(0.0);
    }
    let origin = header.optional("space origin", "a vector like (0,0,0)", vector)?.flatten();
    let origin = origin.map_or(first_centre, |origin| in_3d(&origin));

    let directions: Vec<_> = space.iter().filter_map(|axis| axis.direction.as_deref().map(in_3d)).collect();
    let [x, y, z] = match directions[..] {
        [x, y, z] => [x, y, z],
        [x, y] => [x, y, x.cross(y).normalize_or_zero()],
        [x] => {
            let along = x.normalize_or(DVec3::X);
            let y = DVec3::Z.cross(along).normalize_or(DVec3::Y);
            [x, y, along.cross(y)]
        }
        _ => [DVec3::X * spacing.x, DVec3::Y * spacing.y, DVec3::Z * spacing.z],
    };
    Ok(usable_or_aligned(DAffine3::from_cols(x, y, z, origin), header.path, context))
}

/// The rate along the frames' axis, if the header gives its step in a unit of time.
pub(super) fn frames_per_second(header: &NrrdHeader, axes: &[NrrdAxis]) -> Option<f64> {
    let axis = axes.iter().find(|axis| axis.role == AxisRole::Frame && axis.length > 1)?;
    let (step, unit) = match &axis.direction {
        Some(direction) => (*direction.last()?, words(header.text("space units")?).nth(direction.len() - 1)?),
        None => (step(axis)?, &*axis.unit),
    };
    crate::units::frames_per_second(step.abs(), unit.trim_matches('"'))
}

/// The distance between the samples of an axis with no direction.
fn step(axis: &NrrdAxis) -> Option<f64> {
    let steps = axis.length as f64 - f64::from(axis.node_centred);
    [axis.spacing, (axis.max - axis.min) / steps].into_iter().find(|step| step.is_normal())
}

/// A vector in three dimensions. A plane lies at z = 0, and time is left out.
fn in_3d(vector: &[f64]) -> DVec3 {
    DVec3::from_array(std::array::from_fn(|i| vector.get(i).copied().unwrap_or(0.0)))
}
