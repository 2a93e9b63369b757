//! Where a MetaImage's voxels lie.

use glam::{DAffine3, DMat3, DVec3};

use super::Result;
use super::header::{MetaHeader, number, words};
use crate::context::ImportContext;
use crate::formats::orientation::usable_or_aligned;
use crate::text::quoted;

// Where a header has several synonyms, ITK takes the first of these.
const ORIGIN: &[&str] = &["ImagePosition", "Origin", "Offset", "Position"];
const DIRECTIONS: &[&str] = &["TransformMatrix", "Rotation", "Orientation"];

/// The transform of an image of `count` axes.
pub(super) fn index_to_world(header: &MetaHeader, count: usize, context: &mut ImportContext) -> Result<DAffine3> {
    let per_axis = |header: &MetaHeader, field: &str| {
        // A slice may be given its thickness and place, and a time series may leave out its time.
        let fits = |numbers: &Vec<f64>| numbers.len() == count || numbers.len() == 3;
        header.optional(field, &format!("{count} numbers"), |text| numbers(text).filter(fits))
    };
    let origin = header.first_of(ORIGIN, context, per_axis)?.map_or(DVec3::ZERO, |origin| in_3d(&origin, 0.0));
    let field = if header.text("ElementSpacing").is_some() { "ElementSpacing" } else { "ElementSize" };
    let given = per_axis(header, field)?.map_or(DVec3::ONE, |spacing| in_3d(&spacing, 1.0));
    let spacing = given.map(|step| if step.is_normal() { step } else { 1.0 });
    if spacing != given {
        context.warn(header.path, format_args!("a spacing of {given} is not possible, so it becomes {spacing}"));
    }
    let directions = header.first_of(DIRECTIONS, context, |header, field| {
        header.optional(field, &format!("{} numbers", count * count), |text| directions(&numbers(text)?, count))
    })?;
    let matrix = directions.unwrap_or(DMat3::IDENTITY) * DMat3::from_diagonal(spacing);
    Ok(usable_or_aligned(DAffine3::from_mat3_translation(matrix, origin), header.path, context))
}

/// Whether the header names a patient's axes, and the world is known to be theirs.
pub(super) fn is_patient_space(header: &MetaHeader, context: &mut ImportContext) -> bool {
    let code = header.text("AnatomicalOrientation").unwrap_or_default().to_ascii_uppercase();
    if code.len() != 3 || ![['R', 'L'], ['A', 'P'], ['I', 'S']].iter().all(|ends| code.contains(*ends)) {
        return false;
    }
    // Each letter is where an axis starts, so RAI runs along ITK's world. Other codes only describe a matrix.
    let is_placed = code == "RAI" || DIRECTIONS.iter().any(|field| header.text(field).is_some());
    if !is_placed {
        let code = quoted(&code);
        let warning = format_args!("it has no `TransformMatrix`, and as in ITK its orientation {code} turns nothing");
        context.warn(header.path, warning);
    }
    is_placed
}

/// The direction matrix. The file gives the direction of the first axis, then that of the second, and so on.
fn directions(numbers: &[f64], count: usize) -> Option<DMat3> {
    let count = [count, 3].into_iter().find(|count| count * count == numbers.len())?;
    let mut matrix = DMat3::IDENTITY;
    for (axis, direction) in numbers.chunks(count).take(3).enumerate() {
        *matrix.col_mut(axis) = in_3d(direction, 0.0);
    }
    Some(matrix)
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    words(text).map(number).collect()
}

fn in_3d(vector: &[f64], absent: f64) -> DVec3 {
    DVec3::from_array(std::array::from_fn(|axis| vector.get(axis).copied().unwrap_or(absent)))
}
