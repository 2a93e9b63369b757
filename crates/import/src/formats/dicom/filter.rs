//! Leaves out what is in a series and is no part of its volume.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use super::decode::PixelDecoder;
use super::image::Slice;
use super::listed;
use crate::ImportError;
use crate::context::ImportContext;
use crate::text::display_path;

/// The most kinds of slice: far more than a series with one stack in it has. It bounds the time of the search.
const MAX_KINDS: usize = 1024;

/// Drops further copies of an instance. Anonymisers may give many the same UID, so place and pixels must agree too.
pub(super) fn drop_copies(
    name: &Path,
    slices: &mut Vec<Slice>,
    decoder: &PixelDecoder,
    context: &mut ImportContext,
) -> Result<(), ImportError> {
    let identity = |(index, slice): (usize, &Slice)| {
        let mut hasher = DefaultHasher::new();
        let place = &slice.place;
        (slice.image().instance?, slice.dicom_frame.index).hash(&mut hasher);
        let numbers = place.position.unwrap_or_default().to_array().into_iter().chain(place.keys);
        numbers
            .chain([place.scaling.scale, place.scaling.offset])
            .for_each(|number| number.to_bits().hash(&mut hasher));
        Some((hasher.finish(), index))
    };
    let mut identities: Vec<_> = slices.iter().enumerate().filter_map(identity).collect();
    identities.sort_unstable();
    let mut is_kept = vec![true; slices.len()];
    for alike in identities.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
        let mut seen = HashSet::new();
        for &(_, index) in alike {
            let mut hasher = DefaultHasher::new();
            decoder.for_each_band(&slices[index].dicom_frame, |band, _| hasher.write(band))?;
            is_kept[index] = seen.insert(hasher.finish());
        }
    }
    leave_out(name, slices, &is_kept, "exact duplicates", context);
    Ok(())
}

/// Keeps the largest set of slices that agree in size and orientation.
pub(super) fn keep_stack(name: &Path, slices: &mut Vec<Slice>, context: &mut ImportContext) -> Result<(), ImportError> {
    let several = || {
        let cause = "its images differ in size, pixel spacing or orientation, and no one stack has the most: \
            list the files of one stack";
        ImportError::options(name, cause)
    };
    let mut kinds: Vec<(&Slice, usize)> = Vec::new();
    let mut kind_of = Vec::new();
    for slice in slices.iter() {
        let kind = kinds.iter().position(|kind| is_like(kind.0, slice)).unwrap_or(kinds.len());
        match kinds.get_mut(kind) {
            Some(kind) => kind.1 += 1,
            None if kind == MAX_KINDS => return Err(several()),
            None => kinds.push((slice, 1)),
        }
        kind_of.push(kind);
    }
    let rank = |&(slice, count): &(&Slice, usize)| (!slice.image().is_localiser, count, slice.place.position.is_some());
    let best = kinds.iter().map(rank).max();
    let [best] = (0..kinds.len()).filter(|&kind| Some(rank(&kinds[kind])) == best).collect::<Vec<_>>()[..] else {
        return Err(several());
    };
    let is_kept: Vec<_> = kind_of.into_iter().map(|kind| kind == best).collect();
    leave_out(name, slices, &is_kept, "localisers, or images of another size or orientation than the stack", context);
    Ok(())
}

fn is_like(a: &Slice, b: &Slice) -> bool {
    let traits = |slice: &Slice| {
        let image = slice.image();
        let layout = slice.image().layout;
        (layout.columns, layout.rows, layout.samples(), image.is_localiser, slice.place.plane.axes.is_some())
    };
    traits(a) == traits(b) && a.place.plane.is_like(&b.place.plane)
}

fn leave_out(name: &Path, slices: &mut Vec<Slice>, is_kept: &[bool], what: &str, context: &mut ImportContext) {
    let left_out = slices.iter().zip(is_kept).filter(|(_, is_kept)| !**is_kept);
    let mut paths: Vec<_> = left_out.map(|(slice, _)| &slice.image().path).collect();
    let count = paths.len();
    let all = slices.len();
    if count > 0 {
        paths.dedup();
        let paths = listed(paths.into_iter().map(|path| display_path(path)), ", ", 4);
        context.warn(name, format_args!("{count} of its {all} images are left out as {what}: {paths}"));
        let mut is_kept = is_kept.iter();
        slices.retain(|_| is_kept.next() == Some(&true));
    }
}
