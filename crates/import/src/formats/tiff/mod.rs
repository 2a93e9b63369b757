//! TIFF and BigTIFF: stacks of pages, ImageJ's hyperstacks, OME-TIFF, and folders of slices.
//!
//! The `tiff` crate holds a whole strip in memory, allocates for a tag before it knows that the file has that much, and
//! finds a page only by walking to it. So directories are read here, and the codecs come from their own crates.

mod compression;
mod directory;
mod imagej;
mod ome;
mod page;
mod pixels;
mod stack;
mod tag;

use std::collections::HashSet;
use std::path::Path;

use self::directory::{TiffFile, signature};
use self::stack::TiffStack;
use super::slices::arrange;
use super::{BoxedReader, InFolder, InputFiles, InputFormat, Opener, planes, split_name};
use crate::ImportError;
use crate::array::axis_letters::UNKNOWN;
use crate::context::ImportContext;
use crate::text::{display_path, has_extension};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "TIFF",
    matches_content: |head| signature(head).is_some(),
    matches_name: |path| matches!(&*split_name(path).1, "tif" | "tiff" | "btf" | "tf2" | "tf8") || is_companion(path),
    open: Opener::Set(open, InFolder::Slices),
};

const WITHOUT_OME: &str = "With --axes zyx, the pages are read without the XML";

/// A file of OME-XML alone.
fn is_companion(path: &Path) -> bool {
    has_extension(path, "ome") && has_extension(&path.with_extension(""), "companion")
}

fn open(files: &InputFiles, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let mut stack = linked(files, context)?.map_or_else(|| arranged(files, context), Ok)?;
    stack.check(context)?;
    let description = std::mem::take(&mut stack.description);
    planes::reader(files.name, (stack.form, stack.endian), &description, stack, context)
}

/// The OME image that a companion describes, or the first file, if it spans several files.
fn linked(files: &InputFiles, context: &mut ImportContext) -> Result<Option<TiffStack>, ImportError> {
    let companion = files.paths.iter().find(|path| is_companion(path));
    let warnings = context.warnings.len();
    let path = companion.unwrap_or(&files.paths[0]);
    let stack = match companion {
        Some(path) => Some(ome::read(path, &ome::xml_of(path)?, context)?),
        // Where this fails, so will `arranged`, unless the file is no slice of the volume.
        None if files.paths.len() > 1 => {
            let xml = ome::xml_of(path).ok().filter(|xml| ome::is_xml(xml));
            xml.and_then(|xml| ome::read(path, &xml, context).ok()).filter(|stack| stack.paths.len() > 1)
        }
        None => None,
    };
    let Some(stack) = stack else {
        context.warnings.truncate(warnings);
        return Ok(None);
    };
    let used: HashSet<_> = stack.paths.iter().chain([path]).collect();
    let unused = files.paths.iter().filter(|path| !used.contains(path)).count();
    if unused > 0 && context.options.series.is_none() {
        let warning =
            format_args!("{unused} files are no part of the OME image of {}, and are left out", display_path(path));
        context.warn(files.name, warning);
    }
    Ok(Some(stack))
}

fn one(path: &Path, context: &mut ImportContext) -> Result<TiffStack, ImportError> {
    match ome::xml_of(path)? {
        xml if ome::is_xml(&xml) => match ome::read(path, &xml, context) {
            // Tools that cut or convert a stack may leave its description as it was.
            Err(ImportError::Damaged { .. } | ImportError::Io { .. }) if planes::is_flat(context) => {
                TiffStack::read(path, context)
            }
            Err(ImportError::Damaged { path, cause }) if cause.contains("OME-XML") => {
                Err(ImportError::damaged(&path, format_args!("{cause}. {WITHOUT_OME}")))
            }
            Err(ImportError::Io { path: other, cause }) if cause.kind() == std::io::ErrorKind::NotFound => {
                Err(ImportError::damaged(
                    path,
                    format_args!("its OME-XML needs {}, which is missing. {WITHOUT_OME}", display_path(&other)),
                ))
            }
            read => read,
        },
        _ => TiffStack::read(path, context),
    }
}

/// The files one after another, each of them whole.
fn arranged(files: &InputFiles, context: &mut ImportContext) -> Result<TiffStack, ImportError> {
    let form_of = |path: &Path| {
        let tiff = TiffFile::open(path)?;
        Ok((page::form(&tiff.directory(tiff.first)?)?.0.to_string(), tiff.directory(tiff.first)?.next == 0))
    };
    let arrangement = arrange(files, form_of, context)?;
    let paths = &arrangement.paths;
    let mut stack = one(&paths[0], context)?;
    let is_flat = planes::is_flat(context);
    let count = stack.planes.len();
    let warnings = context.warnings.len();
    for path in &paths[1..] {
        let next = one(path, context)?;
        // Files tend to share their flaws, so the first two speak for all.
        context.warnings.truncate(warnings + 1);
        let is_alike = next.planes.len() == count && (count == 1 || next.description.axes == stack.description.axes);
        if !(is_alike || is_flat) {
            let own = next.planes.len();
            let first = display_path(&paths[0]);
            let cause = format_args!(
                "its {own} images are not arranged as the {count} of {first}: if all are slices of one volume, give --axes zyx"
            );
            return Err(ImportError::options(path, cause));
        } else if next.description.scaling != stack.description.scaling {
            return Err(ImportError::unsupported(
                path,
                format_args!("its calibration differs from that of {}", display_path(&paths[0])),
            ));
        }
        stack.append(next)?;
    }
    let mut axes = if count == 1 { arrangement.axes_of_images() } else { arrangement.axes };
    axes.append(&mut stack.description.axes);
    stack.description.axes = if is_flat { vec![(stack.planes.len() as u64, UNKNOWN)] } else { axes };
    Ok(stack)
}
