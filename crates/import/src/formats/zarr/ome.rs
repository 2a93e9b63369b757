//! OME-Zarr's account of an array: its axes, its place in the world, and its channels.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DMat3, DVec3};
use serde_json::Value;
use volpage_store::VolumeInfo;

use super::array::lacks;
use super::node::ZarrNode;
use crate::array::{Axis, AxisRole, axis_letters, is_usable};
use crate::context::ImportContext;
use crate::text::quoted;
use crate::{ImportError, channels, units};

/// One resolution of a multiscale image.
pub(super) struct OmeImage {
    file: PathBuf,
    /// All of OME's attributes.
    ome: Value,
    level: usize,
}

impl OmeImage {
    /// The array to read for `node`, and the image that it is part of: the finest array of an image, or an array and
    /// the image above it.
    pub(super) fn around(node: ZarrNode, context: &mut ImportContext) -> Result<(ZarrNode, Option<Self>), ImportError> {
        if node.is_array() {
            let whole = node.folder.canonicalize().unwrap_or_default();
            let image = whole.ancestors().skip(1).take(2).find_map(|folder| {
                let mut image = Self::of(&ZarrNode::read(folder).ok()??);
                let is_it = |dataset: &Value| dataset["path"].as_str().is_some_and(|path| folder.join(path) == whole);
                image.level = image.multiscale()["datasets"].as_array()?.iter().position(is_it)?;
                Some(image)
            });
            return Ok((node, image));
        }
        let image = Self::of(&node);
        if !image.ome["multiscales"][1].is_null() {
            context.warn(&node.file, "the first of its multiscale images is read: --series takes another array's path");
        }
        let path = image.dataset()["path"].as_str().ok_or_else(|| lacks(&node.file, "path of a dataset"))?;
        let missing = || ImportError::damaged(&node.file, format_args!("its array {} is missing", quoted(path)));
        let array = ZarrNode::read(&node.folder.join(path))?.filter(ZarrNode::is_array).ok_or_else(missing)?;
        Ok((array, Some(image)))
    }

    fn of(node: &ZarrNode) -> Self {
        Self { file: node.file.clone(), ome: node.ome().clone(), level: 0 }
    }

    fn multiscale(&self) -> &Value {
        &self.ome["multiscales"][0]
    }

    fn dataset(&self) -> &Value {
        &self.multiscale()["datasets"][self.level]
    }

    /// What each of the array's `count` axes is. Before version 0.3 there were always five.
    pub(super) fn letters(&self, count: usize) -> Result<Vec<u8>, ImportError> {
        let Some(axes) = self.multiscale()["axes"].as_array() else {
            return Ok(if count == 5 { b"tczyx".into() } else { Vec::new() });
        };
        if axes.len() != count {
            let cause = format_args!("it names {} axes, but its array has {count}", axes.len());
            return Err(ImportError::damaged(&self.file, cause));
        }
        let named = |axis: &Value| axis_letters::of_name(axis.as_str().or(axis["name"].as_str()).unwrap_or_default());
        let is_space = |axis: &&Value| axis["type"] == "space";
        let has_plain_names = axes.iter().filter(is_space).all(|axis| named(axis) >= b'x');
        let mut space = b"xyz".iter().take(axes.iter().filter(is_space).count()).rev();
        let letter = |axis: &Value| match axis["type"].as_str() {
            Some("time") => b't',
            Some("space") if !has_plain_names => space.next().copied().unwrap_or(axis_letters::UNKNOWN),
            None | Some("space") if named(axis) != axis_letters::UNKNOWN => named(axis),
            _ => b'c',
        };
        Ok(axes.iter().map(letter).collect())
    }

    /// The step and the first position along an axis, and their unit.
    fn placing(&self, axis: usize) -> (f64, f64, &str) {
        let lists = [self.dataset(), self.multiscale()].map(|owner| owner["coordinateTransformations"].as_array());
        let (step, first) = lists.into_iter().flatten().flatten().fold((1.0, 0.0), |(step, first), transform| {
            let scale = transform["scale"][axis].as_f64().unwrap_or(1.0);
            (step * scale, first * scale + transform["translation"][axis].as_f64().unwrap_or(0.0))
        });
        (step, first, self.multiscale()["axes"][axis]["unit"].as_str().unwrap_or_default())
    }
}

/// Fills in what the file knows of `axes`, which it calls by its `own` letters.
pub(super) fn describe(
    image: Option<&OmeImage>,
    own: &[u8],
    axes: &[Axis],
    info: &mut VolumeInfo,
    path: &Path,
    context: &mut ImportContext,
) {
    let with_role = |role: AxisRole| axes.iter().position(|axis| axis.role == role);
    let placing = |axis: Option<usize>| image.zip(axis).map_or((1.0, 0.0, ""), |(image, axis)| image.placing(axis));
    let space = [0, 1, 2].map(|along| with_role(AxisRole::Along(along)));
    // An array that is stored as x, y, z is turned by its transform.
    let named = space.map(|axis| axis.and_then(|axis| own.get(axis)?.checked_sub(b'x')).map(usize::from));
    let count = space.iter().flatten().count();
    let is_named = context.options.axes.is_none() && (0..count).all(|along| named.contains(&Some(along)));
    let mut transform = DAffine3::IDENTITY;
    let x_unit = placing(space[0]).2;
    let columns = [0, 1, 2].map(|along| {
        let (step, first, unit) = placing(space[along]);
        let towards =
            DVec3::AXES[named[along].filter(|_| is_named).unwrap_or(along)] * units::length_ratio(unit, x_unit);
        transform.translation += towards * first;
        towards * step
    });
    transform.matrix3 = DMat3::from_cols(columns[0], columns[1], columns[2]);
    if is_usable(transform) {
        info.index_to_world = transform;
    } else {
        context.warn(path, "its scale is zero or not finite, so the spacing is 1: --spacing sets another");
    }
    let (step, _, unit) = placing(with_role(AxisRole::Frame));
    info.frames_per_second = units::frames_per_second(step, unit).filter(|_| info.frames > 1);

    let Some(OmeImage { ome, .. }) = image else { return };
    let labels = (0..info.channels.len()).map(|index| ome["omero"]["channels"][index]["label"].as_str());
    info.channels = channels::labelled(labels);
    info.channels.iter_mut().for_each(|channel| channel.is_labels = ome.get("image-label").is_some());
}
