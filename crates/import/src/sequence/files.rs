//! Which files an input is made of, and in what order.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use super::numbering::{NumberedNames, series};
use crate::context::ImportContext;
use crate::text::{display_path, has_extension};
use crate::{ImportError, RawLayout, formats};

/// One file, or the frames of a sequence in order. Never empty.
pub(crate) fn files(inputs: &[&Path], context: &mut ImportContext) -> Result<Vec<PathBuf>, ImportError> {
    match inputs {
        [] => Err(ImportError::InputCount(0)),
        [folder] if folder.is_dir() => in_folder(folder, context),
        [file] => Ok(vec![file.to_path_buf()]),
        _ => Ok(in_list(inputs, context)),
    }
}

fn in_list(paths: &[&Path], context: &mut ImportContext) -> Vec<PathBuf> {
    let names: Vec<_> = paths.iter().map(|path| path.as_os_str().as_encoded_bytes()).collect();
    match series(&names).iter().find(|series| series.members.len() == paths.len() && series.clash().is_none()) {
        Some(series) => in_order(paths[0], series, paths, context),
        None => {
            context.warn(paths[0], "the inputs' names do not differ in one number alone, so they keep the order given");
            paths.iter().map(|path| path.to_path_buf()).collect()
        }
    }
}

/// The series that has the most volumes. Its other members are taken too, so that a cut frame is not a silent gap.
fn in_folder(folder: &Path, context: &mut ImportContext) -> Result<Vec<PathBuf>, ImportError> {
    let paths = formats::listing(folder, 0)?;
    let names: Vec<_> = paths.iter().map(|path| path.file_name().unwrap_or_default().as_encoded_bytes()).collect();
    let raw = context.options.raw;
    let is_volume: Vec<_> =
        paths.iter().map(|path| raw.map_or_else(|| formats::is_volume_name(path), |raw| may_hold(path, raw))).collect();
    let volumes = |series: &NumberedNames| series.members.iter().filter(|&&(_, index)| is_volume[index]).count();
    let mut all = series(&names);
    all.sort_by_cached_key(|series| (Reverse((volumes(series), series.members.len())), series.later_numbers));

    // Raw files of which none fits go on, to the error that names both sizes.
    let Some(best) = all.first().filter(|best| volumes(best) > 0 || raw.is_some()) else {
        let cause = "it is a folder with no slices and no numbered volumes, such as smoke_0001.vdb: name the volume's \
                     file, or its header, inside it. For numbered raw files, give --dims X,Y,Z and --dtype";
        return Err(ImportError::unsupported(folder, cause));
    };
    let name = |index: usize| display_path(Path::new(paths[index].file_name().unwrap_or_default()));
    if let Some([a, b]) = best.clash().map(|pair| pair.map(name)) {
        return Err(ImportError::options(folder, format_args!("{a} and {b} have the same number: list the files")));
    }
    let mut is_taken = vec![false; paths.len()];
    best.members.iter().for_each(|&(_, index)| is_taken[index] = true);
    let rival = all.iter().find(|series| series.members.iter().all(|&(_, index)| !is_taken[index]));
    if let Some(rival) = rival.filter(|rival| volumes(rival) > 0) {
        let [a, b] = [best, rival].map(|series| name(series.members[0].1));
        if volumes(rival) == volumes(best) {
            let cause = format_args!("it holds two sequences, from {a} and from {b}: list the files of one");
            return Err(ImportError::options(folder, cause));
        }
        context.warn(folder, format_args!("the sequence from {a} is read, and the shorter one from {b} is ignored"));
    }
    Ok(in_order(folder, best, &paths, context))
}

fn may_hold(path: &Path, layout: RawLayout) -> bool {
    let samples = layout.dims.to_array().into_iter().map(u128::from).product::<u128>();
    let bytes = u128::from(layout.skip_bytes) + samples * layout.sample_type.bytes() as u128;
    has_extension(path, "gz") || fs::metadata(path).is_ok_and(|metadata| u128::from(metadata.len()) == bytes)
}

fn in_order(
    name: &Path,
    series: &NumberedNames,
    paths: &[impl AsRef<Path>],
    context: &mut ImportContext,
) -> Vec<PathBuf> {
    if let Some(gaps) = series.gaps() {
        context.warn(name, format_args!("the frame numbers have a gap (missing: {gaps}), which the sequence closes"));
    }
    series.members.iter().map(|&(_, index)| paths[index].as_ref().to_owned()).collect()
}
