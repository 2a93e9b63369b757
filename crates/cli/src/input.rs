//! Opens what the user names: a `.vpg` file, or a foreign one.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use volpage::glam::{DVec3, UVec3};
use volpage::{BrickSource, BuildOptions, Compression, Layer, VolumeInfo, VpgFile};
use volpage_import::{Endian, Import, ImportOptions, RawLayout, SampleType};

use crate::commands::build;
use crate::failure::{classified, wrong_call};
use crate::look::LookArgs;
use crate::parse;
use crate::progress::Progress;

#[derive(clap::Args)]
#[command(next_help_heading = "Raw input")]
pub struct RawArgs {
    /// The voxels along each axis, x fastest
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::dims, requires = "dtype")]
    dims: Option<UVec3>,
    /// The type of a voxel
    #[arg(long, value_parser = parse::one_of(SampleType::ALL, SampleType::name), ignore_case = true, requires = "dims")]
    dtype: Option<SampleType>,
    /// The byte order [default: little]
    #[arg(long, value_parser = ["little", "big"], requires = "dims")]
    endian: Option<String>,
    /// The bytes before the first voxel
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, requires = "dims")]
    skip: Option<u64>,
    /// The distance between voxels [default: 1,1,1]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::spacing, allow_hyphen_values = true, requires = "dims")]
    spacing: Option<DVec3>,
}

impl RawArgs {
    fn layout(&self) -> Option<RawLayout> {
        let mut layout = RawLayout::new(self.dims?, self.dtype?);
        layout.endian = if self.endian.as_deref() == Some("big") { Endian::Big } else { Endian::Little };
        layout.skip_bytes = self.skip.unwrap_or(0);
        layout.spacing = self.spacing.unwrap_or(DVec3::ONE);
        Some(layout)
    }
}

pub fn import(inputs: &[PathBuf], channels: &[String], raw: &RawArgs, scratch_folder: &Path) -> anyhow::Result<Import> {
    let mut options = ImportOptions::default();
    options.channels = channels.to_vec();
    options.raw = raw.layout();
    options.scratch_folder = Some(scratch_folder.to_owned());
    let mut progress = Progress::new("opening");
    let import = volpage_import::open_with_progress(inputs, &options, |share| progress.set(share));
    import.map_err(|error| classified(error.is_wrong_call(), error))
}

/// A folder for a volume that is only needed during the run.
pub fn temporary_folder() -> anyhow::Result<tempfile::TempDir> {
    let parent = std::env::temp_dir();
    tempfile::tempdir_in(&parent).map_err(|error| anyhow!("{}: {error}", parent.display()))
}

/// Opens a `.vpg` file, or builds what `look` needs of any other input into a temporary one. Also returns the channels
/// to draw, from one up to `most`.
pub fn open_as_vpg(path: &Path, look: &LookArgs, most: usize, raw: &RawArgs) -> anyhow::Result<(File, Vec<u32>)> {
    look.check(most)?;
    if is_vpg(path, raw) {
        // It refuses a pipe, where opening would wait.
        let file = VpgFile::open(path)?;
        let wanted = look.channels.iter().map(|wanted| channel(file.info(), file.name(), wanted));
        return Ok((
            File::open(path)?,
            if look.channels.is_empty() { vec![0] } else { wanted.collect::<Result<_, _>>()? },
        ));
    }
    let (folder, channels) = (temporary_folder()?, look.needed_channels());
    let import = import(&[path.to_owned()], &channels, raw, folder.path())?;
    let built = folder.path().join("volume.vpg");
    build::write(&import, &built, &BuildOptions::default().with_compression(Compression::Lz4))?;
    build::warn(&import);
    // The open file outlives its name.
    Ok((File::open(&built)?, (0..channels.len().max(1) as u32).collect()))
}

/// A file that is named like one counts too, so that damage to its first bytes is reported as that.
pub fn is_vpg(path: &Path, raw: &RawArgs) -> bool {
    let mut start = [0; 8];
    let readable = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    let named = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("vpg"));
    raw.dims.is_none() && (named || (readable && VpgFile::recognises(&start)))
}

/// The first channel, unless one is `wanted`.
pub fn layer(source: &dyn BrickSource, wanted: Option<&str>, frame: u32) -> anyhow::Result<Layer> {
    let (info, name) = (source.info(), source.name());
    if frame >= info.frames {
        return Err(wrong_call(format_args!("{name}: there is no frame {frame}: the last is {}", info.frames - 1)));
    }
    Ok(Layer::new(frame, wanted.map_or(Ok(0), |wanted| channel(info, name, wanted))?))
}

/// Finds a channel by its name, or else by its index. A message starts with `name`.
pub fn channel(info: &VolumeInfo, name: &str, wanted: &str) -> anyhow::Result<u32> {
    let names: Vec<_> = info.channels.iter().map(|channel| channel.name.as_str()).collect();
    let by_index = || wanted.parse().ok().filter(|&index| index < names.len());
    let index = names.iter().position(|&name| name == wanted).or_else(by_index);
    let index =
        index.ok_or_else(|| wrong_call(format_args!("{name}: there is no channel {wanted:?}: it has {names:?}")))?;
    Ok(index as u32)
}

/// Refuses a level that the volume does not have.
pub fn check_level(file: &VpgFile, level: u32) -> anyhow::Result<()> {
    let (name, coarsest) = (file.name(), file.octree().root().level);
    if level > coarsest {
        return Err(wrong_call(format_args!("{name}: there is no level {level}: the coarsest is {coarsest}")));
    }
    Ok(())
}
