//! Puts slices in order along their normal, and finds the transform.

use std::collections::BTreeMap;
use std::path::Path;

use glam::{DAffine3, DVec3};

use super::image::Slice;
use super::listed;
use super::place::SortKey;
use super::series::MAX_SLICES;
use crate::ImportError;
use crate::array::is_usable;
use crate::context::ImportContext;
use crate::text::display_path;

/// Slices closer than this share of a pixel are at one position.
const SAME_POSITION: f64 = 0.02;
/// Gaps that differ by less than this share are even, since positions are rounded.
const EVEN: f64 = 0.025;
/// Resampling makes at most this many slices of one.
const MAX_GROWTH: f64 = 16.0;

pub(super) struct SliceStack {
    /// The position of each slice, as an index that never falls.
    pub(super) levels: Vec<u32>,
    pub(super) level_count: u32,
    /// For each slice of a resampled volume, the level below it and the weight of the next.
    pub(super) resampled: Option<Vec<(u32, f64)>>,
    pub(super) index_to_world: DAffine3,
}

impl SliceStack {
    /// Sorts the slices, and finds their positions and transform.
    pub(super) fn new(name: &Path, slices: &mut [Slice], context: &mut ImportContext) -> Result<Self, ImportError> {
        let plane = slices[0].place.plane.clone();
        let [x, y, normal] = plane.directions();
        let pixel = plane.pixel();
        let stated = normal * plane.gap.or(plane.thickness).map_or(1.0, f64::abs);
        if slices.iter().any(|slice| slice.place.position.is_none()) {
            number(name, slices, stated, context)?;
        } else if plane.axes.is_none() && slices.iter().any(|slice| slice.place.position != slices[0].place.position) {
            context.warn(name, "its slices have no orientation, and are taken to be axial");
        }
        let position = |slice: &Slice| slice.place.position.unwrap_or_default();
        slices.sort_by(|a, b| position(a).dot(normal).total_cmp(&position(b).dot(normal)));
        let origin = position(&slices[0]);
        let span = position(&slices[slices.len() - 1]) - origin;
        let mut depths = vec![0.0];
        let mut levels = Vec::new();
        for slice in slices.iter() {
            let depth = (position(slice) - origin).dot(normal);
            if depth - depths[depths.len() - 1] > SAME_POSITION * pixel.min_element().min(stated.length()) {
                depths.push(depth);
            }
            levels.push(depths.len() as u32 - 1);
        }

        // The direction in which the stack runs. With a tilted gantry it is not the normal.
        let along = if depths.len() > 1 { span / span.dot(normal) } else { normal };
        let aside =
            |slice: &Slice| (position(slice) - origin - along * (position(slice) - origin).dot(normal)).length();
        if let Some(slice) = slices.iter().find(|slice| aside(slice) > 0.5 * pixel.max_element()) {
            let path = display_path(&slice.image().path);
            let aside = aside(slice);
            let cause = format_args!(
                "its slices are not in one straight stack: {path} lies {aside:.3} mm aside. List the files of one"
            );
            return Err(ImportError::options(name, cause));
        }
        if let Some(gap) = plane.gap.or(plane.thickness).filter(|_| slices[0].place.key(SortKey::Segment).is_finite()) {
            restore_empty(&mut depths, &mut levels, gap.abs());
        }

        let level_count = depths.len() as u32;
        let extent = depths[depths.len() - 1];
        let resampled = uneven_gaps(&depths).and_then(|gaps| {
            if context.options.resamples_slices {
                return Some(resample(&depths));
            }
            let mean = rounded(extent / f64::from(level_count - 1));
            let advice = "--resample-slices interpolates them onto even gaps";
            context.warn(name, format_args!("its slice gaps are uneven: {gaps}. All are taken as {mean} mm; {advice}"));
            None
        });
        let gaps = resampled.as_ref().map_or(depths.len(), Vec::len) - 1;
        let z = if gaps == 0 { stated } else { along * extent / gaps as f64 };
        let mut index_to_world = DAffine3::from_cols(x * pixel.x, y * pixel.y, z, origin);
        if !is_usable(index_to_world) {
            context.warn(name, "its positions and spacings give no usable transform, so the spacing is 1");
            index_to_world = DAffine3::IDENTITY;
        } else if plane.spacing.is_none() && gaps > 0 {
            context.warn(name, "it has no pixel spacing, so that is taken as 1: give --spacing to set it");
        }
        Ok(Self { levels, level_count, resampled, index_to_world })
    }

    /// The number of slices in the volume.
    pub(super) fn depth(&self) -> u64 {
        self.resampled.as_ref().map_or(self.level_count.into(), |slices| slices.len() as u64)
    }
}

/// Gives positions to slices that have none, by their instance numbers, else their names.
fn number(name: &Path, slices: &mut [Slice], step: DVec3, context: &mut ImportContext) -> Result<(), ImportError> {
    let placed = slices.iter().filter(|slice| slice.place.position.is_some()).count();
    if let Some(slice) = slices.iter().find(|slice| slice.place.position.is_none() && slice.dicom_frame.index == 0)
        && placed > 0
    {
        let cause = "it has no Image Position, though other slices have: list the files without it";
        return Err(ImportError::damaged(&slice.image().path, cause));
    }
    // Of names that differ in a number, the shorter has the smaller.
    slices.sort_by(|a, b| {
        let [own, other] = [a, b].map(|slice| (slice.image().path.as_os_str().len(), &slice.image().path));
        a.place.key(SortKey::Instance).total_cmp(&b.place.key(SortKey::Instance)).then(own.cmp(&other))
    });
    let origin = slices[0].place.position.unwrap_or_default();
    for (index, slice) in slices.iter_mut().enumerate() {
        slice.place.position = Some(origin + step * index as f64);
    }
    if slices.len() > 1 {
        let order = "instance number, file name and frame";
        let gap = rounded(step.length());
        context.warn(name, format_args!("its slices have no positions, so they go by {order}, {gap} mm apart"));
    }
    Ok(())
}

/// A segmentation leaves out its empty slices. They are put back if the rest lie whole `gap`s apart.
fn restore_empty(depths: &mut Vec<f64>, levels: &mut [u32], gap: f64) {
    let steps: Vec<_> = depths.iter().map(|depth| (depth / gap).round()).collect();
    let is_on_grid = depths.iter().zip(&steps).all(|(depth, step)| (depth / gap - step).abs() < 0.1);
    let last = steps[steps.len() - 1];
    let extent = depths[depths.len() - 1];
    if is_on_grid && steps.is_sorted_by(|a, b| a < b) && (1.0..MAX_SLICES as f64).contains(&last) {
        levels.iter_mut().for_each(|level| *level = steps[*level as usize] as u32);
        *depths = (0..=last as u32).map(|step| extent * f64::from(step) / last).collect();
    }
}

fn gaps(depths: &[f64]) -> impl Iterator<Item = f64> {
    depths.windows(2).map(|pair| pair[1] - pair[0])
}

/// The gaps for a message, if they are uneven.
fn uneven_gaps(depths: &[f64]) -> Option<String> {
    let mean = depths[depths.len() - 1] / (depths.len() - 1).max(1) as f64;
    let has_drifted = |(index, depth): (usize, &f64)| (depth - mean * index as f64).abs() > 0.25 * mean;
    if !gaps(depths).any(|gap| (gap - mean).abs() > EVEN * mean) && !depths.iter().enumerate().any(has_drifted) {
        return None;
    }
    let mut counts = BTreeMap::<u64, usize>::new();
    gaps(depths).for_each(|gap| *counts.entry(rounded(gap).to_bits()).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    // The widest gap is always listed, since the extremes say the most.
    let widest = counts.len() - 1;
    counts[widest.min(7)..].rotate_right(1);
    Some(listed(counts.into_iter().map(|(gap, count)| format!("{count} of {} mm", f64::from_bits(gap))), ", ", 8))
}

/// A length rounded to four digits.
fn rounded(length: f64) -> f64 {
    format!("{length:.3e}").parse().unwrap_or(length)
}

/// Slices from the first depth to the last, about as far apart as the closest two are.
fn resample(depths: &[f64]) -> Vec<(u32, f64)> {
    let extent = depths[depths.len() - 1];
    let last = depths.len() - 1;
    let count = (extent / gaps(depths).fold(extent, f64::min)).round().min(MAX_GROWTH * last as f64);
    let slice = |index: u32| {
        let depth = extent * f64::from(index) / count;
        let below = depths.partition_point(|&level| level <= depth).clamp(1, last) - 1;
        match (depth - depths[below]) / (depths[below + 1] - depths[below]) {
            ..1e-6 => (below as u32, 0.0),
            0.999_999.. => (below as u32 + 1, 0.0),
            weight => (below as u32, weight),
        }
    };
    (0..=count as u32).map(slice).collect()
}
