//! A grid's map from its voxels to the world.

use glam::{DAffine3, DMat4, DVec3};

use crate::formats::grids::{Cursor, Result};

/// The affine that a map amounts to, or else the name of its type.
pub(super) enum Map {
    Linear(DAffine3),
    /// A frustum map, which the cursor has passed over.
    Frustum,
    /// A map of this unknown type. Its size is not known either, so the cursor is lost.
    Unknown(String),
}

pub(super) fn read(cursor: &mut Cursor) -> Result<Map> {
    let name = cursor.name()?;
    if name != "NonlinearFrustumMap" {
        return linear(cursor, name);
    }
    // A box, the taper and the depth, and then a linear map.
    cursor.skip(8 * 8)?;
    let inner = cursor.name()?;
    linear(cursor, inner).map(|map| if let Map::Linear(_) = map { Map::Frustum } else { Map::Unknown(name) })
}

fn linear(cursor: &mut Cursor, name: String) -> Result<Map> {
    let translation = |cursor: &mut Cursor| cursor.f64s().map(DVec3::from_array).map(DAffine3::from_translation);
    // Four more vectors follow a scale, all derived from it.
    let scale = |cursor: &mut Cursor| cursor.f64s::<15>().map(|all| DAffine3::from_scale(DVec3::from_slice(&all)));
    Ok(Map::Linear(match &*name {
        "TranslationMap" => translation(cursor)?,
        "ScaleMap" | "UniformScaleMap" => scale(cursor)?,
        "ScaleTranslateMap" | "UniformScaleTranslateMap" => translation(cursor)? * scale(cursor)?,
        // OpenVDB multiplies row vectors, so its rows are our columns.
        "AffineMap" | "UnitaryMap" => DAffine3::from_mat4(DMat4::from_cols_array(&cursor.f64s()?)),
        _ => return Ok(Map::Unknown(name)),
    }))
}
