//! From columns, rows and sections to a crystal's Cartesian frame: a along x, and b in the plane of x and y.

use std::path::Path;

use glam::{DAffine3, DMat3, DVec3, IVec3, dvec3};

use super::header::{IMOD_STANDARD_ORIGIN, MrcHeader};
use crate::array::is_usable;
use crate::context::ImportContext;

pub(super) fn index_to_world(path: &Path, header: &MrcHeader, context: &mut ImportContext) -> DAffine3 {
    let order = header.axis_order().unwrap_or_else(|| {
        if header.axes != [0; 3] {
            let axes = header.axes;
            context.warn(path, format_args!("its mapc, mapr and maps are {axes:?}, so 1, 2 and 3 are used instead"));
        }
        [0, 1, 2]
    });
    let edges = edges(header.angles_degrees).unwrap_or_else(|| {
        let angles = header.angles_degrees.map(|angle| angle as f32);
        context.warn(path, format_args!("its cell angles, {angles:?}, make no cell, so right angles are used instead"));
        DMat3::IDENTITY
    });
    let sizes: [_; 3] = std::array::from_fn(|index| {
        let axis = order[index];
        let length = header.lengths[index];
        let intervals = if header.intervals[axis] > 0 { header.intervals[axis].into() } else { f64::from(length) };
        Some(header.cell[axis] / intervals).filter(|size| (1e-30..1e30).contains(size))
    });
    if sizes.iter().zip(header.lengths).any(|(size, length)| size.is_none() && length > 1) {
        context.warn(path, "a size of its cell is 0 or not possible, so a voxel size of 1 is used; --spacing sets it");
    }
    let [x, y, z] = std::array::from_fn(|index| edges.col(order[index]) * sizes[index].unwrap_or(1.0));
    let steps = DMat3::from_cols(x, y, z);
    let origin = origin(path, header, context).unwrap_or_else(|| steps * IVec3::from(header.starts).as_dvec3());
    DAffine3::from_mat3_translation(steps, origin)
}

/// The directions of a, b and c. Writers that have no use for the angles leave them 0.
fn edges(angles_degrees: [f64; 3]) -> Option<DMat3> {
    let cosine = |angle: f64| if angle == 0.0 || angle == 90.0 { 0.0 } else { angle.to_radians().cos() };
    let [alpha, beta, gamma] = angles_degrees.map(cosine);
    let b = dvec3(gamma, (1.0 - gamma * gamma).sqrt(), 0.0);
    let c_y = (alpha - beta * gamma) / b.y;
    let edges = DMat3::from_cols(DVec3::X, b, dvec3(beta, c_y, (1.0 - beta * beta - c_y * c_y).sqrt()));
    let are_angles = angles_degrees.iter().all(|angle| (0.0..180.0).contains(angle));
    (are_angles && is_usable(DAffine3::from_mat3(edges))).then_some(edges)
}

/// The first voxel's place, if the header gives it. Start indices beside it mean the same place.
fn origin(path: &Path, header: &MrcHeader, context: &mut ImportContext) -> Option<DVec3> {
    let origin = DVec3::from(header.origin);
    if !origin.is_finite() {
        context.warn(path, "its origin is not finite, and is ignored");
        return None;
    }
    // IMOD's own origin is where the world's lies in the image.
    let sign = if header.has_imod_flag(IMOD_STANDARD_ORIGIN) == Some(false) { -1.0 } else { 1.0 };
    // The oldest headers have wavelengths here, which read as tiny floats.
    (origin.abs().max_element() > 1e-20).then_some(origin * sign)
}
