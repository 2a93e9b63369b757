//! Which of a folder's images are the slices of a volume, and in what order.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::InputFiles;
use crate::ImportError;
use crate::array::axis_letters::UNKNOWN;
use crate::context::ImportContext;
use crate::text::quoted;

/// Files in order, as an array of files.
pub(super) struct Arrangement {
    pub(super) paths: Vec<PathBuf>,
    /// The length and letter of each axis, the slowest first. It has none for one file.
    pub(super) axes: Vec<(u64, u8)>,
}

impl Arrangement {
    /// The axes where each file is one image. They are then slices unless several numbers vary, whatever their names.
    pub(super) fn axes_of_images(&self) -> Vec<(u64, u8)> {
        if let [(length, _)] = self.axes[..] { vec![(length, UNKNOWN)] } else { self.axes.clone() }
    }
}

/// A file's name in lower case and without its extension, taken apart at its numbers.
struct Name<'a> {
    path: &'a Path,
    /// The text before each number, and after the last.
    texts: Vec<String>,
    numbers: Vec<i128>,
}

impl<'a> Name<'a> {
    /// Takes a path apart. A listed file's folder is part of its name.
    fn of(path: &'a Path, is_found: bool) -> Self {
        let own = if is_found { Path::new(path.file_name().unwrap_or_default()) } else { path };
        let is_number = own.extension().is_some_and(|end| end.as_encoded_bytes().iter().all(u8::is_ascii_digit));
        let name = if is_number { own.to_owned() } else { own.with_extension("") }.to_string_lossy().to_lowercase();
        let mut texts = vec![String::new()];
        let mut numbers = Vec::new();
        for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            let run = String::from_utf8_lossy(run);
            let last = texts.len() - 1;
            let Some(number) = run.parse::<i128>().ok().filter(|_| run.starts_with(|c: char| c.is_ascii_digit()))
            else {
                texts[last] += &run;
                continue;
            };
            // In `slice-12` the dash is no sign, but in `slice_-12` it is.
            let is_negative = name.starts_with('-') && last == 0 && texts[0] == "-" || texts[last].ends_with("_-");
            if is_negative {
                texts[last].pop();
            }
            numbers.push(if is_negative { -number } else { number });
            texts.push(String::new());
        }
        Self { path, texts, numbers }
    }

    fn pattern(&self) -> String {
        self.texts.join("#")
    }

    fn display_path(&self) -> String {
        quoted(&self.path.file_name().unwrap_or_default().to_string_lossy())
    }

    /// The key for a natural sort, in which `b2` comes before `b10`.
    fn natural(&self) -> Vec<(String, Option<i128>)> {
        self.texts.iter().cloned().zip(self.numbers.iter().copied().map(Some).chain([None])).collect()
    }
}

/// Puts `files` in order. `form` tells what a file holds, by which outliers are known where names do not tell.
pub(super) fn arrange<F: Ord>(
    files: &InputFiles,
    form: impl Fn(&Path) -> Result<F, ImportError>,
    context: &mut ImportContext,
) -> Result<Arrangement, ImportError> {
    let mut names: Vec<_> = files.paths.iter().map(|path| Name::of(path, files.is_found)).collect();
    if files.is_found {
        names.sort_by_cached_key(Name::natural);
        names = without_outliers(files.name, names, form, context)?;
    }
    let mut axes = vec![(names.len() as u64, UNKNOWN)];
    if names.len() == 1 {
        axes.clear();
    } else if names.iter().all(|name| name.texts == names[0].texts) {
        names.sort_by(|a, b| a.numbers.cmp(&b.numbers));
        axes = numbered_axes(files.name, &names, context)?;
    } else if !files.is_found {
        context.warn(files.name, "the inputs' names do not differ in numbers alone, so they keep the order given");
    }
    Ok(Arrangement { paths: names.iter().map(|name| name.path.to_owned()).collect(), axes })
}

fn without_outliers<'a, F: Ord>(
    folder: &Path,
    names: Vec<Name<'a>>,
    form: impl Fn(&Path) -> Result<F, ImportError>,
    context: &mut ImportContext,
) -> Result<Vec<Name<'a>>, ImportError> {
    let patterns: Vec<_> = names.iter().map(Name::pattern).collect();
    let ranked = by_count(&patterns);
    let listed = || {
        let first = ranked.iter().take(8).map(|(pattern, count)| format!("{} ({count} files)", quoted(pattern)));
        first.collect::<Vec<_>>().join(", ")
    };
    let wanted = context.options.series.as_ref().map(|series| series.to_lowercase()).filter(|_| ranked.len() > 1);
    let pattern = match (wanted, &ranked[..]) {
        (Some(wanted), _) => {
            let exact = ranked.iter().find(|(pattern, _)| **pattern == wanted);
            let found = exact.or_else(|| ranked.iter().find(|(pattern, _)| pattern.starts_with(&wanted)));
            let none = || ImportError::options(folder, format_args!("no name starts so: --series takes {}", listed()));
            Some(found.ok_or_else(none)?.0)
        }
        (None, [(_, most), (_, next), ..]) if *next > 1 && 2 * next > *most => {
            let cause =
                format_args!("it holds several stacks: list the files of one, or give --series one of {}", listed());
            return Err(ImportError::options(folder, cause));
        }
        // Names such as `top`, `middle` and `bottom` have no pattern.
        (None, [(pattern, most), ..]) => Some(*pattern).filter(|_| *most > 1),
        (None, []) => None,
    };
    let is_kept: Vec<_> = match pattern {
        Some(pattern) => patterns.iter().map(|own| own == pattern).collect(),
        None => {
            let forms = names.iter().map(|name| form(name.path)).collect::<Result<Vec<_>, _>>()?;
            let commonest = by_count(&forms)[0].0;
            forms.iter().map(|form| form == commonest).collect()
        }
    };
    let (kept, outliers): (Vec<_>, Vec<_>) = names.into_iter().zip(is_kept).partition(|(_, is_kept)| *is_kept);
    if let [(first, _), others @ ..] = &outliers[..] {
        let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        let warning = format_args!(
            "left out as unlike the slices: {}{others}. A list of files is taken whole",
            first.display_path()
        );
        context.warn(folder, warning);
    }
    Ok(kept.into_iter().map(|(name, _)| name).collect())
}

/// Each different item and its count, the commonest first.
fn by_count<T: Ord>(items: &[T]) -> Vec<(&T, usize)> {
    let mut counts = BTreeMap::new();
    items.iter().for_each(|item| *counts.entry(item).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
}

/// An axis for each number that varies, if they take every combination, as in `t01_z05_c2`. Else one axis.
fn numbered_axes(folder: &Path, names: &[Name], context: &mut ImportContext) -> Result<Vec<(u64, u8)>, ImportError> {
    if let Some([a, b]) = names.array_windows().find(|[a, b]| a.numbers == b.numbers) {
        let a = a.display_path();
        let b = b.display_path();
        return Err(ImportError::options(folder, format_args!("{a} and {b} have the same number: list the files")));
    }
    let values = |place: usize| names.iter().map(|name| name.numbers[place]).collect::<BTreeSet<_>>();
    let places = 0..names[0].numbers.len();
    let varying: Vec<_> = places.map(|place| (place, values(place))).filter(|(_, values)| values.len() > 1).collect();
    let combinations = varying.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
    let letter = |place: usize| letter_of(&names[0].texts[place]);
    let is_grid = combinations == names.len();
    // Beside the number that counts the files there may be others, such as the time of day, whose gaps mean nothing.
    let counters = varying.iter().filter(|(_, values)| is_grid || values.len() == names.len());
    let gaps: Vec<_> = counters.map(|(_, values)| first_gap(values)).collect();
    if let Some(missing) = gaps.iter().flatten().next().filter(|_| is_grid || !gaps.contains(&None)) {
        context
            .warn(folder, format_args!("the files' numbers have a gap, first at {missing}, which the volume closes"));
    }
    if is_grid {
        return Ok(varying.iter().map(|(place, values)| (values.len() as u64, letter(*place))).collect());
    }
    let counts_alone = !gaps.is_empty();
    if !counts_alone && varying.iter().all(|(place, _)| letter(*place) != UNKNOWN) {
        let count = names.len();
        let cause =
            format_args!("the numbers in its names make {combinations} files, but it has {count}: some are missing");
        return Err(ImportError::damaged(folder, cause));
    } else if !counts_alone {
        context.warn(folder, "several numbers vary in the files' names, and the first counts most: check the order");
    }
    Ok(vec![(names.len() as u64, UNKNOWN)])
}

/// The first number that is missing from a count in even steps.
fn first_gap(values: &BTreeSet<i128>) -> Option<i128> {
    let steps = || values.iter().zip(values.iter().skip(1)).map(|(from, to)| (*from, to.saturating_sub(*from)));
    let least = steps().map(|(_, step)| step).min()?;
    steps().find(|&(_, step)| step > least).map(|(from, _)| from + least)
}

/// The axis that a number counts, by the word before it.
fn letter_of(text: &str) -> u8 {
    let word = text.trim_end_matches(['_', '-', ' ', '=']).rsplit(|c: char| !c.is_alphabetic()).next();
    match word.unwrap_or_default() {
        // A lone letter that stands apart, as in `T1w_003`, is the end of something else.
        word if word.len() == 1 && text.ends_with(['_', '-', ' ']) => UNKNOWN,
        "z" | "slice" | "plane" => b'z',
        "t" | "tp" | "tm" | "time" => b't',
        "c" | "ch" | "chn" | "channel" | "w" => b'c',
        _ => UNKNOWN,
    }
}
