//! Whether a folder holds the slices of one volume, and in which format.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use super::{FORMATS, InFolder, InputFormat, Opener, format_of, is_volume_name};
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::InputFile;
use crate::text::quoted;

/// How deep folders are searched. Scanners nest their exports by patient, study and series.
const MAX_DEPTH: u32 = 6;
const MAX_ENTRIES: usize = 1 << 20;

/// A format and its files.
type FormatFiles = (&'static InputFormat, Vec<PathBuf>);

/// The slices that make up the folder's volume, or `None` if it is rather a sequence of whole volumes, or nothing.
pub(super) fn slices(folder: &Path, context: &mut ImportContext) -> Result<Option<FormatFiles>, ImportError> {
    let (volumes, others): (Vec<_>, Vec<_>) = listing(folder, 0)?.into_iter().partition(|path| is_volume_name(path));
    let mut found = group_by_format(others, |_| true);
    // A PNG file counts half, since there are often a few screenshots, or a preview for each frame.
    let is_picture = |group: &FormatFiles| rank(group.0) == Some(InFolder::Pictures);
    let weight = |group: &FormatFiles| (group.1.len() * if is_picture(group) { 1 } else { 2 }, !is_picture(group));
    let is_loose = volumes.is_empty() && found.iter().all(|group| weight(group).0 < 4);
    if (is_loose || found.iter().any(|group| is_nested(group.0))) && FORMATS.iter().any(is_nested) {
        found.retain(|group| !is_nested(group.0));
        found.extend(group_by_format(listing(folder, MAX_DEPTH)?, is_nested));
    }
    found.sort_by_key(|group| Reverse(weight(group)));

    let wins = found.first().is_some_and(|best| weight(best).0 > 2 * volumes.len());
    let best = wins.then(|| found.remove(0));
    let losers = found.iter().filter(|group| weight(group).0 > 1).map(|group| &group.1);
    for paths in losers.chain(Some(&volumes).filter(|volumes| wins && !volumes.is_empty())) {
        let first = quoted(&paths[0].strip_prefix(folder).unwrap_or(&paths[0]).to_string_lossy());
        let others = if paths.len() > 1 { format!(" and {} more", paths.len() - 1) } else { String::new() };
        context
            .warn(folder, format_args!("left out, being of another format: {first}{others}. Name them to read them"));
    }
    Ok(best)
}

fn rank(format: &InputFormat) -> Option<InFolder> {
    if let Opener::Set(_, rank) = format.open { Some(rank) } else { None }
}

fn is_nested(format: &InputFormat) -> bool {
    rank(format) == Some(InFolder::Nested)
}

/// Groups files by format. A file that only its name speaks for counts too, so that a damaged slice is an error and not
/// a silent gap.
fn group_by_format(paths: Vec<PathBuf>, is_wanted: fn(&InputFormat) -> bool) -> Vec<FormatFiles> {
    let mut group_by_format: Vec<FormatFiles> = Vec::new();
    for path in paths {
        let head = InputFile::open(&path).map(|input| input.head).unwrap_or_default();
        let Some(format) = format_of(&head, &path).filter(|format| rank(format).is_some() && is_wanted(format)) else {
            continue;
        };
        match group_by_format.iter_mut().find(|group| group.0.name == format.name) {
            Some(group) => group.1.push(path),
            None => group_by_format.push((format, vec![path])),
        }
    }
    group_by_format
}

/// The files in a folder and down to `depth` below it, sorted. Hidden ones, such as those that macOS leaves beside every
/// other, are left out, and links to folders are not followed.
pub(crate) fn listing(folder: &Path, depth: u32) -> Result<Vec<PathBuf>, ImportError> {
    let mut paths = Vec::new();
    let mut open = vec![(folder.to_owned(), 0)];
    let mut count = 0;
    while let Some((inner, level)) = open.pop() {
        let failed = |cause| ImportError::Io { path: inner.clone(), cause };
        for entry in fs::read_dir(&inner).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            count += 1;
            if count > MAX_ENTRIES {
                let cause = format_args!("it holds more than {MAX_ENTRIES} files: name the folder of one volume");
                return Err(ImportError::unsupported(folder, cause));
            } else if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            } else if !entry.path().is_dir() {
                paths.push(entry.path());
            } else if level < depth && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                open.push((entry.path(), level + 1));
            }
        }
    }
    paths.sort();
    Ok(paths)
}
