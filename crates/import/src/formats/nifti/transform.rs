//! The three ways in which a NIfTI header places its voxels.

use std::path::Path;

use glam::{DAffine3, DQuat, DVec3};

use super::header::NiftiHeader;
use crate::array::is_usable;
use crate::context::ImportContext;

/// The first of the sform, the qform and the voxel sizes that the header has and that a volume can take.
pub(super) fn index_to_world(path: &Path, header: &NiftiHeader, context: &mut ImportContext) -> DAffine3 {
    let mut choices = Vec::new();
    if header.sform_code > 0 {
        let column = |i: usize| DVec3::new(header.srow[i], header.srow[4 + i], header.srow[8 + i]);
        choices.push(("sform", DAffine3::from_cols(column(0), column(1), column(2), column(3))));
    }
    let given = DVec3::from_slice(&header.pixdim[1..]).abs();
    let spacing = given.map(|size| if size.is_normal() { size } else { 1.0 });
    if header.qform_code > 0 {
        choices.push(("qform", qform(header, spacing)));
    }
    choices.push(("pixdim", DAffine3::from_scale(spacing)));

    let usable = choices.iter().position(|&(_, transform)| is_usable(transform)).unwrap_or(choices.len());
    let (name, transform) = choices.get(usable).copied().unwrap_or(("a spacing of 1", DAffine3::IDENTITY));
    for (unusable, _) in &choices[..usable] {
        context.warn(path, format_args!("its {unusable} is flat or not finite, so {name} is used instead"));
    }
    let matters = |i: usize| header.dim[0] > i as i64 && header.dim[i + 1] > 1;
    if name != "sform" && (0..3).any(|i| matters(i) && given[i] != spacing[i]) {
        context.warn(path, "a voxel size in its pixdim is 0 or not finite, so 1 is used instead");
    }
    transform
}

fn qform(header: &NiftiHeader, spacing: DVec3) -> DAffine3 {
    let vector = DVec3::from_array(header.quatern);
    // Rounding to f32 leaves a half turn's vector slightly off length 1, and the root would magnify that.
    let scalar = match 1.0 - vector.length_squared() {
        square if square.abs() < 1e-7 || (-1e-3..0.0).contains(&square) => 0.0,
        square => square.sqrt(),
    };
    let rotation = DQuat::from_vec4(vector.extend(scalar).normalize_or_zero());
    if !rotation.is_normalized() {
        return DAffine3::NAN;
    }
    let qfac = if header.pixdim[0] < 0.0 { -1.0 } else { 1.0 };
    DAffine3::from_scale_rotation_translation(spacing * DVec3::new(1.0, 1.0, qfac), rotation, header.qoffset.into())
}
