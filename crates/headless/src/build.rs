//! Builds a `.vpg` file with a progress bar, and with errors that name the flag to change.

use std::path::Path;

use volpage::{BuildError, BuildOptions, BuildReport, VoxelReader};
use volpage_import::Import;

use crate::failure::{classified, wrong_call};
use crate::progress::ProgressMeter;
use crate::report::notice;

/// Builds the voxels of `input` into the file at `path`.
pub fn write_vpg(input: &dyn VoxelReader, path: &Path, options: &BuildOptions) -> anyhow::Result<BuildReport> {
    let mut progress = ProgressMeter::new("building");
    volpage::build_with_progress(input, path, options, |share| progress.set(share)).map_err(|error| match error {
        BuildError::Memory { .. } => wrong_call(format_args!("--memory: {error}")),
        BuildError::Quantisation { .. } => wrong_call(format_args!("--window or --curve: {error}")),
        BuildError::MaxError { .. } => wrong_call(format_args!("{}: --max-error: {error}", path.display())),
        BuildError::LossyLabels { .. } | BuildError::NotFinite { .. } => {
            wrong_call(format_args!("{}: --codec: {error}", path.display()))
        }
        BuildError::TooLarge | BuildError::Info(_) => classified(false, format_args!("{}: {error}", path.display())),
        _ => error.into(),
    })
}

/// Prints an importer's warnings. Call it after the build, since some are known only once every voxel has been read.
pub fn print_warnings(import: &Import) {
    import.warnings().iter().for_each(|warning| notice(format_args!("warning: {warning}")));
}
