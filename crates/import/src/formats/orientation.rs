use std::path::Path;

use glam::{DAffine3, DVec3};

use crate::array::is_usable;
use crate::context::ImportContext;

/// `given` if a volume can take it, and else as much of its spacing and origin as can be kept, with a warning.
pub(super) fn usable_or_aligned(given: DAffine3, path: &Path, context: &mut ImportContext) -> DAffine3 {
    if is_usable(given) {
        return given;
    }
    context.warn(path, "its orientation is flat or not finite, so the volume lies along the world's axes");
    let lengths = DVec3::from_array([0, 1, 2].map(|axis| given.matrix3.col(axis).length()));
    let scale = DAffine3::from_scale(lengths.map(|length| if length.is_normal() { length } else { 1.0 }));
    let aligned = DAffine3::from_translation(given.translation) * scale;
    [aligned, scale].into_iter().find(|&next| is_usable(next)).unwrap_or(DAffine3::IDENTITY)
}
