//! The planes of a volume, and the pages that hold them.

use std::path::{Path, PathBuf};

use super::directory::{Directory, MAX_PAGES, TiffFile};
use super::page::{self, TiffPage};
use super::{imagej, pixels, tag};
use crate::array::axis_letters::UNKNOWN;
use crate::array::{ChunkLocation, ChunkSlot, Chunks};
use crate::context::ImportContext;
use crate::formats::planes::{Description, ImageShape};
use crate::text::{BOM, decode};
use crate::{Endian, ImportError};

/// Pages may share or leave out their data, but a file does not stand for more than this many times its size.
const MAX_RATIO: u64 = 1 << 16;

/// What the tags after a lone image are taken to need at most.
const MAX_TAG_BYTES: u64 = 16 << 10;

#[derive(Clone, Copy)]
pub(super) enum TiffPlane {
    Page {
        file: u32,
        directory: u64,
    },
    /// A plane that follows the first page's samples, with no directory of its own.
    Bare {
        file: u32,
        offset: u64,
        endian: Endian,
    },
    Absent,
}

pub(super) struct TiffStack {
    pub(super) paths: Vec<PathBuf>,
    pub(super) form: ImageShape,
    pub(super) endian: Endian,
    pub(super) planes: Vec<TiffPlane>,
    pub(super) description: Description,
}

pub(super) fn first_description(directory: &Directory) -> Result<String, ImportError> {
    let bytes = directory.bytes(tag::DESCRIPTION)?;
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(decode(text.strip_prefix(BOM).unwrap_or(text)).into_owned())
}

impl TiffStack {
    /// The pages of one file, as all but OME's descriptions arrange them.
    pub(super) fn read(path: &Path, context: &mut ImportContext) -> Result<Self, ImportError> {
        let tiff = TiffFile::open(path)?;
        let first = tiff.directory(tiff.first)?;
        let mut page = TiffPage::read(&first)?;
        let text = first_description(&first)?;
        let spacing = [first.ratio(tag::X_RESOLUTION), first.ratio(tag::Y_RESOLUTION), None];
        let mut description =
            Description { spacing: spacing.map(|per_unit| per_unit.map(f64::recip)), ..Description::default() };
        let declared = match imagej::read(&text, &mut description) {
            Some(warning) => {
                warning.into_iter().for_each(|warning| context.warn(path, warning));
                Some(description.axes.clone())
            }
            None => imagej::shaped(&text, page.form)
                .or_else(|| Some(vec![(first.count(tag::METAMORPH_PLANES)?.max(1), UNKNOWN)])),
        };
        let count = declared.iter().flatten().fold(1u64, |count, axis| count.saturating_mul(axis.0));
        if declared.is_none() && text.starts_with(r#"{"shape""#) {
            context
                .warn(path, "its pages are not the y and x of the array that it describes, so every page is a slice");
        }
        if tag::VENDORS.iter().any(|&vendor| first.count(vendor).is_some()) {
            context
                .warn(path, "its microscope's own metadata is not read, so every image is a slice: OME-TIFF keeps it");
        }

        // Past 4 GiB, ImageJ writes one directory and then all the samples. A page that was cut out of a stack may
        // still have the stack's description, but has no room for another image.
        let bytes = page.form.bytes();
        let is_lone = first.next == 0 || tiff.is_oversized();
        let has_more = |start: &u64| {
            let room = tiff.bytes - start;
            count > 1 && is_lone && room / bytes > 1 && (room / bytes >= count || room - bytes > MAX_TAG_BYTES)
        };
        let planes = match page.contiguous().filter(has_more) {
            Some(start) => {
                tiff.check_inside(start, count.saturating_mul(bytes))?;
                check_count(path, count)?;
                (0..count)
                    .map(|index| TiffPlane::Bare { file: 0, offset: start + index * bytes, endian: tiff.endian })
                    .collect()
            }
            None if tiff.is_oversized() && first.next != 0 => {
                return Err(tiff.damaged("it is over 4 GiB and no BigTIFF, so its later pages cannot be found"));
            }
            None => {
                let directories = pages(&tiff, context)?;
                page = TiffPage::read(&tiff.directory(directories[0])?)?;
                directories.into_iter().map(|directory| TiffPlane::Page { file: 0, directory }).collect::<Vec<_>>()
            }
        };
        let found = planes.len() as u64;
        if count > 1 && count != found {
            context.warn(
                path,
                format_args!("its description tells of {count} images, but it has {found}, which are read"),
            );
        }
        description.axes = declared.filter(|_| count == found).unwrap_or_else(|| vec![(found, UNKNOWN)]);
        description.is_colour = page.is_colour;
        Ok(Self { paths: vec![path.to_owned()], form: page.form, endian: tiff.endian, planes, description })
    }

    /// Adds the planes of the next file.
    pub(super) fn append(&mut self, mut other: Self) -> Result<(), ImportError> {
        other.form.check(self.form, &other.paths[0])?;
        check_count(&other.paths[0], (self.planes.len() + other.planes.len()) as u64)?;
        for plane in &mut other.planes {
            if let TiffPlane::Page { file, .. } | TiffPlane::Bare { file, .. } = plane {
                *file += self.paths.len() as u32;
            }
        }
        self.planes.append(&mut other.planes);
        self.paths.append(&mut other.paths);
        Ok(())
    }

    /// Checks every page against its file, so that a bad one is found before the build.
    pub(super) fn check(&self, context: &mut ImportContext) -> Result<(), ImportError> {
        let (mut open, mut bytes): (Option<(u32, TiffFile)>, Vec<u64>) = (None, vec![0; self.paths.len()]);
        let mut first_bits = None;
        for (done, plane) in self.planes.iter().enumerate() {
            let &TiffPlane::Page { file, directory } = plane else { continue };
            let (_, tiff) = match open.take().filter(|open| open.0 == file) {
                Some(same) => open.insert(same),
                None => open.insert((file, TiffFile::open(&self.paths[file as usize])?)),
            };
            let page = TiffPage::read(&tiff.directory(directory)?)?;
            page.form.check(self.form, &tiff.path)?;
            let first = *first_bits.get_or_insert(page.bits);
            if page.bits != first {
                let cause = format_args!("it has an image of {} bits, but the volume's first has {first}", page.bits);
                return Err(ImportError::unsupported(&tiff.path, cause));
            }
            let bytes = &mut bytes[file as usize];
            *bytes = bytes.saturating_add(self.form.bytes());
            if *bytes / MAX_RATIO > tiff.bytes {
                return Err(tiff.damaged(format_args!("its pages take {bytes} bytes, far more than its size can hold")));
            }
            (context.progress)((done + 1) as f64 / self.planes.len() as f64)?;
        }
        Ok(())
    }
}

fn check_count(path: &Path, planes: u64) -> Result<(), ImportError> {
    if planes <= MAX_PAGES as u64 {
        return Ok(());
    }
    Err(ImportError::unsupported(path, format_args!("the volume has more than {MAX_PAGES} images")))
}

/// The directories of the pages that are like the first, leaving out thumbnails. Never empty.
fn pages(tiff: &TiffFile, context: &mut ImportContext) -> Result<Vec<u64>, ImportError> {
    let chain = tiff.chain()?;
    let mut alike = Vec::new();
    let mut first = None;
    let mut unlike = Vec::new();
    for &offset in &chain {
        let directory = tiff.directory(offset)?;
        if !page::is_extra(&directory)? {
            let form = page::form(&directory)?.0;
            if form == *first.get_or_insert(form) { alike.push(offset) } else { unlike.push(form) }
        }
    }
    if let Some((first, other)) = first.zip(unlike.first()) {
        if unlike.len() > alike.len() {
            other.check(first, &tiff.path)?;
        }
        let count = unlike.len();
        context.warn(&tiff.path, format_args!("{count} of its pages are left out, being {other} and not {first}"));
    }
    Ok(if alike.is_empty() { chain } else { alike })
}

impl Chunks for TiffStack {
    fn find(&self, index: u64, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError> {
        let in_place =
            |file: u32, offset| Ok(ChunkLocation::InPlace { path: self.paths[file as usize].as_path().into(), offset });
        let fits = |endian: Endian| endian == self.endian || self.form.sample_type.bytes() == 1;
        let (file, directory, start) = match self.planes[index as usize] {
            TiffPlane::Absent => return Ok(ChunkLocation::Absent),
            TiffPlane::Bare { file, offset, endian } if fits(endian) => return in_place(file, offset),
            TiffPlane::Bare { file, offset, .. } => (file, None, Some(offset)),
            TiffPlane::Page { file, directory } => (file, Some(directory), None),
        };
        let tiff = TiffFile::open(&self.paths[file as usize])?;
        let directory = tiff.directory(directory.unwrap_or(tiff.first))?;
        let mut page = TiffPage::read(&directory)?;
        page.form.check(self.form, &tiff.path)?;
        match (page.contiguous(), start) {
            (Some(offset), None) if fits(tiff.endian) => return in_place(file, offset),
            (Some(first), Some(start)) => {
                page.segments.iter_mut().for_each(|[offset, _]| *offset = *offset - first + start)
            }
            _ => {}
        }
        pixels::unpack(&tiff, &page, &directory.bytes(tag::JPEG_TABLES)?, self.endian, slot)
            .map(|()| ChunkLocation::InSlot)
    }
}
