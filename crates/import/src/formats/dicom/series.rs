//! Reads the header of every file, and picks the series to build.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dicom_dictionary_std::{tags::*, uids};

use super::attributes::AttributeLookup;
use super::dataset::DataSet;
use super::image::{self, Slice};
use super::{FORMAT, InputFiles, listed};
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::InputFile;
use crate::text::quoted;

pub(super) const MAX_SLICES: usize = 1 << 20;

/// The `--series` value that takes every file for one series. Some converters give each slice a series of its own.
const ALL: &str = "all";

#[derive(Default)]
struct DicomSeries {
    uid: String,
    number: Option<f64>,
    description: String,
    count: usize,
    /// The series' slices, which are kept only while it may yet be chosen.
    slices: Vec<Slice>,
    classes: BTreeSet<String>,
    /// Why the series' first faulty file cannot be read.
    fault: Option<ImportError>,
    /// Why the series' first sound but unsupported file is refused, with that file's size, and how many there are.
    refusal: Option<(ImportError, [Option<u16>; 2], usize)>,
}

impl DicomSeries {
    /// How well `wanted` names the series: by UID, number or description, the best first.
    fn rank(&self, wanted: &str) -> Option<usize> {
        let wanted = wanted.trim();
        if wanted == ALL {
            return Some(0);
        }
        let is_number = self.number.is_some() && wanted.parse().ok() == self.number;
        [self.uid == wanted, is_number, self.description.eq_ignore_ascii_case(wanted)].iter().position(|&is| is)
    }
}

/// The slices of the one series that the files hold, or that the options name.
pub(super) fn choose(files: &InputFiles, context: &mut ImportContext) -> Result<Vec<Slice>, ImportError> {
    let mut scan = SeriesScan { wanted: context.options.series.as_deref(), ..SeriesScan::default() };
    for (index, path) in files.paths.iter().enumerate() {
        let input = InputFile::open(path)?;
        if files.paths.len() > 1 && !(FORMAT.matches_content)(&input.head) && !(FORMAT.matches_name)(path) {
            context.warn(path, "it is not a DICOM file, and is left out");
            continue;
        }
        scan.add(&input);
        if scan.kept > MAX_SLICES {
            return Err(ImportError::unsupported(files.name, format_args!("it has more than {MAX_SLICES} slices")));
        }
        (context.progress)((index + 1) as f64 / files.paths.len() as f64)?;
    }
    scan.finish(files.name, context)
}

#[derive(Default)]
struct SeriesScan<'a> {
    wanted: Option<&'a str>,
    series: BTreeMap<String, DicomSeries>,
    kept: usize,
    /// The first file of each SOP class and series that gave no pixels. It is no image, or one that is cut.
    others: BTreeMap<(String, String), NonImage>,
}

struct NonImage {
    error: ImportError,
    is_damaged: bool,
}

impl SeriesScan<'_> {
    fn add(&mut self, input: &InputFile) {
        let path = &*input.path;
        let mut set = DataSet::default();
        let walked = set.read(input).map_err(|cause| ImportError::reading(path, cause));
        let from = AttributeLookup(&[&set.top]);
        let class = Some(from.text(SOP_CLASS_UID)).filter(|class| !class.is_empty());
        let class = class.unwrap_or(from.text(MEDIA_STORAGE_SOP_CLASS_UID));
        let uid = from.text(SERIES_INSTANCE_UID);
        let is_joined = self.wanted == Some(ALL);
        let uid = if is_joined { String::new() } else { uid };
        let size = [COLUMNS, ROWS].map(|tag| from.short(tag));
        let is_damaged = walked.is_err();
        let pixels = walked.and_then(|()| set.pixels.take().ok_or_else(|| no_pixels(path, &class)));
        let pixels = match pixels {
            Err(error) if size[1].is_none() || class == uids::MR_SPECTROSCOPY_STORAGE => {
                self.others.entry((class, uid)).or_insert(NonImage { error, is_damaged });
                return;
            }
            pixels => pixels,
        };

        let number = from.hint(SERIES_NUMBER);
        let description = from.text(SERIES_DESCRIPTION);
        let key = if uid.is_empty() { format!("{number:?} {description}") } else { uid.clone() };
        let key = if is_joined { String::new() } else { key };
        let count = from.hint(NUMBER_OF_FRAMES).map_or(1, |count| (count as u32).max(1) as usize);
        let is_alone = self.series.keys().all(|other| *other == key);
        let series = self.series.entry(key).or_insert_with(|| DicomSeries {
            uid,
            number,
            description,
            ..DicomSeries::default()
        });
        series.count = series.count.saturating_add(count);
        series.classes.insert(class);
        if !self.wanted.map_or(is_alone, |wanted| series.rank(wanted).is_some()) {
            return;
        }
        let previous = series.slices.last().map(|slice| &slice.place);
        match pixels.and_then(|pixels| image::slices(path, &mut set, pixels, previous)) {
            Ok(slices) => {
                self.kept += slices.len();
                series.slices.extend(slices);
            }
            Err(error @ ImportError::Unsupported { .. }) => series.refusal.get_or_insert((error, size, 0)).2 += count,
            Err(error) => drop(series.fault.get_or_insert(error)),
        }
    }

    fn finish(self, name: &Path, context: &mut ImportContext) -> Result<Vec<Slice>, ImportError> {
        let mut all: Vec<_> = self.series.into_values().collect();
        if all.is_empty() {
            let is_alone = self.others.len() == 1;
            let other = self.others.into_values().find(|other| other.is_damaged || (is_alone && !name.is_dir()));
            let none = || ImportError::unsupported(name, "none of its DICOM files holds an image");
            return Err(other.map_or_else(none, |other| other.error));
        }
        all.sort_by(|a, b| a.number.unwrap_or(f64::MAX).total_cmp(&b.number.unwrap_or(f64::MAX)));
        let series = all.swap_remove(pick(&all, self.wanted).map_err(|cause| ImportError::options(name, cause))?);
        if let Some(fault) = series.fault {
            return Err(fault);
        }
        for ((class, uid), NonImage { error, is_damaged }) in self.others {
            let is_like =
                (class.is_empty() || series.classes.contains(&class)) && (uid.is_empty() || uid == series.uid);
            // A dose may come as histograms alone.
            if is_like && (is_damaged || class != uids::RT_DOSE_STORAGE) {
                return Err(error);
            } else if is_damaged {
                context.warnings.push(format!("{error}. It is no slice of this series, and is left out"));
            }
        }
        if let Some((error, size, count)) = series.refusal {
            let has_size = |slice: &Slice| [slice.image().layout.columns, slice.image().layout.rows].map(Some) == size;
            if count > 1 || series.slices.len() < 2 || series.slices.iter().any(has_size) {
                return Err(error);
            }
            context.warnings.push(format!("{error}. It has another size than the slices, and is left out"));
        }
        Ok(series.slices)
    }
}

fn no_pixels(path: &Path, class: &str) -> ImportError {
    if class == uids::MEDIA_STORAGE_DIRECTORY_STORAGE {
        ImportError::unsupported(path, "it is a DICOMDIR, which only lists images: name the folder that holds it")
    } else {
        ImportError::damaged(path, "it has no pixel data: it is not an image, or it is cut short")
    }
}

/// The index of the series to build, or else a message that lists them.
fn pick(all: &[DicomSeries], wanted: Option<&str>) -> Result<usize, String> {
    const MAX_LISTED: usize = 100;
    let rank = |series: &DicomSeries| wanted.map_or(Some(0), |wanted| series.rank(wanted));
    let best = all.iter().filter_map(rank).min();
    let matching: Vec<_> = (0..all.len()).filter(|&index| best.is_some() && rank(&all[index]) == best).collect();
    let problem = match (&matching[..], wanted.map(quoted)) {
        (&[index], _) => return Ok(index),
        (_, None) => format!("it holds {} series", all.len()),
        ([], Some(wanted)) => format!("it has no series {wanted}"),
        (_, Some(wanted)) => format!("{} of its series match {wanted}", matching.len()),
    };
    let entries = all.iter().map(|series| {
        let DicomSeries { uid, number, description, count, .. } = series;
        let is_unique = all.iter().filter(|other| other.number == *number).count() == 1;
        // A UID is often too long for `quoted`, and is of use only whole.
        let is_sound = uid.len() <= 128 && uid.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let uid = if is_sound { uid.clone() } else { quoted(uid) };
        let label = match number {
            Some(number) if is_unique => number.to_string(),
            Some(number) => format!("{uid}, number {number},"),
            None => uid,
        };
        format!("{label} {} ({count} {})", quoted(description), if *count == 1 { "slice" } else { "slices" })
    });
    Err(format!(
        "{problem}. --series takes the number, UID or description of one: {}. --series all joins them",
        listed(entries, "; ", MAX_LISTED)
    ))
}
