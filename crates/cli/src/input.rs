//! Opens what the user names: a `.vpg` file, or a foreign one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::anyhow;
use volpage::{BrickSource, BuildOptions, Compression, Layer, VolumeInfo, VpgFile};

use crate::commands::build;
use crate::failure::wrong_call;
use crate::foreign::ForeignArgs;
use crate::look::LookArgs;

/// A folder for a volume that is only needed during the run.
pub fn temporary_folder() -> anyhow::Result<tempfile::TempDir> {
    let parent = std::env::temp_dir();
    tempfile::tempdir_in(&parent).map_err(|error| anyhow!("{}: {error}", parent.display()))
}

/// Opens a `.vpg` file, or builds what `look` needs of any other input into a temporary one. Also returns the channels
/// to draw, from one up to `most`.
pub fn open_as_vpg(
    path: &Path,
    look: &LookArgs,
    most: usize,
    foreign: &ForeignArgs,
) -> anyhow::Result<(File, Vec<u32>)> {
    look.check(most)?;
    if is_vpg(path, foreign) {
        // It refuses a pipe, where opening would wait.
        let file = VpgFile::open(path)?;
        let wanted = look.channels.iter().map(|wanted| channel(file.info(), file.name(), wanted));
        return Ok((
            File::open(path)?,
            if look.channels.is_empty() { vec![0] } else { wanted.collect::<Result<_, _>>()? },
        ));
    }
    let (folder, channels) = (temporary_folder()?, look.needed_channels());
    let import = foreign.import(&[path.to_owned()], &channels, folder.path())?;
    let built = folder.path().join("volume.vpg");
    build::write(&import, &built, &BuildOptions::default().with_compression(Compression::Lz4))?;
    build::warn(&import);
    // The open file outlives its name.
    Ok((File::open(&built)?, (0..channels.len().max(1) as u32).collect()))
}

/// A file that is named like one counts too, so that damage to its first bytes is reported as that.
pub fn is_vpg(path: &Path, foreign: &ForeignArgs) -> bool {
    let mut start = [0; 8];
    let readable = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    let named = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("vpg"));
    !foreign.is_raw() && (named || (readable && VpgFile::recognises(&start)))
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
